"""From tallies of calls to portions of minutes, each with all the facts that price it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from fractions import Fraction
from functools import lru_cache
from math import ceil, prod
from typing import Literal, NamedTuple

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import format_value, pricing_facts
from tollbook.domain.calendar import Period
from tollbook.domain.errors import Unbillable, did_you_mean
from tollbook.domain.money import format_number, percent
from tollbook.domain.rules.usage.clock import LONGEST_CALL_SECONDS
from tollbook.domain.rules.usage.meter import EMPTY, SUMMARY, Group, Tally, parts_of, terms_of
from tollbook.domain.tariff.attributes import resolve
from tollbook.domain.tariff.conditions import Facts, Value, as_number, holds
from tollbook.domain.tariff.usage import Assumed, Split, UsageTerms


class Disposition(NamedTuple):
    """What became of a `share` of a group's seconds."""

    status: Literal["rated", "suspense", "not_billable"]
    reason: str = ""
    share: Fraction = Fraction(1)


class NotBillable(Exception):
    """The tariff does not charge for these calls."""


@dataclass
class Portion:
    """A `share` of a group's calls. `steps` tell how its `minutes` came about. Assumed minutes have no group."""

    group: Group | None
    service: Service
    day: date
    terms: UsageTerms
    facts: dict[str, Value]
    minutes: Fraction
    calls: Fraction
    steps: list[str] = field(default_factory=list)
    share: Fraction = Fraction(1)

    @property
    def pool(self) -> tuple[str, ...]:
        return tuple(format_value(self.facts.get(name, "")) for name in self.terms.total_by)


def classified(terms: UsageTerms, facts: Facts) -> dict[str, Value]:
    known = resolve(terms.fields, facts, {}, date.min)
    for each in terms.classes:
        if holds(each.when, known):
            known |= _typed(each.sets)
    return known


def _typed(sets: Mapping[str, str]) -> dict[str, Value]:
    return {name: _value(text) for name, text in sets.items()}


@lru_cache(maxsize=1024)
def _value(text: str) -> Value:
    number = as_number(text)
    return text == "true" if text in ("true", "false") else text if number is None else number


def _number(facts: Facts, name: str, clause: str) -> Fraction:
    if name not in facts or (number := as_number(format_value(facts[name]))) is None:
        raise Unbillable(f"these calls need a number for {name!r} ({clause})")
    return Fraction(number)


def _check_billable(terms: UsageTerms, facts: Facts) -> None:
    for each in terms.excluded:
        if holds(each.when, facts):
            raise NotBillable(f"{each.reason} ({each.clause})")


def _check_needs(terms: UsageTerms, facts: Facts) -> None:
    for each in terms.needs:
        if holds(each.when, facts) and not holds(each.require, facts):
            raise Unbillable(f"{each.reason} ({each.clause})")


class Portions:
    """A period's `found` portions, and in `fates` all that did not become one. `waiting` is by service."""

    def __init__(self, context: BillingContext, period: Period, tallies: dict[Group, Tally]) -> None:
        self._context, self._period = context, period
        self.fates: dict[Group, list[Disposition]] = defaultdict(list)
        self.waiting: list[tuple[str, str]] = []
        whole: list[Portion] = []
        for group, tally in tallies.items():
            try:
                whole += self._admit(group, tally)
            except (NotBillable, Unbillable) as error:
                self._set_aside(group, group.service, error, Fraction(1))
        _apply_thresholds(whole)
        for service in context.services.values():
            if (terms := terms_of(context, service, period.start)) and terms.assumed:
                try:
                    whole += self._assume(service, terms, terms.assumed, whole)
                except Unbillable as error:
                    self.waiting.append((service.id, str(error)))
        _total_and_round(whole)
        self.found = [each for portion in whole for each in self._split(portion, portion.terms.splits)]

    def _set_aside(self, group: Group | None, service: str, error: Exception, share: Fraction) -> None:
        waits = isinstance(error, Unbillable)
        if waits:
            self.waiting.append((service, str(error)))
        if group:
            self.fates[group].append(Disposition("suspense" if waits else "not_billable", str(error), share))

    def _admit(self, group: Group, tally: Tally) -> list[Portion]:
        service, terms = self._serving(group)
        facts = classified(terms, self._service_facts(service, group) | dict(group.facts))
        facts |= {"service": service.id}
        _check_billable(terms, facts)
        _check_needs(terms, facts)
        steps = [f"{tally.calls} call{'s' * (tally.calls != 1)}, {tally.seconds} s"]
        steps += [
            f"{described(_typed(each.sets))} ({each.clause})"
            for each in terms.classes
            if each.clause and holds(each.when, facts)
        ]
        added = Fraction(0)
        for addition in terms.additions:
            if holds(addition.when, facts):
                seconds = _number(facts, addition.seconds, addition.clause)
                added += seconds * tally.calls
                steps.append(f"plus {format_number(seconds)} s a call ({addition.clause})")
        if not terms.per_call:
            minutes = (tally.seconds + added) / 60
            return [Portion(group, service, group.day, terms, facts, minutes, Fraction(tally.calls), steps)]
        found = []
        for name in group.rate_periods:
            # A call, and all that is charged by the call, belongs to the rate period in which it started.
            first = name == group.rate_periods[0]
            minutes, calls = (tally.billed[name] + added * first) / 60, Fraction(tally.calls * first)
            step = " ".join(
                filter(None, [f"each call rounded up: {format_number(minutes)} min", name, f"({terms.clause})"])
            )
            period_facts = facts | ({"rate_period": name} if name else {})
            share = Fraction(tally.billed[name], tally.billed.total())
            found.append(Portion(group, service, group.day, terms, period_facts, minutes, calls, [*steps, step], share))
        return found

    def _service_facts(self, service: Service, group: Group) -> dict[str, Value]:
        """The service's facts, with the factors that had been reported when the calls were made."""
        context = self._context
        if group.before is None:
            return pricing_facts(context, service, group.day)
        facts = context.state.describe(service, group.day)
        for report in context.reports(service, group.day):
            facts |= report.data.factors if report.time < group.before else {}
        return facts | context.plans.pricing_facts(service, group.day)[0]

    def _serving(self, group: Group) -> tuple[Service, UsageTerms]:
        """A call on the day of discontinuance was still carried, and is billed."""
        context, service = self._context, self._context.services.get(group.service)
        if group.flaw == EMPTY:
            raise NotBillable("a call of zero seconds is free")
        if group.day < context.account.opened_on:
            raise NotBillable(f"the calls are from before the cut-over on {context.account.opened_on}")
        if service is None or group.day < service.start:
            begun = [name for name, each in context.services.items() if each.start <= group.day]
            raise Unbillable(
                f"service {group.service} was not installed at the time{did_you_mean(group.service, begun)}"
            )
        if service.end and group.day > service.end:
            raise Unbillable(f"the calls are from after the service's end on {service.end}")
        terms = terms_of(context, service, group.day)
        if terms is None:
            raise Unbillable(f"the product {service.product} carries no calls")
        if group.flaw == SUMMARY:
            raise Unbillable(f"calls are rounded one by one ({terms.clause}), so a summary cannot be rated")
        if group.flaw:
            raise Unbillable(f"a call is over the limit of {LONGEST_CALL_SECONDS:,} seconds")
        for name in group.unknown:
            raise Unbillable(f"a call on {service.product} has no attribute {name!r}{did_you_mean(name, terms.fields)}")
        return service, terms

    def _assume(self, service: Service, terms: UsageTerms, assumed: Assumed, whole: list[Portion]) -> list[Portion]:
        """The minutes by which the records of an unmeasured service fall short of its surrogate."""
        context, period = self._context, self._period
        served = period.overlap(max(service.start, context.account.opened_on), service.end)
        if not served:
            return []
        starts = sorted({served.start, *filter(served.holds, parts_of(context, service, period))})
        month = context.tariff(period.start).payment.days_a_month
        parts, left = {}, month
        for day, end in zip(starts, [*starts[1:], served.end], strict=True):
            days = left if served == period and end == period.end else min((end - day).days, left)
            left -= days
            if holds(assumed.when, facts := pricing_facts(context, service, day) | {"service": service.id}):
                monthly = prod(_number(facts, name, assumed.clause) for name in (assumed.minutes, "quantity"))
                parts[day] = facts, Fraction(monthly) * days / month
        own = [each for each in whole if each.service is service and each.day in parts]
        surrogate = sum((minutes for _, minutes in parts.values()), Fraction(0))
        recorded = sum((each.minutes for each in own), Fraction(0))
        measured = {each.facts.get("direction") for each in own}
        found = []
        for day, (facts, minutes) in parts.items() if surrogate > recorded else ():
            originating = _number(facts, assumed.originating_percent, assumed.clause)
            weights = {"originating": originating, "terminating": 100 - originating}
            weights = {name: each for name, each in weights.items() if each and name not in measured} or weights
            for direction, weight in weights.items():
                if part := weight / sum(weights.values()) * minutes / surrogate:
                    shortfall = f"{format_number(surrogate)} min assumed - {format_number(recorded)} recorded"
                    step = f"({shortfall}) x {format_number(part)} {direction}"
                    call_facts, short = (
                        classified(terms, facts | {"direction": direction}),
                        (surrogate - recorded) * part,
                    )
                    _check_needs(terms, call_facts)
                    steps = [f"{step} ({assumed.clause})"]
                    found.append(Portion(None, service, day, terms, call_facts, short, Fraction(0), steps))
        return found

    def _split(self, portion: Portion, splits: tuple[Split, ...]) -> Iterator[Portion]:
        if not splits:
            yield portion
            return
        try:
            parts = _divided(portion, splits[0])
        except Unbillable as error:
            return self._set_aside(portion.group, portion.service.id, error, portion.share)
        for part in parts:
            try:
                if part is not portion:
                    _check_billable(part.terms, part.facts)
            except NotBillable as error:
                self._set_aside(part.group, part.service.id, error, part.share)
            else:
                yield from self._split(part, splits[1:])


def described(facts: Facts) -> str:
    return ", ".join(f"{name} {format_value(value)}" for name, value in facts.items())


def _divided(portion: Portion, split: Split) -> list[Portion]:
    day, facts = portion.day, portion.facts
    if not ((split.since or day) <= day <= (split.until or day) and holds(split.when, facts)):
        return [portion]
    factors = {name: facts.get(name, split.default) for name in split.factors}
    known: dict[str, Value] = {name: value for name, value in factors.items() if value is not None}
    for name in sorted(factors.keys() - known.keys()):
        raise Unbillable(f"these calls are split by the factor {name} ({split.clause}): send factor.reported")
    rest = prod((1 - percent(_number(known, name, split.clause)) for name in known), start=Fraction(1))
    if not 0 <= rest <= 1:
        raise Unbillable(f"{described(known)} is not a percentage ({split.clause})")
    return [
        replace(
            portion,
            facts=facts | _typed(sets),
            minutes=portion.minutes * part,
            calls=portion.calls * part,
            share=portion.share * part,
            steps=[*portion.steps, f"x {format_number(100 * part)}% by {described(known)} ({split.clause})"],
        )
        for part, sets in ((1 - rest, split.sets), (rest, split.rest))
        if part
    ]


def _apply_thresholds(portions: list[Portion]) -> None:
    rules = []
    for rule in (each for portion in portions for each in portion.terms.thresholds):
        if rule not in rules:
            rules.append(rule)
    for rule in rules:
        ruled = [(each, tuple(each.facts.get(name) for name in rule.across)) for each in portions]
        ruled = [(each, place) for each, place in ruled if rule in each.terms.thresholds]
        counts: dict[tuple[str, object], list[Fraction]] = defaultdict(lambda: [Fraction(0), Fraction(0)])
        for portion, place in ruled:
            if holds(rule.among, portion.facts):
                counts[portion.service.id, place][0] += portion.minutes * holds(rule.of, portion.facts)
                counts[portion.service.id, place][1] += portion.minutes
        tipped = {
            place: f"{described(_typed(rule.sets))}, as {format_number(60 * part)} "
            f"of the {format_number(60 * whole)} s on {service} "
            f"have {described(rule.of)}, which is over {rule.percent}% ({rule.clause})"
            for (service, place), (part, whole) in counts.items()
            if 100 * part > rule.percent * whole
        }
        for portion, place in ruled:
            if place in tipped:
                portion.facts |= _typed(rule.sets)
                portion.steps.append(tipped[place])


def _total_and_round(portions: list[Portion]) -> None:
    """Round each pool up once. Its minutes go first to like calls and then to their days, so that a day on which
    nothing changed for them moves no minute to another service."""
    pools: dict[object, dict[object, list[Portion]]] = defaultdict(lambda: defaultdict(list))
    for each in portions:
        if each.terms.total_by:
            like = each.service.id, each.group.facts if each.group else each.facts["direction"]
            pools[each.service.product, each.pool][like].append(each)
    for pool in pools.values():
        likes = [pool[like] for like in sorted(pool, key=repr)]
        exact = [sum((each.minutes for each in members), Fraction(0)) for members in likes]
        seconds, whole = 60 * sum(exact, Fraction(0)), ceil(sum(exact))
        for members, minutes in zip(likes, _apportioned(whole, exact), strict=True):
            for each, own in zip(members, _apportioned(minutes, [each.minutes for each in members]), strict=True):
                of = (
                    f" of the {whole} that {format_number(seconds)} s round up to"
                    if len(likes) + len(members) > 2
                    else ""
                )
                each.minutes = Fraction(own)
                each.steps.append(f"{own} min{of} ({each.terms.clause})")


def _apportioned(whole: int, exact: list[Fraction]) -> list[int]:
    """Whole numbers near the exact ones that add up to `whole`: the largest remainders are rounded up."""
    if len(exact) == 1:
        return [whole]
    raised = sorted(range(len(exact)), key=lambda at: -(exact[at] % 1))[: whole - sum(map(int, exact))]
    return [int(each) + (at in raised) for at, each in enumerate(exact)]
