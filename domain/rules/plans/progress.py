"""Where each subscription stands: its term, its progress against its commitment, and the shortfall ahead."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from tollbook.domain.aggregates.plans.commitment import MONTHS_A_YEAR, CommitmentTracker, ReviewFigures, ReviewPeriod
from tollbook.domain.aggregates.plans.subscription import Subscription
from tollbook.domain.aggregates.plans.term import Term, whole_months
from tollbook.domain.billing.charges import Charge
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, add_months
from tollbook.domain.errors import Unbillable
from tollbook.domain.money import ZERO, rounded, total
from tollbook.domain.rules.monthly_prices import exact_total, price_month
from tollbook.domain.rules.plans.reviews import measure, shortfall

Status = Literal["pending", "in_term", "renewed", "month_to_month", "expired", "terminated", "replaced"]


class Progress(Struct, frozen=True, kw_only=True):
    """Where one subscription to a term plan stands on a day.

    `start` and `end` are those of the current or last term, cut short where the plan was ended. `achieved` and
    `projected_shortfall` are what the review on `review_on` will find if nothing changes. The shortfall is None where
    the tariff has none, or a price is missing. `detail` gives the formula or the reason.
    """

    plan: str
    product: str
    title: str
    status: Status
    start: date
    end: date | None
    term_months: int | None
    services: int
    commitment: Decimal | None = None
    unit: str | None = None
    achieved: Decimal | None = None
    review_on: date | None = None
    projected_shortfall: Decimal | None = None
    detail: str = ""


def progress(context: BillingContext) -> list[Progress]:
    """Each subscription as it stands at the end of the day before `context.before`."""
    return [_progress(context, tracker, context.before - DAY) for tracker in context.plans.commitments.values()]


def _progress(context: BillingContext, tracker: CommitmentTracker, day: date) -> Progress:
    standing = _standing(tracker, day)
    terms = tracker.subscription.plan.commitment
    if not terms or standing.commitment is None or not tracker.subscription.in_force(day):
        return standing
    try:
        if terms.measure == "units":
            return _with_next_review(context, tracker, standing, day)
        if terms.measure == "monthly-revenue":
            achieved, detail = _monthly_revenue(context, tracker, day)
        else:
            achieved, detail = _annual_revenue(context, standing.start, day)
    except Unbillable as error:
        return replace(standing, detail=str(error))
    if achieved < standing.commitment:
        detail += f"; {rounded(standing.commitment - achieved)} short, for which the tariff prints no charge"
    return replace(standing, achieved=achieved, detail=detail)


def _standing(tracker: CommitmentTracker, day: date) -> Progress:
    """A subscription's status, term and commitment, with nothing yet on what has been achieved."""
    subscription = tracker.subscription
    plan = subscription.plan
    last_day = min(day, subscription.end - DAY) if subscription.end else day
    term = subscription.term_on(last_day)
    level = tracker.level(max(last_day, subscription.start))
    return Progress(
        plan=subscription.id,
        product=subscription.product,
        title=plan.title,
        status=_status(subscription, day),
        start=term.start if term else subscription.start,
        end=_end(subscription, term, day),
        term_months=term.months if term else None,
        services=len(tracker.members(day)),
        commitment=level.value if level else None,
        unit=plan.commitment.unit if plan.commitment else None,
    )


def _status(subscription: Subscription, day: date) -> Status:
    if day < subscription.start:
        return "pending"
    if subscription.has_ended(day):
        if subscription.end != subscription.ended_on:
            return "expired"
        return "replaced" if subscription.successor else "terminated"
    term = subscription.term_on(day)
    if not term or day >= term.end:
        return "month_to_month"
    return "renewed" if term.offset else "in_term"


def _end(subscription: Subscription, term: Term | None, day: date) -> date | None:
    """The day on which the subscription ended; or, while it runs, its term's end or any earlier one that is set."""
    if subscription.has_ended(day):
        return subscription.end
    if not term:
        return subscription.ended_on
    return min(term.end, subscription.ended_on or term.end)


def _with_next_review(context: BillingContext, tracker: CommitmentTracker, standing: Progress, day: date) -> Progress:
    """Add what the next review of a commitment in units will count, and what it will charge."""
    period = _next_review_period(tracker, day)
    reviews = tracker.subscription.reviews(period.day) if period else []
    if not (period and reviews):
        return replace(standing, achieved=Decimal(tracker.count(day)), detail="no review is ahead")
    measures = [measure(context, tracker, review, period) for review in reviews]
    standing = replace(standing, review_on=period.day, achieved=_units_achieved(measures[0]))

    shortfalls: list[Charge] = []
    try:
        for review, figures in zip(reviews, measures, strict=True):
            if charge := shortfall(context, tracker, review, period, figures):
                shortfalls.append(charge)
    except Unbillable as error:
        return replace(standing, detail=str(error))
    formulas = [f"{charge.derivation.formula} ({charge.clause})" for charge in shortfalls]
    detail = " + ".join(formulas) or "the commitment will be met"
    return replace(standing, projected_shortfall=total(charge.amount for charge in shortfalls), detail=detail)


def _next_review_period(tracker: CommitmentTracker, day: date) -> ReviewPeriod | None:
    """The period of the first regular review after a day. Reviews are at most a year apart."""
    periods = tracker.review_periods(add_months(day, MONTHS_A_YEAR + 1))
    return next((period for period in periods if period.day > day and not period.early), None)


def _units_achieved(figures: ReviewFigures) -> Decimal:
    """A review's count with its upgraded units: a whole number, or else an average to two places."""
    count = figures.count + figures.upgraded
    return Decimal(int(count)) if count.denominator == 1 else rounded(count)


def _monthly_revenue(context: BillingContext, tracker: CommitmentTracker, day: date) -> tuple[Decimal, str]:
    """A month of the plan's services at a day's prices, and the words that say so."""
    items = [item for service in tracker.members(day) for item in price_month(context, service, day)]
    return rounded(exact_total(items)), "a month's charges before discounts"


def _annual_revenue(context: BillingContext, term_start: date, day: date) -> tuple[Decimal, str]:
    """A whole year at the pace of the account's bills in the term's current year, and the words that say so."""
    years_served = whole_months(term_start, day) // MONTHS_A_YEAR
    year_start = add_months(term_start, years_served * MONTHS_A_YEAR)
    bills = [bill for bill in context.history.bills if year_start < bill.date <= day]
    billed = total(bill.total for bill in bills)
    pace = rounded(Fraction(billed) * MONTHS_A_YEAR / len(bills)) if bills else ZERO
    return pace, f"a year at the pace of the account's {len(bills)} bills since {year_start}, which came to {billed}"
