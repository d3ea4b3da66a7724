"""What a rate element costs a service on a day: its units at its price, with the formula that explains the amount."""

from collections.abc import Iterable
from datetime import date
from fractions import Fraction

from msgspec import Struct
from msgspec.structs import replace

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.amortization import amortized_months
from tollbook.domain.billing.charges import Derivation
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.prices import Price, price
from tollbook.domain.billing.service_facts import pricing_basis
from tollbook.domain.billing.units import Share, allowance_of_one, items_of, scale_of, shares_of, units_of_one
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.notes import sources
from tollbook.domain.tariff.conditions import Facts, holds, shown_facts
from tollbook.domain.tariff.elements import Element, Occasion
from tollbook.domain.tariff.scales import Tranche, Worked, held_between, sum_of


class PricedElement(Struct, frozen=True):
    """An element priced for a service: a whole month of it, or one occurrence.

    `amount` is exact: the sum of the `tranches`, within the element's bounds, times the `shares`.
    `formula`, `inputs` and `events` explain it.
    """

    name: str
    element: Element
    price: Price
    units: Fraction
    amount: Fraction
    formula: str
    inputs: dict[str, str]
    events: list[AnyEvent]
    tranches: list[Tranche]
    shares: list[Share]

    def with_tranches(self, tranches: list[Tranche]) -> "PricedElement":
        """The same element for other units."""
        units = sum((tranche.units for tranche in tranches), Fraction(0))
        amount, formula = _cost(self.element, tranches, self.shares)
        return replace(self, units=units, amount=amount, formula=formula, tranches=tranches)

    def with_share(self, share: Share) -> "PricedElement":
        """The same element, of which only a share is billed."""
        formula = f"{self.formula} x {share.shown}"
        return replace(self, shares=[*self.shares, share], amount=self.amount * share.fraction, formula=formula)

    def derivation(self, formula: str | None = None, *events: AnyEvent | None, **inputs: str) -> Derivation:
        """The derivation of a charge for this element, with the charge's own formula and further events and inputs."""
        doubts = (self.price.doubt,) if self.price.doubt else ()
        return Derivation(formula or self.formula, self.inputs | inputs, sources(*self.events, *events), doubts)


def doubts_of(elements: Iterable[PricedElement]) -> tuple[str, ...]:
    """The doubts on these elements' prices."""
    return tuple(priced.price.doubt for priced in elements if priced.price.doubt)


def applicable_elements(
    context: BillingContext, service: Service, day: date, occasions: tuple[Occasion, ...]
) -> dict[str, Element]:
    """The elements billed on some occasions whose conditions a service meets on a day, by name. Do not change it."""
    elements = context.product(service, day).billed(*occasions)
    if not elements:
        return elements
    facts, _, price_list = pricing_basis(context, service, day)
    known = {} if price_list is None else price_list
    key = (service.product, occasions)
    if key not in known:
        known[key] = {name: element for name, element in elements.items() if holds(element.when, facts)}
    applicable: dict[str, Element] = known[key]
    return applicable


def price_element(
    context: BillingContext,
    service: Service,
    name: str,
    element: Element,
    day: date,
    overrides: Facts | None = None,
) -> PricedElement | None:
    """The element priced for this service, or None where it does not apply or comes to no units.

    `overrides` are facts that take the place of the service's own, such as `{"quantity": 2}`.
    """
    facts, plan_events, price_list = pricing_basis(context, service, day)
    if price_list is None or overrides or element.amortized:
        priced = _price_by_facts(context, service, name, element, day, {**facts, **(overrides or {})})
    else:
        # An element is listed by its `id`, which no other can take while the list holds the element too.
        key = (name, id(element))
        if key not in price_list:
            price_list[key] = (element, _price_by_facts(context, service, name, element, day, facts))
        _, priced = price_list[key]
    if priced is None:
        return None

    events = [*service.events, *plan_events, *priced.price.tier_contracts]
    if element.share:
        events += context.factor_reports(service, day)
    if priced.price.contract:
        events.append(priced.price.contract)
    return replace(priced, events=events)


def _price_by_facts(
    context: BillingContext, service: Service, name: str, element: Element, day: date, facts: Facts
) -> PricedElement | None:
    """What `price_element` gives, less the events behind it. Only a contract or amortization reads the service."""
    if not holds(element.when, facts):
        return None
    amortized = _amortized_share(context, service, element, facts, day)
    if amortized and not amortized.fraction:
        return None
    items = Fraction(items_of(element, facts))
    units = units_of_one(element, facts) * items
    if not (units or element.least_charge):
        return None

    unit_price = price(context, service, name, element, facts, day)
    scale = scale_of(element, unit_price, allowance_of_one(element, facts) * items, items)
    tranches = scale.tranches(Fraction(0), units, units)
    if element.tiers and tranches:
        unit_price = replace(unit_price, rate=tranches[0].rate)
    shares = shares_of(element, facts)
    if amortized:
        shares.append(amortized)
    amount, formula = _cost(element, tranches, shares)
    inputs = _counted_facts(element, facts) | unit_price.chosen_by
    return PricedElement(name, element, unit_price, units, amount, formula, inputs, [], tranches, shares)


def _amortized_share(
    context: BillingContext, service: Service, element: Element, facts: Facts, day: date
) -> Share | None:
    """The part of an amortized element's price that is owed on a day, or None for any other element."""
    terms = element.amortized
    if terms is None:
        return None
    months = amortized_months(context, service, terms, facts, day)
    return Share(Fraction(months, terms.months), f"{months}/{terms.months}")


def _cost(element: Element, tranches: list[Tranche], shares: list[Share]) -> Worked:
    """What some tranches cost, such as `2 x 265.82`, or `(1 x 450.00 + 3 x 120.00) x 50%`."""
    amount, formula = held_between(sum_of(tranches), element.least_charge, element.most_charge)
    for share in shares:
        amount *= share.fraction
    return Worked(amount, " x ".join([formula, *(share.shown for share in shares)]))


def _counted_facts(element: Element, facts: Facts) -> dict[str, str]:
    """The facts that went into an element's units and percentages, as the inputs of its derivation."""
    names = [] if element.flat else ["quantity"]
    names += element.per
    if element.less:
        names.append(element.less)
    names += element.share
    if element.amortized:
        names.append(element.amortized.attribute)
    return shown_facts(names, facts)


def price_elements(
    context: BillingContext,
    service: Service,
    day: date,
    *occasions: Occasion,
    overrides: Facts | None = None,
) -> list[PricedElement]:
    """The elements that a service is billed on these occasions. Raises `Unbillable` where one has no price."""
    elements = context.product(service, day).billed(*occasions)
    priced = (price_element(context, service, name, element, day, overrides) for name, element in elements.items())
    return list(filter(None, priced))
