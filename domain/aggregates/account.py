"""The billing account: the aggregate that all the others belong to."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time
from decimal import Decimal
from functools import cached_property
from typing import Any, ClassVar, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from tollbook.domain.calendar import Cycle
from tollbook.domain.errors import TollbookError
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.accounts import AccountChanged, AccountClosed, AccountOpened
from tollbook.domain.events.effective import EffectiveEvents
from tollbook.domain.tariff.conditions import trimmed


@dataclass(frozen=True)
class Account:
    """An account's opening, its later changes and its closing. It gives every other event its local date.

    It folds from its own events alone, since the state that the other aggregates consult begins with it.
    `bill_day_changes` are those of its whole history, so that every bill agrees with the bill run on the periods.
    """

    KIND: ClassVar[str] = "account"

    opening: Event[AccountOpened]
    changes: list[Event[AccountChanged]]
    closing: Event[AccountClosed] | None
    bill_day_changes: list[Event[AccountChanged]]

    @classmethod
    def fold(cls, events: EffectiveEvents) -> Self | None:
        """The account after all of these events, or None where none opens it. Of two openings, the earlier counts."""
        openings = events.of(AccountOpened)
        if not openings:
            return None
        bill_day_changes = [change for change in events.of(AccountChanged) if change.data.bill_day]
        return cls(openings[0], [], None, bill_day_changes).after(events)

    def after(self, events: EffectiveEvents) -> Self:
        """The account with the changes and the closing among these events, which may all predate its opening."""
        closings = (event for event in events.of(AccountClosed) if event.time >= self.opening.time)
        return replace(self, changes=events.of(AccountChanged), closing=next(closings, None))

    @property
    def id(self) -> str:
        return self.opening.subject

    @cached_property
    def zone(self) -> ZoneInfo:
        name = self.opening.data.timezone
        try:
            return ZoneInfo(name)
        except ZoneInfoNotFoundError:
            problem = f"this machine lacks its time zone {name!r}: upgrade the tzdata package"
            raise TollbookError(f"account {self.id}: {problem}") from None

    @cached_property
    def cycle(self) -> Cycle:
        cycle = Cycle(self.opening.data.bill_day)
        for change in self.bill_day_changes:
            if bill_day := change.data.bill_day:
                cycle = cycle.moved_to(bill_day, asked_on=max(self.day(change), self.opened_on))
        return cycle

    @cached_property
    def opened_on(self) -> date:
        """The cut-over: nothing that fell due before this day is charged."""
        return self.day(self.opening)

    @property
    def closed_on(self) -> date | None:
        return self.day(self.closing) if self.closing else None

    @property
    def name(self) -> str:
        """The customer's latest name."""
        new_names = (change.data.name for change in reversed(self.changes) if change.data.name)
        return next(new_names, self.opening.data.name)

    @property
    def address(self) -> list[str]:
        """The lines of the customer's latest postal address. There are none where it has no address."""
        new_addresses = (change.data.address for change in reversed(self.changes) if change.data.address is not None)
        return next(new_addresses, self.opening.data.address)

    def day(self, event: AnyEvent) -> date:
        """The local date of an event."""
        return event.time.astimezone(self.zone).date()

    def midnight(self, day: date) -> datetime:
        """The local start of a day."""
        return datetime.combine(day, time(), self.zone)

    def next_bill_date(self, day: date) -> date:
        return self.cycle.period_of(max(day, self.opened_on)).end

    def window_floor(self, since: date) -> date:
        """The first day to recompute for a change on `since`: the start of its period.

        In the first period that is `date.min`, so that whatever is dated before the cut-over is covered too.
        """
        start = self.cycle.period_of(max(since, self.opened_on)).start
        return start if start > self.opened_on else date.min

    def interest_percent(self, day: date) -> Decimal | None:
        """The yearly interest rate on a day, or None where none has been given."""
        rates = [self.opening.data.interest_percent, *(change.interest_percent for change in self._changes_by(day))]
        return next((rate for rate in reversed(rates) if rate is not None), None)

    def attributes(self, day: date) -> dict[str, Any]:
        """The account's attributes on a day, its `state` among them."""
        attributes = dict(self._opening_attributes)
        for change in self._changes_by(day):
            attributes |= _trimmed_values(change.attributes)
        return attributes

    @cached_property
    def _opening_attributes(self) -> dict[str, Any]:
        opening = self.opening.data
        state = {"state": opening.state} if opening.state else {}
        return _trimmed_values(state | opening.attributes)

    def has(self, flag: str, day: date) -> bool:
        """Whether an attribute of the account is true on a day."""
        return str(self.attributes(day).get(flag)).casefold() == "true"

    def _changes_by(self, day: date) -> list[AccountChanged]:
        return [change.data for change in self.changes if self.day(change) <= day]


def _trimmed_values(attributes: dict[str, Any]) -> dict[str, Any]:
    return {name: trimmed(value) for name, value in attributes.items()}
