"""Backing a ledger up, and restoring it."""

import json
import sqlite3
import subprocess
from contextlib import closing

import pytest

from tests.support.kafka_topics import send
from tests.support.sample_events import opening, payments
from tollbook import Tollbook
from tollbook.projections.audit.verification import verify


@pytest.fixture
def served(postgres_url):
    with Tollbook(postgres_url) as book:
        yield book


def test_a_restored_backup_catches_up_from_kafka_and_issues_the_same_bills(
    cli, kafka, topic, postgres, postgres_url, served, tmp_path
):
    def catch_up_and_bill(db, through):
        out = cli("consume", "--brokers", kafka.brokers, "--topic", topic, "--until-idle", "--json", "--db", db)[1]
        assert cli("bill", "--through", through, "--db", db)[0] == 0
        return json.loads(out)

    def tool(name, db, *args):
        subprocess.run([postgres.bin / name, "--dbname", db.replace("+psycopg", ""), *args], check=True)

    send(kafka, topic, [*opening("BAN-1"), *payments(1, 3)])
    catch_up_and_bill(postgres_url, "2025-02-01")
    tool("pg_dump", postgres_url, "--format=custom", "--file", tmp_path / "ledger.dump")
    send(kafka, topic, payments(4, 5))
    catch_up_and_bill(postgres_url, "2025-03-01")

    restored = postgres.new_database()
    tool("pg_restore", restored, "--single-transaction", "--no-owner", tmp_path / "ledger.dump")
    status, out, _ = cli("verify", "--db", restored)
    assert status == 0, out
    assert catch_up_and_bill(restored, "2025-03-01") == {"accepted": 2, "duplicate": 0, "rejected": 0}
    with Tollbook(restored) as copy:
        assert copy.bills() == served.bills()
        assert verify(copy._ledger).ok


def test_an_sqlite_ledger_is_backed_up_while_it_is_open(sqlite_story, tmp_path):
    sqlite_story.book.record(opening("BAN-1"))
    bill = sqlite_story.bill("2025-02-01")
    with closing(sqlite3.connect(tmp_path / "story.db")) as connection:
        connection.execute("VACUUM INTO ?", [str(tmp_path / "backup.db")])
    with Tollbook(f"sqlite:///{tmp_path}/backup.db") as copy:
        assert copy.bills() == [bill]
        assert verify(copy._ledger).ok
