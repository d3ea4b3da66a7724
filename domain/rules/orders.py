"""Charges for what happens to an order before its install: changes of date or design, expedites, cancellation."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from tollbook.domain.aggregates.order import Order, OrderChange
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Outcome
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.services import ServiceInstalled
from tollbook.domain.rules.cancellations import Cancellation, cancellation_charges
from tollbook.domain.rules.one_time import for_occasion


class _ExpediteRequest(NamedTuple):
    """An event that asks for an order to be hurried, and the date that it asks for."""

    event: AnyEvent
    due_on: date


def charges(context: BillingContext) -> Iterator[Outcome]:
    """Every order's charges. They are priced for the service that it describes, as if that began when ordered."""
    for order in context.orders.values():
        service = context.state.ordered(order)
        yield from _change_charges(context, order, service)
        yield from _expedite_charges(context, order, service)
        if cancellation := _whole_cancellation(context, order):
            yield from cancellation_charges(context, service, cancellation)


def _whole_cancellation(context: BillingContext, order: Order) -> Cancellation | None:
    """The order's lapse or cancellation, if it had one. An order that is already being billed owes nothing for it."""
    if order.billed_from:
        return None
    if order.lapsed_on:
        day = order.lapsed_on
        time = context.account.midnight(day)
    elif order.cancelled:
        day = context.account.day(order.cancelled)
        time = order.cancelled.time
    else:
        return None
    cause = order.cancelled or order.placed
    return Cancellation(order, cause, time, day, order.due_on, quantity_before=order.quantity, quantity_after=0)


def _change_charges(context: BillingContext, order: Order, service: Service) -> Iterator[Outcome]:
    """The charges for each change: of the date, of the design, or to a lower quantity, which cancels the rest."""
    free_change = _free_date_change(context, order)
    for change in order.changes:
        event = change.event
        day = context.account.day(event)
        key = ("order-change", *event.identity)
        if _moves_due_date(change) and change is not free_change and _is_too_late_to_move(order, change, day):
            yield from for_occasion(context, service, day, "date-change", key, event)
        if event.data.design_change:
            yield from for_occasion(context, service, day, "design-change", key, event)
        new_quantity = event.data.quantity
        if new_quantity and new_quantity < change.quantity and _is_before_billing(order, day):
            cancellation = Cancellation(
                order,
                event,
                event.time,
                day,
                change.due_on,
                quantity_before=change.quantity,
                quantity_after=new_quantity,
            )
            yield from cancellation_charges(context, service, cancellation)


def _is_too_late_to_move(order: Order, change: OrderChange, day: date) -> bool:
    """Whether a change of date comes after the plant test, if there is one. An impossible date leaves it free."""
    if not order.could_be_due_on(change.due_on):
        return False
    ordered = order.placed.data
    if ordered.plant_test_date is None:
        return True
    is_possible = order.placed_on <= ordered.plant_test_date <= ordered.due_date
    return is_possible and day > ordered.plant_test_date


def _free_date_change(context: BillingContext, order: Order) -> OrderChange | None:
    """The change of date that costs nothing, if there is one.

    A customer who holds an order, and chooses to be billed from the deadline, may name one new date before then.
    """
    if not (order.held and order.held.data.bill_from_day_31):
        return None
    for change in order.changes:
        is_after_hold = change.event.time >= order.held.time
        if _moves_due_date(change) and is_after_hold and _is_before_billing(order, context.account.day(change.event)):
            return change
    return None


def _moves_due_date(change: OrderChange) -> bool:
    return change.event.data.due_date not in (None, change.due_on)


def _is_before_billing(order: Order, day: date) -> bool:
    return order.billed_from is None or day < order.billed_from


def _expedite_charges(context: BillingContext, order: Order, service: Service) -> list[Outcome]:
    """The charge for an expedite, which is made once an order, at its install.

    It is priced by the days from the last request to the date asked for. It is dropped if the order was cancelled,
    and if the company misses the date, unless the product says otherwise.
    """
    request = _last_expedite_request(order)
    if not (request and order.installed and order.could_be_due_on(request.due_on)) or order.was_cancelled:
        return []
    installed_on = context.account.day(order.installed)
    product = context.tariff(installed_on).products.get(service.product)
    is_owed_if_missed = product and product.ordering.expedite_if_missed
    if _company_missed_date(context, order, order.installed) and not is_owed_if_missed:
        return []
    days_notice = (request.due_on - context.account.day(request.event)).days
    key = ("expedite", order.id)
    return for_occasion(context, service, installed_on, "expedite", key, request.event, {"expedite_days": days_notice})


def _last_expedite_request(order: Order) -> _ExpediteRequest | None:
    """The latest request to expedite.

    A change that does not say whether it is one counts if its date is ahead of both the first and the current date.
    """
    first_due_on = order.placed.data.due_date
    for change in reversed(order.changes):
        new_due_on = change.event.data.due_date
        if not new_due_on:
            continue
        is_expedite = change.event.data.expedite
        if is_expedite is None:
            is_expedite = new_due_on < min(change.due_on, first_due_on)
        if is_expedite:
            return _ExpediteRequest(change.event, new_due_on)
    return _ExpediteRequest(order.placed, first_due_on) if order.placed.data.expedite else None


def _company_missed_date(context: BillingContext, order: Order, install: Event[ServiceInstalled]) -> bool:
    """Whether the install was late, and the customer neither caused the delay nor held the order."""
    is_late = context.account.day(install) > order.due_on
    return is_late and install.data.delay_cause != "customer" and not order.held
