"""What one minute, or one call, costs under each of a service's usage elements."""

from datetime import date
from fractions import Fraction
from typing import NamedTuple

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import Price, format_value, number, price, pricing_facts, units_of_one
from tollbook.domain.errors import Unbillable
from tollbook.domain.money import format_number, percent
from tollbook.domain.rules.usage.meter import terms_of
from tollbook.domain.rules.usage.portions import classified
from tollbook.domain.tariff.conditions import Facts, Value, holds
from tollbook.domain.tariff.elements import Element

CALLS = "calls"
_FREE = Fraction(0)


class Unit(NamedTuple):
    element: Element
    price: Price
    amount: Fraction
    formula: str


class PriceList:
    """One service's usage elements on one day. Calls that differ in nothing that these ask about are priced once."""

    def __init__(self, context: BillingContext, service: Service, day: date) -> None:
        self._context, self._service, self._day = context, service, day
        self._elements = context.product(service, day).billed("usage")
        tables = context.tariff(day).tables
        asked: set[str] = set()
        for each in self._elements.values():
            asked.update(each.when, each.per, each.share, [each.less or ""])
            asked.update(tables[each.rate].columns if each.rate in tables else ())
        self._asked = tuple(asked)
        self._kept: dict[object, tuple[dict[str, Unit], list[str]]] = {}

    def units(self, facts: Facts, *, per_call: bool) -> tuple[dict[str, Unit], list[str]]:
        """The elements that apply, with or without those charged by the call; and why any other has no price."""
        question = per_call, *map(facts.get, self._asked)
        if question not in self._kept:
            units, problems = {}, []
            for name, element in self._elements.items():
                if (per_call or CALLS not in element.per) and holds(element.when, facts):
                    try:
                        units[name] = self._unit(name, element, facts)
                    except Unbillable as error:
                        problems.append(str(error))
            self._kept[question] = units, problems
        return self._kept[question]

    def _unit(self, name: str, element: Element, facts: Facts) -> Unit:
        found = price(self._context, self._service, name, element, facts, self._day)
        if not found.rate:
            return Unit(element, found, _FREE, "0")
        amount, formula = Fraction(found.rate), format_number(found.rate)
        if (units := units_of_one(element, {**facts, CALLS: 1})) != 1:
            amount, formula = units * amount, f"{format_number(units)} x {formula}"
        for share in element.share:
            if (part := percent(number(facts, share, element))) != 1:
                amount, formula = amount * part, f"{formula} x {format_value(facts[share])}%"
        return Unit(element, found, amount, formula)


def minute_rate(context: BillingContext, service: Service, day: date, **overrides: Value) -> tuple[Fraction, str]:
    """What one minute with these facts costs under all of a service's elements, with the formula."""
    terms = terms_of(context, service, day)
    if terms is None:
        raise Unbillable(f"the product {service.product} carries no calls")
    facts = classified(terms, pricing_facts(context, service, day) | overrides)
    units, problems = PriceList(context, service, day).units(facts, per_call=False)
    if problems:
        raise Unbillable(problems[0])
    charged = [each for each in units.values() if each.amount]
    return sum((each.amount for each in charged), _FREE), " + ".join(each.formula for each in charged) or "0"
