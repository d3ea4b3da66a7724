"""Notes on a period's calls or readings, and the events that they may cite."""

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import Period
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.notes import Note, NoteStatus, sources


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
