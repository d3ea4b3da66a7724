"""The price of part of a service: what a larger one costs beyond a smaller one, such as one access line more."""

from dataclasses import replace
from datetime import date
from fractions import Fraction
from typing import Any, NamedTuple

from msgspec import structs

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import PricedElement
from tollbook.domain.billing.units import allowance_of_one, items_of, scale_of, units_of_one
from tollbook.domain.tariff.conditions import Facts, Value, holds
from tollbook.domain.tariff.elements import Element
from tollbook.domain.tariff.scales import Tranche


class Count(NamedTuple):
    """The `units` of an element that a service is charged for, and how many of them are at the `first` rate.

    Where its tiers begin depends on the service's `items` and on their `allowance` in all.
    """

    units: Fraction
    first: Fraction
    items: Fraction = Fraction(1)
    allowance: Fraction = Fraction(0)


def facts_if(
    context: BillingContext, service: Service, day: date, quantity: int, attributes: dict[str, Any]
) -> dict[str, Value]:
    """A service's facts on a day, if it had this quantity and these attributes in place of its own."""
    stand_in = replace(service, quantity=quantity, attributes=attributes, changes=[])
    plan_facts, _events = context.plans.pricing_facts(service, day)
    return context.describe(stand_in, day) | plan_facts


def count_units(element: Element, facts: Facts) -> Count:
    """An element's units for a service with these facts. It has none of what it has no attribute for."""
    applies = holds(element.when, facts) and all(name in facts for name in element.per)
    if not applies:
        return Count(Fraction(0), Fraction(0))
    items = Fraction(items_of(element, facts))
    units = units_of_one(element, facts) * items
    first = min(units, items if element.tiers_each else Fraction(1))
    return Count(units, first, items, allowance_of_one(element, facts) * items)


def beyond(priced: PricedElement, already: Count) -> PricedElement | None:
    """A priced element less the units that were already there, or None where that leaves none.

    What is left pays the additional rate, where there is one and the first rate is used up.
    """
    units = priced.units - already.units
    if units <= 0:
        return None
    if not priced.element.is_linear:
        return _difference(priced, already) if already.units else priced
    first, *additional = priced.tranches
    if not additional:
        return priced.with_tranches([Tranche(units, first.rate)])
    first_units = min(max(first.units - already.first, Fraction(0)), units)
    tranches = [Tranche(first_units, first.rate), Tranche(units - first_units, additional[0].rate)]
    return priced.with_tranches([tranche for tranche in tranches if tranche.units])


def _difference(priced: PricedElement, already: Count) -> PricedElement:
    """What all the units cost, less what those already there would. With volume tiers, more may cost less."""
    scale = scale_of(priced.element, priced.price, already.allowance, already.items)
    before = priced.with_tranches(scale.tranches(Fraction(0), already.units, already.units))
    formula = f"({priced.formula} - {before.formula})"
    units = priced.units - already.units
    return structs.replace(priced, units=units, amount=priced.amount - before.amount, formula=formula)
