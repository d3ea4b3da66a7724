"""What one minute, or one call, costs under each of a service's usage elements."""

from datetime import date
from fractions import Fraction
from typing import NamedTuple

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import Price, format_value, numeric_fact, price, pricing_facts, units_of_one
from tollbook.domain.errors import Unbillable
from tollbook.domain.money import format_number, percent
from tollbook.domain.rules.usage.classification import classify
from tollbook.domain.rules.usage.terms import required_usage_terms
from tollbook.domain.tariff.conditions import Facts, Value, holds
from tollbook.domain.tariff.elements import Element

#: An element with this among its `per` is charged by the call. Any other is charged by the minute.
_CALLS = "calls"


def is_by_the_call(element: Element) -> bool:
    return _CALLS in element.per


class UnitPrice(NamedTuple):
    """The `amount` that one minute or one call costs under an element: its rate, times any miles or shares."""

    element: Element
    price: Price
    amount: Fraction
    formula: str

    @property
    def by_the_call(self) -> bool:
        return is_by_the_call(self.element)


class ElementPrices(NamedTuple):
    """The elements that apply to some calls: those that are `priced`, by name, and why any other is `unpriced`."""

    priced: dict[str, UnitPrice]
    unpriced: list[str]


class PriceList:
    """One service's usage elements on one day. Calls that differ in nothing that these ask about are priced once."""

    def __init__(self, context: BillingContext, service: Service, day: date) -> None:
        self._context = context
        self._service = service
        self._day = day
        self._elements = context.product(service, day).billed("usage")
        self._relevant_facts = self._facts_asked_about()
        self._cache: dict[tuple[Value | None, ...], ElementPrices] = {}

    def prices(self, facts: Facts, *, with_per_call_elements: bool) -> ElementPrices:
        """The unit price of each element that applies to calls with these facts."""
        key = with_per_call_elements, *map(facts.get, self._relevant_facts)
        if key not in self._cache:
            self._cache[key] = self._price_elements(facts, with_per_call_elements=with_per_call_elements)
        return self._cache[key]

    def _facts_asked_about(self) -> tuple[str, ...]:
        """The names of the facts that an element's conditions, units or rate table depend on."""
        tables = self._context.tariff(self._day).tables
        names: set[str] = set()
        for element in self._elements.values():
            names.update(element.when, element.per, element.share)
            if element.less:
                names.add(element.less)
            if element.rate in tables:
                names.update(tables[element.rate].columns)
        return tuple(names)

    def _price_elements(self, facts: Facts, *, with_per_call_elements: bool) -> ElementPrices:
        prices = ElementPrices(priced={}, unpriced=[])
        for name, element in self._elements.items():
            if is_by_the_call(element) and not with_per_call_elements:
                continue
            if holds(element.when, facts):
                try:
                    prices.priced[name] = self._unit_price(name, element, facts)
                except Unbillable as error:
                    prices.unpriced.append(str(error))
        return prices

    def _unit_price(self, name: str, element: Element, facts: Facts) -> UnitPrice:
        element_price = price(self._context, self._service, name, element, facts, self._day)
        if not element_price.rate:
            return UnitPrice(element, element_price, Fraction(0), "0")
        units = units_of_one(element, {**facts, _CALLS: 1})
        shares = {fact: percent(numeric_fact(facts, fact, element)) for fact in element.share}
        amount = units * Fraction(element_price.rate)
        for fact in element.share:
            amount *= shares[fact]

        # The formula leaves out a factor of one.
        factors = [format_number(units)] if units != 1 else []
        factors.append(format_number(element_price.rate))
        factors += [f"{format_value(facts[fact])}%" for fact in element.share if shares[fact] != 1]
        return UnitPrice(element, element_price, amount, " x ".join(factors))


def minute_rate(context: BillingContext, service: Service, day: date, *, direction: str) -> tuple[Fraction, str]:
    """What one minute in a direction costs under all of a service's elements, with the formula."""
    terms = required_usage_terms(context, service, day)
    facts = classify(terms, pricing_facts(context, service, day) | {"direction": direction})
    prices = PriceList(context, service, day).prices(facts, with_per_call_elements=False)
    if prices.unpriced:
        raise Unbillable(prices.unpriced[0])
    charged = [unit_price for unit_price in prices.priced.values() if unit_price.amount]
    amount = sum((unit_price.amount for unit_price in charged), Fraction(0))
    formula = " + ".join(unit_price.formula for unit_price in charged)
    return amount, formula or "0"
