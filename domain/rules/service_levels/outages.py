"""Outages: the trouble tickets on a service, joined where they overlap."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from typing import NamedTuple, Self

from tollbook.domain.aggregates.service import Service
from tollbook.domain.aggregates.ticket import Span, TroubleReport
from tollbook.domain.billing.context import BillingContext, once_per_context
from tollbook.domain.errors import did_you_mean
from tollbook.domain.events import AnyEvent, Identity, in_order
from tollbook.domain.events.notes import Note, NoteStatus, sources
from tollbook.domain.money import percent
from tollbook.domain.rules.service_levels.bookings import bookings
from tollbook.domain.tariff.credits import Joining

SECOND = timedelta(seconds=1)


class AffectedPart(NamedTuple):
    """How much of a service is out or late: so many `circuits`, and so many `legs` of each.

    `share_of_charge` is the part of a circuit's monthly charge that those legs make up.
    """

    circuits: int
    legs: int = 1
    share_of_charge: Fraction = Fraction(1)


@dataclass
class Outage:
    """One interruption of a service, made of one or more trouble reports and their tickets' claims.

    `id` and `day` are the identity and local date of its first report. `service` is None until it is installed.
    The clock stops at `service_ended_at`, when the service ends, whatever the tickets say.
    """

    id: Identity
    service: Service | None
    day: date
    reports: list[TroubleReport]
    claims: list[AnyEvent]
    service_ended_at: datetime | None

    @property
    def service_id(self) -> str:
        """The service as the tickets name it, whether or not it is installed."""
        return self.reports[0].opened.data.service

    @property
    def tickets(self) -> list[str]:
        return list(dict.fromkeys(report.opened.data.ticket for report in self.reports))

    @property
    def about(self) -> str:
        """What notes and bills call it, such as "tickets TT-1, TT-2"."""
        noun = "tickets" if len(self.tickets) > 1 else "ticket"
        return f"{noun} {', '.join(self.tickets)}"

    @property
    def events(self) -> list[AnyEvent]:
        reported = [event for report in self.reports for event in report.events]
        return reported + self.claims

    @property
    def began(self) -> datetime:
        return self.reports[0].opened.time

    @property
    def closed_at(self) -> datetime | None:
        """When its last ticket was closed, or None while one is open."""
        closes = [report.closed.time for report in self.reports if report.closed]
        return max(closes) if len(closes) == len(self.reports) else None

    @property
    def ended(self) -> datetime | None:
        """When it was closed, or when its service ended if that came first. It is None while a ticket is open."""
        if self.closed_at and self.service_ended_at and self.began < self.service_ended_at:
            return min(self.closed_at, self.service_ended_at)
        return self.closed_at

    @property
    def causes(self) -> list[str]:
        return list(dict.fromkeys(report.closed.data.cause for report in self.reports if report.closed))

    @property
    def incident(self) -> str | None:
        """The first incident that one of its tickets names as a cause shared with other outages."""
        for report in self.reports:
            if report.closed and report.closed.data.incident:
                return report.closed.data.incident
        return None

    @property
    def seconds(self) -> int:
        """The time for which any ticket's clock ran, up to its end."""
        return self.seconds_between(self.began, self.ended) if self.ended else 0

    def seconds_between(self, start: datetime, end: datetime) -> int:
        """The part of a closed outage that falls between two moments. Time on two clocks at once counts once."""
        assert self.ended
        end = min(end.astimezone(UTC), self.ended.astimezone(UTC))
        spans = sorted(span for report in self.reports for span in report.spans)
        spans = [Span(min(span.start, end), min(span.end, end)) for span in spans]
        length = timedelta()
        counted_until = start.astimezone(UTC)
        for span in spans:
            if span.end > counted_until:
                length += span.end - max(span.start, counted_until)
                counted_until = span.end
        return length // SECOND

    @property
    def minutes(self) -> int:
        return self.seconds // 60

    @property
    def is_nxx_isolation(self) -> bool:
        """Whether an exchange code was cut off from the carrier."""
        return any(report.opened.data.nxx_isolation for report in self.reports)

    @property
    def affected(self) -> AffectedPart:
        """The most of the service that any of its tickets reports as out."""
        assert self.service
        installed = self.service.quantity_on(self.day)
        openings = [report.opened.data for report in self.reports]
        circuits = max(opening.quantity or installed for opening in openings)
        # An isolation counts trunks, which a service's quantity may not.
        if not self.is_nxx_isolation:
            circuits = min(circuits, installed)
        legs = max(opening.legs for opening in openings)
        percentages = (100 if opening.affected_percent is None else opening.affected_percent for opening in openings)
        return AffectedPart(circuits, legs, max(map(percent, percentages)))

    def absorb(self, later: "Outage") -> None:
        self.reports += later.reports
        self.claims += later.claims

    def part_caused_by(self, causes: Collection[str]) -> Self | None:
        """The outage as it would be with only the reports that have one of these causes, or None if none has."""
        reports = [report for report in self.reports if report.closed and report.closed.data.cause in causes]
        return replace(self, reports=reports) if reports else None

    def note(self, status: NoteStatus, reason: str) -> Note:
        return Note(status, self.about, reason, sources(*self.events))


@dataclass(frozen=True)
class AccountOutages:
    """An account's outages in order of time: `all` of them, and the `creditable` ones.

    An outage is creditable once it is closed, if it began while its service was in place. `notes` say why the others
    are not, and warn of tickets that look wrong.
    """

    all: list[Outage]
    creditable: list[Outage]
    notes: list[Note]


@once_per_context
def account_outages(context: BillingContext) -> AccountOutages:
    """Make outages of the account's tickets."""
    outages: list[Outage] = []
    notes: list[Note] = []
    by_service: dict[str, list[Outage]] = defaultdict(list)
    for outage in _one_outage_per_report(context):
        if note := _not_in_service(context, outage):
            outages.append(outage)
            notes.append(note)
            continue
        assert outage.service
        if outage.closed_at:
            by_service[outage.service.id].append(outage)
        else:
            # An open ticket joins no other, so that a forgotten one holds back no credit.
            outages.append(outage)
            notes.append(_still_open(outage))
        if warning := _too_many_circuits(outage):
            notes.append(warning)

    creditable = [outage for closed in by_service.values() for outage in _join(context, closed)]
    outages += creditable
    return AccountOutages(sorted(outages, key=_by_opening), sorted(creditable, key=_by_opening), notes)


def _one_outage_per_report(context: BillingContext) -> Iterator[Outage]:
    for ticket in context.state.tickets.values():
        for report in ticket.reports:
            service_id = report.opened.data.service
            service = context.state.service_at(service_id, report.opened.time) or bookings(context).get(service_id)
            day = context.account.day(report.opened)
            service_ended_at = _moment_of_end(context, service) if service else None
            counted = _less_suspensions(report, service) if service else report
            yield Outage(report.opened.identity, service, day, [counted], [*ticket.claims], service_ended_at)


def _less_suspensions(report: TroubleReport, service: Service) -> TroubleReport:
    """The report with its clock stopped during each of the service's suspensions."""
    spans, events = report.spans, list(report.events)
    for suspension in service.suspensions:
        suspended_at = suspension.event.time.astimezone(UTC)
        outside = [Span(span.start, min(span.end, suspended_at)) for span in spans if span.start < suspended_at]
        if suspension.ended_by:
            resumed_at = suspension.ended_by.time.astimezone(UTC)
            outside += [Span(max(span.start, resumed_at), span.end) for span in spans if span.end > resumed_at]
        if outside != spans:
            events += filter(None, [suspension.event, suspension.ended_by])
        spans = outside
    return replace(report, spans=spans, events=events)


def _moment_of_end(context: BillingContext, service: Service) -> datetime | None:
    """When a service ends: at its disconnect or once its notice has run out, and no later than its account."""
    if service.end is None:
        return None
    closing = context.account.closing
    if closing and not service.discontinued and service.end == context.account.closed_on:
        return closing.time
    ended_at = context.account.midnight(service.end).astimezone(UTC)
    if service.discontinued:
        ended_at = max(ended_at, service.discontinued.time)
    return min(ended_at, closing.time) if closing else ended_at


def _by_opening(outage: Outage) -> tuple[datetime, str, str]:
    return in_order(outage.reports[0].opened)


def _not_in_service(context: BillingContext, outage: Outage) -> Note | None:
    """A note if the ticket's service was not in place when it was opened."""
    service, name = outage.service, outage.service_id
    if not service:
        hint = did_you_mean(name, context.state.service_names)
        return outage.note("waiting", f"service {name} is not installed{hint}")
    if outage.day < service.start:
        return outage.note("no_credit", f"it was opened before service {name} began on {service.start}")
    if outage.service_ended_at and outage.began >= outage.service_ended_at:
        ended_on = outage.service_ended_at.astimezone(context.account.zone).date()
        return outage.note("no_credit", f"it was opened after service {name} ended on {ended_on}")
    for suspension in service.suspensions:
        outlasts_ticket = suspension.holds_at(outage.closed_at) if outage.closed_at else not suspension.ended_by
        if suspension.holds_at(outage.began) and outlasts_ticket:
            return outage.note("no_credit", f"it was opened while service {name} was suspended")
    return None


def _too_many_circuits(outage: Outage) -> Note | None:
    """A warning if the ticket reports more circuits than the service has."""
    opened = outage.reports[0].opened
    circuits = outage.affected.circuits
    if opened.data.quantity and opened.data.quantity > circuits:
        reason = f"its quantity is more than that of service {outage.service_id}, and counts as {circuits}"
        return Note("warning", outage.about, reason, sources(opened))
    return None


def _still_open(outage: Outage) -> Note:
    (ticket,) = outage.tickets
    return outage.note("waiting", f"no ticket.closed has arrived for {ticket}: an outage is credited once it is over")


def _join(context: BillingContext, closed: list[Outage]) -> list[Outage]:
    """A service's closed outages, joined where they overlap and, if its product says so, where they nearly do."""
    outages = _join_overlapping(sorted(closed, key=_by_opening))
    first = outages[0]
    assert first.service
    product = context.tariff(first.day).products.get(first.service.product)
    if product and product.service_levels and product.service_levels.joining:
        return _join_close_together(outages, product.service_levels.joining)
    return outages


def _join_overlapping(outages: list[Outage]) -> list[Outage]:
    """Join each outage to the one before it, if that had not ended before it began."""
    joined = outages[:1]
    for outage in outages[1:]:
        previous = joined[-1]
        assert previous.closed_at
        if outage.began <= previous.closed_at:
            previous.absorb(outage)
        else:
            joined.append(outage)
    return joined


def _join_close_together(outages: list[Outage], joining: Joining) -> list[Outage]:
    """Join the outages that begin soon after the first of a run. One that is too short stays by itself."""
    joined: list[Outage] = []
    first_of_run: Outage | None = None
    for outage in outages:
        if outage.seconds < joining.least_seconds:
            joined.append(outage)
        elif first_of_run and _time_between(first_of_run, outage) < joining.within_seconds * SECOND:
            first_of_run.absorb(outage)
        else:
            first_of_run = outage
            joined.append(outage)
    return joined


def _time_between(earlier: Outage, later: Outage) -> timedelta:
    """The elapsed time from one beginning to the next, whatever the clocks did meanwhile."""
    return later.began.astimezone(UTC) - earlier.began.astimezone(UTC)
