"""Usage is stored in batches of one account's calls, compressed, with each call's origin."""

from datetime import datetime
from typing import cast

import orjson
import zstandard
from msgspec import Struct

from tollbook.domain.billing.history import Call
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.codec import decoder

MAX_CALLS = 5000


class IncomingEvent(Struct, frozen=True, gc=False):
    """A valid event with its canonical bytes, and where it came from: a file and line, or a partition and offset."""

    event: AnyEvent
    canonical: bytes
    place: str
    number: int

    @property
    def origin(self) -> str:
        return f"{self.place}:{self.number}"


class UsageBatch(Struct, frozen=True):
    """The calls themselves are the entry's attachment: a line of origins, then one line for each, under zstd."""

    records: int
    seconds: int
    first: datetime
    last: datetime


def pack(places: list[str], numbers: list[int], lines: bytes) -> bytes:
    """`lines` has each call's canonical bytes after a newline."""
    return zstandard.compress(orjson.dumps([places, numbers]) + lines, 1)


def unpack(attachment: bytes) -> list[Call]:
    return cast(list[Call], decoder("usage.recorded").decode_lines(canonical_lines(attachment)))


def canonical_lines(attachment: bytes) -> bytes:
    return zstandard.decompress(attachment).partition(b"\n")[2]


def with_origins(attachment: bytes) -> list[tuple[Call, str]]:
    """Each call, and where it came from."""
    places, numbers = orjson.loads(zstandard.decompress(attachment).partition(b"\n")[0])
    return [(call, f"{place}:{n}") for call, place, n in zip(unpack(attachment), places, numbers, strict=True)]
