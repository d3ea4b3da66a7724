"""Scales: how the price of a unit depends on how many there are, and the bounds on what they come to."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from tollbook.domain.money import format_number
from tollbook.domain.tariff.conditions import Terms


class Tier(Terms, frozen=True):
    """A further price of an element: `rate`, once there are more units than `above`.

    `{above: 10000, rate: 0.01}` begins after the 10,000th unit, free ones included. A contract prices this tier of the
    element `egress` as `egress-above-10000`.
    """

    above: Decimal
    rate: Decimal

    def __post_init__(self) -> None:
        if not (self.above.is_finite() and self.rate.is_finite()):
            raise ValueError("`above` and `rate` must be numbers")

    def contract_name(self, element_name: str) -> str:
        return f"{element_name}-above-{self.above.normalize():f}"


class Tranche(NamedTuple):
    """Some units at one rate."""

    units: Fraction
    rate: Decimal


class Step(NamedTuple):
    """A tier as it applies to one service: its `rate`, and the number of billed units that it comes `after`."""

    after: Fraction
    rate: Decimal


class Graduated(NamedTuple):
    """A scale on which each unit costs the rate of the tier that it falls in.

    With 5.00 for the first ten and 4.00 above that, 12 units cost 10 x 5.00 + 2 x 4.00.
    """

    steps: Sequence[Step]

    def tranches(self, start: Fraction, end: Fraction, total: Fraction) -> list[Tranche]:
        """The units after the first `start` and up to `end`, out of `total`, by their rates."""
        step_ends = [*(step.after for step in self.steps[1:]), total]
        tranches = []
        for step, step_end in zip(self.steps, step_ends, strict=True):
            units = min(end, step_end) - max(start, step.after)
            if units > 0:
                tranches.append(Tranche(units, step.rate))
        return tranches


class Volume(NamedTuple):
    """A scale on which every unit costs the rate of the highest tier that their total reaches.

    With 5.00 for up to ten and 4.00 above that, 12 units cost 12 x 4.00.
    """

    steps: Sequence[Step]

    def tranches(self, start: Fraction, end: Fraction, total: Fraction) -> list[Tranche]:
        """The units after the first `start` and up to `end`, at the rate that `total` earns."""
        if end <= start:
            return []
        reached = [step for step in self.steps if total > step.after]
        return [Tranche(end - start, reached[-1].rate)]


Scale = Graduated | Volume


class Worked(NamedTuple):
    """An exact amount, and the formula that gives it."""

    amount: Fraction
    formula: str


def sum_of(tranches: Sequence[Tranche]) -> Worked:
    """What some tranches cost, such as `2 x 265.82`, or `(1 x 450.00 + 3 x 120.00)`."""
    amount = sum((tranche.units * Fraction(tranche.rate) for tranche in tranches), Fraction(0))
    formula = " + ".join(f"{format_number(tranche.units)} x {format_number(tranche.rate)}" for tranche in tranches)
    if len(tranches) > 1:
        formula = f"({formula})"
    return Worked(amount, formula or "0")


def held_between(cost: Worked, least: Decimal | None, most: Decimal | None, part: Fraction = Fraction(1)) -> Worked:
    """A cost, or the least or the greatest charge where it is beyond one. Both count for `part` of a month."""
    of_month = "" if part == 1 else f" x {part}"
    if least is not None and cost.amount < Fraction(least) * part:
        return Worked(Fraction(least) * part, f"(the greater of {cost.formula} and {least:f}{of_month})")
    if most is not None and cost.amount > Fraction(most) * part:
        return Worked(Fraction(most) * part, f"(the lesser of {cost.formula} and {most:f}{of_month})")
    return cost
