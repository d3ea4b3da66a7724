"""Late fees (III.D.1): simple interest on what is overdue. The circuit is 531.64 a month."""

from decimal import Decimal

import pytest

from tests.support.payment_stories import aged, open_owing, pay
from tests.support.story import DS1
from tests.support.tampering import first_release
from tollbook.domain import rules
from tollbook.domain.billing.bill import Basis
from tollbook.domain.drafting import lines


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


def test_corrections_that_do_not_come_to_rest_raise_a_warning(story, monkeypatch):
    open_owing(story).bill("2025-05-01")
    story.tell("2025-01-16", "service.discontinued", service="c1")
    assert story.suspense() == []
    monkeypatch.setattr(rules, "_SPARE_ROUNDS", -3)  # With four bills, that leaves one round.
    (item,) = story.suspense()
    assert item.startswith("warning account BAN-1: its corrections keep changing one another")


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


@pytest.mark.every_store
def test_the_credit_for_unused_days_counts_on_the_bill_that_charged_them(owing):
    owing.bill("2025-02-01")
    owing.tell("2025-02-16", "service.discontinued", service="c1")
    assert owing.amounts("2025-04-01")["late_fee"] == "8.13"  # (531.64 + 265.82) x 12%/365 x 31


@pytest.mark.every_store
def test_fees_on_a_withdrawn_charge_fall_away_on_the_same_bill_with_the_fees_on_them(story):
    story.open(interest_percent="18")
    wrong = story.tell("2025-01-10", "charge.posted", amount="80000.00", reason="construction", author="billing")
    assert "late_fee" in story.totals("2025-09-01")
    story.void("2025-09-10", wrong)
    assert story.bill("2025-10-01").amount_due == 0


@pytest.mark.every_store
def test_an_increase_counts_on_the_bill_that_carries_it(owing):
    pay(owing, "2025-02-20", "1594.92")
    owing.bill("2025-03-01")
    owing.tell("2025-01-01", "service.changed", service="c1", quantity=2)
    assert "late_fee" not in owing.totals("2025-05-01")
    # April's bill: (5 x 531.64 + 900.00 to install the added circuit) x 12%/365 x 30
    assert owing.amounts("2025-06-01")["late_fee"] == "35.09"


def test_a_credit_that_corrects_no_charge_leaves_earlier_fees_alone(owing):
    owing.tell("2025-03-20", "charge.posted", amount="-1063.28", reason="goodwill", author="billing")
    assert owing.amounts("2025-04-01")["late_fee"] == "10.84"


@pytest.mark.every_store
def test_a_payment_that_names_a_later_bill_leaves_the_older_one_to_accrue(owing):
    owing.bill("2025-03-01")
    owing.tell("2025-03-10", "payment.received", payment="p1", amount="600.00", bill="BAN-1-0002")
    assert [(bill.number, str(bill.unpaid)) for bill in aged(owing, "2025-03-10").bills] == [("BAN-1-0001", "994.92")]
    assert owing.amounts("2025-04-01")["late_fee"] == "10.36"  # (1063.28 x 10 + 994.92 x 21) x 12%/365
    assert owing.suspense() == []


def test_a_payment_that_names_an_unknown_bill_settles_the_oldest_with_a_warning(owing):
    owing.tell("2025-02-20", "payment.received", payment="p1", amount="1063.28", bill="BAN-2-0001")
    assert "late_fee" not in owing.totals("2025-04-01")
    [warning] = owing.suspense()
    assert warning.startswith("warning payment p1: the account has no bill 'BAN-2-0001'")


@pytest.mark.every_store
@pytest.mark.parametrize("installed_on", ["2025-03-01T12:00", "2025-03-02"])
def test_a_month_that_was_billed_too_soon_bears_no_fee_even_if_its_amount_stands(story, installed_on):
    story.open(interest_percent="12")
    wrong = story.tell("2025-02-26", "service.installed", service="c1", **DS1)
    # The true first bill is April's: 900.00 to install, the 30 days or more of March, and April.
    pay(story, "2025-04-25", "1963.28")
    assert "late_fee" in story.totals("2025-05-01")
    story.void("2025-05-10", wrong)
    story.tell(installed_on, "service.installed", service="c1", **DS1)
    pay(story, "2025-05-20", "3000.00")

    [march] = [line for line in story.bill("2025-06-01").lines if line.kind == "recurring" and line.amount == 0]
    assert march.description.endswith("corrected to 531.64, with a new due date")
    assert "late_fee" not in story.totals("2025-06-01")
    for day in ("2025-07-01", "2025-08-01"):
        assert [line.amount for line in story.bill(day).lines] == [Decimal("531.64")]
    assert story.book.verify().ok


def test_fees_that_were_stored_as_periodic_are_neither_repeated_nor_dropped(sqlite_story):
    def first_release_basis(name, day, periodic, derivation):
        return Basis(name, day, periodic or name.startswith("late_fee"), derivation)

    story = open_owing(sqlite_story)
    with first_release(), pytest.MonkeyPatch.context() as patch:
        patch.setattr(lines, "Basis", first_release_basis)
        assert story.totals("2025-06-01")["late_fee"] == "48.01"  # 10.84 + 15.56 + 21.61
    pay(story, "2025-06-01", "9000.00")
    assert story.amounts("2025-07-01") == {"recurring": "531.64", "late_fee": "0.70"}  # 2137.40 x 12%/365
    for day in ("2025-08-01", "2025-09-01"):
        assert story.amounts(day) == {"recurring": "531.64"}
