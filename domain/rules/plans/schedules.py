"""A liability's schedule: how many months' charges are owed for the rest of a term, each month at its percentage."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from tollbook.domain.aggregates.plans.commitment import CommitmentTracker
from tollbook.domain.aggregates.plans.subscription import Subscription
from tollbook.domain.aggregates.plans.term import Term, whole_months
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import add_months
from tollbook.domain.errors import Unbillable
from tollbook.domain.money import format_number, percent
from tollbook.domain.rules.formulas import format_months
from tollbook.domain.rules.plans.exits import Exit
from tollbook.domain.tariff.conditions import Facts, Value, as_number, holds
from tollbook.domain.tariff.plans import Liability, TimeCredit


class MonthsOwed(NamedTuple):
    """How many `months` of charges are owed for the time up to `end`. Ten months left at 50% are five."""

    months: Fraction
    formula: str
    inputs: dict[str, str]
    end: date


def months_owed(
    context: BillingContext, tracker: CommitmentTracker, terms: Liability, term: Term, exit_: Exit
) -> MonthsOwed:
    """The months that an exit owes of a term, once any credited months are taken off the term's end."""
    days_a_month = context.tariff(exit_.day).payment.days_a_month
    credited = _credited_months(tracker, terms, term)
    shortened_term = term._replace(months=max(term.months - sum(credited.values()), 0))
    months_left = shortened_term.left(exit_.counted_from, days_a_month)
    by_percentage = _months_by_percentage(terms, term, exit_, months_left)
    owed = sum((months * percent(percentage) for percentage, months in by_percentage.items()), Fraction(0))

    inputs = {"term": f"{term.months} months from {term.start}"}
    if term.renewed:
        inputs["term"] += ", renewed"
    inputs |= {reason: f"{months} months" for reason, months in credited.items()}
    return MonthsOwed(owed, _formula(by_percentage, days_a_month), inputs, shortened_term.end)


def _months_by_percentage(
    terms: Liability, term: Term, exit_: Exit, months_left: dict[int, Fraction]
) -> dict[Decimal, Fraction]:
    """How many months are owed at each percentage. `months_left` has what is left of each month, by its number."""
    subscription = exit_.subscription
    months_before_conversion = max(term.served(subscription.subscribed_on), 0)
    facts: dict[str, Value] = {
        "term_months": term.months,
        "renewed": term.renewed,
        "ended_in": term.served(exit_.day) + 1,
    }
    by_percentage: dict[Decimal, Fraction] = defaultdict(Fraction)
    for number, part in months_left.items():
        if terms.most_months is not None:
            months_counted = sum(by_percentage.values(), Fraction(0))
            part = min(part, terms.most_months - months_counted)
        month_facts = facts | {"month": number, "own_month": number - months_before_conversion}
        percentage = _percentage(subscription, terms, month_facts)
        if part and percentage:
            by_percentage[percentage] += part
    return by_percentage


def _percentage(subscription: Subscription, terms: Liability, month_facts: Facts) -> Decimal:
    """The percentage that is owed for one month: the schedule's, or the contract's where the tariff prints none."""
    if terms.schedule:
        return next((step.percent for step in terms.schedule if holds(step.when, month_facts)), Decimal(0))
    agreed = as_number(str(subscription.attributes(date.max).get("liability_percent")))
    if agreed is None:
        raise Unbillable(
            f"it ended early, and the tariff prints no liability ({terms.clause}): send plan.changed with the "
            "attribute `liability_percent`, the contract's share of the charges left (0 for none)"
        )
    return agreed


def _formula(by_percentage: dict[Decimal, Fraction], days_a_month: int) -> str:
    """Such as `10 x 50%`, or `(4 x 100% + 24 x 20%)`."""
    addends = [
        f"{format_months(months, days_a_month)} x {format_number(percentage)}%"
        for percentage, months in by_percentage.items()
    ]
    formula = " + ".join(addends) or "0"
    return f"({formula})" if len(addends) > 1 else formula


def _credited_months(tracker: CommitmentTracker, terms: Liability, term: Term) -> dict[str, int]:
    """The months that come off the end of a first term, by the reason for each credit."""
    if term.offset:
        return {}
    subscription = tracker.subscription
    credited: dict[str, int] = {}
    conversion_months = subscription.attributes(subscription.start).get("conversion_credit", subscription.credit_months)
    if conversion_months and isinstance(conversion_months, int):
        credited["credit for the plan converted"] = conversion_months
    if time_credit := _time_credit(tracker, terms, term):
        credited[f"credit for time in service ({time_credit.clause})"] = time_credit.months
    return credited


def _time_credit(tracker: CommitmentTracker, terms: Liability, term: Term) -> TimeCredit | None:
    """The credit, if any, that is earned by the age of the oldest service when the subscription was taken out."""
    if not terms.time_credits:
        return None
    start = tracker.subscription.start
    subscribed_on = tracker.subscription.subscribed_on
    oldest_start = min([subscribed_on, *(service.in_service_since for service in tracker.members(start))])
    facts = tracker.subscription.attributes(start) | {
        "term_months": term.months,
        "oldest_months": _age_in_months(oldest_start, subscribed_on),
    }
    return next((credit for credit in terms.time_credits if holds(credit.when, facts)), None)


def _age_in_months(start: date, day: date) -> int | Decimal:
    """The months from a start to a day. Any part month counts as a half, so that 12 months and a day is "over 12"."""
    months = whole_months(start, day)
    has_part_month = add_months(start, months) < day
    return months + Decimal("0.5") if has_part_month else months
