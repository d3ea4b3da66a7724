"""Following the name that calls or readings go by through a period: to a service, to its life, and to its terms."""

from bisect import bisect_right
from collections.abc import Callable
from datetime import datetime
from typing import Generic, TypeVar

from msgspec import Struct

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import Period
from tollbook.domain.routing.names import UsageKey

Terms = TypeVar("Terms")
#: The terms of some intervals, in order, each by the timestamp of its start.
Dated = dict[float, Terms]


class Timeline(Struct, Generic[Terms], frozen=True):
    """The terms of a period's `intervals` in order, and the timestamps at which the second and later ones start."""

    intervals: list[Terms]
    boundaries: list[float]

    def at(self, time: datetime) -> Terms:
        return self.intervals[bisect_right(self.boundaries, time.timestamp())]


def timeline_of(
    context: BillingContext, key: UsageKey, period: Period, intervals_of: Callable[[str], Dated[Terms]]
) -> Timeline[Terms]:
    """The intervals of a name, given those of each life of a service. Nothing after the period has a part in it.

    An alias may pass from one service to another, and an id that is used again from one life to the next.
    """
    end = context.account.midnight(period.end).timestamp()

    def of_service(name: str) -> Dated[Terms]:
        dated = intervals_of(name)
        for life in context.state.lives.of(name):
            if life.since and life.since.timestamp() < end:
                dated = _taken_over(dated, life.since.timestamp(), intervals_of(life.id))
        return dated

    services = context.state.aliases.timeline(key)
    dated = of_service(services.answers[0])
    for since, service in zip(services.changes, services.answers[1:], strict=True):
        if since.timestamp() < end:
            dated = _taken_over(dated, since.timestamp(), of_service(service))
    return Timeline(list(dated.values()), list(dated)[1:])


def _taken_over(earlier: Dated[Terms], since: float, later: Dated[Terms]) -> Dated[Terms]:
    """Some intervals until a moment, and others from then on."""
    dated = {start: terms for start, terms in earlier.items() if start < since}
    # Of the intervals that are moved up to one start, the last stays.
    return dated | {max(start, since): terms for start, terms in later.items()}
