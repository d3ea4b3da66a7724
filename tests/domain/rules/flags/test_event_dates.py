"""Events dated too far from their arrival. They arrive today, in a real ledger."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest

from tests.support.story import DS1
from tollbook.domain.calendar import DAY, add_months
from tollbook.domain.events.likely_causes import likely_cause

TODAY = datetime.now(ZoneInfo("America/Los_Angeles")).date()
PAYMENT = {"payment": "p1", "amount": "10.00"}


def in_days(days):
    return str(TODAY + days * DAY)


@pytest.fixture
def live(sqlite_story):
    sqlite_story.open(in_days(-70))
    sqlite_story.tell("1994-06-01", "service.installed", service="c1", **DS1)
    return sqlite_story


@pytest.mark.parametrize(
    ("time", "type", "data", "reason"),
    [
        (in_days(60), "payment.received", PAYMENT, f"is dated {in_days(60)}, yet it arrived on"),
        (in_days(360), "service.installed", {"service": "c2", **DS1}, "probably a wrong year"),
        (in_days(9000), "service.discontinued", {"service": "c1"}, "No bill takes it in before that date"),
        (in_days(400), "event.voided", {"source": "/test", "id": "BAN-1-00002", "reason": "x"}, "yet it arrived"),
        ("1970-01-01T00:00Z", "service.installed", {"service": "c2", **DS1}, "a clock that was never set"),
        (in_days(0), "order.placed", {"order": "o", "service": "c2", "due_date": in_days(9000), **DS1}, "due on"),
    ],
)
def test_a_wrong_date_is_flagged_until_it_is_voided(live, time, type, data, reason):
    wrong = live.tell(time, type, **data)
    (item,) = live.book.suspense()
    assert (item.status, item.events) == ("warning", [("/test", wrong)])
    assert reason in item.reason
    assert live.book.verify().problems == []
    live.void(in_days(0), wrong)
    assert live.suspense() == []


def test_a_void_may_have_the_date_of_its_mistake(live):
    live.void(in_days(9000), live.tell(in_days(9000), "payment.received", **PAYMENT))
    assert live.suspense() == []


def test_what_is_planned_ahead_raises_no_flag(live):
    live.tell(in_days(0), "order.placed", order="o1", service="c2", due_date=in_days(500), **DS1)
    live.tell(in_days(14), "payment.received", **PAYMENT)
    live.tell(in_days(90), "service.installed", service="c3", **DS1)
    live.tell(in_days(400), "service.discontinued", service="c1", requested_on=in_days(0))
    live.tell(in_days(1800), "rates.agreed", rates={"access-line": "tariff"})
    assert live.suspense() == []


def test_years_of_bills_are_flagged_before_the_run(sqlite_story):
    wrong = sqlite_story.open(str(add_months(TODAY, -120, on_day=15)), bill_day=15)
    (item,) = sqlite_story.suspense()
    assert any(f"issues {count} bills at once" in item for count in (119, 120))
    assert sqlite_story.book.verify().problems == []
    sqlite_story.void(in_days(0), wrong)
    sqlite_story.open(in_days(-70))
    assert sqlite_story.suspense() == []


def test_an_account_that_is_being_billed_is_not_flagged_for_its_age(sqlite_story):
    sqlite_story.open("2015-01-01")
    assert len(sqlite_story.suspense()) == 1
    sqlite_story.bill("2015-02-01")
    assert sqlite_story.suspense() == []


@pytest.mark.parametrize(
    ("suspect", "cause"),
    [
        ("2052-02-20", "2025 with two digits transposed"),
        ("2025-12-03", "2025-03-12 with its day and month swapped"),
        ("2026-03-14", "a wrong year"),
        ("1970-01-01", "a date that was never set"),
        ("2025-05-20", "a mistyped date"),
    ],
)
def test_the_likely_cause_of_a_wrong_date(suspect, cause):
    assert likely_cause(date.fromisoformat(suspect), date(2025, 3, 14)) == f"probably {cause}"
