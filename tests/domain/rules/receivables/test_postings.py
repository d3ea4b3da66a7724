"""What goes on the bill as it was given: payments, refunds, write-offs, manual charges and the opening balance."""

from decimal import Decimal

import pytest

from tests.support.payment_stories import aged, pay


@pytest.mark.every_store
def test_an_overpayment_waits_for_later_bills_and_can_be_refunded(owing):
    pay(owing, "2025-02-10", "3000.00")
    owing.tell("2025-03-10", "refund.issued", refund="r1", amount="1405.08")
    march, april = owing.bill("2025-03-01"), owing.bill("2025-04-01")
    assert (march.previous_balance, march.payments, march.amount_due) == (Decimal("1063.28"), 3000, Decimal("-1405.08"))
    assert (april.payments, april.amount_due) == (Decimal("-1405.08"), Decimal("531.64"))


@pytest.mark.every_store
def test_a_reversed_payment_counts_as_never_made(owing):
    pay(owing, "2025-02-20", "1063.28", "p1")
    owing.bill("2025-04-01")
    owing.tell("2025-04-10", "payment.reversed", payment="p1")
    may = owing.bill("2025-05-01")
    assert may.payments == Decimal("-1063.28")
    assert may.receipts[0].adjusts == "BAN-1-0002.2"
    assert [str(line.amount) for line in may.lines if line.kind == "late_fee"] == ["10.84", "15.56"]


@pytest.mark.every_store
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
