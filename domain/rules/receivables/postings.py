"""Amounts that go on the bill as they were given: cash, write-offs, manual charges and the opening balance."""

from collections.abc import Iterator

from tollbook.domain.billing.charges import Charge, Derivation, Outcome
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.events import Event
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.events.receivables import BalanceWrittenOff, ChargePosted, PaymentReceived, RefundIssued
from tollbook.domain.money import ZERO
from tollbook.domain.rules.receivables.balance import CashEntry, balance
from tollbook.domain.tariff.line_kinds import ReceiptKind


def charges(context: BillingContext) -> Iterator[Outcome]:
    """Every posting, less the payments and refunds from before the window, which are periodic."""
    for entry in balance(context).cash:
        data = entry.event.data
        if isinstance(data, BalanceWrittenOff):
            yield _write_off(context, entry, data)
        elif entry.day >= context.since:
            yield _receipt(context, entry, data)
    for posting in context.events.of(ChargePosted):
        yield _manual_charge(context, posting)
    if context.history.bills:
        yield _opening_balance_correction(context)


def _receipt(context: BillingContext, entry: CashEntry, data: PaymentReceived | RefundIssued) -> Charge:
    """The line for a payment or a refund. It is periodic, so its key holds its day."""
    kind: ReceiptKind
    if isinstance(data, PaymentReceived):
        kind = "payment"
        description = f"Payment {data.payment} received {entry.day}"
    else:
        kind = "refund"
        description = f"Refund {data.refund} issued {entry.day}"
    return Charge(
        key=(kind, data.aggregate_id, str(entry.day)),
        kind=kind,
        day=entry.day,
        description=description,
        clause=context.tariff(entry.day).payment.clause,
        amount=-entry.amount,
        derivation=Derivation(f"{data.amount}, as recorded", sources=sources(entry.event)),
        periodic=True,
    )


def _write_off(context: BillingContext, entry: CashEntry, data: BalanceWrittenOff) -> Charge:
    return Charge(
        key=("write_off", *entry.event.identity),
        kind="write_off",
        day=entry.day,
        description=f"Written off: {data.reason}",
        clause=context.tariff(entry.day).payment.clause,
        amount=-entry.amount,
        derivation=Derivation(f"{data.amount}, as recorded", {"author": data.author}, sources(entry.event)),
    )


def _manual_charge(context: BillingContext, posting: Event[ChargePosted]) -> Outcome:
    """A charge or credit that somebody entered by hand. One dated before the cut-over waits."""
    data = posting.data
    day = context.account.day(posting)
    if day < context.account.opened_on:
        return Note("waiting", f"charge {posting.id}", "it is dated before the account's opening", sources(posting))
    inputs = {"author": data.author, "reason": data.reason}
    return Charge(
        key=("manual", *posting.identity),
        kind=data.kind,
        day=day,
        description=data.reason,
        clause=data.clause or "manual",
        amount=data.amount,
        derivation=Derivation(f"{data.amount}, entered manually", inputs, sources(posting)),
        service=context.state.lives.at(data.service, posting.time) if data.service else None,
    )


def _opening_balance_correction(context: BillingContext) -> Charge:
    """The opening balance less what the first bill brought forward. It is zero unless the opening was corrected."""
    account = context.account
    opening_balance = account.opening.data.opening_balance or ZERO
    brought_forward = context.history.bills[0].previous_balance
    formula = f"{opening_balance} at the cut-over - {brought_forward} on the first bill"
    return Charge(
        key=("opening-balance",),
        kind="adjustment",
        day=account.opened_on,
        description="Corrected opening balance",
        clause=context.tariff(account.opened_on).payment.clause,
        amount=opening_balance - brought_forward,
        derivation=Derivation(formula, sources=sources(account.opening)),
    )
