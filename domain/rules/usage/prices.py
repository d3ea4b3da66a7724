"""What one minute, or one call, costs under each of a service's usage elements."""

from datetime import date
from fractions import Fraction
from typing import NamedTuple

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.service_facts import pricing_facts
from tollbook.domain.billing.unit_prices import UnitPrice, unit_price
from tollbook.domain.errors import Unbillable
from tollbook.domain.rules.usage.classification import classify
from tollbook.domain.rules.usage.terms import required_usage_terms
from tollbook.domain.tariff.conditions import Facts, Value, holds
from tollbook.domain.tariff.decks import DECK_RATE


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
        self._elements = context.product(service, day).call_charges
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
        tariff = self._context.tariff(self._day)
        names: set[str] = set()
        for element in self._elements.values():
            names.update(element.when, element.per, element.share, element.shared or ())
            if element.less:
                names.add(element.less)
            if element.rate in tariff.prefix_tables:
                names.add(DECK_RATE)
            if element.rate in tariff.tables:
                names.update(tariff.tables[element.rate].columns)
        return tuple(names)

    def _price_elements(self, facts: Facts, *, with_per_call_elements: bool) -> ElementPrices:
        prices = ElementPrices(priced={}, unpriced=[])
        for name, element in self._elements.items():
            if element.by_the_call and not with_per_call_elements:
                continue
            if holds(element.when, facts):
                try:
                    prices.priced[name] = unit_price(self._context, self._service, name, element, facts, self._day)
                except Unbillable as error:
                    prices.unpriced.append(str(error))
        deck = required_usage_terms(self._context, self._service, self._day).deck
        if deck and deck.rates and not prices.unpriced and deck.rates.keys().isdisjoint(prices.priced):
            prices.unpriced.append(f"the calls meet the conditions of no rate in {deck.file}: {', '.join(deck.rates)}")
        return prices


def minute_rate(context: BillingContext, service: Service, day: date, *, direction: str) -> tuple[Fraction, str]:
    """What one minute in a direction costs under all of a service's elements, with the formula."""
    terms = required_usage_terms(context, service, day)
    facts = classify(terms, pricing_facts(context, service, day) | {"direction": direction})
    prices = PriceList(context, service, day).prices(facts, with_per_call_elements=False)
    if prices.unpriced:
        raise Unbillable(prices.unpriced[0])
    charged = [priced for priced in prices.priced.values() if priced.amount]
    if any(priced.element.usage_block != 1 for priced in charged):
        raise Unbillable(f"the calls on {service.product} are priced in blocks, so one minute has no price")
    amount = sum((priced.amount for priced in charged), Fraction(0))
    formula = " + ".join(priced.formula for priced in charged)
    return amount, formula or "0"
