"""Late fees (III.D.1): simple interest on what is overdue. The circuit is 531.64 a month."""

import pytest

from tests.support.payment_stories import pay
from tests.support.story import DS1


@pytest.mark.every_store
def test_a_payment_on_the_due_date_is_on_time(owing):
    pay(owing, "2025-02-28", "1063.28")
    assert "late_fee" not in owing.totals("2025-04-01")


def test_a_payment_a_day_late_costs_a_day(owing):
    pay(owing, "2025-03-01", "1063.28")
    assert owing.amounts("2025-04-01")["late_fee"] == "0.35"  # 1063.28 x 12%/365


def test_a_part_payment_leaves_the_rest_to_accrue(owing):
    pay(owing, "2025-03-10", "1000.00")
    assert owing.amounts("2025-04-01")["late_fee"] == "3.93"  # (1063.28 x 10 + 63.28 x 21) x 12%/365


def test_unpaid_fees_bear_fees_once_their_own_bill_is_due(owing):
    # April: 1063.28 for 30 days, and March's 531.64 from April 2. May: also April's 531.64 + 10.84 from May 2.
    assert owing.amounts("2025-05-01")["late_fee"] == "15.56"  # (1063.28 + 1594.92 x 29) x 12%/365
    assert owing.amounts("2025-06-01")["late_fee"] == "21.61"  # (1594.92 + 2137.40 x 30) x 12%/365


def test_a_change_of_interest_rate_applies_from_its_day(owing):
    owing.tell("2025-03-11", "account.changed", interest_percent="6")
    assert owing.amounts("2025-04-01")["late_fee"] == "7.17"  # 1063.28 x (12% x 10 + 6% x 21)/365


@pytest.mark.every_store
def test_a_fee_with_no_interest_rate_waits_until_there_is_one(story):
    story.open(interest_percent=None)
    story.tell("2024-06-01", "service.installed", service="c1", **DS1)
    assert "late_fee" not in story.totals("2025-04-01")
    assert "no interest rate" in story.suspense()[0]
    story.tell("2025-01-01", "account.changed", interest_percent="12")
    assert story.amounts("2025-05-01")["late_fee"] == "26.40"  # 10.84 + 15.56
    assert story.suspense() == []
