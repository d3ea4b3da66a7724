"""Late fees: simple interest on what is overdue, for each day after the due date through the day of payment.

A reduction reaches back to the bill that carried the charge, however old. So a fee is not periodic: every bill computes
the fees of all periods again. That needs only the open items, and no pricing and no calls.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator

from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.notes import sources
from tollbook.domain.rules.receivables.interest import simple_interest
from tollbook.domain.rules.receivables.open_items import Overdue, open_items


def charges(context: BillingContext) -> list[Outcome]:
    """One late fee for each period that is over, and in which anything was overdue."""
    overdue = open_items(context).overdue()
    if not overdue:
        return []
    outcomes: list[Outcome] = []
    for period in context.account.cycle.periods(overdue[0].days.start, context.before):
        overdue_in_period = list(_within(period, overdue))
        if overdue_in_period and period.end <= context.before:
            with suspending(outcomes, "late fee", context.account.opening):
                outcomes.append(_late_fee(context, period, overdue_in_period))
    return outcomes


def _within(period: Period, overdue: list[Overdue]) -> Iterator[Overdue]:
    """The parts of these stretches that fall in a period."""
    first = bisect_right(overdue, period.start, key=lambda stretch: stretch.days.end)
    for stretch in overdue[first:]:
        days = period.overlap(stretch.days.start, stretch.days.end)
        if not days:
            return
        yield Overdue(days, stretch.amount)


def _late_fee(context: BillingContext, period: Period, overdue: list[Overdue]) -> Charge:
    fee, formula = simple_interest(context, overdue)

    inputs = {f"overdue {days.start} to {days.end - DAY}": str(amount) for days, amount in overdue}
    return Charge(
        key=("late-fee", str(period.start)),
        kind="late_fee",
        day=period.start,
        description="Late payment charge",
        clause=context.tariff(period.start).payment.late_fee_clause,
        amount=fee,
        derivation=Derivation(formula, inputs, sources(context.account.opening, *_events_behind(context, period))),
        period=Period(overdue[0].days.start, overdue[-1].days.end),
    )


def _events_behind(context: BillingContext, period: Period) -> Iterator[AnyEvent | None]:
    """The cash that changed what was overdue during a period, and the resolutions of disputes over bills then due."""
    receivable = open_items(context)
    settlements = receivable.settlements
    first = bisect_left(settlements, period.start - DAY, key=lambda settlement: settlement.day)
    last = bisect_left(settlements, period.end - DAY, key=lambda settlement: settlement.day)
    for settlement in settlements[first:last]:
        yield settlement.event
    for disputed in receivable.disputes:
        if disputed.item.due_date < period.end:
            yield disputed.award.dispute.resolved
