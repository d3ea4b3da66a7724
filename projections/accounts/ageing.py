"""Ageing: what each account owes by how long it is overdue, its disputes, and when it may be disconnected."""

from datetime import date
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from tollbook.domain.billing.bill import Summary
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import AccountHistory
from tollbook.domain.calendar import DAY
from tollbook.domain.events.receivables import BillSent, NoticeSent
from tollbook.domain.money import ZERO, total
from tollbook.domain.rules import owed
from tollbook.domain.rules.receivables.billed_charges import proposal_of, unbilled_credits
from tollbook.domain.rules.receivables.open_items import DisputedBill, Unpaid, open_items
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts.histories import START, load_history, today
from tollbook.projections.usage.summaries import with_summaries

#: The ageing buckets, each with the most days past the due date that it takes.
BUCKETS = {"current": 0, "1-30": 30, "31-60": 60, "61-90": 90, "over 90": date.max.toordinal()}


class OpenBill(Struct, frozen=True):
    """A bill that is not settled, and its `unpaid` amount."""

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

    The amount leaves out what the next bill is already known to credit. Where no notice has been sent, the day supposes
    a notice sent today by overnight delivery.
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


def ageing(ledger: Ledger, on: date | None = None, account: str | None = None) -> list[Ageing]:
    """The ageing of one account, or of every open account. The default day is each account's own today."""
    accounts = [account] if account else ledger.accounts()
    ageings = []
    for account_id in accounts:
        history, _ = load_history(ledger, account_id)
        if on and history.bills and on < history.bills[-1].date:
            # The window is that of the latest bill, and an earlier day needs a wider window.
            history, _ = load_history(ledger, account_id, mark=START)
        aged = ageing_of(with_summaries(ledger, history), on or today(history))
        if aged:
            ageings.append(aged)
    return ageings


def ageing_of(history: AccountHistory, on: date) -> Ageing | None:
    """An account's ageing at the end of a day, or None if the account was not open by then."""
    aged = balances_of(history, on)
    if not aged or not any(bill.due_date < on for bill in aged.bills):
        return aged
    return replace(aged, disconnection=_earliest_disconnection(_context(history, on), on))


def balances_of(history: AccountHistory, on: date) -> Ageing | None:
    """An account's ageing without its `disconnection`, which alone needs the charges to be computed."""
    if not (history.account and history.versions) or on < history.account.opened_on:
        return None
    context = _context(history, on)
    receivable = open_items(context)
    unpaid_items = receivable.unpaid(on)

    buckets = dict.fromkeys(BUCKETS, ZERO)
    for item, amount in unpaid_items:
        buckets[_bucket_for(days_overdue=(on - item.due_date).days)] += amount
    on_no_bill = receivable.balance - total(buckets.values())
    buckets["current"] += max(on_no_bill, ZERO)

    disputes = [_dispute_state(context, disputed) for disputed in receivable.disputes]
    return Ageing(
        account=history.id,
        name=context.account.name,
        on=on,
        balance=receivable.balance,
        buckets=buckets,
        unapplied_credit=max(ZERO, -on_no_bill),
        disputed=total(dispute.amount for dispute in disputes if dispute.credited is None),
        bills=[OpenBill(item.bill.number, item.due_date, amount) for item, amount in unpaid_items],
        disputes=disputes,
        disconnection=None,
    )


def _context(history: AccountHistory, on: date) -> BillingContext:
    """The account at the end of a day."""
    return BillingContext(history.billed_through(on), on + DAY, min(on, history.window_start))


def _bucket_for(days_overdue: int) -> str:
    return next(name for name, last_day in BUCKETS.items() if days_overdue <= last_day)


def _dispute_state(context: BillingContext, disputed: DisputedBill) -> DisputeState:
    opened = disputed.award.dispute.opened
    resolved = disputed.award.dispute.resolved
    return DisputeState(
        dispute=opened.data.dispute,
        bill=disputed.item.bill.number,
        opened_on=context.account.day(opened),
        amount=Decimal(opened.data.amount),
        resolved_on=context.account.day(resolved) if resolved else None,
        credited=Decimal(resolved.data.credited) if resolved else None,
    )


def _earliest_disconnection(context: BillingContext, on: date) -> Disconnection | None:
    """The earliest disconnection that any notice allows; or None, if the tariff or the debt allows none.

    A notice counts if it was sent after the due date of the oldest bill that is overdue and undisputed.
    """
    tariff = context.tariff(on)
    terms = tariff.payment.disconnection
    if not terms:
        return None
    in_arrears = _truly_in_arrears(context, on)
    if not in_arrears:
        return None
    undisputed = total(unpaid.amount for unpaid in in_arrears)
    oldest = in_arrears[0].item
    bill = oldest.bill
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
        if context.account.day(notice) > oldest.due_date
    ]
    if not disconnections:
        return replace(after_notice(on, overnight=True), notice_sent=None)
    return min(disconnections, key=lambda disconnection: disconnection.allowed_from)


def _truly_in_arrears(context: BillingContext, on: date) -> list[Unpaid]:
    """What is overdue and undisputed, once the corrections and credits that the next bill will carry are off."""
    charges, _notes = owed(context)
    corrected = context.supposing(proposal_of(context, charges))
    return open_items(corrected).in_arrears(on, credit=unbilled_credits(context, charges, on))


def _day_sent(context: BillingContext, bill: Summary) -> date | None:
    """The day on which a bill was first sent, if an event says so."""
    for sending in context.events.of(BillSent):
        if sending.data.bill_date == bill.date:
            return context.account.day(sending)
    return None
