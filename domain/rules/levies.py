"""Percentage taxes and surcharges on other charges."""

from collections import defaultdict
from datetime import date
from fractions import Fraction

from tollbook.domain.books import Books
from tollbook.domain.charges import Charge, Outcome, Why, sources, suspending, total
from tollbook.domain.money import percent, rounded, show
from tollbook.domain.pricing import Price, price
from tollbook.domain.tariff.attributes import resolve
from tollbook.domain.tariff.conditions import Value, holds


def on(books: Books, bases: list[Charge]) -> list[Outcome]:
    """One charge for each levy, service, period and rate. A base is levied at the rate of the day it fell due."""
    found: list[Outcome] = []
    groups: dict[tuple[str, str, date, bool], dict[str, list[tuple[Charge, Price]]]] = defaultdict(dict)
    for base in bases:
        for name, levy in books.tariff(base.day).levies.items():
            if base.kind not in levy.on or not base.amount:
                continue
            service = books.services.get(base.service or "")
            if levy.opt_in and not (
                books.account.has(levy.opt_in, base.day) or books.contract(service, name, base.day)
            ):
                continue
            start = books.account.cycle.period_of(base.day).start
            with suspending(found, f"levy {name}", day=start if base.periodic else None):
                if holds(levy.when, context := _context(books, base)):
                    rate = price(books, service, name, levy, context, base.day)
                    rates = groups[name, base.service or "", start, base.periodic]
                    rates.setdefault(show(rate.rate), []).append((base, rate))
    for (name, service_id, start, periodic), rates in groups.items():
        for number, members in enumerate(rates.values()):
            first, rate = members[0]
            levy, base_total = books.tariff(first.day).levies[name], total(base.amount for base, _ in members)
            inputs = {f"{n}. {base.description}": str(base.amount) for n, (base, _) in enumerate(members, 1)}
            events = (*(each for base, _ in members for each in base.why.sources), *sources(rate.contract))
            found.append(
                Charge(
                    key=("levy", name, service_id, str(start), "periodic" if periodic else "once", str(number)),
                    kind=levy.kind,
                    day=first.day,
                    description=levy.title,
                    clause=rate.clause,
                    amount=rounded(Fraction(base_total) * percent(rate.rate)),
                    why=Why(
                        f"{base_total} x {show(rate.rate)}%",
                        inputs | rate.chosen_by,
                        tuple(dict.fromkeys(events)),
                        (rate.doubt,) if rate.doubt else (),
                    ),
                    service=service_id or None,
                    element=name,
                    period=books.account.cycle.period_of(start),
                    periodic=periodic,
                )
            )
    return found


def _context(books: Books, base: Charge) -> dict[str, Value]:
    tariff, service = books.tariff(base.day), books.services.get(base.service or "")
    if service:
        context = books.describe(service, base.day)
    else:
        context = resolve(tariff.attributes, books.account.attributes(base.day), tariff.tables, base.day)
    own = [books.product(service, base.day)] if service else []
    named = (each.charges[base.element] for each in (*own, *tariff.products.values()) if base.element in each.charges)
    element = next(named, None) if base.element else None
    return context | {"element": base.element or "", "tags": element.tags if element else (), "kind": base.kind}
