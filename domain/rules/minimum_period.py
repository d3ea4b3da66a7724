"""The minimum period: a service that ends early is topped up to that many months."""

from tollbook.domain.books import Books
from tollbook.domain.calendar import DAY, Period, add_months
from tollbook.domain.charges import Charge, Outcome, Why, sources, suspending, total
from tollbook.domain.money import ZERO, rounded
from tollbook.domain.pricing import context_of
from tollbook.domain.rules.recurring import as_billed, monthly_items
from tollbook.domain.tariff.conditions import holds


def charges(books: Books) -> list[Outcome]:
    found: list[Outcome] = []
    for service in books.services.values():
        if service.end is None:
            continue
        with suspending(found, f"service {service.id}", *service.events):
            last_day = max(service.start, service.end - DAY)
            context = context_of(books, service, last_day)
            terms = next(
                (each for each in books.product(service, last_day).minimum_period if holds(each.when, context)), None
            )
            if not terms or service.end >= (reached := add_months(service.start, terms.months)):
                continue
            month = total(rounded(each.amount) for each in monthly_items(books, service, last_day))
            periods = books.account.cycle.periods(service.start, last_day)
            billed = total(as_billed(books, service, period) for period in periods)
            inputs = {"in service from": str(service.start), "ended": str(service.end), "a month": str(month)}
            found.append(
                Charge(
                    key=("minimum-period", service.id),
                    kind="minimum_period",
                    day=service.end,
                    description=f"Rest of the {terms.months}-month minimum period",
                    clause=terms.clause,
                    amount=rounded(max(terms.months * month - billed, ZERO)),
                    why=Why(
                        f"{terms.months} x {month} - {billed} charged for days served", inputs, sources(*service.events)
                    ),
                    service=service.id,
                    period=Period(service.end, reached),
                )
            )
    return found
