"""A commitment's reviews: shortfalls, buy-downs, and the warning for a count that stays low."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial

from msgspec.structs import replace

from tollbook.domain.aggregates.plans.commitment import CommitmentTracker, Measure, Reduction, ReviewPeriod
from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, Period, add_months
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.money import format_number, percent, rounded
from tollbook.domain.rules.early_termination import in_months
from tollbook.domain.rules.plans.arrears import paid_share
from tollbook.domain.rules.plans.unit_rates import unit_rate
from tollbook.domain.tariff.plans import Review


def charges(context: BillingContext, tracker: CommitmentTracker) -> list[Outcome]:
    subscription = tracker.subscription
    found: list[Outcome] = []
    for window in tracker.windows(context.before) if subscription.plan.reviews else ():
        for review in subscription.reviews(window.day):
            due = add_months(
                subscription.ended_on or window.day if window.early else window.day, review.due_after_months
            )
            if context.account.opened_on <= due <= context.before and _applies(review, window):
                with suspending(found, subscription.about, *subscription.events):
                    charge = shortfall(context, tracker, review, window, measure(context, tracker, review, window))
                    found += [replace(charge, day=due)] if charge else []
    for reduction in tracker.reductions:
        with suspending(found, subscription.about, reduction.event):
            found.append(_buy_down(context, tracker, reduction))
    return [*found, *_low_counts(context, tracker)]


def _applies(review: Review, window: ReviewPeriod) -> bool:
    return not window.early or bool(review.on_termination and (window.months or review.count == "last-day"))


def measure(context: BillingContext, tracker: CommitmentTracker, review: Review, window: ReviewPeriod) -> Measure:
    return tracker.measure(review, window, partial(paid_share, context))


def shortfall(
    context: BillingContext, tracker: CommitmentTracker, review: Review, window: ReviewPeriod, found: Measure
) -> Charge | None:
    if not found.short:
        return None
    subscription, months = tracker.subscription, review.months or len(window.months)
    rate = unit_rate(context, tracker, review, window.day, window.months)
    least = format_number(found.least) + (f" - {found.upgraded} upgraded" if found.upgraded else "")
    if review.months is None and review.count != "last-day":
        formula = f"({f'({least})' if found.upgraded else least} x {months} - {sum(found.counts)}) x {rate.shown}"
    else:
        formula = f"({least} - {format_number(found.count)}) x {rate.shown} x {months}"
    level = tracker.level(window.day - DAY)
    inputs = {"plan": subscription.id, "commitment": format_number(found.commitment)}
    inputs["commitment"] += f", {level.reason}" if level and level.reason else ""
    inputs |= {"allowance": f"{format_number(review.allowance)}%"} if review.allowance else {}
    counted = f"in service on {window.day - DAY}" if review.count == "last-day" else "counted in each month"
    inputs |= {counted: ", ".join(map(str, found.counts)), "rate": rate.derivation}
    events = [*subscription.events, *(event for each in tracker.services for event in each.events), *rate.events]
    return Charge(
        key=("plan", subscription.id, "review", str(subscription.plan.reviews.index(review)), str(window.start)),
        kind="shortfall",
        day=window.day,
        description=f"{'Prorated shortfall' if window.early else 'Shortfall'} under plan {subscription.id}",
        clause=review.on_termination or review.clause if window.early else review.clause,
        amount=rounded(found.short * rate.value * months * percent(review.percent)),
        derivation=Derivation(
            formula + ("" if review.percent == 100 else f" x {format_number(review.percent)}%"),
            inputs,
            sources(*(event for event in events if window.early or context.account.day(event) < window.day)),
            rate.doubts,
        ),
        period=Period(window.start, window.day),
    )


def _buy_down(context: BillingContext, tracker: CommitmentTracker, reduction: Reduction) -> Charge:
    subscription, (day, units, review, event, new_commitment) = tracker.subscription, reduction
    terms, term = review.buy_down, subscription.binding_term(day)
    assert terms
    days = context.tariff(day).payment.days_a_month
    months = Fraction(terms.months or term.months_left(day, days) if term else 0)
    rate = unit_rate(context, tracker, review, day, [])
    return Charge(
        key=("plan", subscription.id, "buy-down", *event.identity),
        kind="termination",
        day=day,
        description=f"Commitment of plan {subscription.id} lowered by {format_number(units)}",
        clause=terms.clause,
        amount=rounded(rate.value * months * Fraction(units) * percent(terms.percent)),
        derivation=Derivation(
            f"{rate.shown} x {in_months(months, days)} months "
            f"x {format_number(units)} x {format_number(terms.percent)}%",
            {"plan": subscription.id, "new commitment": format_number(new_commitment), "rate": rate.derivation},
            sources(subscription.started, event, *rate.events),
            rate.doubts,
        ),
    )


def _low_counts(context: BillingContext, tracker: CommitmentTracker) -> Iterator[Note]:
    """A run of low months lets the company end the plan, so it is reported until the plan is ended."""
    subscription, day = tracker.subscription, context.before
    term, level = subscription.term_on(day), tracker.level(day)
    for review in subscription.plan.reviews:
        if (terms := review.low_count) and term and level and not subscription.ended_on:
            run = 0
            for month in map(term.month, range(1, min(term.served(day), term.months) + 1)):
                run = run + 1 if tracker.whole_month(month) * 100 < level.value * terms.percent else 0
                if run == terms.months:
                    reason = (
                        f"the count was under {terms.percent}% of the commitment of {level.value} for the "
                        f"{run} months to {month.end - DAY}, which lets the company end the plan ({terms.clause})"
                    )
                    yield Note("warning", subscription.about, reason, sources(subscription.started))
                    break
