"""Rounding one call: its length, which is divided among rate periods such as peak and off-peak, and its cost."""

from collections.abc import Callable
from datetime import UTC, datetime, timezone, tzinfo
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from tollbook.domain.billing.history import Call
from tollbook.domain.tariff.decks import CostRounding, DeckRate
from tollbook.domain.tariff.rate_periods import (
    MINUTES_A_DAY,
    MINUTES_A_WEEK,
    MINUTES_AN_HOUR,
    RatePeriod,
    rate_period_by_minute,
)
from tollbook.domain.tariff.usage import PerCall

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_HOURS_REMEMBERED = 366 * 24


class CallRounder:
    """Rounds calls one by one under a product's terms or a deck's row, with rate periods in the account's zone."""

    def __init__(self, terms: PerCall, zone: tzinfo, row: DeckRate | None = None) -> None:
        increments = row if row and row.increment_seconds else terms
        self._initial = increments.initial_seconds
        self._increment = increments.increment_seconds
        self._zone = zone
        self._rate_periods = terms.rate_periods
        self._timetable = _weekly_timetable(terms.rate_periods) if terms.rate_periods else None

    def round_up(self, lengths: list[int]) -> list[int]:
        """The billed seconds of calls of these lengths."""
        initial, increment = self._initial, self._increment
        return [seconds + (initial - seconds) % increment if seconds > initial else initial for seconds in lengths]

    def sole_rate_periods(self, calls: list[Call]) -> list[str | None]:
        """The rate period that has all of each call's billed seconds, or None where it may run into another.

        Where the product has no rate periods, the one name "" stands for all of the calls.
        """
        if not self._rate_periods:
            return [""]
        # Times are subtracted three times faster when they share a `tzinfo`, which is right only for a fixed offset.
        offset = calls[0].time.tzinfo
        epoch = _EPOCH.astimezone(offset) if isinstance(offset, timezone) else _EPOCH
        starts = [call.time - epoch for call in calls]
        outlooks = map(_outlook(self._rate_periods, self._zone), [24 * at.days + at.seconds // 3600 for at in starts])
        lengths = self.round_up([call.data.seconds for call in calls])
        return [
            rate_period if start.seconds % 3600 + length <= seconds_it_lasts else None
            for start, length, (rate_period, seconds_it_lasts) in zip(starts, lengths, outlooks, strict=True)
        ]

    def billed_seconds(self, start: datetime, seconds: int) -> dict[str, int]:
        """A call's billed seconds by rate period, beginning with the one in which it started.

        Where the product has no rate periods, they are all under the name "".
        """
        [remaining] = self.round_up([seconds])
        if self._timetable is None:
            return {"": remaining}

        by_rate_period: dict[str, int] = {}
        local = start.astimezone(self._zone)
        elapsed = 0
        while True:
            rate_period, minutes_it_lasts = self._timetable[_minute_of_week(local)]
            stretch = min(remaining, 60 * minutes_it_lasts)
            by_rate_period[rate_period] = by_rate_period.get(rate_period, 0) + stretch
            remaining -= stretch
            if not remaining:
                return by_rate_period
            elapsed += stretch
            local = datetime.fromtimestamp(int(start.timestamp()) + elapsed, self._zone)


class CostRounder:
    """Rounds the cost of calls at one price a minute, exactly and in integers."""

    def __init__(self, rounding: CostRounding, price: Decimal | Fraction) -> None:
        numerator, denominator = price.as_integer_ratio()
        self._multiplier: int = numerator * 10**rounding.places
        self._places = rounding.places
        self._divisor = 60 * denominator
        self._offset = {"up": self._divisor - 1, "nearest": self._divisor // 2, "down": 0}[rounding.direction]

    def total_cost(self, billed_seconds: list[int]) -> int:
        """The sum of some calls' rounded costs, in units of the last decimal place that is kept."""
        multiplier, offset, divisor = self._multiplier, self._offset, self._divisor
        return sum([(seconds * multiplier + offset) // divisor for seconds in billed_seconds])

    def amount_of(self, calls_by_length: dict[int, int]) -> Fraction:
        """The sum of some calls' rounded costs as money, given how many were billed each number of seconds."""
        cost = sum(self.total_cost([seconds]) * calls for seconds, calls in calls_by_length.items())
        return Fraction(cost, 10**self._places)


def _minute_of_week(local: datetime) -> int:
    return local.weekday() * MINUTES_A_DAY + local.hour * MINUTES_AN_HOUR + local.minute


@lru_cache(maxsize=8)
def _outlook(rate_periods: tuple[RatePeriod, ...], zone: tzinfo) -> Callable[[int], tuple[str, int]]:
    """A function from an hour since 1970 to the rate period at its start, and the seconds that is sure to last.

    It looks to the end of the next hour on the zone's clock. All accounts in a zone share what it remembers.
    """
    timetable = _weekly_timetable(rate_periods)

    @lru_cache(maxsize=_HOURS_REMEMBERED)
    def at(hour: int) -> tuple[str, int]:
        start = datetime.fromtimestamp(3600 * hour, zone)
        minute = _minute_of_week(start)
        rate_period, minutes_it_lasts = timetable[minute]
        next_period, further_minutes = timetable[(minute + minutes_it_lasts) % MINUTES_A_WEEK]
        if next_period == rate_period:
            minutes_it_lasts += further_minutes
        end = datetime.fromtimestamp(3600 * hour + 60 * minutes_it_lasts, zone)
        # Nothing is sure where clocks change, or where a zone's minutes are not UTC's, as Liberia's were not in 1970.
        is_steady = start.utcoffset() == end.utcoffset() and not start.second
        return rate_period, 60 * minutes_it_lasts if is_steady else 0

    return at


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
