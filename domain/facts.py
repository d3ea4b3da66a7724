"""The events that count: in order of effective time, less the voided ones."""

from collections import defaultdict
from collections.abc import Iterable
from typing import TypeVar

from tollbook.domain.events import AnyEvent, Data, Event, Identity, in_order
from tollbook.domain.events.accounts import EventVoided

D = TypeVar("D", bound=Data)


def only(kind: type[D], events: Iterable[AnyEvent]) -> list[Event[D]]:
    return [event for event in events if type(event.data) is kind]


def first(kind: type[D], events: Iterable[AnyEvent]) -> Event[D] | None:
    return next((event for event in events if type(event.data) is kind), None)


def _voided(voids: list[Event[EventVoided]]) -> set[Identity]:
    """A void that is itself voided gives its target back. Voids that only void each other do nothing."""
    targets = {void.identity: (void.data.source, void.data.id) for void in voids}
    voided: set[Identity] = set()
    while standing := targets.keys() - targets.values():
        voided |= {targets.pop(identity) for identity in standing}
        targets = {identity: target for identity, target in targets.items() if identity not in voided}
    return voided


class Facts:
    """One account's events, usage aside."""

    def __init__(self, events: Iterable[AnyEvent]) -> None:
        ordered = sorted(events, key=in_order)
        self.voided = _voided(only(EventVoided, ordered))
        self.events = [event for event in ordered if event.identity not in self.voided] if self.voided else ordered
        self._by_type: dict[type, list[AnyEvent]] = defaultdict(list)
        for event in self.events:
            self._by_type[type(event.data)].append(event)

    def of(self, kind: type[D]) -> list[Event[D]]:
        return self._by_type.get(kind, [])

    def streams(self, aggregate: str) -> dict[str, list[AnyEvent]]:
        """The events of each order, service, ticket or other aggregate, by its id."""
        found = defaultdict(list)
        for event in self.events:
            if aggregate == event.data.AGGREGATE:
                found[event.data.aggregate_id].append(event)
        return dict(found)
