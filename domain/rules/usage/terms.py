"""Which usage terms apply to a service's calls, and the days on which their rating may change."""

from datetime import date

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.service_facts import split_at_rate_changes
from tollbook.domain.billing.service_terms import TermHistory
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.errors import Unbillable
from tollbook.domain.tariff.usage import UsageTerms


def usage_terms(context: BillingContext, service: Service | None, day: date) -> UsageTerms | None:
    """The terms for a service's calls on a day, or None if it is not installed or its product carries no calls."""
    if service is None:
        return None
    product = context.tariff(day).products.get(service.product)
    return product.usage if product else None


def required_usage_terms(context: BillingContext, service: Service, day: date) -> UsageTerms:
    """The terms for a service's calls on a day. Raises `Unbillable` if it has none."""
    terms = usage_terms(context, service, day)
    if terms is None:
        raise Unbillable(f"the product {service.product} carries no calls")
    return terms


def rating_change_days(context: BillingContext, service: Service | None, period: Period) -> list[date]:
    """A period's first day, and each later one on which the rating of a service's calls may change, in order."""
    days = {period.start, context.account.opened_on}
    if service:
        days.add(service.start)
        if service.end:
            days.add(service.end + DAY)
        days.update(part.start for part in split_at_rate_changes(context, service, period))
        days |= _days_that_terms_renew(context, service, period)
        days |= _days_that_splits_change(context, service, days)
    return sorted(filter(period.holds, days))


def _days_that_terms_renew(context: BillingContext, service: Service, period: Period) -> set[date]:
    """The start of the term that a period ends in, where a repayment must tell its calls from the last term's."""
    last_day = period.end - DAY
    product = context.tariff(last_day).products.get(service.product)
    if not (product and product.term and product.term.repayment):
        return set()
    if service.end:
        last_day = min(last_day, service.end - DAY)
    try:
        return {TermHistory(context, service, product.term, last_day).running_since}
    except Unbillable:
        return set()  # The service's calls wait in suspense for the same reason.


def _days_that_splits_change(context: BillingContext, service: Service, days: set[date]) -> set[date]:
    """The days on which a split comes into force or goes out of it, under the terms of any of these days."""
    changes = set()
    for day in days:
        terms = usage_terms(context, service, day)
        for split in terms.splits if terms else ():
            if split.since:
                changes.add(split.since)
            if split.until:
                changes.add(split.until + DAY)
    return changes
