"""Discontinuance charges: the elements that are billed when a service, or part of its quantity, is given up."""

from tollbook.domain.aggregates.departures import Departure
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.amortization import peak_day
from tollbook.domain.billing.charges import Charge, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import PricedElement, price_element
from tollbook.domain.billing.service_facts import pricing_facts
from tollbook.domain.money import format_number, rounded
from tollbook.domain.tariff.elements import Element


def charges(context: BillingContext) -> list[Outcome]:
    """For each departure, a charge for each of its product's elements that is billed on `discontinuance`.

    A transfer owes none: they pass to the other account with the service.
    """
    outcomes: list[Outcome] = []
    for service in context.services.values():
        departures = service.departures()
        for number, departure in enumerate(departures):
            if departure.transfer_to or not context.account.opened_on <= departure.end <= context.before:
                continue
            product = context.tariff(departure.end).products.get(service.product)
            elements = product.billed("discontinuance") if product else {}
            for name, element in elements.items():
                with suspending(outcomes, service.about, *service.events):
                    if charge := _charge(context, service, name, element, departures[: number + 1]):
                        outcomes.append(charge)
    return outcomes


def _charge(
    context: BillingContext, service: Service, name: str, element: Element, departures: list[Departure]
) -> Charge | None:
    """What the last of these departures costs: the price of all the units gone, less that of those gone before.

    So an allowance, or the price of a first unit, counts once however the service is given up.
    """
    *_, latest = departures
    liable = [departure for departure in departures if _is_liable(context, service, element, departure)]
    if not _is_liable(context, service, element, latest):
        return None
    quantity_gone = sum(departure.quantity for departure in liable)

    def price_of(quantity: int) -> PricedElement | None:
        return price_element(context, service, name, element, latest.end, {"quantity": quantity}) if quantity else None

    priced = price_of(quantity_gone)
    if priced is None:
        return None
    amount, units, formula = priced.amount, priced.units, priced.formula
    if gone_before := price_of(quantity_gone - latest.quantity):
        amount -= gone_before.amount
        units -= gone_before.units
        formula += f" - {gone_before.formula} for those that left before"
    return Charge(
        key=("discontinuance", service.id, name, str(len(departures) - 1)),
        kind=element.line_kind,
        day=latest.end,
        description=element.title,
        clause=priced.price.clause,
        amount=rounded(amount),
        derivation=priced.derivation(formula, ended=str(latest.end)),
        service=service.id,
        element=name,
        quantity=format_number(units),
        rate=priced.price.rate,
    )


def _is_liable(context: BillingContext, service: Service, element: Element, departure: Departure) -> bool:
    """Whether departing units owe an element. Those added after an amortized element's date have no part in it."""
    if not element.amortized or departure.start == service.start:
        return True
    peak = peak_day(element.amortized, pricing_facts(context, service, departure.end))
    return peak is not None and departure.start <= peak
