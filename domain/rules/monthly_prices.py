"""The price of a whole month of a service, which minimum periods, liabilities and reviews multiply."""

from collections.abc import Iterable
from datetime import date
from fractions import Fraction

from tollbook.domain.aggregates.departures import Departure
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.increments import beyond, count_units, facts_if
from tollbook.domain.billing.pricing import PricedElement, price_element
from tollbook.domain.billing.service_facts import pricing_facts
from tollbook.domain.tariff.conditions import Facts


def price_month(
    context: BillingContext,
    service: Service,
    day: date,
    selection: tuple[str, ...] = (),
    *,
    priced_on: date | None = None,
    overrides: Facts | None = None,
) -> list[PricedElement]:
    """A whole month of the selected recurring elements, for the service as it stood on a day.

    The prices are that day's, or those of `priced_on`. `overrides` replace some of the service's facts.
    """
    if priced_on:
        overrides = {**pricing_facts(context, service, day), **(overrides or {})}
    price_day = priced_on or day
    items = []
    for name, element in context.product(service, price_day).recurring_charges.items():
        if not element.is_among(name, selection):
            continue
        if priced := price_element(context, service, name, element, price_day, overrides):
            items.append(priced)
    return items


def price_departure(
    context: BillingContext,
    service: Service,
    departure: Departure,
    day: date,
    selection: tuple[str, ...],
    overrides: Facts | None = None,
) -> list[PricedElement]:
    """A whole month of what leaves a service, at a day's prices. Pieces cost what their units save without them."""

    def facts_with(pieces: dict[str, int]) -> Facts:
        if not pieces:
            return {"quantity": departure.quantity, **(overrides or {})}
        attributes = service.attributes_on(day) | pieces
        # No pieces may be a number that the attribute does not allow, where it was left out at the install.
        absent = {name for name, count in pieces.items() if not count} - service.attributes.keys()
        given = {name: value for name, value in attributes.items() if name not in absent}
        return {**facts_if(context, service, day, departure.quantity, given), **pieces, **(overrides or {})}

    items = price_month(context, service, day, selection, overrides=facts_with(departure.pieces))
    if departure.pieces_left is None:
        return items
    facts_left = facts_with(departure.pieces_left)
    return list(filter(None, (beyond(item, count_units(item.element, facts_left)) for item in items)))


def exact_total(items: Iterable[PricedElement]) -> Fraction:
    """The sum of some priced elements, before any rounding."""
    return sum((item.amount for item in items), Fraction(0))
