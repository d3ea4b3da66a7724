"""Drafting an account's bills. A bill is the difference between what is owed and what earlier bills charged."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from tollbook.domain.aggregates.account import Account
from tollbook.domain.billing.bill import RULES_VERSION, Bill, BilledLine, BillIssued, Line
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import AccountHistory, Settled
from tollbook.domain.calendar import Period
from tollbook.domain.drafting.adjustments import compare
from tollbook.domain.drafting.corrections import deferrals
from tollbook.domain.drafting.lines import lay_out
from tollbook.domain.drafting.window import earliest_affected_date, in_window
from tollbook.domain.money import ZERO, rounded, total
from tollbook.domain.rules import owed
from tollbook.domain.rules.receivables.due_dates import due_date
from tollbook.domain.tariff.line_kinds import RECEIPTS


def draft(history: AccountHistory, day: date, since: date = date.min) -> BillIssued:
    """The bill of one date. Periodic charges are computed from `since`, which by default is from the start."""
    context = BillingContext(history, day, since)
    number = f"{history.id}-{len(history.bills) + 1:04}"

    existing_items = _existing_items(context)
    proposed_items, _notes = owed(context)
    adjustments = compare(existing_items, proposed_items) + deferrals(context, existing_items, proposed_items)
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

    The first bill computes periodic charges from `since`, and each later bill from as far back as it needs. After its
    final bill, a closed account gets only the bills that have something on them.
    """
    account = history.account
    if not (account and history.versions):
        return
    periods = _unbilled_periods(account, history, through)
    quiet_through = date.min
    last_drafted: date | None = None
    settled: Settled = {}
    for period in periods:
        if period.end <= quiet_through:
            continue
        if last_drafted:
            since = _window_after(account, history, last_drafted, period.end)
        windowed = in_window(history, since, settled) if last_drafted else history
        issued = draft(windowed, period.end, since)
        is_after_final_bill = account.closed_on is not None and account.closed_on < period.start
        if is_after_final_bill and issued.is_empty:
            # One look at the end of a stretch without events spares a draft for each month since the closing.
            last_date = _last_bill_date_before_next_event(account, history, period.end, periods)
            if last_date > period.end and draft(windowed, last_date, since).is_empty:
                quiet_through = last_date
            continue
        yield issued

        history = history.after(issued)
        last_drafted = period.end


def _window_after(account: Account, history: AccountHistory, last_bill_date: date, bill_date: date) -> date:
    """The first day of a bill's window, where the last bill was drafted from the same history."""
    start = account.midnight(last_bill_date)
    end = account.midnight(bill_date)
    events_between = (event for event in history.events if start <= event.time < end)
    return account.window_floor(min(last_bill_date, earliest_affected_date(account, history.events, events_between)))


def _unbilled_periods(account: Account, history: AccountHistory, through: date) -> list[Period]:
    """The periods since the last bill that have ended by a date. The end of each is a bill date."""
    start = account.opened_on
    if history.bills:
        start = max(start, history.bills[-1].date)
    return [period for period in account.cycle.periods(start, through) if period.end <= through]


def _last_bill_date_before_next_event(
    account: Account, history: AccountHistory, bill_date: date, periods: list[Period]
) -> date:
    """The last of these periods' bill dates that takes in no more events than `bill_date` does."""
    event_days = (account.day(event) for event in history.events)
    next_event_day = min((day for day in event_days if day >= bill_date), default=date.max)
    return max(period.end for period in periods if period.end <= next_event_day)


def _existing_items(context: BillingContext) -> list[BilledLine]:
    """The lines of earlier bills, less the periodic lines from before the window, which stand as they were billed."""
    return [billed for billed in context.history.billed_lines if billed.is_recomputed(context.floor)]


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
        due_date=due_date(context, context.before),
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
