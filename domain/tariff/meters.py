"""Meters: what a product's readings are in, and how a period's readings become one figure, the measure."""

from decimal import Context, Decimal
from fractions import Fraction
from math import floor
from typing import Literal, NamedTuple

from msgspec import Struct

from tollbook.domain.money import format_number, percent
from tollbook.domain.tariff.conditions import Terms

#: A reading has up to 28 digits, so this adds up any number of them without rounding.
_EXACTLY = Context(prec=60)


class ReadingTally(Struct):
    """All that a measure needs of some readings. More can be added in any order, and the result is exact.

    `samples` says how often each value was read. Only a percentile needs it, so it stays empty for other meters.
    """

    count: int = 0
    total: Decimal = Decimal(0)
    highest: Decimal = Decimal(0)
    samples: dict[Decimal, int] = {}

    def add(self, quantity: Decimal, *, keep_sample: bool) -> None:
        self.count += 1
        self.total = _EXACTLY.add(self.total, quantity)
        self.highest = max(self.highest, quantity)
        if keep_sample:
            self.samples[quantity] = self.samples.get(quantity, 0) + 1

    def add_tally(self, other: "ReadingTally") -> None:
        self.count += other.count
        self.total = _EXACTLY.add(self.total, other.total)
        self.highest = max(self.highest, other.highest)
        for sample, times_read in other.samples.items():
            self.samples[sample] = self.samples.get(sample, 0) + times_read


class Sum(NamedTuple):
    """The measure of what is used up, such as gigabytes: readings of 3, 9 and 4 come to 16."""

    def of(self, tally: ReadingTally) -> Fraction:
        return Fraction(tally.total)

    def describe(self, tally: ReadingTally) -> str:
        return f"the sum of {_readings(tally)}"


class Highest(NamedTuple):
    """The peak of a level, such as calls in progress: readings of 3, 9 and 4 come to 9."""

    def of(self, tally: ReadingTally) -> Fraction:
        return Fraction(tally.highest)

    def describe(self, tally: ReadingTally) -> str:
        return f"the peak of {_readings(tally)}"


class Percentile(NamedTuple):
    """A level without its bursts: the highest readings are dropped, and the next one counts.

    At a `rank` of 95, 5% of 210 readings is 10.5, which is rounded down. So the 11th highest is the measure.
    """

    rank: Decimal

    def of(self, tally: ReadingTally) -> Fraction:
        left_to_drop = self._dropped(tally)
        for sample in sorted(tally.samples, reverse=True):
            left_to_drop -= tally.samples[sample]
            if left_to_drop < 0:
                return Fraction(sample)
        return Fraction(0)

    def describe(self, tally: ReadingTally) -> str:
        rank = format_number(self.rank)
        return f"percentile {rank} of {_readings(tally)}, with the highest {self._dropped(tally):,} dropped"

    def _dropped(self, tally: ReadingTally) -> int:
        return floor(tally.count * (1 - percent(self.rank)))


def _readings(tally: ReadingTally) -> str:
    return "1 reading" if tally.count == 1 else f"{tally.count:,} readings"


class MeterTerms(Terms, frozen=True):
    """One of a product's meters, which `usage.metered` events give readings of, in its `unit`.

    `{unit: Mbps, measure: percentile, percentile: 95}` takes the 95th percentile of a period's readings. The `measure`
    may also be their `sum`, as by default, or their `peak`.
    """

    unit: str
    measure: Literal["sum", "peak", "percentile"] = "sum"
    percentile: Decimal | None = None

    def __post_init__(self) -> None:
        if (self.measure == "percentile") != (self.percentile is not None):
            raise ValueError("`measure: percentile` and a `percentile`, such as 95, go together")
        if self.percentile is not None and not (self.percentile.is_finite() and 0 < self.percentile <= 100):
            raise ValueError("`percentile` must be above 0, and at most 100")

    @property
    def measurer(self) -> Sum | Highest | Percentile:
        if self.percentile is not None:
            return Percentile(self.percentile)
        return Highest() if self.measure == "peak" else Sum()
