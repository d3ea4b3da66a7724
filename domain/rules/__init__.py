"""What an account owes: a pure function of its facts and its tariff, with one module for each mechanism."""

from tollbook.domain.books import Books
from tollbook.domain.charges import Charge, Note, Outcome
from tollbook.domain.rules import (
    levies,
    minimum_period,
    one_time,
    orders,
    plans,
    receivables,
    recurring,
    service_levels,
    usage,
)

RULES = (recurring, one_time, orders, usage, minimum_period, plans, service_levels, receivables)
#: These see the charges made before them. What they derive from a periodic charge is periodic too.
LAYERS = (plans.discounts, levies.on)


def owed(books: Books) -> tuple[list[Charge], list[Note]]:
    """Every charge from the cut-over on, less the periodic ones before the window; and what could not be charged."""
    found: list[Outcome] = [*books.inventory.notes]
    for rule in RULES:
        found += rule.charges(books)
    for layer in LAYERS:
        found += layer(books, _counted(books, found))
    notes = (each for each in found if isinstance(each, Note) and (each.day is None or each.day >= books.since))
    return _counted(books, found), list(dict.fromkeys(notes))


def _counted(books: Books, found: list[Outcome]) -> list[Charge]:
    opened_on = books.account.opened_on
    since = max(books.since, opened_on)
    return [each for each in found if isinstance(each, Charge) and each.day >= (since if each.periodic else opened_on)]
