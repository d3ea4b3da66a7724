"""Creating a ledger, bringing an older one to this release's format, and refusing any other database."""

import json
import sqlite3
from contextlib import ExitStack, closing

import pytest
import zstandard
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import select, text

from tests.support.demo_ledger import FORMAT_1, copy_to_postgres, run_sql
from tests.support.processes import Process
from tests.support.sample_events import opening
from tollbook import Tollbook, TollbookError
from tollbook._jobs.monitoring import probe
from tollbook.ledger import migrations
from tollbook.ledger.followers import Follower, relay_positions
from tollbook.ledger.schema import account_status as status_tables
from tollbook.ledger.schema import metadata
from tollbook.projections.accounts.account_status import catch_up
from tollbook.projections.audit.verification import verify


@pytest.fixture
def old_ledger(db, tmp_path):
    """The URL of the demo's ledger in the first format, with relay positions, and a note in an older wording."""
    file = tmp_path / "ledger.db"
    file.write_bytes(zstandard.decompress(FORMAT_1.read_bytes()))
    if db.startswith("postgresql"):
        copy_to_postgres(file, db)
    run_sql(
        db,
        "INSERT INTO relayed VALUES ('old-id', 'bills', 7), ('new-id', 'bills', 30), ('other-id', 'archive', 12)",
        "INSERT INTO notes VALUES ('BAN-1001', 'waiting', 'ticket 1', 'an older wording', '[]', NULL)",
        "CREATE VIEW our_bills AS SELECT number FROM report_bills",
    )
    return db


def test_the_relay_keeps_its_places(old_ledger):
    with Tollbook(old_ledger) as book:
        ledger = book._ledger
        places = [("bills", "old-id"), ("bills", "new-id"), ("archive", "other-id"), ("bills", "recreated")]
        assert [Follower.relay(ledger, *place).position() for place in places] == [7, 30, 12, 0]
        assert relay_positions(ledger) == {"bills": 30, "archive": 12}


def test_account_status_is_projected_afresh_and_everything_else_stays(old_ledger):
    with Tollbook(old_ledger) as book:
        with book._ledger.transaction() as session:
            connection = session.connection()
            assert migrations.stored_format_of(connection) == "format_2"
            context = MigrationContext.configure(connection, opts={"compare_type": False})
            assert compare_metadata(context, metadata) == []
            assert [table.name for table in status_tables.TABLES if session.execute(select(table)).first()] == []
            assert session.scalar(text("SELECT count(*) FROM our_bills")) == 12
        assert catch_up(book._ledger) == len(book._ledger.accounts()) > 0
        verification = book.verify()
        assert (verification.problems, verification.bills) == ([], 12)


def test_grants_on_the_views_outlive_a_migration_on_postgresql(postgres_url, tmp_path):
    (tmp_path / "old.db").write_bytes(zstandard.decompress(FORMAT_1.read_bytes()))
    copy_to_postgres(tmp_path / "old.db", postgres_url)
    run_sql(postgres_url, "GRANT SELECT ON report_suspense TO PUBLIC")
    with Tollbook(postgres_url) as book, book._ledger.transaction() as session:
        assert session.scalar(text("SELECT has_table_privilege('public', 'report_suspense', 'SELECT')"))


def test_several_processes_may_start_at_once_on_an_empty_store(db, tmp_path):
    (tmp_path / "events.jsonl").write_text("\n".join(map(json.dumps, opening("BAN-1"))))
    with ExitStack() as stack:
        commands = [["migrate"], *[["ingest", tmp_path / "events.jsonl"]] * 3]
        started = [stack.enter_context(Process(*arguments, "--json", "--db", db)) for arguments in commands]
        assert [process.wait() for process in started] == [0] * 4
        assert sum(json.loads(process.out).get("accepted", 0) for process in started) == 2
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


def test_the_migrations_give_the_tables_that_the_code_uses(stored_story):
    with stored_story.ledger.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection, opts={"compare_type": False}), metadata) == []


def test_another_programs_database_is_refused_and_left_as_it_was(tmp_path):
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE events (name TEXT)")
        with pytest.raises(TollbookError, match="not a Tollbook ledger, and has a table 'events' of its own"):
            Tollbook(f"sqlite:///{tmp_path}/other.db")
        assert other.execute("SELECT name FROM sqlite_master").fetchall() == [("events",)]
