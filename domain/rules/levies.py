"""Levies: taxes and surcharges that are a percentage of other charges, which are their bases."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.prices import Price, price
from tollbook.domain.calendar import Period
from tollbook.domain.events.notes import sources
from tollbook.domain.money import format_number, percent, rounded, total
from tollbook.domain.tariff.attributes import resolve
from tollbook.domain.tariff.conditions import Value, holds
from tollbook.domain.tariff.pack import Levy


class _Group(NamedTuple):
    """What the bases of one levy must share to be added up before rounding. `service_id` may be empty."""

    levy_name: str
    service_id: str
    period: Period
    periodic: bool


class _LeviedBase(NamedTuple):
    """A charge that bears a levy, and the levy's percentage on it."""

    base: Charge
    price: Price


def charges_on(context: BillingContext, bases: list[Charge]) -> list[Outcome]:
    """The levies on these charges: one for each levy, service, period and rate.

    A base is levied at the rate of the day on which it fell due.
    """
    outcomes: list[Outcome] = []
    groups: dict[_Group, list[_LeviedBase]] = defaultdict(list)
    for base in bases:
        service = context.services.get(base.service or "")
        for name, levy in context.tariff(base.day).levies.items():
            is_taxable = base.kind in levy.on and base.amount != 0
            if not (is_taxable and _is_switched_on(context, service, name, levy, base.day)):
                continue
            period = context.account.cycle.period_of(base.day)
            with suspending(outcomes, f"levy {name}", day=period.start if base.periodic else None):
                facts = _facts_of(context, service, base)
                if holds(levy.when, facts):
                    levied = _LeviedBase(base, price(context, service, name, levy, facts, base.day))
                    groups[_Group(name, base.service or "", period, base.periodic)].append(levied)
    for group, members in groups.items():
        outcomes += _group_charges(context, group, members)
    return outcomes


def _is_switched_on(context: BillingContext, service: Service | None, name: str, levy: Levy, day: date) -> bool:
    """Whether the account pays a levy. An `opt_in` levy needs that attribute on the account, or a contract rate."""
    if not levy.opt_in:
        return True
    return bool(context.account.has(levy.opt_in, day) or context.contract_price(service, name, day))


def _facts_of(context: BillingContext, service: Service | None, base: Charge) -> dict[str, Value]:
    """What a levy's conditions may ask about a charge: its service's or its account's facts, and its own."""
    if service:
        facts = context.describe(service, base.day)
    else:
        tariff = context.tariff(base.day)
        facts = resolve(tariff.attributes, context.account.attributes(base.day), tariff.tables, base.day)
    return facts | {"element": base.element or "", "tags": _tags_of(context, service, base), "kind": base.kind}


def _tags_of(context: BillingContext, service: Service | None, base: Charge) -> tuple[str, ...]:
    """The tags of a charge's rate element, as its service's product has it, or else the first product that does."""
    products = list(context.tariff(base.day).products.values())
    if service:
        products.insert(0, context.product(service, base.day))
    for product in products:
        if base.element and base.element in product.charges:
            return product.charges[base.element].tags
    return ()


def _group_charges(context: BillingContext, group: _Group, members: list[_LeviedBase]) -> Iterator[Charge]:
    """One charge for each rate at which a group's bases are levied."""
    by_rate: dict[str, list[_LeviedBase]] = defaultdict(list)
    for member in members:
        by_rate[format_number(member.price.rate)].append(member)
    recurrence = "periodic" if group.periodic else "once"
    for number, at_this_rate in enumerate(by_rate.values()):
        bases = [member.base for member in at_this_rate]
        levy_price = at_this_rate[0].price
        levy = context.tariff(bases[0].day).levies[group.levy_name]
        base_total = total(base.amount for base in bases)
        yield Charge(
            key=("levy", group.levy_name, group.service_id, str(group.period.start), recurrence, str(number)),
            kind=levy.kind,
            day=bases[0].day,
            description=levy.title,
            clause=levy_price.clause,
            amount=rounded(Fraction(base_total) * percent(levy_price.rate)),
            derivation=_derivation(f"{base_total} x {format_number(levy_price.rate)}%", bases, levy_price),
            service=group.service_id or None,
            element=group.levy_name,
            period=group.period,
            periodic=group.periodic,
        )


def _derivation(formula: str, bases: list[Charge], levy_price: Price) -> Derivation:
    inputs = {f"{number}. {base.description}": str(base.amount) for number, base in enumerate(bases, 1)}
    identities = [identity for base in bases for identity in base.derivation.sources]
    identities += sources(levy_price.contract)
    doubts = (levy_price.doubt,) if levy_price.doubt else ()
    return Derivation(formula, inputs | levy_price.chosen_by, tuple(dict.fromkeys(identities)), doubts)
