"""Reading from the log only those events that have to do with some names."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

import orjson
from sqlalchemy import Connection, select, text

from tollbook.domain.events import AnyEvent, Event, Identity
from tollbook.domain.events.codec import encode
from tollbook.domain.routing.directory import Placement, Wait
from tollbook.domain.routing.names import CLOSING, is_service_name, names_given
from tollbook.ledger import identities
from tollbook.ledger.batches import WaitingBatch, canonical_lines
from tollbook.ledger.columns import EventColumns
from tollbook.ledger.entries import BATCH_KINDS, WAITING_CHAIN, Entry, read_entry
from tollbook.ledger.routing.rows import (
    ANY_BATCH,
    ANY_NAME,
    DirectoryRow,
    Role,
    holders_with_routed_usage,
    identity_name,
    pairs_table,
)
from tollbook.ledger.schema.base import NAMES_PER_QUERY, in_chunks
from tollbook.ledger.schema.log import log_index
from tollbook.ledger.schema.routing import directory
from tollbook.ledger.store import Ledger
from tollbook.ledger.withdrawals import Place, records_of

#: A name, and the one chain in which it is sought, or None for all.
Sought = tuple[str, str | None]
#: Up to this many ids are searched for in a batch's text before its records are decoded.
_FEW_IDS = 20

# A CROSS JOIN fixes the order in which SQLite reads the tables, so that each step is a look-up in an index.
_ENTRIES = """
    SELECT place.chain, place.sequence, topic, state
    FROM (SELECT DISTINCT chain, sequence FROM {pairs} AS pairs CROSS JOIN directory WHERE {condition}) AS place
    CROSS JOIN log_index CROSS JOIN events
    WHERE log_index.chain = place.chain AND log_index.kind IN ('fact', 'waiting')
        AND log_index.sequence = place.sequence AND events.id = log_index.position
"""
_BY_NAME = "role = :role AND name = one"
_BY_NAME_AND_CHAIN = "role = :role AND name = one AND chain = other"
_BY_PLACE = "chain = one AND sequence = CAST(other AS bigint) AND role = :role"
_IS_IN_USE = text(
    "SELECT "
    + " OR ".join(f"EXISTS (SELECT 1 FROM directory WHERE role = '{role}')" for role in ("asks", "follows", "usage"))
)


@dataclass(eq=False, slots=True)
class StoredEvent:
    """An event at a `place` of a `chain`. Its `placement` is that chain's account, or why it waits."""

    event: AnyEvent
    chain: str
    place: Place
    origin: str
    placement: Placement


def placement_of(entry: Entry) -> Placement:
    if isinstance(entry.body, WaitingBatch):
        return Wait(entry.body.about, entry.body.reason, entry.body.is_voided)
    return entry.chain


def _single_event(entry: Entry) -> StoredEvent:
    """The event that an entry holds by itself, on an account or waiting."""
    place = Place(entry.sequence)
    if isinstance(entry.body, Event):
        return StoredEvent(entry.body, entry.chain, place, entry.origin, entry.chain)
    (record,) = records_of(entry)
    return StoredEvent(record.event, entry.chain, place, record.origin, placement_of(entry))


class Lookups:
    """Finds stored events through the table `directory`. All that it has read are `loaded`, each once."""

    def __init__(self, ledger: Ledger, connection: Connection) -> None:
        self.loaded: dict[tuple[str, Place], StoredEvent] = {}
        self._ledger = ledger
        self._connection = connection
        self._sought_names: set[Sought] = set()
        self._sought_voids: set[Identity] = set()

    def is_in_use(self) -> bool:
        """Whether the ledger holds anything that was routed or waits."""
        return bool(self._connection.scalar(_IS_IN_USE))

    def by_name(self, role: Role, names: Iterable[str]) -> list[StoredEvent]:
        return self._events(_BY_NAME, role, [(name, None) for name in names])

    def by_identity(self, role: Role, sought: Iterable[Identity]) -> list[StoredEvent]:
        return self.by_name(role, set(map(identity_name, sought)))

    def at(self, places: Iterable[tuple[str, int]]) -> list[StoredEvent]:
        """The events that stand by themselves at some sequences of some chains."""
        return self._events(_BY_PLACE, "is", list(places))

    def events_giving(self, sought: set[Sought]) -> list[StoredEvent]:
        """The events that give some names, and on the same accounts, those that give any name linked to these.

        A name that was sought before is passed over.
        """
        all_events: list[StoredEvent] = []
        while sought := {pair for pair in sought - self._sought_names if (pair[0], None) not in self._sought_names}:
            self._sought_names |= sought
            events = self._events(_BY_NAME, "gives", [pair for pair in sought if pair[1] is None])
            events += self._events(_BY_NAME_AND_CHAIN, "gives", [pair for pair in sought if pair[1] is not None])
            all_events += events
            sought = {(name, stored.chain) for stored in events for name in names_given(stored.event)}
        return all_events

    def load_closings_and_voids(self, arrivals: Iterable[AnyEvent], accounts: Iterable[str]) -> None:
        """Read what may end or take back the loaded events and some others: closings, voids, and voids of those."""
        self.events_giving({(CLOSING, chain) for chain in {*accounts, *(chain for chain, _ in self.loaded)}})
        sought = {event.identity for event in arrivals} | {stored.event.identity for stored in self.loaded.values()}
        while sought := sought - self._sought_voids:
            self._sought_voids |= sought
            voided = self.keys_among([identities.key_of(identity) for identity in sought], ("voids", "follows"))
            names = [key.hex() for key in voided]
            sought = {void.event.identity for void in self.by_name("voids", names) + self.by_name("follows", names)}

    def keys_among(self, fingerprints: Sequence[bytes], roles: Sequence[Role]) -> set[bytes]:
        """The keys of those events that a row in these roles names. The cost is that of the fewer: rows or events."""
        names = select(directory.c.name).where(directory.c.role.in_(roles))
        all_named = self._connection.scalars(names.limit(len(fingerprints))).all()
        if not all_named:
            return set()
        keys = [fingerprint[: identities.KEY_BYTES] for fingerprint in fingerprints]
        if len(all_named) < len(keys):
            return set(map(bytes.fromhex, all_named)).intersection(keys)
        named: set[str] = set()
        for chunk in in_chunks([key.hex() for key in keys], NAMES_PER_QUERY):
            named.update(self._connection.scalars(names.where(directory.c.name.in_(chunk))))
        return set(map(bytes.fromhex, named))

    def rows(self, role: Role, names: Iterable[str]) -> list[DirectoryRow]:
        rows = []
        for chunk in in_chunks(list(names), NAMES_PER_QUERY):
            query = select(directory).where(directory.c.role == role, directory.c.name.in_(chunk))
            rows += [DirectoryRow(*row) for row in self._connection.execute(query)]
        return rows

    def usage_routed_by(self, names: Collection[str]) -> list[DirectoryRow]:
        """Where usage that went by some names may be: in waiting batches, or anywhere on the names' accounts."""
        service_names = list(filter(is_service_name, names))
        rows = self.rows("usage", service_names)
        for chunk in in_chunks(service_names, NAMES_PER_QUERY):
            holders = self._connection.execute(holders_with_routed_usage(chunk))
            rows += [DirectoryRow(account, ANY_BATCH, "usage", name) for account, name in holders]
        return rows

    def names_on(self, account: str) -> set[str]:
        """Every name that an account's events give."""
        query = select(directory.c.name).where(directory.c.chain == account, directory.c.role == "gives")
        return set(self._connection.scalars(query))

    def waiting_records(self, sought: set[Identity]) -> list[StoredEvent]:
        """The calls and readings of these identities that wait."""
        query = select(directory.c.sequence).where(directory.c.chain == WAITING_CHAIN, directory.c.role == "usage")
        batches = self._ledger.entries_at(WAITING_CHAIN, BATCH_KINDS, sorted(self._connection.scalars(query)))
        return [record for entry in batches for record in self._records_among(entry, sought)]

    def waiting_batches_among(self, sequences: set[int]) -> list[int]:
        """Those of some sequences of the waiting chain at which usage waits in bulk, in order."""
        query = select(directory.c.sequence).where(directory.c.chain == WAITING_CHAIN, directory.c.role == "usage")
        standing: list[int] = []
        for chunk in in_chunks(list(sequences), NAMES_PER_QUERY):
            standing += self._connection.scalars(query.where(directory.c.sequence.in_(chunk)))
        return sorted(standing)

    def batches_sent_again(self, columns: EventColumns) -> set[int]:
        """The sequences of the waiting batches whose first record is among some events, and names its account there."""
        keys = self.keys_among(columns.fingerprints, ["begins"])
        if keys:
            keys &= {columns.fingerprints[index][: identities.KEY_BYTES] for index in columns.named_usage()}
        return {row.sequence for row in self.rows("begins", (key.hex() for key in keys))}

    def placed_records(self, sought: set[Identity], accounts: Collection[str] | None) -> list[StoredEvent]:
        """The calls and readings of these identities on some accounts, or on any.

        No index has a call's place, so batches are searched from the newest until all are found.
        """
        query = select(log_index.c.chain, log_index.c.sequence).where(log_index.c.kind.in_(("usage", "readings")))
        missing = set(sought)
        records = []
        for account, sequence in self._connection.execute(query.order_by(log_index.c.position.desc())).all():
            if not missing:
                break
            if accounts is None or account in accounts:
                (entry,) = self._ledger.entries_at(account, BATCH_KINDS, [sequence])
                standing = self._records_among(entry, missing)
                missing -= {record.event.identity for record in standing}
                records += standing
        return records

    def accounts_with_routed_usage(self) -> set[str]:
        query = select(directory.c.chain).where(directory.c.role == "usage", directory.c.name == ANY_NAME)
        return set(self._connection.scalars(query))

    def remember(self, stored: StoredEvent) -> StoredEvent:
        return self.loaded.setdefault((stored.chain, stored.place), stored)

    def _records_among(self, entry: Entry, sought: set[Identity]) -> list[StoredEvent]:
        """The records of a batch that have some identities, and are not withdrawn."""
        if len(sought) <= _FEW_IDS:
            lines = canonical_lines(entry.attachment)
            if not any(b'"id":' + encode(event_id) in lines for _, event_id in sought):
                return []
        matches = [record for record in records_of(entry) if record.event.identity in sought]
        if matches and entry.chain != WAITING_CHAIN:
            withdrawn = self._ledger.withdrawn(entry.chain)
            matches = [record for record in matches if not withdrawn.has_record(entry.sequence, record.place.line or 0)]
        placement = placement_of(entry)
        return [
            self.remember(StoredEvent(event, entry.chain, place, origin, placement)) for place, event, origin in matches
        ]

    def _events(self, condition: str, role: Role, pairs: Sequence[tuple[str, object]]) -> list[StoredEvent]:
        return list(self._read(condition, role, pairs)) if pairs else []

    def _read(self, condition: str, role: Role, pairs: Sequence[tuple[str, object]]) -> Iterator[StoredEvent]:
        query = text(_ENTRIES.format(pairs=pairs_table(self._connection), condition=condition))
        rows = self._connection.execute(query, {"role": role, "pairs": orjson.dumps(pairs).decode()})
        for chain, sequence, topic, state in rows:
            place = Place(sequence)
            if (chain, place) not in self.loaded:
                self.loaded[chain, place] = _single_event(read_entry(topic, sequence, state))
            yield self.loaded[chain, place]
