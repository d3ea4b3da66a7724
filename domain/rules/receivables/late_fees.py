"""Late fees: one for each period, on what was overdue during it or, for a flat fee, on the bill date that ends it.

A reduction reaches back to the bill that carried the charge, however old. So a fee is not periodic: every bill computes
the fees of all periods again. That needs only the open items, and no pricing and no calls.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.notes import sources
from tollbook.domain.money import format_number, percent, rounded
from tollbook.domain.rules.receivables.interest import Accrued, compound_interest, rate_or_accounts, simple_interest
from tollbook.domain.rules.receivables.open_items import Overdue, open_items
from tollbook.domain.tariff.attributes import resolve
from tollbook.domain.tariff.conditions import holds
from tollbook.domain.tariff.payment import LateFee, LegalCap

_MONTHS_A_YEAR = 12
_INTEREST = {"simple": simple_interest, "compound": compound_interest}


def charges(context: BillingContext) -> list[Outcome]:
    """The late fee of each period that is over, under the terms in force on its first day."""
    receivable = open_items(context)
    if not receivable.overdue:
        return []
    outcomes: list[Outcome] = []
    # What is first overdue on a bill date draws the flat fee of the period before.
    last_day_in_time = receivable.overdue[0].days.start - DAY
    for period in context.account.cycle.periods(last_day_in_time, context.before):
        terms = context.tariff(period.start).payment.late_fee
        if terms is None or period.end > context.before:
            continue
        stretches = receivable.overdue if terms.on_fees else receivable.overdue_less_fees
        if overdue := list(_within(_days_counted(terms, period), stretches)):
            with suspending(outcomes, "late fee", context.account.opening):
                outcomes.append(_late_fee(context, terms, period, overdue))
    return outcomes


def _days_counted(terms: LateFee, period: Period) -> Period:
    """The days on which being overdue draws a period's fee."""
    return Period(period.end, period.end + DAY) if terms.method == "flat" else period


def _within(period: Period, overdue: list[Overdue]) -> Iterator[Overdue]:
    """The parts of these stretches that fall in a period."""
    first = bisect_right(overdue, period.start, key=lambda stretch: stretch.days.end)
    for stretch in overdue[first:]:
        days = period.overlap(stretch.days.start, stretch.days.end)
        if not days:
            return
        yield Overdue(days, stretch.amount)


def _late_fee(context: BillingContext, terms: LateFee, period: Period, overdue: list[Overdue]) -> Charge:
    cap = _legal_cap(context, terms, period.start)
    if terms.method == "flat":
        fee = _flat_fee(context, terms, cap, period, overdue[0].amount)
        inputs = {f"overdue on {period.end}": str(overdue[0].amount)}
        days_charged = period
    else:
        fee = _interest_fee(context, terms, cap, period, overdue)
        inputs = {f"overdue {days.start} to {days.end - DAY}": str(amount) for days, amount in overdue}
        days_charged = Period(overdue[0].days.start, overdue[-1].days.end)

    if cap:
        inputs[f"legal cap ({cap.clause})"] = f"{format_number(cap.percent)}% a year"
    events = _events_behind(context, Period(period.start, _days_counted(terms, period).end))
    return Charge(
        key=("late-fee", str(period.start)),
        kind="late_fee",
        day=period.start,
        description="Late payment charge",
        clause=terms.clause,
        amount=rounded(fee.amount),
        derivation=Derivation(fee.formula, inputs, sources(context.account.opening, *events)),
        period=days_charged,
    )


def _legal_cap(context: BillingContext, terms: LateFee, day: date) -> LegalCap | None:
    if not terms.caps:
        return None
    tariff = context.tariff(day)
    facts = resolve(tariff.attributes, context.account.attributes(day), tariff.tables, day)
    return next((cap for cap in terms.caps if holds(cap.when, facts)), None)


def _flat_fee(
    context: BillingContext, terms: LateFee, cap: LegalCap | None, period: Period, overdue: Decimal
) -> Accrued:
    """A share of what is overdue on a bill date. A cap allows a twelfth of its rate, or less for a short period."""
    share = None
    if terms.percent is not None:
        share = Accrued(Fraction(overdue) * percent(terms.percent), f"{overdue} x {format_number(terms.percent)}%")
    fee = _with_fixed_sums(terms, share)
    if cap is None:
        return fee
    most = Fraction(overdue) * percent(cap.percent) / _MONTHS_A_YEAR
    formula = f"{overdue} x {format_number(cap.percent)}%/{_MONTHS_A_YEAR}"
    if period.is_short:
        days_a_month = context.tariff(period.start).payment.days_a_month
        most *= Fraction(period.days, days_a_month)
        formula += f" x {period.days}/{days_a_month}"
    return _at_most(fee, Accrued(most, formula))


def _interest_fee(
    context: BillingContext, terms: LateFee, cap: LegalCap | None, period: Period, overdue: list[Overdue]
) -> Accrued:
    """Interest for the days overdue. A cap limits each day's rate, and the whole fee to the interest at its own."""
    interest = _INTEREST[terms.method]
    tariff_percent = _percent_a_year(terms, context.tariff(period.start).payment.days_a_year)

    def rate_on(day: date) -> Decimal:
        rate = rate_or_accounts(context, tariff_percent, day)
        return min(rate, cap.percent) if cap else rate

    fee = _with_fixed_sums(terms, interest(context, overdue, rate_on))
    if cap is None:
        return fee
    return _at_most(fee, interest(context, overdue, lambda _day: cap.percent))


def _percent_a_year(terms: LateFee, days_a_year: int) -> Decimal | None:
    if terms.percent is None:
        return None
    times_a_year = {"day": days_a_year, "month": _MONTHS_A_YEAR, "year": 1}
    return terms.percent * times_a_year[terms.per or "year"]


def _with_fixed_sums(terms: LateFee, by_rate: Accrued | None) -> Accrued:
    """What any rate gives, plus the terms' `amount`, and raised to their `least`."""
    parts = [by_rate] if by_rate else []
    if terms.amount is not None:
        parts.append(Accrued(Fraction(terms.amount), format_number(terms.amount)))
    amount = sum((part.amount for part in parts), Fraction(0))
    formula = " + ".join(part.formula for part in parts)
    if terms.least is not None and amount < Fraction(terms.least):
        return Accrued(Fraction(terms.least), f"max({formula}, {format_number(terms.least)})")
    return Accrued(amount, formula)


def _at_most(fee: Accrued, most: Accrued) -> Accrued:
    if fee.amount <= most.amount:
        return fee
    return Accrued(most.amount, f"min({fee.formula}, {most.formula})")


def _events_behind(context: BillingContext, days: Period) -> Iterator[AnyEvent | None]:
    """The cash that changed what was overdue on some days, and the resolutions of disputes over bills then due."""
    receivable = open_items(context)
    settlements = receivable.settlements
    first = bisect_left(settlements, days.start - DAY, key=lambda settlement: settlement.day)
    last = bisect_left(settlements, days.end - DAY, key=lambda settlement: settlement.day)
    for settlement in settlements[first:last]:
        yield settlement.event
    for disputed in receivable.disputes:
        if disputed.item.due_date < days.end:
            yield disputed.award.dispute.resolved
