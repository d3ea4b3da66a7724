"""The ledger's locks."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date

import psycopg
import pytest

from tests.support.processes import Process, eventually
from tests.support.sample_events import opening, payments
from tollbook import Tollbook
from tollbook.ledger import locks, store
from tollbook.ledger.schema import metadata
from tollbook.projections.accounts.account_status import catch_up
from tollbook.projections.audit import rebuild as rebuilding
from tollbook.projections.audit.rebuild import rebuild


@pytest.fixture
def served(postgres_url):
    with Tollbook(postgres_url) as book:
        yield book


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


@pytest.fixture
def other_session(postgres_url):
    with psycopg.connect(postgres_url.replace("+psycopg", ""), autocommit=True) as connection:
        yield connection


def waits_for(connection, lock):
    query = "SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND NOT granted AND objid = %s"
    return connection.execute(query, [lock.value]).fetchone()


def test_nothing_waits_for_a_vacuum_on_postgresql(postgres_url, other_session):
    """The lock here is the one that a vacuum holds. Whoever would wait for it would also cancel autovacuum."""
    with Tollbook(f"{postgres_url}?options=-c%20lock_timeout%3D1s") as book, other_session.transaction():
        other_session.execute(f"LOCK TABLE {', '.join(metadata.tables)} IN SHARE UPDATE EXCLUSIVE MODE")
        assert book.record(opening("BAN-1")).accepted == 2
        assert len(book.bill(date(2025, 2, 1))) == 1
        assert catch_up(book._ledger) == 1
        assert rebuild(book._ledger).entries == book._ledger.last_position()


def test_no_position_appears_before_an_earlier_one_on_postgresql(served, other_session):
    served.record([*opening("BAN-1"), *opening("BAN-2")])
    start = served._ledger.last_position()
    with ThreadPoolExecutor() as thread:
        with served._ledger.transaction(write=True):
            served.record(payments(1, 1, "BAN-1"))
            later = thread.submit(served.record, payments(2, 2, "BAN-2"))
            eventually(lambda: waits_for(other_session, locks.Lock.LOG_ORDER), "the later writer to wait")
            assert other_session.execute("SELECT max(id) FROM events").fetchone() == (start,)
        assert later.result().accepted == 1
    assert served._ledger.last_position() == start + 2


def test_a_rebuild_waits_for_a_writer_on_postgresql(served, other_session):
    with ThreadPoolExecutor() as thread:
        with served._ledger.transaction(write=True):
            served.record(opening("BAN-1"))
            rebuilt = thread.submit(rebuild, served._ledger)
            eventually(lambda: waits_for(other_session, locks.Lock.DERIVED_TABLES), "the rebuild to wait")
        assert rebuilt.result().entries == served._ledger.last_position()
    assert served.verify().ok


def test_the_views_can_be_read_during_a_rebuild_on_postgresql(served, other_session, monkeypatch):
    def read_and_store(*arguments, store=rebuilding._store_heads):
        counts.append(other_session.execute("SELECT count(*) FROM report_bills").fetchone())
        store(*arguments)

    counts = []
    served.record(opening("BAN-1"))
    served.bill(date(2025, 2, 1))
    other_session.execute("SET lock_timeout = '1s'")
    monkeypatch.setattr(rebuilding, "_store_heads", read_and_store)
    rebuild(served._ledger)
    assert counts == [(1,)]
