"""Payments."""

from collections.abc import Iterator

from tollbook.domain.books import Books
from tollbook.domain.charges import Charge, Outcome, Why, sources
from tollbook.domain.events.receivables import PaymentReceived, PaymentReversed
from tollbook.domain.facts import first


def charges(books: Books) -> Iterator[Outcome]:
    for name, events in books.facts.streams("payment").items():
        if (paid := first(PaymentReceived, events)) and not first(PaymentReversed, events):
            day = books.account.day(paid)
            if day >= books.since:
                yield Charge(
                    key=("payment", name),
                    kind="payment",
                    day=day,
                    description=f"Payment {name} received {day}",
                    clause=books.tariff(day).payment.clause,
                    amount=-paid.data.amount,
                    why=Why("as received", sources=sources(paid)),
                    periodic=True,
                )
