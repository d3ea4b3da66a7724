"""Ageing, disputes, and the dates from which non-payment allows disconnection."""

from datetime import date
from decimal import Decimal

from msgspec import Struct

from tollbook.domain.billing.bill import Summary
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import AccountHistory
from tollbook.domain.calendar import DAY
from tollbook.domain.events.receivables import BillSent, NoticeSent
from tollbook.domain.money import ZERO, total
from tollbook.domain.rules.receivables.balance import balance
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts.histories import load_history, today

#: Each bucket's last day past the due date.
BUCKETS = {"current": 0, "1-30": 30, "31-60": 60, "61-90": 90, "over 90": date.max.toordinal()}


class OpenBill(Struct, frozen=True):
    number: str
    due_date: date
    unpaid: Decimal


class DisputeState(Struct, frozen=True):
    """`credited` is absent while the dispute is open."""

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


def ageing(ledger: Ledger, on: date | None = None, account: str | None = None) -> list[Ageing]:
    histories = (load_history(ledger, each)[0] for each in ([account] if account else ledger.accounts()))
    return [aged for history in histories if (aged := age(history, on or today(history)))]


def age(history: AccountHistory, on: date) -> Ageing | None:
    """None where the account is not open."""
    if not (history.account and history.versions) or on < history.account.opened_on:
        return None
    context = BillingContext(history.billed_through(on), on + DAY, on)
    account, day = balance(context), context.account.day
    unpaid, credit = account.unpaid()
    buckets = dict.fromkeys(BUCKETS, ZERO)
    for bill, left in unpaid:
        buckets[next(name for name, last in BUCKETS.items() if (on - bill.due_date).days <= last)] += left
    if not account.bills:
        unbilled = (context.account.opening.data.opening_balance or ZERO) - total(each.amount for each in account.cash)
        buckets["current"], credit = max(unbilled, ZERO), max(-unbilled, ZERO)
    disputes = [
        DisputeState(
            each.opened.data.dispute,
            each.bill.number,
            day(each.opened),
            Decimal(each.opened.data.amount),
            day(each.resolved) if each.resolved else None,
            Decimal(each.resolved.data.credited) if each.resolved else None,
        )
        for each in account.disputes
    ]
    withheld = total(each.opened.data.amount for each in account.disputes if not (each.resolved or each.paid_on))
    return Ageing(
        history.id,
        context.account.name,
        on,
        total(buckets.values()) - credit,
        buckets,
        credit,
        total(each.amount for each in disputes if each.credited is None),
        [OpenBill(bill.number, bill.due_date, left) for bill, left in unpaid],
        disputes,
        _disconnection(context, [each for each in unpaid if each[0].due_date < on], withheld, on),
    )


def _disconnection(
    context: BillingContext, overdue: list[tuple[Summary, Decimal]], withheld: Decimal, on: date
) -> Disconnection | None:
    """A notice counts if it was sent after the due date of the oldest bill that is overdue and undisputed."""
    tariff, day = context.tariff(on), context.account.day
    terms, amount = tariff.payment.disconnection, total(left for _, left in overdue) - withheld
    if not terms or amount <= 0:
        return None
    bill = next(bill for at, (bill, _) in enumerate(overdue, 1) if total(left for _, left in overdue[:at]) > withheld)
    sent_on = next((day(each) for each in context.events.of(BillSent) if each.data.bill_date == bill.date), None)
    notices = [(day(each), each.data.overnight) for each in context.events.of(NoticeSent) if day(each) > bill.due_date]
    options = []
    for notice_on, overnight in notices or [(on, True)]:
        short = sent_on is not None and (
            tariff.calendar.business_days(bill.date, sent_on) <= terms.sent_within_business_days
            or (notice_on - sent_on).days > terms.sent_days_before
        )
        days = terms.short_notice_days if short and overnight else terms.notice_days
        options.append(
            Disconnection(amount, notice_on if notices else None, days, notice_on + (days + 1) * DAY, terms.clause)
        )
    return min(options, key=lambda each: each.allowed_from)
