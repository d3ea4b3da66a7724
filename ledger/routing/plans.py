"""The plan of one write: where each of its events goes, and what is withdrawn and stored again elsewhere."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice

from sqlalchemy import Connection

from tollbook.domain.events import AnyEvent
from tollbook.domain.events.accounts import EventVoided
from tollbook.domain.events.codec import encode
from tollbook.domain.events.usage import UsageMetered, UsageRecorded
from tollbook.domain.routing.assignments import Timeline
from tollbook.domain.routing.directory import Directory, Placement
from tollbook.domain.routing.names import UsageKey, usage_key, usage_name, usage_question
from tollbook.ledger import identities, locks
from tollbook.ledger.batches import MAX_CALLS, IncomingEvent, WaitingBatch
from tollbook.ledger.columns import EventColumns, Layout
from tollbook.ledger.entries import BATCH_KINDS, WAITING_CHAIN, Entry
from tollbook.ledger.routing import plain_numbers, timeline_cache
from tollbook.ledger.routing.lookups import Lookups, StoredEvent, placement_of
from tollbook.ledger.routing.router import Arrival, Removals, Router, is_removed
from tollbook.ledger.routing.rows import DirectoryRow
from tollbook.ledger.store import Ledger
from tollbook.ledger.withdrawals import Place, PlacedEvent, records_of, stored_records

#: The times for which the calls that go by each name may belong elsewhere.
_Spans = Mapping[str, tuple[datetime, datetime]]


@dataclass
class Plan:
    """What a write does, in this order: it withdraws, then stores what has `moved`, its `arrivals`, and the `clashing`.

    Those are stored events whose source and id prove to be another's, so each ends as a duplicate or a reject.
    """

    arrivals: Layout
    withdrawals: dict[str, set[Place]] = field(default_factory=dict)
    moved: tuple[EventColumns, Layout] | None = None
    clashing: tuple[EventColumns, Layout] | None = None

    def chains(self) -> set[str]:
        chains = {*self.arrivals.chains(), *self.withdrawals}
        for _, layout in filter(None, (self.moved, self.clashing)):
            chains |= layout.chains()
        return chains


def plan_write(ledger: Ledger, connection: Connection, columns: EventColumns, removals: Removals) -> Plan:
    """Take the locks that a write needs, and plan it.

    A write whose events all name their accounts shares its locks with all others of its kind. Only if it turns out to
    bear on something routed does it let them go, and begin again alone.
    """
    events = [incoming.event for incoming in columns.other_events.values()]
    locks.share(connection, locks.Lock.DERIVED_TABLES)
    if all(event.subject for event in events) and not columns.has_usage_to_route() and WAITING_CHAIN not in removals:
        with locks.tentatively(connection) as attempt:
            # Usage gives no name, so all that can concern it is a void that follows it.
            locks.share(connection, locks.Lock.DIRECTORY if events or removals else locks.Lock.FOLLOWING_VOIDS)
            if not _bears_on_routing(ledger, connection, columns, removals):
                attempt.keep()
                return Plan(columns.lay_out({}, {}))
    hold_directory(connection)
    if any(isinstance(event.data, EventVoided) and not event.subject for event in events):
        locks.hold(connection, locks.Lock.FOLLOWING_VOIDS)
    return _Planner(ledger, connection, columns, removals).plan()


def hold_directory(connection: Connection) -> None:
    """Wait until no other transaction routes, or stores what may change a route, and keep all from doing so."""
    locks.share(connection, locks.Lock.DERIVED_TABLES)
    locks.hold(connection, locks.Lock.DIRECTORY)


def _bears_on_routing(ledger: Ledger, connection: Connection, columns: EventColumns, removals: Removals) -> bool:
    lookups = Lookups(ledger, connection)
    if not lookups.is_in_use():
        return False
    router = Router(ledger, lookups, columns, removals)
    return bool(router.to_place or lookups.usage_routed_by(router.touched) or lookups.batches_sent_again(columns))


class _Reissue:
    """Stored events that are to be stored again, with the origins that they first came with."""

    def __init__(self) -> None:
        self._columns = EventColumns()
        self._placements: dict[int, Placement] = {}

    def add(self, stored: StoredEvent, placement: Placement) -> None:
        self._placements[len(self._columns)] = placement
        self._columns.add([as_incoming(stored.event, stored.origin)])

    def add_usage(self, records: Iterable[PlacedEvent]) -> None:
        """Add calls and readings that go wherever their names lead."""
        self._columns.add([as_incoming(record.event, record.origin) for record in records])

    def usage_keys(self) -> set[UsageKey]:
        return self._columns.usage_keys()

    def laid_out(self, timelines: Mapping[UsageKey, Timeline[Placement]]) -> tuple[EventColumns, Layout] | None:
        return (self._columns, self._columns.lay_out(self._placements, timelines)) if self._columns else None


def as_incoming(event: AnyEvent, origin: str) -> IncomingEvent:
    """A stored event on its way into the log once more."""
    place, _, number = origin.rpartition(":")
    return IncomingEvent(event, encode(event), place, int(number))


class _Planner:
    """Plans a write that routes. The router places events one by one, and this adds the usage, which goes in bulk."""

    def __init__(self, ledger: Ledger, connection: Connection, columns: EventColumns, removals: Removals) -> None:
        self._ledger = ledger
        self._connection = connection
        self._columns = columns
        self._lookups = Lookups(ledger, connection)
        self._withdrawals: dict[str, set[Place]] = defaultdict(set)
        if sent_again := self._usage_sent_again(removals):
            self._withdrawals[WAITING_CHAIN] |= sent_again
            removals = {**removals, WAITING_CHAIN: sent_again.union(removals.get(WAITING_CHAIN, ()))}
        self._removals = removals
        self._router = Router(ledger, self._lookups, columns, removals)
        self._directory = Directory([])
        self._timelines: dict[UsageKey, Timeline[Placement]] = {}
        self._moved = _Reissue()
        self._clashing = _Reissue()

    def plan(self) -> Plan:
        remembered = timeline_cache.timelines_of(self._ledger, self._connection)
        remembered.forget(self._router.touched)
        new_keys = self._without_plain_numbers(self._columns.usage_keys(other_than=remembered.by_key))
        usage_rows = self._lookups.usage_routed_by(self._router.touched)
        partly_withdrawn = self._waiting_batches(_partly_withdrawn(self._removals.get(WAITING_CHAIN, set())))
        names = {usage_name(key) for key in new_keys}
        names.update(row.name for row in usage_rows)
        names.update(batch.body.about for batch in partly_withdrawn if isinstance(batch.body, WaitingBatch))
        self._directory = self._router.place(names)

        spans = self._spans_of_change({row.name for row in usage_rows})
        usage_rows = [row for row in usage_rows if row.name in spans]
        if voided := self._move_placed_usage([row for row in usage_rows if row.chain != WAITING_CHAIN], spans):
            self._router.follow(voided)
            self._directory = self._router.place(names)
        self._move_single_events()
        self._move_waiting_usage({row.sequence for row in usage_rows if row.chain == WAITING_CHAIN})

        for key in new_keys:
            self._timeline(key)
        arrivals = self._lay_out_arrivals(remembered)
        for key in self._moved.usage_keys() | self._clashing.usage_keys():
            self._timeline(key)
        moved = self._moved.laid_out(self._timelines)
        return Plan(arrivals, self._withdrawals, moved, self._clashing.laid_out(self._timelines))

    def _lay_out_arrivals(self, remembered: timeline_cache.Timelines) -> Layout:
        placements = self._router.placements
        by_index = {item.index: placement for item, placement in placements.items() if isinstance(item, Arrival)}
        try:
            remembered.add(self._timelines)
            return self._columns.lay_out(by_index, remembered.by_key)
        finally:
            remembered.forget(self._router.touched)  # This write may yet be rolled back.

    def _without_plain_numbers(self, keys: set[UsageKey]) -> set[UsageKey]:
        """Take the timelines that the index alone gives, and return the keys that need the directory."""
        names = {key: usage_name(key) for key in keys}
        plain = plain_numbers.timelines_of(self._connection, set(names.values()) - self._router.touched)
        self._timelines |= {key: plain[name] for key, name in names.items() if name in plain}
        return keys.difference(self._timelines)

    def _usage_sent_again(self, removals: Removals) -> set[Place]:
        """The waiting calls and readings that arrive again with their account, and so need wait no longer."""
        sequences = self._lookups.batches_sent_again(self._columns)
        if not sequences:
            return set()
        columns = self._columns
        times = {
            columns.fingerprints[index][: identities.KEY_BYTES]: columns.times[index] for index in columns.named_usage()
        }
        return {
            place
            for batch in self._waiting_batches(sequences)
            for place, record, _ in records_of(batch)
            if times.get(identities.key_of(record.identity)) == record.time
            and not is_removed(removals, WAITING_CHAIN, place)
        }

    def _timeline(self, key: UsageKey) -> Timeline[Placement]:
        if key not in self._timelines:
            self._timelines[key] = self._directory.timeline(usage_question(key))
        return self._timelines[key]

    def _placement(self, record: AnyEvent) -> Placement:
        return self._timeline(_key_of(record)).at(record.time)

    def _spans_of_change(self, names: set[str]) -> _Spans:
        if not names:
            return {}
        before = self._router.directory_before()
        return {name: span for name in names if (span := self._directory.span_of_change(name, before))}

    def _move_placed_usage(self, rows: list[DirectoryRow], spans: _Spans) -> list[StoredEvent]:
        """Move the usage that is on the wrong account. Any of it that a void names is returned instead."""
        spans_by_account: dict[str, dict[str, tuple[datetime, datetime]]] = defaultdict(dict)
        for row in rows:
            spans_by_account[row.chain][row.name] = spans[row.name]
        voided = []
        for account, account_spans in spans_by_account.items():
            misplaced = self._misplaced_on(account, account_spans)
            while records := list(islice(misplaced, MAX_CALLS)):
                keys = [identities.key_of(record.event.identity) for record in records]
                voided_keys = self._lookups.keys_among(keys, ("voids", "follows"))
                moving = []
                for key, record in zip(keys, records, strict=True):
                    if key in voided_keys:
                        stored = StoredEvent(record.event, account, record.place, record.origin, account)
                        voided.append(self._lookups.remember(stored))
                    else:
                        moving.append(record)
                        self._withdrawals[account].add(record.place)
                self._moved.add_usage(moving)
        return voided

    def _misplaced_on(self, account: str, spans: _Spans) -> Iterator[PlacedEvent]:
        """An account's routed calls and readings that go by some names, and belong elsewhere."""
        start = min(start for start, _ in spans.values())
        end = max(end for _, end in spans.values())
        is_affected: dict[UsageKey, bool] = {}
        for record in stored_records(self._ledger, account, start, end):
            if record.event.subject:
                continue
            key = _key_of(record.event)
            if key not in is_affected:
                is_affected[key] = usage_name(key) in spans
            if is_affected[key] and self._placement(record.event) != account and self._goes_in_bulk(account, record):
                yield record

    def _goes_in_bulk(self, chain: str, record: PlacedEvent) -> bool:
        """Whether a call or a reading is neither being taken out nor placed by itself."""
        is_placed_by_itself = (chain, record.place) in self._lookups.loaded
        return not (is_placed_by_itself or is_removed(self._removals, chain, record.place))

    def _move_single_events(self) -> None:
        for stored, placement in self._router.placements.items():
            if isinstance(stored, Arrival):
                continue
            clashes = stored in self._router.clashes
            if clashes or placement != stored.placement:
                self._withdrawals[stored.chain].add(stored.place)
                (self._clashing if clashes else self._moved).add(stored, placement)

    def _move_waiting_usage(self, affected: set[int]) -> None:
        """Withdraw each waiting batch that loses a record, or has a new answer, and store the rest of it again."""
        leaving = self._withdrawals.get(WAITING_CHAIN, set()) | self._removals.get(WAITING_CHAIN, set())
        partly_withdrawn = _partly_withdrawn(leaving)
        for entry in self._waiting_batches(affected | partly_withdrawn):
            records = [record for record in records_of(entry) if self._goes_in_bulk(WAITING_CHAIN, record)]
            reason = placement_of(entry)
            if entry.sequence in partly_withdrawn or any(self._placement(record.event) != reason for record in records):
                self._withdrawals[WAITING_CHAIN].add(Place(entry.sequence))
                self._moved.add_usage(records)
                self._keep_single_records(entry)

    def _keep_single_records(self, batch: Entry) -> None:
        """Store again those records of a withdrawn batch that were looked at one by one, and wait as they did."""
        assert isinstance(batch.body, WaitingBatch)
        for place in (Place(batch.sequence, line) for line in range(batch.body.records)):
            stored = self._lookups.loaded.get((WAITING_CHAIN, place))
            if stored in self._router.placements and place not in self._withdrawals[WAITING_CHAIN]:
                assert stored
                self._moved.add(stored, stored.placement)

    def _waiting_batches(self, sequences: set[int]) -> Iterator[Entry]:
        """The batches of usage that wait at these sequences."""
        standing = self._lookups.waiting_batches_among(sequences)
        return self._ledger.entries_at(WAITING_CHAIN, BATCH_KINDS, standing)


def _partly_withdrawn(places: set[Place]) -> set[int]:
    """The sequences of the batches of which some places name single records."""
    return {place.sequence for place in places if place.line is not None}


def _key_of(record: AnyEvent) -> UsageKey:
    assert isinstance(record.data, UsageRecorded | UsageMetered)
    return usage_key(record.data)
