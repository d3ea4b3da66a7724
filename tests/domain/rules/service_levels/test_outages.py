"""How tickets become outages: those that overlap are joined, and each outage is listed with its credit."""

from decimal import Decimal

import pytest

from tests.support.outage_stories import (
    GUARANTEE,
    HALF_HOURS,
    context,
    credited,
    credits,
    outage,
    ticket_steps,
)
from tests.support.story import DS1
from tollbook.domain.rules.service_levels import outage_summaries
from tollbook.projections.reports.listings import OUTAGES


@pytest.mark.every_store
def test_overlapping_tickets_are_one_outage(dear):
    ticket_steps(dear, "t1", "08:00 opened", "10:30 closed")
    ticket_steps(dear, "t2", "09:00 opened", "09:30 closed")
    ticket_steps(dear, "t3", "10:00 opened", "12:00 closed")
    assert credits(dear, "2025-03-01") == [(HALF_HOURS, "-80.00"), (GUARANTEE, "-160.00")]


def test_the_clock_runs_while_any_overlapping_ticket_runs(dear):
    ticket_steps(dear, "t1", "08:00 opened", "09:00 paused", "11:00 resumed", "12:00 closed")
    ticket_steps(dear, "t2", "08:30 opened", "10:00 closed")
    assert credited(dear, "2025-03-01") == "-60.00"  # 08:00 to 10:00 and 11:00 to 12:00


def test_an_overlapping_ticket_that_the_customer_caused_adds_no_time(dear):
    outage(dear, "2025-02-11T08:00", 60)
    outage(dear, "2025-02-11T08:30", 600, cause="customer")
    assert credited(dear, "2025-03-01") == "-20.00"


def test_an_outage_waits_until_all_its_tickets_are_closed(dear):
    ticket_steps(dear, "t1", "08:00 opened", "10:00 closed")
    ticket_steps(dear, "t2", "09:00 opened")
    assert credited(dear, "2025-03-01") is None
    assert dear.suspense() == [
        "waiting tickets t1, t2: no ticket.closed has arrived for t2: an outage is credited once it is over"
    ]
    ticket_steps(dear, "t2", "11:00 closed")
    assert credited(dear, "2025-04-01") == "-60.00"
    assert dear.suspense() == []


def test_the_list_of_outages_has_each_ones_credit_or_reason(dear):
    outage(dear, "2025-02-03T08:00", 240)
    outage(dear, "2025-02-04T08:00", 20)
    ticket_steps(dear, "t9", "08:00 opened")
    long, short, running = outage_summaries(context(dear, "2025-03-01"))
    assert (long.service, long.minutes, long.cause, long.credit, long.reasons) == (
        "c1",
        240,
        "company",
        Decimal(-240),
        [],
    )
    assert short.credit == 0
    assert f"Interruption credit ({HALF_HOURS}): 20 minutes, and it needs at least 30" in short.reasons
    assert (running.tickets, str(running.began), running.ended) == (["t9"], "2025-02-11 08:00:00-08:00", None)


def test_a_ticket_that_is_opened_again_is_one_row_of_the_outages_report(stored_story):
    stored_story.open()
    stored_story.tell("2024-06-01", "service.installed", service="c1", **DS1)
    for day in ("2025-01-07", "2025-01-09"):
        stored_story.tell(f"{day}T08:00", "ticket.opened", ticket="t1", service="c1")
        stored_story.tell(f"{day}T11:00", "ticket.closed", ticket="t1", cause="company")
    assert stored_story.suspense() == []
    (row,) = OUTAGES.page(stored_story.ledger).items
    assert (str(row.began_on), str(row.ended_on), row.minutes) == ("2025-01-07", "2025-01-09", 360)
    assert str(row.credit) == stored_story.amounts("2025-02-01")["sla_credit"] == "-4.44"  # twice 531.64 x 6/1440
    assert stored_story.book.verify().ok
