"""Payments from the customer, and refunds to the customer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from tollbook.domain.aggregates.base import Aggregate
from tollbook.domain.aggregates.cash_events import hold, single_event
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.effective import first, only
from tollbook.domain.events.receivables import PaymentReceived, PaymentReversed, RefundIssued

if TYPE_CHECKING:
    from tollbook.domain.aggregates.state import AccountState


@dataclass
class Payment(Aggregate):
    """Money that the customer paid. Once it is `reversed`, it counts as never made."""

    KIND = "payment"

    id: str
    received: Event[PaymentReceived]
    reversed: Event[PaymentReversed] | None = None

    @classmethod
    def begin(cls, name: str, events: list[AnyEvent], state: AccountState) -> Self | None:
        if received := single_event(PaymentReceived, events, state):
            return cls(name, received)
        if reversals := only(PaymentReversed, events):
            hold(reversals[-1], "the payment has not arrived", state)
        return None

    def apply(self, events: list[AnyEvent], state: AccountState) -> None:
        self.reversed = first(PaymentReversed, events)


@dataclass
class Refund(Aggregate):
    """A credit balance that was paid back to the customer."""

    KIND = "refund"

    id: str
    issued: Event[RefundIssued]

    @classmethod
    def begin(cls, name: str, events: list[AnyEvent], state: AccountState) -> Self | None:
        issued = single_event(RefundIssued, events, state)
        return cls(name, issued) if issued else None

    def apply(self, events: list[AnyEvent], state: AccountState) -> None:
        """A refund has no later events."""
