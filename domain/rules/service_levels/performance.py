"""Credits for a reported measure of performance, such as latency or packet loss, by its mean for a calendar month."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, Period, calendar_month
from tollbook.domain.errors import Unbillable, did_you_mean
from tollbook.domain.events import Event
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.events.services import ServiceMeasured
from tollbook.domain.money import format_number
from tollbook.domain.rules.service_levels.coverage import Coverage, coverage_on
from tollbook.domain.rules.service_levels.measurements import MONTH_NOT_OVER, EarnedCredit, Measurement, format_measure
from tollbook.domain.rules.service_levels.outages import AffectedPart
from tollbook.domain.rules.service_levels.tiers import credit_for

_Report = Event[ServiceMeasured]


class _Series(NamedTuple):
    """What the reports that are averaged together have in common."""

    service: str
    metric: str
    month: Period


def performance_credits(context: BillingContext) -> Iterator[EarnedCredit | Note]:
    """What the account's reports earn before any limit, and why any of them earns nothing."""
    by_series: dict[_Series, list[_Report]] = defaultdict(list)
    for report in context.events.of(ServiceMeasured):
        service = context.state.service_at(report.data.service, report.time)
        if service is None:
            continue  # It waits with its service's other events.
        day = context.account.day(report)
        if service.serves(day) and not service.suspension_on(day):
            by_series[_Series(service.id, report.data.metric, calendar_month(day))].append(report)
        else:
            yield Note("no_credit", service.about, f"it was not in service when measured on {day}", sources(report))

    for series, reports in by_series.items():
        service = context.services[series.service]
        try:
            yield from _credits_for_series(context, service, series, reports)
        except Unbillable as error:
            yield Note("unpriced", service.about, str(error), sources(*reports))


def _credits_for_series(
    context: BillingContext, service: Service, series: _Series, reports: list[_Report]
) -> Iterator[EarnedCredit | Note]:
    """What a month's reports of one metric earn, under the coverage that the service had at the first."""
    coverage = coverage_on(context, service, context.account.day(reports[0]))
    names = [name for name, credit in coverage.credits.items() if credit.metric == series.metric]
    replaced = [credit for credit in coverage.replaced if credit.metric == series.metric]
    for credit in replaced:
        yield Note("no_credit", service.about, coverage.why_replaced(credit), sources(*reports))
    if not names and not replaced:
        yield _no_such_credit(coverage, series.metric, reports)
    for name in names:
        measurement = _monthly_mean(coverage, name, series, reports)
        if series.month.end > context.before:
            yield measurement.refused(MONTH_NOT_OVER)
        else:
            yield credit_for(context, measurement)


def _no_such_credit(coverage: Coverage, metric: str, reports: list[_Report]) -> Note:
    """Why a metric earns nothing. That is a warning where it may be another name for one that does."""
    about = coverage.service.about
    offered = [*coverage.product_terms.credits.values(), *coverage.credits.values()]
    known = sorted({credit.metric for credit in offered if credit.metric})
    if not known or metric in known:
        return Note("no_credit", about, f"the tariff gives it no credit for {metric}", sources(*reports))
    reason = f"no credit measures {metric!r}{did_you_mean(metric, known)}: its metrics are {', '.join(known)}"
    return Note("warning", about, reason, sources(*reports))


def _monthly_mean(coverage: Coverage, credit_name: str, series: _Series, reports: list[_Report]) -> Measurement:
    month = series.month
    summed = sum((Fraction(report.data.value) for report in reports), Fraction(0))
    mean = summed / len(reports)
    working = f"{format_number(summed)} / {len(reports)} = {format_measure(mean)}"
    return Measurement(
        credit_name=credit_name,
        coverage=coverage,
        value=mean,
        affected=AffectedPart(coverage.service.quantity_on(coverage.day)),
        complete_on=month.end - DAY,
        occasion=(str(month.start),),
        about=f"{month.start:%B %Y} on {coverage.service.about}",
        inputs={f"mean of the month's reports of {series.metric}": working},
        events=list(reports),
        month=month,
    )
