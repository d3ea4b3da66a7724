"""Where each subscription stands: its term, its progress against its commitment, and the shortfall ahead."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from tollbook.domain.aggregates.plans.commitment import YEAR, CommitmentTracker
from tollbook.domain.aggregates.plans.term import whole_months
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, add_months
from tollbook.domain.errors import Unbillable
from tollbook.domain.money import ZERO, rounded, total
from tollbook.domain.rules.early_termination import amount_of, month_of
from tollbook.domain.rules.plans.reviews import measure, shortfall

Status = Literal["pending", "in_term", "renewed", "month_to_month", "expired", "terminated", "replaced"]


class Progress(Struct, frozen=True, kw_only=True):
    """`start` and `end` are those of the current or last term, cut short where the plan was ended.

    `achieved` and `projected_shortfall` are what the review on `review_on` will find if nothing changes. The
    shortfall is None where the tariff has none, or a price is missing. `detail` gives the formula or the reason.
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
    """Each term plan as it stands at the end of the day before `books.before`."""
    return [_progress(context, tracker, context.before - DAY) for tracker in context.plans.commitments.values()]


def _progress(context: BillingContext, tracker: CommitmentTracker, day: date) -> Progress:
    subscription = tracker.subscription
    plan, over = subscription.plan, day >= (subscription.end or date.max)
    last_day = subscription.end - DAY if over and subscription.end else day
    term, level = subscription.term_on(last_day), tracker.level(max(last_day, subscription.start))
    found = Progress(
        plan=subscription.id,
        product=subscription.product,
        title=plan.title,
        status=_status(context, tracker, day),
        start=term.start if term else subscription.start,
        end=subscription.end if over else min(filter(None, [subscription.ended_on, term and term.end]), default=None),
        term_months=term.months if term else None,
        services=len(tracker.members(day)),
        commitment=level.value if level else None,
        unit=plan.commitment.unit if plan.commitment else None,
    )
    if not (plan.commitment and level and subscription.in_force(day)):
        return found
    try:
        return (
            _units(context, tracker, found, day)
            if plan.commitment.measure == "units"
            else _revenue(context, tracker, found, day)
        )
    except Unbillable as error:
        return replace(found, detail=str(error))


def _status(context: BillingContext, tracker: CommitmentTracker, day: date) -> Status:
    subscription, term = tracker.subscription, tracker.subscription.term_on(day)
    if day < subscription.start:
        return "pending"
    if subscription.end and day >= subscription.end:
        if subscription.end != subscription.ended_on:
            return "expired"
        return "replaced" if subscription.successor else "terminated"
    return "month_to_month" if not term or day >= term.end else "renewed" if term.offset else "in_term"


def _units(context: BillingContext, tracker: CommitmentTracker, found: Progress, day: date) -> Progress:
    ahead = (each for each in tracker.windows(add_months(day, YEAR + 1)) if each.day > day and not each.early)
    window = next(ahead, None)
    reviews = tracker.subscription.reviews(window.day) if window else []
    if not (window and reviews):
        return replace(found, achieved=Decimal(tracker.count(day)), detail="no review is ahead")
    measures = [measure(context, tracker, review, window) for review in reviews]
    count = measures[0].count + measures[0].upgraded
    found = replace(
        found, review_on=window.day, achieved=Decimal(int(count)) if count == int(count) else rounded(count)
    )
    try:
        charges = [
            each
            for pair in zip(reviews, measures, strict=True)
            if (each := shortfall(context, tracker, pair[0], window, pair[1]))
        ]
    except Unbillable as error:
        return replace(found, detail=str(error))
    detail = (
        " + ".join(f"{each.derivation.formula} ({each.clause})" for each in charges) or "the commitment will be met"
    )
    return replace(found, projected_shortfall=total(each.amount for each in charges), detail=detail)


def _revenue(context: BillingContext, tracker: CommitmentTracker, found: Progress, day: date) -> Progress:
    subscription = tracker.subscription
    assert subscription.plan.commitment
    assert found.commitment is not None
    if subscription.plan.commitment.measure == "monthly-revenue":
        achieved = rounded(
            amount_of(each for service in tracker.members(day) for each in month_of(context, service, day, ()))
        )
        detail = "a month's charges before discounts"
    else:
        years = whole_months(found.start, day) // YEAR
        since = add_months(found.start, years * YEAR)
        bills = [bill for bill in context.history.bills if since < bill.date <= day]
        billed = total(bill.total for bill in bills)
        achieved = rounded(Fraction(billed) * YEAR / len(bills)) if bills else ZERO
        detail = f"a year at the pace of the account's {len(bills)} bills since {since}, which came to {billed}"
    gap = f"; {rounded(found.commitment - achieved)} short, for which the tariff prints no charge"
    return replace(found, achieved=achieved, detail=detail + (gap if achieved < found.commitment else ""))
