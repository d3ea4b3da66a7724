"""Amounts that go on the bill as they were given: cash, write-offs, manual charges and the opening balance."""

from collections.abc import Iterator

from tollbook.domain.books import Books
from tollbook.domain.charges import Charge, Kind, Note, Outcome, ReceiptKind, Why, sources
from tollbook.domain.events.receivables import ChargePosted, PaymentReceived, RefundIssued
from tollbook.domain.money import ZERO
from tollbook.domain.rules.receivables.settling import balance


def charges(books: Books) -> Iterator[Outcome]:
    yield from _cash(books)
    yield from _manual(books)
    opening = books.account.opening
    if books.history.bills:
        given, billed = opening.data.opening_balance or ZERO, books.history.bills[0].previous_balance
        yield Charge(
            key=("opening-balance",),
            kind="adjustment",
            day=books.account.opened_on,
            description="Corrected opening balance",
            clause=books.tariff(books.account.opened_on).payment.clause,
            amount=given - billed,
            why=Why(f"{given} at the cut-over - {billed} on the first bill", sources=sources(opening)),
        )


def _cash(books: Books) -> Iterator[Charge]:
    for day, amount, event in balance(books).cash:
        assert event
        kind: Kind | ReceiptKind
        inputs: dict[str, str]
        periodic = isinstance(event.data, PaymentReceived | RefundIssued)
        if periodic and day < books.since:
            continue
        if isinstance(event.data, PaymentReceived):
            kind, description, inputs = "payment", f"Payment {event.data.payment} received {day}", {}
        elif isinstance(event.data, RefundIssued):
            kind, description, inputs = "refund", f"Refund {event.data.refund} issued {day}", {}
        else:
            kind, description, inputs = "write_off", f"Written off: {event.data.reason}", {"author": event.data.author}
        yield Charge(
            key=(kind, event.data.aggregate_id, str(day)) if periodic else (kind, *event.identity),
            kind=kind,
            day=day,
            description=description,
            clause=books.tariff(day).payment.clause,
            amount=-amount,
            why=Why(f"{event.data.amount}, as recorded", inputs, sources(event)),
            periodic=periodic,
        )


def _manual(books: Books) -> Iterator[Outcome]:
    for event in books.facts.of(ChargePosted):
        data, day = event.data, books.account.day(event)
        if day < books.account.opened_on:
            yield Note("waiting", f"charge {event.id}", "it is dated before the account's opening", sources(event))
            continue
        yield Charge(
            key=("manual", *event.identity),
            kind=data.kind,
            day=day,
            description=data.reason,
            clause=data.clause or "manual",
            amount=data.amount,
            why=Why(f"{data.amount}, entered manually", {"author": data.author, "reason": data.reason}, sources(event)),
            service=data.service,
        )
