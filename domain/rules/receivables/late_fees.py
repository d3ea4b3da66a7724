"""Late fees: simple interest on what is overdue, for each day after the due date through the day of payment."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from itertools import pairwise

from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.events.notes import sources
from tollbook.domain.rules.receivables.balance import Balance, balance
from tollbook.domain.rules.receivables.interest import Principal, simple_interest


def charges(context: BillingContext) -> list[Outcome]:
    """One late fee for each period of the window that is over, and in which anything was overdue."""
    outcomes: list[Outcome] = []
    overdue = _overdue_amounts(balance(context), context.since)
    for period in context.periods:
        overdue_in_period = _within(period, overdue)
        if overdue_in_period and period.end <= context.before:
            with suspending(outcomes, "late fee", context.account.opening, day=period.start):
                outcomes.append(_late_fee(context, period, overdue_in_period))
    return outcomes


def _overdue_amounts(account_balance: Balance, since: date) -> list[Principal]:
    """The stretches of days, from `since` on, that began each day with an amount overdue; and that amount."""
    change_by_day: dict[date, Decimal] = defaultdict(Decimal)
    for bill in account_balance.bills:
        if debt := account_balance.debt_of(bill):
            change_by_day[max(bill.due_date + DAY, since)] += debt
    for settlement in account_balance.settlements:
        change_by_day[max(settlement.day + DAY, since)] -= settlement.amount
    change_days = sorted(day for day, change in change_by_day.items() if change)

    stretches = []
    overdue = Decimal(0)
    for start, end in pairwise([*change_days, date.max]):
        overdue += change_by_day[start]
        if overdue > 0:
            stretches.append((Period(start, end), overdue))
    return stretches


def _within(period: Period, overdue: list[Principal]) -> list[Principal]:
    """The parts of these stretches that fall in a period."""
    parts = []
    for stretch, amount in overdue:
        if days := period.overlap(stretch.start, stretch.end):
            parts.append((days, amount))
    return parts


def _late_fee(context: BillingContext, period: Period, overdue: list[Principal]) -> Charge:
    fee, formula = simple_interest(context, overdue)

    account_balance = balance(context)
    inputs = {f"overdue {days.start} to {days.end - DAY}": str(amount) for days, amount in overdue}
    cash_events = [entry.event for entry in account_balance.cash if period.start - DAY <= entry.day < period.end]
    resolutions = [dispute.resolved for dispute in account_balance.disputes if dispute.bill.due_date < period.end]
    stretches = [days for days, _ in overdue]
    return Charge(
        key=("late-fee", str(period.start)),
        kind="late_fee",
        day=period.start,
        description="Late payment charge",
        clause=context.tariff(period.start).payment.late_fee_clause,
        amount=fee,
        derivation=Derivation(formula, inputs, sources(context.account.opening, *cash_events, *resolutions)),
        period=Period(stretches[0].start, stretches[-1].end),
        periodic=True,
    )
