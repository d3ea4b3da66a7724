"""Credits for outages: for each one by its length, and for a month by availability or time to repair."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, Period, calendar_month
from tollbook.domain.errors import Unbillable
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.money import format_number
from tollbook.domain.rules.service_levels.coverage import Coverage, cover
from tollbook.domain.rules.service_levels.ladders import Award, earn, excluded, figure, refusal
from tollbook.domain.rules.service_levels.outages import Outage, OutageScope, interruptions
from tollbook.domain.tariff.credits import Credit

MINUTES_A_DAY = 1440


@dataclass(frozen=True)
class Counted:
    """The part of an outage that counts toward one credit."""

    name: str
    credit: Credit
    cover: Coverage
    outage: Outage


class Totals(NamedTuple):
    """A month's outages on all the services under one credit."""

    minutes: int
    outages: int


def counted(context: BillingContext) -> tuple[list[Counted], list[Note]]:
    """Each closed outage under each credit that covers it, in order of time; and why the others do not count."""
    found: list[Counted] = []
    notes: list[Note] = []
    for outage in context.once(interruptions).closed:
        assert outage.service
        try:
            covered = cover(context, outage.service, outage.day, nxx_isolation=outage.isolation)
        except Unbillable as error:
            notes.append(Note("unpriced", outage.about, str(error), sources(*outage.events)))
            continue
        credits = {name: each for name, each in covered.credits.items() if each.measure != "business-days-late"}
        displaced = [each for each in covered.displaced if each.measure != "business-days-late"]
        notes += [outage.note(covered.displacement(each)) for each in displaced]
        if not (credits or displaced):
            title = context.product(outage.service, outage.day).title
            notes.append(outage.note(f"the tariff gives no credit for such an outage of {title}"))
        for name, credit in sorted(credits.items(), key=lambda each: each[1].unless is not None):
            if part := outage.caused_by(credit.causes):
                found.append(Counted(name, credit, covered, part))
            others = {*outage.causes} - {*credit.causes}
            if rest := outage.caused_by(others):
                notes.append(excluded(covered, rest, credit))
    return found, notes


def awards(context: BillingContext) -> list[Award | Note]:
    measured, notes = context.once(counted)
    found: list[Award | Note] = [*notes]
    given: Counter[tuple[str, str, date]] = Counter()
    months: dict[tuple[str, Period], list[Counted]] = defaultdict(list)
    for each in measured:
        if each.credit.per_outage:
            found.append(_for_outage(context, each, given))
        else:
            months[each.name, calendar_month(each.outage.day)].append(each)
    for (_, month), together in months.items():
        by_service: dict[str, list[Counted]] = defaultdict(list)
        for each in together:
            by_service[each.cover.service.id].append(each)
        everyone = Totals(sum(each.outage.minutes for each in together), len(together))
        found += [_for_month(context, month, own, everyone) for own in by_service.values()]
    return found


def _for_outage(context: BillingContext, each: Counted, given: Counter[tuple[str, str, date]]) -> Award | Note:
    """`given` counts the circuits that have had a credit, by service, credit, and month or period."""
    outage, credit, service, extent = each.outage, each.credit, each.cover.service.id, each.outage.extent
    assert outage.ended
    within = context.account.cycle.period_of(outage.day) if credit.once_a == "period" else calendar_month(outage.day)
    had = max(given[service, each.name, within.start], given[service, credit.unless or "", within.start])
    by_seconds = credit.measure == "outage-seconds"
    length = outage.seconds if by_seconds else outage.minutes
    ended = outage.ended.astimezone(context.account.zone)
    inputs = {
        "reported": outage.began.astimezone(context.account.zone).isoformat(" "),
        "restored": ended.isoformat(" "),
        "cause": ", ".join(outage.causes),
        f"{'seconds' if by_seconds else 'minutes'} out of service, less pauses": str(length),
    }
    occasion = (str(within.start), str(had)) if credit.once_a else outage.id
    # An isolation is credited once, however many more trunks a later one takes out.
    extent = extent._replace(circuits=0 if had and outage.isolation else max(extent.circuits - had, 0))
    award = Award(each.name, occasion, outage.about, each.cover, ended.date(), extent, inputs, outage.events, outage)
    earned = earn(context, award, Fraction(length))
    if isinstance(earned, Award) and not extent.circuits:
        if credit.unless and given[service, credit.unless, within.start] == had:
            other = each.cover.levels.credits[credit.unless]
            return award.refused(f"it is not given in a month that has the credit of {other.clause}")
        span = "billing period" if credit.once_a == "period" else "calendar month"
        return award.refused(f"it is given once a {span}, and an earlier outage had it")
    if isinstance(earned, Award) and credit.once_a:
        given[service, each.name, within.start] = had + extent.circuits
    return earned


def _for_month(context: BillingContext, month: Period, own: list[Counted], everyone: Totals) -> Award | Note:
    """`own` are one service's outages in the month."""
    first, credit, outages = own[0], own[0].credit, [each.outage for each in own]
    service, events = first.cover.service, [event for outage in outages for event in outage.events]
    about = f"{month.start:%B %Y} on service {service.id}"
    if month.end > context.before:
        return refusal(about, credit, "it is measured when the month is over", events)
    extent = OutageScope(max(each.extent.circuits for each in outages), 1, max(each.extent.portion for each in outages))
    inputs = {"minutes out of service": ", ".join(f"{each.minutes} ({each.about})" for each in outages)}
    if credit.measure == "availability-percent":
        down = Fraction(sum(outage.minutes for outage in outages))
        if credit.averaged:
            extent = OutageScope(service.quantity_on(first.outage.day))
            shares = (Fraction(each.minutes * each.extent.circuits, service.quantity_on(each.day)) for each in outages)
            down = sum(shares, Fraction(0))
        whole = month.days * MINUTES_A_DAY
        measure = 100 * max(whole - down, Fraction(0)) / whole
        inputs["availability"] = f"({whole} - {format_number(down)}) / {whole} = {figure(measure)}%"
    else:
        measure = Fraction(max(outage.minutes for outage in outages), 60)
        mean = Fraction(everyone.minutes, 60 * everyone.outages)
        if credit.threshold is not None:
            inputs["minutes of all measured outages"] = f"{everyone.minutes} in {everyone.outages}"
            inputs["mean hours to repair"] = f"{figure(mean)}, against {format_number(credit.threshold)}"
            if mean <= Fraction(credit.threshold):
                reason = f"the account's mean was {figure(mean)} hours, within {format_number(credit.threshold)}"
                return refusal(about, credit, reason, events)
    ended = max(outage.ended.astimezone(context.account.zone).date() for outage in outages if outage.ended)
    due = max(month.end - DAY, ended)
    award = Award(first.name, (str(month.start),), about, first.cover, due, extent, inputs, events, period=month)
    return earn(context, award, measure)
