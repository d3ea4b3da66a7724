"""Credits for one outage of a DS1 at 531.64 a month, of which a half hour is 531.64 / 1440 = 0.369194."""

import pytest

from tests.support.outage_stories import (
    DEAR,
    GUARANTEE,
    HALF_HOURS,
    circuit,
    credited,
    credits,
    outage,
    reasons,
    ticket_steps,
)
from tests.support.story import DS1


@pytest.mark.every_store
def test_a_long_outage_earns_half_hours_and_the_guarantee_and_both_are_explained(story):
    story.open()
    circuit(story)
    ticket_steps(story, "t1", "08:00 opened", "09:00 paused", "10:00 resumed", "14:16 closed")
    # 376 - 60 = 316 minutes: ten half hours and 16 minutes, so 11 x 0.369194
    assert credits(story, "2025-03-01") == [(HALF_HOURS, "-4.06"), (GUARANTEE, "-160.00")]
    line = next(line for line in story.bill("2025-03-01").lines if line.clause == HALF_HOURS)
    why = story.book.explain(line.id)
    assert why.formula == "-(531.64 x 11/1440)"
    assert why.inputs["minutes out of service, less pauses"] == "316"
    assert [event.type.partition(".")[2] for event in why.events] == [
        "installed",
        "opened",
        "paused",
        "resumed",
        "closed",
    ]
    assert story.suspense() == []
    assert story.book.verify().ok


@pytest.mark.parametrize(
    ("minutes", "seconds", "expected"),
    [
        (0, 0, None),
        (29, 59, None),
        (30, 0, "-10.00"),
        (45, 59, "-10.00"),
        (46, 0, "-20.00"),
        (75, 0, "-20.00"),
        (76, 0, "-30.00"),
        (239, 59, "-80.00"),
        (240, 0, "-240.00"),  # 8 x 10.00 + 160.00
    ],
)
def test_whole_minutes_count_from_thirty_with_a_major_fraction_of_sixteen(dear, minutes, seconds, expected):
    outage(dear, "2025-02-11T08:00", minutes, seconds=seconds)
    assert credited(dear, "2025-03-01") == expected


def test_the_surcharge_is_no_part_of_the_base(story):
    story.open()
    circuit(story, attributes={"access_lines": 2})
    outage(story, "2025-02-11T08:00", 120)
    assert credited(story, "2025-03-01") == "-1.48"  # 4 x 0.369194


@pytest.mark.parametrize(
    ("opened", "closed", "expected"),
    [
        ("2025-03-09T00:00", "2025-03-09T04:30", "-70.00"),  # clocks go forward: 210 minutes
        ("2025-11-02T00:00", "2025-11-02T03:00", "-240.00"),  # clocks go back: 240 minutes
        ("2025-11-02T01:45-07:00", "2025-11-02T01:15-08:00", "-10.00"),  # 30 minutes, though it looks backwards
    ],
)
def test_an_outage_is_elapsed_time_across_a_clock_change(dear, opened, closed, expected):
    dear.tell(opened, "ticket.opened", ticket="t1", service="c1")
    dear.tell(closed, "ticket.closed", ticket="t1", cause="company")
    assert credited(dear, "2025-12-01") == expected


@pytest.mark.every_store
def test_the_guarantee_is_given_once_in_the_local_month_in_which_the_outage_began(dear):
    outage(dear, "2025-01-10T08:00", 240)
    second = outage(dear, "2025-01-31T23:00", 240)  # February already in UTC, and it ends in February
    outage(dear, "2025-02-02T08:00", 240)
    assert credits(dear, "2025-02-01") == [(HALF_HOURS, "-80.00"), (GUARANTEE, "-160.00")]
    assert credits(dear, "2025-03-01") == [(HALF_HOURS, "-80.00"), (HALF_HOURS, "-80.00"), (GUARANTEE, "-160.00")]
    assert "once a calendar month" in dear.book.findings(second).findings[-1].description


def test_the_guarantee_follows_calendar_months_and_not_billing_periods(story):
    story.open(bill_day=15)
    circuit(story, **DEAR)
    for day in ("2025-02-14", "2025-02-16", "2025-03-02"):
        outage(story, f"{day}T08:00", 240)
    assert credited(story, "2025-03-15") == "-560.00"  # 3 x 80.00, and 160.00 for February and for March


@pytest.mark.every_store
@pytest.mark.parametrize(
    ("cause", "expected", "reason"),
    [
        ("force_majeure", "-80.00", "force_majeure (III.H.4.b.(12))"),
        ("customer", None, "customer (III.H.4.b.(2))"),
        ("third_party", None, "third_party (III.H.4.b.(3))"),
        ("no_access", None, "no_access (III.H.4.b.(4))"),
        ("maintenance", None, "maintenance (III.H.4.b.(5)-(6))"),
        ("no_trouble_found", None, "no_trouble_found"),
    ],
)
def test_an_excluded_cause_earns_nothing_but_force_majeure_keeps_the_half_hours(dear, cause, expected, reason):
    ticket = outage(dear, "2025-02-11T08:00", 240, cause=cause)
    assert credited(dear, "2025-03-01") == expected
    assert any(reason in finding.description for finding in dear.book.findings(ticket).findings)
    assert dear.suspense() == []


@pytest.mark.every_store
def test_a_late_pause_and_a_void_correct_the_lines_that_were_billed(story):
    story.open()
    circuit(story, **DEAR)
    opened = story.tell("2025-02-11T08:00", "ticket.opened", ticket="t1", service="c1")
    ticket_steps(story, "t1", "12:00 closed")
    billed = {line.clause: line.id for line in story.bill("2025-03-01").lines}
    ticket_steps(story, "t1", "09:00 paused", "10:00 resumed")
    corrections = {line.adjusts: str(line.amount) for line in story.bill("2025-04-01").lines if line.adjusts}
    assert corrections == {billed[HALF_HOURS]: "20.00", billed[GUARANTEE]: "160.00"}
    story.void("2025-04-10", opened)
    assert credits(story, "2025-05-01") == [(HALF_HOURS, "60.00")]
    assert story.book.verify().ok


@pytest.mark.every_store
def test_a_late_ticket_from_earlier_in_the_month_does_not_repeat_the_guarantee(dear):
    outage(dear, "2025-02-20T08:00", 240)
    dear.bill("2025-06-01")
    outage(dear, "2025-02-03T08:00", 240)
    assert credits(dear, "2025-07-01") == [(HALF_HOURS, "-80.00")]


def test_each_circuit_of_a_service_has_its_own_guarantee(story):
    story.open()
    circuit(story, quantity=3, **DEAR)
    outage(story, "2025-01-06T08:00", 240, quantity=1)
    outage(story, "2025-01-20T08:00", 240)
    expected = [(HALF_HOURS, "-240.00"), (HALF_HOURS, "-80.00"), (GUARANTEE, "-160.00"), (GUARANTEE, "-320.00")]
    assert credits(story, "2025-02-01") == expected


def test_a_ticket_cannot_take_out_more_circuits_than_there_are(dear):
    outage(dear, "2025-02-11T08:00", 60, quantity=5)
    assert credited(dear, "2025-03-01") == "-20.00"
    assert "its quantity is more than that of service c1, and counts as 1" in dear.suspense()[0]


def test_a_multipoint_circuit_earns_on_the_portion_out_and_the_guarantee_for_each_leg(dear):
    outage(dear, "2025-02-11T08:00", 240, legs=2, affected_percent="40")
    assert credits(dear, "2025-03-01") == [(HALF_HOURS, "-32.00"), (GUARANTEE, "-320.00")]


def test_a_ticket_outside_the_services_life_or_before_the_cut_over_says_so(dear):
    dear.tell("2025-02-11T12:00", "service.discontinued", service="c1")
    for start in ("2024-05-01T08:00", "2024-12-10T08:00", "2025-02-11T08:00", "2025-02-11T13:00"):
        outage(dear, start, 60)
    assert credited(dear, "2025-03-01") == "-20.00"  # only the last morning
    for reason in ("before service c1 began", "before the cut-over", "after service c1 ended"):
        assert reason in reasons(dear, "2025-03-01")


def test_a_credit_waits_for_a_missing_price(story):
    story.open(state="CA")
    circuit(story)
    outage(story, "2025-02-11T08:00", 60)
    assert credited(story, "2025-03-01") is None
    assert any(item.startswith("unpriced ticket") for item in story.suspense())
    story.tell("2025-01-01", "rates.agreed", **DEAR)
    assert credited(story, "2025-04-01") == "-20.00"


def test_an_outage_that_is_open_at_the_cut_over_is_credited_when_it_closes(story):
    story.open()
    story.tell("2024-06-01", "service.installed", service="c1", **DS1)
    story.tell("2024-12-31T22:00", "ticket.opened", ticket="t1", service="c1")
    story.tell("2025-01-01T04:00", "ticket.closed", ticket="t1", cause="company")
    assert story.amounts("2025-02-01")["sla_credit"] == "-164.43"  # 531.64 x 12/1440 + 160 (III.H.1.a.(1)(a), (d))
