"""Which subscription covers a charge. A charge that spans a change of plan is divided between the two sides."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from tollbook.domain.aggregates.plans.subscription import Subscription
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.proration import prorated_days
from tollbook.domain.billing.service_facts import pricing_facts, split_at_rate_changes
from tollbook.domain.calendar import Period
from tollbook.domain.tariff.conditions import Value
from tollbook.domain.tariff.elements import Element


class CoveredPart(NamedTuple):
    """The part of a charge that falls under one subscription, as that stood on `day`.

    `weight` is its share of the amount of `base`, the whole charge.
    """

    base: Charge
    service: Service
    element_name: str
    element: Element
    subscription: Subscription
    day: date
    weight: Fraction

    def is_selected(self, selection: tuple[str, ...]) -> bool:
        """Whether a tariff's list of element names and tags takes in this charge's element."""
        return self.element.is_among(self.element_name, selection)


class _PlanStanding(NamedTuple):
    """What a service's plan was on a day. Days that agree on all of it make one part of a charge."""

    subscription: Subscription | None
    term_months: Value | None
    commitment: Value | None


def covered_parts(context: BillingContext, bases: list[Charge]) -> Iterator[CoveredPart]:
    """The parts of these charges that a subscription covers.

    Credits are left out, and so are the services that no plan with discounts may cover.
    """
    for base in bases:
        service = context.services.get(base.service or "")
        if base.amount <= 0 or not service:
            continue
        if not any(subscription.plan.discounts for subscription in context.plans.candidates(service)):
            continue
        element_name = base.element or ""
        for day, weight in _weights_by_day(context, service, base).items():
            subscription = context.plans.covering(service, day)
            element = context.product(service, day).charges.get(element_name)
            if subscription and element:
                yield CoveredPart(base, service, element_name, element, subscription, day, weight)


def _weights_by_day(context: BillingContext, service: Service, base: Charge) -> dict[date, Fraction]:
    """A charge's share under each standing of the service's plan, by the first day of that standing."""
    if not base.period:
        return {base.day: Fraction(1)}
    stretches = split_at_rate_changes(context, service, base.period)
    if len(stretches) == 1:
        return {base.period.start: Fraction(1)}
    sizes = _sizes(context, service, base, stretches)
    first_days: dict[_PlanStanding, date] = {}
    weights: dict[date, Fraction] = {}
    for stretch, size in zip(stretches, sizes, strict=True):
        first_day = first_days.setdefault(_standing(context, service, stretch.start), stretch.start)
        weights[first_day] = weights.get(first_day, Fraction(0)) + size / sum(sizes)
    return weights


def _sizes(context: BillingContext, service: Service, base: Charge, stretches: list[Period]) -> list[Fraction]:
    """How much of a charge each stretch stands for: its days, times the quantity billed if it is a monthly one.

    The days are the calendar's, except in a monthly charge for a whole billing period, where they are prorated.
    """
    charged_days = [stretch.days for stretch in stretches]
    if base.kind != "recurring":
        return [Fraction(days) for days in charged_days]
    period = context.account.cycle.period_of(stretches[0].start)
    if base.period == period:
        charged_days = prorated_days(stretches, period, context.tariff(base.day).payment.days_a_month)
    return [
        days * service.quantity_on(stretch.start) * service.billed_share(stretch.start)
        for stretch, days in zip(stretches, charged_days, strict=True)
    ]


def _standing(context: BillingContext, service: Service, day: date) -> _PlanStanding:
    facts = pricing_facts(context, service, day)
    return _PlanStanding(context.plans.covering(service, day), facts.get("term_months"), facts.get("commitment"))
