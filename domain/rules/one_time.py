"""One-time charges: installation, and work done on request."""

from dataclasses import replace
from datetime import date

from tollbook.domain.aggregates.limits import check_attributes
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge, Outcome, suspending
from tollbook.domain.billing.context import BillingContext, once_per_context
from tollbook.domain.billing.pricing import PricedElement, price_element
from tollbook.domain.errors import Unbillable, did_you_mean
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.events.services import ChargeIncurred
from tollbook.domain.money import format_number, rounded
from tollbook.domain.tariff.conditions import Facts
from tollbook.domain.tariff.elements import Element, Occasion


@once_per_context
def charges(context: BillingContext) -> list[Outcome]:
    """The installation of each service that started from the cut-over on, and all work done on request."""
    outcomes: list[Outcome] = []
    for service in context.services.values():
        if service.start >= context.account.opened_on:
            outcomes += installation(context, service)
    for request in context.events.of(ChargeIncurred):
        outcomes += _on_request(context, request)
    return outcomes


def installation(context: BillingContext, service: Service) -> list[Outcome]:
    """What starting a service costs: its installation, and the ordering charge where there was an order.

    A transfer from another account installs nothing, and costs nothing.
    """
    if service.transfer_from:
        return []
    outcomes = for_occasion(context, service, service.start, "installation", ("installation", service.id))
    if service.order:
        outcomes += for_occasion(context, service, service.start, "order", ("order", service.order.id))
    return outcomes


def for_occasion(
    context: BillingContext,
    service: Service,
    day: date,
    occasion: Occasion,
    key_prefix: tuple[str, ...],
    cause: AnyEvent | None = None,
    overrides: Facts | None = None,
) -> list[Outcome]:
    """A charge for each of the product's elements that is billed on an occasion, such as an expedite.

    `cause` is the event that brought the occasion about. `overrides` replace or add to the service's facts.
    """
    about = service.about
    outcomes: list[Outcome] = []
    with suspending(outcomes, about, *service.events):
        for name, element in context.product(service, day).billed(occasion).items():
            # An element that has no price must not hold back the others.
            with suspending(outcomes, about, *service.events, cause):
                if priced := price_element(context, service, name, element, day, overrides):
                    outcomes.append(_charge(priced, service.id, day, (*key_prefix, name), cause))
    return outcomes


def _on_request(context: BillingContext, request: Event[ChargeIncurred]) -> list[Outcome]:
    """The charge for one piece of requested work, or the note that says why there is none."""
    data = request.data
    day = context.account.day(request)
    service = context.state.service_at(data.service or "", request.time)
    if data.service and not service:
        return [Note("waiting", _about(request), f"service {data.service} is not installed", sources(request))]
    period = context.account.cycle.period_of(day)
    return context.once_settled(period, service, request.identity, lambda: _price_work(context, request, service, day))


def _about(request: Event[ChargeIncurred]) -> str:
    return f"charge {request.data.element}"


def _price_work(
    context: BillingContext, request: Event[ChargeIncurred], service: Service | None, day: date
) -> list[Outcome]:
    data = request.data
    about = _about(request)
    outcomes: list[Outcome] = []
    with suspending(outcomes, about, request):
        work = _work_as_service(data, service, day)
        element = _requested_element(context, work, data, day)
        if not service:
            _check_still_offered(context, work, day)
        if priced := price_element(context, work, data.element, element, day, {"quantity": data.quantity}):
            outcomes.append(_charge(priced, work.id or None, day, ("request", *request.identity), request))
        else:
            reason = "the tariff charges nothing for it with these facts"
            outcomes.append(Note("no_credit", about, reason, sources(request)))
    return outcomes


def _work_as_service(request: ChargeIncurred, service: Service | None, day: date) -> Service:
    """A stand-in by which requested work is priced: its service, if any, with the request's product and attributes."""
    if service is None:
        service = Service(id="", product="", quantity=1, attributes={}, rates={}, start=day, events=[])
    attributes = service.attributes_on(day) | request.attributes
    return replace(service, product=request.product or service.product, attributes=attributes, changes=[])


def _requested_element(context: BillingContext, work: Service, request: ChargeIncurred, day: date) -> Element:
    """The rate element that a request names. Raises `Unbillable` where it, or one of the attributes, is unknown."""
    offered = context.product(work, day).billed("request")
    if request.element not in offered:
        hint = did_you_mean(request.element, offered)
        raise Unbillable(f"{work.product} has no charge {request.element!r} on request{hint}")
    check_attributes(context.tariff(day), work.product, request.attributes)
    return offered[request.element]


def _check_still_offered(context: BillingContext, work: Service, day: date) -> None:
    """Raise `Unbillable` where the product is no longer sold, even to existing customers."""
    product = context.product(work, day)
    if not product.offer:
        return
    if refusal := product.offer.refusal(product.title, day, cut_over=context.account.opened_on, existing=True):
        raise Unbillable(refusal)


def _charge(
    priced: PricedElement, service_id: str | None, day: date, key: tuple[str, ...], cause: AnyEvent | None
) -> Charge:
    return Charge(
        key=key,
        kind=priced.element.line_kind,
        day=day,
        description=priced.element.title,
        clause=priced.price.clause,
        amount=rounded(priced.amount),
        derivation=priced.derivation(priced.formula, cause),
        service=service_id,
        element=priced.name,
        quantity=format_number(priced.units),
        rate=priced.price.rate,
    )
