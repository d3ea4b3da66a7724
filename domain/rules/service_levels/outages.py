"""Outages: the tickets on a service, joined where they overlap."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from typing import NamedTuple

from tollbook.domain.aggregates.service import Service
from tollbook.domain.aggregates.ticket import Span, TroubleReport
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.errors import did_you_mean
from tollbook.domain.events import AnyEvent, Identity, in_order
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.money import percent
from tollbook.domain.rules.service_levels.bases import bookings
from tollbook.domain.tariff.credits import Joining

SECOND = timedelta(seconds=1)


class OutageScope(NamedTuple):
    """How much of a service is out: `circuits`, the `legs` of each, and their `portion` of a circuit's charge."""

    circuits: int
    legs: int = 1
    portion: Fraction = Fraction(1)


@dataclass
class Outage:
    """`id` and `day` are the identity and local date of its first report. `service` is None until it is installed."""

    id: Identity
    service: Service | None
    day: date
    reports: list[TroubleReport]
    claims: list[AnyEvent]

    @property
    def tickets(self) -> list[str]:
        return list(dict.fromkeys(report.opened.data.ticket for report in self.reports))

    @property
    def about(self) -> str:
        return f"ticket{'s' if len(self.tickets) > 1 else ''} {', '.join(self.tickets)}"

    @property
    def events(self) -> list[AnyEvent]:
        return [*(event for report in self.reports for event in report.events), *self.claims]

    @property
    def began(self) -> datetime:
        return self.reports[0].opened.time

    @property
    def ended(self) -> datetime | None:
        closes = [report.closed.time for report in self.reports if report.closed]
        return max(closes) if len(closes) == len(self.reports) else None

    @property
    def causes(self) -> list[str]:
        return list(dict.fromkeys(report.closed.data.cause for report in self.reports if report.closed))

    @property
    def incident(self) -> str | None:
        return next(filter(None, (each.closed.data.incident for each in self.reports if each.closed)), None)

    @property
    def seconds(self) -> int:
        """The time for which any ticket's clock ran."""
        length, reached = timedelta(), None
        for span in sorted(span for report in self.reports for span in report.spans):
            new = Span(max(span.start, reached or span.start), max(span.end, reached or span.end))
            length, reached = length + (new.end - new.start), new.end
        return length // SECOND

    @property
    def minutes(self) -> int:
        return self.seconds // 60

    @property
    def isolation(self) -> bool:
        return any(report.opened.data.nxx_isolation for report in self.reports)

    @property
    def extent(self) -> OutageScope:
        """The most that any ticket reports. An isolation counts trunks, which a service's quantity may not."""
        assert self.service
        whole, reported = self.service.quantity_on(self.day), [report.opened.data for report in self.reports]
        circuits = max(each.quantity or whole for each in reported)
        return OutageScope(
            circuits if self.isolation else min(circuits, whole),
            max(each.legs for each in reported),
            max(percent(100 if each.affected_percent is None else each.affected_percent) for each in reported),
        )

    def caused_by(self, causes: Collection[str]) -> "Outage | None":
        """The part of the outage that counts where only these causes do."""
        reports = [report for report in self.reports if report.closed and report.closed.data.cause in causes]
        return replace(self, reports=reports) if reports else None

    def note(self, reason: str) -> Note:
        return Note("no_credit", self.about, reason, sources(*self.events))


@dataclass
class Interruptions:
    """Every outage, in order of time; those that can earn a credit; and why the others cannot."""

    every: list[Outage]
    closed: list[Outage]
    notes: list[Note]


def interruptions(context: BillingContext) -> Interruptions:
    found = Interruptions([], [], [])
    by_service: dict[str, list[Outage]] = defaultdict(list)
    for ticket in context.state.tickets.values():
        for report in ticket.reports:
            named, day = report.opened.data.service, context.account.day(report.opened)
            service = context.services.get(named) or context.once(bookings).get(named)
            outage = Outage(report.opened.identity, service, day, [report], [*ticket.claims])
            if note := _out_of_service(context, outage):
                found.every.append(outage)
                found.notes.append(note)
            else:
                by_service[named].append(outage)
                if (report.opened.data.quantity or 0) > (circuits := outage.extent.circuits):
                    reason = f"its quantity is more than that of service {named}, and counts as {circuits}"
                    found.notes.append(Note("warning", outage.about, reason, sources(report.opened)))
    for outages in by_service.values():
        joined = _joined(sorted(outages, key=_order), None)
        assert joined[0].service
        product = context.tariff(joined[0].day).products.get(joined[0].service.product)
        if product and product.service_levels and product.service_levels.joining:
            joined = _joined(joined, product.service_levels.joining)
        for outage in joined:
            found.every.append(outage)
            if outage.ended:
                found.closed.append(outage)
            else:
                still_open = ", ".join(report.opened.data.ticket for report in outage.reports if not report.closed)
                reason = f"no ticket.closed has arrived for {still_open}: an outage is credited once it is over"
                found.notes.append(Note("waiting", outage.about, reason, sources(*outage.events)))
    found.every.sort(key=_order)
    found.closed.sort(key=_order)
    return found


def _order(outage: Outage) -> tuple[datetime, str, str]:
    return in_order(outage.reports[0].opened)


def _out_of_service(context: BillingContext, outage: Outage) -> Note | None:
    service, named = outage.service, outage.reports[0].opened.data.service
    if not service:
        reason = f"service {named} is not installed{did_you_mean(named, context.services)}"
        return Note("waiting", outage.about, reason, sources(*outage.events))
    if outage.day < service.start:
        return outage.note(f"it was opened before service {named} began on {service.start}")
    last_hours = service.discontinued and outage.began < service.discontinued.time
    if not (service.serves(outage.day) or last_hours):
        return outage.note(f"it was opened after service {named} ended on {service.end}")
    return None


def _joined(outages: list[Outage], joining: Joining | None) -> list[Outage]:
    """Overlapping outages as one; or, with `joining`, those that come close together."""
    found: list[Outage] = []
    last = None
    for outage in outages:
        if joining and outage.ended and outage.seconds < joining.least_seconds:
            found.append(outage)
        elif last and _continues(last, outage, joining):
            last.reports += outage.reports
            last.claims += outage.claims
        else:
            found.append(last := outage)
    return found


def _continues(earlier: Outage, later: Outage, joining: Joining | None) -> bool:
    if joining:
        return later.began.astimezone(UTC) - earlier.began.astimezone(UTC) < joining.within_seconds * SECOND
    ended = earlier.ended
    return ended is None or later.began <= ended
