"""Which term plan covers a service, and what that adds to the facts that price it."""

from datetime import date

from tollbook.domain.aggregates.service import Service
from tollbook.domain.books import Books
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.plans import PlanStarted
from tollbook.domain.tariff.conditions import Value


def plan_facts(books: Books, service: Service, day: date) -> tuple[dict[str, Value], list[AnyEvent]]:
    """`plan`, `term_months` and `commitment` for a service on a day, with the events that set them."""
    for event in reversed(books.facts.of(PlanStarted)):
        data, plan = event.data, books.tariff(day).plans.get(event.data.product)
        named = data.services is None or service.id in data.services
        if plan and named and service.product in plan.products and books.account.day(event) <= day:
            facts: dict[str, Value | None] = {"term_months": data.term_months, "commitment": data.commitment}
            return {"plan": data.product} | {name: value for name, value in facts.items() if value}, [event]
    return {}, []


def plan_change_days(books: Books) -> set[date]:
    """The days on which `plan_facts` may change."""
    return {books.account.day(event) for event in books.facts.of(PlanStarted)}
