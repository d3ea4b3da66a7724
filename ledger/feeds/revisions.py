"""The revisions of an entity's events: what was derived before, so that only the difference is appended or voided.

An id needs a revision, since an event may come back to what it was: a payment of 100, then 200, then 100 again.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import msgspec
import zstandard
from msgspec import Struct
from msgspec.structs import asdict, replace
from sqlalchemy import select
from sqlalchemy.orm import Session
from xxhash import xxh3_128_hexdigest

from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.accounts import EventVoided
from tollbook.domain.events.codec import encode
from tollbook.ledger.entries import Entry, UnreadableEntry
from tollbook.ledger.schema.base import NAMES_PER_QUERY, in_chunks
from tollbook.ledger.schema.feeds import derived_events

_REVISION_ID = re.compile(r"(?P<entity>[^#@]+)#[^#@]+@[0-9]+(\.void)?")
_VOID_REASON = "its feed no longer derives it from the source messages"


class Revision(Struct, frozen=True):
    """The `number`th form of the event that has a `name` within an `entity`. `content` is a digest of that event.

    Its `subject` and `time` are kept for the void that takes it back.
    """

    entity: str
    name: str
    number: int
    content: str
    subject: str
    time: str
    is_voided: bool = False

    def __post_init__(self) -> None:
        datetime.fromisoformat(self.time)  # A forged entry is refused as it is read.

    @property
    def event_id(self) -> str:
        """Such as `ticket/T-7#opened@2`. Neither mark occurs in the entity or the name."""
        return f"{self.entity}#{self.name}@{self.number}"

    def event_ids_so_far(self) -> list[str]:
        """The ids of this revision and of all before it."""
        return [replace(self, number=number).event_id for number in range(1, self.number + 1)]

    def void(self, source: str) -> AnyEvent:
        """The event that takes this revision back. Where that named no account, neither does this."""
        return Event(
            specversion="1.0",
            source=source,
            id=f"{self.event_id}.void",
            type=EventVoided.TYPE,
            subject=self.subject,
            time=datetime.fromisoformat(self.time),
            data=EventVoided(source=source, id=self.event_id, reason=_VOID_REASON),
        )

    def as_row(self, feed: str) -> dict[str, Any]:
        return {"feed": feed, **asdict(self)}


def entity_in(event_id: str) -> str:
    """The entity that the id of a revision or of its void names. That of a record of usage names none."""
    revision_id = _REVISION_ID.fullmatch(event_id)
    return revision_id["entity"] if revision_id else ""


def revision_of(event: AnyEvent, entity: str, name: str, number: int) -> Revision:
    return Revision(entity, name, number, content_of(event), event.subject, event.time.isoformat())


def content_of(event: AnyEvent) -> str:
    """A digest of all of an event but its id."""
    return xxh3_128_hexdigest(encode(replace(event, id="")))


def pack(revisions: Sequence[Revision]) -> bytes:
    """The attachment that records some revisions: under zstd, one JSON object a line."""
    return zstandard.compress(msgspec.json.Encoder().encode_lines(revisions))


def revisions_in(entry: Entry) -> list[Revision]:
    try:
        return msgspec.json.Decoder(Revision).decode_lines(zstandard.decompress(entry.attachment))
    except (zstandard.ZstdError, ValueError) as error:
        raise UnreadableEntry(f"the revisions of entry {entry.sequence} cannot be unpacked: {error}") from None


def latest_revisions(session: Session, feed: str, entities: list[str]) -> dict[str, dict[str, Revision]]:
    """The latest revision of each event that was ever derived for some entities, by entity and name."""
    columns = [derived_events.c[name] for name in Revision.__struct_fields__]
    by_entity: dict[str, dict[str, Revision]] = defaultdict(dict)
    for chunk in in_chunks(entities, NAMES_PER_QUERY):
        query = select(*columns).where(derived_events.c.feed == feed, derived_events.c.entity.in_(chunk))
        for row in session.execute(query):
            by_entity[row.entity][row.name] = Revision(*row)
    return by_entity
