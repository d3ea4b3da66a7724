"""Buy-downs: what a customer pays to lower a commitment after a review."""

from fractions import Fraction

from tollbook.domain.aggregates.plans.commitment import CommitmentTracker, Reduction
from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.events.notes import sources
from tollbook.domain.money import format_number, percent, rounded
from tollbook.domain.rules.formulas import format_months
from tollbook.domain.rules.plans.unit_rates import unit_rate


def charges(context: BillingContext, tracker: CommitmentTracker) -> list[Outcome]:
    """One charge for each time that a subscription's commitment was lowered."""
    outcomes: list[Outcome] = []
    for reduction in tracker.reductions:
        with suspending(outcomes, tracker.subscription.about, reduction.event):
            outcomes.append(_buy_down(context, tracker, reduction))
    return outcomes


def _buy_down(context: BillingContext, tracker: CommitmentTracker, reduction: Reduction) -> Charge:
    """The units given up, at the review's rate, for the buy-down's months or else for the rest of the term."""
    subscription = tracker.subscription
    day = reduction.day
    terms = reduction.review.buy_down
    assert terms, "only a review with a buy-down lets a commitment be lowered"
    days_a_month = context.tariff(day).payment.days_a_month
    term = subscription.binding_term(day)
    if not term:
        months = Fraction(0)
    elif terms.months:
        months = Fraction(terms.months)
    else:
        months = term.months_left(day, days_a_month)
    rate = unit_rate(context, tracker, reduction.review, day, months=[])
    amount = rounded(rate.amount * months * Fraction(reduction.units) * percent(terms.percent))

    units = format_number(reduction.units)
    duration = format_months(months, days_a_month)
    return Charge(
        key=("plan", subscription.id, "buy-down", *reduction.event.identity),
        kind="termination",
        day=day,
        description=f"Commitment of plan {subscription.id} lowered by {units}",
        clause=terms.clause,
        amount=amount,
        derivation=Derivation(
            f"{rate.formatted} x {duration} months x {units} x {format_number(terms.percent)}%",
            {
                "plan": subscription.id,
                "new commitment": format_number(reduction.new_commitment),
                "rate": rate.explanation,
            },
            sources(subscription.started, reduction.event, *rate.events),
            rate.doubts,
        ),
    )
