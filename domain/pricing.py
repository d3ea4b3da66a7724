"""The price of a rate element for a service on a day, and the units that it is charged on."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from math import ceil, prod

from tollbook.domain.aggregates.service import Service
from tollbook.domain.books import Books
from tollbook.domain.calendar import Period
from tollbook.domain.charges import Why, sources
from tollbook.domain.errors import Unbillable
from tollbook.domain.events import AnyEvent
from tollbook.domain.money import percent, show
from tollbook.domain.subscriptions import plan_days, plan_facts
from tollbook.domain.tariff.attributes import DOUBT
from tollbook.domain.tariff.conditions import Context, Value, holds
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
class Item:
    """An element priced for a service: a whole month of it, or one occurrence."""

    name: str
    element: Element
    price: Price
    units: Fraction
    amount: Fraction
    formula: str
    inputs: dict[str, str]
    events: list[AnyEvent]

    def why(self, formula: str | None = None, *events: AnyEvent | None, **inputs: str) -> Why:
        doubts = (self.price.doubt,) if self.price.doubt else ()
        return Why(formula or self.formula, self.inputs | inputs, sources(*self.events, *events), doubts)


def doubts_of(found: Iterable[Item]) -> tuple[str, ...]:
    return tuple(each.price.doubt for each in found if each.price.doubt)


def context_of(books: Books, service: Service, day: date) -> dict[str, Value]:
    """Everything that a condition or a rate table may ask about a service."""
    return dict(_facts(books, service, day)[0])


def _facts(books: Books, service: Service, day: date) -> tuple[Context, list[AnyEvent]]:
    """A service's context and its plan's events, worked out once a day for each of the account's own services."""
    kept = books.once(_kept_facts) if books.services.get(service.id) is service else {}
    if (service.id, day) not in kept:
        plan, events = plan_facts(books, service, day)
        kept[service.id, day] = books.describe(service, day) | plan, events
    return kept[service.id, day]


def _kept_facts(_: Books) -> dict[tuple[str, date], tuple[Context, list[AnyEvent]]]:
    return {}


def steady_parts(books: Books, service: Service, period: Period) -> list[Period]:
    """The period, cut wherever the service's prices or facts may change."""
    changes = {*books.change_days, *plan_days(books, service), *(day for day, _ in service.changes)}
    days = sorted({period.start, period.end, *filter(period.holds, changes)})
    return [Period(start, end) for start, end in pairwise(days)]


def price(
    books: Books, service: Service | None, name: str, element: Element | Levy, context: Context, day: date
) -> Price:
    """The contract's price, or else the tariff's. A missing price is never zero."""
    if agreed := books.contract(service, name, day):
        additional = books.contract(service, f"{name}-additional", day)
        return Price(agreed[0], element.clause, additional and additional[0], {"price": "by contract"}, agreed[1])
    advice = f"send rates.agreed with a price for {name!r}"
    if element.rate is None:
        raise Unbillable(f"the tariff prints no rate for {element.title} ({element.clause}): {advice}")
    table = books.tariff(day).tables.get(element.rate)
    if table is None:
        extras = (element.additional, element.doubt) if isinstance(element, Element) else (None, "")
        return Price(Decimal(element.rate), element.clause, extras[0], doubt=extras[1])
    row = table.find({**context, "element": name}, day)
    columns = [each for each in (row.when if row else table.columns) if each not in ("element", "product")]
    chosen_by = {each: spell(context[each]) for each in columns if each in context}
    if row is None or row.rate is None:
        facts = ", ".join(f"{each} {value}" for each, value in chosen_by.items()) or "this service"
        lack = row.note or "is priced case by case" if row else "has no rate"
        unknown = "" if row or "state" in context or "state" not in columns else " with no state"
        raise Unbillable(f"{element.title} ({element.clause}) for {facts}{unknown}: {lack}; {advice}")
    doubts = [row.doubt, *(f"{fact[1:]}: {doubt}" for fact, doubt in context.items() if fact[0] == DOUBT)]
    return Price(
        row.rate, row.clause or element.clause, row.additional, chosen_by, doubt="; ".join(filter(None, doubts))
    )


def spell(value: Value) -> str:
    if isinstance(value, tuple):
        return ", ".join(value)
    return str(value).lower() if isinstance(value, bool) else value if isinstance(value, str) else show(value)


def number(context: Context, name: str, element: Element) -> Fraction:
    value = context.get(name)
    if isinstance(value, bool) or not isinstance(value, int | Decimal):
        raise Unbillable(f"{element.title} ({element.clause}) needs a number for the attribute {name!r}")
    return Fraction(value)


def units_of_one(element: Element, context: Context) -> Fraction:
    units = prod((number(context, name, element) for name in element.per), start=Fraction(element.units)) - element.free
    if element.less and element.less in context:
        units -= number(context, element.less, element)
    if element.block:
        units = Fraction(ceil(units / element.block))
    return max(min(units, Fraction(element.most)) if element.most else units, Fraction(element.least))


def item(books: Books, service: Service, name: str, element: Element, day: date, **facts: Value) -> Item | None:
    """The element for this service, or None where it does not apply. `facts` override the service's."""
    context, plan_events = _facts(books, service, day)
    context = {**context, **facts} if facts else context
    if not holds(element.when, context):
        return None
    count = 1 if element.flat else int(number(context, "quantity", element))
    units = units_of_one(element, context) * count
    if not units:
        return None
    found = price(books, service, name, element, context, day)
    firsts = units if found.additional is None else min(units, Fraction(count if element.first_each else 1))
    amount, formula = firsts * Fraction(found.rate), f"{show(firsts)} x {show(found.rate)}"
    if found.additional is not None and units > firsts:
        amount += (units - firsts) * Fraction(found.additional)
        formula = f"({formula} + {show(units - firsts)} x {show(found.additional)})"
    for share in element.share:
        amount *= percent(number(context, share, element))
        formula += f" x {spell(context[share])}%"
    if element.shared and context.get(element.shared[0]):
        given_up, channels = (number(context, each, element) for each in element.shared)
        if given_up > channels:
            raise Unbillable(f"{element.title} ({element.clause}): {element.shared[0]} is more than {show(channels)}")
        amount *= (channels - given_up) / channels
        formula += f" x {show(channels - given_up)}/{show(channels)}"
    used = [*([] if element.flat else ["quantity"]), *element.per, element.less or "", *element.share]
    inputs = {each: spell(context[each]) for each in used if each in context} | found.chosen_by
    reports = books.reports(service, day) if element.share else []
    events = [*service.events, *plan_events, *reports, *filter(None, [found.contract])]
    return Item(name, element, found, units, amount, formula, inputs, events)


def items(books: Books, service: Service, day: date, *occasions: Occasion, **facts: Value) -> list[Item]:
    """All of a service's elements for these occasions. Raises where one of them has no price."""
    elements = books.product(service, day).billed(*occasions)
    return [found for name, each in elements.items() if (found := item(books, service, name, each, day, **facts))]
