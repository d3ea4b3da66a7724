"""Bill dates, periods, holidays and business days."""

from calendar import monthrange
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, lru_cache
from typing import Annotated, Literal, NamedTuple, get_args

from msgspec import Meta, Struct

DAY = timedelta(days=1)
Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
#: Where a date goes that is no business day.
Shift = Literal["forward", "back", "forward-from-sunday-or-monday"]
MONDAY, SATURDAY, SUNDAY = 0, 5, 6


@lru_cache(maxsize=65536)
def add_months(day: date, months: int, *, on_day: int | None = None) -> date:
    """The same day (or `on_day`) some months on, or the last day of a shorter month."""
    year, months_into_year = divmod(day.year * 12 + day.month - 1 + months, 12)
    month = months_into_year + 1
    _, last_day = monthrange(year, month)
    return date(year, month, min(on_day or day.day, last_day))


class Period(NamedTuple):
    """The days from `start` up to, and not including, `end`."""

    start: date
    end: date

    @property
    def days(self) -> int:
        return (self.end - self.start).days

    @property
    def is_short(self) -> bool:
        """Whether it ends before the same day of the next month. Only a new bill day makes such a billing period."""
        return self.end < add_months(self.start, 1)

    def holds(self, day: date) -> bool:
        return self.start <= day < self.end

    def overlap(self, start: date, end: date | None) -> "Period | None":
        """The part of the period from `start` up to `end` (None for no end), or None where there is none."""
        part = Period(max(self.start, start), min(self.end, end or self.end))
        return part if part.start < part.end else None


def calendar_month(day: date) -> Period:
    return Period(day.replace(day=1), add_months(day, 1, on_day=1))


@lru_cache(maxsize=65536)
def _month_holding(day: date, bill_day: int) -> Period:
    """The month that holds a day, where months start on `bill_day`, or on the last day of a shorter month."""
    start = add_months(day, 0, on_day=bill_day)
    if start > day:
        start = add_months(day, -1, on_day=bill_day)
    return Period(start, add_months(start, 1, on_day=bill_day))


class NewBillDay(NamedTuple):
    """The day of the month on which the bills after that of `last_old_bill` fall."""

    last_old_bill: date
    bill_day: int


@dataclass(frozen=True)
class Cycle:
    """An account's billing cycle: a bill on `bill_day` of each month, until the first of its `changes`."""

    bill_day: int
    changes: tuple[NewBillDay, ...] = ()

    def moved_to(self, bill_day: int, *, asked_on: date) -> "Cycle":
        """The cycle with a new bill day. The next bill date stays, and one short period follows it.

        A move from the 1st to the 15th on February 10 gives bills on March 1, March 15 and April 15. Moves are made
        in order of date, and of those before one bill date the last counts.
        """
        change = NewBillDay(self.period_of(asked_on).end, bill_day)
        return Cycle(self.bill_day, (*self.changes, change))

    def period_of(self, day: date) -> Period:
        """The billing period that holds a day. It runs from one bill date up to the next."""
        for change in reversed(self.changes):
            if change.last_old_bill <= day:
                month = _month_holding(day, change.bill_day)
                return Period(max(month.start, change.last_old_bill), month.end)
        return _month_holding(day, self.bill_day)

    def periods(self, first: date, last: date) -> Iterator[Period]:
        """The periods that hold any day from `first` through `last`."""
        while first <= last:
            period = self.period_of(first)
            yield period
            first = period.end


CALENDAR_MONTHS = Cycle(bill_day=1)


class Holiday(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A holiday: a fixed `day` of a `month`, its `nth` `weekday` (-1 for the last), or any `dates`.

    `{month: 7, day: 4}` is July 4, and `{month: 5, weekday: monday, nth: -1}` is the last Monday of May.
    `{dates: [2025-04-18, 2026-04-03]}` is those two days, and no day in any other year.
    """

    month: Annotated[int, Meta(ge=1, le=12)] | None = None
    day: Annotated[int, Meta(ge=1, le=31)] | None = None
    weekday: Weekday | None = None
    nth: Literal[-1, 1, 2, 3, 4] = 1
    dates: tuple[date, ...] = ()

    def __post_init__(self) -> None:
        if self.dates:
            if self.month or self.day or self.weekday or self.nth != 1:
                raise ValueError("a holiday that has `dates` has no other field")
        elif self.month is None or (self.day is None) == (self.weekday is None):
            raise ValueError("a holiday has `dates`, or a `month` with either `day` or `weekday`")

    def observed(self, year: int) -> list[date]:
        """The days off in a year. A fixed `day` on a weekend is observed on the Friday or Monday beside it."""
        if self.month is None:
            return [day for day in self.dates if day.year == year]
        first = date(year, self.month, 1)
        if self.weekday is None:
            return [_nearest_weekday(add_months(first, 0, on_day=self.day))]
        weekday = get_args(Weekday).index(self.weekday)
        _, month_length = monthrange(year, self.month)
        days = (first + offset * DAY for offset in range(month_length))
        candidates = [day for day in days if day.weekday() == weekday]
        return [candidates[-1] if self.nth == -1 else candidates[self.nth - 1]]


def _nearest_weekday(day: date) -> date:
    if day.weekday() == SATURDAY:
        return day - DAY
    if day.weekday() == SUNDAY:
        return day + DAY
    return day


@cache
def _observed(holidays: tuple[Holiday, ...], year: int) -> frozenset[date]:
    """The days off in a year. The next year's are among them, since its first may be observed on December 31."""
    return frozenset(day for holiday in holidays for day in (*holiday.observed(year), *holiday.observed(year + 1)))


@dataclass(frozen=True)
class Calendar:
    """A tariff's working days."""

    holidays: tuple[Holiday, ...]

    def is_holiday(self, day: date) -> bool:
        return day in _observed(self.holidays, day.year)

    def is_business_day(self, day: date) -> bool:
        return day.weekday() < SATURDAY and not self.is_holiday(day)

    def business_days(self, after: date, through: date) -> int:
        """How many business days there are after one day, through another."""
        days = (after + offset * DAY for offset in range(1, (through - after).days + 1))
        return sum(1 for day in days if self.is_business_day(day))

    def add_business_days(self, day: date, count: int) -> date:
        """The day that is so many business days after this one."""
        while count > 0:
            day += DAY
            if self.is_business_day(day):
                count -= 1
        return day

    def to_business_day(self, day: date, shift: Shift) -> date:
        """A day, moved off any weekend or holiday."""
        is_forward = shift == "forward"
        if shift == "forward-from-sunday-or-monday":
            is_forward = day.weekday() in (SUNDAY, MONDAY)
        step = DAY if is_forward else -DAY
        while not self.is_business_day(day):
            day += step
        return day
