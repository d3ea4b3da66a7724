"""A service, such as a circuit: a quantity of one product, from its install to its discontinuance."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from tollbook.domain.aggregates.base import Aggregate
from tollbook.domain.aggregates.departures import Departure, Size, Stock
from tollbook.domain.aggregates.limits import check_attributes, check_limits
from tollbook.domain.aggregates.lives import Life
from tollbook.domain.aggregates.order import Order
from tollbook.domain.aggregates.suspensions import Suspension, fold_suspensions
from tollbook.domain.calendar import DAY
from tollbook.domain.errors import Unbillable
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.effective import only
from tollbook.domain.events.services import ServiceChanged, ServiceDiscontinued, ServiceInstalled
from tollbook.domain.money import percent
from tollbook.domain.tariff.conditions import as_number, holds
from tollbook.domain.tariff.pack import Product

if TYPE_CHECKING:
    from tollbook.domain.aggregates.state import AccountState


class Change(NamedTuple):
    """A new quantity or new attributes from a day on. `event` is None where the service's order made the change."""

    day: date
    quantity: int | None
    attributes: dict[str, Any]
    event: Event[ServiceChanged] | None = None


class Cut(NamedTuple):
    """So many units of an order that were cancelled while it was being billed. They are billed up to `end`."""

    end: date
    quantity: int
    event: AnyEvent


@dataclass
class Service(Aggregate):
    """A service that is billed from `start` up to, and not including, `end`.

    Events and bills call the service by its `name`. A name may be used again, so `id` is that of one life of the name.
    `quantity` and `attributes` are those of its first day; `changes` has the later ones, each with its date.
    `pieces` has, by day, the number of each unit's pieces, such as access lines, if that number ever changes.
    `end_reason` is set where a notice period put the end later than the discontinuance.
    `transfer_from` and `transfer_to` are its previous and next accounts. `first_installed` predates a transfer.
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
    changes: list[Change] = field(default_factory=list)
    cuts: list[Cut] = field(default_factory=list)
    pieces: dict[date, dict[str, int]] = field(default_factory=dict)
    suspensions: list[Suspension] = field(default_factory=list)
    discontinued: Event[ServiceDiscontinued] | None = None
    end: date | None = None
    end_reason: str = ""
    transfer_from: str | None = None
    first_installed: date | None = None
    transfer_to: str | None = None
    name: str = ""

    def __post_init__(self) -> None:
        self.name = self.name or self.id

    @property
    def about(self) -> str:
        return f"service {self.name}"

    @property
    def in_service_since(self) -> date:
        """The day of its install, which for a transferred service was on another account."""
        return self.first_installed or self.start

    def serves(self, day: date) -> bool:
        return self.start <= day and (self.end is None or day < self.end)

    def quantity_on(self, day: date) -> int:
        quantities = (change.quantity for change in reversed(self.changes) if change.day <= day)
        return next(filter(None, quantities), self.quantity)

    def attributes_on(self, day: date) -> dict[str, Any]:
        attributes = dict(self.attributes)
        for change in self.changes:
            if change.day <= day:
                attributes |= change.attributes
        return attributes

    def suspension_on(self, day: date) -> Suspension | None:
        return next((suspension for suspension in self.suspensions if suspension.holds(day)), None)

    def billed_share(self, day: date) -> Fraction:
        """The share of its monthly charges that is billed for a day: all of them, unless it is suspended."""
        suspension = self.suspension_on(day)
        return percent(suspension.billed_percent) if suspension else Fraction(1)

    @property
    def change_days(self) -> list[date]:
        """The days on which the service was changed, suspended or resumed."""
        days = [change.day for change in self.changes]
        for suspension in self.suspensions:
            days += filter(None, [suspension.start, suspension.end])
        return days

    def departures(self, *, with_pieces: bool = False) -> list[Departure]:
        """The units that lower quantities and the end took away. `with_pieces` adds pieces, such as access lines."""
        if not (self.end or self.changes):
            return []
        stock = self._first_stock()
        departures = [departure for size in self._later_sizes() for departure in stock.change_to(size)]
        if self.end:
            at_end = stock.change_to(Size(self.end, 0, {}, self.discontinued))
            departures += [replace(departure, transfer_to=self.transfer_to) for departure in at_end]
        return [departure for departure in departures if with_pieces or departure.pieces_left is None]

    def departures_if_ended(self, day: date) -> list[Departure]:
        """The departures if the service ended on a day, oldest first. What was added on that day is left out."""
        stock = self._first_stock()
        for size in self._later_sizes():
            if size.day <= day:
                stock.change_to(size)
        remaining = [departure for departure in stock.change_to(Size(day, 0, {})) if departure.start < day]
        return sorted(remaining, key=lambda departure: departure.start)

    def _first_stock(self) -> Stock:
        """What the service was installed with. A quantity that is lowered on the first day corrects the install."""
        quantity = min(self.quantity, self.quantity_on(self.start))
        first_size = Size(self.start, quantity, self.pieces.get(self.start, {}))
        return Stock(first_size, self.in_service_since)

    def _later_sizes(self) -> Iterator[Size]:
        """The service's size after each change before its end. Pieces are counted once a day, at the last change."""
        quantity = self.quantity
        for day, on_one_day in groupby(self.changes, lambda change: change.day):
            if day >= (self.end or date.max):
                return
            changes = list(on_one_day)
            for change in changes:
                quantity = change.quantity or quantity
                if day == self.start:
                    quantity = min(quantity, self.quantity_on(day))
                pieces = self.pieces.get(day, {}) if change is changes[-1] else {}
                yield Size(day, quantity, pieces, change.event)

    @classmethod
    def ordered(cls, order: Order, start: date) -> Self:
        """The service that an order describes, under the plain id. `AccountState.ordered` knows which life it is."""
        data = order.placed.data
        rates: dict[str, Decimal] = dict(data.rates)
        quantity = order.cuts[0].quantity if order.cuts else order.quantity
        return cls(data.service, data.product, quantity, dict(data.attributes), rates, start, order.events, order)

    @classmethod
    def begin(cls, name: str, events: list[AnyEvent], state: AccountState) -> Self | None:
        """A service begins with its install, or without one where its order is held and billed all the same.

        `name` is the id of one life, and `events` are that life's.
        """
        about = f"service {state.lives.name_of(name)}"
        life = next(iter(state.lives.among([name])), None)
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
        if data.quantity and not (order and order.cuts):
            service.quantity = data.quantity
        service.attributes |= data.attributes
        service.rates |= data.rates
        service._take_over(install, state)
        return service

    def _take_over(self, install: Event[ServiceInstalled], state: AccountState) -> None:
        """Record the account that the service is transferred from, if any, and the day of its first install there."""
        self.transfer_from = install.data.transfer_from
        first_installed = install.data.first_installed
        if first_installed and first_installed > self.start:
            reason = (
                f"`first_installed` is after its transfer on {self.start}, and is not used: check {first_installed}"
            )
            state.warn(self.about, reason, install)
        else:
            self.first_installed = first_installed

    def apply(self, events: list[AnyEvent], state: AccountState) -> None:
        for change in only(ServiceChanged, events):
            changes_only_aliases = change.data == ServiceChanged(change.data.service, aliases=change.data.aliases or [])
            if not changes_only_aliases:
                self._change(change, state)
        self._follow_order(state)
        self._count_pieces(state)
        self.suspensions = fold_suspensions(self.about, events, state)
        for suspension in self.suspensions:
            self.events += [event for event in (suspension.event, suspension.ended_by) if event]
        for discontinuance in only(ServiceDiscontinued, events):
            self._discontinue(discontinuance, state)
        self._end_with_cancelled_order(state)
        if state.account.closing and not self.end:
            self.end = state.account.closed_on
            self.events.append(state.account.closing)

    def _change(self, change: Event[ServiceChanged], state: AccountState) -> None:
        """Try the change against the tariff, and take it back if the tariff does not allow the result."""
        day = max(state.account.day(change), self.start)
        self.changes.append(Change(day, change.data.quantity, change.data.attributes, change))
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

    def _follow_order(self, state: AccountState) -> None:
        """Lower the quantity where part of its order was cancelled after billing began. That day is still billed.

        The install of such an order may give a quantity too, which then counts from the install's own day.
        """
        order = self.order
        if not (order and order.cuts):
            return
        for cut in order.cuts:
            end = state.account.day(cut.event) + DAY
            billed = min(self.quantity_on(end - DAY), cut.quantity)
            cancelled = billed - (cut.event.data.quantity or 0)
            if cancelled > 0:  # a service.changed may have said the same already
                self.cuts.append(Cut(end, cancelled, cut.event))
                self._insert(Change(end, cut.event.data.quantity, {}))
        if order.installed and order.installed.data.quantity:
            day = max(state.account.day(order.installed), state.account.day(order.cuts[-1].event) + DAY)
            self._insert(Change(day, order.installed.data.quantity, {}))

    def _insert(self, change: Change) -> None:
        """Put a change from the order among the others, ahead of any `service.changed` of its day."""
        self.changes = sorted([*self.changes, change], key=lambda other: (other.day, other.event is not None))

    def _count_pieces(self, state: AccountState) -> None:
        """Keep the number of each kind of piece that a change names, on the first day and on each day of change."""
        named = {name for change in self.changes for name in change.attributes}
        if not named:
            return
        kinds = sorted(named & _kinds_of_piece(state.tariffs.on(self.start).product(self.product)))
        for day in (self.start, *(change.day for change in self.changes if change.attributes)):
            facts = state.describe(self, day)
            self.pieces[day] = {name: int(as_number(str(facts.get(name))) or 0) for name in kinds}

    def _discontinue(self, event: Event[ServiceDiscontinued], state: AccountState) -> None:
        day, closed_on = state.account.day(event), state.account.closed_on
        if day < self.start:
            state.wait(self.about, f"discontinued before its start on {self.start}", event)
        elif closed_on and day > closed_on:
            state.warn(self.about, f"discontinued after the account's closing, which ended it on {closed_on}", event)
        elif self.discontinued:
            # Two systems, such as ordering and inventory, may each report the one disconnect.
            is_same_disconnect = day == state.account.day(self.discontinued) and event.data == self.discontinued.data
            if not is_same_disconnect:
                state.warn(self.about, "discontinued twice: the earlier one counts", event)
        else:
            self.discontinued, self.end = event, day
            self.events.append(event)
            self.transfer_to = event.data.transfer_to
            # A transfer interrupts nothing, so it needs no notice: the other account is billed from this day.
            if event.data.requested_on and not self.transfer_to:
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


def _kinds_of_piece(product: Product) -> set[str]:
    """The attributes by which a product's installation is counted, less those that only classify pieces."""
    elements = product.billed("installation").values()
    return {name for element in elements for name in element.per} - {element.less for element in elements}


def _why_no_order(install: ServiceInstalled, state: AccountState) -> str:
    order = state.orders.get(install.order or "")
    if not order:
        return f"its order {install.order} has not arrived"
    if order.placed.data.service == install.service:
        return f"its order {install.order} was completed by an earlier install"
    return f"its order {install.order} is for another service"
