"""Discounts under a plan: a share off each charge, which is fixed, chosen by term and volume, or holds an old rate."""

from collections import defaultdict
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from msgspec.structs import replace

from tollbook.domain.aggregates.plans.subscription import Subscription
from tollbook.domain.aggregates.plans.term import Term
from tollbook.domain.billing.charges import Charge, Derivation
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.service_facts import pricing_facts
from tollbook.domain.calendar import Period
from tollbook.domain.errors import Unbillable
from tollbook.domain.events.notes import sources
from tollbook.domain.money import ZERO, format_number, percent, rounded
from tollbook.domain.rules.monthly_prices import exact_total, price_month
from tollbook.domain.rules.plans.covered_charges import CoveredPart, covered_parts
from tollbook.domain.tariff.conditions import as_number, holds
from tollbook.domain.tariff.plans import Discount


class _Rate(NamedTuple):
    """The `share` that a discount takes off, how a formula shows it, and the inputs that chose it."""

    share: Fraction
    formula: str
    inputs: dict[str, str]


@dataclass
class GrantedDiscount:
    """One discount on one charge, its `base`. `name` is the discount's in the plan.

    `share` is how much of the base comes off, summed over the base's parts. `cap_left` is set where a cap applies.
    """

    subscription: Subscription
    terms: Discount
    name: str
    base: Charge
    share: Fraction = Fraction(0)
    formulas: list[str] = field(default_factory=list)
    inputs: dict[str, str] = field(default_factory=dict)
    cap_left: Decimal | None = None

    @property
    def amount(self) -> Decimal:
        """What comes off, as a positive amount."""
        amount = rounded(Fraction(self.base.amount) * self.share)
        return amount if self.cap_left is None else min(amount, self.cap_left)

    def add(self, rate: _Rate, weight: Fraction) -> None:
        """Take a rate off so much of the base."""
        self.share += rate.share * weight
        self.formulas.append(rate.formula if weight == 1 else f"{rate.formula} x {weight}")
        self.inputs |= rate.inputs

    def charge(self) -> Charge:
        """The discount as a credit, with its base's day, period, service and element."""
        base = self.base
        return replace(
            base,
            key=("plan", self.subscription.id, self.name, base.kind, *base.key),
            kind="discount",
            description=f"{self.terms.title}: {base.description}",
            clause=self.terms.clause,
            amount=-self.amount,
            derivation=self._derivation(),
            quantity=None,
            rate=None,
        )

    def _derivation(self) -> Derivation:
        share = " + ".join(self.formulas)
        if len(self.formulas) > 1:
            share = f"({share})"
        formula = f"{self.base.amount} x {share}"
        if self.amount == self.cap_left:
            formula = f"the lesser of {formula} and the {self.cap_left} left of the cap"
        identities = dict.fromkeys([*sources(self.subscription.started), *self.base.derivation.sources])
        return Derivation(f"-({formula})", self.inputs, tuple(identities), self.base.derivation.doubts)


def grant_discounts(context: BillingContext, bases: list[Charge]) -> list[GrantedDiscount]:
    """The discounts on these charges.

    The charges must hold the whole of each period that they touch, since a period's spend may choose the rate.
    """
    parts = list(covered_parts(context, bases))
    spends = _spend_by_period(context, parts)
    granted: dict[tuple[str, str, str], GrantedDiscount] = {}
    for part in parts:
        subscription = part.subscription
        spend = spends[subscription, context.account.cycle.period_of(part.day)]
        undiscounted = part.weight  # each discount is on what the ones before it leave
        for name, terms in _discounts_in_order(part):
            rate = _rate(context, part, terms, rounded(spend))
            if rate and rate.share:
                key = subscription.id, name, part.base.name
                discount = granted.setdefault(key, GrantedDiscount(subscription, terms, name, part.base))
                discount.add(rate, undiscounted)
                undiscounted *= 1 - rate.share
    _apply_caps(list(granted.values()))
    return [discount for discount in granted.values() if discount.amount]


def _spend_by_period(context: BillingContext, parts: list[CoveredPart]) -> dict[tuple[Subscription, Period], Fraction]:
    """Each subscription's recurring charges for its plan's elements, in each billing period.

    Tiers are set on a month's spend, so that of a short period is scaled up to a month.
    """
    spends: dict[tuple[Subscription, Period], Fraction] = defaultdict(Fraction)
    for part in parts:
        if part.base.kind == "recurring" and part.is_selected(part.subscription.plan.elements):
            period = context.account.cycle.period_of(part.day)
            spend = Fraction(part.base.amount) * part.weight
            if period.is_short:
                days_a_month = context.tariff(period.start).payment.days_a_month
                spend *= Fraction(days_a_month, min(period.days, days_a_month))
            spends[part.subscription, period] += spend
    return spends


def _discounts_in_order(part: CoveredPart) -> list[tuple[str, Discount]]:
    """The plan's discounts for this kind of charge and element: those that hold a rate first, and then by name."""
    offered = part.subscription.plan.discounts
    names = sorted(offered, key=lambda name: (not offered[name].holds_rate, name))
    return [
        (name, offered[name])
        for name in names
        if part.base.kind in offered[name].on and part.is_selected(offered[name].elements)
    ]


def _rate(context: BillingContext, part: CoveredPart, terms: Discount, spend: Decimal) -> _Rate | None:
    """A discount's rate on part of a charge, or None where the discount does not apply."""
    subscription = part.subscription
    facts = pricing_facts(context, part.service, part.day)
    if not holds(terms.when, facts | subscription.attributes(part.day)):
        return None
    term = subscription.term_on(part.day)
    inputs = {"plan": subscription.id}
    if term:
        inputs["term_months"] = str(term.months)
    if terms.holds_rate:
        return _held_rate(context, part, term, inputs) if term else None

    percentage = terms.percent
    if terms.tiers and term:
        commitment = as_number(str(facts.get("commitment"))) or ZERO
        volume = spend if terms.by == "spend" else commitment
        percentage = _tier_percentage(terms, volume, term)
        inputs[terms.by] = format_number(volume)
    return _Rate(percent(percentage), f"{format_number(percentage)}%", inputs)


def _tier_percentage(terms: Discount, volume: Decimal, term: Term) -> Decimal:
    """The percentage for a term in the highest tier that a volume reaches, or else the discount's own."""
    reached = [tier for tier in terms.tiers if tier.least <= volume]
    if not reached:
        return terms.percent
    highest = max(reached, key=lambda tier: tier.least)
    return highest.percent.get(str(term.months), terms.percent)


def _held_rate(context: BillingContext, part: CoveredPart, term: Term, inputs: dict[str, str]) -> _Rate | None:
    """The share that brings a monthly charge back to its price at the term's start. A contract price is left alone."""
    if part.base.kind != "recurring" or context.contract_price(part.service, part.element_name, part.day):
        return None
    selection = (part.element_name,)
    try:
        current_price = exact_total(price_month(context, part.service, part.day, selection))
        held_price = exact_total(price_month(context, part.service, part.day, selection, priced_on=term.start))
    except Unbillable:
        return None  # there was no price to hold
    if current_price <= held_price:
        return None
    formula = f"(1 - {format_number(held_price)}/{format_number(current_price)})"
    return _Rate(1 - held_price / current_price, formula, inputs | {"prices held from": str(term.start)})


def _apply_caps(granted: list[GrantedDiscount]) -> None:
    """Hold one-time discounts to their caps, for the subscription and for each service. The earliest go first."""
    used_by_subscription: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    used_by_service: dict[tuple[str, str, str | None], Decimal] = defaultdict(Decimal)
    one_time = [discount for discount in granted if not discount.base.periodic]
    for discount in sorted(one_time, key=lambda discount: (discount.base.day, discount.base.key)):
        subscription_key = discount.subscription.id, discount.name
        service_key = discount.subscription.id, discount.name, discount.base.service
        caps_left = []
        if discount.terms.most:
            caps_left.append(discount.terms.most - used_by_subscription[subscription_key])
        if discount.terms.most_each:
            caps_left.append(discount.terms.most_each - used_by_service[service_key])
        if caps_left:
            discount.cap_left = rounded(min(caps_left))
            used_by_subscription[subscription_key] += discount.amount
            used_by_service[service_key] += discount.amount
