"""Credits for one outage of a DS1 at 531.64 a month, of which a half hour is 531.64 / 1440 = 0.369194."""

from decimal import Decimal

import pytest

from tests.support.outage_stories import circuit, context, credited, credits, order, outage, reasons
from tests.support.story import DS1
from tollbook.domain.rules.service_levels import outage_summaries
from tollbook.projections.audit.verifying import verify
from tollbook.projections.bills.explanations import explain_item, explain_line

HALF_HOURS, GUARANTEE, REFUND = "III.H.1.a.(1)(a)", "III.H.1.a.(1)(d)", "III.H.1.b.(1)"
#: Two lines at a contract price of 7,200.00: a half hour is 10.00.
DEAR = {"rates": {"access-line": "7200.00"}}


@pytest.fixture
def ds1(quick):
    quick.open()
    circuit(quick)
    return quick


@pytest.fixture
def dear(quick):
    quick.open()
    circuit(quick, **DEAR)
    return quick


def tell(story, ticket, *steps):
    """Each step is a time on February 11 and what happened then."""
    for step in steps:
        time, happened = step.split()
        data = {"opened": {"service": "c1"}, "closed": {"cause": "company"}}.get(happened, {})
        story.tell(f"2025-02-11T{time}", f"ticket.{happened}", ticket=ticket, **data)


def test_a_long_outage_earns_half_hours_and_the_guarantee_and_both_are_explained(story):
    story.open()
    circuit(story)
    tell(story, "t1", "08:00 opened", "09:00 paused", "10:00 resumed", "14:16 closed")
    # 376 - 60 = 316 minutes: ten half hours and 16 minutes, so 11 x 0.369194
    assert credits(story, "2025-03-01") == [(HALF_HOURS, "-4.06"), (GUARANTEE, "-160.00")]
    line = next(line for line in story.bill("2025-03-01").lines if line.clause == HALF_HOURS)
    why = explain_line(story.ledger, line.id)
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
    assert verify(story.ledger).ok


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


def test_the_surcharge_is_no_part_of_the_base(quick):
    quick.open()
    circuit(quick, attributes={"access_lines": 2})
    outage(quick, "2025-02-11T08:00", 120)
    assert credited(quick, "2025-03-01") == "-1.48"  # 4 x 0.369194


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


def test_the_guarantee_is_given_once_in_the_local_month_in_which_the_outage_began(dear):
    outage(dear, "2025-01-10T08:00", 240)
    second = outage(dear, "2025-01-31T23:00", 240)  # February already in UTC, and it ends in February
    outage(dear, "2025-02-02T08:00", 240)
    assert credits(dear, "2025-02-01") == [(HALF_HOURS, "-80.00"), (GUARANTEE, "-160.00")]
    assert credits(dear, "2025-03-01") == [(HALF_HOURS, "-80.00"), (HALF_HOURS, "-80.00"), (GUARANTEE, "-160.00")]
    assert "once a calendar month" in explain_item(dear.ledger, second).findings[-1].description


def test_the_guarantee_follows_calendar_months_and_not_billing_periods(quick):
    quick.open(bill_day=15)
    circuit(quick, **DEAR)
    for day in ("2025-02-14", "2025-02-16", "2025-03-02"):
        outage(quick, f"{day}T08:00", 240)
    assert credited(quick, "2025-03-15") == "-560.00"  # 3 x 80.00, and 160.00 for February and for March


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
    assert any(reason in each.description for each in explain_item(dear.ledger, ticket).findings)
    assert dear.suspense() == []


def test_less_than_a_dollar_is_dropped_unless_one_incident_adds_up_to_it(ds1):
    circuit(ds1, "c2")
    outage(ds1, "2025-02-04T08:00", 75)  # 2 x 0.369194 = 0.74
    outage(ds1, "2025-02-11T08:00", 75, incident="cable cut")
    outage(ds1, "2025-02-11T08:00", 30, service="c2", incident="cable cut")  # 0.37
    assert credits(ds1, "2025-03-01") == [(HALF_HOURS, "-0.37"), (HALF_HOURS, "-0.74")]
    assert "531.64 x 2/1440 is 0.74, and less than 1.00 is not credited (III.H.4.b.(13))" in reasons(ds1, "2025-03-01")


def test_half_hours_under_a_dollar_stand_when_the_guarantee_lifts_the_outage_over_it(quick):
    quick.open()
    circuit(quick, rates={"access-line": "85.00"})
    outage(quick, "2025-02-11T08:00", 240)
    assert credits(quick, "2025-03-01") == [(HALF_HOURS, "-0.94"), (GUARANTEE, "-160.00")]  # 170.00 x 8/1440


def test_a_periods_credits_stop_at_its_charges(ds1):
    outage(ds1, "2025-01-02T00:00", 25 * 1440)  # 531.64 x 25/30 = 443.03, which leaves 88.61
    outage(ds1, "2025-01-29T00:00", 120)
    outage(ds1, "2025-02-03T00:00", 120)
    assert credits(ds1, "2025-02-01") == [(HALF_HOURS, "-443.03"), (GUARANTEE, "-88.61")]
    assert credits(ds1, "2025-03-01") == [(HALF_HOURS, "-1.48")]
    assert "credits have reached the billing period's charges (III.H.1.a.(1)), 531.64" in reasons(ds1, "2025-03-01")


def test_the_cap_is_the_part_month_as_billed_and_follows_a_backdated_disconnect(ds1):
    outage(ds1, "2025-02-02T08:00", 240)
    assert credited(ds1, "2025-03-01") == "-162.95"  # 8 x 0.369194 + 160.00
    ds1.tell("2025-02-04", "service.discontinued", service="c1")
    assert credited(ds1, "2025-04-01") == "-53.16"  # 531.64 x 3/30
    assert verify(ds1.ledger).ok


def test_overlapping_tickets_are_one_outage(dear):
    tell(dear, "t1", "08:00 opened", "10:30 closed")
    tell(dear, "t2", "09:00 opened", "09:30 closed")
    tell(dear, "t3", "10:00 opened", "12:00 closed")
    assert credits(dear, "2025-03-01") == [(HALF_HOURS, "-80.00"), (GUARANTEE, "-160.00")]


def test_the_clock_runs_while_any_overlapping_ticket_runs(dear):
    tell(dear, "t1", "08:00 opened", "09:00 paused", "11:00 resumed", "12:00 closed")
    tell(dear, "t2", "08:30 opened", "10:00 closed")
    assert credited(dear, "2025-03-01") == "-60.00"  # 08:00 to 10:00 and 11:00 to 12:00


def test_an_overlapping_ticket_that_the_customer_caused_adds_no_time(dear):
    outage(dear, "2025-02-11T08:00", 60)
    outage(dear, "2025-02-11T08:30", 600, cause="customer")
    assert credited(dear, "2025-03-01") == "-20.00"


def test_an_outage_waits_until_all_its_tickets_are_closed(dear):
    tell(dear, "t1", "08:00 opened", "10:00 closed")
    tell(dear, "t2", "09:00 opened")
    assert credited(dear, "2025-03-01") is None
    assert dear.suspense() == [
        "waiting tickets t1, t2: no ticket.closed has arrived for t2: an outage is credited once it is over"
    ]
    tell(dear, "t2", "11:00 closed")
    assert credited(dear, "2025-04-01") == "-60.00"
    assert dear.suspense() == []


def test_a_close_waits_for_its_open_and_a_ticket_for_its_service(story):
    story.open()
    tell(story, "t1", "10:00 closed")
    assert story.suspense() == ["waiting ticket t1: ticket.closed is not applied: no ticket.opened is dated before it"]
    tell(story, "t1", "08:00 opened")
    assert story.suspense() == ["waiting ticket t1: service c1 is not installed"]
    circuit(story, **DEAR)
    assert story.suspense() == []
    assert credited(story, "2025-03-01") == "-40.00"


def test_a_close_dated_before_its_open_closes_nothing(dear):
    tell(dear, "t1", "10:00 opened", "08:00 closed")
    assert credited(dear, "2025-03-01") is None
    assert len(dear.suspense()) == 2


@pytest.mark.parametrize(
    ("steps", "expected", "stray"),
    [
        (["10:00 resumed", "11:00 closed", "09:00 paused", "08:00 opened"], "-40.00", None),
        (["08:00 opened", "09:00 paused", "11:00 closed"], "-20.00", None),
        (["08:00 paused", "08:00 opened", "11:00 closed", "10:00 resumed"], "-20.00", None),
        (["08:00 opened", "09:00 resumed", "09:00 paused", "11:00 closed"], "-60.00", None),
        (["08:00 opened", "09:00 paused", "11:00 closed", "11:00 resumed"], "-20.00", None),
        (["08:00 opened", "09:00 closed", "10:00 opened", "11:00 closed"], "-40.00", None),
        (["08:00 opened", "10:00 opened", "10:00 closed", "12:00 closed"], "-240.00", None),
        (["08:00 opened", "10:00 resumed", "11:00 closed"], "-60.00", "no ticket.paused is dated before it"),
        (["08:00 opened", "09:00 paused", "09:30 paused", "11:00 closed"], "-20.00", "the clock is already stopped"),
        (["08:00 opened", "09:00 opened", "11:00 closed"], "-60.00", "the ticket is already open"),
        (["08:00 opened", "09:00 closed", "11:00 closed"], "-20.00", "the ticket is already closed"),
    ],
)
def test_a_tickets_events_count_by_their_time_and_a_stray_one_shows_in_suspense(dear, steps, expected, stray):
    tell(dear, "t1", *steps)
    assert credited(dear, "2025-03-01") == expected
    assert [each.rpartition(": ")[2] for each in dear.suspense()] == ([stray] if stray else [])


def test_a_late_pause_and_a_void_correct_the_lines_that_were_billed(story):
    story.open()
    circuit(story, **DEAR)
    opened = story.tell("2025-02-11T08:00", "ticket.opened", ticket="t1", service="c1")
    tell(story, "t1", "12:00 closed")
    billed = {line.clause: line.id for line in story.bill("2025-03-01").lines}
    tell(story, "t1", "09:00 paused", "10:00 resumed")
    corrections = {line.adjusts: str(line.amount) for line in story.bill("2025-04-01").lines if line.adjusts}
    assert corrections == {billed[HALF_HOURS]: "20.00", billed[GUARANTEE]: "160.00"}
    story.void("2025-04-10", opened)
    assert credits(story, "2025-05-01") == [(HALF_HOURS, "60.00")]
    assert verify(story.ledger).ok


def test_a_late_ticket_from_earlier_in_the_month_does_not_repeat_the_guarantee(dear):
    outage(dear, "2025-02-20T08:00", 240)
    dear.bill("2025-06-01")
    outage(dear, "2025-02-03T08:00", 240)
    assert credits(dear, "2025-07-01") == [(HALF_HOURS, "-80.00")]


def test_each_circuit_of_a_service_has_its_own_guarantee(quick):
    quick.open()
    circuit(quick, quantity=3, **DEAR)
    outage(quick, "2025-01-06T08:00", 240, quantity=1)
    outage(quick, "2025-01-20T08:00", 240)
    expected = [(HALF_HOURS, "-240.00"), (HALF_HOURS, "-80.00"), (GUARANTEE, "-160.00"), (GUARANTEE, "-320.00")]
    assert credits(quick, "2025-02-01") == expected


def test_the_cap_is_on_the_circuits_that_were_out(quick):
    quick.open()
    circuit(quick, quantity=3)
    outage(quick, "2025-01-02T00:00", 25 * 1440, quantity=1)
    assert credited(quick, "2025-02-01") == "-531.64"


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


def test_a_credit_waits_for_a_missing_price(quick):
    quick.open(state="CA")
    circuit(quick)
    outage(quick, "2025-02-11T08:00", 60)
    assert credited(quick, "2025-03-01") is None
    assert any(each.startswith("unpriced ticket") for each in quick.suspense())
    quick.tell("2025-01-01", "rates.agreed", **DEAR)
    assert credited(quick, "2025-04-01") == "-20.00"


def test_the_list_of_outages_has_each_ones_credit_or_reason(dear):
    outage(dear, "2025-02-03T08:00", 240)
    outage(dear, "2025-02-04T08:00", 20)
    tell(dear, "t9", "08:00 opened")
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


def test_a_missed_date_refunds_the_installation_and_a_met_one_does_not(story):
    story.open()
    order(story, "2025-01-15", "2025-01-16", quantity=2)
    order(story, "2025-01-15", "2025-01-15", "c2")
    order(story, "2025-01-17", "2025-01-18", "c3")  # a Saturday
    assert credits(story, "2025-02-01") == [(REFUND, "-1800.00"), (REFUND, "-900.00")]  # 4 and 2 x 450.00


def test_the_refund_is_outside_the_cap_on_outage_credits(quick):
    quick.open()
    order(quick, "2025-01-15", "2025-01-29")
    outage(quick, "2025-01-30T08:00", 240)
    assert credited(quick, "2025-02-01") == "-953.16"  # 900.00 + 531.64 x 3/30


@pytest.mark.parametrize(
    ("data", "clause"),
    [
        ({"delay_cause": "customer"}, "III.H.4.a.(1)"),
        ({"delay_cause": "third_party"}, "III.H.4.a.(2)"),
        ({"delay_cause": "no_access"}, "III.H.4.a.(3)"),
        ({"delay_cause": "force_majeure"}, "III.H.4.a.(15)"),
        ({"attributes": DS1["attributes"] | {"special_construction": True}}, "III.H.4.a.(10)"),
        (
            {"product": "voiceband", "attributes": {"access_lines": 1, "wires": 2, "billing_percent": 40}},
            "III.H.4.a.(7)",
        ),
        (
            {"product": "individual-case", "attributes": {}, "rates": {"arrangement-installation": "5"}},
            "III.H.4.a.(11)",
        ),
        ({"product": "cross-connect", "attributes": {"speed": "ds1"}}, "III.H.4.a.(16)"),
    ],
)
def test_an_excluded_order_has_no_refund_and_says_why(quick, data, clause):
    quick.open()
    order(quick, "2025-01-15", "2025-01-17", **data)
    assert credited(quick, "2025-02-01") is None
    assert clause in reasons(quick, "2025-02-01")


@pytest.mark.parametrize(
    ("type", "data", "clause"),
    [("order.held", {}, "III.H.4.a.(6)"), ("order.changed", {"due_date": "2025-01-16"}, "III.H.4.a.(4)")],
)
def test_an_order_that_the_customer_held_or_changed_has_no_refund(quick, type, data, clause):
    quick.open()
    order(quick, "2025-01-15", "2025-01-17")
    quick.tell("2025-01-14", type, order="o-c1", **data)
    assert credited(quick, "2025-02-01") is None
    assert any(clause in each.description for each in explain_item(quick.ledger, "o-c1").findings)


def test_an_install_before_the_cut_over_has_no_refund(quick):
    quick.open()
    order(quick, "2024-12-10", "2024-12-20")
    assert credited(quick, "2025-02-01") is None
