"""A service: a quantity of one product, over the days that are billed."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from tollbook.domain.aggregates.order import Order
from tollbook.domain.calendar import DAY
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.services import ServiceChanged, ServiceDiscontinued


class Departure(NamedTuple):
    """Units that served from `start` up to `end`, and the event that took them away, if one did."""

    start: date
    end: date
    quantity: int
    event: AnyEvent | None

    @property
    def last_day(self) -> date:
        return max(self.start, self.end - DAY)

    @property
    def waiver(self) -> str | None:
        return getattr(self.event.data, "waiver", None) if self.event else None


@dataclass
class Service:
    """Billed from `start` up to, and not including, `end`. `end_reason` says so where notice moved the end."""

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

    @classmethod
    def ordered(cls, order: Order, start: date) -> "Service":
        """The service that an order describes."""
        data = order.placed.data
        rates: dict[str, Decimal] = dict(data.rates)
        return cls(data.service, data.product, order.quantity, dict(data.attributes), rates, start, order.events, order)

    def serves(self, day: date) -> bool:
        return self.start <= day and (self.end is None or day < self.end)

    def quantity_on(self, day: date) -> int:
        changed = (event.data.quantity for since, event in reversed(self.changes) if since <= day)
        return next(filter(None, changed), self.quantity)

    def attributes_on(self, day: date) -> dict[str, Any]:
        found = dict(self.attributes)
        for since, event in self.changes:
            if since <= day:
                found |= event.data.attributes
        return found

    def departures(self) -> list[Departure]:
        """The units given up by lower quantities and by the end. The last ones in are the first to go."""
        if not (self.end or self.changes):
            return []
        steps: list[tuple[date, int, AnyEvent | None]] = [
            (day, event.data.quantity, event)
            for day, event in self.changes
            if event.data.quantity and day < (self.end or date.max)
        ]
        steps += [(self.end, 0, self.discontinued)] if self.end else []
        lots, held, found = [(self.start, self.quantity)], self.quantity, []
        for day, wanted, event in steps:
            if wanted > held:
                lots.append((day, wanted - held))
            while held > wanted:
                since, size = lots.pop()
                gone = min(size, held - wanted)
                found.append(Departure(since, day, gone, event))
                lots += [(since, size - gone)] if gone < size else []
                held -= gone
            held = wanted
        return found
