"""Suspensions: the times for which a service is switched off without being discontinued."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby
from typing import TYPE_CHECKING

from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.effective import is_a
from tollbook.domain.events.services import ServiceResumed, ServiceSuspended

if TYPE_CHECKING:
    from tollbook.domain.aggregates.state import AccountState


@dataclass
class Suspension:
    """A suspension from the day `start` up to `end`. `ended_by` is a resumption, or a new suspension."""

    event: Event[ServiceSuspended]
    start: date
    end: date | None = None
    ended_by: AnyEvent | None = None

    @property
    def billed_percent(self) -> Decimal:
        given = self.event.data.billed_percent
        return Decimal(100 if given is None else given)

    def holds(self, day: date) -> bool:
        return self.start <= day < (self.end or date.max)

    def holds_at(self, time: datetime) -> bool:
        return self.event.time <= time and (self.ended_by is None or time < self.ended_by.time)


def fold_suspensions(about: str, events: list[AnyEvent], state: AccountState) -> list[Suspension]:
    """A service's suspensions in order. A resumption that ends no suspension waits in suspense."""
    suspensions: list[Suspension] = []
    running: Suspension | None = None
    switches = (event for event in events if isinstance(event.data, ServiceSuspended | ServiceResumed))
    for _, simultaneous in groupby(switches, lambda event: event.time):
        # In one instant, a resumption comes first if a suspension is running, and otherwise last.
        for event in sorted(simultaneous, key=lambda event: is_a(event, ServiceResumed), reverse=bool(running)):
            day = state.account.day(event)
            if running:
                running.end = day
                running.ended_by = event
            elif is_a(event, ServiceResumed):
                state.wait(about, "service.resumed is not applied: no service.suspended is in force before it", event)
            running = None
            if is_a(event, ServiceSuspended):
                running = Suspension(event, day)
                suspensions.append(running)
    return suspensions
