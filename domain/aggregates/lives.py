"""The lives of a service id. An id may be used again after its disconnect, and each use is a service of its own.

Events and bills know a service by its `name`, the plain id. Rules and charges' keys know it by its life's `id`, which
is the name itself for the first life, and such as `DS1-0042 (life 2)` for a later one.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import TYPE_CHECKING

from tollbook.domain.aggregates.account import Account
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.effective import only
from tollbook.domain.events.services import ServiceDiscontinued, ServiceInstalled

if TYPE_CHECKING:
    from tollbook.domain.aggregates.order import Order


@dataclass
class Life:
    """One use of a service id, from the day of its `start` to the moment of its disconnect, `ended_at`.

    A life begins with its `install`, or with a `held_order` that is billed without an install. Events under the name
    belong to this life from the moment `since`, which is None for the first life. `events` are its share of the name's
    stream. `blocked_orders` were to be billed under the name while this life was still in service.
    """

    name: str
    start: date
    since: datetime | None = None
    install: Event[ServiceInstalled] | None = None
    held_order: Order | None = None
    ended_at: datetime | None = None
    id: str = ""
    events: list[AnyEvent] = field(default_factory=list)
    blocked_orders: list[Order] = field(default_factory=list)


def lives_in(name: str, stream: list[AnyEvent], held_orders: list[Order], account: Account) -> list[Life]:
    """A name's lives in order, as yet without ids and events. `held_orders` are those that are billed from a deadline.

    A new life begins only once the last has ended, which may be in the same instant. Any other install is a repeat.
    """
    disconnects = only(ServiceDiscontinued, stream)
    lives: list[Life] = []
    for began_at, life in _beginnings(name, stream, held_orders, account):
        last = lives[-1] if lives else None
        if life.install and any(earlier.install is life.install for earlier in lives):
            continue  # it completes a held order, whose life has begun
        if last and not (last.ended_at and last.ended_at <= began_at):
            if life.held_order:
                last.blocked_orders.append(life.held_order)
            continue
        earliest_end = account.midnight(life.start)
        if last and last.ended_at:
            life.since = earliest_end = max(last.ended_at, earliest_end)
            disconnects = [event for event in disconnects if event.time > last.ended_at]
        ends = [event.time for event in disconnects if event.time >= earliest_end]
        if life.held_order and life.held_order.cancelled and not life.install:
            ends.append(life.held_order.cancelled.time)
        life.ended_at = min(ends, default=None)
        lives.append(life)
    return lives


def _beginnings(
    name: str, stream: list[AnyEvent], held_orders: list[Order], account: Account
) -> list[tuple[datetime, Life]]:
    """Each moment at which a life may begin, in order, with the life that it would be."""
    beginnings = [
        (account.midnight(order.billed_from), Life(name, order.billed_from, install=order.installed, held_order=order))
        for order in held_orders
        if order.billed_from
    ]
    for install in only(ServiceInstalled, stream):
        beginnings.append((install.time, Life(name, account.day(install), install=install)))
    return sorted(beginnings, key=lambda beginning: beginning[0])


class Lives:
    """All the lives of an account's service ids, and which of them an event means.

    The lookups return a life's id, or the name itself where the name has no life.
    """

    def __init__(self, account: Account, streams: dict[str, list[AnyEvent]], orders: list[Order]) -> None:
        self._account = account
        self._by_name: dict[str, list[Life]] = {}
        #: By name, the id of the life that an order will begin, where the order was placed after the last life ended.
        self._on_order: dict[str, str] = {}
        #: By the id of a later life, its name.
        self._names: dict[str, str] = {}

        orders_by_name: dict[str, list[Order]] = defaultdict(list)
        for order in orders:
            orders_by_name[order.placed.data.service].append(order)
        self._taken_ids = {*streams, *orders_by_name}
        for name in sorted(self._taken_ids):
            self._add(name, streams.get(name, []), orders_by_name[name])

    def __iter__(self) -> Iterator[Life]:
        return (life for lives in self._by_name.values() for life in lives)

    def of(self, name: str) -> list[Life]:
        """A name's lives, oldest first."""
        return self._by_name.get(name, [])

    def among(self, life_ids: Iterable[str]) -> list[Life]:
        """The lives that have these ids."""
        return [life for life_id in life_ids for life in self.of(self.name_of(life_id)) if life.id == life_id]

    def name_of(self, life_id: str) -> str:
        """The plain id of a life."""
        return self._names.get(life_id, life_id)

    def at(self, name: str, time: datetime) -> str:
        """The life to which something happens at a moment, such as a call: that in service, or else the last."""
        for life in reversed(self.of(name)):
            if life.since and life.since <= time:
                return life.id
        return name

    def on(self, name: str, day: date) -> str:
        """The life that has the name at the end of a day."""
        for life in reversed(self.of(name)):
            if life.start <= day:
                return life.id
        return name

    def agreed_on(self, name: str, day: date) -> str:
        """The life for which a price or a plan is agreed on a day: the one in service, or else the next to come."""
        lives = self.of(name)
        for life in lives:
            if not self._has_ended(life, day):
                return life.id
        return self._on_order.get(name, lives[-1].id) if lives else name

    def ordered_by(self, order: Order) -> str:
        """The life that an order began or, where the order has begun none, the life that it was placed for."""
        name = order.placed.data.service
        for life in self.of(name):
            if life.held_order is order or (order.installed and life.install is order.installed):
                return life.id
        return self.agreed_on(name, self._account.day(order.placed))

    def _has_ended(self, life: Life, day: date) -> bool:
        return life.ended_at is not None and life.ended_at.astimezone(self._account.zone).date() <= day

    def _add(self, name: str, stream: list[AnyEvent], orders: list[Order]) -> None:
        lives = lives_in(name, stream, orders, self._account)
        if not lives:
            return
        self._by_name[name] = lives
        for number, life in enumerate(lives, 1):
            life.id = self._new_id(name, number)
        for event in stream:
            _owner(event, lives).events.append(event)
        order_days = [self._account.day(order.placed) for order in orders if not (order.installed or order.billed_from)]
        if any(self._has_ended(lives[-1], day) for day in order_days):
            self._on_order[name] = self._new_id(name, len(lives) + 1)

    def _new_id(self, name: str, number: int) -> str:
        if number == 1:
            return name
        life_id = f"{name} (life {number})"
        while life_id in self._taken_ids:
            life_id += "'"
        self._names[life_id] = name
        return life_id


def _owner(event: AnyEvent, lives: list[Life]) -> Life:
    """The life that an event belongs to. At the instant of a changeover, only the disconnect goes to the old life."""
    is_disconnect = isinstance(event.data, ServiceDiscontinued)
    for life in lives:
        if event is life.install or (is_disconnect and event.time == life.ended_at):
            return life
    begun = [life for life in lives if life.since is None or life.since <= event.time]
    return begun[-1]
