"""Payments from the customer, and refunds to the customer."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

from tollbook.domain.aggregates.base import Aggregate
from tollbook.domain.aggregates.cash_events import counts_after_cut_over, hold, hold_repeat, single_event
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.effective import first, only
from tollbook.domain.events.receivables import PaymentReceived, PaymentReversed, RefundIssued
from tollbook.domain.money import total

if TYPE_CHECKING:
    from tollbook.domain.aggregates.state import AccountState


@dataclass
class Payment(Aggregate):
    """Money that the customer paid. Once it is `reversed`, it counts as never made.

    A returned check may be deposited again, so `received` is the latest receipt and `reversed` is the reversal of that.
    Where it is split over bills, `received` is its first part. A reversal takes back all the parts.
    """

    KIND = "payment"

    id: str
    received: Event[PaymentReceived]
    reversed: Event[PaymentReversed] | None = None
    further_parts: list[Event[PaymentReceived]] = field(default_factory=list)

    @property
    def parts(self) -> list[Event[PaymentReceived]]:
        return [self.received, *self.further_parts]

    @classmethod
    def begin(cls, name: str, events: list[AnyEvent], state: AccountState) -> Self | None:
        for receipt in only(PaymentReceived, events):
            if counts_after_cut_over(receipt, state):
                return cls(name, receipt)
        if reversals := only(PaymentReversed, events):
            hold(reversals[-1], "the payment has not arrived", state)
        return None

    def apply(self, events: list[AnyEvent], state: AccountState) -> None:
        reversals = only(PaymentReversed, events)
        self.reversed = first(PaymentReversed, events)
        receipts = only(PaymentReceived, events)
        for receipt in receipts[receipts.index(self.received) + 1 :]:
            if self._is_further_part(receipt, state):
                self.further_parts.append(receipt)
                continue
            if not self._is_deposited_again_by(receipt, state):
                hold_repeat(receipt, state)
                continue
            assert self.reversed
            reversals = [reversal for reversal in reversals if reversal.time > self.reversed.time]
            self.received = receipt
            self.further_parts = []
            self.reversed = next((reversal for reversal in reversals if reversal.time >= receipt.time), None)
        self._question_total_row(state)

    def _question_total_row(self, state: AccountState) -> None:
        """A bank's file may list a check's total beside its parts, and both together would pay twice.

        A part that is the sum of several others waits. One that equals the only other may well be a true half.
        """
        for_bills = [part for part in self.parts if part.data.bill]
        unapplied = [part for part in self.parts if not part.data.bill]
        if len(unapplied) != 1 or unapplied[0].data.amount != total(part.data.amount for part in for_bills):
            return
        reason = "the part that names no bill equals the rest, so it may be the check's total: void it if it is"
        if len(for_bills) == 1:
            state.warn(f"payment {self.id}", reason, *self.parts)
        elif for_bills:
            hold(unapplied[0], f"{reason}, or else send it as a payment of its own", state)
            self.received, *self.further_parts = for_bills

    def _is_further_part(self, receipt: Event[PaymentReceived], state: AccountState) -> bool:
        is_new_part = all(receipt.data.part != known.data.part for known in self.parts)
        return is_new_part and state.account.day(receipt) == state.account.day(self.received)

    def _is_deposited_again_by(self, receipt: Event[PaymentReceived], state: AccountState) -> bool:
        """Whether a further receipt follows the reversal. The same day will do, since a bank's file gives no hours."""
        if not self.reversed or receipt.time == self.received.time:
            return False
        return state.account.day(receipt) >= state.account.day(self.reversed)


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
