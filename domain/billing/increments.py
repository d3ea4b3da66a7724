"""The price of part of a service: what a larger one costs beyond a smaller one, such as one access line more."""

from dataclasses import replace
from datetime import date
from fractions import Fraction
from typing import Any, NamedTuple

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import PricedElement, Tranche, numeric_fact, units_of_one
from tollbook.domain.tariff.conditions import Facts, Value, holds
from tollbook.domain.tariff.elements import Element


class Count(NamedTuple):
    """The `units` of an element that a service is charged for, and how many of them are at the `first` rate."""

    units: Fraction
    first: Fraction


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
    quantity = Fraction(1) if element.flat else numeric_fact(facts, "quantity", element)
    units = units_of_one(element, facts) * quantity
    return Count(units, first=min(units, quantity if element.first_each else Fraction(1)))


def beyond(priced: PricedElement, already: Count) -> PricedElement | None:
    """A priced element less the units that were already there, or None where that leaves none.

    What is left pays the additional rate, where there is one and the first rate is used up.
    """
    units = priced.units - already.units
    if units <= 0:
        return None
    first, *additional = priced.tranches
    if not additional:
        return priced.with_tranches([Tranche(units, first.rate)])
    first_units = min(max(first.units - already.first, Fraction(0)), units)
    tranches = [Tranche(first_units, first.rate), Tranche(units - first_units, additional[0].rate)]
    return priced.with_tranches([tranche for tranche in tranches if tranche.units])
