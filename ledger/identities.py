"""Exact deduplication: each event's `source` and `id` is registered once, with a digest of its content.

Digests fall evenly over a table, so a large batch changes most of its pages, and SQLite writes each changed page
whole. There, new identities therefore go to a small table, which is merged into the large one when it has grown.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple

import orjson
from msgspec.structs import replace
from sqlalchemy import Connection, Table, func, select
from sqlalchemy.orm import Session
from xxhash import xxh3_64_digest, xxh3_128_digest

from tollbook.domain.events import AnyEvent, Event, Identity
from tollbook.domain.events.codec import decoder, encode, parse
from tollbook.domain.events.times import MICROSECOND
from tollbook.domain.events.usage import UsageRecorded
from tollbook.ledger.batches import Batch, IncomingEvent, WaitingBatch, canonical_lines, records_in
from tollbook.ledger.entries import Entry
from tollbook.ledger.schema.base import NAMES_PER_QUERY, in_chunks
from tollbook.ledger.schema.intake import identities, recent_identities

#: An event's fingerprint: its key, which is XXH3-128 of `source` and `id`, and its content, XXH3-64 of its canonical
#: bytes. Neither has to resist forgery: whoever can send an event can as well send another's `source` and `id`. What
#: is stored is proved by the hash chain. For speed, most functions take the two *joined* as one value.
Fingerprint = tuple[bytes, bytes]
TABLES = identities, recent_identities
#: The size at which SQLite's small table is merged into the large one.
MERGE_AT = 1_000_000
KEY_BYTES = 16
_JOINED_BYTES = 24
#: Every offset that a time zone has, in quarters of an hour: UTC first, then the whole hours, from the west.
_QUARTERS = sorted(range(-12 * 4, 14 * 4 + 1), key=lambda quarters: (quarters != 0, quarters % 4 != 0))
_OFFSETS = [timezone(timedelta(minutes=15 * quarters)) for quarters in _QUARTERS]

# Fingerprints reach the database as one value, sorted: that is several times as fast as a row at a time.
_SQLITE_TAKEN = (
    "SELECT identity, content FROM json_each(:starts) CROSS JOIN {} ON identity = substr(:fingerprints, value, 16)"
)
_SQLITE_INSERT = """
    INSERT OR IGNORE INTO recent_identities
    SELECT substr(:fingerprints, value, 16), substr(:fingerprints, value + 16, 8) FROM json_each(:starts)
"""
_POSTGRESQL_INSERT = """
    WITH offered AS (
        SELECT substr(%(fingerprints)b, start, 16) AS identity, substr(%(fingerprints)b, start + 16, 8) AS content
        FROM generate_series(1, length(%(fingerprints)b), 24) AS start
    ), inserted AS (INSERT INTO identities SELECT * FROM offered ON CONFLICT DO NOTHING RETURNING identity)
    SELECT string_agg(identity, '') FROM inserted
"""
_POSTGRESQL_TAKEN = "SELECT identity, content FROM identities WHERE identity = ANY(%b::bytea[])"


class Registration(NamedTuple):
    """What registering found: the stored content of each key that was `taken` before, and how many were `new`."""

    taken: dict[bytes, bytes]
    new: int


def joined_fingerprints(events: Sequence[AnyEvent], canonical: Sequence[bytes]) -> list[bytes]:
    """Each event's fingerprint as one value. `canonical` has the events' bytes."""
    return [
        xxh3_128_digest(f"{event.source}\n{event.id}".encode()) + xxh3_64_digest(line)
        for event, line in zip(events, canonical, strict=True)
    ]


def waiting_fingerprint(canonical: bytes, time: datetime) -> bytes:
    """What an event is registered by while it waits for an account: its whole content, with its `time` in UTC.

    So it is stored once however often it is sent, and yet leaves its `source` and `id` free.
    """
    in_utc = canonical.replace(b'"time":' + encode(time), b'"time":' + encode(time.astimezone(UTC)), 1)
    return xxh3_128_digest(in_utc) + xxh3_64_digest(in_utc)


def is_twin(event: AnyEvent, subject: str, stored_content: bytes) -> bool:
    """Whether an event is the one that was registered with this content, but for that one's `subject`."""
    return xxh3_64_digest(encode(replace(event, subject=subject))) == stored_content


def is_respelling(canonical: bytes, stored_content: bytes, *, was_cut: bool) -> bool:
    """Whether an event is the one that was registered with this content, although their canonical bytes differ.

    A digest is of the bytes that are in the log, which keep the offset that the event first came with. So each other
    way to spell the event is tried against it. Format 1 rounded a seventh decimal place, so an event whose time
    `was_cut` may also have been stored a microsecond later.
    """
    event = parse(canonical)
    instants = [event.time, event.time + MICROSECOND] if was_cut else [event.time]
    # Quotes within a string are escaped, and `time` precedes `data`, so the first match is the event's own time.
    time_field = b'"time":' + encode(event.time)
    surroundings = [line.split(time_field, 1) for line in _spellings_of_data(event, canonical)]
    for offset in (event.time.tzinfo, *_OFFSETS):
        for instant in instants:
            time = encode(instant.astimezone(offset))
            for before, after in surroundings:
                if xxh3_64_digest(b'%b"time":%b%b' % (before, time, after)) == stored_content:
                    return True
    return False


def _spellings_of_data(event: AnyEvent, canonical: bytes) -> Iterator[bytes]:
    """An event's canonical bytes and, for a call with no attributes, those with them absent or empty instead."""
    yield canonical
    if isinstance(event.data, UsageRecorded) and not event.data.attributes:
        attributes: dict[str, object] | None = {} if event.data.attributes is None else None
        yield encode(replace(event, data=replace(event.data, attributes=attributes)))


def fingerprints_in(entry: Entry) -> list[Fingerprint]:
    """The fingerprints of the events that a stored entry holds. A bill or a tariff version holds none."""
    if isinstance(entry.body, WaitingBatch):
        joined = [waiting_fingerprint(encode(event), event.time) for event in records_in(entry.body, entry.attachment)]
    elif isinstance(entry.body, Batch):
        lines = canonical_lines(entry.attachment)
        joined = joined_fingerprints(decoder(entry.body.RECORD_TYPE).decode_lines(lines), lines.split(b"\n"))
    elif isinstance(entry.body, Event):
        joined = joined_fingerprints([entry.body], [encode(entry.body)])
    else:
        joined = []
    return [(fingerprint[:KEY_BYTES], fingerprint[KEY_BYTES:]) for fingerprint in joined]


def register(session: Session, fingerprints: Iterable[Fingerprint]) -> dict[bytes, bytes]:
    """Register the identities that are free, and return the stored content of those that were taken, by key."""
    return register_joined(session, list(map(b"".join, fingerprints))).taken


def register_joined(session: Session, fingerprints: list[bytes]) -> Registration:
    """Register the identities that are free. Of several fingerprints with one key, the first counts."""
    if not fingerprints:
        return Registration({}, 0)
    connection = session.connection()
    ordered = sorted(fingerprints)
    if _is_postgres(connection):
        registration = _register_in_postgresql(connection, ordered)
    else:
        registration = _register_in_sqlite(connection, ordered)
    has_repeated_keys = registration.new + len(registration.taken) < len(fingerprints)
    if has_repeated_keys:
        _keep_first_contents(connection, fingerprints, ordered, registration.taken)
    return registration


def release(session: Session, events: Sequence[AnyEvent], *, were_waiting: bool) -> None:
    """Free the identities of events that are being withdrawn, so that they can be stored again."""
    if were_waiting:
        all_keys = [waiting_fingerprint(encode(event), event.time)[:KEY_BYTES] for event in events]
    else:
        all_keys = [key_of(event.identity) for event in events]
    for keys in in_chunks(sorted(all_keys), NAMES_PER_QUERY):
        for table in _tables_in_use(session.connection()):
            session.execute(table.delete().where(table.c.identity.in_(keys)))


def missing(session: Session, fingerprints: Sequence[Fingerprint]) -> int:
    """How many of these identities are not registered, or are registered with other content."""
    stored = contents_of(session, [key for key, _ in fingerprints])
    return sum(1 for key, content in fingerprints if stored.get(key) != content)


def contents_of(session: Session, keys: Sequence[bytes]) -> dict[bytes, bytes]:
    """The stored content of those keys that are taken."""
    if not keys:
        return {}
    connection = session.connection()
    if _is_postgres(connection):
        return _taken_in_postgresql(connection, sorted(keys))
    return _taken_in_sqlite(connection, _sqlite_parameters(sorted(key.ljust(_JOINED_BYTES) for key in keys)))


def already_stored(session: Session, arrivals: Sequence[IncomingEvent]) -> list[IncomingEvent]:
    """Those of some events that are registered with the very same content."""
    joined = joined_fingerprints([arrival.event for arrival in arrivals], [arrival.canonical for arrival in arrivals])
    contents = contents_of(session, [fingerprint[:KEY_BYTES] for fingerprint in joined])
    stored = {key + content for key, content in contents.items()}
    return [arrival for arrival, fingerprint in zip(arrivals, joined, strict=True) if fingerprint in stored]


def is_taken(session: Session, identity: Identity) -> bool:
    """Whether an event with this `source` and `id` is stored."""
    key = key_of(identity)
    return any(session.execute(select(table).where(table.c.identity == key)).first() for table in TABLES)


def count(session: Session) -> int:
    """How many identities are registered."""
    return sum(session.execute(select(func.count()).select_from(table)).scalar_one() for table in TABLES)


def key_of(identity: Identity) -> bytes:
    return xxh3_128_digest("\n".join(identity).encode())


def _tables_in_use(connection: Connection) -> Sequence[Table]:
    return [identities] if _is_postgres(connection) else TABLES


def _is_postgres(connection: Connection) -> bool:
    return connection.dialect.name == "postgresql"


def _keep_first_contents(
    connection: Connection, as_arrived: list[bytes], ordered: list[bytes], taken: dict[bytes, bytes]
) -> None:
    """Correct the new keys that came twice: the lowest content went in, which need not be the first to arrive."""
    first_by_key = {fingerprint[:KEY_BYTES]: fingerprint for fingerprint in reversed(as_arrived)}
    lowest_by_key = {fingerprint[:KEY_BYTES]: fingerprint for fingerprint in reversed(ordered)}
    table = identities if _is_postgres(connection) else recent_identities
    for key, first in first_by_key.items():
        if first != lowest_by_key[key] and key not in taken:
            connection.execute(table.update().where(table.c.identity == key).values(content=first[KEY_BYTES:]))


def _register_in_postgresql(connection: Connection, ordered: list[bytes]) -> Registration:
    """Insert sorted fingerprints. All writers use that order, so one may wait for another, and none deadlock."""
    inserted = connection.exec_driver_sql(_POSTGRESQL_INSERT, {"fingerprints": b"".join(ordered)}).scalar() or b""
    if len(inserted) == KEY_BYTES * len(ordered):
        return Registration({}, len(ordered))
    new_keys = {inserted[start : start + KEY_BYTES] for start in range(0, len(inserted), KEY_BYTES)}
    taken_keys = sorted({fingerprint[:KEY_BYTES] for fingerprint in ordered} - new_keys)
    return Registration(_taken_in_postgresql(connection, taken_keys), len(new_keys))


def _taken_in_postgresql(connection: Connection, keys: list[bytes]) -> dict[bytes, bytes]:
    return dict(connection.exec_driver_sql(_POSTGRESQL_TAKEN, (keys,)).tuples().all())


def _register_in_sqlite(connection: Connection, ordered: list[bytes]) -> Registration:
    # Counting reads the whole table, so only large batches and one small batch in 256 do it.
    is_large = len(ordered) >= MERGE_AT // 100
    is_one_in_256 = ordered[0][KEY_BYTES - 1] == 0
    if is_large or is_one_in_256:
        _merge_when_grown(connection)
    parameters = _sqlite_parameters(ordered)
    taken = _taken_in_sqlite(connection, parameters)
    if taken:
        free = [fingerprint for fingerprint in ordered if fingerprint[:KEY_BYTES] not in taken]
        parameters = _sqlite_parameters(free)
    return Registration(taken, connection.exec_driver_sql(_SQLITE_INSERT, parameters).rowcount)


def _sqlite_parameters(ordered: list[bytes]) -> dict[str, object]:
    """Fingerprints as one value, and a JSON array of where each starts in it."""
    starts = list(range(1, _JOINED_BYTES * len(ordered), _JOINED_BYTES))
    return {"fingerprints": b"".join(ordered), "starts": orjson.dumps(starts).decode()}


def _taken_in_sqlite(connection: Connection, parameters: dict[str, object]) -> dict[bytes, bytes]:
    query = " UNION ALL ".join(_SQLITE_TAKEN.format(table.name) for table in TABLES)
    return dict(connection.exec_driver_sql(query, parameters).tuples().all())


def _merge_when_grown(connection: Connection) -> None:
    if connection.execute(select(func.count()).select_from(recent_identities)).scalar_one() >= MERGE_AT:
        connection.exec_driver_sql("INSERT OR IGNORE INTO identities SELECT * FROM recent_identities")
        connection.execute(recent_identities.delete())
