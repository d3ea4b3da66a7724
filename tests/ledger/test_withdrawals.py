"""Withdrawals take back stored events and calls by their places, and bills, replay and `verify` all follow."""

from datetime import date

import pytest

from tests.support.story import DS1, event
from tollbook.domain.billing.history import ALWAYS
from tollbook.ledger.withdrawals import Place, stored_events, stored_records
from tollbook.ledger.writer import WriteBatch
from tollbook.projections.audit.rebuild import rebuild
from tollbook.projections.audit.timeline import timeline
from tollbook.projections.usage.calls import calls_behind

ACCOUNT = "BAN-1"


def call(number, seconds=60):
    """A direct call, at 0.24 a minute."""
    data = {"service": "L", "seconds": seconds, "call_type": "direct", "scope": "interlata"}
    return event("2025-01-14T10:00", "usage.recorded", id=f"call-{number}", data=data)


def reading(number, quantity="1.5"):
    data = {"service": "L", "meter": "gb", "quantity": quantity}
    return event("2025-01-14T10:00", "usage.metered", id=f"reading-{number}", data=data)


def withdraw(story, places):
    batch = WriteBatch()
    batch.withdraw(ACCOUNT, places, "stored by mistake", "test")
    return batch.store(story.ledger).withdrawn


def places_of(story, *ids):
    stored = [*stored_events(story.ledger, ACCOUNT), *stored_records(story.ledger, ACCOUNT)]
    return [placed.place for placed in stored if placed.event.id in ids]


@pytest.fixture
def caller(stored_story):
    """Five calls of a minute in January, billed for 1.20."""
    stored_story.open(tariff="verizon-ld")
    stored_story.tell("2012-06-01", "service.installed", service="L", product="ldmts-residential")
    stored_story.book.record([call(number) for number in range(5)])
    assert stored_story.amounts("2025-02-01")["usage"] == "1.20"
    stored_story.bill("2025-03-01")
    return stored_story


def test_withdrawn_calls_are_credited_and_can_be_stored_again_with_other_content(caller):
    assert withdraw(caller, places_of(caller, "call-1", "call-3")) == 2
    bill = caller.bill("2025-04-01")
    (credit,) = [line for line in bill.lines if line.kind == "usage"]
    assert str(credit.amount) == "-0.48"
    removed = [(row.id, row.reason) for row in calls_behind(caller.ledger, credit.id) if row.status == "removed"]
    assert removed == [("call-1", "withdrawn"), ("call-3", "withdrawn")]

    again = caller.book.record([call(0), call(1, seconds=180)])
    assert (again.accepted, again.duplicate) == (1, 1)
    assert caller.amounts("2025-05-01")["usage"] == "0.72"
    assert caller.book.verify().problems == []


def test_a_rebuild_leaves_withdrawn_identities_free_and_a_second_withdrawal_does_nothing(caller):
    (place,) = places_of(caller, "call-2")
    assert withdraw(caller, [place]) == 1
    assert withdraw(caller, [Place(place.sequence)]) == 4
    assert withdraw(caller, [place, Place(place.sequence)]) == 0
    rebuild(caller.ledger)
    assert caller.book.verify().problems == []
    assert caller.totals("2025-04-01").get("usage") is None
    assert caller.book.record([call(number) for number in range(5)]).accepted == 5


def test_a_withdrawn_install_is_credited_from_the_start_and_old_bills_still_cite_it(sqlite_story):
    story = sqlite_story
    story.open()
    install = story.tell("2024-06-01", "service.installed", service="C", **DS1)
    first_line = story.bill("2025-02-01").lines[0]
    story.bill("2025-04-01")
    withdraw(story, places_of(story, install))

    assert story.book.as_of(ACCOUNT, date(2025, 3, 1)).services == []
    assert "recurring" not in story.totals("2025-05-01")
    assert install in [source.id for source in story.book.explain(first_line.id).events]
    moments = timeline(story.ledger, ACCOUNT)
    assert [moment.id for moment in moments if moment.voided] == [install]
    assert "takes back 1: stored by mistake" in [moment.summary for moment in moments]
    assert story.book.verify().problems == []


def test_readings_are_stored_in_a_batch_deduplicated_and_withdrawn_as_calls_are(sqlite_story):
    story = sqlite_story
    story.open()
    counts = story.book.record([reading(0), reading(1), reading(2), reading(0, "1.50"), reading(1, "7")])
    assert (counts.accepted, counts.duplicate, counts.rejected) == (3, 1, 1)
    assert [entry.body.records for entry in story.ledger.entries(ACCOUNT, "readings")] == [3]
    withdraw(story, places_of(story, "reading-1"))
    assert [stored.id for stored in story.history().readings(*ALWAYS)] == ["reading-0", "reading-2"]
    assert story.book.verify().problems == []
