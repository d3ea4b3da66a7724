"""What was billed against what has settled it. Cash and credit bills settle the oldest bill first."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from tollbook.domain.billing.bill import Summary
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.events import Event, in_order
from tollbook.domain.events.receivables import (
    BalanceWrittenOff,
    DisputeOpened,
    DisputeResolved,
    PaymentReceived,
    RefundIssued,
)
from tollbook.domain.money import ZERO, total

CashEvent = Event[PaymentReceived] | Event[RefundIssued] | Event[BalanceWrittenOff]


class Settlement(NamedTuple):
    """An amount that reduces the debt from the day after `day`. A refund's is negative."""

    day: date
    amount: Decimal
    event: CashEvent | Event[DisputeResolved] | None


@dataclass(frozen=True)
class DisputedBill:
    """`paid_on` is set where the bill was paid in full by its due date."""

    opened: Event[DisputeOpened]
    resolved: Event[DisputeResolved] | None
    bill: Summary
    paid_on: date | None


class Balance:
    """`debts` are the bills as issued, with the first carrying the opening balance, less what was withheld and won."""

    def __init__(self, context: BillingContext) -> None:
        self._context = context
        self.bills = [bill for bill in context.history.bills if bill.date <= context.before]
        self.debts = {bill.date: bill.total for bill in self.bills}
        if self.bills:
            self.debts[self.bills[0].date] += self.bills[0].previous_balance
        # Write-offs and dispute credits count from their own days, so not again with the bill that reports them.
        for carried in context.history.billed_lines:
            if carried.line.kind in ("write_off", "dispute_credit") and carried.bill_date in self.debts:
                self.debts[carried.bill_date] -= carried.line.amount
        self.cash = list(self._cash())
        self._won: list[Settlement] = []
        self.disputes = list(self._disputes())

    @property
    def settlements(self) -> list[Settlement]:
        credit_bills = [Settlement(day, -amount, None) for day, amount in self.debts.items() if amount < 0]
        return sorted([*self.cash, *self._won, *credit_bills], key=lambda each: each.day)

    def paid_on_time(self, bill: Summary) -> date | None:
        """The day from which a bill stood paid in full, if that was by its due date."""
        owed = total(amount for day, amount in self.debts.items() if day <= bill.date and amount > 0)
        paid_on = bill.date if owed <= 0 else None
        for each in self.settlements:
            if each.day <= bill.due_date:
                owed -= each.amount
                paid_on = None if owed > 0 else paid_on or max(each.day, bill.date)
        return paid_on

    def unpaid(self) -> tuple[list[tuple[Summary, Decimal]], Decimal]:
        """The bills that are not settled, oldest first, each with what is left of it; and any credit beyond them."""
        credit, found = total(each.amount for each in self.settlements), []
        for bill in self.bills:
            left = max(self.debts[bill.date], ZERO) - credit
            credit = max(-left, ZERO)
            if left > 0:
                found.append((bill, left))
        return found, credit

    def _cash(self) -> Iterator[Settlement]:
        state, day = self._context.state, self._context.account.day
        payments = (payment.received for payment in state.payments.values() if not payment.reversed)
        for payment in sorted(payments, key=in_order):
            yield Settlement(day(payment), payment.data.amount, payment)
        for refund in sorted((refund.issued for refund in state.refunds.values()), key=in_order):
            yield Settlement(day(refund), -refund.data.amount, refund)
        for write_off in state.write_offs:
            yield Settlement(day(write_off), write_off.data.amount, write_off)

    def _disputes(self) -> Iterator[DisputedBill]:
        bills = {bill.date: bill for bill in self.bills}
        disputes = self._context.state.disputes.values()
        for dispute in sorted(disputes, key=lambda dispute: (dispute.opened.data.bill_date, in_order(dispute.opened))):
            bill, resolved = bills[dispute.opened.data.bill_date], dispute.resolved
            paid_on = self.paid_on_time(bill)
            if resolved and paid_on:
                self._won.append(Settlement(self._context.account.day(resolved), resolved.data.credited, resolved))
            elif resolved:
                self.debts[bill.date] -= resolved.data.credited
            yield DisputedBill(dispute.opened, resolved, bill, paid_on)


def balance(context: BillingContext) -> Balance:
    return context.once(Balance)
