"""Sections 1 to 3 of the sample price list, beyond the examples in its pack."""

import pytest


@pytest.fixture
def wholesale(story):
    story.open(tariff="sample-wholesale", interest_percent=None)
    return story


@pytest.mark.parametrize(
    ("restored", "credit"),
    [
        ("06T00:10:00", None),
        ("06T00:45:00", "-50.00"),
        ("06T00:45:01", "-100.00"),
        ("06T04:00:01", "-200.00"),
        ("06T08:00:01", "-300.00"),
        ("06T12:00:01", "-400.00"),
        ("07T00:00:00", "-500.00"),
        ("07T00:00:01", "-1000.00"),
    ],
)
def test_each_tier_of_the_downtime_credit(wholesale, restored, credit):
    wholesale.tell("2024-06-01", "service.installed", service="s", product="dia")
    wholesale.tell("2025-01-06T00:00", "ticket.opened", ticket="t", service="s")
    wholesale.tell(f"2025-01-{restored}", "ticket.closed", ticket="t", cause="company")
    assert wholesale.amounts("2025-02-01").get("sla_credit") == credit


@pytest.mark.parametrize(("cause", "held"), [("customer", False), ("company", True)])
def test_an_install_that_the_customer_delays_earns_nothing(wholesale, cause, held):
    wholesale.tell("2025-01-02", "order.placed", order="o", service="s", product="dia", due_date="2025-01-10")
    if held:
        wholesale.tell("2025-01-09", "order.held", order="o")
    wholesale.tell("2025-01-20", "service.installed", service="s", order="o", delay_cause=cause)
    assert "sla_credit" not in wholesale.amounts("2025-02-01")


@pytest.mark.parametrize(
    ("months", "left_on", "owed"),
    [
        (12, "2025-10-01", "3000.00"),
        (24, "2025-10-01", "9000.00"),  # 3 + 12 x 50%
        (36, "2026-07-01", "9000.00"),  # 18 x 50%
        (24, "2025-12-17", "6500.00"),  # 15/30 + 12 x 50%
        (12, "2026-01-01", None),
    ],
)
@pytest.mark.parametrize(
    "ending", [["service.discontinued"], ["plan.terminated"], ["service.discontinued", "plan.terminated"]]
)
def test_leaving_the_term_plan_early(wholesale, ending, months, left_on, owed):
    wholesale.tell("2025-01-01", "service.installed", service="s", product="dia")
    wholesale.tell("2025-01-01", "plan.started", plan="p", product="dia-term", term_months=months)
    for event_type in ending:
        wholesale.tell(left_on, event_type, **({"plan": "p"} if event_type == "plan.terminated" else {"service": "s"}))
    assert wholesale.totals("2026-08-01").get("termination") == owed


def test_leaving_in_the_first_month_pays_for_the_term_once(wholesale):
    wholesale.tell("2025-04-01", "service.installed", service="s", product="dia", rates={"port": "900.00"})
    wholesale.tell("2025-04-01", "plan.started", plan="p", product="dia-term", term_months=12)
    wholesale.tell("2025-04-11", "service.discontinued", service="s")
    lines = wholesale.bill("2025-05-01").lines
    assert sum(line.amount for line in lines if line.kind != "nonrecurring") == 12 * 900


@pytest.mark.parametrize(("milestone", "owed"), [(None, None), ("designed", "120.00"), ("tested", "960.00")])
def test_cancelling_a_wavelength(wholesale, milestone, owed):
    wholesale.tell("2025-01-02", "order.placed", order="o", service="s", product="wave", due_date="2025-03-01")
    if milestone:
        wholesale.tell("2025-01-09", "order.progressed", order="o", milestone=milestone)
    wholesale.tell("2025-01-20", "order.cancelled", order="o")
    assert wholesale.amounts("2025-02-01").get("cancellation") == owed


@pytest.mark.parametrize(("wrong_charge", "fees"), [(False, "240.00"), (True, "240.23")])
def test_a_fee_that_a_bounced_check_makes_right_counts_from_the_bill_that_first_had_it(wholesale, wrong_charge, fees):
    """The fees are 60.00, 90.00 and 90.00. The wrong charge puts 15.00 of the first on a bill that is due sooner."""
    wholesale.tell("2024-06-01", "service.installed", service="s", product="wave")
    if wrong_charge:
        posted = wholesale.tell("2025-01-20", "charge.posted", amount="1000.00", reason="work", author="billing")
        wholesale.void("2025-05-10", posted)
    wholesale.tell("2025-03-10", "payment.received", payment="bounces", amount="4000.00")
    wholesale.tell("2025-04-10", "payment.reversed", payment="bounces")
    wholesale.tell("2025-05-20", "payment.received", payment="good", amount="2000.00")
    assert wholesale.totals("2025-06-01")["late_fee"] == fees
