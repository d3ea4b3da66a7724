"""Events about trouble tickets."""

from tollbook.domain.events.envelope import EventData
from tollbook.domain.events.fields import Name, Percent, Quantity
from tollbook.domain.events.services import Cause


class TicketOpened(EventData, frozen=True):
    """The customer reports an outage of a service, or of `quantity` of its circuits or trunks.

    On a multipoint circuit, `legs` are out, and they make up `affected_percent` (100) of its monthly charge.
    """

    TYPE, AGGREGATE = "ticket.opened", "ticket"
    ticket: Name
    service: Name
    quantity: Quantity | None = None
    legs: Quantity = 1
    affected_percent: Percent | None = None
    nxx_isolation: bool = False


class TicketPaused(EventData, frozen=True):
    """The outage clock stops."""

    TYPE, AGGREGATE = "ticket.paused", "ticket"
    ticket: Name


class TicketResumed(EventData, frozen=True):
    """The outage clock starts again."""

    TYPE, AGGREGATE = "ticket.resumed", "ticket"
    ticket: Name


class TicketClosed(EventData, frozen=True):
    """The service is restored. Tickets that name one `incident` have a common cause."""

    TYPE, AGGREGATE = "ticket.closed", "ticket"
    ticket: Name
    cause: Cause
    incident: Name | None = None


class TicketClaimed(EventData, frozen=True):
    """The company receives a written request for credit, which some credits need."""

    TYPE, AGGREGATE = "ticket.claimed", "ticket"
    ticket: Name
