"""An order, from its placing to its install or cancellation."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Self

from tollbook.domain.aggregates.base import Aggregate
from tollbook.domain.aggregates.lives import lives_in
from tollbook.domain.calendar import DAY
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.effective import first, is_a
from tollbook.domain.events.services import OrderCancelled, OrderChanged, OrderHeld, OrderPlaced, ServiceInstalled
from tollbook.domain.tariff.lifecycle import Acceptance

if TYPE_CHECKING:
    from tollbook.domain.aggregates.state import AccountState


@dataclass(frozen=True)
class OrderChange:
    """A change to an order, with the due date and the quantity that the order had just before."""

    event: Event[OrderChanged]
    due_on: date
    quantity: int


@dataclass
class Order(Aggregate):
    """An order for a service, with its due date and quantity as last changed.

    A customer who cannot accept the service has until the tariff's `acceptance` deadline. After that, the order is
    either cancelled for the customer (`lapsed_on`) or billed without an install (`billed_from`).
    """

    KIND = "order"

    id: str
    placed: Event[OrderPlaced]
    due_on: date
    quantity: int
    installed: Event[ServiceInstalled] | None
    acceptance: Acceptance | None
    changes: list[OrderChange] = field(default_factory=list)
    held: Event[OrderHeld] | None = None
    cancelled: Event[OrderCancelled] | Event[OrderChanged] | None = None
    lapsed_on: date | None = None
    billed_from: date | None = None

    @property
    def events(self) -> list[AnyEvent]:
        """The events that were applied, and the install."""
        changes = (change.event for change in self.changes)
        events: list[AnyEvent | None] = [self.placed, *changes, self.held, self.cancelled, self.installed]
        return [event for event in events if event]

    @classmethod
    def begin(cls, name: str, events: list[AnyEvent], state: AccountState) -> Self | None:
        placed = first(OrderPlaced, events)
        if not placed:
            state.wait(f"order {name}", "no order.placed has arrived", *events)
            return None
        product = state.tariffs.on(state.account.day(placed)).products.get(placed.data.product)
        acceptance = product.ordering.acceptance if product else None
        return cls(name, placed, placed.data.due_date, placed.data.quantity, _install_of(placed, state), acceptance)

    def apply(self, events: list[AnyEvent], state: AccountState) -> None:
        for event in events:
            self._check_deadline(state.account.day(event) + DAY, state)
            if event is not self.placed and (refusal := self._apply_one(event)):
                state.warn(self.about, f"{event.type} is not applied: {refusal}", event)
        self._check_deadline(state.before, state)
        if self.installed and not self.billed_from and (self.cancelled or self.lapsed_on):
            state.warn(self.about, "installed after its cancellation: both are billed", *self.events)

    def _apply_one(self, event: AnyEvent) -> str | None:
        """Apply an event, and return the reason if all or part of it was refused."""
        if is_a(event, OrderPlaced):
            return "the order was already placed"
        if self.cancelled or self.lapsed_on:
            return "the order was already cancelled"
        if self.installed and event.time > self.installed.time:
            return "the order was already installed"
        if is_a(event, OrderHeld):
            self.held = event
        elif is_a(event, OrderCancelled):
            self.cancelled = event
        elif is_a(event, OrderChanged):
            return self._change(event)
        return None

    def _change(self, event: Event[OrderChanged]) -> str | None:
        quantity = event.data.quantity
        if quantity == 0:
            self.cancelled = event
            return None
        self.changes.append(OrderChange(event, self.due_on, self.quantity))
        self.due_on = event.data.due_date or self.due_on
        if quantity is None or quantity == self.quantity:
            return None
        if quantity > self.quantity:
            return "a greater quantity needs an order of its own"
        if self.billed_from:
            return "billing has begun: send service.changed with the new quantity"
        self.quantity = quantity
        return None

    def _check_deadline(self, before: date, state: AccountState) -> None:
        """Lapse a held order, or start to bill it, if its acceptance deadline falls before a day."""
        is_settled = self.cancelled or self.lapsed_on or self.billed_from
        if is_settled or not (self.held and self.acceptance):
            return
        deadline = self.placed.data.due_date + (self.acceptance.days + 1) * DAY
        installed_in_time = self.installed and state.account.day(self.installed) < deadline
        if installed_in_time or before <= deadline:
            return
        if self.held.data.bill_from_day_31 and self.acceptance.may_bill:
            self.billed_from = deadline
        else:
            self.lapsed_on = deadline


def _install_of(placed: Event[OrderPlaced], state: AccountState) -> Event[ServiceInstalled] | None:
    """The install that completes an order: it names the order, or it is the first since the order and names none."""
    name = placed.data.service
    lives = lives_in(name, state.events.streams("service").get(name, []), [], state.account)
    installs = [life.install for life in lives if life.install]
    for install in installs:
        if install.data.order == placed.data.order:
            return install
    following = next((install for install in installs if install.time >= placed.time), None)
    return following if following and not following.data.order else None
