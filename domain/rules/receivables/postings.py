"""Amounts that go on the bill as they were given: cash, write-offs, manual charges and the opening balance."""

from collections.abc import Iterator

from tollbook.domain.billing.charges import Charge, Derivation, Outcome
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.events.receivables import ChargePosted, DisputeResolved, PaymentReceived, RefundIssued
from tollbook.domain.money import ZERO
from tollbook.domain.rules.receivables.balance import balance
from tollbook.domain.tariff.line_kinds import LineKind, ReceiptKind


def charges(context: BillingContext) -> Iterator[Outcome]:
    yield from _cash(context)
    yield from _manual(context)
    opening = context.account.opening
    if context.history.bills:
        given, billed = opening.data.opening_balance or ZERO, context.history.bills[0].previous_balance
        yield Charge(
            key=("opening-balance",),
            kind="adjustment",
            day=context.account.opened_on,
            description="Corrected opening balance",
            clause=context.tariff(context.account.opened_on).payment.clause,
            amount=given - billed,
            derivation=Derivation(f"{given} at the cut-over - {billed} on the first bill", sources=sources(opening)),
        )


def _cash(context: BillingContext) -> Iterator[Charge]:
    for day, amount, event in balance(context).cash:
        assert event
        assert not isinstance(event.data, DisputeResolved)
        kind: LineKind | ReceiptKind
        inputs: dict[str, str]
        periodic = isinstance(event.data, PaymentReceived | RefundIssued)
        if periodic and day < context.since:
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
            clause=context.tariff(day).payment.clause,
            amount=-amount,
            derivation=Derivation(f"{event.data.amount}, as recorded", inputs, sources(event)),
            periodic=periodic,
        )


def _manual(context: BillingContext) -> Iterator[Outcome]:
    for event in context.events.of(ChargePosted):
        data, day = event.data, context.account.day(event)
        if day < context.account.opened_on:
            yield Note("waiting", f"charge {event.id}", "it is dated before the account's opening", sources(event))
            continue
        yield Charge(
            key=("manual", *event.identity),
            kind=data.kind,
            day=day,
            description=data.reason,
            clause=data.clause or "manual",
            amount=data.amount,
            derivation=Derivation(
                f"{data.amount}, entered manually", {"author": data.author, "reason": data.reason}, sources(event)
            ),
            service=data.service,
        )
