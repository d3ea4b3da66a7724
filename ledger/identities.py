"""Exact deduplication: each `source` and `id` is claimed once, for ever, with a digest of its content.

Digests fall evenly over a table, so a large batch changes most of its pages, and SQLite writes each changed page
whole. There, claims therefore go to a small table, which is merged into the large one when it has grown.
"""

from collections.abc import Iterable, Sequence

import orjson
from sqlalchemy import Connection, func, select
from sqlalchemy.orm import Session
from xxhash import xxh3_64_digest, xxh3_128_digest

from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.codec import decoder, encode
from tollbook.ledger.batches import UsageBatch, canonical_lines
from tollbook.ledger.entries import Entry
from tollbook.ledger.schema.intake import identities, recent_identities

#: XXH3-128 of `source` and `id`, and XXH3-64 of the canonical bytes. Neither has to resist forgery: whoever can send
#: an event can as well send another's `source` and `id`. What is stored is proved by the hash chain.
Claim = tuple[bytes, bytes]
TABLES = identities, recent_identities
MERGE_AT = 1_000_000
KEY_BYTES, _WIDTH = 16, 24

# Claims reach the database as one value, sorted: that is several times as fast as a row at a time.
_SQLITE_TAKEN = (
    "SELECT identity, content FROM json_each(:starts) CROSS JOIN {} ON identity = substr(:claims, value, 16)"
)
_SQLITE_INSERT = """
    INSERT OR IGNORE INTO recent_identities
    SELECT substr(:claims, value, 16), substr(:claims, value + 16, 8) FROM json_each(:starts)
"""
_POSTGRESQL_INSERT = """
    WITH wanted AS (
        SELECT substr(%(claims)b, start, 16) AS identity, substr(%(claims)b, start + 16, 8) AS content
        FROM generate_series(1, length(%(claims)b), 24) AS start
    ), won AS (INSERT INTO identities SELECT * FROM wanted ON CONFLICT DO NOTHING RETURNING identity)
    SELECT string_agg(identity, '') FROM won
"""
_POSTGRESQL_TAKEN = "SELECT identity, content FROM identities WHERE identity = ANY(%b::bytea[])"


def joined_claims(events: Sequence[AnyEvent], canonical: Sequence[bytes]) -> list[bytes]:
    """Each event's claim as one value."""
    return [
        xxh3_128_digest(f"{event.source}\n{event.id}".encode()) + xxh3_64_digest(line)
        for event, line in zip(events, canonical, strict=True)
    ]


def claims_in(entry: Entry) -> list[Claim]:
    """The claims that a stored entry accounts for."""
    if isinstance(entry.body, UsageBatch):
        lines = canonical_lines(entry.attachment)
        joined = joined_claims(decoder("usage.recorded").decode_lines(lines), lines.split(b"\n"))
    else:
        joined = joined_claims([entry.body], [encode(entry.body)]) if isinstance(entry.body, Event) else []
    return [(each[:KEY_BYTES], each[KEY_BYTES:]) for each in joined]


def claim(session: Session, claims: Iterable[Claim]) -> dict[bytes, bytes]:
    """Claim the identities that are free, and return the content of those that were taken."""
    return claim_joined(session, list(map(b"".join, claims)))[0]


def claim_joined(session: Session, claims: list[bytes]) -> tuple[dict[bytes, bytes], int]:
    """The same, and how many were free. Of claims to one identity, the first counts."""
    connection = session.connection()
    if not claims:
        return {}, 0
    ordered = sorted(claims)
    insert = _claim_in_postgresql if connection.dialect.name == "postgresql" else _claim_in_sqlite
    taken, free = insert(connection, ordered)
    if free + len(taken) < len(claims):
        # Some identity came twice. Its lowest digest went in, which need not be its first.
        firsts = {each[:KEY_BYTES]: each for each in reversed(claims)}
        lowest = {each[:KEY_BYTES]: each for each in reversed(ordered)}
        table = identities if connection.dialect.name == "postgresql" else recent_identities
        for key, first in firsts.items():
            if first != lowest[key] and key not in taken:
                session.execute(table.update().where(table.c.identity == key).values(content=first[KEY_BYTES:]))
    return taken, free


def missing(session: Session, claims: Sequence[Claim]) -> int:
    """How many of these claims are not stored, or are stored with other content."""
    connection = session.connection()
    if connection.dialect.name == "postgresql":
        stored = _taken_in_postgresql(connection, sorted(key for key, _ in claims))
    else:
        stored = _taken_in_sqlite(connection, _packed(sorted(map(b"".join, claims))))
    return sum(stored.get(key) != content for key, content in claims)


def count(session: Session) -> int:
    return sum(session.execute(select(func.count()).select_from(table)).scalar_one() for table in TABLES)


def _claim_in_postgresql(connection: Connection, ordered: list[bytes]) -> tuple[dict[bytes, bytes], int]:
    """Writers insert in one order, so one may wait for another's commit, and they never deadlock."""
    won = connection.exec_driver_sql(_POSTGRESQL_INSERT, {"claims": b"".join(ordered)}).scalar() or b""
    if len(won) == KEY_BYTES * len(ordered):
        return {}, len(ordered)
    free = {won[at : at + KEY_BYTES] for at in range(0, len(won), KEY_BYTES)}
    lost = sorted({each[:KEY_BYTES] for each in ordered} - free)
    return _taken_in_postgresql(connection, lost), len(free)


def _taken_in_postgresql(connection: Connection, keys: list[bytes]) -> dict[bytes, bytes]:
    return dict(connection.exec_driver_sql(_POSTGRESQL_TAKEN, (keys,)).tuples().all())


def _claim_in_sqlite(connection: Connection, ordered: list[bytes]) -> tuple[dict[bytes, bytes], int]:
    # Counting reads the whole table, so only one small batch in 256 does it.
    if len(ordered) >= MERGE_AT // 100 or ordered[0][KEY_BYTES - 1] == 0:
        _merge_when_grown(connection)
    if taken := _taken_in_sqlite(connection, values := _packed(ordered)):
        values = _packed([each for each in ordered if each[:KEY_BYTES] not in taken])
    return taken, connection.exec_driver_sql(_SQLITE_INSERT, values).rowcount


def _packed(ordered: list[bytes]) -> dict[str, object]:
    starts = list(range(1, _WIDTH * len(ordered), _WIDTH))
    return {"claims": b"".join(ordered), "starts": orjson.dumps(starts).decode()}


def _taken_in_sqlite(connection: Connection, values: dict[str, object]) -> dict[bytes, bytes]:
    query = " UNION ALL ".join(_SQLITE_TAKEN.format(table.name) for table in TABLES)
    return dict(connection.exec_driver_sql(query, values).tuples().all())


def _merge_when_grown(connection: Connection) -> None:
    if connection.execute(select(func.count()).select_from(recent_identities)).scalar_one() >= MERGE_AT:
        connection.exec_driver_sql("INSERT OR IGNORE INTO identities SELECT * FROM recent_identities")
        connection.execute(recent_identities.delete())
