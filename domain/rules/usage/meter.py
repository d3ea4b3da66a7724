"""The one pass over a period's calls, which totals those that will be rated alike. No call is kept.

`Meter.tallies` and `Meter._read` run for every call, so they use plain tuples and make as few calls as they can.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Hashable, Mapping
from datetime import date, datetime
from operator import attrgetter

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import Call
from tollbook.domain.calendar import Period
from tollbook.domain.events import Identity
from tollbook.domain.events.usage import UsageRecorded
from tollbook.domain.rules.usage.call_groups import FACT_FIELDS, CallGroup, FactPairs, Flaw, Tally
from tollbook.domain.rules.usage.call_rounding import CallRounder
from tollbook.domain.rules.usage.numbers import NumberReader
from tollbook.domain.rules.usage.terms import rating_change_days, usage_terms
from tollbook.domain.tariff.conditions import Value
from tollbook.domain.tariff.usage import USUAL_LONGEST_CALL_HOURS, UsageTerms

#: A record's service, and then its `FACT_FIELDS`.
_RecordFields = tuple[str, *tuple[Value | None, ...]]
_record_fields = attrgetter("service", *FACT_FIELDS)
#: A record's attributes by name. One that the product does not ask of a call has the value None.
_RecordAttributes = tuple[tuple[str, Value | None], ...]
#: A call's seconds after rounding, by rate period, or None where calls are not rounded one by one.
BilledSeconds = dict[str, int] | None
_SECONDS_AN_HOUR = 3600


class _Interval:
    """A stretch of a period in which all of a service's calls are read the same way.

    It starts on `day`. With `before_report`, it ends on that same day, at the moment when a factor was reported.
    """

    def __init__(self, context: BillingContext, life_id: str, day: date, before_report: datetime | None) -> None:
        self.life_id = life_id
        self.day = day
        self.before_report = before_report
        self.terms = terms = usage_terms(context, context.services.get(life_id), day)
        self.numbers = NumberReader(terms.from_numbers if terms else (), context.tariffs, day)
        self.rounder = CallRounder(terms.per_call, context.account.zone) if terms and terms.per_call else None
        self.longest_call_seconds = (terms.longest_call_hours if terms else USUAL_LONGEST_CALL_HOURS) * _SECONDS_AN_HOUR
        self.reads_time_or_numbers = bool(self.rounder or self.numbers.has_facts)

    def is_too_long(self, record: UsageRecorded) -> bool:
        """Whether a record says that it is one call, and is longer than the product's calls can be."""
        return record.calls == 1 and record.seconds > self.longest_call_seconds


#: A service's intervals in order, and the timestamps at which the second and later ones start.
_Timeline = tuple[list[_Interval], list[float]]


class Meter:
    """Sorts the calls of one billing period into groups."""

    def __init__(self, context: BillingContext, period: Period) -> None:
        self._context = context
        self._period = period
        self._timelines: dict[str, _Timeline] = {}
        self._groups: dict[Hashable, CallGroup] = {}

    def tallies(self) -> dict[CallGroup, Tally]:
        """The totals of each group, in an order that does not depend on the order of the calls."""
        tallies: dict[CallGroup, Tally] = defaultdict(Tally)
        # Most calls need no look at their time or numbers: their fields alone lead to their tally.
        tallies_by_fields: dict[_RecordFields, Tally] = {}
        tally_for_fields = tallies_by_fields.get
        usual_limit = USUAL_LONGEST_CALL_HOURS * _SECONDS_AN_HOUR
        for call in self._context.calls(self._period):
            record = call.data
            seconds = record.seconds
            fields = _record_fields(record)
            tally = tally_for_fields(fields) if 0 < seconds <= usual_limit and not record.attributes else None
            if tally is None:
                group, billed_seconds, fields_suffice = self._read(call, fields)
                tally = tallies[group]
                if billed_seconds:
                    for rate_period, seconds_in_it in billed_seconds.items():
                        tally.billed_seconds[rate_period] += seconds_in_it
                elif fields_suffice:
                    tallies_by_fields[fields] = tally
                if seconds > usual_limit and self._interval_of(call).is_too_long(record):
                    tally.long_calls += 1
                    tally.longest = max(tally.longest or call, call, key=_length)
            tally.records += 1
            tally.calls += record.calls
            tally.seconds += seconds
        return {group: tallies[group] for group in sorted(tallies, key=repr)}

    def read(self, call: Call) -> tuple[CallGroup, BilledSeconds]:
        """A call's group, and its billed seconds by rate period where it is rounded by itself."""
        return self._read(call, _record_fields(call.data))[:2]

    def _read(self, call: Call, fields: _RecordFields) -> tuple[CallGroup, BilledSeconds, bool]:
        """A call's group, its billed seconds, and whether its fields alone were enough to decide the group."""
        record = call.data
        intervals, boundaries = self._timelines.get(record.service) or self._add_timeline(record.service)
        interval = intervals[bisect_right(boundaries, call.time.timestamp())] if boundaries else intervals[0]

        flaw: Flaw = ""
        billed_seconds = None
        if not record.seconds:
            flaw = "empty"
        elif interval.rounder:
            if record.calls > 1:
                flaw = "summary"
            elif record.seconds > interval.longest_call_seconds:
                flaw = "too long"
            else:
                billed_seconds = interval.rounder.billed_seconds(call.time, record.seconds)

        number_facts = interval.numbers.facts(record.calling, record.called) if interval.numbers.has_facts else ()
        attributes = _hashable_attributes(record.attributes, interval.terms) if record.attributes else ()
        rate_periods = tuple(billed_seconds) if billed_seconds else ()
        key = fields, interval, number_facts, attributes, rate_periods, flaw
        group = self._groups.get(key)
        if group is None:
            group = self._groups[key] = _new_group(*key)
        fields_suffice = not (boundaries or flaw or attributes or interval.reads_time_or_numbers)
        return group, billed_seconds, fields_suffice

    def _interval_of(self, call: Call) -> _Interval:
        """The interval that a call falls in. `_read` finds it in line, since it runs for every call."""
        intervals, boundaries = self._timelines[call.data.service]
        return intervals[bisect_right(boundaries, call.time.timestamp())]

    def _add_timeline(self, name: str) -> _Timeline:
        """The intervals of a service id. Where it was used again, each life takes over from the one before."""
        dated_intervals = self._intervals_of(name)
        for life in self._context.state.lives.of(name):
            if life.since and life.start < self._period.end:
                since = life.since.timestamp()
                dated_intervals = [(start, interval) for start, interval in dated_intervals if start < since]
                # Of the intervals that are moved up to one start, a call finds the last.
                dated_intervals += [(max(start, since), interval) for start, interval in self._intervals_of(life.id)]
        starts = [start for start, _ in dated_intervals]
        self._timelines[name] = [interval for _, interval in dated_intervals], starts[1:]
        return self._timelines[name]

    def _intervals_of(self, life_id: str) -> list[tuple[float, _Interval]]:
        """Cut the period at each midnight when the service's rating may change, and at that day's factor reports.

        Each interval comes with the timestamp of its start.
        """
        context = self._context
        service = context.services.get(life_id)
        intervals = []
        starts = []
        for day in rating_change_days(context, service, self._period):
            midnight = context.account.midnight(day).timestamp()
            starts.append(midnight)
            reports = context.factor_reports(service, day) if service else []
            for reported_at in sorted({report.time for report in reports if report.time.timestamp() > midnight}):
                intervals.append(_Interval(context, life_id, day, before_report=reported_at))
                starts.append(reported_at.timestamp())
            intervals.append(_Interval(context, life_id, day, before_report=None))
        return list(zip(starts, intervals, strict=True))


def _length(call: Call) -> tuple[int, Identity]:
    """The key that sorts calls by length. Identity settles ties, so that arrival order never matters."""
    return call.data.seconds, call.identity


def _hashable_attributes(attributes: Mapping[str, object], terms: UsageTerms | None) -> _RecordAttributes:
    """A record's attributes, in a form that can be part of a key.

    Values become text, so that a flag never passes for a number. An unknown attribute loses its value, which may be
    unique to the call.
    """
    declared = terms.fields if terms else {}
    pairs: list[tuple[str, Value | None]] = []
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
    interval: _Interval,
    number_facts: FactPairs,
    attributes: _RecordAttributes,
    rate_periods: tuple[str, ...],
    flaw: Flaw,
) -> CallGroup:
    """A call's group, with only the facts that its product counts. What the record says beats what its numbers do."""
    _name, *field_values = fields
    terms = interval.terms
    if terms is None or flaw:
        return CallGroup(interval.life_id, interval.day, flaw=flaw)
    recorded = zip(FACT_FIELDS, field_values, strict=True)
    facts: dict[str, Value] = {name: value for name, value in number_facts if name in terms.from_numbers}
    facts |= {name: value for name, value in recorded if value and name in terms.fields}
    facts |= {name: value for name, value in attributes if value is not None}
    return CallGroup(
        service=interval.life_id,
        day=interval.day,
        facts=tuple(sorted(facts.items())),
        rate_periods=rate_periods,
        unknown_attributes=tuple(sorted(name for name, value in attributes if value is None)),
        before_report=interval.before_report,
    )
