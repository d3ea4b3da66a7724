"""Amounts that events put on the bill: cash, write-offs, manual charges and the opening balance."""

from collections.abc import Iterator
from decimal import Decimal

from tollbook.domain.billing.charges import OPENING_BALANCE, Charge, Derivation, Outcome, key_in_name
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.events import Event
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.events.receivables import ChargePosted, PaymentReceived, RefundIssued
from tollbook.domain.money import ZERO
from tollbook.domain.rules.receivables.cash import WriteOff, receipts
from tollbook.domain.rules.receivables.open_items import open_items
from tollbook.domain.tariff.line_kinds import ReceiptKind


def charges(context: BillingContext) -> Iterator[Outcome]:
    """Every posting, less the payments and refunds from before the window, which are periodic."""
    window_start = context.account.midnight(context.since)
    for receipt in receipts(context):
        if receipt.time >= window_start:
            yield _receipt(context, receipt)
    for write_off in open_items(context).cash.write_offs:
        yield _write_off(context, write_off)
    for posting in context.events.of(ChargePosted):
        yield _manual_charge(context, posting)
    if context.history.bills:
        yield _opening_balance_correction(context)


def _receipt(context: BillingContext, receipt: Event[PaymentReceived] | Event[RefundIssued]) -> Charge:
    """The line for a payment or a refund. The line is periodic, so its key holds its day."""
    data = receipt.data
    day = context.account.day(receipt)
    kind: ReceiptKind
    amount: Decimal
    part: tuple[str, ...] = ()
    if isinstance(data, PaymentReceived):
        kind = "payment"
        amount = -data.amount
        description = f"Payment {data.payment} received {day}"
        if data.bill:
            description += f" for bill {data.bill}"
        if data.part:
            part = (data.part,)
    else:
        kind = "refund"
        amount = Decimal(data.amount)
        description = f"Refund {data.refund} issued {day}"
    return Charge(
        key=(kind, data.aggregate_id, str(day), *part),
        kind=kind,
        day=day,
        description=description,
        clause=context.tariff(day).payment.clause,
        amount=amount,
        derivation=Derivation(f"{data.amount}, as recorded", sources=sources(receipt)),
        periodic=True,
    )


def _write_off(context: BillingContext, write_off: WriteOff) -> Charge:
    data = write_off.event.data
    formula = f"{data.amount}, as recorded"
    if write_off.debt < data.amount:
        formula += f", up to the debt of {write_off.debt}"
    if write_off.recovered:
        formula += f", less {write_off.recovered} since credited or paid"
    return Charge(
        key=("write_off", *write_off.event.identity),
        kind="write_off",
        day=write_off.day,
        description=f"Written off: {data.reason}",
        clause=context.tariff(write_off.day).payment.clause,
        amount=-write_off.amount,
        derivation=Derivation(formula, {"author": data.author}, sources(write_off.event)),
    )


def _manual_charge(context: BillingContext, posting: Event[ChargePosted]) -> Outcome:
    """A charge or credit that somebody entered by hand, or a note if the entry is dated before the cut-over."""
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
    """The opening balance less what the first bill brought forward: zero, unless the opening was corrected."""
    account = context.account
    opening_balance = account.opening.data.opening_balance or ZERO
    brought_forward = context.history.bills[0].previous_balance
    formula = f"{opening_balance} at the cut-over - {brought_forward} on the first bill"
    return Charge(
        key=key_in_name(OPENING_BALANCE),
        kind="adjustment",
        day=account.opened_on,
        description="Corrected opening balance",
        clause=context.tariff(account.opened_on).payment.clause,
        amount=opening_balance - brought_forward,
        derivation=Derivation(formula, sources=sources(account.opening)),
    )
