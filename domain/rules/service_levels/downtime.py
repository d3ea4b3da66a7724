"""Credits for a month's downtime: its outages added up, each second in the calendar month in which it falls."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import CALENDAR_MONTHS, DAY, Period
from tollbook.domain.errors import Unbillable
from tollbook.domain.events.notes import Note
from tollbook.domain.rules.service_levels.coverage import Coverage, coverage_on
from tollbook.domain.rules.service_levels.measurements import MONTH_NOT_OVER, EarnedCredit, Measurement, format_measure
from tollbook.domain.rules.service_levels.outages import AffectedPart, Outage, account_outages
from tollbook.domain.rules.service_levels.tiers import credit_for


class _ServiceMonth(NamedTuple):
    """What one credit measures at a time."""

    service: str
    credit_name: str
    month: Period


class _Downtime(NamedTuple):
    """The `seconds` of an outage that fall in one month, and the service's coverage on the first day of those."""

    outage: Outage
    seconds: int
    coverage: Coverage


def downtime_credits(context: BillingContext) -> Iterator[EarnedCredit | Note]:
    """What each service's downtime earns in each month, before any limit.

    `qualifying_outages` says why an outage has no credit or has the wrong cause.
    """
    by_service_month: dict[_ServiceMonth, list[_Downtime]] = defaultdict(list)
    for outage in account_outages(context).creditable:
        try:
            for service_month, downtime in _month_by_month(context, outage):
                by_service_month[service_month].append(downtime)
        except Unbillable as error:
            yield outage.note("unpriced", str(error))
    for service_month, downtimes in by_service_month.items():
        yield from _credits_for_month(context, service_month, downtimes)


def _month_by_month(context: BillingContext, outage: Outage) -> Iterator[tuple[_ServiceMonth, _Downtime]]:
    """An outage's part in each month, under each credit that covers it there and accepts its cause."""
    assert outage.service
    assert outage.ended
    account = context.account
    for month in CALENDAR_MONTHS.periods(outage.day, outage.ended.astimezone(account.zone).date()):
        first_day = max(outage.day, month.start)
        coverage = coverage_on(context, outage.service, first_day, nxx_isolation=outage.is_nxx_isolation)
        for name, credit in coverage.credits.items():
            if credit.measure == "downtime-minutes" and (accepted := outage.part_caused_by(credit.causes)):
                seconds = accepted.seconds_between(account.midnight(month.start), account.midnight(month.end))
                if seconds or month.holds(outage.day):
                    yield _ServiceMonth(outage.service.id, name, month), _Downtime(accepted, seconds, coverage)


def _credits_for_month(
    context: BillingContext, service_month: _ServiceMonth, downtimes: list[_Downtime]
) -> Iterator[EarnedCredit | Note]:
    """What a service earns for a month. Its circuits are measured apart where they were not all down for as long.

    A ticket does not say which circuits are out, so those of a smaller outage are taken to be among a larger one's.
    """
    circuits_down_longer = 0
    for circuits in sorted({downtime.outage.affected.circuits for downtime in downtimes}):
        their_downtimes = [downtime for downtime in downtimes if downtime.outage.affected.circuits >= circuits]
        circuits_measured = circuits - circuits_down_longer
        measurement = _measure(context, service_month, their_downtimes, circuits_measured, circuits_down_longer)
        if service_month.month.end > context.before:
            yield measurement.refused(MONTH_NOT_OVER)
        else:
            yield credit_for(context, measurement)
        circuits_down_longer = circuits


def _measure(
    context: BillingContext,
    service_month: _ServiceMonth,
    downtimes: list[_Downtime],
    circuits: int,
    circuits_down_longer: int,
) -> Measurement:
    """The month's total for so many circuits, under the coverage that the service had at its first outage."""
    month = service_month.month
    coverage = downtimes[0].coverage
    outages = [downtime.outage for downtime in downtimes]
    minutes = Fraction(sum(downtime.seconds for downtime in downtimes), 60)
    share_of_charge = max(outage.affected.share_of_charge for outage in outages)
    last_close = max(outage.closed_at for outage in outages if outage.closed_at)
    lengths = ", ".join(f"{downtime.seconds} ({downtime.outage.about})" for downtime in downtimes)
    return Measurement(
        credit_name=service_month.credit_name,
        coverage=coverage,
        value=minutes,
        affected=AffectedPart(circuits, share_of_charge=share_of_charge),
        complete_on=max(month.end - DAY, last_close.astimezone(context.account.zone).date()),
        occasion=(str(month.start), str(circuits_down_longer)),
        about=f"{month.start:%B %Y} on {coverage.service.about}",
        inputs={"seconds out of service in the month": lengths, "minutes of downtime": format_measure(minutes)},
        events=[event for outage in outages for event in outage.events],
        month=month,
        circuits_down_longer=circuits_down_longer,
    )
