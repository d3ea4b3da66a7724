"""Usage: a period's seconds, totalled and then rounded up to minutes."""

from collections import Counter

from tollbook.domain.books import Books
from tollbook.domain.charges import Outcome
from tollbook.domain.rules.one_time import occurrence


def charges(books: Books) -> list[Outcome]:
    found: list[Outcome] = []
    for period in books.periods:
        if period.end <= books.before:
            seconds: Counter[tuple[str, str]] = Counter()
            for call in books.calls(period):
                seconds[call.data.service, call.data.direction or ""] += call.data.seconds
            for (name, direction), count in sorted(seconds.items()):
                key, minutes = ("usage", name, direction, str(period.start)), -(-count // 60)
                service = books.services[name]
                found += occurrence(books, service, period.start, "usage", key, quantity=minutes, direction=direction)
    return found
