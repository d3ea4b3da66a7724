"""Monthly and installation charges, proration, notice and the minimum period (III.D.1.c, IV.B.2.c, IV.B.4, VI.G.7)."""

from datetime import date
from decimal import Decimal

import pytest

from tests.support.story import DS1, by_kind
from tollbook import TollbookError


def in_service(story, **account):
    story.open(**account)
    story.tell("2019-06-01", "service.installed", service="c1", **DS1)


def test_the_first_bill_has_the_part_month_the_month_ahead_and_the_installation(story):
    story.open()
    story.tell("2025-01-17T15:00", "service.installed", service="c1", **DS1)
    bill = story.bill("2025-02-01")
    assert [(line.kind, str(line.amount), line.period_start, line.period_end) for line in bill.lines] == [
        ("recurring", "265.82", date(2025, 1, 17), date(2025, 2, 1)),  # 15/30
        ("recurring", "531.64", date(2025, 2, 1), date(2025, 3, 1)),
        ("nonrecurring", "900.00", None, None),
    ]
    assert story.bill("2025-03-01").amount_due == Decimal("2229.10")


@pytest.mark.parametrize(("state", "monthly"), [("ID", "574.04"), ("OR", "531.64"), ("WA", "531.64")])
def test_a_service_may_name_its_own_state(quick, state, monthly):
    quick.open(state=None)
    attributes = DS1["attributes"] | {"state": state}
    quick.tell("2024-06-01", "service.installed", service="c1", product="ds1", attributes=attributes)
    assert quick.amounts("2025-03-01") == {"recurring": monthly}


def test_the_surcharge_stops_on_the_day_that_a_certificate_is_received(story):
    story.open()
    story.tell("2024-06-01", "service.installed", service="c1", product="ds1", attributes={"access_lines": 2})
    assert story.amounts("2025-03-01")["surcharge"] == "600.00"  # 24 x 25.00
    story.tell("2025-03-11", "service.changed", service="c1", attributes={"exempt_channels": 20})
    assert story.amounts("2025-04-01")["surcharge"] == "-233.33"  # 600 x 10/30 + 100 x 20/30 - 600, and April's 100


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


@pytest.mark.parametrize(("year", "part"), [(2024, "265.82"), (2025, "248.10")])  # 15/30 and 14/30
def test_a_leap_day_is_a_day_in_service(story, year, part):
    story.open(f"{year}-02-01")
    story.tell(f"{year}-02-15", "service.installed", service="c1", **DS1)
    assert str(story.bill(f"{year}-03-01").lines[0].amount) == part


@pytest.mark.parametrize(
    ("time", "days"),
    [
        ("2025-03-09T07:59:00Z", 24),
        ("2025-03-09T08:00:00Z", 23),
        ("2025-03-10T06:59:00Z", 23),
        ("2025-03-10T07:00:00Z", 22),
    ],
)
def test_dates_are_local_across_a_clock_change(story, time, days):
    story.open()
    story.tell(time, "service.installed", service="c1", **DS1)
    line = story.bill("2025-04-01").lines[0]
    assert (line.period_end - line.period_start).days == days


def test_an_event_on_the_bill_date_waits_for_the_next_bill(story):
    story.open()
    story.tell("2025-02-01T00:00", "service.installed", service="c1", **DS1)
    assert story.amounts("2025-02-01") == {}
    assert story.amounts("2025-03-01") == {"recurring": "1063.28", "nonrecurring": "900.00"}


def test_billing_starts_at_the_cut_over(story):
    in_service(story, time="2025-01-20")
    assert story.amounts("2025-02-01") == {"recurring": "744.30"}  # 12/30 (212.66) and February; no installation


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
def test_the_due_date_moves_off_weekends_and_the_tariffs_holidays(quick, bill_day, billed, due):
    quick.open(f"{billed[:4]}-01-01", bill_day=bill_day)
    assert str(quick.bill(billed).due_date) == due


@pytest.mark.parametrize(
    ("requested", "credit"),
    [(None, "-301.26"), ("2025-03-12", "-301.26"), ("2025-03-13", "-248.10"), ("2025-03-14", "-230.38")],
)
def test_the_final_bill_credits_what_notice_leaves_unused(story, requested, credit):
    in_service(story)  # Billing ends on Friday the 14th (13/30), Monday (16/30) or Tuesday (17/30).
    story.tell("2025-03-14T16:00", "service.discontinued", service="c1", requested_on=requested)
    assert story.amounts("2025-04-01") == {"recurring": credit}


@pytest.mark.parametrize(
    ("installed", "ended", "recurring", "minimum"),
    [
        ("2025-01-10", "2025-01-10", None, "531.64"),
        ("2025-01-10", "2025-01-20", "177.21", "354.43"),
        ("2025-02-10", "2025-03-09", "478.48", "53.16"),  # 19/30 + 8/30
        ("2025-02-10", "2025-03-10", "496.20", None),  # a month is reached, though of 28 days
        ("2025-01-31", "2025-02-28", "496.20", None),  # 1/30 + 27/30
    ],
)
def test_a_short_service_is_topped_up_to_one_month(story, installed, ended, recurring, minimum):
    story.open()
    story.tell(f"{installed}T09:00", "service.installed", service="c1", **DS1)
    story.tell(f"{ended}T17:00", "service.discontinued", service="c1")
    totals = story.totals("2025-04-01")
    assert (totals.get("recurring"), totals.get("minimum_period")) == (recurring, minimum)


def test_when_a_price_changes_the_last_part_takes_what_is_left_of_the_month(story):
    in_service(story)
    story.tell("2025-01-11", "rates.agreed", rates={"access-line": "150.00"})
    amounts = [str(line.amount) for line in story.bill("2025-02-01").lines]
    assert amounts == ["177.21", "200.00", "300.00"]  # 531.64 x 10/30; 300 x 20/30, though of 21 days; February


def test_a_services_contract_price_beats_the_accounts(story):
    story.open(rates={"access-line": "200.00", "access-line-installation": 0})
    story.tell("2025-01-01", "service.installed", service="c1", rates={"access-line": 100.10}, **DS1)
    story.tell("2025-01-01", "service.installed", service="c2", **DS1)
    assert story.amounts("2025-02-01") == {"recurring": "1200.40"}  # two months of 200.20 and 400.00


def test_a_missing_rate_waits_while_the_rest_is_billed(story):
    story.open(state="MT")
    story.tell("2024-06-01", "service.installed", service="c1", product="ds1", attributes={"access_lines": 2})
    assert story.amounts("2025-02-01") == {"surcharge": "1200.00"}
    (item,) = story.suspense()
    assert item.startswith("unpriced service c1")
    assert "state MT" in item
    story.tell("2025-01-01", "rates.agreed", rates={"access-line": "100.00"})
    assert story.amounts("2025-03-01") == {"recurring": "600.00", "surcharge": "600.00"}
    assert story.suspense() == []


def test_a_bill_is_issued_once_and_a_dry_run_stores_nothing(story):
    in_service(story)
    (ahead,) = story.book.bill(date(2025, 2, 1), dry_run=True)
    assert story.book.bills() == []
    assert story.book.bill(date(2025, 2, 1)) == story.book.bills() == [ahead]
    assert story.book.bill(date(2025, 2, 1)) == []


def test_only_a_dry_run_may_look_past_today(story):
    in_service(story, time="2098-01-01")
    assert by_kind(*story.book.bill(date(2098, 2, 1), dry_run=True)) == {"recurring": "1063.28"}
    with pytest.raises(TollbookError, match="dry run"):
        story.book.bill(date(2098, 2, 1))


def test_explain_owns_up_to_a_doubtful_row_that_chose_the_rate(quick):
    quick.open()
    attributes = {"wire_center": "GRFLWAXX", "piu": 100}
    quick.tell("2024-06-01", "service.installed", service="e1", product="ds1-entrance-facility", attributes=attributes)
    (doubt,) = quick.book.explain(quick.bill("2025-02-01").lines[0].id).doubts
    assert doubt.startswith("wire-centers.csv")
