"""Reviews of a commitment: the shortfall that is charged when fewer units were in service than were committed."""

from datetime import date
from functools import partial

from msgspec.structs import replace

from tollbook.domain.aggregates.plans.commitment import CommitmentTracker, ReviewFigures, ReviewPeriod
from tollbook.domain.aggregates.plans.subscription import Subscription
from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, Period, add_months
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.notes import sources
from tollbook.domain.money import format_number, percent, rounded
from tollbook.domain.rules.plans.arrears import paid_share
from tollbook.domain.rules.plans.unit_rates import MonthlyAmount, unit_rate
from tollbook.domain.tariff.plans import Review


def charges(context: BillingContext, tracker: CommitmentTracker) -> list[Outcome]:
    """A subscription's shortfalls that have fallen due since the cut-over."""
    subscription = tracker.subscription
    if not subscription.plan.reviews:
        return []
    outcomes: list[Outcome] = []
    for period in tracker.review_periods(context.before):
        for review in subscription.reviews(period.day):
            due_on = _due_on(subscription, review, period)
            if not (context.account.opened_on <= due_on <= context.before and _is_held(review, period)):
                continue
            with suspending(outcomes, subscription.about, *subscription.events):
                figures = measure(context, tracker, review, period)
                if charge := shortfall(context, tracker, review, period, figures):
                    outcomes.append(replace(charge, day=due_on))
    return outcomes


def _due_on(subscription: Subscription, review: Review, period: ReviewPeriod) -> date:
    """The day on which a shortfall falls due: so many months after the review, or after the plan's early end."""
    reviewed_on = period.day
    if period.early and subscription.ended_on:
        reviewed_on = subscription.ended_on
    return add_months(reviewed_on, review.due_after_months)


def _is_held(review: Review, period: ReviewPeriod) -> bool:
    """Whether a review takes place. At an early end, that needs a clause for it, and something to count."""
    if not period.early:
        return True
    has_a_count = review.count == "last-day" or bool(period.months)
    return bool(review.on_termination) and has_a_count


def measure(context: BillingContext, tracker: CommitmentTracker, review: Review, period: ReviewPeriod) -> ReviewFigures:
    """A review's figures. Where it counts only what was paid for, the account's overdue bills decide that."""
    return tracker.measure(review, period, partial(paid_share, context))


def shortfall(
    context: BillingContext, tracker: CommitmentTracker, review: Review, period: ReviewPeriod, figures: ReviewFigures
) -> Charge | None:
    """The charge for the units that a review found missing, dated on its day. None where the commitment was met."""
    if not figures.short:
        return None
    months = review.months or len(period.months)
    rate = unit_rate(context, tracker, review, period.day, period.months)
    amount = rounded(figures.short * rate.amount * months * percent(review.percent))

    subscription = tracker.subscription
    if period.early:
        title = "Prorated shortfall"
        clause = review.on_termination or review.clause
    else:
        title = "Shortfall"
        clause = review.clause
    return Charge(
        key=("plan", subscription.id, "review", str(subscription.plan.reviews.index(review)), str(period.start)),
        kind="shortfall",
        day=period.day,
        description=f"{title} under plan {subscription.id}",
        clause=clause,
        amount=amount,
        derivation=Derivation(
            _formula(review, figures, rate, months),
            _inputs(tracker, review, period, figures, rate),
            sources(*_events_behind(context, tracker, period, rate)),
            rate.doubts,
        ),
        period=Period(period.start, period.day),
    )


def _formula(review: Review, figures: ReviewFigures, rate: MonthlyAmount, months: int) -> str:
    """A shortfall's formula. One that is charged for just the months counted is written in unit-months."""
    required = format_number(figures.least)
    if figures.upgraded:
        required += f" - {figures.upgraded} upgraded"
    if review.months is None and review.count != "last-day":
        factor = f"({required})" if figures.upgraded else required
        formula = f"({factor} x {months} - {sum(figures.counts)}) x {rate.formatted}"
    else:
        formula = f"({required} - {format_number(figures.count)}) x {rate.formatted} x {months}"
    if review.percent != 100:
        formula += f" x {format_number(review.percent)}%"
    return formula


def _inputs(
    tracker: CommitmentTracker, review: Review, period: ReviewPeriod, figures: ReviewFigures, rate: MonthlyAmount
) -> dict[str, str]:
    last_day = period.day - DAY
    inputs = {"plan": tracker.subscription.id, "commitment": format_number(figures.commitment)}
    level = tracker.level(last_day)
    if level and level.reason:
        inputs["commitment"] += f", {level.reason}"
    if review.allowance:
        inputs["allowance"] = f"{format_number(review.allowance)}%"
    count_label = f"in service on {last_day}" if review.count == "last-day" else "counted in each month"
    inputs[count_label] = ", ".join(str(count) for count in figures.counts)
    inputs["rate"] = rate.explanation
    return inputs


def _events_behind(
    context: BillingContext, tracker: CommitmentTracker, period: ReviewPeriod, rate: MonthlyAmount
) -> list[AnyEvent]:
    """The events of the subscription, its services and the rate. A regular review rests on none after its day."""
    service_events = [event for service in tracker.services for event in service.events]
    events = [*tracker.subscription.events, *service_events, *rate.events]
    if period.early:
        return events
    return [event for event in events if context.account.day(event) < period.day]
