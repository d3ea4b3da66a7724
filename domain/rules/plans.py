"""Term and volume plans."""

from tollbook.domain.books import Books
from tollbook.domain.charges import Charge, Outcome


def charges(books: Books) -> list[Outcome]:
    return []


def discounts(books: Books, bases: list[Charge]) -> list[Outcome]:
    return []
