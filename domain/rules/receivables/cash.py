"""Payments, refunds and write-offs, each held against the balance of its own day.

A write-off counts only up to the debt, and shrinks where a later credit, or a payment on a closed account, would leave
the company owing the customer. A refund beyond the customer's credit is owed back, with the bill that reports it.
"""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY
from tollbook.domain.events import AnyEvent, Event, in_order
from tollbook.domain.events.effective import is_a
from tollbook.domain.events.receivables import BalanceWrittenOff, PaymentReceived, RefundIssued
from tollbook.domain.money import ZERO
from tollbook.domain.rules.receivables.billed_charges import NEXT_BILL


class Settlement(NamedTuple):
    """An amount that reduces the debt from the day after `day`. A refund or a recovered write-off is negative.

    `bill` is the number of the bill to settle first, where a payment names a bill.
    """

    day: date
    amount: Decimal
    event: AnyEvent | None = None
    bill: str | None = None


@dataclass
class WriteOff:
    """A write-off, the account's `debt` on its day, and the amount `recovered` by later credits and payments.

    `balance` is the most that the account can have seemed to owe on that day.
    """

    event: Event[BalanceWrittenOff]
    day: date
    debt: Decimal
    balance: Decimal
    recovered: Decimal = ZERO

    @property
    def amount(self) -> Decimal:
        """What stands written off."""
        return min(self.event.data.amount, self.debt) - self.recovered


class ExcessRefund(NamedTuple):
    """A refund, and its `excess` over the customer's credit."""

    event: Event[RefundIssued]
    day: date
    excess: Decimal


class Cash:
    """An account's `settlements` in order of date, its `write_offs` and its `excess_refunds`.

    `present` and `as_issued` are the measures of `BilledCharges`: each debt by its date, as it stands and as the
    customer first saw it.
    """

    def __init__(self, context: BillingContext, present: dict[date, Decimal], as_issued: dict[date, Decimal]) -> None:
        self.settlements: list[Settlement] = []
        self.write_offs: list[WriteOff] = []
        self.excess_refunds: list[ExcessRefund] = []
        self._present = present
        self._as_issued = as_issued
        self._bills_ahead = sorted(as_issued, reverse=True)
        self._balance = ZERO
        self._balance_as_issued = ZERO

        for day, event in _cash_events(context):
            self._add_bills_through(day)
            if is_a(event, PaymentReceived):
                self._settle(Settlement(day, event.data.amount, event, event.data.bill))
            elif is_a(event, RefundIssued):
                self._refund(day, event)
            elif is_a(event, BalanceWrittenOff):
                self._write_off(day, event)
        self._add_bills_through(context.before)
        self._add_bill(context.before - DAY, present[NEXT_BILL])
        if context.account.closing:
            self._recover(context.before - DAY, -self._balance)

    def _add_bills_through(self, day: date) -> None:
        while self._bills_ahead and self._bills_ahead[-1] <= day:
            bill_date = self._bills_ahead.pop()
            self._balance_as_issued += self._as_issued[bill_date]
            self._add_bill(bill_date, self._present[bill_date])

    def _add_bill(self, day: date, debt: Decimal) -> None:
        """Add a bill's debt. As much of a credit bill as finds nothing to settle goes against the write-offs."""
        self._balance += debt
        self._recover(day, min(-debt, -self._balance))

    def _refund(self, day: date, refund: Event[RefundIssued]) -> None:
        credit = max(-self._balance, -self._balance_as_issued, ZERO)
        covered = min(refund.data.amount, credit)
        self._settle(Settlement(day, -covered, refund))
        if excess := refund.data.amount - covered:
            self.excess_refunds.append(ExcessRefund(refund, day, excess))
            self._move_balance(excess)

    def _write_off(self, day: date, event: Event[BalanceWrittenOff]) -> None:
        debt = max(self._balance, ZERO)
        write_off = WriteOff(event, day, debt, balance=max(debt, self._balance_as_issued))
        self.write_offs.append(write_off)
        self._settle(Settlement(day, write_off.amount, event))

    def _recover(self, day: date, credit: Decimal) -> None:
        """Shrink the write-offs by a credit, the latest first."""
        for write_off in reversed(self.write_offs):
            recovered = min(credit, write_off.amount)
            if recovered > 0:
                write_off.recovered += recovered
                credit -= recovered
                self._settle(Settlement(day, -recovered, write_off.event))

    def _settle(self, settlement: Settlement) -> None:
        self.settlements.append(settlement)
        self._move_balance(-settlement.amount)

    def _move_balance(self, amount: Decimal) -> None:
        self._balance += amount
        self._balance_as_issued += amount


def receipts(context: BillingContext) -> list[Event[PaymentReceived] | Event[RefundIssued]]:
    """The payments that stand, and then the refunds, each in order of time."""
    standing = [payment for payment in context.state.payments.values() if not payment.reversed]
    payments = [part for payment in standing for part in payment.parts]
    refunds = [refund.issued for refund in context.state.refunds.values()]
    return [*sorted(payments, key=in_order), *sorted(refunds, key=in_order)]


def _cash_events(context: BillingContext) -> list[tuple[date, AnyEvent]]:
    """The events with their days, in order. Within a day, payments come first and write-offs last."""
    events: list[AnyEvent] = [*receipts(context), *context.state.write_offs]
    return sorted(((context.account.day(event), event) for event in events), key=lambda dated: dated[0])
