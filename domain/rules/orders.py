"""Order charges: cancellation in whole and in part, changes of date and design, and expedites."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction

from tollbook.domain.aggregates.order import Order
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import doubts_of, price_elements
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.notes import sources
from tollbook.domain.money import rounded
from tollbook.domain.rules.one_time import occurrence


def charges(context: BillingContext) -> Iterator[Outcome]:
    for order in context.orders.values():
        service = Service.ordered(order, context.account.day(order.placed))
        yield from _changes(context, order, service)
        yield from _expedite(context, order, service)
        ended_on = order.lapsed_on or (order.cancelled and context.account.day(order.cancelled))
        if ended_on and not order.billed_from:
            cause = order.cancelled or order.placed
            yield from _cancellation(context, service, ended_on, order.due_on, order.quantity, 0, cause)


def _changes(context: BillingContext, order: Order, service: Service) -> Iterator[Outcome]:
    # Choosing to be billed from the deadline includes one new date, asked for before then.
    free_date = bool(order.held and order.held.data.bill_from_day_31)
    for change in order.changes:
        event, data, day = change.event, change.event.data, context.account.day(change.event)
        key = ("order-change", *event.identity)
        if data.due_date and data.due_date != change.due_on:
            if free_date and order.held and event.time >= order.held.time and day < (order.billed_from or date.max):
                free_date = False
            elif day > (order.placed.data.plant_test_date or date.min):
                yield from occurrence(context, service, day, "date-change", key, event)
        if data.design_change:
            yield from occurrence(context, service, day, "design-change", key, event)
        if data.quantity and data.quantity < change.quantity and day < (order.billed_from or date.max):
            yield from _cancellation(context, service, day, change.due_on, change.quantity, data.quantity, event)


def _expedite(context: BillingContext, order: Order, service: Service) -> list[Outcome]:
    """Once an order, by the days from the last request to the date asked for. Dropped if the company misses it."""
    placed = order.placed
    requests: list[tuple[AnyEvent, date]] = [(placed, placed.data.due_date)] if placed.data.expedite else []
    for change in order.changes:
        wanted, flag = change.event.data.due_date, change.event.data.expedite
        if wanted and (wanted < min(change.due_on, placed.data.due_date) if flag is None else flag):
            requests.append((change.event, wanted))
    if not (requests and order.installed):
        return []
    installed_on, (request, wanted) = context.account.day(order.installed), requests[-1]
    missed = installed_on > order.due_on and order.installed.data.delay_cause != "customer" and not order.held
    product = context.tariff(installed_on).products.get(service.product)
    if missed and not (product and product.ordering.expedite_if_missed):
        return []
    days = (wanted - context.account.day(request)).days
    return occurrence(context, service, installed_on, "expedite", ("expedite", order.id), request, expedite_days=days)


def _cancellation(
    context: BillingContext, service: Service, day: date, due_on: date, quantity: int, kept: int, cause: AnyEvent
) -> list[Outcome]:
    """The cancelled part's installation, in proportion to the business days already spent, plus any ordering charge."""
    found: list[Outcome] = []
    assert service.order
    key, about = ("cancellation", service.order.id, *(cause.identity if kept else ())), f"order {service.order.id}"
    with suspending(found, about, *service.events):
        terms = context.product(service, day).ordering
        spent_days = (day - service.start).days
        found += occurrence(
            context, service, day, "cancellation", key, cause, quantity=quantity - kept, days=spent_days
        )
        if not terms.prorated_cancellation:
            return found
        calendar = context.tariff(day).calendar
        elapsed, interval = calendar.business_days(service.start, day), calendar.business_days(service.start, due_on)
        spent = Fraction(elapsed, interval) if elapsed < interval else Fraction(1)
        ordered = price_elements(context, service, day, "installation", quantity=quantity)
        remaining = price_elements(context, service, day, "installation", quantity=kept) if kept else []
        ordering = price_elements(context, service, day, "order", quantity=quantity)
        lost = sum(each.amount for each in ordered) - sum(each.amount for each in remaining)
        formula = " - ".join(
            [" + ".join(each.formula for each in ordered) or "0", *(each.formula for each in remaining)]
        )
        formula = f"({formula}) x {f'{elapsed}/{interval}' if elapsed < interval else 1}"
        inputs = {"ordered": str(service.start), "due": str(due_on), "cancelled": str(day)}
        inputs |= {"business days elapsed": str(elapsed), "business days in the interval": str(interval)}
        lapse = terms.acceptance if service.order.lapsed_on and not kept else None
        if lapse:
            inputs["cancelled"] += f", not accepted within {lapse.days} days ({lapse.clause})"
        found.append(
            Charge(
                key=key,
                kind="cancellation",
                day=day,
                description=f"Cancellation of {f'{quantity - kept} of {quantity} on ' if kept else ''}{about}",
                clause=(kept and terms.partial_cancellation) or terms.prorated_cancellation,
                amount=rounded(lost * spent + sum(each.amount for each in ordering)),
                derivation=Derivation(
                    " + ".join([formula, *(each.formula for each in ordering)]),
                    inputs,
                    sources(*service.events, *(each.price.contract for each in ordered)),
                    doubts_of(ordered),
                ),
                service=service.id,
            )
        )
    return found
