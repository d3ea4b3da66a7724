"""The waiver that lets a customer leave a minimum period or a term early, at no cost, after prices have risen."""

from datetime import date
from fractions import Fraction

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY
from tollbook.domain.errors import Unbillable
from tollbook.domain.events.accounts import RatesAgreed
from tollbook.domain.money import percent, rounded
from tollbook.domain.rules.monthly_prices import exact_total, price_month
from tollbook.domain.tariff.lifecycle import RateRise


def rate_increase_waiver(
    context: BillingContext,
    terms: RateRise,
    services: list[Service],
    selection: tuple[str, ...],
    *,
    since: date,
    last_day: date,
    notice_on: date,
) -> str | None:
    """The reason why leaving is free, or None where prices have not risen enough.

    The services are taken as they stood on their `last_day`. A month of the selected elements is priced on that day,
    and again on the earliest day from which a rise counts, which is `since` or later.
    """
    since = max(since, _prices_loaded_on(context, services))
    if terms.within_days is not None:
        since = max(since, notice_on - (terms.within_days + 1) * DAY)

    old_price = Fraction(0)
    try:
        for service in services:
            priced_on = max(since, service.start, _contract_price_ended_on(context, service, selection, last_day))
            old_price += exact_total(price_month(context, service, last_day, selection, priced_on=priced_on))
    except Unbillable:
        return None  # a price that was missing has not risen
    new_price = exact_total(item for service in services for item in price_month(context, service, last_day, selection))

    if not _has_risen_enough(terms, old_price, new_price):
        return None
    return f"its prices rose from {rounded(old_price)} to {rounded(new_price)} a month after {since} ({terms.clause})"


def _has_risen_enough(terms: RateRise, old_price: Fraction, new_price: Fraction) -> bool:
    threshold = old_price * (1 + percent(terms.percent))
    if new_price == threshold:
        return terms.inclusive and new_price > old_price
    return new_price > threshold


def _contract_price_ended_on(
    context: BillingContext, service: Service, selection: tuple[str, ...], last_day: date
) -> date:
    """The latest day on which a selected element went from a contract price back to the tariff's, or else `date.min`.

    The tariff's price was there all along, so the return to that price is no rise.
    """
    names = [item.name for item in price_month(context, service, last_day, selection)]
    agreement_days = (context.account.day(agreement) for agreement in context.events.of(RatesAgreed))
    for day in sorted({day for day in agreement_days if day <= last_day}, reverse=True):
        for name in names:
            if context.contract_price(service, name, day - DAY) and not context.contract_price(service, name, day):
                return day
    return date.min


def _prices_loaded_on(context: BillingContext, services: list[Service]) -> date:
    """The cut-over day if contract prices for these services are dated on it, or else `date.min`.

    Such prices were brought over from the old system, so they are no rise.
    """
    cut_over = context.account.opened_on
    for agreement in context.events.of(RatesAgreed):
        names_one = any(context.state.is_agreed_for(service, agreement) for service in services)
        applies = agreement.data.service is None or names_one
        if applies and context.account.day(agreement) == cut_over:
            return cut_over
    return date.min
