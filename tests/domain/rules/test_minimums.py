"""Minimum volumes: call signals at 0.014 (VII.S.4), and Washington's directory calls at 0.2892 (IX.C.3.a)."""

import pytest

from tests.support.product_stories import install


def signals(story, day, count, element="call-signal", **owner):
    owner = owner or {"service": "S1"}
    story.tell(day, "charge.incurred", element=element, quantity=count, **owner)


def calls(story, day, count):
    story.tell(day, "usage.recorded", service="S1", seconds=30 * count, calls=count)


def shortfall(story, bill_date):
    return story.amounts(bill_date).get("shortfall")


@pytest.fixture
def signaling(story):
    """An account whose subscription is well past its ramp-up."""
    story.open()
    install(story, "call-signaling", day="2020-01-01")
    return story


def test_a_month_is_billed_for_a_million_signals_at_least(signaling):
    signals(signaling, "2025-01-10", 400_000)
    signals(signaling, "2025-01-31", 500_000, product="call-signaling")
    signals(signaling, "2025-02-28", 1_000_000)
    assert signaling.amounts("2025-02-01") == {"usage": "12600.00", "shortfall": "1400.00"}
    assert signaling.amounts("2025-03-01") == {"usage": "14000.00"}
    assert signaling.amounts("2025-04-01") == {"shortfall": "14000.00"}
    assert signaling.suspense() == []


def test_signals_under_the_other_tariffs_count_and_are_not_charged(signaling):
    signals(signaling, "2025-01-31", 700_000)
    signals(signaling, "2025-01-31", 250_000, element="signal-elsewhere")
    assert signaling.amounts("2025-02-01") == {"usage": "9800.00", "shortfall": "700.00"}


def test_a_customer_has_one_minimum_however_many_services(signaling):
    install(signaling, "call-signaling", day="2025-01-10", service="S2")
    signaling.tell("2025-01-20", "service.discontinued", service="S1")
    signals(signaling, "2025-01-15", 300_000)
    signals(signaling, "2025-01-31", 600_000, service="S2")
    assert shortfall(signaling, "2025-02-01") == "1400.00"


def test_the_last_part_month_has_its_share_of_the_minimum(signaling):
    signals(signaling, "2025-01-15", 400_000)
    signaling.tell("2025-01-16", "service.discontinued", service="S1")
    assert signaling.totals("2025-03-01") == {"usage": "5600.00", "shortfall": "1400.00"}  # 500,000 for 15 days


def test_the_minimum_is_waived_through_the_twelfth_period_after_the_subscription(story):
    story.open()
    install(story, "call-signaling", day="2024-02-15")
    assert story.totals("2025-03-01") == {}
    assert shortfall(story, "2025-04-01") == "14000.00"


def test_directory_calls_under_three_quarters_of_the_terms_best_month_cost_half_price(story):
    story.open()
    install(story, "directory-assistance")
    for month, count in enumerate([4000, 10_000, 1000, 5000, 7500, 7499, 100], 1):
        calls(story, f"2025-{month:02}-10", count)
    assert "shortfall" not in story.totals("2025-04-01")  # March is within the first three months.
    assert shortfall(story, "2025-05-01") == "361.50"  # 2,500 x 0.2892 x 0.5
    assert shortfall(story, "2025-06-01") is None
    assert shortfall(story, "2025-07-01") == "0.14"
    assert shortfall(story, "2025-08-01") is None  # July begins another six months.
    assert shortfall(story, "2025-09-01") == "10.85"  # 75 x 0.2892 x 0.5 = 10.845


def test_the_terms_highest_forecast_counts_although_it_was_lowered(story):
    story.open()
    install(story, "directory-assistance", {"preferred_months": 24, "forecast_calls": 20_000}, day="2024-06-01")
    story.tell("2024-12-01", "service.changed", service="S1", attributes={"forecast_calls": 8000})
    calls(story, "2025-01-10", 10_000)
    assert shortfall(story, "2025-02-01") == "706.00"  # (15,000 - 10,000) x 0.2824 x 0.5


def test_late_calls_correct_their_own_month_and_raise_the_minimum_of_later_ones(sqlite_story):
    story = sqlite_story
    story.open()
    install(story, "directory-assistance", {"forecast_calls": 1000})
    assert story.totals("2025-06-01") == {"shortfall": "216.90"}  # April and May: 750 x 0.1446 each
    calls(story, "2025-04-10", 2000)
    story.tell("2025-06-01", "service.discontinued", service="S1")
    assert story.totals("2025-07-01") == {"usage": "578.40", "shortfall": "216.90"}  # May alone: 1,500 x 0.1446
    assert len([line for line in story.bill("2025-07-01").lines if line.kind == "shortfall"]) == 2
    assert story.book.verify().ok


def test_a_shortfall_waits_while_the_periods_calls_are_in_suspense(story):
    story.open()
    install(story, "directory-assistance", {"forecast_calls": 1000}, day="2024-01-01")
    story.tell("2025-01-10", "usage.recorded", service="S1", seconds=30_000, calls=1000, attributes={"npa": "206"})
    assert story.amounts("2025-02-01") == {}
    assert any("(IX.C.3.a) waits for the period's calls" in reason for reason in story.suspense())
