"""Credits for an order that is installed after its due date."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from tollbook.domain.aggregates.order import Order
from tollbook.domain.billing.context import BillingContext, once_per_context
from tollbook.domain.calendar import DAY, Period, calendar_month
from tollbook.domain.errors import Unbillable
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.money import format_number
from tollbook.domain.rules.service_levels.coverage import Coverage, coverage_on
from tollbook.domain.rules.service_levels.measurements import (
    MONTH_NOT_OVER,
    CreditRefused,
    EarnedCredit,
    Measurement,
    format_measure,
    refusal_note,
)
from tollbook.domain.rules.service_levels.outages import AffectedPart
from tollbook.domain.rules.service_levels.tiers import credit_for
from tollbook.domain.tariff.conditions import holds
from tollbook.domain.tariff.credits import Credit


@dataclass(frozen=True)
class Install:
    """An installed order, with its service's coverage on the day of the install."""

    order: Order
    coverage: Coverage

    @property
    def about(self) -> str:
        return f"order {self.order.id}"

    @property
    def is_late(self) -> bool:
        return self.coverage.day > self.order.due_on

    @property
    def credits(self) -> dict[str, Credit]:
        """The credits for lateness that cover it, by name."""
        return {name: credit for name, credit in self.coverage.credits.items() if credit.for_late_install}

    def why_excluded(self, credit: Credit) -> str | None:
        """Why the order is left out of a credit's measure, or None if it counts."""
        assert self.order.installed
        terms = self.coverage.product_terms
        cause = self.order.installed.data.delay_cause
        if self.is_late and cause not in credit.causes:
            citation = f" ({terms.delay_exclusions[cause]})" if cause in terms.delay_exclusions else ""
            return f"the cause of the delay is {cause}{citation}"
        if self.order.was_cancelled:
            return "the order had been cancelled, so no date was missed"
        facts = {**self.coverage.facts, "held": bool(self.order.held), "changed": bool(self.order.changes)}
        for _, exclusion in sorted(terms.excluded_orders.items()):
            if holds(exclusion.when, facts):
                return f"{exclusion.reason} ({exclusion.clause})"
        return None


def late_install_credits(context: BillingContext) -> Iterator[EarnedCredit | Note]:
    """What the account's late orders earn before any limit, and why any of them earns nothing."""
    for install in _installs(context, late_only=True):
        events = install.order.events
        for credit in install.coverage.replaced:
            if credit.for_late_install:
                yield Note("no_credit", install.about, install.coverage.why_replaced(credit), sources(*events))
        for name, credit in install.credits.items():
            try:
                measurement = _measure_delay(context, install, name)
            except CreditRefused as refusal:
                yield refusal_note(install.about, credit, str(refusal), events)
            else:
                yield credit_for(context, measurement)


@once_per_context
def all_installs(context: BillingContext) -> list[Install]:
    """Every installed order. Only a measure over the whole account needs those that were on time."""
    return list(_installs(context, late_only=False))


def _installs(context: BillingContext, *, late_only: bool) -> Iterator[Install]:
    for service in context.services.values():
        order = service.order
        if not (order and order.installed and order.could_be_due_on(order.due_on)):
            continue
        installed_on = context.account.day(order.installed)
        if late_only and installed_on <= order.due_on:
            continue
        try:
            coverage = coverage_on(context, service, installed_on)
        except Unbillable:
            # A service that cannot be described is in suspense for its own charges.
            continue
        yield Install(order, coverage)


def _measure_delay(context: BillingContext, install: Install, credit_name: str) -> Measurement:
    """The days by which an order was late. Refused if the credit does not count the order."""
    credit = install.credits[credit_name]
    if reason := install.why_excluded(credit):
        raise CreditRefused(reason)
    order, installed_on = install.order, install.coverage.day
    if credit.measure == "calendar-days-late":
        unit, days_late = "days", (installed_on - order.due_on).days
    else:
        calendar = context.tariff(installed_on).calendar
        unit, days_late = "business days", calendar.business_days(order.due_on, installed_on)
    inputs = {"due": str(order.due_on), "installed": str(installed_on), f"{unit} late": str(days_late)}
    complete_on = installed_on
    if credit.threshold is not None:
        month = calendar_month(installed_on)
        inputs["circuits on time"] = _missed_on_time_target(context, credit_name, credit, month)
        complete_on = month.end - DAY
    return Measurement(
        credit_name=credit_name,
        coverage=install.coverage,
        value=Fraction(days_late),
        affected=AffectedPart(install.coverage.service.quantity_on(installed_on)),
        complete_on=complete_on,
        occasion=(),
        about=install.about,
        inputs=inputs,
        events=order.events,
    )


def _missed_on_time_target(context: BillingContext, credit_name: str, credit: Credit, month: Period) -> str:
    """How the whole account missed the month's on-time threshold, in words. Refused if it did not, or not yet."""
    assert credit.threshold is not None
    if month.end > context.before:
        raise CreditRefused(MONTH_NOT_OVER)
    circuits = _circuits_installed(context)[credit_name, month]
    on_time, installed = circuits["on time"], circuits.total()
    percent_on_time = Fraction(100 * on_time, installed)
    shown = format_measure(percent_on_time)
    if percent_on_time >= Fraction(credit.threshold):
        raise CreditRefused(f"{shown}% of the month's circuits were on time, against {credit.threshold}%")
    return f"{on_time} of {installed} = {shown}%, against {format_number(credit.threshold)}%"


@once_per_context
def _circuits_installed(context: BillingContext) -> dict[tuple[str, Period], Counter[str]]:
    """For each credit's name and month, how many of the circuits that it counts were "on time" and "late"."""
    circuits: dict[tuple[str, Period], Counter[str]] = defaultdict(Counter)
    for install in all_installs(context):
        month = calendar_month(install.coverage.day)
        timeliness = "late" if install.is_late else "on time"
        for name, credit in install.credits.items():
            if not install.why_excluded(credit):
                circuits[name, month][timeliness] += install.coverage.service.quantity
    return circuits
