"""Payments, late fees, disputes and deposits (III.D.1), and disconnection (III.A.8). The circuit is 531.64 a month."""

from datetime import date
from decimal import Decimal

import pytest

from tests.support.story import DS1
from tollbook.projections.accounts.ageing import ageing


@pytest.fixture
def owing(story):
    """An account at 12% a year, whose bill of February 1 is 1,063.28, due on February 28."""
    story.open(interest_percent="12")
    story.tell("2024-06-01", "service.installed", service="c1", **DS1)
    return story


def pay(story, day, amount, name=None):
    return story.tell(f"{day}T12:00", "payment.received", payment=name or day, amount=amount)


def aged(story, day):
    return ageing(story.ledger, date.fromisoformat(day), story.account)[0]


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


def test_an_overpayment_waits_for_later_bills_and_can_be_refunded(owing):
    pay(owing, "2025-02-10", "3000.00")
    owing.tell("2025-03-10", "refund.issued", refund="r1", amount="1405.08")
    march, april = owing.bill("2025-03-01"), owing.bill("2025-04-01")
    assert (march.previous_balance, march.payments, march.amount_due) == (Decimal("1063.28"), 3000, Decimal("-1405.08"))
    assert (april.payments, april.amount_due) == (Decimal("-1405.08"), Decimal("531.64"))


def test_a_reversed_payment_counts_as_never_made(owing):
    pay(owing, "2025-02-20", "1063.28", "p1")
    owing.bill("2025-04-01")
    owing.tell("2025-04-10", "payment.reversed", payment="p1")
    may = owing.bill("2025-05-01")
    assert may.payments == Decimal("-1063.28")
    assert may.receipts[0].adjusts == "BAN-1-0002.2"
    assert [str(line.amount) for line in may.lines if line.kind == "late_fee"] == ["10.84", "15.56"]


def test_a_change_of_interest_rate_applies_from_its_day(owing):
    owing.tell("2025-03-11", "account.changed", interest_percent="6")
    assert owing.amounts("2025-04-01")["late_fee"] == "7.17"  # 1063.28 x (12% x 10 + 6% x 21)/365


def test_a_fee_with_no_interest_rate_waits_until_there_is_one(story):
    story.open(interest_percent=None)
    story.tell("2024-06-01", "service.installed", service="c1", **DS1)
    assert "late_fee" not in story.totals("2025-04-01")
    assert "no interest rate" in story.suspense()[0]
    story.tell("2025-01-01", "account.changed", interest_percent="12")
    assert story.amounts("2025-05-01")["late_fee"] == "26.40"  # 10.84 + 15.56
    assert story.suspense() == []


def test_an_opening_balance_falls_due_with_the_first_bill_and_can_be_corrected(story):
    opening = story.open(interest_percent="12", opening_balance="365.00")
    assert story.bill("2025-02-01").previous_balance == Decimal("365.00")
    assert story.amounts("2025-04-01") == {"late_fee": "3.72"}  # 365 x 12%/365 x 31
    story.void("2025-04-05", opening)
    story.open(interest_percent="12", opening_balance="300.00")
    assert story.amounts("2025-05-01")["adjustment"] == "-65.00"


def test_a_write_off_settles_the_oldest_bill_and_stops_its_fees(owing):
    owing.tell("2025-03-10", "balance.written_off", amount="1063.28", reason="uncollectable", author="collections")
    assert owing.amounts("2025-04-01") == {"recurring": "531.64", "late_fee": "3.50", "write_off": "-1063.28"}
    assert aged(owing, "2025-04-01").balance == owing.bill("2025-04-01").amount_due == Decimal("1066.78")


def test_a_manual_credit_names_its_reason_and_author(owing):
    owing.tell("2025-01-20", "charge.posted", amount="-50", reason="goodwill", author="billing desk")
    line = owing.bill("2025-02-01").lines[-1]
    assert (line.kind, line.amount, line.description) == ("adjustment", Decimal("-50.00"), "goodwill")
    assert owing.book.explain(line.id).inputs["author"] == "billing desk"


def test_fees_fall_away_on_an_amount_withheld_and_won(owing):
    pay(owing, "2025-02-20", "563.28")
    owing.tell("2025-02-20", "dispute.opened", dispute="d1", bill_date="2025-02-01", amount="500.00")
    pay(owing, "2025-03-20", "531.64")
    assert owing.amounts("2025-04-01")["late_fee"] == "3.29"  # 500 x 12%/365 x 20, until the second payment
    owing.tell("2025-04-15", "dispute.resolved", dispute="d1", credited="500.00")
    assert owing.amounts("2025-05-01") == {"recurring": "531.64", "late_fee": "-3.29", "dispute_credit": "-500.00"}


def test_fees_stand_when_the_company_wins(owing):
    owing.tell("2025-02-20", "dispute.opened", dispute="d1", bill_date="2025-02-01", amount="500.00")
    owing.tell("2025-03-15", "dispute.resolved", dispute="d1", credited="0")
    assert owing.amounts("2025-04-01") == {"recurring": "531.64", "late_fee": "10.84"}


@pytest.mark.parametrize(
    ("raised", "interest"),
    [("2025-05-29", "-18.08"), ("2025-05-30", "-1.81")],  # day 90: 110 days from the payment; day 91: 11 days
)
def test_interest_runs_from_the_payment_only_for_a_dispute_within_90_days(owing, raised, interest):
    pay(owing, "2025-02-20", "1063.28")
    owing.tell(raised, "dispute.opened", dispute="d1", bill_date="2025-02-01", amount="500.00")
    owing.tell("2025-06-10", "dispute.resolved", dispute="d1", credited="500.00")
    assert owing.amounts("2025-07-01")["interest"] == interest


def test_what_lacks_its_other_half_waits(owing):
    owing.tell("2025-02-10", "payment.reversed", payment="p9")
    owing.tell("2025-02-10", "dispute.opened", dispute="d1", bill_date="2025-02-02", amount="5")
    owing.tell("2025-02-10", "dispute.opened", dispute="d2", bill_date="2025-02-01", amount="5")
    owing.tell("2025-02-11", "dispute.resolved", dispute="d2", credited="6")
    pay(owing, "2024-12-31", "5.00")
    assert owing.bill("2025-03-01").amount_due == Decimal("1594.92")
    assert [item.split(":")[0] for item in owing.suspense()] == [
        "waiting dispute d1",
        "waiting dispute d2",
        "waiting payment 2024-12-31",
        "waiting payment p9",
    ]


def test_a_dispute_stops_waiting_when_its_bill_is_issued(owing):
    owing.tell("2025-02-10", "dispute.opened", dispute="d1", bill_date="2025-02-01", amount="5")
    assert len(owing.suspense()) == 1
    owing.bill("2025-02-01")
    assert owing.suspense() == []


def test_a_deposit_is_held_apart_and_comes_back_with_interest_when_service_ends(owing):
    owing.tell("2025-01-10", "deposit.received", deposit="k1", amount="1000.00")
    assert owing.bill("2025-02-01").amount_due == Decimal("1063.28")
    owing.tell("2025-02-09", "service.discontinued", service="c1")
    amounts = owing.amounts("2025-03-01")
    assert (amounts["deposit"], amounts["interest"]) == ("-1000.00", "-9.86")  # 30 days


def test_a_deposit_comes_back_after_a_year_of_prompt_payment(owing):
    owing.tell("2025-01-10", "deposit.received", deposit="k1", amount="1000.00")
    pay(owing, "2025-01-15", "9000.00")
    assert "deposit" not in owing.totals("2026-01-01")
    amounts = owing.amounts("2026-03-01")  # the twelfth bill is due on Monday, February 2
    assert (amounts["deposit"], amounts["interest"]) == ("-1000.00", "-127.56")  # 388 days


@pytest.mark.parametrize(("amount", "warnings"), [("1063.28", 0), ("1063.29", 1)])
def test_a_deposit_over_two_months_of_charges_raises_a_warning(owing, amount, warnings):
    owing.tell("2025-01-10", "deposit.received", deposit="k1", amount=amount)
    assert len([item for item in owing.suspense() if "over the cap" in item]) == warnings


def test_a_closed_account_gets_a_final_bill_and_then_only_news(owing):
    pay(owing, "2025-02-10", "1063.28")
    owing.tell("2025-02-19", "account.closed")
    assert owing.bill("2025-03-01").amount_due == Decimal("-212.66")  # 18/30 of 531.64 is 318.98
    assert owing.book.bill(date(2025, 6, 1)) == []
    owing.tell("2025-06-10", "charge.posted", amount="10", reason="equipment not returned", author="field office")
    assert owing.amounts("2025-07-01") == {"adjustment": "10.00"}


def test_a_service_installed_after_the_closing_waits(story):
    story.open()
    story.tell("2025-01-10", "account.closed")
    story.tell("2025-01-17", "service.installed", service="c1", **DS1)
    assert story.amounts("2025-02-01") == {}
    assert "after the account's closing" in story.suspense()[0]


def test_ageing_counts_days_past_each_due_date(story):
    story.open()
    story.tell("2024-06-01", "service.installed", service="c1", **DS1)
    pay(story, "2025-05-02", "63.28")
    story.bill("2025-05-01")
    found = aged(story, "2025-05-02")  # 63, 31 and 1 days past due, and one bill not yet due
    assert [str(amount) for amount in found.buckets.values()] == ["531.64", "531.64", "531.64", "1000.00", "0.00"]
    assert found.balance == Decimal("2594.92")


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
