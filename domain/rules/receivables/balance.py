"""An account's balance: what was billed, against the cash and credits that settle it, oldest bill first."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from tollbook.domain.aggregates.dispute import Dispute
from tollbook.domain.billing.bill import Summary
from tollbook.domain.billing.context import BillingContext, once_per_context
from tollbook.domain.events import Event, in_order
from tollbook.domain.events.receivables import (
    BalanceWrittenOff,
    DisputeOpened,
    DisputeResolved,
    PaymentReceived,
    RefundIssued,
)
from tollbook.domain.money import ZERO, total

#: A bill, and an amount that is owed on it.
BillDebt = tuple[Summary, Decimal]


@dataclass
class Settlement:
    """An amount that reduces the debt from the day after `day`."""

    day: date
    amount: Decimal


@dataclass
class CashEntry(Settlement):
    """A settlement that an event records: a payment, a write-off, or a refund, whose amount is negative."""

    event: Event[PaymentReceived] | Event[RefundIssued] | Event[BalanceWrittenOff]


@dataclass(frozen=True)
class DisputedBill:
    """A dispute together with its bill. `paid_on` is set where the bill was paid in full by its due date."""

    opened: Event[DisputeOpened]
    resolved: Event[DisputeResolved] | None
    bill: Summary
    paid_on: date | None


def settle_oldest_first(debts: Iterable[BillDebt], credit: Decimal) -> tuple[list[BillDebt], Decimal]:
    """Apply a credit to some debts, which are given oldest first.

    Returns the bills that are not settled, each with what is left of it, and the credit that is left over. A credit
    that is negative, as when more was refunded than paid, adds to the oldest debt.
    """
    unpaid = []
    for bill, debt in debts:
        left = debt - credit
        credit = max(-left, ZERO)
        if left > 0:
            unpaid.append((bill, left))
    return unpaid, credit


class Balance:
    """An account's issued `bills`, and the `cash` and `disputes` that bear on them.

    `debts` has what each bill added to the balance, by its date: its total as issued, less what the customer withheld
    and then won in a dispute. The first bill's includes the opening balance. A credit bill's is negative.
    """

    def __init__(self, context: BillingContext) -> None:
        self.bills = [bill for bill in context.history.bills if bill.date <= context.before]
        self.debts = _debts_as_issued(context, self.bills)
        self.cash = list(_cash_entries(context))
        self.disputes: list[DisputedBill] = []
        self._dispute_credits: list[Settlement] = []
        # Oldest bill first, since what is won on one bill can decide whether a later one was paid on time.
        bills_by_date = {bill.date: bill for bill in self.bills}
        for dispute in sorted(context.state.disputes.values(), key=_by_bill_then_time):
            self._add_dispute(context, dispute, bills_by_date[dispute.opened.data.bill_date])

    @property
    def settlements(self) -> list[Settlement]:
        """All that reduces the debt, in order of date: cash, credits won on paid bills, and credit bills."""
        credit_bills = [Settlement(day, -debt) for day, debt in self.debts.items() if debt < 0]
        return sorted([*self.cash, *self._dispute_credits, *credit_bills], key=lambda settlement: settlement.day)

    def debt_of(self, bill: Summary) -> Decimal:
        """What a bill asks the customer to pay. A credit bill asks for nothing: it is a settlement."""
        return max(self.debts[bill.date], ZERO)

    def paid_on_time(self, bill: Summary) -> date | None:
        """The day from which a bill stood paid in full, or None where it did not stand so on its due date."""
        # The oldest bill is settled first, so this one is paid only once all up to it are.
        owed = total(debt for day, debt in self.debts.items() if day <= bill.date and debt > 0)
        paid_on = bill.date if owed <= 0 else None
        for settlement in self.settlements:
            if settlement.day > bill.due_date:
                break
            owed -= settlement.amount
            if owed > 0:
                paid_on = None  # a refund can open a paid bill again
            elif paid_on is None:
                paid_on = max(settlement.day, bill.date)
        return paid_on

    def unpaid(self) -> tuple[list[BillDebt], Decimal]:
        """The bills that are not settled, oldest first, each with what is left of it; and any credit beyond them."""
        debts = [(bill, self.debt_of(bill)) for bill in self.bills]
        return settle_oldest_first(debts, total(settlement.amount for settlement in self.settlements))

    def _add_dispute(self, context: BillingContext, dispute: Dispute, bill: Summary) -> None:
        """Record a dispute. What is won on a paid bill is a credit from that day; on any other, it was never owed."""
        paid_on = self.paid_on_time(bill)
        resolved = dispute.resolved
        if resolved and paid_on:
            self._dispute_credits.append(Settlement(context.account.day(resolved), resolved.data.credited))
        elif resolved:
            self.debts[bill.date] -= resolved.data.credited
        self.disputes.append(DisputedBill(dispute.opened, resolved, bill, paid_on))


@once_per_context
def balance(context: BillingContext) -> Balance:
    """The account's balance as the context's bill date finds it."""
    return Balance(context)


def _debts_as_issued(context: BillingContext, bills: list[Summary]) -> dict[date, Decimal]:
    debts = {bill.date: bill.total for bill in bills}
    if bills:
        debts[bills[0].date] += bills[0].previous_balance
    # Write-offs and dispute credits count from their own days, so not again with the bill that reports them.
    for billed in context.history.billed_lines:
        if billed.line.kind in ("write_off", "dispute_credit") and billed.bill_date in debts:
            debts[billed.bill_date] -= billed.line.amount
    return debts


def _cash_entries(context: BillingContext) -> Iterator[CashEntry]:
    """The payments that were not reversed, then the refunds, then the write-offs."""
    state = context.state
    day_of = context.account.day
    payments = [payment.received for payment in state.payments.values() if not payment.reversed]
    refunds = [refund.issued for refund in state.refunds.values()]
    for payment in sorted(payments, key=in_order):
        yield CashEntry(day_of(payment), payment.data.amount, payment)
    for refund in sorted(refunds, key=in_order):
        yield CashEntry(day_of(refund), -refund.data.amount, refund)
    for write_off in state.write_offs:
        yield CashEntry(day_of(write_off), write_off.data.amount, write_off)


def _by_bill_then_time(dispute: Dispute) -> tuple[date, tuple[object, ...]]:
    return dispute.opened.data.bill_date, in_order(dispute.opened)
