"""The one pass over a period's calls, which totals those that will be rated alike. No call is kept."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Hashable
from datetime import date, datetime
from operator import attrgetter
from typing import Any, NamedTuple

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import Call
from tollbook.domain.billing.pricing import split_at_rate_changes
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.rules.usage.clock import LONGEST_CALL_SECONDS, Clock
from tollbook.domain.rules.usage.numbers import nanp, numbering_on, place_of, relation
from tollbook.domain.tariff.conditions import Value
from tollbook.domain.tariff.usage import UsageTerms

FIELDS = ("direction", "jurisdiction", "toll_free", "on_net", "intrastate_toll", "call_type", "scope", "payphone")
_fields = attrgetter("service", *FIELDS)
EMPTY, SUMMARY, TOO_LONG = "empty", "summary", "too long"


class Group(NamedTuple):
    """Calls that are rated alike. `day` begins the days over which their service's facts and prices hold still.

    `unknown` names the attributes that the product does not ask of a call. `before` is set for calls made on
    `day` ahead of a factor's report: reports from that moment on do not apply to them.
    """

    service: str
    day: date
    facts: tuple[tuple[str, Value], ...] = ()
    rate_periods: tuple[str, ...] = ()
    flaw: str = ""
    unknown: tuple[str, ...] = ()
    before: datetime | None = None


class Tally:
    """`billed` has the seconds after rounding, by rate period, where calls are rounded one by one."""

    __slots__ = ("billed", "calls", "records", "seconds")

    def __init__(self) -> None:
        self.records = self.calls = self.seconds = 0
        self.billed: Counter[str] = Counter()


class _Part:
    """How a service's calls are read from one day on, or on that day up to the moment `before`."""

    def __init__(self, context: BillingContext, service: Service | None, day: date, before: datetime | None) -> None:
        self.day, self.before, self.terms = day, before, terms_of(context, service, day)
        wanted = self.terms.from_numbers if self.terms else ()
        self.checks_calling = "valid_calling" in wanted
        self.numbering = numbering_on(context.tariffs, day) if set(wanted) - {"valid_calling"} else {}
        self.clock = Clock(self.terms.per_call, context.account.zone) if self.terms and self.terms.per_call else None


def terms_of(context: BillingContext, service: Service | None, day: date) -> UsageTerms | None:
    product = context.tariff(day).products.get(service.product) if service else None
    return product.usage if product else None


def parts_of(context: BillingContext, service: Service | None, period: Period) -> list[date]:
    """The days of a period on which the rating of a service's calls may change."""
    days = {period.start, context.account.opened_on}
    if service:
        days |= {service.start, *(part.start for part in split_at_rate_changes(context, service, period))}
        days |= {service.end + DAY} if service.end else set()
        splits = [each for day in days if (terms := terms_of(context, service, day)) for each in terms.splits]
        days |= {each.since for each in splits if each.since} | {each.until + DAY for each in splits if each.until}
    return sorted(filter(period.holds, days))


class Meter:
    def __init__(self, context: BillingContext, period: Period) -> None:
        self._context, self._period = context, period
        self._services: dict[str, tuple[list[_Part], list[float]]] = {}
        self._groups: dict[Hashable, Group] = {}

    def tallies(self) -> dict[Group, Tally]:
        found: dict[Group, Tally] = defaultdict(Tally)
        # Most calls need no look at their time or numbers: their fields alone lead to their tally.
        by_fields: dict[Hashable, Tally] = {}
        known = by_fields.get
        for call in self._context.calls(self._period):
            data = call.data
            seconds, fields = data.seconds, _fields(data)
            tally = known(fields) if seconds and not data.attributes else None
            if tally is None:
                group, billed, plain = self._read(call, fields)
                tally = found[group]
                if billed:
                    for name, count in billed.items():
                        tally.billed[name] += count
                elif plain:
                    by_fields[fields] = tally
            tally.records += 1
            tally.calls += data.calls
            tally.seconds += seconds
        return dict(sorted(found.items(), key=lambda each: repr(each[0])))

    def read(self, call: Call) -> tuple[Group, dict[str, int] | None]:
        """A call's group, and its billed seconds by rate period where it is rounded by itself."""
        return self._read(call, _fields(call.data))[:2]

    def _read(self, call: Call, fields: tuple[Any, ...]) -> tuple[Group, dict[str, int] | None, bool]:
        data = call.data
        parts, cuts = self._services.get(data.service) or self._add_service(data.service)
        part = parts[bisect_right(cuts, call.time.timestamp())] if cuts else parts[0]
        flaw, billed = "" if data.seconds else EMPTY, None
        if part.clock and not flaw:
            flaw = SUMMARY if data.calls > 1 else TOO_LONG if data.seconds > LONGEST_CALL_SECONDS else ""
            billed = None if flaw else part.clock.billed(call.time, data.seconds)
        numbers: tuple[tuple[str, Value], ...] = ()
        if part.numbering:
            numbers = relation(place_of(part.numbering, data.calling), place_of(part.numbering, data.called))
        if part.checks_calling and data.calling and nanp(data.calling):
            numbers += (("valid_calling", True),)
        attributes = _attributes(data.attributes, part.terms) if data.attributes else ()
        rate_periods = tuple(billed) if billed else ()
        key = fields, part, numbers, attributes, rate_periods, flaw
        group = self._groups.get(key)
        if group is None:
            group = self._groups[key] = _group(*key)
        return group, billed, not (cuts or flaw or attributes or part.clock or part.numbering or part.checks_calling)

    def _add_service(self, name: str) -> tuple[list[_Part], list[float]]:
        context, service = self._context, self._context.services.get(name)
        parts, cuts = [], []
        for day in parts_of(context, service, self._period):
            midnight = context.account.midnight(day)
            reports = context.reports(service, day) if service else []
            moments = sorted({each.time for each in reports if each.time.timestamp() > midnight.timestamp()})
            parts += [_Part(context, service, day, before) for before in (*moments, None)]
            cuts += [each.timestamp() for each in (midnight, *moments)]
        self._services[name] = parts, cuts[1:]
        return self._services[name]


def _attributes(given: dict[str, Any], terms: UsageTerms | None) -> tuple[tuple[str, Any], ...]:
    """As text, so that a flag never passes for a number. An unknown one loses its value, which may be unique."""
    declared = terms.fields if terms else {}
    return tuple(
        (name, None if name not in declared else tuple(value) if type(value) is list else str(value))
        for name, value in given.items()
    )


def _group(
    fields: tuple[Any, ...],
    part: _Part,
    numbers: tuple[tuple[str, Value], ...],
    attributes: tuple[tuple[str, Any], ...],
    rate_periods: tuple[str, ...],
    flaw: str,
) -> Group:
    """What the record says beats what its numbers suggest."""
    service, *values = fields
    if part.terms is None or flaw:
        return Group(service, part.day, flaw=flaw)
    facts: dict[str, Value] = {name: value for name, value in numbers if name in part.terms.from_numbers}
    facts |= {name: value for name, value in zip(FIELDS, values, strict=True) if value and name in part.terms.fields}
    facts |= {name: value for name, value in attributes if value is not None}
    unknown = tuple(sorted(name for name, value in attributes if value is None))
    return Group(service, part.day, tuple(sorted(facts.items())), rate_periods, unknown=unknown, before=part.before)
