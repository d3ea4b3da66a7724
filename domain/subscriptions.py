"""Which term plan covers a service, and what that adds to the facts that price it."""

from datetime import date

from tollbook.domain.aggregates.service import Service
from tollbook.domain.books import Books
from tollbook.domain.commitments import trackers
from tollbook.domain.events import AnyEvent
from tollbook.domain.tariff.conditions import Value


def plan_facts(books: Books, service: Service, day: date) -> tuple[dict[str, Value], list[AnyEvent]]:
    """`plan`, `term_months` and `commitment` for a service on a day, with the events that set them."""
    subscription = books.inventory.enrolment.covering(service, day)
    if not subscription:
        return {}, []
    facts: dict[str, Value] = {"plan": subscription.product}
    if term := subscription.term_on(day):
        facts["term_months"] = term.months
    if level := books.once(trackers)[subscription.id].level(day):
        facts["commitment"] = level.value
    return facts, [subscription.started, *(event for since, event in subscription.changes if since <= day)]


def plan_days(books: Books, service: Service) -> set[date]:
    """The days on which `plan_facts` may change for a service."""
    candidates = books.inventory.enrolment.candidates(service)
    return set().union(*(books.once(_days)[each.id] for each in candidates))


def _days(books: Books) -> dict[str, set[date]]:
    found = {}
    for name, tracker in books.once(trackers).items():
        subscription = tracker.subscription
        found[name] = {
            subscription.start,
            subscription.end or subscription.start,
            *(day for day, _ in subscription.changes),
            *(level.since for level in tracker.levels),
            *(term.end for term in subscription.terms(books.before)),
        }
    return found


def under_term_plan(books: Books, service: Service, day: date, *, begun_by: date) -> bool:
    """Whether a term that had begun by a date still runs for the service on a day."""
    subscription = books.inventory.enrolment.covering(service, day)
    term = subscription.term_on(day) if subscription else None
    return bool(term and term.start <= begun_by and day < term.end)
