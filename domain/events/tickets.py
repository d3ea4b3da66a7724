"""Events about trouble tickets."""

from tollbook.domain.events.envelope import Data
from tollbook.domain.events.fields import Name, Quantity
from tollbook.domain.events.services import Cause


class TicketOpened(Data, frozen=True):
    """The customer reports an outage of a service, or of `quantity` of its circuits."""

    TYPE, AGGREGATE = "ticket.opened", "ticket"
    ticket: Name
    service: Name
    quantity: Quantity | None = None


class TicketPaused(Data, frozen=True):
    """The outage clock stops."""

    TYPE, AGGREGATE = "ticket.paused", "ticket"
    ticket: Name


class TicketResumed(Data, frozen=True):
    """The outage clock starts again."""

    TYPE, AGGREGATE = "ticket.resumed", "ticket"
    ticket: Name


class TicketClosed(Data, frozen=True):
    """The service is restored."""

    TYPE, AGGREGATE = "ticket.closed", "ticket"
    ticket: Name
    cause: Cause
