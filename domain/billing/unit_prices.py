"""What one unit of usage costs under an element: a minute, a call, or a unit of a meter."""

from datetime import date
from fractions import Fraction
from math import prod
from typing import NamedTuple

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.prices import Price, price
from tollbook.domain.billing.units import Share, shares_of, units_of_one
from tollbook.domain.money import format_number
from tollbook.domain.tariff.conditions import Facts
from tollbook.domain.tariff.elements import CALLS, Element


class UnitPrice(NamedTuple):
    """The `amount` that one unit costs before any tiers: its rate, times the `factors`, such as miles or shares."""

    element: Element
    price: Price
    amount: Fraction
    formula: str
    factors: tuple[Share, ...] = ()

    @property
    def by_the_call(self) -> bool:
        return self.element.by_the_call

    @property
    def multiplier(self) -> Fraction:
        return prod((factor.fraction for factor in self.factors), start=Fraction(1))

    @property
    def is_free(self) -> bool:
        """Whether no number of units costs anything. Such usage makes no line, and uses up no allowance."""
        return not (self.amount or self.price.tiers)


def unit_price(
    context: BillingContext, service: Service, name: str, element: Element, facts: Facts, day: date
) -> UnitPrice:
    """The price of one unit for usage with these facts. Raises `Unbillable` where a price or a fact is missing."""
    element_price = price(context, service, name, element, facts, day)
    if not (element_price.rate or element_price.tiers):
        return UnitPrice(element, element_price, Fraction(0), "0")
    units = units_of_one(element, {**facts, CALLS: 1})
    # The formula leaves out a factor of one.
    counts = [Share(units, format_number(units))] if units != 1 else []
    shares = [share for share in shares_of(element, facts) if share.fraction != 1]
    factors = (*counts, *shares)
    amount = prod((factor.fraction for factor in factors), start=Fraction(element_price.rate))

    shown = [*(count.shown for count in counts), format_number(element_price.rate), *(share.shown for share in shares)]
    return UnitPrice(element, element_price, amount, " x ".join(shown), factors)
