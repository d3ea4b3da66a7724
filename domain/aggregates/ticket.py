"""A trouble ticket: the times at which its outage clock ran."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import groupby
from typing import NamedTuple

from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.tickets import TicketClaimed, TicketClosed, TicketOpened, TicketPaused, TicketResumed
from tollbook.domain.facts import only


class Span(NamedTuple):
    """In UTC, so that a length is elapsed time."""

    start: datetime
    end: datetime


@dataclass
class Report:
    """A ticket from an opening to its close. `spans` leave out the pauses."""

    opened: Event[TicketOpened]
    events: list[AnyEvent]
    running_since: datetime | None
    spans: list[Span] = field(default_factory=list)
    closed: Event[TicketClosed] | None = None

    def stop_clock(self, time: datetime) -> None:
        if self.running_since:
            self.spans.append(Span(self.running_since, time))
        self.running_since = None


@dataclass
class Ticket:
    """A ticket that is opened again after its close has several `reports`. `strays` are events that fit none."""

    reports: list[Report]
    claims: list[Event[TicketClaimed]]
    strays: list[tuple[AnyEvent, str]]

    @classmethod
    def fold(cls, events: list[AnyEvent]) -> "Ticket":
        ticket = cls([], only(TicketClaimed, events), [])
        timed = (event for event in events if not isinstance(event.data, TicketClaimed))
        for _, together in groupby(timed, lambda event: event.time):
            # Events of one instant are taken in an order that makes sense, whatever their ids.
            waiting = sorted(together, key=lambda event: isinstance(event.data, TicketClosed))
            while fitting := next((event for event in waiting if not ticket._misfit(event)), None):
                ticket._apply(fitting)
                waiting.remove(fitting)
            ticket.strays += [(event, ticket._misfit(event)) for event in waiting]
        return ticket

    def _misfit(self, event: AnyEvent) -> str:
        last = self.reports[-1] if self.reports else None
        if isinstance(event.data, TicketOpened):
            return "the ticket is open already" if last and not last.closed else ""
        if not last:
            return "no ticket.opened is dated before it"
        if last.closed:
            return "the ticket is closed already"
        if isinstance(event.data, TicketPaused) and not last.running_since:
            return "the clock is stopped already"
        if isinstance(event.data, TicketResumed) and last.running_since:
            return "no ticket.paused is dated before it"
        return ""

    def _apply(self, event: AnyEvent) -> None:
        time = event.time.astimezone(UTC)
        if isinstance(event.data, TicketOpened):
            self.reports.append(Report(event, [], time))
        report = self.reports[-1]
        report.events.append(event)
        match event.data:
            case TicketPaused():
                report.stop_clock(time)
            case TicketResumed():
                report.running_since = time
            case TicketClosed():
                report.stop_clock(time)
                report.closed = event
