"""Usage: a period's calls are tallied (`meter`), classified and split (`portions`), and priced (`rating`)."""

from collections.abc import Iterator

from tollbook.domain.aggregates.service import Service
from tollbook.domain.books import Books
from tollbook.domain.calendar import Period
from tollbook.domain.charges import Outcome
from tollbook.domain.rules.usage.prepaid import drawdowns
from tollbook.domain.rules.usage.prices import minute_rate
from tollbook.domain.rules.usage.rating import rating_of

__all__ = ["billed_on_assumed_minutes", "charges", "for_period", "minute_rate"]


def charges(books: Books) -> Iterator[Outcome]:
    for period in books.periods:
        if period.end <= books.before:
            yield from for_period(books, period)
            yield from drawdowns(books, period)


def for_period(books: Books, period: Period) -> list[Outcome]:
    """What the calls of any one bill period cost, whatever the window, before any prepaid balance is drawn."""
    return rating_of(books, period).outcomes


def billed_on_assumed_minutes(books: Books, service: Service, period: Period) -> bool:
    return service.id in rating_of(books, period).assumed
