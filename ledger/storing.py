"""Adding laid-out events to their chains: each new one once, and none whose identity belongs to another."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import TypeVar

from sqlalchemy.orm import Session

from tollbook.domain.events import AnyEvent
from tollbook.domain.events.codec import parse
from tollbook.domain.events.usage import UsageMetered, UsageRecorded
from tollbook.domain.routing.directory import Placement, Wait
from tollbook.ledger import batches, identities
from tollbook.ledger.batches import Batch, ReadingBatch, UsageBatch, WaitingBatch, pack
from tollbook.ledger.columns import EventColumns, Layout, chain_of
from tollbook.ledger.identities import KEY_BYTES
from tollbook.ledger.routing import rows as routing_rows
from tollbook.ledger.store import Appender

Value = TypeVar("Value")


@dataclass
class Outcome:
    """The indexes of the events that were `duplicates`, were `conflicts` over an identity, or are newly `waiting`."""

    duplicates: set[int] = field(default_factory=set)
    conflicts: set[int] = field(default_factory=set)
    waiting: set[int] = field(default_factory=set)


def store_events(appender: Appender, columns: EventColumns, layout: Layout) -> Outcome:
    """Register the events' identities, and add the new events to the chains, which the appender holds."""
    outcome = _Registrar(appender.session, columns, layout).register()
    _append(appender, columns, layout, left_out=outcome.duplicates | outcome.conflicts)
    routing_rows.note_routed_usage(appender.session.connection(), layout.routed_to)
    return outcome


class _Registrar:
    """Tells new events from duplicates and conflicts. One that waits is registered by its content alone."""

    def __init__(self, session: Session, columns: EventColumns, layout: Layout) -> None:
        self._session = session
        self._columns = columns
        self._layout = layout
        self._outcome = Outcome()
        #: The content that is registered for the identity of each event that differs from it, by the event's index.
        self._rival_contents: dict[int, bytes] = {}

    def register(self) -> Outcome:
        fingerprints = self._columns.fingerprints
        waiting = self._layout.waiting()
        if waiting:
            placed = [index for index in range(len(fingerprints)) if index not in waiting]
            self._register(placed, [fingerprints[index] for index in placed])
            self._register_waiting(waiting)
        else:
            self._register(range(len(fingerprints)), fingerprints)
        self._judge_rivals()
        self._outcome.waiting = waiting - self._outcome.duplicates - self._outcome.conflicts
        return self._outcome

    def _register(self, indexes: Iterable[int], fingerprints: list[bytes]) -> None:
        registration = identities.register_joined(self._session, fingerprints)
        if registration.new == len(fingerprints):
            return
        contents = dict(registration.taken)
        for index, fingerprint in zip(indexes, fingerprints, strict=True):
            key = fingerprint[:KEY_BYTES]
            if key in contents:
                self._compare(index, fingerprint, contents[key])
            else:
                contents[key] = fingerprint[KEY_BYTES:]

    def _compare(self, index: int, fingerprint: bytes, stored_content: bytes) -> None:
        if fingerprint[KEY_BYTES:] == stored_content:
            self._outcome.duplicates.add(index)
        else:
            self._rival_contents[index] = stored_content

    def _register_waiting(self, indexes: set[int]) -> None:
        """An event waits only while no stored event has its identity."""
        fingerprints = self._columns.fingerprints
        taken = identities.contents_of(self._session, [fingerprints[index][:KEY_BYTES] for index in indexes])
        free = {}
        for index, line in self._columns.canonical_lines(indexes):
            if stored_content := taken.get(fingerprints[index][:KEY_BYTES]):
                self._compare(index, fingerprints[index], stored_content)
            else:
                free[index] = identities.waiting_fingerprint(line, self._columns.times[index])
        self._register(free.keys(), list(free.values()))

    def _judge_rivals(self) -> None:
        """Find out which events with a taken identity are the stored event after all, in another form."""
        if not self._rival_contents:
            return
        lines = dict(self._columns.canonical_lines(self._rival_contents))
        events = {index: parse(line) for index, line in lines.items()}
        placements = self._layout.placements_of(set(lines))
        placed_by_hand = self._having_waited(
            {index: line for index, line in lines.items() if not events[index].subject}
        )
        for index, stored_content in self._rival_contents.items():
            was_cut = bool(self._columns.was_cut[index])
            if (
                index in placed_by_hand
                or self._is_twin(events[index], placements[index], stored_content)
                or identities.is_respelling(lines[index], stored_content, was_cut=was_cut)
            ):
                self._outcome.duplicates.add(index)
            else:
                self._outcome.conflicts.add(index)

    def _having_waited(self, lines: Mapping[int, bytes]) -> set[int]:
        """Which of some events are in the waiting chain."""
        times = self._columns.times
        keys = {index: identities.waiting_fingerprint(line, times[index])[:KEY_BYTES] for index, line in lines.items()}
        taken = identities.contents_of(self._session, list(keys.values()))
        return {index for index, key in keys.items() if key in taken}

    def _is_twin(self, event: AnyEvent, placement: Placement, stored_content: bytes) -> bool:
        """Whether an event and the stored one differ only in that one names the account to which the other goes."""
        connection = self._session.connection()
        if event.subject:
            is_alike = identities.is_twin(event, "", stored_content)
            return is_alike and event.subject in routing_rows.accounts_that_may_have(connection, event)
        accounts = {placement} if isinstance(placement, str) else routing_rows.accounts_that_may_have(connection, event)
        return any(identities.is_twin(event, account, stored_content) for account in accounts)


def _append(appender: Appender, columns: EventColumns, layout: Layout, left_out: set[int]) -> None:
    """Add the calls and readings to their chains in batches, after the other events one by one."""
    for index, placement in layout.events.items():
        arrival = columns.other_events[index]
        if index in left_out:
            continue
        if isinstance(placement, Wait):
            _append_batch(appender, columns, arrival.event.type, placement, [index], b"\n" + arrival.canonical)
        else:
            appender.add(placement, arrival.event, arrival.origin)
    for (record_type, placement), records in layout.usage.items():
        is_single = isinstance(placement, Wait) and placement.is_voided
        for indexes, text in records.in_batches(left_out, 1 if is_single else batches.MAX_CALLS):
            _append_batch(appender, columns, record_type, placement, indexes, text)


def _append_batch(
    appender: Appender, columns: EventColumns, record_type: str, placement: Placement, indexes: list[int], text: bytes
) -> None:
    times = _values_at(indexes, columns.times)
    seconds = sum(_values_at(indexes, columns.seconds))
    batch: Batch
    if isinstance(placement, Wait):
        batch = WaitingBatch(record_type, len(indexes), seconds, min(times), max(times), *placement)
    elif record_type == UsageMetered.TYPE:
        batch = ReadingBatch(len(indexes), min(times), max(times))
    else:
        assert record_type == UsageRecorded.TYPE
        batch = UsageBatch(len(indexes), seconds, min(times), max(times))
    places = _values_at(indexes, columns.places)
    numbers = _values_at(indexes, columns.numbers)
    appender.add(chain_of(placement), batch, places[0], pack(places, numbers, text))


def _values_at(indexes: list[int], column: Sequence[Value]) -> Sequence[Value]:
    """Some of a column's values. They lie far apart in memory, and `itemgetter` fetches several at a time."""
    values: Sequence[Value] = itemgetter(*indexes)(column) if len(indexes) > 1 else [column[indexes[0]]]
    return values
