"""A source message as the log keeps it, and how a derived event's origin cites it.

Messages are kept in small compressed batches, so that reading one does not cost the unpacking of thousands. Under zstd,
a batch's attachment is one JSON line of origins, then one line a message: `[key, value]`.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from hashlib import sha256
from typing import TYPE_CHECKING, Any, NamedTuple

import msgspec
import orjson
import zstandard

from tollbook.ledger import batches
from tollbook.ledger.entries import Entry, UnreadableEntry, messages_chain
from tollbook.ledger.store import Ledger

if TYPE_CHECKING:
    from tollbook.feeds import SourceMessage

MESSAGES_PER_ENTRY = 250
_ID_BYTES = 12
MESSAGE_ID = re.compile(f"[0-9a-f]{{{2 * _ID_BYTES}}}")
CITATION = re.compile(f"message (?P<id>{MESSAGE_ID.pattern}) from ")

#: JSON in which every number keeps its digits. Sorted fields make one message one text, however it was spelled.
encode_exactly = msgspec.json.Encoder(decimal_format="number", order="sorted").encode
decode_exactly = msgspec.json.Decoder(float_hook=Decimal).decode


class Message(NamedTuple):
    """A decoded message. `text` is its key and value as canonical JSON, and `id` a digest of that and its feed's name.

    `place` and `number` say where it first came from: a file and line, or a partition and offset.
    """

    id: bytes
    text: bytes
    place: str
    number: int

    @classmethod
    def of(cls, feed: str, key: Any, value: Any, place: str, number: int) -> "Message":
        text = encode_exactly([key, value])
        return cls(message_id(feed, text), text, place, number)

    @property
    def origin(self) -> str:
        return f"{self.place}:{self.number}"

    @property
    def citation(self) -> str:
        """The place of an event that comes from this message, whose origin is then `message 5f0c… from a.jsonl:17`.

        An origin is hashed with its event, so an account's own chain proves which message that was.
        """
        return f"message {self.id.hex()} from {self.place}"

    def parsed(self) -> "SourceMessage":
        """The message for a feed to read. It always comes from the kept text, so a replay sees just what intake saw."""
        from tollbook import feeds

        try:
            return feeds.SourceMessage(*decode_exactly(self.text))
        except (ValueError, TypeError, ArithmeticError, RecursionError) as error:
            raise UnreadableEntry(f"message {self.id.hex()} is not a key and a value: {error}") from None


class Location(NamedTuple):
    """Where a message is kept: the `sequence` of its batch in its feed's chain, and its `line` there, from 0."""

    sequence: int
    line: int


def message_id(feed: str, text: bytes) -> bytes:
    return sha256(feed.encode() + b"\n" + text).digest()[:_ID_BYTES]


def pack(messages: Sequence[Message]) -> bytes:
    """The attachment that keeps some messages."""
    places = [message.place for message in messages]
    numbers = [message.number for message in messages]
    return batches.pack(places, numbers, b"".join([b"\n" + message.text for message in messages]))


def messages_in(feed: str, entry: Entry, lines: Iterable[int] | None = None) -> dict[Location, Message]:
    """The messages that an entry keeps: all, or those at some lines."""
    try:
        origins, *texts = zstandard.decompress(entry.attachment).split(b"\n")
        places, numbers = orjson.loads(origins)
        return {
            Location(entry.sequence, line): Message(
                message_id(feed, texts[line]), texts[line], places[line], numbers[line]
            )
            for line in (range(len(texts)) if lines is None else lines)
        }
    except (zstandard.ZstdError, ValueError, TypeError, LookupError) as error:
        raise UnreadableEntry(f"the messages of entry {entry.sequence} cannot be unpacked: {error}") from None


def load(ledger: Ledger, feed: str, locations: Iterable[Location]) -> dict[Location, Message]:
    """The messages at some locations."""
    lines_by_sequence: dict[int, set[int]] = defaultdict(set)
    for sequence, line in locations:
        lines_by_sequence[sequence].add(line)
    loaded: dict[Location, Message] = {}
    for entry in ledger.entries_at(messages_chain(feed), ("messages",), sorted(lines_by_sequence)):
        loaded |= messages_in(feed, entry, lines_by_sequence[entry.sequence])
    if len(loaded) < sum(map(len, lines_by_sequence.values())):
        raise UnreadableEntry(f"the log lacks messages of feed {feed!r} that its index lists")
    return loaded


def cited_in(origin: str) -> bytes | None:
    """The id of the message that an origin cites. That of an event which no feed derived cites none."""
    citation = CITATION.match(origin)
    return bytes.fromhex(citation["id"]) if citation else None


def without_citation(origin: str) -> str:
    """The origin of the message that an event's origin cites. Any other origin is returned as it is."""
    citation = CITATION.match(origin)
    return origin[citation.end() :] if citation else origin
