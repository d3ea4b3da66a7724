"""The events that count: an account's events in order of effective time, less the voided ones."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeGuard, TypeVar

from tollbook.domain.events import AnyEvent, Event, EventData, Identity, in_order
from tollbook.domain.events.accounts import EventVoided

D = TypeVar("D", bound=EventData)


def is_a(event: AnyEvent, kind: type[D]) -> TypeGuard[Event[D]]:
    """Whether an event is of one type. The type checker then knows its data's fields."""
    return type(event.data) is kind


def only(kind: type[D], events: Iterable[AnyEvent]) -> list[Event[D]]:
    """The events of one type, in the order given."""
    return [event for event in events if is_a(event, kind)]


def first(kind: type[D], events: Iterable[AnyEvent]) -> Event[D] | None:
    """The first event of one type, or None where there is none."""
    return next((event for event in events if is_a(event, kind)), None)


class EffectiveEvents:
    """One account's events, calls aside, in order of effective time. `voided` has the identities that are left out."""

    def __init__(self, events: Iterable[AnyEvent]) -> None:
        ordered = sorted(events, key=in_order)
        self.voided = voided_identities(only(EventVoided, ordered))
        self._events = [event for event in ordered if event.identity not in self.voided] if self.voided else ordered
        self._by_type: dict[type[EventData], list[Any]] = defaultdict(list)
        self._streams: dict[str, dict[str, list[AnyEvent]]] = defaultdict(dict)
        for event in self._events:
            data = event.data
            self._by_type[type(data)].append(event)
            self._streams[data.AGGREGATE].setdefault(data.aggregate_id, []).append(event)

    def __iter__(self) -> Iterator[AnyEvent]:
        return iter(self._events)

    def amended(self, stand_ins: Mapping[Identity, AnyEvent | None]) -> "EffectiveEvents":
        """The events with some replaced by their stand-ins, or left out where that is None."""
        if not stand_ins:
            return self
        amended = EffectiveEvents(filter(None, (stand_ins.get(event.identity, event) for event in self)))
        amended.voided = self.voided
        return amended

    def of(self, kind: type[D]) -> list[Event[D]]:
        """The events of one type."""
        return self._by_type.get(kind, [])

    def streams(self, aggregate: str) -> dict[str, list[AnyEvent]]:
        """The events of each order, service, ticket or other kind of aggregate, by its id."""
        return self._streams.get(aggregate, {})


def voided_identities(voids: list[Event[EventVoided]]) -> set[Identity]:
    """The events that these voids take back.

    A void that is itself voided gives its target back. Voids that only void each other do nothing.
    """
    targets = {void.identity: void.data.target for void in voids}
    voided: set[Identity] = set()
    while unchallenged := targets.keys() - targets.values():
        voided |= {targets.pop(void) for void in unchallenged}
        targets = {void: target for void, target in targets.items() if void not in voided}
    return voided
