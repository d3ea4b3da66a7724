"""Exact deduplication: each `source` and `id` is claimed once, for ever, with a digest of its content."""

from collections.abc import Sequence
from hashlib import blake2b

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.codec import encode
from tollbook.ledger.batches import Arrival, UsageBatch, unpack
from tollbook.ledger.entries import Entry
from tollbook.ledger.schema.intake import identities

Claim = tuple[bytes, bytes]
TABLES = (identities,)


def claim_of(arrival: Arrival) -> Claim:
    event = arrival.event
    identity = blake2b(f"{event.source}\n{event.id}".encode(), digest_size=16).digest()
    return identity, blake2b(arrival.canonical, digest_size=12).digest()


def claims_in(entry: Entry) -> list[Claim]:
    """The rows of `identities` that a stored entry accounts for."""
    if isinstance(entry.body, UsageBatch):
        events: Sequence[AnyEvent] = unpack(entry.attachment)
    else:
        events = [entry.body] if isinstance(entry.body, Event) else []
    return [claim_of(Arrival(event, encode(event), "", 0)) for event in events]


def claim(session: Session, claims: Sequence[Claim]) -> dict[bytes, bytes]:
    """Claim the identities that are free, and return the content of those that were taken. No two may be alike."""
    ordered, connection = sorted(claims), session.connection()
    if not ordered:
        return {}
    if connection.dialect.name == "postgresql":
        insert = "INSERT INTO identities SELECT * FROM unnest(%b::bytea[], %b::bytea[]) ON CONFLICT DO NOTHING"
        keys, contents = map(list, zip(*ordered, strict=True))
        won = set(connection.exec_driver_sql(f"{insert} RETURNING identity", (keys, contents)).scalars())
        return _contents(session, [key for key in keys if key not in won])
    insert = "INSERT OR IGNORE INTO identities VALUES (?, ?)"
    connection.exec_driver_sql("SAVEPOINT claims")
    taken = {}
    if connection.exec_driver_sql(insert, ordered).rowcount < len(ordered):
        connection.exec_driver_sql("ROLLBACK TO claims")
        taken = _contents(session, [key for key, _ in ordered])
        connection.exec_driver_sql(insert, ordered)
    connection.exec_driver_sql("RELEASE claims")
    return taken


def _contents(session: Session, keys: list[bytes]) -> dict[bytes, bytes]:
    found: dict[bytes, bytes] = {}
    for at in range(0, len(keys), 5000):
        rows = session.execute(select(identities).where(identities.c.identity.in_(keys[at : at + 5000])))
        found |= {row.identity: row.content for row in rows}
    return found


def missing(session: Session, claims: Sequence[Claim]) -> int:
    """How many of these claims are not stored, or are stored with other content."""
    stored = _contents(session, sorted(key for key, _ in claims))
    return sum(stored.get(key) != content for key, content in claims)


def count(session: Session) -> int:
    return sum(session.execute(select(func.count()).select_from(table)).scalar_one() for table in TABLES)
