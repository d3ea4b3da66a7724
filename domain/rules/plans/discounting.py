"""Discounts under a plan: a share of each charge, by a table of term and volume."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from msgspec.structs import replace

from tollbook.domain.aggregates.plans.subscription import Subscription
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge, Derivation
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import pricing_facts, split_at_rate_changes
from tollbook.domain.calendar import Period
from tollbook.domain.errors import Unbillable
from tollbook.domain.events.notes import sources
from tollbook.domain.money import ZERO, format_number, percent, rounded
from tollbook.domain.rules.early_termination import among, amount_of, month_of
from tollbook.domain.tariff.conditions import as_number, holds
from tollbook.domain.tariff.elements import Element
from tollbook.domain.tariff.plans import Discount


@dataclass
class Granted:
    """One discount on one charge, as the sum of its parts."""

    subscription: Subscription
    terms: Discount
    name: str
    base: Charge
    share: Fraction = Fraction(0)
    parts: list[str] = field(default_factory=list)
    inputs: dict[str, str] = field(default_factory=dict)
    most: Decimal | None = None

    @property
    def amount(self) -> Decimal:
        amount = rounded(Fraction(self.base.amount) * self.share)
        return amount if self.most is None else min(amount, self.most)

    def charge(self) -> Charge:
        base = self.base
        formula = f"{base.amount} x " + (self.parts[0] if len(self.parts) == 1 else f"({' + '.join(self.parts)})")
        if self.amount == self.most:
            formula = f"the lesser of {formula} and the {self.most} left of the cap"
        events = (*sources(self.subscription.started), *base.derivation.sources)
        return replace(
            base,
            key=("plan", self.subscription.id, self.name, base.kind, *base.key),
            kind="discount",
            description=f"{self.terms.title}: {base.description}",
            clause=self.terms.clause,
            amount=-self.amount,
            derivation=Derivation(f"-({formula})", self.inputs, tuple(dict.fromkeys(events)), base.derivation.doubts),
            quantity=None,
            rate=None,
        )


class _Piece(NamedTuple):
    """The share of a charge that falls under one subscription, as it stood on `day`."""

    base: Charge
    service: Service
    element: Element
    subscription: Subscription
    day: date
    weight: Fraction

    def among(self, wanted: tuple[str, ...]) -> bool:
        return among(self.base.element or "", self.element, wanted)


def grant(context: BillingContext, bases: list[Charge]) -> list[Granted]:
    """The discounts on these charges, which must hold the whole of each period that they touch."""
    pieces, period_of = list(_pieces(context, bases)), context.account.cycle.period_of
    spend: dict[tuple[Subscription, Period], Fraction] = defaultdict(Fraction)
    for piece in pieces:
        if piece.base.kind == "recurring" and piece.among(piece.subscription.plan.elements):
            spend[piece.subscription, period_of(piece.day)] += Fraction(piece.base.amount) * piece.weight
    found: dict[tuple[str, ...], Granted] = {}
    for piece in pieces:
        subscription, left = piece.subscription, piece.weight
        # A rate that is held comes first, and each discount is on what the ones before it leave.
        for name, terms in sorted(
            subscription.plan.discounts.items(), key=lambda each: (not each[1].holds_rate, each[0])
        ):
            if piece.base.kind not in terms.on or not piece.among(terms.elements):
                continue
            share, shown, inputs = _share(context, piece, terms, rounded(spend[subscription, period_of(piece.day)]))
            if share:
                each = found.setdefault(
                    (subscription.id, name, piece.base.name), Granted(subscription, terms, name, piece.base)
                )
                each.share += share * left
                each.parts.append(shown if left == 1 else f"{shown} x {left}")
                each.inputs |= inputs
                left *= 1 - share
    return _capped(list(found.values()))


def _pieces(context: BillingContext, bases: list[Charge]) -> Iterator[_Piece]:
    enrolment = context.plans
    for base in bases:
        service = context.services.get(base.service or "")
        if base.amount > 0 and service and any(each.plan.discounts for each in enrolment.candidates(service)):
            for day, weight in _weights(context, service, base):
                subscription = enrolment.covering(service, day)
                element = context.product(service, day).charges.get(base.element or "")
                if subscription and element:
                    yield _Piece(base, service, element, subscription, day, weight)


def _weights(context: BillingContext, service: Service, base: Charge) -> list[tuple[date, Fraction]]:
    """The parts of a charge between the days on which its plan may change, each with its share of the amount."""
    parts = split_at_rate_changes(context, service, base.period) if base.period else []
    if not base.period or len(parts) == 1:
        return [(base.period.start if base.period else base.day, Fraction(1))]
    days = [part.days for part in parts]
    if base.kind == "recurring":
        if base.period == context.account.cycle.period_of(base.period.start):
            days[-1] = max(context.tariff(base.day).payment.days_a_month - sum(days[:-1]), 0)
        days = [count * service.quantity_on(part.start) for count, part in zip(days, parts, strict=True)]
    runs: dict[object, tuple[date, Fraction]] = {}
    for part, count in zip(parts, days, strict=True):
        facts = pricing_facts(context, service, part.start)
        key = (
            context.plans.covering(service, part.start),
            facts.get("term_months"),
            facts.get("commitment"),
        )
        day, weight = runs.get(key, (part.start, Fraction(0)))
        runs[key] = day, weight + Fraction(count, sum(days))
    return list(runs.values())


def _share(
    context: BillingContext, piece: _Piece, terms: Discount, spend: Decimal
) -> tuple[Fraction, str, dict[str, str]]:
    """The share that comes off, as a number and as a formula shows it, and the facts that chose it."""
    base, service, _, subscription, day, _ = piece
    facts, term = pricing_facts(context, service, day), subscription.term_on(day)
    if not holds(terms.when, facts | subscription.attributes(day)):
        return Fraction(0), "", {}
    inputs = {"plan": subscription.id} | ({"term_months": str(term.months)} if term else {})
    if terms.holds_rate:
        if base.kind != "recurring" or not term or context.contract(service, base.element or "", day):
            return Fraction(0), "", {}
        wanted = (base.element or "",)
        try:
            now, then = (amount_of(month_of(context, service, day, wanted, on)) for on in (None, term.start))
        except Unbillable:
            return Fraction(0), "", {}  # there was no price to hold
        share = 1 - then / now if now > then else Fraction(0)
        return (
            share,
            f"(1 - {format_number(then)}/{format_number(now)})",
            inputs | {"prices held from": str(term.start)},
        )
    rate = terms.percent
    if terms.tiers and term:
        volume = spend if terms.by == "spend" else as_number(str(facts.get("commitment"))) or ZERO
        tier = max((each for each in terms.tiers if each.least <= volume), key=lambda each: each.least, default=None)
        rate, inputs[terms.by] = tier.percent.get(str(term.months), rate) if tier else rate, format_number(volume)
    return percent(rate), f"{format_number(rate)}%", inputs


def _capped(granted: list[Granted]) -> list[Granted]:
    used: dict[tuple[str | None, ...], Decimal] = defaultdict(Decimal)
    capped = (each for each in granted if not each.base.periodic and (each.terms.most or each.terms.most_each))
    for each in sorted(capped, key=lambda each: (each.base.day, each.base.key)):
        whole = each.subscription.id, each.name
        caps = {whole: each.terms.most, (*whole, each.base.service): each.terms.most_each}
        each.most = rounded(min(cap - used[key] for key, cap in caps.items() if cap))
        for key in caps:
            used[key] += each.amount
    return [each for each in granted if each.amount]
