"""One-time charges: installation, and work done on request."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from tollbook.domain.aggregates.limits import check_attributes
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import PricedElement, price_element
from tollbook.domain.errors import Unbillable, did_you_mean
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.events.services import ChargeIncurred
from tollbook.domain.money import format_number, rounded
from tollbook.domain.tariff.conditions import Value
from tollbook.domain.tariff.elements import Occasion


def charges(context: BillingContext) -> Iterator[Outcome]:
    for service in context.services.values():
        if service.start >= context.account.opened_on:
            yield from installation(context, service)
    for event in context.events.of(ChargeIncurred):
        yield from _on_request(context, event)


def installation(context: BillingContext, service: Service) -> list[Outcome]:
    """What starting a service costs: its installation, and the ordering charge where there was an order."""
    found = occurrence(context, service, service.start, "installation", ("installation", service.id))
    if service.order:
        found += occurrence(context, service, service.start, "order", ("order", service.order.id))
    return found


def occurrence(
    context: BillingContext,
    service: Service,
    day: date,
    occasion: Occasion,
    key: tuple[str, ...],
    cause: AnyEvent | None = None,
    /,
    **facts: Value,
) -> list[Outcome]:
    """A charge for each of the product's elements that is billed on this occasion."""
    found: list[Outcome] = []
    with suspending(found, f"service {service.id}", *service.events):
        for name, element in context.product(service, day).billed(occasion).items():
            with suspending(found, f"service {service.id}", *service.events, cause):
                if priced := price_element(context, service, name, element, day, **facts):
                    found.append(_charge(priced, service.id, day, (*key, name), cause))
    return found


def _charge(
    priced: PricedElement, service: str | None, day: date, key: tuple[str, ...], cause: AnyEvent | None
) -> Charge:
    return Charge(
        key=key,
        kind=priced.element.kind or ("cancellation" if priced.element.bill == "cancellation" else "nonrecurring"),
        day=day,
        description=priced.element.title,
        clause=priced.price.clause,
        amount=rounded(priced.amount),
        derivation=priced.derivation(None, cause),
        service=service,
        element=priced.name,
        quantity=format_number(priced.units),
        rate=priced.price.rate,
    )


def _on_request(context: BillingContext, event: Event[ChargeIncurred]) -> list[Outcome]:
    data, day, about = event.data, context.account.day(event), f"charge {event.data.element}"
    service = context.services.get(data.service or "")
    if data.service and not service:
        return [Note("waiting", about, f"service {data.service} is not installed", sources(event))]
    found: list[Outcome] = []
    with suspending(found, about, event):
        work = service or Service("", "", 1, {}, {}, day, [])
        attributes = work.attributes_on(day) | data.attributes
        work = replace(work, product=data.product or work.product, attributes=attributes, changes=[])
        product = context.product(work, day)
        offered = product.billed("request")
        if data.element not in offered:
            raise Unbillable(
                f"{work.product} has no charge {data.element!r} on request{did_you_mean(data.element, offered)}"
            )
        check_attributes(context.tariff(day), work.product, data.attributes)
        if product.offer and not service:
            refusal = product.offer.refusal(product.title, day, cut_over=context.account.opened_on, existing=True)
            if refusal:
                raise Unbillable(refusal)
        if priced := price_element(context, work, data.element, offered[data.element], day, quantity=data.quantity):
            found.append(_charge(priced, data.service, day, ("request", *event.identity), event))
        else:
            found.append(Note("no_credit", about, "the tariff charges nothing for it with these facts", sources(event)))
    return found
