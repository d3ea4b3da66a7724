"""An order, from its placing to its install or cancellation."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import TYPE_CHECKING, Self

from tollbook.domain.aggregates.base import Aggregate
from tollbook.domain.aggregates.lives import lives_in
from tollbook.domain.calendar import DAY
from tollbook.domain.errors import Unbillable, did_you_mean
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.accounts import AccountClosed
from tollbook.domain.events.effective import first, is_a
from tollbook.domain.events.services import (
    OrderCancelled,
    OrderChanged,
    OrderHeld,
    OrderPlaced,
    OrderProgressed,
    ServiceInstalled,
)
from tollbook.domain.tariff.conditions import holds
from tollbook.domain.tariff.lifecycle import Ordering, Postponement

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
    """An order for a service, with its due date and quantity as last changed. Its `terms` are its first day's.

    A customer who cannot accept the service has until the tariff's `acceptance` deadline. After that, the order is
    either cancelled for the customer (`lapsed_on`) or billed without an install (`billed_from`). `cuts` are the
    changes that lowered its quantity after that.

    It is `cancelled` by the customer, by a change to a date that is too far off, or by the account's closing. Where the
    customer did not ask for its end, `cancelled_because` gives the ground.
    """

    KIND = "order"

    id: str
    placed: Event[OrderPlaced]
    placed_on: date
    due_on: date
    quantity: int
    installed: Event[ServiceInstalled] | None
    terms: Ordering
    changes: list[OrderChange] = field(default_factory=list)
    cuts: list[OrderChange] = field(default_factory=list)
    progress: list[Event[OrderProgressed]] = field(default_factory=list)
    held: Event[OrderHeld] | None = None
    cancelled: Event[OrderCancelled] | Event[OrderChanged] | Event[AccountClosed] | None = None
    cancelled_because: str = ""
    lapsed_on: date | None = None
    billed_from: date | None = None

    @property
    def events(self) -> list[AnyEvent]:
        """The events that were applied, and the install. Its progress matters only to a cancellation."""
        changes = (change.event for change in self.changes)
        events: list[AnyEvent | None] = [self.placed, *changes, self.held, self.cancelled, self.installed]
        return [event for event in events if event]

    @property
    def was_cancelled(self) -> bool:
        """Whether it was cancelled or lapsed before any billing began. A later install does not revive it."""
        return bool(self.cancelled or self.lapsed_on) and not self.billed_from

    def could_be_due_on(self, day: date) -> bool:
        """Whether a due date is possible. A date before the order's drives no charge, credit or deadline."""
        return day >= self.placed_on

    def milestone_reached(self, time: datetime) -> Event[OrderProgressed] | None:
        """The report of the furthest milestone that the work had reached by a time."""
        reports = [report for report in self.progress if report.time <= time]
        return max(reports, key=lambda report: self.terms.milestones.index(report.data.milestone), default=None)

    @classmethod
    def begin(cls, name: str, events: list[AnyEvent], state: AccountState) -> Self | None:
        placed = first(OrderPlaced, events)
        if not placed:
            state.wait(f"order {name}", "no order.placed has arrived", *events)
            return None
        placed_on = state.account.day(placed)
        product = state.tariffs.on(placed_on).products.get(placed.data.product)
        terms = product.ordering if product else Ordering()
        return cls(
            name, placed, placed_on, placed.data.due_date, placed.data.quantity, _install_of(placed, state), terms
        )

    def apply(self, events: list[AnyEvent], state: AccountState) -> None:
        for event in events:
            self._check_deadline(state.account.day(event) + DAY, state)
            if event is not self.placed and (refusal := self._apply_one(event, state)):
                state.warn(self.about, f"{event.type} is not applied: {refusal}", event)
        self._check_deadline(state.before, state)
        self._cancel_at_closing(state)
        if self.was_cancelled and self.installed and not _is_after_closing(self.installed, state):
            state.warn(self.about, "installed after its cancellation: both are billed", *self.events)

    def _apply_one(self, event: AnyEvent, state: AccountState) -> str | None:
        """Apply an event, and return the reason if all or part of it was refused."""
        if is_a(event, OrderProgressed):
            return self._record_progress(event)
        if is_a(event, OrderPlaced):
            return "the order was already placed"
        if self.cancelled or self.lapsed_on:
            return "the order was already cancelled"
        if self.installed and event.time > self.installed.time:
            return "the order was already installed"
        if _is_after_closing(event, state):
            return f"the account was closed on {state.account.closed_on}"
        if is_a(event, OrderHeld):
            self.held = event
        elif is_a(event, OrderCancelled):
            self.cancelled = event
        elif is_a(event, OrderChanged):
            return self._change(event, state)
        return None

    def _record_progress(self, event: Event[OrderProgressed]) -> str | None:
        """Keep a milestone that the product has. For a product with no milestones, progress changes no price."""
        milestone, known = event.data.milestone, self.terms.milestones
        if milestone in known:
            self.progress.append(event)
        elif known:
            return f"{self.placed.data.product} has no milestone {milestone!r}{did_you_mean(milestone, known)}"
        return None

    def _change(self, event: Event[OrderChanged], state: AccountState) -> str | None:
        quantity = event.data.quantity
        if quantity == 0:
            self.cancelled = event
            return None
        if ground := self._why_too_far_off(event.data.due_date, state):
            self.cancelled = event
            self.cancelled_because = ground
            return None
        self.changes.append(OrderChange(event, self.due_on, self.quantity))
        self.due_on = event.data.due_date or self.due_on
        if quantity is None or quantity == self.quantity:
            return None
        if quantity > self.quantity:
            return "a greater quantity needs an order of its own"
        if self.billed_from:
            self.cuts.append(self.changes[-1])
        self.quantity = quantity
        return None

    def _why_too_far_off(self, new_due_on: date | None, state: AccountState) -> str | None:
        """The ground for cancelling the order, if the tariff does not let it be moved to this date."""
        if new_due_on is None or self.billed_from or not self.could_be_due_on(self.placed.data.due_date):
            return None
        limit = self._postponement_limit(state)
        if limit and new_due_on > self.placed.data.due_date + limit.days * DAY:
            return f"moved to {new_due_on}, more than {limit.days} days past its original date ({limit.clause})"
        return None

    def _postponement_limit(self, state: AccountState) -> Postponement | None:
        if not self.terms.postponement:
            return None
        ordered, day = self.placed.data, state.account.day(self.placed)
        given = state.account.attributes(day) | ordered.attributes
        given |= {"product": ordered.product, "quantity": self.quantity}
        try:
            facts = state.tariffs.on(day).describe(ordered.product, given, day)
        except Unbillable:
            # An order that cannot be described waits in suspense, when the inventory is folded.
            return None
        return next((limit for limit in self.terms.postponement if holds(limit.when, facts)), None)

    def _check_deadline(self, before: date, state: AccountState) -> None:
        """Lapse a held order, or start to bill it, if its acceptance deadline falls before a day."""
        is_settled = self.cancelled or self.lapsed_on or self.billed_from
        acceptance = self.terms.acceptance
        if is_settled or not (self.held and acceptance and self.could_be_due_on(self.placed.data.due_date)):
            return
        deadline = self.placed.data.due_date + (acceptance.days + 1) * DAY
        installed_in_time = self.installed and state.account.day(self.installed) < deadline
        closed_first = state.account.closed_on and state.account.closed_on < deadline
        if installed_in_time or closed_first or before <= deadline:
            return
        if self.held.data.bill_from_day_31 and acceptance.may_bill:
            self.billed_from = deadline
        else:
            self.lapsed_on = deadline
            self.cancelled_because = f"not accepted within {acceptance.days} days ({acceptance.clause})"

    def _cancel_at_closing(self, state: AccountState) -> None:
        """Cancel the order if it is still pending at the end of the day on which its account closes.

        An order that is already billed is a service, which the closing ends like any other.
        """
        closing = state.account.closing
        is_settled = self.cancelled or self.lapsed_on or self.billed_from
        if not closing or is_settled or _is_after_closing(self.placed, state):
            return
        if not self.installed or _is_after_closing(self.installed, state):
            self.cancelled = closing
            self.cancelled_because = "the account was closed"


def _is_after_closing(event: AnyEvent, state: AccountState) -> bool:
    closed_on = state.account.closed_on
    return closed_on is not None and state.account.day(event) > closed_on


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
