"""Which bills went unpaid, for the plans that ask."""

from datetime import date
from fractions import Fraction

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.money import ZERO, total
from tollbook.domain.rules.receivables.balance import balance


def overdue(context: BillingContext, day: date | None = None) -> dict[date, Fraction]:
    """By bill date, the share of each bill that was past due and unpaid on a day. What is in dispute is left out."""
    day, account, found = day or context.before, balance(context), {}
    credit = total(each.amount for each in account.settlements if each.day <= day)
    for bill in account.bills:
        debt = max(account.debts[bill.date], ZERO)
        disputed = (each.opened.data.amount for each in account.disputes if each.bill is bill and not each.resolved)
        left = max(debt - total(disputed), ZERO) - credit
        credit = max(-left, ZERO)
        if left > 0 and bill.due_date < day:
            found[bill.date] = Fraction(left) / Fraction(debt)
    return found


def bill_of(context: BillingContext, service: Service, day: date) -> date:
    """The date of the bill that first carries a service's charges for a day, when its events come on time."""
    period = context.account.cycle.period_of(day)
    return period.start if max(service.start, context.account.opened_on) < period.start else period.end


def paid_share(context: BillingContext, service: Service, day: date) -> Fraction:
    """What is not yet due, or fell due before the cut-over, counts as paid."""
    if day < context.account.opened_on:
        return Fraction(1)
    return 1 - context.once(overdue).get(bill_of(context, service, day), Fraction(0))
