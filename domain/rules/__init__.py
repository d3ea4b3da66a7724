"""What an account owes: a pure function of its facts and its tariff, with one module for each mechanism."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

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
#: The read tables hold cents in 64 bits, which leaves room for the sum of thousands of such lines.
MAX_AMOUNT = Decimal(10**13)


def owed(books: Books) -> tuple[list[Charge], list[Note]]:
    """Every charge from the cut-over on, less the periodic ones before the window; and what could not be charged."""
    found: list[Outcome] = [*books.inventory.notes]
    for rule in RULES:
        found += _within_limit(books, rule.charges(books))
    for layer in LAYERS:
        found += _within_limit(books, layer(books, _counted(books, found)))
    notes = (each for each in found if isinstance(each, Note) and (each.day is None or each.day >= books.since))
    return _counted(books, found), list(dict.fromkeys(notes))


def _within_limit(books: Books, outcomes: Iterable[Outcome]) -> Iterator[Outcome]:
    for each in outcomes:
        if isinstance(each, Note) or abs(each.amount) <= MAX_AMOUNT:
            yield each
        elif each.day >= books.account.opened_on:
            about = f"service {each.service}" if each.service else f"account {books.history.id}"
            reason = f"{each.description} is over the limit of {MAX_AMOUNT:,} a line: check the quantity and the rate"
            day = books.account.cycle.period_of(each.day).start if each.periodic else None
            yield Note("unpriced", about, reason, each.why.sources, day)


def _counted(books: Books, found: list[Outcome]) -> list[Charge]:
    opened_on = books.account.opened_on
    since = max(books.since, opened_on)
    return [each for each in found if isinstance(each, Charge) and each.day >= (since if each.periodic else opened_on)]
