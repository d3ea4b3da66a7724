"""Discounts under a plan: a share of each charge, by a table of term and volume."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction

from msgspec.structs import replace

from tollbook.domain.aggregates.plan import Subscription, Term
from tollbook.domain.aggregates.service import Service
from tollbook.domain.books import Books
from tollbook.domain.calendar import DAY, Period, add_months
from tollbook.domain.charges import Charge, Outcome, Why, sources, suspending, total
from tollbook.domain.money import ZERO, percent, rounded, show
from tollbook.domain.pricing import context_of, steady_parts
from tollbook.domain.rules.leaving import among, amount_of, in_months, month_of
from tollbook.domain.rules.one_time import installation
from tollbook.domain.rules.plans.arrears import bill_of, overdue
from tollbook.domain.rules.receivables.settling import balance
from tollbook.domain.rules.recurring import MONTHLY, for_period
from tollbook.domain.tariff.conditions import as_number, holds
from tollbook.domain.tariff.plans import Discount

_BASES = ("recurring", "nonrecurring", "usage")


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
        events = (*sources(self.subscription.started), *base.why.sources)
        return replace(
            base,
            key=("plan", self.subscription.id, self.name, base.kind, *base.key),
            kind="discount",
            description=f"{self.terms.title}: {base.description}",
            clause=self.terms.clause,
            amount=-self.amount,
            why=Why(f"-({formula})", self.inputs, tuple(dict.fromkeys(events)), base.why.doubts),
            quantity=None,
            rate=None,
        )


def grant(books: Books, bases: list[Charge], notes: list[Outcome]) -> list[Granted]:
    """The discounts on these charges, which must hold the whole of each period that they touch."""
    pieces = [
        (base, service, day, weight, subscription)
        for base in bases
        if base.kind in _BASES and base.amount > 0 and (service := books.services.get(base.service or ""))
        for day, weight in _weights(books, service, base)
        if (subscription := books.inventory.enrolment.covering(service, day)) and subscription.plan.discounts
    ]
    period_of = books.account.cycle.period_of
    spend: dict[tuple[str, Period], Fraction] = defaultdict(Fraction)
    for base, _, day, weight, subscription in pieces:
        if base.kind == "recurring":
            spend[subscription.id, period_of(day)] += Fraction(base.amount) * weight
    found: dict[tuple[str, ...], Granted] = {}
    for base, service, day, weight, subscription in pieces:
        element = books.product(service, day).charges.get(base.element or "")
        for name, terms in subscription.plan.discounts.items():
            if element and among(base.element or "", element, terms.elements):
                with suspending(notes, subscription.about, subscription.started, day=day if base.periodic else None):
                    spent = rounded(spend[subscription.id, period_of(day)])
                    share, shown, inputs = _share(books, service, day, subscription, terms, base, spent)
                    if share:
                        each = found.setdefault((subscription.id, name, base.name), Granted(subscription, terms, name, base))
                        each.share += share * weight
                        each.parts.append(shown if weight == 1 else f"{shown} x {weight}")
                        each.inputs |= inputs
    return _capped(list(found.values()))


def _weights(books: Books, service: Service, base: Charge) -> list[tuple[date, Fraction]]:
    """The parts of a charge between the days on which its plan may change, each with its share of the amount."""
    parts = steady_parts(books, service, base.period) if base.period else []
    if not base.period or len(parts) == 1:
        return [(base.period.start if base.period else base.day, Fraction(1))]
    days = [part.days for part in parts]
    if base.kind == "recurring":
        if base.period == books.account.cycle.period_of(base.period.start):
            days[-1] = max(books.tariff(base.day).payment.days_a_month - sum(days[:-1]), 0)
        days = [count * service.quantity_on(part.start) for count, part in zip(days, parts, strict=True)]
    runs: dict[object, tuple[date, Fraction]] = {}
    for part, count in zip(parts, days, strict=True):
        context = context_of(books, service, part.start)
        key = books.inventory.enrolment.covering(service, part.start), context.get("term_months"), context.get("commitment")
        day, weight = runs.get(key, (part.start, Fraction(0)))
        runs[key] = day, weight + Fraction(count, sum(days))
    return list(runs.values())


def _share(
    books: Books, service: Service, day: date, subscription: Subscription, terms: Discount, base: Charge, spend: Decimal
) -> tuple[Fraction, str, dict[str, str]]:
    """The share that comes off, as a number and as a formula shows it, and the facts that chose it."""
    context, term = context_of(books, service, day), subscription.term_on(day)
    if not holds(terms.when, context):
        return Fraction(0), "", {}
    inputs = {"plan": subscription.id} | ({"term_months": str(term.months)} if term else {})
    if terms.holds_rate:
        if base.kind != "recurring" or not term or books.contract(service, base.element or "", day):
            return Fraction(0), "", {}
        wanted = (base.element or "",)
        now = amount_of(month_of(books, service, day, wanted))
        then = amount_of(month_of(books, service, day, wanted, term.start))
        share = 1 - then / now if now > then else Fraction(0)
        return share, f"(1 - {show(then)}/{show(now)})", inputs | {"prices held from": str(term.start)}
    rate = terms.percent
    if terms.tiers and term:
        volume = spend if terms.by == "spend" else as_number(str(context.get("commitment"))) or ZERO
        tier = max((each for each in terms.tiers if each.least <= volume), key=lambda each: each.least, default=None)
        rate, inputs[terms.by] = tier.percent.get(term.months, rate) if tier else rate, show(volume)
    return percent(rate), f"{show(rate)}%", inputs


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


