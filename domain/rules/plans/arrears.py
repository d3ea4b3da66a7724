"""How much of each bill is overdue, for the plans whose discounts, counts or conversions depend on payment."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from fractions import Fraction

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext, once_per_context
from tollbook.domain.billing.history import AccountHistory
from tollbook.domain.calendar import Period
from tollbook.domain.events.effective import only
from tollbook.domain.events.plans import PlanStarted
from tollbook.domain.rules.receivables.billed_charges import BilledCharge, BilledCharges, service_behind
from tollbook.domain.rules.receivables.open_items import open_items
from tollbook.domain.tariff.plans import Plan


def needs_every_line(history: AccountHistory) -> bool:
    """Whether the account has had a plan whose rules ask which bill carried a charge, however old."""
    if not history.versions:
        return False
    products = {started.data.product for started in only(PlanStarted, history.events)}
    tariffs = [version.tariff for version in history.versions.published]
    return any(_depends_on_payment(tariff.plans[name]) for tariff in tariffs for name in products & set(tariff.plans))


def _depends_on_payment(plan: Plan) -> bool:
    forfeits_discounts = any(terms.forfeited for terms in plan.discounts.values())
    return forfeits_discounts or any(review.paid_only for review in plan.reviews)


@once_per_context
def overdue_shares(context: BillingContext, day: date) -> dict[date, Fraction]:
    """By bill date, the share of each bill that was past due and unpaid on a day. What is in dispute is left out."""
    in_arrears = open_items(context).in_arrears(day)
    return {item.bill.date: Fraction(unpaid) / Fraction(item.debt) for item, unpaid in in_arrears}


@once_per_context
def billed_charges(context: BillingContext) -> BilledCharges:
    """The charges on the issued bills, with their corrections."""
    return BilledCharges(context)


def owed_by_bill(context: BillingContext, charge: BilledCharge) -> dict[date, Decimal]:
    """How much of a charge counts in each bill's debt, oldest first. A bill that has none of it is left out."""
    earliest_bill = date.min
    if charge.deferred_to:
        earliest_bill = billed_charges(context).first_bill_after(charge.deferred_to)
    amounts: dict[date, Decimal] = defaultdict(Decimal)
    for billed, share in charge.shares():
        if share > 0:
            amounts[max(billed.bill_date, earliest_bill)] += share
    return amounts


def paid_share(context: BillingContext, service: Service, day: date) -> Fraction:
    """The share that has been paid of the bill that first charged for a service's day, or for its start if later.

    What is not yet billed or not yet due, or fell due before the cut-over, counts as paid.
    """
    overdue = overdue_shares(context, context.before)
    if not overdue or day < context.account.opened_on:
        return Fraction(1)
    period = context.account.cycle.period_of(max(day, service.start))
    bill_date = _first_bill_dates(context).get((service.id, period))
    return 1 - overdue[bill_date] if bill_date in overdue else Fraction(1)


@once_per_context
def _first_bill_dates(context: BillingContext) -> dict[tuple[str, Period], date]:
    """By service id and period, the date of the first bill on which a recurring charge is owed."""
    dates: dict[tuple[str, Period], date] = {}
    for charge in billed_charges(context).by_name.values():
        latest = charge.lines[-1]
        if latest.line.kind == "recurring" and (service := service_behind(context, latest)):
            key = service.id, context.account.cycle.period_of(latest.day)
            for bill_date in owed_by_bill(context, charge):
                dates[key] = min(bill_date, dates.get(key, date.max))
    return dates
