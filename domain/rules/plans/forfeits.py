"""Forfeits: discounts that are lost for as long as the bill that carried their charges is overdue."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from tollbook.domain.aggregates.plans.subscription import Subscription
from tollbook.domain.billing.charges import Charge, Derivation, base_of_discount, key_in_name
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY
from tollbook.domain.events.notes import sources
from tollbook.domain.money import ZERO, rounded
from tollbook.domain.rules.plans.arrears import billed_charges, owed_by_bill
from tollbook.domain.rules.receivables.billed_charges import BilledCharge
from tollbook.domain.rules.receivables.open_items import open_items


class _Condition(NamedTuple):
    """A subscription, and the clause that makes its discount depend on payment."""

    subscription: Subscription
    clause: str


def forfeits(context: BillingContext, granted: list[Charge]) -> Iterator[Charge]:
    """The charges that take back the discounts on each overdue bill's charges, in proportion to what is unpaid of it.

    `granted` has the discounts of the window. Payment ends the charge, and so gives the discounts back.
    """
    receivable = open_items(context)
    in_arrears = receivable.in_arrears(context.before)
    if not in_arrears:
        return
    forfeitable = _forfeitable_discounts(context, granted)
    cash_events = [settlement.event for settlement in receivable.settlements]
    for (bill, due_date, billed), unpaid in in_arrears:
        bill_date = bill.date
        unpaid_share = Fraction(unpaid) / Fraction(billed)
        for (subscription, clause), discounts in forfeitable[bill_date].items():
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


def _forfeitable_discounts(context: BillingContext, granted: list[Charge]) -> dict[date, dict[_Condition, Decimal]]:
    """By bill date, the total of the discounts that depend on the payment of that bill."""
    billed = billed_charges(context).by_name
    amounts = {name: -charge.amount for name, charge in billed.items() if charge.lines[0].line.kind == "discount"}
    amounts |= {discount.name: -discount.amount for discount in granted}

    totals: dict[date, dict[_Condition, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for name, amount in sorted(amounts.items()):
        base = billed.get(base_of_discount(name))
        if amount and base and base.amount > 0 and (condition := _condition_of(context, name)):
            for bill_date, part in _parts_by_bill(context, amount, base):
                totals[bill_date][condition] += part
    return totals


def _condition_of(context: BillingContext, discount_name: str) -> _Condition | None:
    """What makes a discount depend on payment, or None where nothing does."""
    _plan, subscription_id, name_in_plan, *_base = key_in_name(discount_name)
    subscription = context.plans.subscriptions.get(subscription_id)
    if subscription and (terms := subscription.plan.discounts.get(name_in_plan)) and terms.forfeited:
        return _Condition(subscription, terms.forfeited)
    return None


def _parts_by_bill(context: BillingContext, discount: Decimal, base: BilledCharge) -> Iterator[tuple[date, Decimal]]:
    """A discount, divided between bills as its base is. The running total is rounded, so that no cent is lost."""
    base_so_far = discount_so_far = ZERO
    for bill_date, amount in owed_by_bill(context, base).items():
        base_so_far += amount
        part = rounded(Fraction(discount) * Fraction(base_so_far) / Fraction(base.amount)) - discount_so_far
        discount_so_far += part
        yield bill_date, part
