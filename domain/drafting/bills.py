"""Drafting an account's bills. A bill is the difference between what is owed and what earlier bills charged."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from tollbook.domain.aggregates.account import Account
from tollbook.domain.billing.bill import RULES_VERSION, Bill, BilledLine, BillIssued, Line
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import AccountHistory
from tollbook.domain.calendar import DAY, Period, add_months
from tollbook.domain.drafting.adjustments import compare
from tollbook.domain.drafting.lines import lay_out
from tollbook.domain.drafting.window import earliest_affected_date
from tollbook.domain.money import ZERO, rounded, total
from tollbook.domain.rules import owed
from tollbook.domain.tariff.line_kinds import RECEIPTS


def draft(history: AccountHistory, day: date, since: date = date.min) -> BillIssued:
    """The bill of one date. Periodic charges are computed from `since`, which by default is from the start."""
    context = BillingContext(history, day, since)
    number = f"{history.id}-{len(history.bills) + 1:04}"

    existing_items = _existing_items(context)
    proposed_items, _notes = owed(context)
    adjustments = compare(existing_items, proposed_items)
    lines, bases = lay_out(context, number, adjustments)

    latest_tariff = context.tariffs.published[-1]
    return BillIssued(
        bill=_bill(context, number, lines),
        bases=bases,
        log_position=history.chain_length,
        tariff_version=latest_tariff.version,
        tariff_digest=latest_tariff.digest,
        rules_version=RULES_VERSION,
    )


def drafts(history: AccountHistory, through: date, since: date = date.min) -> Iterator[BillIssued]:
    """The bills that are due up to a date and not yet issued, oldest first.

    The first computes periodic charges from `since`, and each later one from as far back as it needs. After its final
    bill, a closed account gets only the latest bill that is due, and only if that has something on it.
    """
    account = history.account
    if not (account and history.versions):
        return
    periods = _unbilled_periods(account, history, through)
    for period in periods:
        is_after_final_bill = account.closed_on is not None and account.closed_on < period.start
        if is_after_final_bill and period != periods[-1]:
            continue
        issued = draft(history, period.end, since)
        if is_after_final_bill and issued.is_empty:
            return
        yield issued

        history = history.after(issued)
        events_ahead = (event for event in history.events if period.end <= account.day(event) < through)
        since = min(period.end, earliest_affected_date(account, history.events, events_ahead))


def _unbilled_periods(account: Account, history: AccountHistory, through: date) -> list[Period]:
    """The periods since the last bill that have ended by a date. The end of each is a bill date."""
    start = account.opened_on
    if history.bills:
        start = max(start, history.bills[-1].date)
    return [period for period in account.cycle.periods(start, through) if period.end <= through]


def _existing_items(context: BillingContext) -> list[BilledLine]:
    """The lines of earlier bills, less the periodic ones from before the window, which stand as they were billed."""
    return [billed for billed in context.history.billed_lines if not billed.periodic or billed.day >= context.floor]


def _bill(context: BillingContext, number: str, lines: list[Line]) -> Bill:
    """The bill that has these lines, with its totals. Cash is shown apart from the charges."""
    charges = [line for line in lines if line.kind not in RECEIPTS]
    receipts = [line for line in lines if line.kind in RECEIPTS]

    previous_balance = _previous_balance(context)
    # A deposit is a receipt too, but it is held apart from the balance.
    payments = total(-line.amount for line in receipts if line.kind in ("payment", "refund"))
    new_charges = total(line.amount for line in charges)
    return Bill(
        number=number,
        account=context.history.id,
        name=context.account.name,
        address=context.account.address,
        tariff=context.account.opening.data.tariff,
        date=context.before,
        due_date=_due_date(context),
        previous_balance=previous_balance,
        payments=payments,
        total=new_charges,
        amount_due=previous_balance - payments + new_charges,
        lines=charges,
        receipts=receipts,
    )


def _previous_balance(context: BillingContext) -> Decimal:
    """What the last bill left due or, on the first bill, the balance at the cut-over."""
    if context.history.bills:
        return context.history.bills[-1].amount_due
    return rounded(context.account.opening.data.opening_balance or ZERO)


def _due_date(context: BillingContext) -> date:
    """The end of the tariff's days to pay or of a month's period, whichever is first, moved to a business day."""
    bill_date = context.before
    tariff = context.tariff(bill_date)
    period = context.account.cycle.period_of(bill_date)
    # A short period does not cut the time to pay.
    a_month_on = add_months(bill_date, 1) if period.is_short else period.end
    due_date = min(bill_date + tariff.payment.due_days * DAY, a_month_on)
    # The move may be backward, but never to before the bill.
    return max(tariff.calendar.payment_day(due_date), bill_date)
