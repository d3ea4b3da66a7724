"""The one pass over a period's readings, which totals those that will be rated alike. No reading is kept."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import Reading
from tollbook.domain.billing.service_facts import split_at_rate_changes
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.tariff.meters import ReadingTally


class ReadingGroup(NamedTuple):
    """What readings that are rated alike have in common."""

    #: The id of the service's life.
    service: str
    meter: str
    #: The first of the days over which the service's facts and prices hold still.
    day: date


class _Stretches(NamedTuple):
    """The first days of a service's stretches in a period, and the timestamps of their midnights."""

    days: list[date]
    starts: list[float]


class PeriodReadings:
    """The running `tallies` of one billing period's readings. More may be added while the context stays the same."""

    def __init__(self, context: BillingContext, period: Period) -> None:
        self._context = context
        self._period = period
        self._stretches: dict[str, _Stretches] = {}
        self._meters_with_percentiles = {
            name
            for version in context.tariffs.published
            for product in version.tariff.products.values()
            for name, meter in product.meters.items()
            if meter.percentile
        }
        self.tallies: dict[ReadingGroup, ReadingTally] = defaultdict(ReadingTally)

    def add(self, readings: Iterable[Reading]) -> None:
        for reading in readings:
            keep_sample = reading.data.meter in self._meters_with_percentiles
            self.tallies[self.group_of(reading)].add(reading.data.quantity, keep_sample=keep_sample)

    def group_of(self, reading: Reading) -> ReadingGroup:
        """The group of a reading that was taken in the period."""
        life_id = self._context.state.lives.at(reading.data.service, reading.time)
        if life_id not in self._stretches:
            self._stretches[life_id] = self._stretches_of(life_id)
        days, starts = self._stretches[life_id]
        return ReadingGroup(life_id, reading.data.meter, days[bisect_right(starts, reading.time.timestamp()) - 1])

    def _stretches_of(self, life_id: str) -> _Stretches:
        context = self._context
        changes = {self._period.start, context.account.opened_on}
        if service := context.services.get(life_id):
            changes.add(service.start)
            changes.update(part.start for part in split_at_rate_changes(context, service, self._period))
            if service.end:
                changes.add(service.end + DAY)
        days = sorted(filter(self._period.holds, changes))
        return _Stretches(days, [context.account.midnight(day).timestamp() for day in days])
