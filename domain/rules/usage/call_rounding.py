"""Rounding one call: its length, which is divided among rate periods such as peak and off-peak, and its cost."""

from datetime import datetime, tzinfo
from decimal import Decimal
from functools import lru_cache

from tollbook.domain.tariff.decks import CostRounding, DeckRate
from tollbook.domain.tariff.rate_periods import (
    MINUTES_A_DAY,
    MINUTES_A_WEEK,
    MINUTES_AN_HOUR,
    RatePeriod,
    rate_period_by_minute,
)
from tollbook.domain.tariff.usage import PerCall


class CallRounder:
    """Rounds calls one by one under a product's terms or a deck's row, with rate periods in the account's zone."""

    def __init__(self, terms: PerCall, zone: tzinfo, row: DeckRate | None = None) -> None:
        increments = row if row and row.increment_seconds else terms
        self._initial = increments.initial_seconds
        self._increment = increments.increment_seconds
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
            minute_of_week = local.weekday() * MINUTES_A_DAY + local.hour * MINUTES_AN_HOUR + local.minute
            rate_period, minutes_it_lasts = self._timetable[minute_of_week]
            stretch = min(remaining, 60 * minutes_it_lasts)
            by_rate_period[rate_period] = by_rate_period.get(rate_period, 0) + stretch
            remaining -= stretch
            if not remaining:
                return by_rate_period
            elapsed += stretch
            local = datetime.fromtimestamp(int(start.timestamp()) + elapsed, self._zone)


class CostRounder:
    """Rounds the cost of calls at one price a minute, exactly and in integers."""

    def __init__(self, rounding: CostRounding, price: Decimal) -> None:
        numerator, denominator = price.as_integer_ratio()
        self._multiplier: int = numerator * 10**rounding.places
        self._divisor = 60 * denominator
        self._offset = {"up": self._divisor - 1, "nearest": self._divisor // 2, "down": 0}[rounding.direction]

    def cost(self, billed_seconds: int) -> int:
        """A call's cost, in units of the last decimal place that is kept. This runs for every call."""
        return (billed_seconds * self._multiplier + self._offset) // self._divisor


@lru_cache
def _weekly_timetable(rate_periods: tuple[RatePeriod, ...]) -> list[tuple[str, int]]:
    """For each minute of the week: its rate period, and for how many minutes that is sure to last.

    No run passes the hour, when clocks may change.
    """
    names = rate_period_by_minute(rate_periods)
    run_lengths = [1] * MINUTES_A_WEEK
    for minute in reversed(range(MINUTES_A_WEEK)):
        ends_the_hour = (minute + 1) % MINUTES_AN_HOUR == 0
        if not ends_the_hour and names[minute + 1] == names[minute]:
            run_lengths[minute] = run_lengths[minute + 1] + 1
    return list(zip(names, run_lengths, strict=True))
