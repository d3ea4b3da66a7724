"""The monthly rate of one committed unit, by which a shortfall, a buy-down or a liability multiplies.

A review names one of five ways to find it: `billed`, `average`, `unweighted`, `lowest` or `predominant`.
"""

from collections import Counter, defaultdict
from datetime import date
from fractions import Fraction
from functools import partial
from typing import NamedTuple, Self

from tollbook.domain.aggregates.plans.commitment import CommitmentTracker
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import PricedElement, doubts_of
from tollbook.domain.billing.service_facts import pricing_facts
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.errors import Unbillable
from tollbook.domain.events import AnyEvent
from tollbook.domain.rules.formulas import format_amount
from tollbook.domain.rules.monthly_prices import exact_total, price_month
from tollbook.domain.rules.plans.arrears import paid_share
from tollbook.domain.rules.plans.discounting import grant_discounts
from tollbook.domain.rules.recurring import recurring_charges
from tollbook.domain.tariff.conditions import Facts
from tollbook.domain.tariff.plans import Review


class MonthlyAmount(NamedTuple):
    """An exact amount a month, with an `explanation` of it for the bill, and the events and doubts behind it."""

    amount: Fraction
    explanation: str
    events: list[AnyEvent]
    doubts: tuple[str, ...] = ()

    @classmethod
    def from_items(cls, amount: Fraction, explanation: str, items: list[PricedElement]) -> Self:
        """An amount that was worked out from these priced elements."""
        events = [event for item in items for event in item.events]
        return cls(amount, explanation, events, tuple(dict.fromkeys(doubts_of(items))))

    @property
    def formatted(self) -> str:
        return format_amount(self.amount)


class _PricedService(NamedTuple):
    """A service, and a month of its elements at the plan's rates."""

    service: Service
    items: list[PricedElement]


class _UnitKind(NamedTuple):
    """Units that count as one kind. `state` is empty where the review does not tell states apart."""

    rate: Fraction
    product: str
    state: str


def unit_rate(
    context: BillingContext, tracker: CommitmentTracker, review: Review, day: date, months: list[Period]
) -> MonthlyAmount:
    """The review's rate for one unit, at the prices of the day before `day`.

    A `billed` rate is what was billed over `months`. Where no unit served a whole one of them, it is the average.
    """
    if review.rate == "billed" and (billed := _billed_rate(context, tracker, review, months)):
        return billed
    last_day = max(day - DAY, tracker.subscription.start)
    sample = [_price_under_plan(context, tracker, service, last_day) for service in _sample_services(tracker, last_day)]
    items = [item for priced in sample for item in priced.items]
    if not items:
        raise Unbillable(f"no service has been under the plan, so {review.clause} has no rate to use")
    match review.rate:
        case "average" | "billed":
            units = sum(tracker.units(priced.service, last_day) for priced in sample)
            rate, explanation = _average(exact_total(items), units)
        case "unweighted":
            rate, explanation = _unweighted_mean(_units_by_kind(context, sample, last_day, by_state=True))
        case "lowest":
            rate, explanation = _lowest(_units_by_kind(context, sample, last_day, by_state=False))
        case "predominant":
            rate, explanation = _predominant(_units_by_kind(context, sample, last_day, by_state=False))
    return MonthlyAmount.from_items(rate, explanation, items)


def _average(monthly_total: Fraction, units: int) -> tuple[Fraction, str]:
    divisor = units or 1
    return monthly_total / divisor, f"{format_amount(monthly_total)} a month / {divisor}"


def _unweighted_mean(units_by_kind: Counter[_UnitKind]) -> tuple[Fraction, str]:
    """The plain mean of the kinds' rates, however many units each kind has."""
    rates = sorted(kind.rate for kind in units_by_kind)
    mean = sum(rates, Fraction(0)) / len(rates)
    return mean, f"({' + '.join(map(format_amount, rates))}) / {len(rates)}"


def _lowest(units_by_kind: Counter[_UnitKind]) -> tuple[Fraction, str]:
    rates = sorted(kind.rate for kind in units_by_kind)
    return rates[0], f"the lowest of {', '.join(map(format_amount, rates))}"


def _predominant(units_by_kind: Counter[_UnitKind]) -> tuple[Fraction, str]:
    """The rate of the kind that has the most units. In a tie, the lower rate wins."""
    commonest = max(sorted(units_by_kind), key=lambda kind: units_by_kind[kind])
    return commonest.rate, f"that of {units_by_kind[commonest]} of the {units_by_kind.total()} in the plan"


def _units_by_kind(
    context: BillingContext, sample: list[_PricedService], day: date, *, by_state: bool
) -> Counter[_UnitKind]:
    units: Counter[_UnitKind] = Counter()
    for service, items in sample:
        for item in items:
            state = str(pricing_facts(context, service, day).get("state", "")) if by_state else ""
            units[_UnitKind(Fraction(item.price.rate), service.product, state)] += int(item.units)
    return units


def _sample_services(tracker: CommitmentTracker, day: date) -> list[Service]:
    """The services in the plan on a day, or where none is left, those that have been."""
    return tracker.members(day) or [service for service in tracker.services if _was_member(tracker, service, day)]


def _was_member(tracker: CommitmentTracker, service: Service, day: date) -> bool:
    """Whether the plan covered a service on the first day that it could, or on the service's last before `day`."""
    if service.start > day:
        return False
    first_day = max(service.start, tracker.subscription.start)
    last_day = min(service.end or day, day) - DAY
    return tracker.covers(service, first_day) or tracker.covers(service, last_day)


def _price_under_plan(
    context: BillingContext, tracker: CommitmentTracker, service: Service, day: date
) -> _PricedService:
    """A month of a service at the plan's term and commitment on a day, even where the service has left by then."""
    subscription = tracker.subscription
    term = subscription.term_on(day)
    level = tracker.level(day)
    assert term, "only a plan with a term has a review"
    assert level, "only a plan with a commitment has a review"
    facts: Facts = {"plan": subscription.product, "term_months": term.months, "commitment": level.value}
    return _PricedService(service, price_month(context, service, day, subscription.plan.elements, overrides=facts))


def _billed_rate(
    context: BillingContext, tracker: CommitmentTracker, review: Review, months: list[Period]
) -> MonthlyAmount | None:
    """What was billed over some months, less discounts, for each unit that served a whole month. None if none did.

    Where the review counts only what was paid for, what went unpaid is in neither sum.
    """
    paid = partial(paid_share, context) if review.paid_only else None
    billed = Fraction(0)
    unit_months = 0
    events: list[AnyEvent] = []
    for month in months:
        services = [service for service in tracker.services if _is_covered_in(tracker, service, month)]
        for service_id, amount in _billed_by_service(context, tracker, services, month).items():
            share = paid(context.services[service_id], month.start) if paid else 1
            billed += amount * share
        unit_months += tracker.whole_month_units(month, paid)
        events += [event for service in services for event in service.events]
    if not unit_months:
        return None
    return MonthlyAmount(billed / unit_months, f"{format_amount(billed)} billed / {unit_months}", events)


def _is_covered_in(tracker: CommitmentTracker, service: Service, month: Period) -> bool:
    """Whether the plan covered a service on the first or the last day that it served in a month."""
    served = month.overlap(service.start, service.end)
    if not served:
        return False
    return tracker.covers(service, served.start) or tracker.covers(service, served.end - DAY)


def _billed_by_service(
    context: BillingContext, tracker: CommitmentTracker, services: list[Service], month: Period
) -> dict[str, Fraction]:
    """A month's recurring charges for the plan's elements, less their discounts, by service id."""
    charges = []
    for service in services:
        for charge in recurring_charges(context, service, month):
            if _is_for_plan_element(context, tracker, service, charge):
                charges.append(charge)
    discounts = [discount.charge() for discount in grant_discounts(context, charges)]
    amounts: dict[str, Fraction] = defaultdict(Fraction)
    for charge in [*charges, *discounts]:
        amounts[charge.service or ""] += Fraction(charge.amount)
    return amounts


def _is_for_plan_element(context: BillingContext, tracker: CommitmentTracker, service: Service, charge: Charge) -> bool:
    name = charge.element or ""
    element = context.product(service, charge.day).charges[name]
    return element.is_among(name, tracker.subscription.plan.elements)
