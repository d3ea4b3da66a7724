"""Term and volume plans: reviews, liabilities and discounts. Rates under a plan come from `TermPlans.pricing_facts`."""

from collections.abc import Iterator

from tollbook.domain.aggregates.plans.commitment import CommitmentTracker
from tollbook.domain.billing.charges import Charge, Outcome
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.errors import did_you_mean
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.rules.one_time import installation
from tollbook.domain.rules.plans import liabilities, reviews
from tollbook.domain.rules.plans.clawbacks import clawbacks, forfeits
from tollbook.domain.rules.plans.discounting import grant
from tollbook.domain.rules.plans.progress import Progress, progress

__all__ = ["Progress", "charges", "discounts", "progress"]


def charges(context: BillingContext) -> Iterator[Outcome]:
    for tracker in context.plans.commitments.values():
        yield from tracker.notes
        yield from _strangers(context, tracker)
        yield from reviews.charges(context, tracker)
        yield from liabilities.charges(context, tracker)
    yield from liabilities.missing_terms(context)
    yield from liabilities.unused_waivers(context)


def discounts(context: BillingContext, bases: list[Charge]) -> list[Outcome]:
    subscriptions = [each for each in context.plans.subscriptions.values() if each.plan.discounts]
    if not subscriptions:
        return []
    found: list[Outcome] = []
    offered = [terms for each in subscriptions for terms in each.plan.discounts.values()]
    if any(terms.clawback or terms.most for terms in offered):
        # What was waived before the cut-over is not billed, yet it uses up a cap and may be taken back.
        older = (each for each in context.services.values() if each.start < context.account.opened_on)
        bases = [
            *(each for service in older for each in installation(context, service) if isinstance(each, Charge)),
            *bases,
        ]
    granted = grant(context, bases)
    found += [each.charge() for each in granted]
    found += clawbacks(context, granted)
    if any(terms.forfeited for terms in offered):
        found += forfeits(context)
    return found


def _strangers(context: BillingContext, tracker: CommitmentTracker) -> Iterator[Note]:
    """The services that a subscription names and cannot cover."""
    subscription = tracker.subscription
    names = subscription.listed_services(context.before) or frozenset()
    for name in sorted(names - {service.id for service in tracker.services}):
        if service := context.services.get(name):
            reason = f"it does not cover service {name}, a {service.product} ({subscription.plan.clause})"
            yield Note("warning", subscription.about, reason, sources(*subscription.events))
        elif not any(order.placed.data.service == name for order in context.orders.values()):
            reason = f"it names service {name}, which is not installed{did_you_mean(name, context.services)}"
            yield Note("waiting", subscription.about, reason, sources(*subscription.events))
