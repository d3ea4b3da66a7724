"""The balance as open items: each bill's debt, against the cash and credits that settle it.

Late fees, disputes, deposits, write-offs, plans and ageing all read the balance here. `billed_charges` says what each
bill's charges have come to, `awards` what disputes take off them, and `cash` what was paid, refunded and written off.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from tollbook.domain.billing.bill import Summary
from tollbook.domain.billing.context import BillingContext, once_per_context
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.money import ZERO, total
from tollbook.domain.rules.receivables.awards import Award, awards
from tollbook.domain.rules.receivables.billed_charges import NEXT_BILL, BilledCharges
from tollbook.domain.rules.receivables.cash import Cash, Settlement
from tollbook.domain.rules.receivables.due_dates import due_date


class OpenItem(NamedTuple):
    """A bill, when it falls due, and its `debt` before any payment. A credit bill has no debt: it is a settlement."""

    bill: Summary
    due_date: date
    debt: Decimal


class Unpaid(NamedTuple):
    """An open item, and its `amount` that is not settled."""

    item: OpenItem
    amount: Decimal


class Overdue(NamedTuple):
    """Some days, and the amount that was overdue at the start of each."""

    days: Period
    amount: Decimal


@dataclass(frozen=True)
class DisputedBill:
    """A dispute's award and its bill.

    `paid_on` is set where the bill was paid in full on time, and `overpaid` is then how much of the award was paid.
    """

    award: Award
    item: OpenItem
    paid_on: date | None
    overpaid: Decimal


class OpenItems:
    """An account's `items`, one for each issued bill, and their `settlements`. Both lists are in order of date.

    `unbilled` is owed but on no bill yet: the opening balance before the first bill, or a refund beyond the credit.
    """

    def __init__(self, context: BillingContext) -> None:
        self._billed = billed = BilledCharges(context)
        self._awards = awards(context, billed)
        debts = dict(billed.least)
        present_debts = dict(billed.present)
        for award in self._awards:
            debts[award.dispute.bill_date] -= award.credit
            present_debts[award.dispute.bill_date] -= award.credit

        self.cash = Cash(context, present_debts, billed.as_issued)
        for refund in self.cash.excess_refunds:
            debts[billed.first_bill_after(refund.day)] += refund.excess
        self.unbilled = debts[NEXT_BILL]
        if not billed.bills:
            self.unbilled += context.account.opening.data.opening_balance or ZERO

        self.items = [OpenItem(bill, _due_date(context, bill), max(debts[bill.date], ZERO)) for bill in billed.bills]
        self.by_number = {item.bill.number: item for item in self.items}
        credit_bills = [Settlement(bill.date, -debts[bill.date]) for bill in billed.bills if debts[bill.date] < 0]
        self.settlements = sorted([*self.cash.settlements, *credit_bills], key=lambda settlement: settlement.day)

    @property
    def balance(self) -> Decimal:
        """What the customer owes in all. A credit is negative."""
        debt = total(item.debt for item in self.items) + self.unbilled
        return debt - total(settlement.amount for settlement in self.settlements)

    @cached_property
    def disputes(self) -> list[DisputedBill]:
        """The disputes, in order of bill date and then of opening."""
        items_by_date = {item.bill.date: item for item in self.items}
        disputes = []
        for index, award in enumerate(self._awards):
            item = items_by_date[award.dispute.bill_date]
            # What an earlier dispute won on this bill was never owed, so the bill could be paid in full without it.
            later_awards = [later for later in self._awards[index + 1 :] if later.dispute.bill_date == item.bill.date]
            later_credits = total(later.credit for later in later_awards)
            overpaid = award.amount
            paid_on = self.paid_on_time(item, overpaid + later_credits)
            if not paid_on and award.corrected and award.credit:
                # The bill may still have been paid in full as it was corrected.
                overpaid = award.credit
                paid_on = self.paid_on_time(item, overpaid + later_credits)
            disputes.append(DisputedBill(award, item, paid_on, overpaid))
        return disputes

    def unpaid(self, day: date) -> list[Unpaid]:
        """The items that are not settled at the end of a day, oldest first."""
        return self._unpaid(day, withheld={}, credit=ZERO)

    def in_arrears(self, day: date, credit: Decimal = ZERO) -> list[Unpaid]:
        """What is past due and not in dispute at the end of a day, oldest first, after any further `credit`.

        A customer withholds a disputed amount while the dispute is open, unless the bill was paid all the same.
        """
        withheld: dict[str, Decimal] = defaultdict(Decimal)
        for disputed in self.disputes:
            dispute = disputed.award.dispute
            if not (dispute.resolved or disputed.paid_on):
                withheld[disputed.item.bill.number] += dispute.opened.data.amount
        return [unpaid for unpaid in self._unpaid(day, withheld, credit) if unpaid.item.due_date < day]

    @cached_property
    def overdue(self) -> list[Overdue]:
        """The stretches of days on which anything was overdue, in order. The last stretch may have no end."""
        change_by_day = self._changes_in_overdue
        change_days = sorted(day for day, change in change_by_day.items() if change)

        stretches = []
        overdue = ZERO
        for start, end in pairwise([*change_days, date.max]):
            overdue += change_by_day[start]
            if overdue > 0:
                stretches.append(Overdue(Period(start, end), overdue))
        return stretches

    @cached_property
    def overdue_less_fees(self) -> list[Overdue]:
        """The same stretches without the late fees in them. What is paid of a bill goes to its fees last."""
        fees = self._billed.late_fees()
        for award in self._awards:
            fees[award.dispute.bill_date] -= award.credit_on_fees
        stretches = []
        for start, end in pairwise([*sorted(self._changes_in_overdue), date.max]):
            past_due = [unpaid for unpaid in self.unpaid(start - DAY) if unpaid.item.due_date < start]
            overdue = total(max(unpaid.amount - fees[unpaid.item.bill.date], ZERO) for unpaid in past_due)
            if overdue > 0:
                stretches.append(Overdue(Period(start, end), overdue))
        return stretches

    @cached_property
    def _changes_in_overdue(self) -> dict[date, Decimal]:
        """By how much the overdue amount moves, for each day that follows a due date or a settlement."""
        if not self.items:
            return {}
        change_by_day: dict[date, Decimal] = defaultdict(Decimal)
        for item in self.items:
            change_by_day[item.due_date + DAY] += item.debt
        # Under new and shorter terms, a later bill may be the first to fall due.
        first_due = min(self.items, key=lambda item: item.due_date)
        for day, amount, item_paid in self._applications:
            # An early payment of a named bill does nothing for the older bills. And nothing is overdue until some bill
            # is, not even the refund of an opening credit.
            item = item_paid or first_due
            change_by_day[max(day, item.due_date) + DAY] -= amount
        return change_by_day

    def paid_on_time(self, item: OpenItem, disputed: Decimal = ZERO) -> date | None:
        """The day from which a bill stood paid in full, or None where it did not stand so on its due date.

        `disputed` is an amount that has come off the bill's debt, but that must have been paid too.
        """
        bill = item.bill
        # A bill is paid once the payments that name it are enough, or once all payments cover the older bills too.
        left_of_bill = item.debt + disputed
        left_with_older = total(older.debt for older in self.items if older.bill.date <= bill.date) + disputed
        change_by_day: dict[date, Decimal] = defaultdict(Decimal, {date.min: ZERO})
        named_by_day: dict[date, Decimal] = defaultdict(Decimal)
        for day, amount, item_paid in self._applications:
            if day <= item.due_date:
                is_for_later_bill = item_paid is not None and item_paid.bill.date > bill.date
                change_by_day[day] += ZERO if is_for_later_bill else amount
        for settlement in self.settlements:
            if self._item_named_by(settlement) is item:
                named_by_day[settlement.day] += settlement.amount

        paid_on = None
        for day, amount in change_by_day.items():
            left_with_older -= amount
            left_of_bill -= named_by_day[day]
            if left_of_bill > 0 and left_with_older > 0:
                paid_on = None  # A refund can open a paid bill again.
            elif paid_on is None:
                paid_on = max(day, bill.date)
        return paid_on

    def _unpaid(self, day: date, withheld: dict[str, Decimal], credit: Decimal) -> list[Unpaid]:
        """Settle each bill by the payments that name it, and then the oldest first by all the rest."""
        debts = {number: max(item.debt - withheld.get(number, ZERO), ZERO) for number, item in self.by_number.items()}
        for applied_on, amount, item_paid in self._applications:
            if applied_on > day:
                break
            credit += amount
            if item_paid:
                paid = min(amount, debts[item_paid.bill.number])
                debts[item_paid.bill.number] -= paid
                credit -= paid

        unpaid = []
        for number, debt in debts.items():
            paid = min(debt, max(credit, ZERO))
            credit -= paid
            if paid < debt:
                unpaid.append(Unpaid(self.by_number[number], debt - paid))
        return unpaid

    @cached_property
    def _applications(self) -> "list[_Application]":
        """The settlements, with each payment that names its bill split into what that bill needs and the rest."""
        return list(self._split_settlements())

    def _split_settlements(self) -> "Iterator[_Application]":
        left_by_number = {number: item.debt for number, item in self.by_number.items()}
        for settlement in self.settlements:
            rest = settlement.amount
            if item := self._item_named_by(settlement):
                paid = min(rest, left_by_number[item.bill.number])
                left_by_number[item.bill.number] -= paid
                rest -= paid
                yield _Application(settlement.day, paid, item)
            yield _Application(settlement.day, rest, None)

    def _item_named_by(self, settlement: Settlement) -> OpenItem | None:
        """The item that a payment names, if its bill was dated by then."""
        item = self.by_number.get(settlement.bill or "")
        return item if item and item.bill.date <= settlement.day else None


class _Application(NamedTuple):
    """An amount that is applied to `item` or, where `item` is None, to the oldest unpaid items."""

    day: date
    amount: Decimal
    item: OpenItem | None


@once_per_context
def open_items(context: BillingContext) -> OpenItems:
    """The account's open items, as the context's bill date and proposal leave them."""
    return OpenItems(context)


def _due_date(context: BillingContext, bill: Summary) -> date:
    """A bill's due date. A bill from before the account's true opening falls due with the true first bill."""
    account = context.account
    if bill.date > account.opened_on:
        return bill.due_date
    return due_date(context, account.next_bill_date(account.opened_on))
