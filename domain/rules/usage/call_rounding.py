"""Rounding one call up to its billed length, and dividing that among rate periods such as peak and off-peak."""

from datetime import datetime, tzinfo
from functools import lru_cache
from typing import get_args

from tollbook.domain.calendar import Weekday
from tollbook.domain.tariff.usage import PerCall, RatePeriod

_MINUTES_AN_HOUR = 60
_MINUTES_A_DAY = 24 * _MINUTES_AN_HOUR
_MINUTES_A_WEEK = 7 * _MINUTES_A_DAY


class CallRounder:
    """Rounds calls one by one under a product's terms, with rate periods in the account's zone."""

    def __init__(self, terms: PerCall, zone: tzinfo) -> None:
        self._initial = terms.initial_seconds
        self._increment = terms.increment_seconds
        self._zone = zone
        self._timetable = _weekly_timetable(terms.rate_periods) if terms.rate_periods else None

    def billed_seconds(self, start: datetime, seconds: int) -> dict[str, int]:
        """A call's billed seconds by rate period, beginning with the one in which it started.

        Where the product has no rate periods, they are all under the name "". This runs for every call.
        """
        beyond_initial = max(seconds - self._initial, 0)
        increments_begun = (beyond_initial + self._increment - 1) // self._increment
        remaining = self._initial + increments_begun * self._increment
        if self._timetable is None:
            return {"": remaining}

        by_rate_period: dict[str, int] = {}
        local = start.astimezone(self._zone)
        elapsed = 0
        while True:
            minute_of_week = local.weekday() * _MINUTES_A_DAY + local.hour * _MINUTES_AN_HOUR + local.minute
            rate_period, minutes_it_lasts = self._timetable[minute_of_week]
            stretch = min(remaining, 60 * minutes_it_lasts)
            by_rate_period[rate_period] = by_rate_period.get(rate_period, 0) + stretch
            remaining -= stretch
            if not remaining:
                return by_rate_period
            elapsed += stretch
            local = datetime.fromtimestamp(int(start.timestamp()) + elapsed, self._zone)


@lru_cache
def _weekly_timetable(rate_periods: tuple[RatePeriod, ...]) -> list[tuple[str, int]]:
    """For each minute of the week: its rate period, and for how many minutes that is sure to last.

    No run passes the hour, when clocks may change.
    """
    names = _rate_period_by_minute(rate_periods)
    run_lengths = [1] * _MINUTES_A_WEEK
    for minute in reversed(range(_MINUTES_A_WEEK)):
        ends_the_hour = (minute + 1) % _MINUTES_AN_HOUR == 0
        if not ends_the_hour and names[minute + 1] == names[minute]:
            run_lengths[minute] = run_lengths[minute + 1] + 1
    return list(zip(names, run_lengths, strict=True))


def _rate_period_by_minute(rate_periods: tuple[RatePeriod, ...]) -> list[str]:
    """The name of the first rate period that holds each minute of the week, from Monday's midnight."""
    names = [""] * _MINUTES_A_WEEK
    for rate_period in reversed(rate_periods):
        start = _minute_of_day(rate_period.start)
        end = _minute_of_day(rate_period.end)
        if end <= start:
            end += _MINUTES_A_DAY
        for day_number, weekday in enumerate(get_args(Weekday)):
            if weekday in rate_period.days or not rate_period.days:
                midnight = day_number * _MINUTES_A_DAY
                for minute in range(midnight + start, midnight + end):
                    names[minute % _MINUTES_A_WEEK] = rate_period.name
    return names


def _minute_of_day(time: str) -> int:
    hours, minutes = time.split(":")
    return int(hours) * _MINUTES_AN_HOUR + int(minutes)
