"""Events about orders and the services that they bring."""

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta

from tollbook.domain.events.envelope import EventData
from tollbook.domain.events.fields import MAX_QUANTITY, Attributes, Measure, Money, Name, Percent, Quantity, Rates

Cause = Literal["company", "customer", "force_majeure", "maintenance", "no_trouble_found", "no_access", "third_party"]
#: A service's telephone numbers and other names.
Aliases = Annotated[list[Name], Meta(max_length=10_000)]


class OrderPlaced(EventData, frozen=True):
    """A customer orders a service. Without `plant_test_date`, every change of date is charged."""

    TYPE, AGGREGATE = "order.placed", "order"
    order: Name
    service: Name
    product: Name
    due_date: date
    quantity: Quantity = 1
    attributes: Attributes = {}
    rates: Rates = {}
    expedite: bool = False
    plant_test_date: date | None = None


class OrderChanged(EventData, frozen=True):
    """The customer changes a pending order. An earlier date is an expedite, unless `expedite` is false."""

    TYPE, AGGREGATE = "order.changed", "order"
    order: Name
    due_date: date | None = None
    quantity: Annotated[int, Meta(ge=0, le=MAX_QUANTITY)] | None = None
    design_change: bool = False
    expedite: bool | None = None

    def check(self) -> None:
        super().check()
        if self.due_date is None and self.quantity is None and not self.design_change:
            raise ValueError("a change needs one of `due_date`, `quantity` and `design_change`")


class OrderProgressed(EventData, frozen=True):
    """Work on an order reaches a `milestone`, which may decide what cancelling it costs."""

    TYPE, AGGREGATE = "order.progressed", "order"
    order: Name
    milestone: Name


class OrderHeld(EventData, frozen=True):
    """The customer cannot accept the service yet. With `bill_from_day_31`, it chooses billing over cancellation."""

    TYPE, AGGREGATE = "order.held", "order"
    order: Name
    bill_from_day_31: bool = False


class OrderCancelled(EventData, frozen=True):
    """The customer cancels an order."""

    TYPE, AGGREGATE = "order.cancelled", "order"
    order: Name


class ServiceInstalled(EventData, frozen=True):
    """A service starts, as its `order` describes it or as a `product`.

    One that is taken over from the account `transfer_from` pays no installation, and is bound from `first_installed`.
    `aliases` are its telephone numbers and other names.
    """

    TYPE, AGGREGATE = "service.installed", "service"
    service: Name
    order: Name | None = None
    product: Name | None = None
    quantity: Quantity | None = None
    attributes: Attributes = {}
    rates: Rates = {}
    delay_cause: Cause = "company"
    transfer_from: Name | None = None
    first_installed: date | None = None
    aliases: Aliases = []

    def check(self) -> None:
        super().check()
        if self.order is None and self.product is None:
            raise ValueError("an install needs `order` or `product`")
        if self.first_installed and not self.transfer_from:
            raise ValueError(
                "`first_installed` is for a transfer: give `transfer_from`, or date the install on that day"
            )


class ServiceChanged(EventData, frozen=True):
    """A service has a new quantity or attributes from `time` on, such as a surcharge exemption on its receipt.

    `waiver` names a waiver in the tariff, for the units that a lower quantity gives up. `aliases` replace all of
    the service's aliases.
    """

    TYPE, AGGREGATE = "service.changed", "service"
    service: Name
    quantity: Quantity | None = None
    attributes: Attributes = {}
    waiver: Name | None = None
    aliases: Aliases | None = None


class ServiceDiscontinued(EventData, frozen=True):
    """A service ends. `requested_on` is the date of the customer's notice; `waiver` names a waiver in the tariff.

    `unrecovered_cost` is the company's cost less salvage, which caps a minimum period of more than a month.
    `transfer_to` is an account that takes the service over, with its minimum period and any liability.
    """

    TYPE, AGGREGATE = "service.discontinued", "service"
    service: Name
    requested_on: date | None = None
    waiver: Name | None = None
    unrecovered_cost: Money | None = None
    transfer_to: Name | None = None


class ServiceSuspended(EventData, frozen=True):
    """A service is switched off for a time. `billed_percent` of its monthly charges goes on, by default all."""

    TYPE, AGGREGATE = "service.suspended", "service"
    service: Name
    billed_percent: Percent | None = None


class ServiceResumed(EventData, frozen=True):
    """A suspended service is switched on again."""

    TYPE, AGGREGATE = "service.resumed", "service"
    service: Name


class ServiceMeasured(EventData, frozen=True):
    """A `value` of one `metric` of a service's performance, such as latency. It counts in the month of its `time`."""

    TYPE, AGGREGATE = "service.measured", "service"
    service: Name
    metric: Name
    value: Measure


class ChargeIncurred(EventData, frozen=True):
    """Work done on request, priced by the tariff: an `element` of a `service`, or of a `product` by itself."""

    TYPE = "charge.incurred"
    element: Name
    service: Name | None = None
    product: Name | None = None
    quantity: Quantity = 1
    attributes: Attributes = {}

    def check(self) -> None:
        super().check()
        if self.service is None and self.product is None:
            raise ValueError("a charge needs `service` or `product`")
