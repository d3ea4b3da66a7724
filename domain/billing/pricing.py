"""The price of a rate element for a service on a day, and the units that it is charged on."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.amortization import amortized_months
from tollbook.domain.billing.charges import Derivation
from tollbook.domain.billing.context import BillingContext, once_per_context
from tollbook.domain.calendar import Period
from tollbook.domain.errors import Unbillable
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.notes import sources
from tollbook.domain.money import format_number, percent
from tollbook.domain.tariff.attributes import lookup_doubts
from tollbook.domain.tariff.conditions import Facts, Value, holds
from tollbook.domain.tariff.decks import DECK_RATE, DESTINATION
from tollbook.domain.tariff.elements import Element, Occasion
from tollbook.domain.tariff.pack import Levy
from tollbook.domain.tariff.scales import Graduated, Scale, Step, Tier, Tranche, Volume, Worked, held_between, sum_of
from tollbook.domain.tariff.tables import Row, Table


@dataclass(frozen=True)
class Price:
    """The rate of an element or a levy, and where it came from.

    `additional` is the rate of the units after the first, where that differs. `chosen_by` has the facts that chose a
    table's row, and `contract` is the event that agreed a contract price. `doubt` says why the filed rate is uncertain.
    An element with tiers has them all in `tiers`, the first included, and any contracts for them in `tier_contracts`.
    """

    rate: Decimal
    clause: str
    additional: Decimal | None = None
    chosen_by: dict[str, str] = field(default_factory=dict)
    contract: AnyEvent | None = None
    doubt: str = ""
    tiers: tuple[Tier, ...] = ()
    tier_contracts: tuple[AnyEvent, ...] = ()


class Share(NamedTuple):
    """The part of an element's amount that is billed, and how a formula shows it."""

    fraction: Fraction
    shown: str


@dataclass(frozen=True)
class PricedElement:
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


class _ServiceFacts(NamedTuple):
    """A service's facts on a day, and the events of the plan that gave some of them."""

    facts: Facts
    plan_events: list[AnyEvent]


def doubts_of(elements: Iterable[PricedElement]) -> tuple[str, ...]:
    """The doubts on these elements' prices."""
    return tuple(priced.price.doubt for priced in elements if priced.price.doubt)


def pricing_facts(context: BillingContext, service: Service, day: date) -> dict[str, Value]:
    """Everything that a condition or a rate table may ask about a service."""
    return dict(_service_facts(context, service, day).facts)


def _service_facts(context: BillingContext, service: Service, day: date) -> _ServiceFacts:
    """Only the account's own services are remembered: a rule may price a stand-in that has the id of one."""
    if context.services.get(service.id) is service:
        return _remembered_facts(context, service.id, day)
    return _gather_facts(context, service, day)


@once_per_context
def _remembered_facts(context: BillingContext, service_id: str, day: date) -> _ServiceFacts:
    return _gather_facts(context, context.services[service_id], day)


def _gather_facts(context: BillingContext, service: Service, day: date) -> _ServiceFacts:
    plan_facts, plan_events = context.plans.pricing_facts(service, day)
    return _ServiceFacts(context.describe(service, day) | plan_facts, plan_events)


def split_at_rate_changes(context: BillingContext, service: Service, period: Period) -> list[Period]:
    """The period, cut wherever the service's prices or facts may change."""
    changes = {*context.change_days, *context.plans.change_days(service), *service.change_days}
    days = sorted({period.start, period.end, *filter(period.holds, changes)})
    return [Period(start, end) for start, end in pairwise(days)]


def price(
    context: BillingContext, service: Service | None, name: str, element: Element | Levy, facts: Facts, day: date
) -> Price:
    """The contract's price, or else the tariff's. A missing price is never zero: it raises `Unbillable`.

    A contract prices each tier by itself, so one that gives only the element's name changes only the first.
    """
    first = _first_price(context, service, name, element, facts, day)
    if isinstance(element, Levy) or not element.tiers:
        return first
    tiers = [Tier(Decimal(0), first.rate)]
    contracts = []
    for tier in element.tiers:
        agreed = context.contract_price(service, tier.contract_name(name), day)
        tiers.append(Tier(tier.above, agreed.rate) if agreed else tier)
        if agreed:
            contracts.append(agreed.event)
    return replace(first, additional=None, tiers=tuple(tiers), tier_contracts=tuple(contracts))


def _first_price(
    context: BillingContext, service: Service | None, name: str, element: Element | Levy, facts: Facts, day: date
) -> Price:
    if contract_price := _contract_price(context, service, name, element.clause, day):
        return contract_price
    if element.rate is None:
        raise Unbillable(f"the tariff prints no rate for {element.title} ({element.clause}): {_how_to_price(name)}")
    if element.rate in context.tariff(day).prefix_tables:
        return _deck_price(element, facts)
    table = context.tariff(day).tables.get(element.rate)
    if table is not None:
        return _table_price(table, name, element, facts, day)
    if isinstance(element, Levy):
        return Price(Decimal(element.rate), element.clause)
    return Price(Decimal(element.rate), element.clause, element.additional, doubt=element.doubt)


def _contract_price(
    context: BillingContext, service: Service | None, name: str, clause: str, day: date
) -> Price | None:
    agreed = context.contract_price(service, name, day)
    if agreed is None:
        return None
    additional = context.contract_price(service, f"{name}-additional", day)
    return Price(
        rate=agreed.rate,
        clause=clause,
        additional=additional.rate if additional else None,
        chosen_by={"price": "by contract"},
        contract=agreed.event,
    )


def _deck_price(element: Element | Levy, facts: Facts) -> Price:
    if DECK_RATE not in facts:
        raise Unbillable(f"{element.title} ({element.clause}) has a price only for a call to a number in its deck")
    doubt = element.doubt if isinstance(element, Element) else ""
    return Price(Decimal(str(facts[DECK_RATE])), element.clause, doubt=doubt)


def _table_price(table: Table, name: str, element: Element | Levy, facts: Facts, day: date) -> Price:
    row = table.find({**facts, "element": name}, day)
    if row is None or row.rate is None:
        lack = _why_no_rate(table, row, facts)
        # One contract price would stand for every destination.
        is_by_destination = not {"called", "prefix", DESTINATION}.isdisjoint(table.columns)
        advice = f"publish {element.rate} with a row for it" if is_by_destination else _how_to_price(name)
        raise Unbillable(f"{element.title} ({element.clause}) for {lack}; {advice}")
    own_doubt = element.doubt if isinstance(element, Element) else ""
    doubts = filter(None, [own_doubt, row.doubt, *lookup_doubts(facts)])
    return Price(
        rate=row.rate,
        clause=row.clause or element.clause,
        additional=row.additional,
        chosen_by=_deciding_facts(row.when, facts),
        doubt="; ".join(doubts),
    )


def _deciding_facts(columns: Iterable[str], facts: Facts) -> dict[str, str]:
    """The facts that these columns of a table test, less the element and product, which go without saying."""
    return _shown_facts((column for column in columns if column not in ("element", "product")), facts)


def _shown_facts(names: Iterable[str], facts: Facts) -> dict[str, str]:
    return {name: format_value(facts[name]) for name in names if name in facts}


def _why_no_rate(table: Table, row: Row | None, facts: Facts) -> str:
    """What was looked up and why it gave no rate, such as `state WA, zone 4: has no rate`."""
    deciding_facts = _deciding_facts(row.when if row else table.columns, facts)
    looked_up = ", ".join(f"{name} {value}" for name, value in deciding_facts.items()) or "this service"
    if row:
        return f"{looked_up}: {row.note or 'is priced case by case'}"
    if "state" in table.columns and "state" not in facts:
        looked_up += " with no state"
    return f"{looked_up}: has no rate"


def _how_to_price(name: str) -> str:
    return f"send rates.agreed with a price for {name!r}"


def format_value(value: Value) -> str:
    """A fact's value, as a derivation or a message shows it."""
    if isinstance(value, tuple):
        return ", ".join(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return value
    return format_number(value)


def numeric_fact(facts: Facts, name: str, element: Element) -> Fraction:
    """The value of a fact that an element needs as a number. Raises `Unbillable` where it is absent or no number."""
    value = facts.get(name)
    if isinstance(value, bool) or not isinstance(value, int | Decimal):
        raise Unbillable(f"{element.title} ({element.clause}) needs a number for the attribute {name!r}")
    return Fraction(value)


def items_of(element: Element, facts: Facts) -> int:
    """How many times a service has an element: its quantity, or once."""
    return 1 if element.flat else int(numeric_fact(facts, "quantity", element))


def allowance_of_one(element: Element, facts: Facts) -> Fraction:
    """The units that one item is not charged for."""
    if element.less and element.less in facts:
        return element.free + numeric_fact(facts, element.less, element)
    return Fraction(element.free)


def units_of_one(element: Element, facts: Facts) -> Fraction:
    """The units of an element that one item is charged for. On usage, they multiply the price of each unit used."""
    if element.counts_usage:
        return Fraction(1)
    units = Fraction(element.units)
    for name in element.per:
        units *= numeric_fact(facts, name, element)
    return element.counted(units - allowance_of_one(element, facts))


def scale_of(
    element: Element, unit_price: Price, allowance: Fraction, items: Fraction, part: Fraction = Fraction(1)
) -> Scale:
    """An element's scale in billed units, for some items that have this allowance in all, and a `part` of a month.

    A tier's bound counts the free units too, and is not in blocks. `additional` comes after the first billed unit.
    """
    times = items if element.tiers_each else Fraction(1)
    if not unit_price.tiers:
        steps = [Step(Fraction(0), unit_price.rate)]
        if unit_price.additional is not None and element.bill != "usage":
            steps.append(Step(times, unit_price.additional))
        return Graduated(steps)
    block = element.usage_block if element.bill == "usage" else element.block or 1
    steps = [
        Step(max(Fraction(tier.above) * times * part - allowance, Fraction(0)) / block, tier.rate)
        for tier in unit_price.tiers
    ]
    return Volume(steps) if element.volume else Graduated(steps)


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
    facts, plan_events = _service_facts(context, service, day)
    if overrides:
        facts = {**facts, **overrides}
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

    events = [*service.events, *plan_events, *unit_price.tier_contracts]
    if element.share:
        events += context.factor_reports(service, day)
    if unit_price.contract:
        events.append(unit_price.contract)
    inputs = _counted_facts(element, facts) | unit_price.chosen_by
    return PricedElement(name, element, unit_price, units, amount, formula, inputs, events, tranches, shares)


def shares_of(element: Element, facts: Facts) -> list[Share]:
    """What the amount is multiplied by: each percentage in `share`, then the part of the channels that is kept."""
    shares = [
        Share(percent(numeric_fact(facts, name, element)), f"{format_value(facts[name])}%") for name in element.share
    ]
    if element.shared:
        given_up_name, channels_name = element.shared
        if facts.get(given_up_name):
            given_up = numeric_fact(facts, given_up_name, element)
            channels = numeric_fact(facts, channels_name, element)
            if given_up > channels:
                excess = f"{given_up_name} is more than {format_number(channels)}"
                raise Unbillable(f"{element.title} ({element.clause}): {excess}")
            remaining = channels - given_up
            shares.append(Share(remaining / channels, f"{format_number(remaining)}/{format_number(channels)}"))
    return shares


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
    return _shown_facts(names, facts)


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
