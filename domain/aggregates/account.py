"""The billing account."""

from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from tollbook.domain.calendar import Cycle
from tollbook.domain.errors import TollbookError
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.accounts import AccountChanged, AccountClosed, AccountOpened
from tollbook.domain.facts import Facts


@dataclass(frozen=True)
class Account:
    opening: Event[AccountOpened]
    changes: list[Event[AccountChanged]]
    closing: Event[AccountClosed] | None

    @classmethod
    def fold(cls, opening: Event[AccountOpened], facts: Facts) -> "Account":
        closings = (event for event in facts.of(AccountClosed) if event.time >= opening.time)
        return cls(opening, facts.of(AccountChanged), next(closings, None))

    @cached_property
    def zone(self) -> ZoneInfo:
        name = self.opening.data.timezone
        try:
            return ZoneInfo(name)
        except ZoneInfoNotFoundError:
            lack = f"this machine lacks its time zone {name!r}: upgrade the tzdata package"
            raise TollbookError(f"account {self.opening.subject}: {lack}") from None

    @cached_property
    def cycle(self) -> Cycle:
        return Cycle(self.opening.data.bill_day)

    @cached_property
    def opened_on(self) -> date:
        return self.day(self.opening)

    @property
    def closed_on(self) -> date | None:
        return self.day(self.closing) if self.closing else None

    @property
    def name(self) -> str:
        return next((change.data.name for change in reversed(self.changes) if change.data.name), self.opening.data.name)

    def day(self, event: AnyEvent) -> date:
        """The local date of an event."""
        return event.time.astimezone(self.zone).date()

    def midnight(self, day: date) -> datetime:
        return datetime.combine(day, time(), self.zone)

    def next_bill_date(self, day: date) -> date:
        return self.cycle.period_of(max(day, self.opened_on)).end

    def window_floor(self, since: date) -> date:
        """The start of the period that holds a day. A window that has the first period reaches back without limit."""
        start = self.cycle.period_of(max(since, self.opened_on)).start
        return start if start > self.opened_on else date.min

    def interest_percent(self, day: date) -> Decimal | None:
        rates = [self.opening.data.interest_percent, *(change.interest_percent for change in self._changed_by(day))]
        return next((rate for rate in reversed(rates) if rate is not None), None)

    def attributes(self, day: date) -> dict[str, Any]:
        found = ({"state": self.opening.data.state} if self.opening.data.state else {}) | self.opening.data.attributes
        for change in self._changed_by(day):
            found |= change.attributes
        return found

    def has(self, flag: str, day: date) -> bool:
        return str(self.attributes(day).get(flag)).casefold() == "true"

    def _changed_by(self, day: date) -> list[AccountChanged]:
        return [change.data for change in self.changes if self.day(change) <= day]
