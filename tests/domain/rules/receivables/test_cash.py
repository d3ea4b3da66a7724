"""Write-offs and refunds, held against the balance. The circuit is 531.64 a month, and there is no interest."""

from datetime import date
from decimal import Decimal

import pytest

from tests.support.payment_stories import aged, pay
from tests.support.story import DS1


def write_off(story, day, amount):
    story.tell(day, "balance.written_off", amount=amount, reason="uncollectable", author="collections")


@pytest.fixture
def written_off(ds1):
    """A closed account whose two months, 1,063.28, were never paid and are written off."""
    ds1.tell("2025-03-01", "account.closed")
    write_off(ds1, "2025-04-10", "1063.28")
    assert ds1.bill("2025-05-01").amount_due == 0
    return ds1


def test_a_write_off_beyond_the_debt_is_flagged_and_spares_no_later_bill(ds1):
    write_off(ds1, "2025-02-10", "5000.00")
    assert ds1.totals("2025-04-01")["write_off"] == "-1063.28"
    [warning] = ds1.suspense()
    assert "it gives up 5000.00, but the balance on 2025-02-10 was 1063.28" in warning


def test_a_write_off_that_is_sent_twice_counts_once(written_off):
    write_off(written_off, "2025-04-11", "1063.28")
    assert written_off.book.bill(date(2025, 7, 1)) == []
    assert "may have been sent twice" in written_off.suspense()[0]


@pytest.mark.every_store
def test_a_write_off_shrinks_with_a_correction_and_grows_back_when_that_is_voided(written_off):
    wrong = written_off.tell("2025-02-01", "service.discontinued", service="c1")
    assert written_off.amounts("2025-06-01") == {"recurring": "-531.64", "write_off": "531.64"}
    assert written_off.suspense() == []
    written_off.void("2025-06-10", wrong)
    assert written_off.amounts("2025-07-01") == {"recurring": "531.64", "write_off": "-531.64"}


def test_a_later_credit_goes_against_the_write_off_and_not_to_the_customer(written_off):
    written_off.tell("2025-05-10", "charge.posted", amount="-100.00", reason="goodwill", author="billing")
    assert written_off.amounts("2025-06-01") == {"adjustment": "-100.00", "write_off": "100.00"}


@pytest.mark.parametrize(("paid", "recovered", "due"), [("300.00", "300.00", "0"), ("1100.00", "1063.28", "-36.72")])
def test_a_payment_on_a_closed_account_recovers_the_write_off(written_off, paid, recovered, due):
    pay(written_off, "2025-05-10", paid)
    assert aged(written_off, "2025-05-10").balance == Decimal(due)
    assert written_off.amounts("2025-06-01") == {"write_off": recovered}


def test_a_payment_on_an_open_account_goes_to_its_later_bills(ds1):
    write_off(ds1, "2025-02-10", "1063.28")
    pay(ds1, "2025-02-20", "2000.00")
    assert ds1.totals("2025-04-01")["write_off"] == "-1063.28"


def test_a_refund_with_no_credit_is_flagged_and_falls_due_with_the_next_bill(owing):
    pay(owing, "2025-02-10", "1100.00")
    owing.tell("2025-02-12", "refund.issued", refund="r1", amount="500.00")
    assert owing.bill("2025-03-01").amount_due == Decimal("994.92")
    assert "late_fee" not in owing.totals("2025-04-01")
    [warning] = owing.suspense()
    assert warning.startswith("warning refund r1: it pays back 500.00, but the credit on 2025-02-12 was 36.72")


def test_a_deposit_may_be_refunded_ahead_of_the_final_bill(ds1):
    ds1.tell("2025-01-10", "deposit.received", deposit="k1", amount="1000.00")
    pay(ds1, "2025-02-10", "1063.28")
    ds1.tell("2025-02-16", "account.closed")
    ds1.tell("2025-02-20", "refund.issued", refund="r1", amount="1265.82")
    assert ds1.bill("2025-03-01").amount_due == 0
    assert ds1.suspense() == []


@pytest.mark.every_store
def test_an_opening_balance_may_be_written_off_before_the_first_bill(story):
    story.open(opening_balance="700.00", interest_percent="12")
    write_off(story, "2025-01-10", "700.00")
    assert story.amounts("2025-02-01") == {"write_off": "-700.00"}
    assert story.totals("2025-05-01") == {"write_off": "-700.00"}
    assert story.suspense() == []


@pytest.mark.every_store
def test_an_opening_credit_may_be_refunded_before_the_first_bill(story):
    story.open(opening_balance="-700.00", interest_percent="12")
    story.tell("2025-01-10", "refund.issued", refund="r1", amount="700.00")
    for day in ("2025-02-01", "2025-03-01"):
        bill = story.bill(day)
        assert (bill.lines, bill.amount_due) == ([], 0)
    assert story.suspense() == []


def test_a_write_off_does_not_cover_what_was_billed_too_soon(story):
    story.open()
    wrong = story.tell("2025-02-13", "service.installed", service="c1", **DS1)
    write_off(story, "2025-04-07", "2246.82")
    assert story.totals("2025-05-01")["write_off"] == "-2246.82"  # 900.00 + 531.64 x (16/30 + 2)
    story.void("2025-05-08", wrong)
    story.tell("2025-04-04", "service.installed", service="c1", **DS1)
    # Nothing was rightly billed until May, so the write-off found no debt.
    assert "write_off" not in story.totals("2025-06-01")
    assert aged(story, "2025-06-01").balance == Decimal("2441.76")  # 900.00 + 531.64 x (27/30 + 2)
    assert story.amounts("2025-07-01") == {"recurring": "531.64"}
