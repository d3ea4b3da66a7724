"""An order, from its placing to its install or cancellation."""

from dataclasses import dataclass
from datetime import date

from tollbook.domain.aggregates.account import Account
from tollbook.domain.calendar import DAY
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.services import OrderCancelled, OrderChanged, OrderHeld, OrderPlaced, ServiceInstalled
from tollbook.domain.facts import only
from tollbook.domain.tariff.lifecycle import Acceptance


@dataclass(frozen=True)
class Change:
    """A change, with the order as it stood just before."""

    event: Event[OrderChanged]
    due_on: date
    quantity: int


@dataclass
class Order:
    """`lapsed_on` is the day on which a held order was cancelled for the customer; `billed_from` is the day from
    which it is billed instead. `ignored` has the events that came too late to matter, or asked for more."""

    placed: Event[OrderPlaced]
    due_on: date
    quantity: int
    installed: Event[ServiceInstalled] | None
    changes: list[Change]
    ignored: list[tuple[AnyEvent, str]]
    held: Event[OrderHeld] | None = None
    cancelled: AnyEvent | None = None
    lapsed_on: date | None = None
    billed_from: date | None = None

    @property
    def id(self) -> str:
        return self.placed.data.order

    @property
    def events(self) -> list[AnyEvent]:
        events = [self.placed, *(change.event for change in self.changes), self.held, self.cancelled, self.installed]
        return [event for event in events if event]

    @classmethod
    def fold(
        cls,
        events: list[AnyEvent],
        installed: Event[ServiceInstalled] | None,
        account: Account,
        acceptance: Acceptance | None,
        before: date,
    ) -> "Order":
        placed, *again = only(OrderPlaced, events)
        order = cls(placed, placed.data.due_date, placed.data.quantity, installed, [], [])
        order.ignored += [(event, "the order was placed already") for event in again]
        for event in events:
            order._pass_time(account.day(event) + DAY, account, acceptance)
            if isinstance(event.data, OrderPlaced):
                continue
            if order.cancelled or order.lapsed_on:
                order.ignored.append((event, "the order was cancelled already"))
            elif installed and event.time > installed.time:
                order.ignored.append((event, "the order was installed already"))
            else:
                order._apply(event)
        order._pass_time(before, account, acceptance)
        return order

    def _apply(self, event: AnyEvent) -> None:
        match event.data:
            case OrderHeld():
                self.held = event
            case OrderCancelled() | OrderChanged(quantity=0):
                self.cancelled = event
            case OrderChanged(due_date=due_on, quantity=quantity):
                self.changes.append(Change(event, self.due_on, self.quantity))
                self.due_on = due_on or self.due_on
                if quantity and quantity > self.quantity:
                    self.ignored.append((event, "a greater quantity needs an order of its own"))
                elif quantity and not self.billed_from:
                    self.quantity = quantity
                elif quantity and quantity < self.quantity:
                    self.ignored.append((event, "billing has begun: send service.changed with the new quantity"))

    def _pass_time(self, before: date, account: Account, acceptance: Acceptance | None) -> None:
        if not (self.held and acceptance) or self.cancelled or self.lapsed_on or self.billed_from:
            return
        deadline = self.placed.data.due_date + (acceptance.days + 1) * DAY
        if deadline < before and not (self.installed and account.day(self.installed) < deadline):
            if self.held.data.bill_from_day_31 and acceptance.may_bill:
                self.billed_from = deadline
            else:
                self.lapsed_on = deadline
