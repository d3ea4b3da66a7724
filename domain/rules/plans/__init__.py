"""Term and volume plans: reviews, liabilities and discounts. Rates under a plan come from `domain.subscriptions`."""

from collections.abc import Iterator

from tollbook.domain.books import Books
from tollbook.domain.charges import Charge, Note, Outcome, sources
from tollbook.domain.commitments import Tracker, trackers
from tollbook.domain.errors import nearest
from tollbook.domain.rules.one_time import installation
from tollbook.domain.rules.plans import liabilities, reviews
from tollbook.domain.rules.plans.discounting import grant
from tollbook.domain.rules.plans.recovering import clawbacks, forfeits
from tollbook.domain.rules.plans.standing import Progress, progress

__all__ = ["Progress", "charges", "discounts", "progress"]


def charges(books: Books) -> Iterator[Outcome]:
    for tracker in books.once(trackers).values():
        yield from tracker.notes
        yield from _strangers(tracker)
        yield from reviews.charges(tracker)
        yield from liabilities.charges(tracker)
    yield from liabilities.missing_terms(books)
    yield from liabilities.unused_waivers(books)


def discounts(books: Books, bases: list[Charge]) -> list[Outcome]:
    subscriptions = [each for each in books.inventory.enrolment.subscriptions.values() if each.plan.discounts]
    if not subscriptions:
        return []
    found: list[Outcome] = []
    offered = [terms for each in subscriptions for terms in each.plan.discounts.values()]
    if any(terms.clawback or terms.most for terms in offered):
        # What was waived before the cut-over is not billed, yet it uses up a cap and may be taken back.
        older = (each for each in books.services.values() if each.start < books.account.opened_on)
        bases = [
            *(each for service in older for each in installation(books, service) if isinstance(each, Charge)),
            *bases,
        ]
    granted = grant(books, bases)
    found += [each.charge() for each in granted]
    found += clawbacks(books, granted)
    if any(terms.forfeited for terms in offered):
        found += forfeits(books)
    return found


def _strangers(tracker: Tracker) -> Iterator[Note]:
    """The services that a subscription names and cannot cover."""
    books, subscription = tracker.books, tracker.subscription
    names = subscription.names(books.before) or frozenset()
    for name in sorted(names - {service.id for service in tracker.services}):
        if service := books.services.get(name):
            reason = f"it does not cover service {name}, a {service.product} ({subscription.plan.clause})"
            yield Note("warning", subscription.about, reason, sources(*subscription.events))
        elif not any(order.placed.data.service == name for order in books.orders.values()):
            reason = f"it names service {name}, which is not installed{nearest(name, books.services)}"
            yield Note("waiting", subscription.about, reason, sources(*subscription.events))
