"""A liability schedule: the months of a term that are left, each at its percentage."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from tollbook.domain.aggregates.plans.commitment import CommitmentTracker
from tollbook.domain.aggregates.plans.term import Term, whole_months
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import add_months
from tollbook.domain.errors import Unbillable
from tollbook.domain.money import format_number, percent
from tollbook.domain.rules.early_termination import in_months
from tollbook.domain.tariff.conditions import Value, as_number, holds
from tollbook.domain.tariff.plans import Liability


class Remainder(NamedTuple):
    """`months` is how many months' charges are owed, for the time up to `end`."""

    months: Fraction
    formula: str
    inputs: dict[str, str]
    end: date


def remainder(
    context: BillingContext, tracker: CommitmentTracker, terms: Liability, term: Term, left_on: date, counted_from: date
) -> Remainder:
    subscription, days = tracker.subscription, context.tariff(left_on).payment.days_a_month
    inputs = {"term": f"{term.months} months from {term.start}{', renewed' if term.renewed else ''}"}
    credit = 0
    for reason, months in _credits(context, tracker, terms, term).items():
        inputs[reason], credit = f"{months} months", credit + months
    shortened = term._replace(months=max(term.months - credit, 0))
    facts: dict[str, Value] = {
        "term_months": term.months,
        "renewed": term.renewed,
        "ended_in": term.served(left_on) + 1,
    }
    carried = max(term.served(subscription.start), 0)
    shares: dict[Decimal, Fraction] = defaultdict(Fraction)
    for month, part in shortened.left(counted_from, days).items():
        if terms.most_months is not None:
            part = min(part, terms.most_months - sum(shares.values(), Fraction(0)))
        rate = _percent(context, tracker, terms, facts | {"month": month, "own_month": month - carried})
        if part and rate:
            shares[rate] += part
    formula = " + ".join(f"{in_months(months, days)} x {format_number(rate)}%" for rate, months in shares.items())
    owed = sum((months * percent(rate) for rate, months in shares.items()), Fraction(0))
    return Remainder(owed, f"({formula})" if len(shares) > 1 else formula or "0", inputs, shortened.end)


def _percent(context: BillingContext, tracker: CommitmentTracker, terms: Liability, facts: dict[str, Value]) -> Decimal:
    if terms.schedule:
        return next((step.percent for step in terms.schedule if holds(step.when, facts)), Decimal(0))
    agreed = as_number(str(tracker.subscription.attributes(date.max).get("liability_percent")))
    if agreed is None:
        raise Unbillable(
            f"it ended early, and the tariff prints no liability ({terms.clause}): send plan.changed with the "
            "attribute `liability_percent`, the contract's share of the charges left (0 for none)"
        )
    return agreed


def _credits(context: BillingContext, tracker: CommitmentTracker, terms: Liability, term: Term) -> dict[str, int]:
    """The months that come off the end of a first term."""
    subscription = tracker.subscription
    if term.offset:
        return {}
    attributes = subscription.attributes(subscription.start)
    converted = attributes.get("conversion_credit", subscription.credit_months)
    found = {"credit for the plan converted": converted} if converted and isinstance(converted, int) else {}
    if terms.time_credits:
        oldest = min((each.start for each in tracker.members(subscription.start)), default=subscription.start)
        age = whole_months(oldest, subscription.start)
        begun = Decimal("0.5") if add_months(oldest, age) < subscription.start else 0  # a part month is "over"
        facts = attributes | {"term_months": term.months, "oldest_months": age + begun}
        if credit := next((each for each in terms.time_credits if holds(each.when, facts)), None):
            found[f"credit for time in service ({credit.clause})"] = credit.months
    return found
