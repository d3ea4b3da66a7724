"""The price of a rate element for a service on a day, and the units that it is charged on."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from math import ceil, prod
from typing import Any

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Derivation
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import Period
from tollbook.domain.errors import Unbillable
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.notes import sources
from tollbook.domain.money import format_number, percent
from tollbook.domain.tariff.attributes import DOUBT
from tollbook.domain.tariff.conditions import Facts, Value, holds
from tollbook.domain.tariff.elements import Element, Occasion
from tollbook.domain.tariff.pack import Levy


@dataclass(frozen=True)
class Price:
    """A rate, with the facts that chose it and the contract that set it, if one did."""

    rate: Decimal
    clause: str
    additional: Decimal | None = None
    chosen_by: dict[str, str] = field(default_factory=dict)
    contract: AnyEvent | None = None
    doubt: str = ""


@dataclass(frozen=True)
class PricedElement:
    """An element priced for a service: a whole month of it, or one occurrence."""

    name: str
    element: Element
    price: Price
    units: Fraction
    amount: Fraction
    formula: str
    inputs: dict[str, str]
    events: list[AnyEvent]

    def derivation(self, formula: str | None = None, *events: AnyEvent | None, **inputs: str) -> Derivation:
        doubts = (self.price.doubt,) if self.price.doubt else ()
        return Derivation(formula or self.formula, self.inputs | inputs, sources(*self.events, *events), doubts)


def doubts_of(found: Iterable[PricedElement]) -> tuple[str, ...]:
    return tuple(each.price.doubt for each in found if each.price.doubt)


def pricing_facts(context: BillingContext, service: Service, day: date) -> dict[str, Value]:
    """Everything that a condition or a rate table may ask about a service."""
    return dict(_facts(context, service, day)[0])


def _facts(context: BillingContext, service: Service, day: date) -> tuple[Facts, list[AnyEvent]]:
    """A service's context and its plan's events, worked out once a day for each of the account's own services."""
    kept = context.once(_kept_facts) if context.services.get(service.id) is service else {}
    if (service.id, day) not in kept:
        plan, events = context.plans.pricing_facts(service, day)
        kept[service.id, day] = context.describe(service, day) | plan, events
    return kept[service.id, day]


def _kept_facts(_: BillingContext) -> dict[tuple[str, date], tuple[Facts, list[AnyEvent]]]:
    return {}


def split_at_rate_changes(context: BillingContext, service: Service, period: Period) -> list[Period]:
    """The period, cut wherever the service's prices or facts may change."""
    changes = {*context.change_days, *context.plans.change_days(service), *(day for day, _ in service.changes)}
    days = sorted({period.start, period.end, *filter(period.holds, changes)})
    return [Period(start, end) for start, end in pairwise(days)]


def price(
    context: BillingContext, service: Service | None, name: str, element: Element | Levy, facts: Facts, day: date
) -> Price:
    """The contract's price, or else the tariff's. A missing price is never zero."""
    if agreed := context.contract(service, name, day):
        additional = context.contract(service, f"{name}-additional", day)
        return Price(agreed[0], element.clause, additional and additional[0], {"price": "by contract"}, agreed[1])
    advice = f"send rates.agreed with a price for {name!r}"
    if element.rate is None:
        raise Unbillable(f"the tariff prints no rate for {element.title} ({element.clause}): {advice}")
    table = context.tariff(day).tables.get(element.rate)
    if table is None:
        extras = (element.additional, element.doubt) if isinstance(element, Element) else (None, "")
        return Price(Decimal(element.rate), element.clause, extras[0], doubt=extras[1])
    row = table.find({**facts, "element": name}, day)
    columns = [each for each in (row.when if row else table.columns) if each not in ("element", "product")]
    chosen_by = {each: format_value(facts[each]) for each in columns if each in facts}
    if row is None or row.rate is None:
        described = ", ".join(f"{each} {value}" for each, value in chosen_by.items()) or "this service"
        lack = row.note or "is priced case by case" if row else "has no rate"
        unknown = "" if row or "state" in facts or "state" not in columns else " with no state"
        raise Unbillable(f"{element.title} ({element.clause}) for {described}{unknown}: {lack}; {advice}")
    doubts = [row.doubt, *(f"{fact[1:]}: {doubt}" for fact, doubt in facts.items() if fact[0] == DOUBT)]
    return Price(
        row.rate, row.clause or element.clause, row.additional, chosen_by, doubt="; ".join(filter(None, doubts))
    )


def format_value(value: Value) -> str:
    if isinstance(value, tuple):
        return ", ".join(value)
    return str(value).lower() if isinstance(value, bool) else value if isinstance(value, str) else format_number(value)


def number(facts: Facts, name: str, element: Element) -> Fraction:
    value = facts.get(name)
    if isinstance(value, bool) or not isinstance(value, int | Decimal):
        raise Unbillable(f"{element.title} ({element.clause}) needs a number for the attribute {name!r}")
    return Fraction(value)


def units_of_one(element: Element, facts: Facts) -> Fraction:
    units = prod((number(facts, name, element) for name in element.per), start=Fraction(element.units)) - element.free
    if element.less and element.less in facts:
        units -= number(facts, element.less, element)
    if element.block:
        units = Fraction(ceil(units / element.block))
    return max(min(units, Fraction(element.most)) if element.most else units, Fraction(element.least))


def price_element(
    context: BillingContext,
    service: Service,
    name: str,
    element: Element,
    day: date,
    overrides: Any = None,
    **by_keyword: Value,
) -> PricedElement | None:
    """The element for this service, or None where it does not apply.

    `overrides` is a mapping of facts that take the place of the service's, such as `overrides={"quantity": 2}`.
    """
    overrides = {**(overrides or {}), **by_keyword}
    facts, plan_events = _facts(context, service, day)
    facts = {**facts, **overrides} if overrides else facts
    if not holds(element.when, facts):
        return None
    count = 1 if element.flat else int(number(facts, "quantity", element))
    units = units_of_one(element, facts) * count
    if not units:
        return None
    found = price(context, service, name, element, facts, day)
    firsts = units if found.additional is None else min(units, Fraction(count if element.first_each else 1))
    amount, formula = firsts * Fraction(found.rate), f"{format_number(firsts)} x {format_number(found.rate)}"
    if found.additional is not None and units > firsts:
        amount += (units - firsts) * Fraction(found.additional)
        formula = f"({formula} + {format_number(units - firsts)} x {format_number(found.additional)})"
    for share in element.share:
        amount *= percent(number(facts, share, element))
        formula += f" x {format_value(facts[share])}%"
    if element.shared and facts.get(element.shared[0]):
        given_up, channels = (number(facts, each, element) for each in element.shared)
        if given_up > channels:
            raise Unbillable(
                f"{element.title} ({element.clause}): {element.shared[0]} is more than {format_number(channels)}"
            )
        amount *= (channels - given_up) / channels
        formula += f" x {format_number(channels - given_up)}/{format_number(channels)}"
    used = [*([] if element.flat else ["quantity"]), *element.per, element.less or "", *element.share]
    inputs = {each: format_value(facts[each]) for each in used if each in facts} | found.chosen_by
    reports = context.reports(service, day) if element.share else []
    events = [*service.events, *plan_events, *reports, *filter(None, [found.contract])]
    return PricedElement(name, element, found, units, amount, formula, inputs, events)


def price_elements(
    context: BillingContext,
    service: Service,
    day: date,
    *occasions: Occasion,
    overrides: Facts | None = None,
    **by_keyword: Value,
) -> list[PricedElement]:
    """All of a service's elements for these occasions. Raises where one of them has no price."""
    elements = context.product(service, day).billed(*occasions)
    return [
        found
        for name, each in elements.items()
        if (found := price_element(context, service, name, each, day, {**(overrides or {}), **by_keyword}))
    ]
