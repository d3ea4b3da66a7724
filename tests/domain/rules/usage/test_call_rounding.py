"""Splitting a call into billed seconds by rate period."""

from datetime import datetime
from zoneinfo import ZoneInfo

from tollbook.domain.rules.usage.call_rounding import CallRounder
from tollbook.domain.tariff.usage import PerCall, RatePeriod


def test_other_increments_and_weekday_periods_are_data():
    periods = (RatePeriod("night", "22:00", "06:00", ("friday",)), RatePeriod("day"))
    rounder = CallRounder(PerCall(18, 6, periods), ZoneInfo("UTC"))
    saturday = datetime(2025, 1, 18, 5, 59, tzinfo=ZoneInfo("UTC"))
    assert rounder.billed_seconds(saturday, 1) == {"night": 18}
    assert rounder.billed_seconds(saturday, 61) == {"night": 60, "day": 6}
    assert rounder.billed_seconds(saturday.replace(day=19), 19) == {"day": 24}
