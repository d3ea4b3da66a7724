"""Pricing a period's portions: one charge for each service, element and rate."""

from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import ceil
from typing import Literal, NamedTuple

from tollbook.domain.billing.charges import Charge, Derivation, Outcome
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import format_value
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.money import format_number, nearest_whole, rounded
from tollbook.domain.rules.usage.meter import Group, Meter
from tollbook.domain.rules.usage.portions import Disposition, Portion, Portions, described
from tollbook.domain.rules.usage.prices import CALLS, PriceList, Unit
from tollbook.domain.tariff.conditions import Value

#: Facts that a bill sorts its usage by, under the names that it looks for.
HEADINGS = {"end_office": "end office", "jurisdiction": "jurisdiction"}


class Behind(NamedTuple):
    """The calls behind a charge: their groups, each with the rate periods whose minutes it prices."""

    rate_periods: dict[Group, set[str]]
    by_the_call: bool = False


class Rating:
    """One period's `outcomes`, the `fates` of its groups of calls, and what is `behind` each charge, by its name."""

    def __init__(self, context: BillingContext, period: Period) -> None:
        self._context, self._period = context, period
        self.meter = Meter(context, period)
        self.tallies = self.meter.tallies()
        portions = Portions(context, period, self.tallies)
        self.fates = portions.fates
        self.assumed = {each.service.id for each in portions.found if each.group is None}
        self.outcomes: list[Outcome] = [self._note("waiting", *each) for each in dict.fromkeys(portions.waiting)]
        self.behind: dict[str, Behind] = {}
        self._price_lists: dict[tuple[str, date], PriceList] = {}
        lines: dict[tuple[str, str, Decimal], list[tuple[Portion, Unit]]] = defaultdict(list)
        for portion in sorted(portions.found, key=lambda each: each.day):
            for name, unit in self._price(portion).items():
                lines[portion.service.id, name, unit.price.rate].append((portion, unit))
        taken: Counter[tuple[str, ...]] = Counter()
        for (service, name, _), members in lines.items():
            key = ("usage", service, name, str(period.start), min(self._label(*each) for each in members))
            self._charge((*key, str(taken[key])), name, members)
            taken[key] += 1

    def _note(self, status: Literal["waiting", "unpriced"], name: str, reason: str) -> Note:
        """Like a periodic charge, it depends on nothing dated after its period."""
        service, end = self._context.services.get(name), self._period.end
        known = service.events if service and service.start < end else []
        events = sources(*(each for each in known if self._context.account.day(each) < end))
        return Note(status, f"calls on {name}", reason, events, self._period.start)

    def _price(self, portion: Portion) -> dict[str, Unit]:
        """Every element that applies. One that lacks a price waits, and the others are billed."""
        place = portion.service.id, portion.day
        if place not in self._price_lists:
            self._price_lists[place] = PriceList(self._context, portion.service, portion.day)
        units, problems = self._price_lists[place].units(portion.facts, per_call=bool(portion.calls))
        self.outcomes += [self._note("unpriced", portion.service.id, each) for each in problems]
        if portion.group:
            if problems:
                fate = Disposition("suspense", problems[0], portion.share)
            elif units:
                fate = Disposition("rated", "", portion.share)
            else:
                fate = Disposition("not_billable", "no rate element applies to these calls", portion.share)
            self.fates[portion.group].append(fate)
        return {name: unit for name, unit in units.items() if unit.amount}

    def _label(self, portion: Portion, unit: Unit) -> str:
        """The facts of the calls that the element's table tells apart: they name a charge without its price."""
        table = self._context.tariff(portion.day).tables.get(unit.element.rate or "")
        names = portion.terms.facts.intersection(table.columns if table else ())
        return described({name: portion.facts[name] for name in sorted(names) if portion.facts.get(name)})

    def _charge(self, key: tuple[str, ...], name: str, members: list[tuple[Portion, Unit]]) -> None:
        context, (first, unit) = self._context, members[0]
        service, by_the_call = first.service, CALLS in unit.element.per
        counts = _counted(members, by_the_call)
        word = "calls" if by_the_call else "min"
        used = [*unit.element.per, *unit.element.share, *unit.price.chosen_by]
        common = _common([portion.facts for portion, _ in members], [*HEADINGS, *used])
        inputs = {heading: format_value(common[each]) for each, heading in HEADINGS.items() if common.get(each)}
        inputs |= {each: format_value(common[each]) for each in used if each in common and each not in HEADINGS}
        inputs |= {"price": "by contract"} if unit.price.contract else {}
        for at, (portion, _) in enumerate(members, 1):
            since = f"from {portion.day}" if portion.day > self._period.start else ""
            facts = described(dict(portion.group.facts)) if portion.group else ""
            inputs[f"{at}. {', '.join(filter(None, [facts, since])) or 'usage'}"] = "; ".join(portion.steps)
        days = sorted({portion.day for portion, _ in members})
        events = [*service.events, *(each.price.contract for _, each in members)]
        for day in days:
            events += [
                *context.plans.pricing_facts(service, day)[1],
                *(context.reports(service, day) if first.terms.splits else ()),
            ]
        chosen = [each for each in unit.price.chosen_by if each in first.terms.facts and common.get(each)]
        detail = ", ".join(
            (each if common[each] is True else format_value(common[each])).replace("_", " ") for each in chosen
        )
        end = min(self._period.end, service.end + DAY) if service.end else self._period.end
        charge = Charge(
            key=key,
            kind=unit.element.kind or "usage",
            day=days[0],
            description=f"{unit.element.title}, {detail}" if detail else unit.element.title,
            clause=unit.price.clause,
            amount=rounded(sum(count * amount for (_, amount), count in counts.items())),
            derivation=Derivation(
                " + ".join(f"{format_number(count)} {word} x {formula}" for (formula, _), count in counts.items()),
                inputs,
                sources(*events),
                tuple(dict.fromkeys(each.price.doubt for _, each in members if each.price.doubt)),
            ),
            service=service.id,
            element=name,
            period=Period(max(self._period.start, service.start, context.account.opened_on), end),
            quantity=f"{format_number(sum(counts.values(), Fraction(0)))} {word}",
            rate=unit.price.rate,
            periodic=True,
        )
        self.outcomes.append(charge)
        self.behind[charge.name] = behind = Behind(defaultdict(set), by_the_call)
        for portion, _ in members:
            if portion.group:
                behind.rate_periods[portion.group].add(str(portion.facts.get("rate_period", "")))


def _common(contexts: list[dict[str, Value]], names: list[str]) -> dict[str, Value]:
    """The facts on which all agree."""
    first = contexts[0]
    return {name: first[name] for name in names if name in first and len({each.get(name) for each in contexts}) == 1}


def _counted(members: list[tuple[Portion, Unit]], by_the_call: bool) -> dict[tuple[str, Fraction], Fraction]:
    """A line's minutes or calls, made whole, for each formula and amount that one of them costs."""
    exact: dict[tuple[str, Fraction, tuple[str, ...]], Fraction] = defaultdict(Fraction)
    for portion, unit in members:
        exact[unit.formula, unit.amount, portion.pool] += portion.calls if by_the_call else portion.minutes
    terms = members[0][0].terms
    counts: dict[tuple[str, Fraction], Fraction] = defaultdict(Fraction)
    for (formula, amount, _), count in exact.items():
        whole = nearest_whole(count) if by_the_call or terms.total_by else count if terms.per_call else ceil(count)
        counts[formula, amount] += whole
    return counts


def rating_of(context: BillingContext, period: Period) -> Rating:
    kept = context.once(_ratings)
    if period not in kept:
        kept[period] = Rating(context, period)
    return kept[period]


def _ratings(_: BillingContext) -> dict[Period, Rating]:
    return {}
