"""Every event that the ledger accepts. Importing a module here registers its types."""

from tollbook.domain.events import accounts, plans, receivables, services, tickets, usage
from tollbook.domain.events.envelope import TYPES, AnyEvent, Event, EventData, Identity, in_order

__all__ = [
    "TYPES",
    "AnyEvent",
    "Event",
    "EventData",
    "Identity",
    "accounts",
    "in_order",
    "plans",
    "receivables",
    "services",
    "tickets",
    "usage",
]
