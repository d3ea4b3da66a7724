"""Receivables: cash, late fees, disputes, deposits and manual entries."""

from collections.abc import Iterator

from tollbook.domain.books import Books
from tollbook.domain.charges import Outcome
from tollbook.domain.rules.receivables import deposits, disputes, late_fees, postings
from tollbook.domain.rules.receivables.settling import balance


def charges(books: Books) -> Iterator[Outcome]:
    for rule in (postings, late_fees, disputes, deposits):
        yield from rule.charges(books)
    yield from balance(books).notes
