"""What minimum periods and plan liabilities share: the month that they multiply, and the waiver after a price rise."""

from collections.abc import Iterable
from datetime import date
from fractions import Fraction

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import PricedElement, price_element, pricing_facts
from tollbook.domain.calendar import DAY
from tollbook.domain.errors import Unbillable
from tollbook.domain.events.accounts import RatesAgreed
from tollbook.domain.money import format_number, percent, rounded
from tollbook.domain.rules.recurring import MONTHLY
from tollbook.domain.tariff.conditions import Value
from tollbook.domain.tariff.elements import Element
from tollbook.domain.tariff.lifecycle import RateRise

_PARAMETERS = {"context", "service", "name", "element", "day"}


def among(name: str, element: Element, wanted: tuple[str, ...]) -> bool:
    """Whether an element is named or tagged in a list. An empty list means all."""
    return not wanted or name in wanted or any(tag in wanted for tag in element.tags)


def month_of(
    context: BillingContext,
    service: Service,
    day: date,
    wanted: tuple[str, ...],
    priced_on: date | None = None,
    **facts: Value,
) -> list[PricedElement]:
    """A month of the wanted recurring charges for the service as it stood on a day, at its prices or another's."""
    if priced_on:
        stood = pricing_facts(context, service, day)
        facts = {name: value for name, value in stood.items() if name not in _PARAMETERS} | facts
    return [
        priced
        for name, element in context.product(service, priced_on or day).billed(*MONTHLY).items()
        if element.kind in (None, "recurring") and among(name, element, wanted)
        if (priced := price_element(context, service, name, element, priced_on or day, **facts))
    ]


def amount_of(items: Iterable[PricedElement]) -> Fraction:
    return sum((each.amount for each in items), Fraction(0))


def rate_increase_waiver(
    context: BillingContext,
    terms: RateRise,
    services: list[Service],
    wanted: tuple[str, ...],
    *,
    since: date,
    day: date,
    notice_on: date,
) -> str | None:
    """How the prices of these services, as they stood on a day, have risen enough to make leaving free."""
    since = max(since, _prices_loaded_on(context, services))
    if terms.within_days is not None:
        since = max(since, notice_on - (terms.within_days + 1) * DAY)
    try:
        before = amount_of(
            priced for each in services for priced in month_of(context, each, day, wanted, max(since, each.start))
        )
    except Unbillable:
        return None  # a price that was missing has not risen
    now = amount_of(priced for each in services for priced in month_of(context, each, day, wanted))
    threshold = before * (1 + percent(terms.percent))
    if now > threshold or (terms.inclusive and now == threshold > before):
        return f"its prices rose from {rounded(before)} to {rounded(now)} a month after {since} ({terms.clause})"
    return None


def _prices_loaded_on(context: BillingContext, services: list[Service]) -> date:
    """Contract prices dated on the cut-over day were carried over from the old system, so they are no rise."""
    opened_on, scopes = context.account.opened_on, {None, *(each.id for each in services)}
    agreed = (context.account.day(each) for each in context.events.of(RatesAgreed) if each.data.service in scopes)
    return opened_on if opened_on in agreed else date.min


def in_months(months: Fraction, days_a_month: int) -> str:
    """Such as `5` or `(5 + 14/30)`."""
    whole, part = divmod(months, 1)
    days = f"{format_number(part * days_a_month)}/{days_a_month}"
    return str(whole) if not part else f"({whole} + {days})" if whole else days
