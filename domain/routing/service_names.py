"""Which of one account's services a calling number or an alias means.

Events are stored as they were sent, so this is worked out whenever they are read, and a late alias needs no rewriting.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace as replace_fields
from datetime import datetime
from functools import cached_property
from typing import Any, TypeVar

from msgspec.structs import replace

from tollbook.domain.events import AnyEvent, Event, Identity
from tollbook.domain.events.plans import PlanChanged, PlanStarted
from tollbook.domain.events.services import OrderPlaced, ServiceInstalled
from tollbook.domain.events.usage import UsageMetered, UsageRecorded
from tollbook.domain.routing.assignments import Assignment, Timeline, assignments_in, holders, timeline_of
from tollbook.domain.routing.names import (
    Question,
    UsageKey,
    by_service,
    names_given,
    questions_of,
    shapes_a_service,
    usage_key,
    usage_question,
)
from tollbook.domain.telephone_numbers import e164_digits

Record = TypeVar("Record", Event[UsageRecorded], Event[UsageMetered])


class ServiceNames:
    """The `ids` and the aliases of an account's services, from its unvoided events.

    A name that means no service, or two, is left as it was written, and its event waits for a service of that id.
    """

    def __init__(self, account: str, events: Iterable[AnyEvent]) -> None:
        self._account = account
        self._events = list(events)
        self.ids = {
            event.data.service for event in self._events if isinstance(event.data, ServiceInstalled | OrderPlaced)
        }
        self._timelines: dict[UsageKey, Timeline[str]] = {}

    def stand_ins(self) -> dict[Identity, AnyEvent]:
        """The events that leave out the account or give a service by an alias, each with the ids filled in."""
        stand_ins: dict[Identity, AnyEvent] = {}
        for event in self._events:
            ids = self._ids_for_aliases(event)
            if ids or not event.subject:
                stand_ins[event.identity] = replace(event, subject=self._account, data=replace(event.data, **ids))
        return stand_ins

    def with_service(self, record: Record) -> Record:
        """A call or a reading with its service's id."""
        if record.data.service in self.ids:
            return record
        return replace(record, data=replace(record.data, service=self.service_of(record)))

    def service_of(self, record: Event[UsageRecorded] | Event[UsageMetered]) -> str:
        """The id of the service that a call or a reading is for."""
        return self.timeline(usage_key(record.data)).at(record.time)

    def timeline(self, key: UsageKey) -> Timeline[str]:
        """The services that the calls or readings which go by one name are for."""
        if key not in self._timelines:
            self._timelines[key] = self._timeline_of(key)
        return self._timelines[key]

    def _timeline_of(self, key: UsageKey) -> Timeline[str]:
        question = usage_question(key)
        if question.service in self.ids:
            return Timeline([], [question.service])
        unknown = question.service or _as_number(key[0])
        return timeline_of(self._assignments[question.name], lambda time: self._service(question, time) or unknown)

    def _ids_for_aliases(self, event: AnyEvent) -> dict[str, Any]:
        """The fields in which an event gives services by their aliases, with the ids in their place."""
        data = event.data
        if isinstance(data, PlanStarted | PlanChanged) and data.services and not self.ids.issuperset(data.services):
            return {"services": [self._id_of(by_service(written, "agree"), event.time) for written in data.services]}
        written = data.id_of("service")
        if not written or written in self.ids:
            return {}
        service = self._id_of(questions_of(event)[-1], event.time)
        return {} if service == written else {"service": service}

    def _id_of(self, question: Question, time: datetime) -> str:
        if question.service in self.ids:
            return question.service
        return self._service(question, time) or question.service

    def _service(self, question: Question, time: datetime) -> str | None:
        services = holders(self._assignments[question.name], question._replace(not_account=None), time)
        return services[0] if len(services) == 1 else None

    @cached_property
    def _assignments(self) -> dict[str, list[Assignment]]:
        """The account's assignments by name, each held by its service."""
        by_name: dict[str, list[Assignment]] = defaultdict(list)
        for assignment in assignments_in(self._account, self._events):
            if assignment.service and assignment.holder == self._account:
                by_name[assignment.name].append(
                    replace_fields(assignment, holder=assignment.service, transfer_from=None)
                )
        return by_name


def _as_number(calling: str) -> str:
    """What stands for the id where no service has a calling number, as in "calls on number +12065550101"."""
    digits = e164_digits(calling)
    return f"number +{digits}" if digits else f"number {calling}"


def has_shared_names(events: Iterable[AnyEvent], new_events: Iterable[AnyEvent]) -> bool:
    """Whether a new event gives a service a name that another of the account's services has at any time.

    That may change what the name meant long before, since a service's id beats another's alias at all times.
    """
    services_by_name = {
        name: event.data.id_of("service") for event in new_events for name in _service_names_given(event)
    }
    if not services_by_name:
        return False
    return any(
        name in services_by_name and services_by_name[name] != event.data.id_of("service")
        for event in events
        for name in _service_names_given(event)
    )


def _service_names_given(event: AnyEvent) -> list[str]:
    return names_given(event) if shapes_a_service(event.data) and event.data.id_of("service") else []
