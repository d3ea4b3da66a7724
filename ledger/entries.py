"""An entry of the log, and its stored form.

Each account and each tariff has a chain of entries, each feed has three, and one more records the rules versions that
the ledger has taken up. An entry's stored state is three parts, joined by newlines: its hash, a JSON header, and an
attachment (such as a usage batch's compressed calls). The hash is SHA-256 over the topic, the aggregate's id, the
sequence number and the last two parts. The header names the hash before it in the same chain.
"""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from hashlib import sha256
from typing import Annotated, Any
from uuid import NAMESPACE_URL, UUID, uuid5

import msgspec
import orjson
from eventsourcing.persistence import Mapper, StoredEvent, Transcoder

from tollbook.domain.billing.bill import BillIssued
from tollbook.domain.errors import TollbookError
from tollbook.domain.events import TYPES, AnyEvent, Event
from tollbook.domain.events.codec import RESERVED_PREFIX
from tollbook.domain.tariff.pack import TariffPublished
from tollbook.ledger.batches import Batch, ReadingBatch, UsageBatch, WaitingBatch
from tollbook.packs import old_spellings

#: The name of the chain that records which rules versions the ledger has taken up.
RULES_CHAIN = f"{RESERVED_PREFIX}rules"
#: The name of the chain that holds the events which have no account.
WAITING_CHAIN = f"{RESERVED_PREFIX}waiting"
#: The rules version of a ledger that has taken up no other.
FIRST_RULES_VERSION = 1


class RulesAdopted(msgspec.Struct, frozen=True):
    """The ledger took up a `version` of the billing rules. Every later bill, of any account, is issued under it."""

    version: int


class PrefixesStored(msgspec.Struct, frozen=True):
    """The entry's attachment is the content of a prefix table, such as a rate deck. Tariffs name its `digest`."""

    digest: str


class BatchPart(msgspec.Struct, frozen=True):
    """Some `lines` of the `batch` at a sequence in its chain. Lines count from 0."""

    batch: int
    lines: tuple[int, ...]


class Withdrawal(msgspec.Struct, frozen=True, omit_defaults=True):
    """Takes back `count` events and records of its own chain: whole `entries`, by sequence, and `parts` of batches.

    `first` and `last` are the times of the earliest and the latest call or reading among them. `has_events` says that
    there are other events too.
    """

    reason: str
    count: int
    entries: tuple[int, ...] = ()
    parts: tuple[BatchPart, ...] = ()
    has_events: bool = False
    first: datetime | None = None
    last: datetime | None = None


class WaitingResolved(msgspec.Struct, frozen=True, omit_defaults=True):
    """Some `entries` of the waiting chain were dismissed, or placed by hand on an `account`, for a `reason`.

    They are not withdrawn, so the same events are duplicates if they are sent again.
    """

    entries: tuple[int, ...]
    reason: str
    account: str | None = None

    @property
    def status(self) -> str:
        return "placed" if self.account else "dismissed"


class FeedPublished(msgspec.Struct, frozen=True):
    """A `version` of the feed of this `name`. The attachment is its content as JSON, of which `digest` is the hash."""

    name: str
    version: int
    digest: str


class MessagesKept(msgspec.Struct, frozen=True):
    """The attachment keeps `count` source messages of a feed."""

    count: int


class RevisionsMade(msgspec.Struct, frozen=True):
    """The attachment lists `count` events that a feed derived for its entities, or voided."""

    count: int


class MessageDismissed(msgspec.Struct, frozen=True):
    """A person dismissed or corrected the kept `message` of this id, so its feed ignores it, for a `reason`."""

    message: Annotated[str, msgspec.Meta(pattern="^([0-9a-f]{2})+$")]
    reason: str


#: The kinds of entry that hold a batch: of calls, of meter readings, and of events that wait for an account.
BATCH_KINDS = ("usage", "readings", "waiting")
#: The kinds of entry that an account's chain has.
ACCOUNT_KINDS = ("fact", *BATCH_KINDS, "withdrawal", "bill")
#: What the entries of a feed's chains record.
FeedBody = FeedPublished | MessagesKept | RevisionsMade | MessageDismissed
#: What an entry records.
Body = (
    AnyEvent
    | Batch
    | Withdrawal
    | WaitingResolved
    | BillIssued
    | TariffPublished
    | PrefixesStored
    | RulesAdopted
    | FeedBody
)
_HASH_LENGTH = 64
#: What the first entry of a chain names as the hash before it.
GENESIS = "0" * _HASH_LENGTH

#: A topic is the stored name of a body's type. A change of shape that old entries do not fit takes a new version of
#: the topic, beside the old one. These are the bodies that Tollbook makes itself; an event's topic is its `type`.
_INTERNAL_TOPICS: dict[type, str] = {
    UsageBatch: "usage.batch/1",
    ReadingBatch: "readings.batch/1",
    WaitingBatch: "waiting.batch/1",
    WaitingResolved: "resolution.made/1",
    Withdrawal: "withdrawal.made/1",
    BillIssued: "bill.issued/1",
    TariffPublished: "tariff.published/1",
    PrefixesStored: "prefixes.stored/1",
    RulesAdopted: "rules.adopted/1",
    FeedPublished: "feed.published/1",
    MessagesKept: "messages.kept/1",
    RevisionsMade: "revisions.made/1",
    MessageDismissed: "dismissal.made/1",
}
_BODY_TYPES: dict[str, Any] = {topic: body_type for body_type, topic in _INTERNAL_TOPICS.items()}
_BODY_TYPES |= {f"{name}/1": Event[data_type] for name, data_type in TYPES.items()}  # type: ignore[valid-type]
WITHDRAWAL_TOPIC = _INTERNAL_TOPICS[Withdrawal]
BILL_TOPICS = tuple(topic for topic, body_type in _BODY_TYPES.items() if body_type is BillIssued)


class UnreadableEntry(TollbookError):
    """A stored entry is damaged, or comes from a newer release. `cause` is the message without its advice."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause}; run `tollbook verify`")
        self.cause = cause


def topic_holding(event_type: str) -> str:
    """The topic of the entries in which events of a type are stored."""
    for batch_type in (UsageBatch, ReadingBatch):
        if event_type == batch_type.RECORD_TYPE:
            return _INTERNAL_TOPICS[batch_type]
    return f"{event_type}/1"


def tariff_chain(tariff: str) -> str:
    """The name of the chain that holds a tariff's versions. An account's chain goes by the account's id."""
    return f"{RESERVED_PREFIX}tariff/{tariff}"


def prefix_table_chain(digest: str) -> str:
    """The name of the chain whose one entry holds the content of a prefix table."""
    return f"{RESERVED_PREFIX}prefixes/{digest}"


def feed_chain(feed: str) -> str:
    """The name of the chain that holds a feed's versions."""
    return f"{RESERVED_PREFIX}feed/{feed}"


def messages_chain(feed: str) -> str:
    """The name of the chain that holds a feed's source messages, and the revisions of its entities' events."""
    return f"{RESERVED_PREFIX}messages/{feed}"


def dismissals_chain(feed: str) -> str:
    """The name of the chain that says which of a feed's messages a person dismissed."""
    return f"{RESERVED_PREFIX}dismissals/{feed}"


def aggregate_uuid(chain: str, aggregate: str, name: str = "") -> UUID:
    """The id under which an aggregate's entries are stored, such as that of `("BAN-1", "order", "ASR-7")`."""
    return uuid5(NAMESPACE_URL, f"tollbook:{chain}\n{aggregate}\n{name}")


def digest(topic: str, originator_id: UUID | str, sequence: int, content: bytes) -> str:
    """The hash of an entry whose stored state, after its first line, is `content`."""
    hasher = sha256(f"{topic}\n{originator_id}\n{sequence}\n".encode())
    hasher.update(content)
    return hasher.hexdigest()


class OrjsonTranscoder(Transcoder):
    """Turns values into JSON and back.

    Decimals are stored as strings, so that no amount meets a float. `msgspec.convert` restores their types.
    """

    def encode(self, obj: Any) -> bytes:
        return orjson.dumps(msgspec.to_builtins(obj, enc_hook=_as_text))

    def decode(self, data: bytes) -> Any:
        return orjson.loads(data)


def _as_text(value: object) -> str:
    """The JSON string for a subclass of `Decimal` or of `str`, which msgspec does not encode by itself."""
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, str):
        return "".join(value)  # `str(value)` may give the subclass back.
    raise TypeError(f"a value of type {type(value).__name__} has no JSON form")


TRANSCODER = OrjsonTranscoder()


@dataclass(frozen=True)
class Entry:
    """One link of a chain, and what the eventsourcing library calls a domain event.

    `sequence` is its place in the chain, from 1. `previous` is the hash of the entry before it. `origin` says where it
    came from, such as a file and line.
    """

    chain: str
    sequence: int
    previous: str
    recorded_at: datetime
    origin: str
    body: Body
    attachment: bytes = b""

    @property
    def topic(self) -> str:
        """The stored name of its body's type."""
        if isinstance(self.body, Event):
            return f"{self.body.type}/1"
        return _INTERNAL_TOPICS[type(self.body)]

    @property
    def kind(self) -> str:
        """How the log's index files it: `fact` for an event, and otherwise the first word of its topic."""
        if isinstance(self.body, Event):
            return "fact"
        return self.topic.partition(".")[0]

    @property
    def originator_id(self) -> UUID:
        """The id of the aggregate that it belongs to."""
        if isinstance(self.body, Event):
            return aggregate_uuid(self.chain, self.body.data.AGGREGATE, self.body.data.aggregate_id)
        if isinstance(self.body, BillIssued):
            return aggregate_uuid(self.chain, self.kind, self.body.bill.number)
        return aggregate_uuid(self.chain, self.kind)

    @property
    def originator_version(self) -> int:
        """Its version within its aggregate. That is its sequence in the chain, so an aggregate's versions have gaps."""
        return self.sequence

    @cached_property
    def stored(self) -> StoredEvent:
        """The stored form of a new entry. An old entry's hash is checked against its own bytes, never these."""
        header = {
            "chain": self.chain,
            "previous": self.previous,
            "recorded_at": self.recorded_at,
            "origin": self.origin,
            "body": self.body,
        }
        content = TRANSCODER.encode(header) + b"\n" + self.attachment
        topic = self.topic
        originator_id = self.originator_id
        entry_hash = digest(topic, originator_id, self.sequence, content)
        return StoredEvent(originator_id, self.sequence, topic, entry_hash.encode() + b"\n" + content)

    @property
    def hash(self) -> str:
        return self.stored.state[:_HASH_LENGTH].decode()


def read_entry(topic: str, sequence: int, state: bytes) -> Entry:
    """The entry that a stored row holds. Its hash is not checked."""
    try:
        _, header_json, attachment = state.split(b"\n", 2)
        header = TRANSCODER.decode(header_json)
        body = _read_body(header["body"], _BODY_TYPES[topic])
        recorded_at = datetime.fromisoformat(header["recorded_at"])
        return Entry(header["chain"], sequence, header["previous"], recorded_at, header["origin"], body, attachment)
    except (ValueError, KeyError, TypeError, ArithmeticError, AttributeError) as error:
        raise UnreadableEntry(f"stored entry {sequence} ({topic}) cannot be read: {error}") from None


def _read_body(stored: Any, body_type: Any) -> Body:
    if body_type is TariffPublished:
        old_spellings.translate_stored(stored["tariff"])
    body: Body = msgspec.convert(stored, body_type, dec_hook=lambda number, digits: number(digits))
    return body


class EntryMapper(Mapper[UUID]):
    """Converts between entries and the library's stored events.

    It goes by explicit topics and not by class paths, so that moving a class never strands a ledger.
    """

    def to_stored_event(self, domain_event: Any) -> StoredEvent:
        entry: Entry = domain_event
        return entry.stored

    def to_domain_event(self, stored_event: StoredEvent) -> Entry:
        return read_entry(stored_event.topic, stored_event.originator_version, stored_event.state)
