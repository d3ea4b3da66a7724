"""A customer's dispute of an amount on a bill."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Self

from tollbook.domain.aggregates.base import Aggregate
from tollbook.domain.aggregates.cash_events import hold, single_event
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.receivables import DisputeOpened, DisputeResolved
from tollbook.domain.money import ZERO

if TYPE_CHECKING:
    from tollbook.domain.aggregates.state import AccountState


@dataclass
class Dispute(Aggregate):
    """A dispute of an issued bill. `resolved` is None while it is open."""

    KIND = "dispute"

    id: str
    opened: Event[DisputeOpened]
    resolved: Event[DisputeResolved] | None = None

    @property
    def bill_date(self) -> date:
        return self.opened.data.bill_date

    @property
    def won(self) -> Decimal:
        """What the resolution grants the customer, which is nothing while the dispute is open."""
        return self.resolved.data.credited if self.resolved else ZERO

    @classmethod
    def begin(cls, name: str, events: list[AnyEvent], state: AccountState) -> Self | None:
        opened = single_event(DisputeOpened, events, state)
        if opened and opened.data.bill_date in state.bill_dates:
            return cls(name, opened)
        resolved = single_event(DisputeResolved, events, state)
        if opened:
            hold(opened, f"no bill is dated {opened.data.bill_date}", state)
        elif resolved:
            hold(resolved, "no dispute.opened has arrived", state)
        return None

    def apply(self, events: list[AnyEvent], state: AccountState) -> None:
        resolved = single_event(DisputeResolved, events, state)
        disputed = self.opened.data.amount
        if resolved and resolved.data.credited > disputed:
            hold(resolved, f"it credits {resolved.data.credited}, and only {disputed} was disputed", state)
        else:
            self.resolved = resolved
