"""The commands that keep running, as real processes: groups, signals, outages, probes, metrics and logs."""

import json
import signal
import sqlite3
import subprocess
from contextlib import ExitStack, closing
from datetime import date

import pytest
from kafka import TopicPartition
from sqlalchemy import func, make_url, select, text

from tests.support.kafka_topics import admin_of, create_topic, read_topic, send
from tests.support.processes import Process, eventually
from tests.support.sample_events import opening, payments
from tests.support.story import event
from tollbook import Tollbook, TollbookError
from tollbook._jobs.daemon import STUCK_SECONDS, Daemon
from tollbook._jobs.monitoring import probe
from tollbook._logs import redacted
from tollbook.ledger import store
from tollbook.ledger.schema.intake import identities
from tollbook.projections.accounts.account_status import catch_up
from tollbook.projections.audit.verifying import verify


@pytest.fixture
def served(postgres_url):
    with Tollbook(postgres_url) as book:
        yield book


@pytest.fixture
def consumer(kafka, topic, postgres_url):
    with ExitStack() as stack:
        command = "consume", "--brokers", kafka.brokers, "--topic", topic, "--json", "--db", postgres_url
        yield lambda: stack.enter_context(Process(*command, monitor=True))


def stored(book):
    with book._ledger.transaction() as session:
        return session.scalar(select(func.count()).select_from(identities))


def partitions(process):
    return len(process.samples("tollbook_consumer_lag"))


def spread(kafka, topic, first):
    for partition in range(3):
        send(kafka, topic, payments(first + partition, first + partition), partition=partition)


def test_a_group_shares_partitions_and_takes_over_from_frozen_and_stopped_members(kafka, topic, served, consumer):
    one, two = consumer(), consumer()
    eventually(lambda: sorted([partitions(one), partitions(two)]) == [1, 2], "the partitions to be shared")
    spread(kafka, topic, 0)
    eventually(lambda: one.metric("tollbook_events_total") + two.metric("tollbook_events_total") == 3)

    one.signal(signal.SIGSTOP)
    spread(kafka, topic, 3)
    eventually(lambda: stored(served) == 6, "the frozen member's partitions to be taken over")
    one.signal(signal.SIGCONT)
    assert two.stop() == 0
    spread(kafka, topic, 6)
    eventually(lambda: stored(served) == 9, "the stopped member's partitions to be taken over")
    assert one.stop() == 0

    counts = [json.loads(each.out) for each in (one, two)]
    assert [sum(each[name] for each in counts) for name in ("accepted", "duplicate")] == [9, 0]
    assert sum(line.get("accepted", 0) for line in one.logs) == counts[0]["accepted"]
    assert (one.logs[-1]["service"], one.logs[-1]["message"]) == ("consume", "stopped")


def test_a_consumer_outlives_its_database_and_its_topic_but_stops_at_lost_messages(
    kafka, topic, postgres, served, consumer
):
    running = consumer()
    eventually(lambda: running.status("/readyz") == 200)
    postgres.kill()
    try:
        send(kafka, topic, payments(1, 3))
        eventually(lambda: running.metric("tollbook_outages_total"), "the outage to be noticed")
        assert (running.status("/healthz"), running.status("/readyz"), running.status("/other")) == (200, 503, 404)
        assert [each.value for each in running.samples("tollbook_database_up")] == [0]
    finally:
        postgres.start()
    eventually(lambda: stored(served) == 3 and running.status("/readyz") == 200, "the consumer to come back")

    with admin_of(kafka) as admin:
        admin.delete_topics([topic])
        create_topic(kafka, topic)
        send(kafka, topic, [*payments(3, 8), b"bad"], partition=0)
        eventually(lambda: stored(served) == 8, "the new topic to be read")
        eventually(lambda: read_topic(kafka, f"{topic}.dead-letters"), "the dead letter")

        running.signal(signal.SIGSTOP)
        send(kafka, topic, payments(9, 9), partition=0)  # This one may reach a fetch that is already waiting.
        send(kafka, topic, payments(10, 12), partition=0)
        admin.delete_records({TopicPartition(topic, 0): 10})
        running.signal(signal.SIGCONT)
    assert running.wait() == 1
    assert running.logs[-1]["level"] == "error"
    assert "retention deleted messages that this ledger had not read" in running.logs[-1]["message"]


def test_a_frozen_writer_loses_its_locks(served, postgres_url, monkeypatch):
    def write_and_freeze():
        with (
            served._ledger.appending(["BAN-1"]),
            Process("bill", "--through", "2025-02-01", "--db", postgres_url) as other,
        ):
            assert other.wait() == 0

    served.record(opening("BAN-1"))
    monkeypatch.setattr(store, "SILENT_WRITER_SECONDS", 1)
    with pytest.raises(Exception, match=r"idle-in-transaction|closed the connection"):
        write_and_freeze()
    assert len(served.bills()) == 1


def gauges(book):
    lines = probe(book._ledger, "/metrics")[2].decode().splitlines()
    return {line.rpartition(" ")[0]: float(line.rpartition(" ")[2]) for line in lines if line.startswith("tollbook")}


def test_the_metrics_show_suspense_projection_delay_and_late_bills(book):
    orphan = event("2025-01-05", "service.discontinued", id="x", data={"service": "unknown"})
    book.record([*opening("BAN-1"), orphan, {"not": "an event"}])
    assert gauges(book)["tollbook_projection_delay_seconds"] > 0
    catch_up(book._ledger)
    book.bill(date(2025, 2, 1))
    catch_up(book._ledger)
    found = gauges(book)
    assert found["tollbook_projection_delay_seconds"] == 0
    assert [found[f'tollbook_suspense_items{{status="{each}"}}'] for each in ("rejected", "waiting")] == [1, 1]
    assert found["tollbook_accounts_unbilled"] == 1
    assert b"BAN-1" not in probe(book._ledger, "/metrics")[2]


def test_a_job_that_makes_no_progress_is_unhealthy():
    service = Daemon("unused", None)
    assert service.answer("/healthz")[0] == 200
    service.last_step -= STUCK_SECONDS + 1
    assert service.answer("/healthz")[0] == 503


def test_no_password_reaches_the_logs_or_the_endpoints(postgres_url, monkeypatch):
    url = make_url(postgres_url).set(password="s3cr3t-word", database="absent").render_as_string(hide_password=False)
    with Process("project", "--db", url, monitor=True) as waiting:
        eventually(lambda: "trying again" in waiting.err)
        assert waiting.status("/readyz") == 503
        assert waiting.stop() == 0
        assert "does not exist" in waiting.logs[0]["message"]
        assert "s3cr3t" not in waiting.err
    monkeypatch.setenv("TOLLBOOK_KAFKA_SASL_PASSWORD", "hunter2")
    assert redacted("hunter2 at postgresql://me:p@ss@db/x?password=abc&a=1") == (
        "*** at postgresql://me:***@db/x?password=***&a=1"
    )


def test_several_processes_may_start_at_once_on_an_empty_store(db, tmp_path):
    (tmp_path / "events.jsonl").write_text("\n".join(map(json.dumps, opening("BAN-1"))))
    with ExitStack() as stack:
        commands = [["migrate"], *[["ingest", tmp_path / "events.jsonl"]] * 3]
        started = [stack.enter_context(Process(*each, "--json", "--db", db)) for each in commands]
        assert [each.wait() for each in started] == [0] * 4
        assert sum(json.loads(each.out).get("accepted", 0) for each in started) == 2
    with Tollbook(db) as book:
        assert verify(book._ledger).ok


def test_a_store_from_a_newer_release_is_refused_by_name(cli, book, db):
    assert probe(book._ledger, "/readyz")[0] == 200
    with book._ledger.transaction(write=True) as session:
        session.execute(text("UPDATE alembic_version SET version_num = 'format_99'"))
    assert probe(book._ledger, "/readyz")[0] == 503
    with pytest.raises(TollbookError, match="format_99"):
        Tollbook(db)
    status, _, err = cli("migrate", "--db", db)
    assert status == 1
    assert "stored in format_99" in err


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
    assert cli("verify", "--db", restored)[0] == 0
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
