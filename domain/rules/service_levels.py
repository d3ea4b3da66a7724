"""Service-level credits."""

from tollbook.domain.books import Books
from tollbook.domain.charges import Outcome


def charges(books: Books) -> list[Outcome]:
    return []
