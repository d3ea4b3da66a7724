"""Finding the price of a rate element or a levy on a day: in a contract, a deck, a table or the element itself."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.errors import Unbillable
from tollbook.domain.events import AnyEvent
from tollbook.domain.tariff.attributes import lookup_doubts
from tollbook.domain.tariff.conditions import Facts, shown_facts
from tollbook.domain.tariff.decks import DECK_RATE, DESTINATION, price_in
from tollbook.domain.tariff.elements import Element
from tollbook.domain.tariff.pack import Levy
from tollbook.domain.tariff.scales import Tier
from tollbook.domain.tariff.tables import Row, Table


class Price(Struct, frozen=True):
    """The rate of an element or a levy, and where it came from.

    `additional` is the rate of the units after the first, where that differs. `chosen_by` has the facts that chose a
    table's row, and `contract` is the event that agreed a contract price. `doubt` says why the filed rate is uncertain.
    An element with tiers has them all in `tiers`, the first included, and any contracts for them in `tier_contracts`.
    """

    rate: Decimal
    clause: str
    additional: Decimal | None = None
    chosen_by: dict[str, str] = {}
    contract: AnyEvent | None = None
    doubt: str = ""
    tiers: tuple[Tier, ...] = ()
    tier_contracts: tuple[AnyEvent, ...] = ()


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
        return _deck_price(name, element, facts)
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


def _deck_price(name: str, element: Element | Levy, facts: Facts) -> Price:
    if DECK_RATE not in facts:
        raise Unbillable(f"{element.title} ({element.clause}) has a price only for a call to a number in its deck")
    doubt = element.doubt if isinstance(element, Element) else ""
    return Price(price_in(str(facts[DECK_RATE]), name), element.clause, doubt=doubt)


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
    return shown_facts((column for column in columns if column not in ("element", "product")), facts)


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
