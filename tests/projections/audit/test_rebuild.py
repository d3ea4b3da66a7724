"""`rebuild`: the derived tables come back from the log, unless it is damaged."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from threading import Event

import pytest
from sqlalchemy import inspect

from tests.support.story import DS1, Story, event
from tests.support.tampering import drop, dump, remove, rows, sql, two_customers, update
from tollbook import Tollbook, TollbookError
from tollbook.projections.audit.derived_tables import DERIVED
from tollbook.projections.audit.rebuild import rebuild
from tollbook.projections.audit.verification import verify


@pytest.fixture
def story(book):
    story = two_customers(book)
    assert book.record([{"type": "nonsense"}]).rejected == 1
    book.suspense()
    return story


def shape(ledger):
    seen = inspect(ledger.engine)
    indexes = {name: sorted(index["name"] for index in seen.get_indexes(name)) for name in seen.get_table_names()}
    return indexes, sorted(seen.get_view_names())


def test_dropped_tables_come_back_row_for_row_and_the_rest_are_left_alone(story, db, cli):
    before = dump(story.ledger), shape(story.ledger)
    drop(story.ledger, *DERIVED)
    status, out, _ = cli("rebuild", "--db", db)
    assert (status, out.startswith("Rebuilt from 13 entries")) == (0, True)
    assert (dump(story.ledger), shape(story.ledger)) == before
    assert before[0]["rejects"]


def test_wrong_rows_and_dropped_indexes_are_mended(story):
    before = dump(story.ledger), shape(story.ledger)
    sql(story.ledger, "UPDATE bill_lines SET amount_cents = 1")
    sql(story.ledger, "UPDATE balances SET balance_cents = 1")
    sql(story.ledger, "DROP INDEX bill_lines_window")
    rebuild(story.ledger)
    assert (dump(story.ledger), shape(story.ledger)) == before


def test_after_a_rebuild_events_and_calls_are_still_duplicates_and_billing_goes_on(story):
    drop(story.ledger, *DERIVED)
    rebuild(story.ledger)
    again = [
        event("2025-01-12", "usage.recorded", id="BAN-1-00003", data={"service": "T1", "seconds": 60}),
        event("2025-02-10", "payment.received", id="BAN-1-00004", data={"payment": "P1", "amount": "100.00"}),
    ]
    assert story.book.record(again).duplicate == 2
    assert story.amounts("2025-04-01") == {"recurring": "531.64"}
    assert verify(story.ledger).ok


def test_a_damaged_log_is_not_rebuilt_since_that_would_hide_the_damage(story):
    stored, before = rows(story.ledger), dump(story.ledger, DERIVED)
    remove(story.ledger, stored[7])
    with pytest.raises(TollbookError, match="entry 7 was removed"):
        rebuild(story.ledger)
    update(story.ledger, stored[2], state=stored[2].state + b"!")
    with pytest.raises(TollbookError, match=r"entry 2 .* was edited"):
        rebuild(story.ledger)
    assert dump(story.ledger, DERIVED) == before


def test_rebuilding_and_verifying_are_safe_beside_live_writers(story, db):
    stop = Event()

    def write(account):
        with Tollbook(db) as book:
            live = Story(book, account)
            live.open()
            while not stop.is_set() or live.told < 6:
                live.tell("2025-01-15", "service.installed", service=f"S{live.told}", **DS1)
                book.bill(date(2025, min(live.told, 6), 1), account=account)
                stop.wait(0.02)
            return live.told

    with ThreadPoolExecutor() as pool:
        writers = [pool.submit(write, name) for name in ("LIVE-1", "LIVE-2")]
        try:
            for _ in range(3):
                rebuild(story.ledger)
                assert verify(story.ledger).problems == []
        finally:
            stop.set()
    assert [len(story.ledger.entries(f"LIVE-{n}", "fact")) for n in (1, 2)] == [writer.result() for writer in writers]
    assert verify(story.ledger).problems == []
