"""Bill dates, periods, holidays and business days."""

from calendar import monthrange
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from typing import Annotated, Literal, NamedTuple, get_args

from msgspec import Meta, Struct

DAY = timedelta(days=1)
Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
MONDAY, SATURDAY, SUNDAY = 0, 5, 6


def add_months(day: date, months: int, *, on_day: int | None = None) -> date:
    """The same day (or `on_day`) some months on, or the last day of a shorter month."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(on_day or day.day, monthrange(year, month + 1)[1]))


class Period(NamedTuple):
    """From `start` up to, and not including, `end`."""

    start: date
    end: date

    @property
    def days(self) -> int:
        return (self.end - self.start).days

    def holds(self, day: date) -> bool:
        return self.start <= day < self.end

    def overlap(self, start: date, end: date | None) -> "Period | None":
        part = Period(max(self.start, start), min(self.end, end or self.end))
        return part if part.start < part.end else None


def calendar_month(day: date) -> Period:
    return Period(day.replace(day=1), add_months(day, 1, on_day=1))


@dataclass(frozen=True)
class Cycle:
    """An account's bill dates."""

    bill_day: int

    def period_of(self, day: date) -> Period:
        start = add_months(day, 0, on_day=self.bill_day)
        if start > day:
            start = add_months(day, -1, on_day=self.bill_day)
        return Period(start, add_months(start, 1, on_day=self.bill_day))

    def periods(self, first: date, last: date) -> Iterator[Period]:
        """The periods that hold any day from `first` through `last`."""
        while first <= last:
            period = self.period_of(first)
            yield period
            first = period.end


class Holiday(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A fixed `day` of a month, or its `nth` `weekday` (-1 for the last)."""

    month: Annotated[int, Meta(ge=1, le=12)]
    day: Annotated[int, Meta(ge=1, le=31)] | None = None
    weekday: Weekday | None = None
    nth: Literal[-1, 1, 2, 3, 4] = 1

    def __post_init__(self) -> None:
        if (self.day is None) == (self.weekday is None):
            raise ValueError("a holiday has either `day` or `weekday`")

    def observed(self, year: int) -> date:
        first = date(year, self.month, 1)
        if self.weekday is None:
            day = add_months(first, 0, on_day=self.day)
            return day + {SATURDAY: -1, SUNDAY: 1}.get(day.weekday(), 0) * DAY
        month = (first + n * DAY for n in range(monthrange(year, self.month)[1]))
        days = [day for day in month if get_args(Weekday)[day.weekday()] == self.weekday]
        return days[self.nth - 1 if self.nth > 0 else -1]


@cache
def _observed(holidays: tuple[Holiday, ...], year: int) -> frozenset[date]:
    return frozenset(holiday.observed(each) for holiday in holidays for each in (year, year + 1))


@dataclass(frozen=True)
class Calendar:
    """A tariff's working days."""

    holidays: tuple[Holiday, ...]

    def is_holiday(self, day: date) -> bool:
        return day in _observed(self.holidays, day.year)

    def is_business_day(self, day: date) -> bool:
        return day.weekday() < SATURDAY and not self.is_holiday(day)

    def business_days(self, after: date, through: date) -> int:
        return sum(self.is_business_day(after + n * DAY) for n in range(1, (through - after).days + 1))

    def add_business_days(self, day: date, count: int) -> date:
        while count > 0:
            day += DAY
            count -= self.is_business_day(day)
        return day

    def payment_day(self, day: date) -> date:
        """Off a weekend or holiday: forward from a Sunday or Monday, back from any other day."""
        step = DAY if day.weekday() in (SUNDAY, MONDAY) else -DAY
        while not self.is_business_day(day):
            day += step
        return day
