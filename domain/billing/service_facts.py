"""What a tariff's conditions and rate tables may ask about a service, and the days on which that may change."""

from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext, once_per_context
from tollbook.domain.calendar import Period
from tollbook.domain.events import AnyEvent
from tollbook.domain.tariff.conditions import Facts, Value


class PricingBasis(NamedTuple):
    """What a service is priced from on a day: its `facts`, and the `plan_events` that gave some of them.

    `price_list` caches prices for all services that are alike. A service that may have a contract price has none.
    """

    facts: Facts
    plan_events: list[AnyEvent]
    price_list: dict[Any, Any] | None


def pricing_facts(context: BillingContext, service: Service, day: date) -> dict[str, Value]:
    """Everything that a condition or a rate table may ask about a service."""
    return dict(pricing_basis(context, service, day).facts)


def pricing_basis(context: BillingContext, service: Service, day: date) -> PricingBasis:
    """What a service is priced from on a day. The facts are shared, so no caller may change them."""
    # Only the account's own services are remembered: a rule may price a stand-in that has the id of one.
    if context.services.get(service.id) is service:
        return _remembered_facts(context, service.id, day)
    return _gather_facts(context, service, day)


@once_per_context
def _remembered_facts(context: BillingContext, service_id: str, day: date) -> PricingBasis:
    return _gather_facts(context, context.services[service_id], day)


def _gather_facts(context: BillingContext, service: Service, day: date) -> PricingBasis:
    plan_facts, plan_events = context.plans.pricing_facts(service, day)
    facts = context.describe(service, day) | plan_facts
    price_list = None if context.may_have_contract(service) else context.tariff(day).price_list(facts, day)
    return PricingBasis(facts, plan_events, price_list)


def split_at_rate_changes(context: BillingContext, service: Service, period: Period) -> list[Period]:
    """The period, cut wherever the service's prices or facts may change."""
    changes = {*context.change_days, *context.plans.change_days(service), *service.change_days}
    days = sorted({period.start, period.end, *filter(period.holds, changes)})
    return [Period(start, end) for start, end in pairwise(days)]
