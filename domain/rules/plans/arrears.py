"""How much of each bill is overdue, for the plans whose discounts, counts or conversions depend on payment."""

from datetime import date
from fractions import Fraction

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext, once_per_context
from tollbook.domain.rules.receivables.open_items import open_items


@once_per_context
def overdue_shares(context: BillingContext, day: date) -> dict[date, Fraction]:
    """By bill date, the share of each bill that was past due and unpaid on a day. What is in dispute is left out."""
    in_arrears = open_items(context).in_arrears(day)
    return {item.bill.date: Fraction(unpaid) / Fraction(item.debt) for item, unpaid in in_arrears}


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
