"""Rerating: what a customer who leaves early has saved by paying a long term's rates for a shorter time."""

from fractions import Fraction
from math import ceil
from typing import NamedTuple

from tollbook.domain.aggregates.plans.commitment import MONTHS_A_YEAR
from tollbook.domain.aggregates.plans.term import Term
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.rules.formulas import format_amount, format_months
from tollbook.domain.rules.monthly_prices import exact_total
from tollbook.domain.rules.plans.exits import Exit
from tollbook.domain.tariff.conditions import Facts, holds
from tollbook.domain.tariff.plans import Rerating

_IN_NO_PLAN: Facts = {"plan": False, "term_months": False}


class Savings(NamedTuple):
    """An exact amount that was saved, and its formula."""

    amount: Fraction
    formula: str


def term_savings(context: BillingContext, terms: Rerating, exit_: Exit, term: Term) -> Savings | None:
    """How much more the months served would have cost on the term that matches their number.

    Returns None where these rerating terms are not for this term.
    """
    began_too_late = terms.begun_by and term.start > terms.begun_by
    if began_too_late or not terms.terms or not holds(terms.when, {"term_months": term.months}):
        return None
    days_a_month = context.tariff(exit_.last_day).payment.days_a_month
    months_served = term.months - term.months_left(exit_.day, days_a_month)
    matching_months = _matching_term(terms, months_served)
    rerated_facts: Facts = {"term_months": matching_months} if matching_months else _IN_NO_PLAN
    actual_price = exact_total(exit_.price_month(context))
    rerated_price = exact_total(exit_.price_month(context, rerated_facts))
    amount = max(rerated_price - actual_price, Fraction(0)) * months_served

    difference = f"{format_amount(rerated_price)} - {format_amount(actual_price)}"
    return Savings(amount, f"({difference}) x {format_months(months_served, days_a_month)}")


def _matching_term(terms: Rerating, months_served: Fraction) -> int | None:
    """The length of the term at whose rates the months served are priced again. None means the rates of no plan."""
    if not terms.round_up:
        completed = [months for months in terms.terms if months <= months_served]
        return max(completed, default=min(terms.terms))
    months_begun = ceil(months_served)
    if months_begun <= MONTHS_A_YEAR:
        return None
    return min((months for months in terms.terms if months >= months_begun), default=None)
