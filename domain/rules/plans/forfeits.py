"""Forfeits: discounts that are lost for as long as the bill that gave them is overdue."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from tollbook.domain.aggregates.plans.subscription import Subscription
from tollbook.domain.billing.charges import Charge, Derivation, Outcome
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY
from tollbook.domain.events.notes import sources
from tollbook.domain.money import ZERO, rounded
from tollbook.domain.rules import additions
from tollbook.domain.rules.one_time import installation
from tollbook.domain.rules.plans.arrears import first_bill_date
from tollbook.domain.rules.plans.discounting import grant_discounts
from tollbook.domain.rules.receivables.open_items import open_items
from tollbook.domain.rules.recurring import MONTHLY, for_period


def forfeits(context: BillingContext) -> Iterator[Charge]:
    """The charges that take back each overdue bill's discounts, in proportion to what is unpaid of it.

    Payment ends the charge, and so gives the discounts back.
    """
    receivable = open_items(context)
    cash_events = [settlement.event for settlement in receivable.settlements]
    for (bill, due_date, billed), unpaid in receivable.in_arrears(context.before):
        bill_date = bill.date
        unpaid_share = Fraction(unpaid) / Fraction(billed)
        for (subscription, clause), discounts in _forfeitable_discounts(context, bill_date).items():
            yield Charge(
                key=("plan", subscription.id, "forfeit", clause, str(bill_date)),
                kind="discount",
                day=due_date + DAY,
                description=f"Discount forfeited on the unpaid bill of {bill_date}",
                clause=clause,
                amount=rounded(Fraction(discounts) * unpaid_share),
                derivation=Derivation(
                    f"{discounts} x {unpaid} unpaid / {billed} billed",
                    {"plan": subscription.id, "discounts": str(discounts), "due": str(due_date)},
                    sources(subscription.started, *cash_events),
                ),
            )


def _forfeitable_discounts(context: BillingContext, bill_date: date) -> dict[tuple[Subscription, str], Decimal]:
    """The total of a bill's discounts that depend on payment, by subscription and by the clause that says so."""
    totals: dict[tuple[Subscription, str], Decimal] = defaultdict(lambda: ZERO)
    for discount in grant_discounts(context, _charges_on_bill(context, bill_date)):
        if clause := discount.terms.forfeited:
            totals[discount.subscription, clause] += discount.amount
    return totals


def _charges_on_bill(context: BillingContext, bill_date: date) -> list[Charge]:
    """The monthly and installation charges that belong on the bill of a date, had every event come on time."""
    cut_over = context.account.opened_on
    period_ended = context.account.cycle.period_of(bill_date - DAY)
    period_ahead = context.account.cycle.period_of(bill_date)
    outcomes: list[Outcome] = []
    for service in context.services.values():
        for period in (period_ended, period_ahead):
            if first_bill_date(context, service, period.start) == bill_date:
                outcomes += for_period(context, service, period, cut_over, MONTHLY)
        if period_ended.holds(service.start) and service.start >= cut_over:
            outcomes += installation(context, service)
    outcomes += [
        added for added in additions.all_charges(context) if period_ended.holds(added.day) and added.day >= cut_over
    ]
    return [outcome for outcome in outcomes if isinstance(outcome, Charge)]
