"""What calls and readings share in suspense: why they have no service, and the notes on a period's."""

from datetime import date

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import Period
from tollbook.domain.errors import Unbillable, did_you_mean
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.notes import Note, NoteStatus, sources


def service_in_place(context: BillingContext, noun: str, life_id: str, day: date) -> Service:
    """The service that had some usage, or else `Unbillable`. What is used on the day of discontinuance is billed."""
    service = context.services.get(life_id)
    if service is None or day < service.start:
        name = context.state.lives.name_of(life_id)
        installed = [other.name for other in context.services.values() if other.start <= day]
        raise Unbillable(f"service {name} was not installed at the time{did_you_mean(name, installed)}")
    if service.end and day > service.end:
        raise Unbillable(f"the {noun} are from after the service's end on {service.end}")
    return service


def usage_note(
    context: BillingContext, period: Period, status: NoteStatus, noun: str, service_id: str, reason: str
) -> Note:
    """A note on a service's usage, which `noun` calls "calls" or "readings". The service need not exist."""
    service = context.services.get(service_id)
    events = events_by_end_of(context, service, period) if service else []
    name = context.state.lives.name_of(service_id)
    return Note(status, f"{noun} on {name}", reason, sources(*events), period.start)


def events_by_end_of(context: BillingContext, service: Service, period: Period) -> list[AnyEvent]:
    """The events that a period's note on a service may cite. Like a periodic charge, it depends on no later ones."""
    if service.start >= period.end:
        return []
    return [event for event in service.events if context.account.day(event) < period.end]
