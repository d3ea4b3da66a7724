"""Credits for an order that is installed after its due date."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

from tollbook.domain.aggregates.order import Order
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, Period, calendar_month
from tollbook.domain.errors import Unbillable
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.money import format_number
from tollbook.domain.rules.service_levels.coverage import Coverage, cover
from tollbook.domain.rules.service_levels.ladders import Award, earn, figure, refusal
from tollbook.domain.rules.service_levels.outages import OutageScope
from tollbook.domain.tariff.conditions import holds
from tollbook.domain.tariff.credits import Credit


@dataclass(frozen=True)
class Install:
    """An order, with the credits that cover the day of its install."""

    order: Order
    cover: Coverage

    @property
    def late(self) -> bool:
        return self.cover.day > self.order.due_on

    @property
    def credits(self) -> dict[str, Credit]:
        return {name: each for name, each in self.cover.credits.items() if each.measure == "business-days-late"}

    def exclusion(self, credit: Credit) -> str | None:
        """Why the order is left out of the measure."""
        assert self.order.installed
        clauses, cause = self.cover.levels.delay_exclusions, self.order.installed.data.delay_cause
        if self.late and cause not in credit.causes:
            return f"the cause of the delay is {cause}" + (f" ({clauses[cause]})" if cause in clauses else "")
        facts = {**self.cover.facts, "held": bool(self.order.held), "changed": bool(self.order.changes)}
        excluded = sorted(self.cover.levels.excluded_orders.items())
        return next((f"{each.reason} ({each.clause})" for _, each in excluded if holds(each.when, facts)), None)


def installs(context: BillingContext) -> list[Install]:
    """Every installed order. Only a measure over the whole account needs those that were on time."""
    return list(_installs(context, late_only=False))


def _installs(context: BillingContext, *, late_only: bool) -> Iterator[Install]:
    for service in context.services.values():
        if service.order and service.order.installed:
            day = context.account.day(service.order.installed)
            if day > service.order.due_on or not late_only:
                # A service that cannot be described is in suspense for its own charges.
                with suppress(Unbillable):
                    yield Install(service.order, cover(context, service, day))


def _measured(context: BillingContext) -> Counter[tuple[str, Period, bool]]:
    """The circuits that were installed, by credit, month and whether they were late."""
    found: Counter[tuple[str, Period, bool]] = Counter()
    for each in context.once(installs):
        for name, credit in each.credits.items():
            if not each.exclusion(credit):
                found[name, calendar_month(each.cover.day), each.late] += each.cover.service.quantity
    return found


def awards(context: BillingContext) -> Iterator[Award | Note]:
    for install in _installs(context, late_only=True):
        about, events = f"order {install.order.id}", install.order.events
        for credit in install.cover.displaced:
            if credit.measure == "business-days-late":
                yield Note("no_credit", about, install.cover.displacement(credit), sources(*events))
        for name, credit in install.credits.items():
            if reason := install.exclusion(credit):
                yield refusal(about, credit, reason, events)
            else:
                yield _award(context, install, name, credit)


def _award(context: BillingContext, install: Install, name: str, credit: Credit) -> Award | Note:
    order, service, day = install.order, install.cover.service, install.cover.day
    days = context.tariff(day).calendar.business_days(order.due_on, day)
    inputs = {"due": str(order.due_on), "installed": str(day), "business days late": str(days)}
    extent = OutageScope(service.quantity_on(day))
    award = Award(name, (), f"order {order.id}", install.cover, day, extent, inputs, order.events)
    if credit.threshold is not None:
        month = calendar_month(day)
        if month.end > context.before:
            return award.refused("it is measured when the month is over")
        measured = context.once(_measured)
        on_time = measured[name, month, False]
        circuits = on_time + measured[name, month, True]
        share = Fraction(100 * on_time, circuits)
        if share >= Fraction(credit.threshold):
            return award.refused(f"{figure(share)}% of the month's circuits were on time, against {credit.threshold}%")
        inputs["circuits on time"] = (
            f"{on_time} of {circuits} = {figure(share)}%, against {format_number(credit.threshold)}%"
        )
        award.due = month.end - DAY
    return earn(context, award, Fraction(days))
