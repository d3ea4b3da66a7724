"""The monthly rate of one committed unit, by which a review or a liability multiplies."""

from collections import Counter
from datetime import date
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from tollbook.domain.aggregates.plans.commitment import CommitmentTracker
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge, Outcome
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import PricedElement, doubts_of, pricing_facts
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.errors import Unbillable
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.notes import Note
from tollbook.domain.money import format_number, rounded
from tollbook.domain.rules.early_termination import among, amount_of, month_of
from tollbook.domain.rules.plans.arrears import paid_share
from tollbook.domain.rules.plans.discounting import grant
from tollbook.domain.rules.recurring import MONTHLY, for_period
from tollbook.domain.tariff.conditions import Value
from tollbook.domain.tariff.plans import Review


class Monthly(NamedTuple):
    """An amount a month, and where it came from."""

    value: Fraction
    derivation: str
    events: list[AnyEvent]
    doubts: tuple[str, ...] = ()

    @classmethod
    def of(cls, value: Fraction, derivation: str, items: list[PricedElement]) -> "Monthly":
        doubts = tuple(dict.fromkeys(doubts_of(items)))
        return cls(value, derivation, [event for each in items for event in each.events], doubts)

    @property
    def shown(self) -> str:
        return money(self.value)


def money(amount: Fraction) -> str:
    """An exact amount for a formula, with its cents where it has no more."""
    return str(rounded(amount)) if rounded(amount) == amount else format_number(amount)


def unit_rate(
    context: BillingContext, tracker: CommitmentTracker, review: Review, day: date, months: list[Period]
) -> Monthly:
    """The rate on the day before `day`; a billed rate is over `months`."""
    if review.rate == "billed" and (billed := _billed(context, tracker, review, months)):
        return billed
    last_day = max(day - DAY, tracker.subscription.start)
    priced = [(service, _items(context, tracker, service, last_day)) for service in _sample(context, tracker, last_day)]
    items = [(service, each) for service, found in priced for each in found]
    if not items:
        raise Unbillable(f"no service has been under the plan, so {review.clause} has no rate to use")
    used = [each for _, each in items]
    if review.rate in ("average", "billed"):
        amount = amount_of(used)
        units = sum(tracker.units(service, last_day) for service, _ in priced) or 1
        return Monthly.of(amount / units, f"{money(amount)} a month / {units}", used)
    kinds: Counter[tuple[Fraction, str, str]] = Counter()
    for service, each in items:
        state = str(pricing_facts(context, service, last_day).get("state", ""))
        kinds[Fraction(each.price.rate), service.product, state if review.rate == "unweighted" else ""] += int(
            each.units
        )
    rates = sorted(rate for rate, _, _ in kinds)
    if review.rate == "unweighted":
        mean = sum(rates, Fraction(0)) / len(rates)
        return Monthly.of(mean, f"({' + '.join(map(money, rates))}) / {len(rates)}", used)
    if review.rate == "lowest":
        return Monthly.of(rates[0], f"the lowest of {', '.join(map(money, rates))}", used)
    kind = max(sorted(kinds), key=kinds.__getitem__)
    return Monthly.of(kind[0], f"that of {kinds[kind]} of the {kinds.total()} in the plan", used)


def _items(context: BillingContext, tracker: CommitmentTracker, service: Service, day: date) -> list[PricedElement]:
    """A month of a service at the plan's level on a day, even where the service has left by then."""
    subscription, level = tracker.subscription, tracker.level(day)
    term = subscription.term_on(day)
    assert term, "only a plan with a term has a review"
    assert level
    facts: dict[str, Value] = {"plan": subscription.product, "term_months": term.months, "commitment": level.value}
    return month_of(context, service, day, subscription.plan.elements, None, **facts)


def _sample(context: BillingContext, tracker: CommitmentTracker, day: date) -> list[Service]:
    """The services in the plan, or where none is left, those that have been."""
    start = tracker.subscription.start
    return tracker.members(day) or [
        each
        for each in tracker.services
        if each.start <= day
        if any(tracker.covers(each, on) for on in (max(each.start, start), min(each.end or day, day) - DAY))
    ]


def _billed(
    context: BillingContext, tracker: CommitmentTracker, review: Review, months: list[Period]
) -> Monthly | None:
    """What was billed, less discounts, for each unit that served a whole month. What went unpaid is in neither sum."""
    amount, units, events = Fraction(0), 0, []
    for month in months:
        found: list[Outcome] = []
        for service in tracker.services:
            served = month.overlap(service.start, service.end)
            if served and (tracker.covers(service, served.start) or tracker.covers(service, served.end - DAY)):
                found += for_period(context, service, month, date.min, MONTHLY)
                events += service.events
        for note in (each for each in found if isinstance(each, Note)):
            raise Unbillable(note.reason)
        bases = [each for each in found if isinstance(each, Charge) and _counts(context, tracker, each)]
        amounts = [(each, each.amount) for each in bases] + [
            (each.base, -each.amount) for each in grant(context, bases)
        ]
        paid = partial(paid_share, context) if review.paid_only else None
        for base, part in amounts:
            amount += Fraction(part) * (paid(context.services[base.service or ""], month.start) if paid else 1)
        units += tracker.whole_month(month, paid)
    return Monthly(amount / units, f"{money(amount)} billed / {units}", events) if units else None


def _counts(context: BillingContext, tracker: CommitmentTracker, base: Charge) -> bool:
    element = context.product(context.services[base.service or ""], base.day).charges[base.element or ""]
    return base.kind == "recurring" and among(base.element or "", element, tracker.subscription.plan.elements)
