"""Usage: what a billing period's calls cost.

From call records to the lines of a bill:

1. `meter` reads each call once, and totals the calls that will be rated alike (`call_groups`).
2. `classification` makes `portions` of each group: its minutes, with the facts that price them.
3. `thresholds`, `assumed_minutes`, `rounding_pools` and `splits` reclassify, add to, round and divide the portions.
4. `prices` says what a minute or a call of each portion costs.
5. `usage_lines` makes one charge for each service, rate element and rate.
6. `prepaid` offsets those charges against any prepaid balance.

`rating` runs steps 1 to 5 for one period.
"""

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
    """The usage charges of each period of the window that is over, since calls are billed in arrears."""
    for period in context.periods:
        if period.end <= context.before:
            yield from for_period(context, period)
            yield from drawdowns(context, period)


def for_period(context: BillingContext, period: Period) -> list[Outcome]:
    """What the calls of any one billing period cost, whatever the window, before any prepaid balance is drawn."""
    return rating_of(context, period).outcomes


def billed_on_assumed_minutes(context: BillingContext, service: Service, period: Period) -> bool:
    """Whether any of a service's minutes for a period were assumed, for lack of records."""
    return service.id in rating_of(context, period).services_on_assumed_minutes
