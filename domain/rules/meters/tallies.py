"""The one pass over a period's readings, which totals those that will be rated alike. No reading is kept."""

from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from functools import cache, partial
from typing import NamedTuple

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import Reading
from tollbook.domain.billing.service_facts import split_at_rate_changes
from tollbook.domain.billing.summaries import Summarizer
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.routing.names import UsageKey, usage_key
from tollbook.domain.rules.meters.timelines import Dated, Timeline, timeline_of
from tollbook.domain.tariff.meters import ReadingTally


class ReadingGroup(NamedTuple):
    """What readings that are rated alike have in common."""

    #: The id of the service's life.
    service: str
    meter: str
    #: The first of the days over which the service's facts and prices hold still.
    day: date


class Stretch(NamedTuple):
    """Days from `day` on over which the facts and prices of a service's life hold still."""

    life_id: str
    day: date


ReadingTimeline = Timeline[Stretch]


class ReadingSummarizer(Summarizer[Reading, ReadingTimeline, ReadingGroup, ReadingTally], frozen=True):
    """Tallies one billing period's readings. Those of the `sampled_meters` are kept by value, for a percentile."""

    RECORDS = "readings"
    sampled_meters: tuple[str, ...]

    @classmethod
    def of(cls, context: BillingContext, period: Period) -> "ReadingSummarizer":
        sampled_meters = {
            name
            for version in context.tariffs.published
            for product in version.tariff.products.values()
            for name, meter in product.meters.items()
            if meter.percentile
        }
        return cls(*context.span_of(period), tuple(sorted(sampled_meters)))

    def add(
        self,
        tallies: dict[ReadingGroup, ReadingTally],
        records: Iterable[Reading],
        terms_of: Callable[[UsageKey], ReadingTimeline],
    ) -> None:
        sorter = ReadingSorter(terms_of)
        for reading in records:
            group = sorter.group_of(reading)
            if group not in tallies:
                tallies[group] = ReadingTally()
            tallies[group].add(Decimal(reading.data.quantity), keep_sample=group.meter in self.sampled_meters)


class ReadingSorter:
    """Finds the groups of one billing period's readings."""

    def __init__(self, timeline_of: Callable[[UsageKey], ReadingTimeline]) -> None:
        self._timeline_of = cache(timeline_of)

    def group_of(self, reading: Reading) -> ReadingGroup:
        life_id, day = self._timeline_of(usage_key(reading.data)).at(reading.time)
        return ReadingGroup(life_id, reading.data.meter, day)


def reading_timeline(context: BillingContext, period: Period, key: UsageKey) -> ReadingTimeline:
    """All that decides the groups of the readings that go by one name."""
    return timeline_of(context, key, period, partial(_stretches_of, context, period))


def _stretches_of(context: BillingContext, period: Period, life_id: str) -> Dated[Stretch]:
    changes = {period.start, context.account.opened_on}
    if service := context.services.get(life_id):
        changes.add(service.start)
        changes.update(part.start for part in split_at_rate_changes(context, service, period))
        if service.end:
            changes.add(service.end + DAY)
    days = sorted(filter(period.holds, changes))
    return {context.account.midnight(day).timestamp(): Stretch(life_id, day) for day in days}
