"""Usage: what a billing period's calls cost.

From call records to the lines of a bill:

1. `call_sorting` reads each call once, finds its row in any deck, and totals those that are alike (`call_groups`).
   `call_piles` does so for many calls at a time.
2. `classification` makes `portions` of each group: its minutes, with the facts that price them.
3. `thresholds`, `assumed_minutes`, `rounding_pools` and `splits` reclassify, add to, round and divide the portions.
4. `prices` says what a minute or a call of each portion costs.
5. `usage_lines` makes a line for each service, rate element and rate, and `call_charges` their charges.
6. `prepaid` offsets those charges against any prepaid balance.
7. `repayments` rates a term's calls again when the term is given up early.

`rating` runs steps 1 to 5 for one period.
"""

from collections.abc import Iterator
from fractions import Fraction

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Outcome
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import Period
from tollbook.domain.rules.meters.rating import meter_rating_of
from tollbook.domain.rules.meters.usage_notes import events_by_end_of
from tollbook.domain.rules.usage.portions import total_minutes
from tollbook.domain.rules.usage.prepaid import drawdowns
from tollbook.domain.rules.usage.prices import minute_rate
from tollbook.domain.rules.usage.rating import rating_of
from tollbook.domain.rules.usage.repayments import repayments
from tollbook.domain.tariff.conditions import holds
from tollbook.domain.tariff.elements import Element

__all__ = [
    "billed_on_assumed_minutes",
    "charges",
    "events_by_end_of",
    "for_period",
    "has_waiting_calls",
    "minute_rate",
    "volume",
]


def charges(context: BillingContext) -> Iterator[Outcome]:
    """The usage charges of each period of the window that is over, since calls are billed in arrears."""
    for period in context.periods:
        if period.end <= context.before:
            yield from for_period(context, period)
            yield from drawdowns(context, period)
        yield from repayments(context, period)


def for_period(context: BillingContext, period: Period) -> list[Outcome]:
    """What the calls and readings of any one period cost, whatever the window, before a prepaid balance is drawn."""
    return [*rating_of(context, period).outcomes, *meter_rating_of(context, period).outcomes]


def billed_on_assumed_minutes(context: BillingContext, service: Service, period: Period) -> bool:
    """Whether any of a service's minutes for a period were assumed, for lack of records."""
    return service.id in rating_of(context, period).services_on_assumed_minutes


def volume(context: BillingContext, service: Service, element: Element, period: Period) -> Fraction:
    """The calls or minutes that an element counts for a service in a period, whether or not they have a price."""
    portions = rating_of(context, period).portions_on(service)
    counted = [portion for portion in portions if holds(element.when, portion.facts)]
    if element.by_the_call:
        return sum((portion.calls for portion in counted), Fraction(0))
    return total_minutes(counted)


def has_waiting_calls(context: BillingContext, service: Service, period: Period) -> bool:
    """Whether any of a service's calls in a period wait in suspense, so that its volume is not yet known."""
    return service.id in rating_of(context, period).services_with_waiting_calls
