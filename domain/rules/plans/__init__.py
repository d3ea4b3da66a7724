"""The rules of term and volume plans: reviews of a commitment, termination liabilities, and discounts.

A plan's own rates are not here: the monthly charges find them through `TermPlans.pricing_facts`.
"""

from collections.abc import Iterator

from tollbook.domain.billing.charges import Charge, Outcome
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.rules import additions
from tollbook.domain.rules.one_time import installation
from tollbook.domain.rules.plans import buy_downs, liabilities, plan_warnings, reviews
from tollbook.domain.rules.plans.clawbacks import clawbacks
from tollbook.domain.rules.plans.discounting import grant_discounts
from tollbook.domain.rules.plans.forfeits import forfeits
from tollbook.domain.rules.plans.progress import Progress, progress

__all__ = ["Progress", "charges", "discounts", "progress"]


def charges(context: BillingContext) -> Iterator[Outcome]:
    """Each subscription's shortfalls, buy-downs and termination liabilities, and the warnings about plans."""
    for tracker in context.plans.commitments.values():
        yield from tracker.notes
        yield from plan_warnings.uncovered_services(context, tracker)
        yield from reviews.charges(context, tracker)
        yield from buy_downs.charges(context, tracker)
        yield from plan_warnings.low_counts(context, tracker)
        yield from liabilities.charges(context, tracker)
        yield from plan_warnings.transferred_terms(context, tracker)
    yield from plan_warnings.missing_subscriptions(context)
    yield from plan_warnings.unknown_waivers(context)


def discounts(context: BillingContext, bases: list[Charge]) -> list[Outcome]:
    """The plans' discounts on these charges, and the charges that take discounts back."""
    subscriptions = context.plans.subscriptions.values()
    offered = [terms for subscription in subscriptions for terms in subscription.plan.discounts.values()]
    if not offered:
        return []
    if any(terms.clawback or terms.most for terms in offered):
        # What was waived before the cut-over is not billed, yet it uses up a cap and may be taken back.
        bases = [*_installations_before_cut_over(context), *bases]
    granted = grant_discounts(context, bases)
    credits = [discount.charge() for discount in granted]
    outcomes: list[Outcome] = [*credits, *clawbacks(context, granted)]
    if any(terms.forfeited for terms in offered):
        outcomes += forfeits(context, credits)
    return outcomes


def _installations_before_cut_over(context: BillingContext) -> list[Charge]:
    added = additions.all_charges(context)
    outcomes: list[Outcome] = [charge for charge in added if charge.day < context.account.opened_on]
    for service in context.services.values():
        if service.start < context.account.opened_on:
            outcomes += installation(context, service)
    return [outcome for outcome in outcomes if isinstance(outcome, Charge)]
