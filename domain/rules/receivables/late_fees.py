"""Late fees: simple interest on what is overdue, for each day after the due date through the day of payment."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from itertools import accumulate, pairwise

from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.events.notes import sources
from tollbook.domain.rules.receivables.balance import Balance, balance
from tollbook.domain.rules.receivables.interest import simple_interest


def charges(context: BillingContext) -> list[Outcome]:
    found: list[Outcome] = []
    account = balance(context)
    overdue = _overdue(account, context.since)
    for period in context.periods:
        held = [(days, amount) for each, amount in overdue if (days := period.overlap(*each))]
        if held and period.end <= context.before:
            with suspending(found, "late fee", context.account.opening, day=period.start):
                amount, formula = simple_interest(context, held)
                inputs = {f"overdue {days.start} to {days.end - DAY}": str(unpaid) for days, unpaid in held}
                cash = [each.event for each in account.cash if period.start - DAY <= each.day < period.end]
                won = [each.resolved for each in account.disputes if each.bill.due_date < period.end]
                found.append(
                    Charge(
                        key=("late-fee", str(period.start)),
                        kind="late_fee",
                        day=period.start,
                        description="Late payment charge",
                        clause=context.tariff(period.start).payment.late_fee_clause,
                        amount=amount,
                        derivation=Derivation(formula, inputs, sources(context.account.opening, *cash, *won)),
                        period=Period(held[0][0].start, held[-1][0].end),
                        periodic=True,
                    )
                )
    return found


def _overdue(account: Balance, since: date) -> list[tuple[Period, Decimal]]:
    """The stretches of days, from `since` on, with an amount overdue at the start of each day."""
    steps: dict[date, Decimal] = defaultdict(Decimal)
    for bill in account.bills:
        if account.debts[bill.date] > 0:
            steps[max(bill.due_date + DAY, since)] += account.debts[bill.date]
    for each in account.settlements:
        steps[max(each.day + DAY, since)] -= each.amount
    days = sorted(day for day, step in steps.items() if step)
    levels = accumulate(steps[day] for day in days)
    return [
        (Period(*span), level) for span, level in zip(pairwise([*days, date.max]), levels, strict=True) if level > 0
    ]
