"""A service, such as a circuit: a quantity of one product, from its install to its discontinuance."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from tollbook.domain.aggregates.base import Aggregate
from tollbook.domain.aggregates.limits import check_attributes, check_limits
from tollbook.domain.aggregates.lives import Life
from tollbook.domain.aggregates.order import Order
from tollbook.domain.calendar import DAY
from tollbook.domain.errors import Unbillable
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.effective import only
from tollbook.domain.events.services import ServiceChanged, ServiceDiscontinued, ServiceInstalled
from tollbook.domain.tariff.conditions import holds

if TYPE_CHECKING:
    from tollbook.domain.aggregates.state import AccountState

#: An event that takes units of a service away.
Removal = Event[ServiceChanged] | Event[ServiceDiscontinued]


class Departure(NamedTuple):
    """Units that served from `start` up to `end`, and the event that took them away, if one did."""

    start: date
    end: date
    quantity: int
    event: Removal | None

    @property
    def last_day(self) -> date:
        return max(self.start, self.end - DAY)

    @property
    def waiver(self) -> str | None:
        """The tariff's ground for leaving without liability, where the event names one."""
        return self.event.data.waiver if self.event else None


@dataclass
class Service(Aggregate):
    """A service that is billed from `start` up to, and not including, `end`.

    It is one life of the plain id, `name`, which events and bills use. `id` tells it from the name's other lives.
    `quantity` and `attributes` are those of its first day; `changes` has the later ones, each with its date.
    `end_reason` is set where a notice period put the end later than the discontinuance.
    """

    KIND = "service"

    id: str
    product: str
    quantity: int
    attributes: dict[str, Any]
    rates: dict[str, Decimal]
    start: date
    events: list[AnyEvent]
    order: Order | None = None
    changes: list[tuple[date, Event[ServiceChanged]]] = field(default_factory=list)
    discontinued: Event[ServiceDiscontinued] | None = None
    end: date | None = None
    end_reason: str = ""
    name: str = ""

    def __post_init__(self) -> None:
        self.name = self.name or self.id

    @property
    def about(self) -> str:
        return f"service {self.name}"

    def serves(self, day: date) -> bool:
        return self.start <= day and (self.end is None or day < self.end)

    def quantity_on(self, day: date) -> int:
        quantities = (event.data.quantity for since, event in reversed(self.changes) if since <= day)
        return next(filter(None, quantities), self.quantity)

    def attributes_on(self, day: date) -> dict[str, Any]:
        attributes = dict(self.attributes)
        for since, event in self.changes:
            if since <= day:
                attributes |= event.data.attributes
        return attributes

    def departures(self) -> list[Departure]:
        """The units that lower quantities and the end took away. The last ones added are the first to go."""
        if not (self.end or self.changes):
            return []
        steps: list[tuple[date, int, Removal | None]] = [
            (day, event.data.quantity, event)
            for day, event in self.changes
            if event.data.quantity and day < (self.end or date.max)
        ]
        if self.end:
            steps.append((self.end, 0, self.discontinued))
        units = _Units(self.start, self.quantity)
        return [departure for step in steps for departure in units.change_to(*step)]

    @classmethod
    def ordered(cls, order: Order, start: date) -> Self:
        """The service that an order describes, under the plain id. `AccountState.ordered` knows which life it is."""
        data = order.placed.data
        rates: dict[str, Decimal] = dict(data.rates)
        return cls(data.service, data.product, order.quantity, dict(data.attributes), rates, start, order.events, order)

    @classmethod
    def begin(cls, name: str, events: list[AnyEvent], state: AccountState) -> Self | None:
        """A service begins with its install, or without one where its order is held and billed all the same.

        `name` is the id of one life, and `events` are that life's.
        """
        plain_id = state.lives.name_of(name)
        about = f"service {plain_id}"
        life = next((life for life in state.lives.of(plain_id) if life.id == name), None)
        if not life:
            state.wait(about, "no service.installed has arrived", *events)
            return None
        for install in only(ServiceInstalled, events):
            if install is not life.install:
                remedy = "void one install, send the disconnect between them, or give the new service its own id"
                state.wait(about, f"installed twice: {remedy}", install)
        for order in life.blocked_orders:
            if not order.installed:
                reason = f"it is not billed from {order.billed_from}: {about} was still in service"
                state.wait(order.about, reason, *order.events)

        service = None
        if life.install:
            service = cls._installed(life.install, life, state)
        elif life.held_order:
            service = cls.ordered(life.held_order, life.start)
        if service:
            service.id = life.id
        return service

    @classmethod
    def _installed(cls, install: Event[ServiceInstalled], life: Life, state: AccountState) -> Self | None:
        """The service as its order describes it, with whatever the install says in place of that."""
        data = install.data
        orders = [state.orders.get(data.order)] if data.order else state.orders.values()
        order = life.held_order or next((order for order in orders if order and order.installed is install), None)
        if order:
            service = cls.ordered(order, life.start)
        elif data.product:
            service = cls(data.service, data.product, 1, {}, {}, life.start, [install])
        else:
            state.wait(f"service {data.service}", _why_no_order(data, state), *life.events)
            return None
        service.product = data.product or service.product
        service.quantity = data.quantity or service.quantity
        service.attributes |= data.attributes
        service.rates |= data.rates
        return service

    def apply(self, events: list[AnyEvent], state: AccountState) -> None:
        for change in only(ServiceChanged, events):
            self._change(change, state)
        for discontinuance in only(ServiceDiscontinued, events):
            self._discontinue(discontinuance, state)
        self._end_with_cancelled_order(state)
        if state.account.closing and not self.end:
            self.end = state.account.closed_on
            self.events.append(state.account.closing)

    def _change(self, change: Event[ServiceChanged], state: AccountState) -> None:
        """Try the change against the tariff, and take it back if the tariff does not allow the result."""
        day = max(state.account.day(change), self.start)
        self.changes.append((day, change))
        try:
            check_attributes(state.tariffs.on(day), self.product, change.data.attributes)
            state.describe(self, day)
            for warning in check_limits(self, day, state, asked_on=self.start):
                state.warn(self.about, warning, change)
        except Unbillable as error:
            self.changes.pop()
            state.wait(self.about, str(error), change)
        else:
            self.events.append(change)

    def _discontinue(self, event: Event[ServiceDiscontinued], state: AccountState) -> None:
        day, closed_on = state.account.day(event), state.account.closed_on
        if day < self.start:
            state.wait(self.about, f"discontinued before its start on {self.start}", event)
        elif closed_on and day > closed_on:
            state.warn(self.about, f"discontinued after the account's closing, which ended it on {closed_on}", event)
        elif self.discontinued:
            state.warn(self.about, "discontinued twice: the earlier one counts", event)
        else:
            self.discontinued, self.end = event, day
            self.events.append(event)
            if event.data.requested_on:
                self._serve_out_notice(day, event.data.requested_on, state)

    def _serve_out_notice(self, end: date, requested_on: date, state: AccountState) -> None:
        """Put the end back to when the product's notice period, and the plan's, have both run."""
        tariff = state.tariffs.on(self.start)
        facts = state.describe(self, self.start)
        product_notice = next(
            (terms for terms in tariff.product(self.product).notice if holds(terms.when, facts)), None
        )
        subscription = state.plans.covering(self, max(self.start, end - DAY))
        plan_notice = subscription.plan.service_notice if subscription else None
        for notice in filter(None, [product_notice, plan_notice]):
            earliest = notice.earliest_end(requested_on, tariff.calendar)
            if earliest > end:
                self.end = end = earliest
                self.end_reason = f"notice on {requested_on} ends billing on {earliest} ({notice.clause})"

    def _end_with_cancelled_order(self, state: AccountState) -> None:
        """A held order that is billed without an install is billed through the day of its cancellation."""
        order = self.order
        if order and order.billed_from and order.cancelled and not order.installed:
            otherwise = self.end or state.account.closed_on or date.max
            self.end = min(otherwise, state.account.day(order.cancelled) + DAY)


def _why_no_order(install: ServiceInstalled, state: AccountState) -> str:
    order = state.orders.get(install.order or "")
    if not order:
        return f"its order {install.order} has not arrived"
    if order.placed.data.service == install.service:
        return f"its order {install.order} was completed by an earlier install"
    return f"its order {install.order} is for another service"


class _Units:
    """A service's units in lots, each with the day on which it was added."""

    def __init__(self, start: date, quantity: int) -> None:
        self._lots = [(start, quantity)]
        self._count = quantity

    def change_to(self, day: date, quantity: int, event: Removal | None) -> list[Departure]:
        """Add or remove units to reach a quantity, and return those that were removed."""
        if quantity > self._count:
            self._lots.append((day, quantity - self._count))
        departures = []
        surplus = self._count - quantity
        while surplus > 0:
            since, size = self._lots.pop()
            removed = min(size, surplus)
            departures.append(Departure(since, day, removed, event))
            if removed < size:
                self._lots.append((since, size - removed))
            surplus -= removed
        self._count = quantity
        return departures
