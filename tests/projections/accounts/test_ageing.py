"""Ageing, and the dates from which non-payment allows disconnection (III.A.8). The circuit is 531.64 a month."""

from datetime import date
from decimal import Decimal

import pytest

from tests.support.payment_stories import open_owing, pay
from tests.support.story import DS1
from tollbook.projections.accounts.ageing import ageing


@pytest.fixture
def owing(stored_story):
    return open_owing(stored_story)


def aged(story, day):
    return ageing(story.ledger, date.fromisoformat(day), story.account)[0]


def test_ageing_counts_days_past_each_due_date(stored_story):
    stored_story.open()
    stored_story.tell("2024-06-01", "service.installed", service="c1", **DS1)
    pay(stored_story, "2025-05-02", "63.28")
    stored_story.bill("2025-05-01")
    receivable = aged(stored_story, "2025-05-02")  # 63, 31 and 1 days past due, and one bill not yet due
    assert [str(amount) for amount in receivable.buckets.values()] == ["531.64", "531.64", "531.64", "1000.00", "0.00"]
    assert receivable.balance == Decimal("2594.92")


@pytest.mark.parametrize(
    ("sent", "notice", "overnight", "allowed"),
    [
        ("2025-02-11", "2025-03-05", True, "2025-03-21"),  # sent on the seventh business day: 15 days
        ("2025-02-12", "2025-03-05", True, "2025-04-05"),  # on the eighth: 30 days
        ("2025-02-13", "2025-03-16", True, "2025-04-01"),  # but over 30 days before the notice: 15 days
        ("2025-02-03", "2025-03-05", False, "2025-04-05"),  # certified mail: 30 days
    ],
)
def test_non_payment_allows_disconnection_after_notice(owing, sent, notice, overnight, allowed):
    owing.tell(sent, "bill.sent", bill_date="2025-02-01")
    owing.tell(notice, "notice.sent", overnight=overnight)
    owing.bill("2025-03-01")
    assert str(aged(owing, "2025-03-20").disconnection.allowed_from) == allowed


def test_a_disputed_amount_allows_no_disconnection(owing):
    owing.tell("2025-02-20", "dispute.opened", dispute="d1", bill_date="2025-02-01", amount="1063.28")
    owing.bill("2025-03-01")
    assert aged(owing, "2025-03-20").disconnection is None


@pytest.mark.parametrize("day", ["2025-04-20", "2025-05-20"])
def test_a_correction_that_is_not_billed_yet_allows_no_disconnection(owing, day):
    pay(owing, "2025-02-20", "531.64")
    owing.bill(day[:8] + "01")
    assert aged(owing, day).disconnection
    owing.tell("2025-02-01", "service.discontinued", service="c1")
    assert aged(owing, day).disconnection is None


def test_a_credit_that_is_not_billed_yet_comes_off_what_allows_disconnection(owing):
    owing.bill("2025-03-01")
    owing.tell("2025-03-10", "charge.posted", amount="-1000.00", reason="billed in error", author="billing")
    assert aged(owing, "2025-03-20").disconnection.amount == Decimal("63.28")
