"""Bookings: use by the day or hour, such as a video feed, which can have an outage although nothing is installed.

A booking is a `charge.incurred` event with a product and no service. A ticket names it by that event's id.
"""

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext, once_per_context
from tollbook.domain.billing.pricing import PricedElement, price_element
from tollbook.domain.events.services import ChargeIncurred


@once_per_context
def bookings(context: BillingContext) -> dict[str, Service]:
    """A stand-in service for each booking, by its event's id. Where two events share an id, the earlier has it."""
    services = {}
    for event in reversed(context.events.of(ChargeIncurred)):
        booking = event.data
        if booking.product and not booking.service:
            attributes = booking.attributes | {"element": booking.element}
            day = context.account.day(event)
            services[event.id] = Service(event.id, booking.product, booking.quantity, attributes, {}, day, [event])
    return services


def is_booking(context: BillingContext, service: Service) -> bool:
    return service.id not in context.services


def price_booking(context: BillingContext, booking: Service) -> PricedElement | None:
    """The element that was booked, with its price, or None if the product does not charge for it."""
    name = booking.attributes["element"]
    element = context.product(booking, booking.start).billed("request").get(name)
    if element is None:
        return None
    return price_element(context, booking, name, element, booking.start)
