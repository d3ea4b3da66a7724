"""Usage: a period's calls are tallied (`meter`), classified and split (`portions`), and priced (`rating`)."""

from collections.abc import Iterator

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Outcome
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import Period
from tollbook.domain.rules.usage.prepaid import drawdowns
from tollbook.domain.rules.usage.prices import minute_rate
from tollbook.domain.rules.usage.rating import rating_of

__all__ = ["billed_on_assumed_minutes", "charges", "for_period", "minute_rate"]


def charges(context: BillingContext) -> Iterator[Outcome]:
    for period in context.periods:
        if period.end <= context.before:
            yield from for_period(context, period)
            yield from drawdowns(context, period)


def for_period(context: BillingContext, period: Period) -> list[Outcome]:
    """What the calls of any one bill period cost, whatever the window, before any prepaid balance is drawn."""
    return rating_of(context, period).outcomes


def billed_on_assumed_minutes(context: BillingContext, service: Service, period: Period) -> bool:
    return service.id in rating_of(context, period).assumed
