"""The one pass over a period's calls, which totals those that will be rated alike.

`CallSorter` is the rule, call by call. `call_piles` is the fast way to the same totals.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Hashable, Iterable, Mapping
from datetime import datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from msgspec import Struct

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import Call
from tollbook.domain.billing.summaries import Summarizer
from tollbook.domain.calendar import Period
from tollbook.domain.events.usage import UsageRecorded
from tollbook.domain.routing.names import UsageKey, usage_key
from tollbook.domain.rules.usage.call_groups import (
    FACT_FIELDS,
    CallGroup,
    FactPairs,
    Flaw,
    RecordValue,
    Tally,
    record_fields,
    tally_of,
)
from tollbook.domain.rules.usage.call_piles import CallPiler
from tollbook.domain.rules.usage.intervals import CallTimeline, Interval, IntervalTerms
from tollbook.domain.tariff.decks import DeckRate
from tollbook.domain.tariff.usage import SECONDS
from tollbook.domain.telephone_numbers import e164_digits

#: A record's service, and then its `FACT_FIELDS`.
_RecordFields = tuple[str, *tuple[RecordValue | None, ...]]
#: A record's attributes by name. One that the product does not ask of a call has the value None.
_RecordAttributes = tuple[tuple[str, RecordValue | None], ...]


class SortedCall(Struct, frozen=True):
    """Where a call belongs, and what it adds to its group's `Tally`."""

    group: CallGroup
    #: Its seconds after rounding, by rate period, or None where calls are not rounded one by one.
    billed_seconds: dict[str, int] | None
    #: Its rounded cost, or None where that is to be rounded and its price is not known yet.
    cost: int | None
    #: The prefix of its row in a deck, or "".
    prefix: str
    is_too_long: bool


class CallSummarizer(Summarizer[Call, CallTimeline, CallGroup, Tally], frozen=True):
    """Tallies one billing period's calls.

    Rate periods follow the zone's rules, which the machine supplies and may update. So the `utc_offsets` that they give
    to the period's days, in seconds, are part of what a summary depends on.
    """

    RECORDS = "calls"
    utc_offsets: tuple[float, ...]

    @classmethod
    def of(cls, context: BillingContext, period: Period) -> "CallSummarizer":
        return cls(*context.span_of(period), _utc_offsets(context.account.zone, period))

    def add(
        self, tallies: dict[CallGroup, Tally], records: Iterable[Call], terms_of: Callable[[UsageKey], CallTimeline]
    ) -> None:
        CallPiler(CallSorter(terms_of), tallies).add(records)


@lru_cache(maxsize=1024)
def _utc_offsets(zone: ZoneInfo, period: Period) -> tuple[float, ...]:
    """A zone's offset at each midnight of a period, and at the end of the day after it, into which calls may run."""
    days = range(period.start.toordinal(), period.end.toordinal() + 2)
    return tuple((zone.utcoffset(datetime.fromordinal(day)) or timedelta()).total_seconds() for day in days)


class CallSorter:
    """Sorts the calls of one billing period into groups. It knows nothing but the timeline of each name."""

    def __init__(self, timeline_of: Callable[[UsageKey], CallTimeline]) -> None:
        self._timeline_of = timeline_of
        #: By the service as written, or by the whole key for calls that go by their number.
        self._timelines: dict[str | UsageKey, tuple[list[Interval], list[float]]] = {}
        self._groups: dict[Hashable, CallGroup] = {}

    def add(self, tallies: dict[CallGroup, Tally], calls: Iterable[Call]) -> None:
        """Add calls to the totals of their groups."""
        for call in calls:
            sorted_call = self.sort(call)
            tally = tally_of(tallies, sorted_call.group)
            tally.records += 1
            tally.calls += call.data.calls
            tally.seconds += call.data.seconds
            tally.cost += sorted_call.cost or 0
            for rate_period, seconds in (sorted_call.billed_seconds or {}).items():
                tally.billed_seconds[rate_period] += seconds
                if sorted_call.cost is None:
                    tally.count_lengths(rate_period, [seconds])
            if sorted_call.is_too_long:
                tally.long_calls += 1
                # Identity settles ties, so that arrival order never matters.
                length = call.data.seconds, call.identity
                tally.longest = max(tally.longest or length, length)

    def group_of(self, call: Call) -> CallGroup:
        return self.sort(call).group

    def sort(self, call: Call) -> SortedCall:
        record = call.data
        seconds = record.seconds
        intervals, boundaries = self.intervals_of(record)
        interval = intervals[bisect_right(boundaries, call.time.timestamp())] if boundaries else intervals[0]

        is_too_long = seconds > interval.longest_call_seconds and record.calls == 1
        flaw: Flaw = ""
        if not seconds:
            flaw = "empty"
        elif record.calls > 1 and interval.takes_single_calls:
            flaw = "summary"
        elif is_too_long and interval.per_call:
            flaw = "too long"

        prefix, row = "", None
        billed_seconds = None
        cost: int | None = 0
        if interval.per_call and not flaw:
            if interval.deck and record.called and (digits := e164_digits(record.called)):
                prefix, row = interval.deck.find(digits)
            rounder, cost_rounder = interval.rounders(row)
            billed_seconds = rounder.billed_seconds(call.time, seconds)
            if cost_rounder:
                cost = cost_rounder.total_cost([sum(billed_seconds.values())])
            elif interval.counts_lengths:
                cost = None

        length_band = bisect_left(interval.length_bounds, seconds) if interval.length_bounds else None
        number_facts = interval.numbers.facts(record.calling, record.called) if interval.numbers.has_facts else ()
        attributes = _hashable_attributes(record.attributes, interval.terms) if record.attributes else ()
        rate_periods = tuple(billed_seconds) if billed_seconds else ()
        key = record_fields(record), interval, number_facts, attributes, rate_periods, flaw, length_band, row
        group = self._groups.get(key)
        if group is None:
            group = self._groups[key] = _new_group(*key)
        return SortedCall(group, billed_seconds, cost, prefix, is_too_long)

    def intervals_of(self, record: UsageRecorded) -> tuple[list[Interval], list[float]]:
        """The intervals of the name that a record goes by, and the timestamps at which the later ones start."""
        name = record.service or usage_key(record)
        if name not in self._timelines:
            timeline = self._timeline_of(usage_key(record))
            self._timelines[name] = list(map(Interval, timeline.intervals)), timeline.boundaries
        return self._timelines[name]


def _hashable_attributes(attributes: Mapping[str, object], terms: IntervalTerms) -> _RecordAttributes:
    """A record's attributes, in a form that can be part of a key.

    Values become text, so that a flag never passes for a number. An unknown attribute loses its value, which may be
    unique to the call.
    """
    declared = terms.fields or ()
    pairs: list[tuple[str, RecordValue | None]] = []
    for name, value in attributes.items():
        if name not in declared:
            pairs.append((name, None))
        elif type(value) is list:
            pairs.append((name, tuple(value)))
        else:
            pairs.append((name, str(value)))
    return tuple(pairs)


def _new_group(
    fields: _RecordFields,
    interval: Interval,
    number_facts: FactPairs,
    attributes: _RecordAttributes,
    rate_periods: tuple[str, ...],
    flaw: Flaw,
    length_band: int | None,
    row: DeckRate | None,
) -> CallGroup:
    """A call's group, with only the facts that its product counts. What the record says beats what its numbers do."""
    _name, *field_values = fields
    terms = interval.terms
    if terms.fields is None or flaw:
        return CallGroup(terms.life_id, terms.day, flaw=flaw)
    recorded = zip(FACT_FIELDS, field_values, strict=True)
    facts: dict[str, RecordValue] = {name: value for name, value in number_facts if name in terms.from_numbers}
    facts |= {name: value for name, value in recorded if value and name in terms.fields}
    facts |= {name: value for name, value in attributes if value is not None}
    if length_band is not None:
        facts[SECONDS] = _band(interval.length_bounds, length_band)
    return CallGroup(
        service=terms.life_id,
        day=terms.day,
        facts=tuple(sorted(facts.items())),
        rate_periods=rate_periods,
        unknown_attributes=tuple(sorted(name for name, value in attributes if value is None)),
        before_report=terms.before_report,
        row=row,
    )


def _band(bounds: list[int], index: int) -> str:
    """The lengths that a tariff does not tell apart, as a range. The bounds 6 and 60 give 1..6, 7..60 and 61.. ."""
    shortest = bounds[index - 1] + 1 if index else 1
    longest = bounds[index] if index < len(bounds) else ""
    return f"{shortest}..{longest}"
