"""How much of each bill is overdue, for the plans whose discounts, counts or conversions depend on payment."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.bill import Summary
from tollbook.domain.billing.context import BillingContext, once_per_context
from tollbook.domain.money import ZERO, total
from tollbook.domain.rules.receivables.balance import Balance, balance, settle_oldest_first


@once_per_context
def overdue_shares(context: BillingContext, day: date) -> dict[date, Fraction]:
    """By bill date, the share of each bill that was past due and unpaid on a day. What is in dispute is left out."""
    account_balance = balance(context)
    debts = [(bill, _undisputed_debt(account_balance, bill)) for bill in account_balance.bills]
    credit = total(settlement.amount for settlement in account_balance.settlements if settlement.day <= day)
    unpaid, _ = settle_oldest_first(debts, credit)
    return {
        bill.date: Fraction(left) / Fraction(account_balance.debt_of(bill))
        for bill, left in unpaid
        if bill.due_date < day
    }


def _undisputed_debt(account_balance: Balance, bill: Summary) -> Decimal:
    open_disputes = [dispute for dispute in account_balance.disputes if dispute.bill is bill and not dispute.resolved]
    disputed = total(dispute.opened.data.amount for dispute in open_disputes)
    return max(account_balance.debt_of(bill) - disputed, ZERO)


def first_bill_date(context: BillingContext, service: Service, day: date) -> date:
    """The date of the bill that first has a service's charges for a day, when its events come on time."""
    period = context.account.cycle.period_of(day)
    is_billed_in_advance = max(service.start, context.account.opened_on) < period.start
    return period.start if is_billed_in_advance else period.end


def paid_share(context: BillingContext, service: Service, day: date) -> Fraction:
    """The share that has been paid of the bill for a service's day.

    What is not yet due, or fell due before the cut-over, counts as paid.
    """
    if day < context.account.opened_on:
        return Fraction(1)
    bill_date = first_bill_date(context, service, day)
    return 1 - overdue_shares(context, context.before).get(bill_date, Fraction(0))
