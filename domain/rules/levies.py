"""Percentage taxes and surcharges on other charges."""

from collections import defaultdict
from datetime import date
from fractions import Fraction

from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import Price, price
from tollbook.domain.events.notes import sources
from tollbook.domain.money import format_number, percent, rounded, total
from tollbook.domain.tariff.attributes import resolve
from tollbook.domain.tariff.conditions import Value, holds


def on(context: BillingContext, bases: list[Charge]) -> list[Outcome]:
    """One charge for each levy, service, period and rate. A base is levied at the rate of the day it fell due."""
    found: list[Outcome] = []
    groups: dict[tuple[str, str, date, bool], dict[str, list[tuple[Charge, Price]]]] = defaultdict(dict)
    for base in bases:
        for name, levy in context.tariff(base.day).levies.items():
            if base.kind not in levy.on or not base.amount:
                continue
            service = context.services.get(base.service or "")
            if levy.opt_in and not (
                context.account.has(levy.opt_in, base.day) or context.contract(service, name, base.day)
            ):
                continue
            start = context.account.cycle.period_of(base.day).start
            with suspending(found, f"levy {name}", day=start if base.periodic else None):
                if holds(levy.when, facts := _facts_of(context, base)):
                    rate = price(context, service, name, levy, facts, base.day)
                    rates = groups[name, base.service or "", start, base.periodic]
                    rates.setdefault(format_number(rate.rate), []).append((base, rate))
    for (name, service_id, start, periodic), rates in groups.items():
        for number, members in enumerate(rates.values()):
            first, rate = members[0]
            levy, base_total = context.tariff(first.day).levies[name], total(base.amount for base, _ in members)
            inputs = {f"{n}. {base.description}": str(base.amount) for n, (base, _) in enumerate(members, 1)}
            events = (*(each for base, _ in members for each in base.derivation.sources), *sources(rate.contract))
            found.append(
                Charge(
                    key=("levy", name, service_id, str(start), "periodic" if periodic else "once", str(number)),
                    kind=levy.kind,
                    day=first.day,
                    description=levy.title,
                    clause=rate.clause,
                    amount=rounded(Fraction(base_total) * percent(rate.rate)),
                    derivation=Derivation(
                        f"{base_total} x {format_number(rate.rate)}%",
                        inputs | rate.chosen_by,
                        tuple(dict.fromkeys(events)),
                        (rate.doubt,) if rate.doubt else (),
                    ),
                    service=service_id or None,
                    element=name,
                    period=context.account.cycle.period_of(start),
                    periodic=periodic,
                )
            )
    return found


def _facts_of(context: BillingContext, base: Charge) -> dict[str, Value]:
    tariff, service = context.tariff(base.day), context.services.get(base.service or "")
    if service:
        facts = context.describe(service, base.day)
    else:
        facts = resolve(tariff.attributes, context.account.attributes(base.day), tariff.tables, base.day)
    own = [context.product(service, base.day)] if service else []
    named = (each.charges[base.element] for each in (*own, *tariff.products.values()) if base.element in each.charges)
    element = next(named, None) if base.element else None
    return facts | {"element": base.element or "", "tags": element.tags if element else (), "kind": base.kind}
