"""Amortized charges: the share of an element's price that has built up toward a date, or is left after it."""

from datetime import date

from tollbook.domain.aggregates.plans.term import whole_months
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import add_months
from tollbook.domain.tariff.conditions import Facts
from tollbook.domain.tariff.elements import Amortization


def peak_day(terms: Amortization, facts: Facts) -> date | None:
    """The day on which the whole price is owed, if the service has one."""
    given = facts.get(terms.attribute)
    return date.fromisoformat(given) if isinstance(given, str) else None


def amortized_months(context: BillingContext, service: Service, terms: Amortization, facts: Facts, day: date) -> int:
    """How many of the `months` steps of the price are owed on a day. An order from its date on owes none."""
    peak = peak_day(terms, facts)
    if peak is None:
        return 0
    if service.order and context.account.day(service.order.placed) >= peak:
        return 0
    if terms.up_to:
        steps_begun = sum(1 for months in range(1, terms.months + 1) if add_months(peak, -months) <= day)
        return steps_begun if day < peak else 0
    return max(terms.months - whole_months(peak, day), 0) if day >= peak else 0
