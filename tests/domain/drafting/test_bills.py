"""A bill's date and due date (III.D.1), what it takes in, and that it is issued once."""

from datetime import date

import pytest

from tests.support.product_stories import in_service
from tests.support.story import DS1, by_kind
from tollbook import TollbookError


@pytest.mark.every_store
@pytest.mark.parametrize(
    ("bill_day", "opened", "dates"),
    [
        (29, "2024-01-01", ["2024-01-29", "2024-02-29", "2024-03-29"]),
        (29, "2025-01-01", ["2025-01-29", "2025-02-28", "2025-03-29"]),
        (30, "2024-01-01", ["2024-01-30", "2024-02-29", "2024-03-30"]),
        (31, "2025-01-31", ["2025-02-28", "2025-03-31", "2025-04-30", "2025-05-31"]),
    ],
)
def test_bill_dates_fall_on_a_short_months_last_day_without_drifting(story, bill_day, opened, dates):
    in_service(story, time=opened, bill_day=bill_day)
    story.bill(dates[-1])
    bills = story.book.bills()
    assert [str(bill.date) for bill in bills] == dates
    assert [str(bill.total) for bill in bills[1:]] == ["531.64"] * (len(dates) - 1)


@pytest.mark.parametrize(
    ("bill_day", "billed", "due"),
    [
        (1, "2025-02-01", "2025-02-28"),  # a Saturday: the day before
        (1, "2025-05-01", "2025-06-02"),  # a Sunday: the day after
        (1, "2025-08-01", "2025-09-02"),  # Labor Day, a Monday: the day after
        (11, "2025-10-11", "2025-11-10"),  # the second Tuesday in November: the day before
        (20, "2025-01-20", "2025-02-20"),
        (19, "2025-05-19", "2025-06-19"),  # June 19 is no holiday of this tariff
        (4, "2026-06-04", "2026-07-02"),  # July 4 is a Saturday, observed on the Friday
        (31, "2021-11-30", "2021-12-30"),  # New Year's Day of 2022 is observed on December 31
    ],
)
def test_the_due_date_moves_off_weekends_and_the_tariffs_holidays(story, bill_day, billed, due):
    story.open(f"{billed[:4]}-01-01", bill_day=bill_day)
    assert str(story.bill(billed).due_date) == due


@pytest.mark.every_store
def test_an_event_on_the_bill_date_waits_for_the_next_bill(story):
    story.open()
    story.tell("2025-02-01T00:00", "service.installed", service="c1", **DS1)
    assert story.amounts("2025-02-01") == {}
    assert story.amounts("2025-03-01") == {"recurring": "1063.28", "nonrecurring": "900.00"}


def test_a_bill_is_issued_once_and_a_dry_run_stores_nothing(stored_story):
    in_service(stored_story)
    (ahead,) = stored_story.book.bill(date(2025, 2, 1), dry_run=True)
    assert stored_story.book.bills() == []
    assert stored_story.book.bill(date(2025, 2, 1)) == stored_story.book.bills() == [ahead]
    assert stored_story.book.bill(date(2025, 2, 1)) == []


def test_only_a_dry_run_may_look_past_today(stored_story):
    in_service(stored_story, time="2098-01-01")
    assert by_kind(*stored_story.book.bill(date(2098, 2, 1), dry_run=True)) == {"recurring": "1063.28"}
    with pytest.raises(TollbookError, match="dry run"):
        stored_story.book.bill(date(2098, 2, 1))


@pytest.mark.every_store
def test_a_late_run_gives_a_closed_account_the_bills_that_prompt_runs_would(ds1):
    ds1.tell("2025-01-20", "account.closed")
    ds1.tell("2025-06-10", "payment.received", payment="p1", amount="100.00")
    ds1.tell("2025-11-01", "payment.received", payment="p2", amount="100.00")
    assert [str(bill.date) for bill in ds1.book.bill(date(2026, 6, 1))] == ["2025-02-01", "2025-07-01", "2025-12-01"]
