"""A new bill day, and a postal address. The circuit costs 531.64 a month (VI.G.7.a)."""

from datetime import date

import msgspec
import pytest

from tests.support.call_stories import DIRECT, ORIGINATING, call, install
from tests.support.story import DS1


def totals_by_date(story, through):
    story.book.bill(date.fromisoformat(through))
    return {f"{bill.date:%m-%d}": str(bill.total) for bill in story.book.bills()}


@pytest.fixture
def billed_on_the_first(sqlite_story):
    sqlite_story.open()
    sqlite_story.tell("2024-06-01", "service.installed", service="c1", **DS1)
    return sqlite_story


def test_the_short_period_costs_its_days_over_thirty(ds1):
    ds1.tell("2025-02-20", "account.changed", bill_day=10)
    assert totals_by_date(ds1, "2025-04-10") == {
        "02-01": "1063.28",
        "03-01": "159.49",  # 9/30
        "03-10": "531.64",
        "04-10": "531.64",
    }


def test_a_price_change_in_the_short_period_does_not_fill_it_up_to_a_month(ds1):
    ds1.tell("2025-02-20", "account.changed", bill_day=10)
    ds1.tell("2025-03-04", "rates.agreed", rates={"access-line": "150.00"})
    # 3/30 of 531.64 and 6/30 of 300.00, less the 159.49 billed, and a month of 300.00.
    assert totals_by_date(ds1, "2025-03-10")["03-10"] == "253.67"


def test_the_short_period_leaves_a_month_to_pay(ds1):
    ds1.tell("2025-03-20", "account.changed", bill_day=2)
    assert [str(ds1.bill(day).due_date) for day in ("2025-04-01", "2025-04-02")] == ["2025-05-01", "2025-05-02"]


def test_a_minimum_period_across_the_short_period_comes_to_one_month(story):
    story.open()
    story.tell("2025-02-05", "account.changed", bill_day=10)
    story.tell("2025-02-23", "service.installed", service="c1", **DS1)
    story.tell("2025-03-13", "service.discontinued", service="c1")
    # 6, 9 and 3 days are 106.33, 159.49 and 53.16.
    assert story.totals("2025-04-10") == {"nonrecurring": "900.00", "recurring": "318.98", "minimum_period": "212.66"}


def test_calls_are_billed_at_the_end_of_their_own_period(story):
    story.open()
    install(story, "fgd", **DIRECT)
    story.tell("2025-02-05", "account.changed", bill_day=10)
    call(story, 60_000, "2025-03-09T23:59", **ORIGINATING)
    call(story, 6_000, "2025-03-10T00:00", **ORIGINATING)
    for day, minutes in [("2025-03-10", "1000 min"), ("2025-04-10", "100 min")]:
        assert {line.quantity for line in story.bill(day).lines if line.kind == "usage"} == {minutes}


def test_a_bill_run_finds_the_bill_that_ends_the_short_period(billed_on_the_first):
    story = billed_on_the_first
    story.tell("2025-02-20", "account.changed", bill_day=2)
    story.bill("2025-03-01")
    assert [str(bill.date) for bill in story.book.bill(date(2025, 3, 2))] == ["2025-03-02"]


def test_a_change_that_is_learned_late_comes_to_the_same_total(billed_on_the_first):
    story = billed_on_the_first
    story.bill("2025-04-01")
    story.tell("2025-02-20", "account.changed", bill_day=10)
    # Billed up to May 1, and owed up to May 10.
    assert story.amounts("2025-04-10") == {"recurring": "159.49"}
    assert story.amounts("2025-05-10") == {"recurring": "531.64"}
    assert story.book.verify().ok


@pytest.mark.parametrize("voided_on", ["2025-03-20", "2025-04-20", "2025-06-20"])
def test_a_change_that_is_voided_late_costs_nothing(billed_on_the_first, voided_on):
    story = billed_on_the_first
    change = story.tell("2025-02-20", "account.changed", bill_day=10)
    story.bill("2025-04-10")
    story.void(voided_on, change)
    assert story.totals("2025-05-01") == {"recurring": "2658.20"}  # January to May
    assert story.book.verify().ok


def test_a_bill_has_the_address_of_its_date(story):
    story.open(address=["1 Pine St", "Everett, WA 98201"])
    story.tell("2025-02-01", "account.changed", address=["PO Box 9"])
    story.tell("2025-03-05", "account.changed", name="Renamed")
    story.tell("2025-04-05", "account.changed", address=[])
    story.bill("2025-05-01")
    bills = [msgspec.to_builtins(bill) for bill in story.book.bills()]
    addresses = [bill.get("address") for bill in bills]
    assert addresses == [["1 Pine St", "Everett, WA 98201"], ["PO Box 9"], ["PO Box 9"], None]


def test_bills_that_are_paid_when_due_bear_no_fee_around_the_short_period(owing):
    owing.tell("2025-02-20", "account.changed", bill_day=10)
    owing.tell("2025-02-28", "payment.received", payment="p1", amount="1063.28")
    for day in ("2025-03-01", "2025-03-10"):
        bill = owing.bill(day)
        owing.tell(str(bill.due_date), "payment.received", payment=day, amount=str(bill.total))
    assert "late_fee" not in owing.totals("2025-04-10")
