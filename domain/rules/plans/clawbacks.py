"""Clawbacks: one-time charges that a plan waived, and that are owed after all when the plan ends early."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction

from tollbook.domain.aggregates.plans.subscription import Subscription
from tollbook.domain.aggregates.plans.term import Term
from tollbook.domain.billing.charges import Charge, Derivation
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import add_months
from tollbook.domain.events.notes import sources
from tollbook.domain.money import rounded
from tollbook.domain.rules.formulas import format_months
from tollbook.domain.rules.plans.discounting import GrantedDiscount
from tollbook.domain.rules.plans.exits import is_transferred
from tollbook.domain.tariff.plans import Clawback


def clawbacks(context: BillingContext, granted: list[GrantedDiscount]) -> Iterator[Charge]:
    """The charges that take back those of these discounts whose plan ended too soon after them."""
    for discount in granted:
        terms = discount.terms.clawback
        if not terms or discount.base.periodic:
            continue
        # A free conversion is no ending: the discount stays until the plan that took over ends.
        subscription = discount.subscription.after_conversions()
        broken_on = _term_broken_on(context, subscription)
        if not broken_on or broken_on >= add_months(discount.base.day, terms.months):
            continue
        service = context.services.get(discount.base.service or "")
        if not (service and is_transferred(service, broken_on)):
            yield _clawback(context, discount, terms, subscription, broken_on)


def _term_broken_on(context: BillingContext, subscription: Subscription) -> date | None:
    """The day on which a subscription was ended inside a binding term and without a waiver, if it has been."""
    ended_on = subscription.ended_on
    if not ended_on or ended_on > context.before or not subscription.binding_term(ended_on):
        return None
    is_waived = subscription.terminated and subscription.terminated.data.waiver in subscription.plan.waivers
    return None if is_waived else ended_on


def _clawback(
    context: BillingContext, discount: GrantedDiscount, terms: Clawback, ended: Subscription, ended_on: date
) -> Charge:
    base = discount.base
    amount = discount.amount
    formula = f"{discount.amount} waived"
    if terms.prorated:
        days_a_month = context.tariff(ended_on).payment.days_a_month
        months_left = Term(base.day, offset=0, months=terms.months, renewed=False).months_left(ended_on, days_a_month)
        amount = rounded(Fraction(discount.amount) * months_left / terms.months)
        formula += f" x {format_months(months_left, days_a_month)} / {terms.months} months"

    inputs = {"plan": ended.id, "waived on": str(base.day), "plan ended": str(ended_on)}
    identities = dict.fromkeys([*sources(*ended.events), *base.derivation.sources])
    return Charge(
        key=("plan", discount.subscription.id, "clawback", discount.name, *base.key),
        kind="termination",
        day=ended_on,
        description=f"Waiver taken back: {base.description}",
        clause=discount.terms.clause,
        amount=amount,
        derivation=Derivation(formula, inputs, tuple(identities)),
        service=base.service,
        element=base.element,
    )
