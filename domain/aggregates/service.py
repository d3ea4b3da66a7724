"""A service: a quantity of one product, over the days that are billed."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from tollbook.domain.aggregates.order import Order
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.services import ServiceChanged, ServiceDiscontinued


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
