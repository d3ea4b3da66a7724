"""A trouble ticket: the times at which its outage clock ran."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple, Self

from tollbook.domain.aggregates.base import Aggregate
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.effective import is_a, only
from tollbook.domain.events.notes import Note, NoteStatus, sources
from tollbook.domain.events.tickets import TicketClaimed, TicketClosed, TicketOpened, TicketPaused, TicketResumed

if TYPE_CHECKING:
    from tollbook.domain.aggregates.state import AccountState


class Span(NamedTuple):
    """A stretch of time in UTC, so that its length is elapsed time."""

    start: datetime
    end: datetime


@dataclass
class TroubleReport:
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


class _Misfit(NamedTuple):
    """Why an event does not fit a ticket: it repeats a step (a warning), or an earlier step is missing (it waits)."""

    status: NoteStatus
    reason: str


@dataclass
class Ticket(Aggregate):
    """A trouble ticket. One that is opened again after its close has several `reports`.

    `claims` are the customer's written requests for credit.
    """

    KIND = "ticket"

    id: str
    reports: list[TroubleReport] = field(default_factory=list)
    claims: list[Event[TicketClaimed]] = field(default_factory=list)

    @classmethod
    def begin(cls, name: str, events: list[AnyEvent], state: AccountState) -> Self:
        """A ticket begins empty, since each opening starts a report of its own."""
        return cls(name)

    def apply(self, events: list[AnyEvent], state: AccountState) -> None:
        self.claims = only(TicketClaimed, events)
        clock_events = (event for event in events if not is_a(event, TicketClaimed))
        for _, simultaneous in groupby(clock_events, lambda event: event.time):
            # Events of one instant are taken in an order that makes sense, whatever their ids.
            remaining = sorted(simultaneous, key=lambda event: is_a(event, TicketClosed))
            while fitting := next((event for event in remaining if not self._misfit(event)), None):
                self._move_clock(fitting)
                remaining.remove(fitting)
            for event in remaining:
                if misfit := self._misfit(event):
                    state.notes.append(self._not_applied(event, misfit))
        if not self.reports:
            unopened = _Misfit("waiting", "no ticket.opened has arrived")
            state.notes += [self._not_applied(claim, unopened) for claim in self.claims]

    def _misfit(self, event: AnyEvent) -> _Misfit | None:
        last = self.reports[-1] if self.reports else None
        if is_a(event, TicketOpened):
            return _Misfit("warning", "the ticket is already open") if last and not last.closed else None
        if not last:
            return _Misfit("waiting", "no ticket.opened is dated before it")
        if last.closed:
            return _Misfit("warning", "the ticket is already closed")
        if is_a(event, TicketPaused) and not last.running_since:
            return _Misfit("warning", "the clock is already stopped")
        if is_a(event, TicketResumed) and last.running_since:
            return _Misfit("waiting", "no ticket.paused is dated before it")
        return None

    def _move_clock(self, event: AnyEvent) -> None:
        time = event.time.astimezone(UTC)
        if is_a(event, TicketOpened):
            self.reports.append(TroubleReport(event, [], time))
        report = self.reports[-1]
        report.events.append(event)
        if is_a(event, TicketPaused):
            report.stop_clock(time)
        elif is_a(event, TicketResumed):
            report.running_since = time
        elif is_a(event, TicketClosed):
            report.stop_clock(time)
            report.closed = event

    def _not_applied(self, event: AnyEvent, misfit: _Misfit) -> Note:
        return Note(misfit.status, self.about, f"{event.type} is not applied: {misfit.reason}", sources(event))
