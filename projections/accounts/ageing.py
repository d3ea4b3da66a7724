"""Ageing: what each account owes by how long it is overdue, its disputes, and when it may be disconnected."""

from datetime import date
from decimal import Decimal
from itertools import accumulate
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from tollbook.domain.billing.bill import Summary
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import AccountHistory
from tollbook.domain.calendar import DAY
from tollbook.domain.events.receivables import BillSent, NoticeSent
from tollbook.domain.money import ZERO, total
from tollbook.domain.rules.receivables.balance import DisputedBill, balance
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts.histories import load_history, today

#: The ageing buckets, each with the most days past the due date that it takes.
BUCKETS = {"current": 0, "1-30": 30, "31-60": 60, "61-90": 90, "over 90": date.max.toordinal()}


class OpenBill(Struct, frozen=True):
    """A bill that is not settled, and how much of it is `unpaid`."""

    number: str
    due_date: date
    unpaid: Decimal


class DisputeState(Struct, frozen=True):
    """A dispute over a bill. `resolved_on` and `credited` are absent while it is open."""

    dispute: str
    bill: str
    opened_on: date
    amount: Decimal
    resolved_on: date | None
    credited: Decimal | None


class Disconnection(Struct, frozen=True):
    """The first day on which service may be cut off for `amount`, which is overdue and undisputed.

    Where no notice has been sent, it supposes one sent today by overnight delivery.
    """

    amount: Decimal
    notice_sent: date | None
    notice_days: int
    allowed_from: date
    clause: str


class Ageing(Struct, frozen=True):
    """An account's receivable at the end of a day, with payments that no bill has reported yet."""

    account: str
    name: str
    on: date
    balance: Decimal
    buckets: dict[str, Decimal]
    unapplied_credit: Decimal
    disputed: Decimal
    bills: list[OpenBill]
    disputes: list[DisputeState]
    disconnection: Disconnection | None


class _UnpaidBill(NamedTuple):
    """A bill, and the `amount` of it that is not settled."""

    bill: Summary
    amount: Decimal


def ageing(ledger: Ledger, on: date | None = None, account: str | None = None) -> list[Ageing]:
    """The ageing of one account, or of every open one. The default day is each account's own today."""
    accounts = [account] if account else ledger.accounts()
    ageings = []
    for account_id in accounts:
        history, _ = load_history(ledger, account_id)
        aged = ageing_of(history, on or today(history))
        if aged:
            ageings.append(aged)
    return ageings


def ageing_of(history: AccountHistory, on: date) -> Ageing | None:
    """An account's ageing at the end of a day, or None if the account was not open by then."""
    if not (history.account and history.versions) or on < history.account.opened_on:
        return None
    context = BillingContext(history.billed_through(on), on + DAY, on)
    receivable = balance(context)
    bills_and_amounts, unapplied_credit = receivable.unpaid()
    unpaid_bills = [_UnpaidBill(bill, amount) for bill, amount in bills_and_amounts]

    buckets = dict.fromkeys(BUCKETS, ZERO)
    for bill, amount in unpaid_bills:
        buckets[_bucket_for(days_overdue=(on - bill.due_date).days)] += amount
    if not receivable.bills:
        # Until the first bill, all that can be owed is the opening balance.
        opening_balance = context.account.opening.data.opening_balance or ZERO
        net_owed = opening_balance - total(settlement.amount for settlement in receivable.cash)
        buckets["current"] = max(net_owed, ZERO)
        unapplied_credit = max(-net_owed, ZERO)

    disputes = [_dispute_state(context, dispute) for dispute in receivable.disputes]
    # A customer withholds a disputed amount while the dispute is open, unless the bill was paid all the same.
    withheld = total(
        dispute.opened.data.amount for dispute in receivable.disputes if not (dispute.resolved or dispute.paid_on)
    )
    overdue_bills = [unpaid for unpaid in unpaid_bills if unpaid.bill.due_date < on]
    return Ageing(
        account=history.id,
        name=context.account.name,
        on=on,
        balance=total(buckets.values()) - unapplied_credit,
        buckets=buckets,
        unapplied_credit=unapplied_credit,
        disputed=total(dispute.amount for dispute in disputes if dispute.credited is None),
        bills=[OpenBill(bill.number, bill.due_date, amount) for bill, amount in unpaid_bills],
        disputes=disputes,
        disconnection=_earliest_disconnection(context, overdue_bills, withheld, on),
    )


def _bucket_for(days_overdue: int) -> str:
    return next(name for name, last_day in BUCKETS.items() if days_overdue <= last_day)


def _dispute_state(context: BillingContext, dispute: DisputedBill) -> DisputeState:
    opened = dispute.opened
    resolved = dispute.resolved
    return DisputeState(
        dispute=opened.data.dispute,
        bill=dispute.bill.number,
        opened_on=context.account.day(opened),
        amount=Decimal(opened.data.amount),
        resolved_on=context.account.day(resolved) if resolved else None,
        credited=Decimal(resolved.data.credited) if resolved else None,
    )


def _earliest_disconnection(
    context: BillingContext, overdue_bills: list[_UnpaidBill], withheld: Decimal, on: date
) -> Disconnection | None:
    """The earliest disconnection that any notice allows; or None, if the tariff or the debt allows none.

    A notice counts if it was sent after the due date of the oldest bill that is overdue and undisputed.
    """
    tariff = context.tariff(on)
    terms = tariff.payment.disconnection
    undisputed = total(unpaid.amount for unpaid in overdue_bills) - withheld
    if not terms or undisputed <= 0:
        return None
    bill = _oldest_undisputed_bill(overdue_bills, withheld)
    bill_sent_on = _day_sent(context, bill)

    def allows_short_notice(notice_on: date) -> bool:
        """Whether the bill was sent promptly after its date, or else long enough before the notice."""
        if bill_sent_on is None:
            return False
        if tariff.calendar.business_days(bill.date, bill_sent_on) <= terms.sent_within_business_days:
            return True
        return (notice_on - bill_sent_on).days > terms.sent_days_before

    def after_notice(notice_on: date, *, overnight: bool) -> Disconnection:
        is_short = allows_short_notice(notice_on) and overnight
        notice_days = terms.short_notice_days if is_short else terms.notice_days
        allowed_from = notice_on + (notice_days + 1) * DAY
        return Disconnection(undisputed, notice_on, notice_days, allowed_from, terms.clause)

    disconnections = [
        after_notice(context.account.day(notice), overnight=notice.data.overnight)
        for notice in context.events.of(NoticeSent)
        if context.account.day(notice) > bill.due_date
    ]
    if not disconnections:
        return replace(after_notice(on, overnight=True), notice_sent=None)
    return min(disconnections, key=lambda disconnection: disconnection.allowed_from)


def _oldest_undisputed_bill(overdue_bills: list[_UnpaidBill], withheld: Decimal) -> Summary:
    """The first bill at which the overdue debt, counted from the oldest, exceeds what is withheld. One must."""
    debts_so_far = accumulate(unpaid.amount for unpaid in overdue_bills)
    return next(unpaid.bill for unpaid, debt in zip(overdue_bills, debts_so_far, strict=True) if debt > withheld)


def _day_sent(context: BillingContext, bill: Summary) -> date | None:
    """The day on which a bill was first sent, if an event says so."""
    for sending in context.events.of(BillSent):
        if sending.data.bill_date == bill.date:
            return context.account.day(sending)
    return None
