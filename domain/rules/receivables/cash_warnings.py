"""Warnings about cash: a payment that names no known bill, and a refund or write-off beyond the balance."""

from collections.abc import Iterator
from datetime import date

from tollbook.domain.billing.charges import Charge
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.events.effective import only
from tollbook.domain.events.notes import Note, sources, subject_of
from tollbook.domain.events.receivables import PaymentReceived
from tollbook.domain.rules.receivables.billed_charges import unbilled_credits
from tollbook.domain.rules.receivables.cash import ExcessRefund, WriteOff, receipts
from tollbook.domain.rules.receivables.open_items import open_items


def cash_warnings(context: BillingContext, charges: list[Charge]) -> Iterator[Note]:
    """The warnings, given all that the account owes."""
    receivable = open_items(context)
    for part in only(PaymentReceived, receipts(context)):
        number = part.data.bill
        if number and number not in receivable.by_number:
            reason = (
                f"the account has no bill {number!r}, so it settles the oldest bill first: the number may be mistyped, "
                "or the payment may be another account's"
            )
            yield Note("warning", subject_of(part), reason, sources(part))
    for refund in receivable.cash.excess_refunds:
        # A credit may be paid out ahead of its bill, as a deposit is when an account closes.
        if refund.excess > unbilled_credits(context, charges, refund.day):
            yield _refund_warning(context, refund)
    for write_off in receivable.cash.write_offs:
        if write_off.event.data.amount > write_off.balance and _is_billed_through(context, write_off.day):
            yield _write_off_warning(context, write_off)


def _refund_warning(context: BillingContext, refund: ExcessRefund) -> Note:
    data = refund.event.data
    others = (other.issued for other in context.state.refunds.values() if other.id != data.refund)
    if any(other.data.amount == data.amount and other.time <= refund.event.time for other in others):
        cause = "an earlier refund has the same amount, so it may have been sent twice"
    elif any(payment.reversed for payment in context.state.payments.values()):
        cause = "it may give back a payment that was reversed"
    else:
        cause = "a payment may be missing, or the amount or the account may be wrong"
    reason = (
        f"it pays back {data.amount}, but the credit on {refund.day} was {data.amount - refund.excess}, "
        f"so the customer owes the rest: {cause}"
    )
    return Note("warning", f"refund {data.refund}", reason, sources(refund.event))


def _write_off_warning(context: BillingContext, write_off: WriteOff) -> Note:
    event = write_off.event
    earlier = context.state.write_offs[: context.state.write_offs.index(event)]
    if any(other.data.amount == event.data.amount for other in earlier):
        cause = "an earlier write-off has the same amount, so it may have been sent twice"
    elif write_off.balance:
        cause = "the amount may be mistyped, or a payment overlooked"
    else:
        cause = "the debt may have been paid, or the date or the account may be wrong"
    reason = (
        f"it gives up {event.data.amount}, but the balance on {write_off.day} was {write_off.balance}, "
        f"and it counts only up to the debt: {cause}"
    )
    return Note("warning", f"write-off {event.id}", reason, sources(event))


def _is_billed_through(context: BillingContext, day: date) -> bool:
    """Whether the bills that were due by a day have been issued, so that the balance of that day is known."""
    account = context.account
    bills = context.history.bills
    last_bill_date = bills[-1].date if bills else account.opened_on
    has_final_bill = account.closed_on is not None and account.closed_on < last_bill_date
    return has_final_bill or day < account.next_bill_date(last_bill_date)
