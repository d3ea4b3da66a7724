"""An entry of the log, and its stored form.

The stored state is three parts, joined by newlines: the entry's hash, a JSON object, and an attachment (a usage
batch's compressed calls). The hash is SHA-256 over the topic, the aggregate's id, the sequence number and the last
two parts. The JSON names the hash before it in the same chain.
"""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from hashlib import sha256
from typing import Any
from uuid import NAMESPACE_URL, UUID, uuid5

import msgspec
import orjson
from eventsourcing.persistence import Mapper, StoredEvent, Transcoder

from tollbook.domain.billing.bill import BillIssued
from tollbook.domain.errors import TollbookError
from tollbook.domain.events import TYPES, AnyEvent, Event
from tollbook.domain.events.codec import RESERVED_PREFIX
from tollbook.domain.tariff.pack import TariffPublished
from tollbook.ledger.batches import UsageBatch

Body = AnyEvent | UsageBatch | BillIssued | TariffPublished
GENESIS = "0" * 64

#: Stored names. A change of shape that old entries do not fit takes a new version here, beside the old one.
_OWN_TOPICS: dict[type, str] = {
    UsageBatch: "usage.batch/1",
    BillIssued: "bill.issued/1",
    TariffPublished: "tariff.published/1",
}
_BODIES: dict[str, Any] = {topic: kind for kind, topic in _OWN_TOPICS.items()}
_BODIES |= {f"{name}/1": Event[kind] for name, kind in TYPES.items()}  # type: ignore[valid-type]


class UnreadableEntry(TollbookError):
    """A stored entry is damaged, or comes from a newer release."""


def tariff_chain(tariff: str) -> str:
    return f"{RESERVED_PREFIX}tariff/{tariff}"


def aggregate_uuid(chain: str, aggregate: str, name: str = "") -> UUID:
    return uuid5(NAMESPACE_URL, f"tollbook:{chain}\n{aggregate}\n{name}")


def digest(topic: str, originator_id: UUID | str, sequence: int, content: bytes) -> str:
    """The hash of an entry whose stored state, after its first line, is `content`."""
    running = sha256(f"{topic}\n{originator_id}\n{sequence}\n".encode())
    running.update(content)
    return running.hexdigest()


class OrjsonTranscoder(Transcoder):
    """Decimals are stored as strings, so that no amount meets a float. `msgspec.convert` restores their types."""

    def encode(self, obj: Any) -> bytes:
        return orjson.dumps(msgspec.to_builtins(obj, enc_hook=lambda number: format(Decimal(number), "f")))

    def decode(self, data: bytes) -> Any:
        return orjson.loads(data)


TRANSCODER = OrjsonTranscoder()


@dataclass(frozen=True)
class Entry:
    """A domain event of one aggregate. Its version there is its `sequence` in its account's or tariff's chain."""

    chain: str
    sequence: int
    previous: str
    recorded_at: datetime
    origin: str
    body: Body
    attachment: bytes = b""

    @property
    def topic(self) -> str:
        return f"{self.body.type}/1" if isinstance(self.body, Event) else _OWN_TOPICS[type(self.body)]

    @property
    def kind(self) -> str:
        """`fact`, `usage`, `bill` or `tariff`."""
        return "fact" if isinstance(self.body, Event) else self.topic.partition(".")[0]

    @property
    def originator_id(self) -> UUID:
        if isinstance(self.body, Event):
            return aggregate_uuid(self.chain, self.body.data.AGGREGATE, self.body.data.aggregate_id)
        return aggregate_uuid(self.chain, self.kind, self.body.bill.number if isinstance(self.body, BillIssued) else "")

    @property
    def originator_version(self) -> int:
        return self.sequence

    @cached_property
    def stored(self) -> StoredEvent:
        """The stored form of a new entry. An old entry's hash is checked against its own bytes, never these."""
        fields = {name: getattr(self, name) for name in ("chain", "previous", "recorded_at", "origin", "body")}
        content = TRANSCODER.encode(fields) + b"\n" + self.attachment
        topic, originator_id = self.topic, self.originator_id
        seal = digest(topic, originator_id, self.sequence, content)
        return StoredEvent(originator_id, self.sequence, topic, seal.encode() + b"\n" + content)

    @property
    def hash(self) -> str:
        return self.stored.state[:64].decode()


def read_entry(topic: str, sequence: int, state: bytes) -> Entry:
    try:
        _, header, attachment = state.split(b"\n", 2)
        fields = TRANSCODER.decode(header)
        body = msgspec.convert(fields["body"], _BODIES[topic], dec_hook=lambda kind, digits: kind(digits))
        recorded_at = datetime.fromisoformat(fields["recorded_at"])
        return Entry(fields["chain"], sequence, fields["previous"], recorded_at, fields["origin"], body, attachment)
    except (ValueError, KeyError, TypeError, ArithmeticError, AttributeError) as error:
        raise UnreadableEntry(
            f"stored entry {sequence} ({topic}) cannot be read: {error}; run `tollbook verify`"
        ) from None


class EntryMapper(Mapper[UUID]):
    """Maps by explicit topics, so that moving a class never strands a ledger."""

    def to_stored_event(self, domain_event: Any) -> StoredEvent:
        entry: Entry = domain_event
        return entry.stored

    def to_domain_event(self, stored_event: StoredEvent) -> Entry:
        return read_entry(stored_event.topic, stored_event.originator_version, stored_event.state)
