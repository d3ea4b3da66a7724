"""Credits for outages: for each one by its length, and for a month by availability or time to repair."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from tollbook.domain.billing.context import BillingContext, once_per_context
from tollbook.domain.calendar import DAY, Period, calendar_month
from tollbook.domain.errors import Unbillable
from tollbook.domain.events.notes import Note
from tollbook.domain.money import format_number
from tollbook.domain.rules.service_levels.coverage import Coverage, coverage_on
from tollbook.domain.rules.service_levels.lots import Lot, lots_of
from tollbook.domain.rules.service_levels.measurements import (
    MONTH_NOT_OVER,
    CreditRefused,
    EarnedCredit,
    Measurement,
    format_measure,
    refusal_note,
)
from tollbook.domain.rules.service_levels.outages import AffectedPart, Outage, account_outages
from tollbook.domain.rules.service_levels.tiers import credit_for
from tollbook.domain.tariff.credits import Credit

MINUTES_A_DAY = 1440


@dataclass(frozen=True)
class QualifyingOutage:
    """An outage under one credit that covers it, with only the reports whose cause that credit accepts."""

    credit_name: str
    coverage: Coverage
    outage: Outage

    @property
    def credit(self) -> Credit:
        return self.coverage.credits[self.credit_name]


@dataclass
class QualifyingOutages:
    """Each creditable outage under each credit that it counts for, in order of time, and `notes` on the rest."""

    outages: list[QualifyingOutage] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)


def outage_credits(context: BillingContext) -> Iterator[EarnedCredit | Note]:
    """What the account's outages earn before any limit, and why any of them earns nothing."""
    qualified = qualifying_outages(context)
    yield from qualified.notes
    credited: Counter[_Allowance] = Counter()
    by_credit_and_month: dict[tuple[str, Period], list[QualifyingOutage]] = defaultdict(list)
    for qualifying in qualified.outages:
        if qualifying.credit.per_outage:
            for lot in lots_of(qualifying.outage):
                yield _credit_for_outage(context, qualifying, lot, credited)
        elif qualifying.credit.measure != "downtime-minutes":
            by_credit_and_month[qualifying.credit_name, calendar_month(qualifying.outage.day)].append(qualifying)
    for (_, month), outages in by_credit_and_month.items():
        yield from _credits_for_month(context, month, outages)


# Which outages count for which credit


@once_per_context
def qualifying_outages(context: BillingContext) -> QualifyingOutages:
    """Match each creditable outage with the credits that cover its service and accept its cause."""
    qualified = QualifyingOutages()
    for outage in account_outages(context).creditable:
        assert outage.service
        try:
            coverage = coverage_on(context, outage.service, outage.day, nxx_isolation=outage.is_nxx_isolation)
        except Unbillable as error:
            qualified.notes.append(outage.note("unpriced", str(error)))
            continue
        credits = {name: credit for name, credit in coverage.credits.items() if credit.for_outages}
        replaced = [credit for credit in coverage.replaced if credit.for_outages]
        qualified.notes += [outage.note("no_credit", coverage.why_replaced(credit)) for credit in replaced]
        if not credits and not replaced:
            title = context.product(outage.service, outage.day).title
            qualified.notes.append(
                outage.note("no_credit", f"the tariff gives no credit for such an outage of {title}")
            )
        # A credit with `unless` comes last, since it depends on whether the other one was given.
        for name in sorted(credits, key=lambda name: credits[name].unless is not None):
            credit = credits[name]
            if accepted := outage.part_caused_by(credit.causes):
                qualified.outages.append(QualifyingOutage(name, coverage, accepted))
            if excluded := outage.part_caused_by(set(outage.causes) - set(credit.causes)):
                qualified.notes.append(_excluded_by_cause(excluded, credit, coverage))
    return qualified


def _excluded_by_cause(outage: Outage, credit: Credit, coverage: Coverage) -> Note:
    clauses = {str(cause): clause for cause, clause in coverage.product_terms.outage_exclusions.items()}
    causes = [f"{cause} ({clauses[cause]})" if cause in clauses else cause for cause in outage.causes]
    reason = f"it is not given where the cause is {' and '.join(causes)}"
    return refusal_note(outage.about, credit, reason, outage.events)


# Credits for one outage


class _Allowance(NamedTuple):
    """A credit that each circuit of a service may have once in the month or billing period from `start`."""

    service: str
    credit_name: str
    start: date


def _credit_for_outage(
    context: BillingContext, qualifying: QualifyingOutage, lot: Lot, credited: Counter[_Allowance]
) -> EarnedCredit | Note:
    """What one lot of an outage's circuits earns by its length.

    `credited` counts the circuits that have used each allowance, and this outage's are added to it.
    """
    credit, outage = qualifying.credit, qualifying.outage
    span = context.account.cycle.period_of(outage.day) if credit.once_a == "period" else calendar_month(outage.day)
    allowance = _Allowance(qualifying.coverage.service.id, qualifying.credit_name, span.start)
    had_other_credit = credited[allowance._replace(credit_name=credit.unless)] if credit.unless else 0
    already_credited = max(credited[allowance], had_other_credit, lot.outlasted_by)

    occasion: tuple[str, ...] = outage.id
    if credit.once_a:
        occasion = (str(span.start), str(already_credited))
    elif lot.outlasted_by:
        occasion = (*outage.id, str(lot.outlasted_by))
    measurement = _measure_outage(context, qualifying, lot, occasion, already_credited)
    earned = credit_for(context, measurement)
    if isinstance(earned, Note):
        return earned
    if not measurement.affected.circuits:
        if credit.unless and had_other_credit == already_credited:
            other = qualifying.coverage.product_terms.credits[credit.unless]
            return measurement.refused(f"it is not given in a month that has the credit of {other.clause}")
        span_name = "billing period" if credit.once_a == "period" else "calendar month"
        return measurement.refused(f"it is given once a {span_name}, and an earlier outage had it")
    if credit.once_a:
        credited[allowance] = already_credited + measurement.affected.circuits
    return earned


def _measure_outage(
    context: BillingContext, qualifying: QualifyingOutage, lot: Lot, occasion: tuple[str, ...], already_credited: int
) -> Measurement:
    """An outage's length, for those of a lot's circuits that are not among the first so many, `already_credited`."""
    outage, zone = lot.outage, context.account.zone
    assert outage.ended
    assert outage.closed_at
    ending = "restored" if outage.ended == outage.closed_at else "ended with the service"
    if qualifying.credit.measure == "outage-seconds":
        unit, length = "seconds", outage.seconds
    else:
        unit, length = "minutes", outage.minutes
    circuits = max(lot.outlasted_by + lot.circuits - already_credited, 0)
    if already_credited and outage.is_nxx_isolation:
        # An isolation is credited once, however many more trunks a later one takes out.
        circuits = 0
    return Measurement(
        credit_name=qualifying.credit_name,
        coverage=qualifying.coverage,
        value=Fraction(length),
        affected=outage.affected._replace(circuits=circuits),
        complete_on=outage.closed_at.astimezone(zone).date(),
        occasion=occasion,
        about=outage.about,
        inputs={
            "reported": outage.began.astimezone(zone).isoformat(" "),
            ending: outage.ended.astimezone(zone).isoformat(" "),
            "cause": ", ".join(outage.causes),
            f"{unit} out of service, less pauses": str(length),
        },
        events=outage.events,
        outage=outage,
    )


# Credits for a month's outages


class _MonthlyFigure(NamedTuple):
    """A service's availability or time to repair for a month, with the derivation's inputs that show it."""

    value: Fraction
    affected: AffectedPart
    inputs: dict[str, str]


def _credits_for_month(
    context: BillingContext, month: Period, qualified: list[QualifyingOutage]
) -> Iterator[EarnedCredit | Note]:
    """What each service earns for a month, given all of the account's outages in it under one credit."""
    account_minutes = [qualifying.outage.minutes for qualifying in qualified]
    by_service: dict[str, list[QualifyingOutage]] = defaultdict(list)
    for qualifying in qualified:
        by_service[qualifying.coverage.service.id].append(qualifying)
    for on_service in by_service.values():
        yield _credit_for_service_month(context, month, on_service, account_minutes)


def _credit_for_service_month(
    context: BillingContext, month: Period, on_service: list[QualifyingOutage], account_minutes: list[int]
) -> EarnedCredit | Note:
    """What one service's outages earn together, under the coverage that it had at the first of them."""
    first = on_service[0]
    outages = [qualifying.outage for qualifying in on_service]
    events = [event for outage in outages for event in outage.events]
    about = f"{month.start:%B %Y} on {first.coverage.service.about}"
    if month.end > context.before:
        return refusal_note(about, first.credit, MONTH_NOT_OVER, events)
    try:
        if first.credit.measure == "availability-percent":
            figure = _availability(first, outages, month)
        else:
            figure = _longest_repair(first.credit, outages, account_minutes)
    except CreditRefused as refusal:
        return refusal_note(about, first.credit, str(refusal), events)

    last_close = max(outage.closed_at for outage in outages if outage.closed_at)
    lengths = ", ".join(f"{outage.minutes} ({outage.about})" for outage in outages)
    measurement = Measurement(
        credit_name=first.credit_name,
        coverage=first.coverage,
        value=figure.value,
        affected=figure.affected,
        complete_on=max(month.end - DAY, last_close.astimezone(context.account.zone).date()),
        occasion=(str(month.start),),
        about=about,
        inputs={"minutes out of service": lengths} | figure.inputs,
        events=events,
        month=month,
    )
    return credit_for(context, measurement)


def _availability(first: QualifyingOutage, outages: list[Outage], month: Period) -> _MonthlyFigure:
    """The percentage of the month for which the service was up."""
    service = first.coverage.service
    if first.credit.averaged:
        # An outage weighs by its share of the service's circuits, and the credit is for them all.
        affected = AffectedPart(service.quantity_on(first.outage.day))
        minutes_down = Fraction(0)
        for outage in outages:
            minutes_down += outage.minutes * Fraction(outage.affected.circuits, service.quantity_on(outage.day))
    else:
        affected = _most_affected(outages)
        minutes_down = Fraction(sum(outage.minutes for outage in outages))
    month_minutes = month.days * MINUTES_A_DAY
    available = 100 * max(month_minutes - minutes_down, Fraction(0)) / month_minutes

    working = f"({month_minutes} - {format_number(minutes_down)}) / {month_minutes} = {format_measure(available)}%"
    return _MonthlyFigure(available, affected, {"availability": working})


def _longest_repair(credit: Credit, outages: list[Outage], account_minutes: list[int]) -> _MonthlyFigure:
    """The hours of the service's longest outage. Refused if the whole account's mean is within the threshold."""
    longest_hours = Fraction(max(outage.minutes for outage in outages), 60)
    inputs = {}
    if credit.threshold is not None:
        mean_hours = Fraction(sum(account_minutes), 60 * len(account_minutes))
        mean, threshold = format_measure(mean_hours), format_number(credit.threshold)
        if mean_hours <= Fraction(credit.threshold):
            raise CreditRefused(f"the account's mean was {mean} hours, within {threshold}")
        inputs["minutes of all measured outages"] = f"{sum(account_minutes)} in {len(account_minutes)}"
        inputs["mean hours to repair"] = f"{mean}, against {threshold}"
    return _MonthlyFigure(longest_hours, _most_affected(outages), inputs)


def _most_affected(outages: list[Outage]) -> AffectedPart:
    """The most that any of the outages took out. A month's credit does not count legs."""
    return AffectedPart(
        circuits=max(outage.affected.circuits for outage in outages),
        share_of_charge=max(outage.affected.share_of_charge for outage in outages),
    )
