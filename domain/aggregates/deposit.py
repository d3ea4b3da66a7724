"""A customer's cash deposit, which is held apart from the balance."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from tollbook.domain.aggregates.base import Aggregate
from tollbook.domain.aggregates.cash_events import hold, single_event
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.receivables import DepositReceived, DepositReturned

if TYPE_CHECKING:
    from tollbook.domain.aggregates.state import AccountState


@dataclass
class Deposit(Aggregate):
    """A deposit, which may be older than the cut-over. `returned` is set where the company gave it back early."""

    KIND = "deposit"

    id: str
    received: Event[DepositReceived]
    returned: Event[DepositReturned] | None = None

    @classmethod
    def begin(cls, name: str, events: list[AnyEvent], state: AccountState) -> Self | None:
        if received := single_event(DepositReceived, events, state, before_cut_over=True):
            return cls(name, received)
        if returned := single_event(DepositReturned, events, state, before_cut_over=True):
            hold(returned, "the deposit has not arrived", state)
        return None

    def apply(self, events: list[AnyEvent], state: AccountState) -> None:
        self.returned = single_event(DepositReturned, events, state, before_cut_over=True)
