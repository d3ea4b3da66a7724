"""How tickets become outages: those that overlap are joined, and each outage is listed with its credit."""

from decimal import Decimal

import pytest

from tests.support.outage_stories import (
    DEAR,
    GUARANTEE,
    HALF_HOURS,
    circuit,
    context,
    credited,
    credits,
    outage,
    reasons,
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


def test_a_closed_ticket_is_credited_at_once_and_an_open_one_joins_it_when_it_closes(dear):
    ticket_steps(dear, "t1", "08:00 opened", "10:00 closed")
    ticket_steps(dear, "t2", "09:00 opened")
    assert credited(dear, "2025-03-01") == "-40.00"
    assert dear.suspense() == [
        "waiting ticket t2: no ticket.closed has arrived for t2: an outage is credited once it is over"
    ]
    ticket_steps(dear, "t2", "11:00 closed")
    assert credited(dear, "2025-04-01") == "-60.00"
    assert dear.suspense() == []


def test_a_forgotten_ticket_holds_back_no_later_credit(dear):
    dear.tell("2025-01-20T09:00", "ticket.opened", ticket="forgotten", service="c1")
    outage(dear, "2025-02-11T08:00", 240)
    outage(dear, "2025-03-11T08:00", 240)
    assert credited(dear, "2025-04-01") == "-480.00"  # twice 80.00 + 160.00
    dear.tell("2025-01-20T10:00", "ticket.closed", ticket="forgotten", cause="company")
    assert credits(dear, "2025-05-01") == [(HALF_HOURS, "-20.00")]


@pytest.mark.parametrize(
    ("ending", "data", "credit"),
    [
        ("service.discontinued", {"service": "c1"}, "-60.00"),
        ("account.closed", {}, "-60.00"),
        # Notice on Tuesday keeps the service in place until Thursday begins: 40 hours, and the guarantee.
        ("service.discontinued", {"service": "c1", "requested_on": "2025-02-11"}, "-960.00"),
    ],
)
def test_an_outage_ends_with_its_service(dear, ending, data, credit):
    outage(dear, "2025-02-11T08:00", 6 * 1440)
    dear.tell("2025-02-11T11:00", ending, **data)
    assert credited(dear, "2025-03-01") == credit


def test_the_closing_ends_an_outage_even_where_a_notice_is_still_running(dear):
    outage(dear, "2025-02-11T08:00", 6 * 1440)
    dear.tell("2025-02-11T09:00", "service.discontinued", service="c1", requested_on="2025-02-11")
    dear.tell("2025-02-11T11:00", "account.closed")
    outage(dear, "2025-02-12T08:00", 60)
    assert credited(dear, "2025-03-01") == "-60.00"
    assert "it was opened after service c1 ended on 2025-02-11" in reasons(dear, "2025-03-01")


def test_an_outage_that_its_service_cut_short_says_so_and_still_needs_its_close(dear):
    ticket_steps(dear, "t1", "08:00 opened", "09:00 paused", "09:30 resumed")
    dear.tell("2025-02-11T10:00", "service.discontinued", service="c1")
    assert credited(dear, "2025-03-01") is None
    dear.tell("2025-03-04", "ticket.closed", ticket="t1", cause="company")
    (line,) = dear.bill("2025-04-01").lines
    assert str(line.amount) == "-30.00"
    assert dear.book.explain(line.id).inputs["ended with the service"] == "2025-02-11 10:00:00-08:00"
    (summary,) = outage_summaries(context(dear, "2025-04-01"))
    assert (str(summary.ended), summary.minutes) == ("2025-02-11 10:00:00-08:00", 90)


@pytest.mark.parametrize(
    ("out", "expected"),
    [
        (3, [(HALF_HOURS, "-120.00"), (HALF_HOURS, "-480.00"), (GUARANTEE, "-160.00")]),  # 2 x 3 hours, 1 x 24
        (1, [(HALF_HOURS, "-480.00"), (GUARANTEE, "-160.00")]),
    ],
)
def test_circuits_that_are_given_up_during_an_outage_are_credited_until_then(story, out, expected):
    story.open()
    circuit(story, quantity=3, **DEAR)
    outage(story, "2025-02-11T22:00", 1440, quantity=out)
    story.tell("2025-02-12T01:00", "service.changed", service="c1", quantity=1)
    assert credits(story, "2025-03-01") == expected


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
