"""Rounding one call, and dividing its minutes among the times of day."""

from datetime import datetime, tzinfo
from functools import lru_cache
from typing import get_args

from tollbook.domain.calendar import Weekday
from tollbook.domain.tariff.usage import PerCall, RatePeriod

HOUR, DAY_MINUTES = 60, 24 * 60
#: A longer record is a fault of the switch, or a summary.
LONGEST_CALL_SECONDS = 31 * 24 * 3600


class Clock:
    def __init__(self, terms: PerCall, zone: tzinfo) -> None:
        self._initial, self._step, self._zone = terms.initial_seconds, terms.increment_seconds, zone
        self._week = _week(terms.rate_periods) if terms.rate_periods else None

    def billed(self, start: datetime, seconds: int) -> dict[str, int]:
        """A call's billed seconds by rate period, beginning with the one in which it started."""
        left = self._initial - (-max(seconds - self._initial, 0) // self._step) * self._step
        if self._week is None:
            return {"": left}
        found: dict[str, int] = {}
        local, elapsed = start.astimezone(self._zone), 0
        while True:
            name, minutes = self._week[local.weekday() * DAY_MINUTES + local.hour * HOUR + local.minute]
            taken = min(left, 60 * minutes)
            found[name] = found.get(name, 0) + taken
            left, elapsed = left - taken, elapsed + taken
            if not left:
                return found
            local = datetime.fromtimestamp(int(start.timestamp()) + elapsed, self._zone)


@lru_cache
def _week(periods: tuple[RatePeriod, ...]) -> list[tuple[str, int]]:
    """For each minute of the week: its rate period, and for how many minutes that is sure to last.

    No run passes the hour, when clocks may change.
    """
    names = [""] * (7 * DAY_MINUTES)
    for period in reversed(periods):
        start, end = (int(time[:2]) * HOUR + int(time[3:]) for time in (period.start, period.end))
        for number, day in enumerate(get_args(Weekday)):
            if day in period.days or not period.days:
                for minute in range(start, end if end > start else end + DAY_MINUTES):
                    names[(number * DAY_MINUTES + minute) % len(names)] = period.name
    week = [(name, 1) for name in names]
    for minute in reversed(range(len(names))):
        if (minute + 1) % HOUR and names[minute + 1] == names[minute]:
            week[minute] = names[minute], week[minute + 1][1] + 1
    return week
