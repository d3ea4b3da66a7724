"""How calls are stored: in compressed batches of one account's calls, each call with its origin.

A batch's calls are its entry's attachment. Under zstd, that is one JSON line of origins, then one line for each call.
"""

from datetime import datetime
from typing import cast

import orjson
import zstandard
from msgspec import Struct

from tollbook.domain.billing.history import Call
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.codec import decoder

MAX_CALLS = 5000
_COMPRESSION_LEVEL = 1


class IncomingEvent(Struct, frozen=True, gc=False):
    """A valid event on its way into the log, with its canonical bytes.

    `place` and `number` say where it came from: a file and line, or a partition and offset. `uncut` is the event as it
    was sent, kept only where its time has a seventh decimal place that would round up.
    """

    event: AnyEvent
    canonical: bytes
    place: str
    number: int
    uncut: bytes | None = None

    @property
    def origin(self) -> str:
        return f"{self.place}:{self.number}"


class UsageBatch(Struct, frozen=True):
    """The body of a batch's entry: how many calls it has, their seconds, and when the earliest and latest began."""

    records: int
    seconds: int
    first: datetime
    last: datetime


def pack(places: list[str], numbers: list[int], lines: bytes) -> bytes:
    """The attachment for some calls. `lines` has each call's canonical bytes after a newline."""
    return zstandard.compress(orjson.dumps([places, numbers]) + lines, _COMPRESSION_LEVEL)


def unpack(attachment: bytes) -> list[Call]:
    """The calls in an attachment."""
    return cast(list[Call], decoder("usage.recorded").decode_lines(canonical_lines(attachment)))


def canonical_lines(attachment: bytes) -> bytes:
    """The canonical bytes of the calls in an attachment, one call a line."""
    _origins, _, lines = zstandard.decompress(attachment).partition(b"\n")
    return lines


def with_origins(attachment: bytes) -> list[tuple[Call, str]]:
    """Each call in an attachment, and where it came from."""
    origins, _, _lines = zstandard.decompress(attachment).partition(b"\n")
    places, numbers = orjson.loads(origins)
    calls = unpack(attachment)
    return [(call, f"{place}:{number}") for call, place, number in zip(calls, places, numbers, strict=True)]
