"""What leaves a service, and when it had come: whole units, such as circuits, and pieces of them, such as access lines.

Last in, first out: the newest units and pieces leave first.
"""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

from tollbook.domain.calendar import DAY
from tollbook.domain.events import Event
from tollbook.domain.events.services import ServiceChanged, ServiceDiscontinued

#: An event of a service's own that takes something away.
Removal = Event[ServiceChanged] | Event[ServiceDiscontinued]


class Size(NamedTuple):
    """A service's size from a day on: its `quantity` of units, and each unit's `pieces` by the attribute's name."""

    day: date
    quantity: int
    pieces: dict[str, int]
    event: Removal | None = None


@dataclass(frozen=True)
class Departure:
    """Units, or pieces of them, that served from `start` up to `end`, and the `event`, if any, that removed them.

    Their minimum period and their own term run from `bound_from`, which is before `start` for what came by transfer.
    `key` tells the departure from the service's others. `transfer_to` is the account that took the units over.

    `pieces` has the numbers of pieces to price the departure by, in place of the last day's attributes, which may count
    pieces that have their own departure. Where only pieces leave, `pieces_left` has the numbers that remain.
    """

    start: date
    end: date
    quantity: int
    event: Removal | None
    bound_from: date
    key: tuple[str, ...]
    pieces: dict[str, int] = field(default_factory=dict)
    pieces_left: dict[str, int] | None = None
    transfer_to: str | None = None

    @property
    def last_day(self) -> date:
        return max(self.start, self.end - DAY)

    @property
    def waiver(self) -> str | None:
        """The tariff's ground for leaving without liability, where the event names one."""
        return self.event.data.waiver if self.event else None

    @property
    def pieces_removed(self) -> dict[str, int]:
        """How many pieces of each unit leave, by attribute. It is empty where whole units do."""
        left = self.pieces_left or {}
        return {name: self.pieces[name] - left[name] for name in left if self.pieces[name] > left[name]}


class _Lot(NamedTuple):
    """Things that were added on one day: those numbered above `low`, through `high`."""

    since: date
    low: int
    high: int


class _Stack:
    """A number of things, in lots from the oldest to the newest."""

    def __init__(self, since: date, count: int) -> None:
        self.lots: list[_Lot] = []
        self.grow_to(since, count)

    @property
    def total(self) -> int:
        return self.lots[-1].high if self.lots else 0

    def total_by(self, day: date) -> int:
        """How many of those that are left had come by a day."""
        return max((lot.high for lot in self.lots if lot.since <= day), default=0)

    def grow_to(self, day: date, count: int) -> None:
        if count > self.total:
            self.lots.append(_Lot(day, self.total, count))

    def shrink_to(self, count: int) -> list[_Lot]:
        """Remove all beyond a count, and return them, newest first."""
        removed = [lot._replace(low=max(lot.low, count)) for lot in reversed(self.lots) if lot.high > count]
        self.lots = [lot._replace(high=min(lot.high, count)) for lot in self.lots if lot.low < count]
        return removed


class Stock:
    """A service's units and pieces as its size changes. What it began with is bound from `first_installed`."""

    def __init__(self, first: Size, first_installed: date) -> None:
        self._start = first.day
        self._first_installed = first_installed
        self._units = _Stack(first.day, first.quantity)
        self._pieces = {name: _Stack(first.day, count) for name, count in first.pieces.items()}
        self._lots_gone = 0

    def change_to(self, size: Size) -> list[Departure]:
        """Take on a new size, and return what left."""
        departures = []
        for units in self._units.shrink_to(size.quantity):
            departures += self._units_leaving(units, size)
        for name, count in size.pieces.items():
            for pieces in self._pieces[name].shrink_to(count):
                departures += [self._pieces_leaving(name, pieces, units, size) for units in self._units.lots]
            self._pieces[name].grow_to(size.day, count)
        self._units.grow_to(size.day, size.quantity)
        return departures

    def _units_leaving(self, units: _Lot, size: Size) -> list[Departure]:
        """A lot of units as it was installed, and then each lot of pieces that it was given later."""
        as_installed = {}
        later_pieces = []
        for name, stack in self._pieces.items():
            for pieces in stack.lots:
                if pieces.since > units.since:
                    as_installed[name] = stack.total_by(units.since)
                    later_pieces.append(self._pieces_leaving(name, pieces, units, size))
        whole = self._departure(units.since, units, size, key=(str(self._lots_gone),))
        self._lots_gone += 1
        return [replace(whole, pieces=as_installed), *later_pieces]

    def _pieces_leaving(self, name: str, pieces: _Lot, units: _Lot, size: Size) -> Departure:
        key = (name, str(size.day), str(units.high), str(pieces.high))
        departure = self._departure(max(pieces.since, units.since), units, size, key)
        return replace(departure, pieces={name: pieces.high}, pieces_left={name: pieces.low})

    def _departure(self, since: date, units: _Lot, size: Size, key: tuple[str, ...]) -> Departure:
        bound_from = self._first_installed if since == self._start else since
        return Departure(since, size.day, units.high - units.low, size.event, bound_from, key)
