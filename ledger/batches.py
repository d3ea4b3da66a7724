"""Usage is stored in batches of one account's calls, compressed, with each call's origin."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import orjson
import zstandard
from msgspec import Struct

from tollbook.domain.events import AnyEvent
from tollbook.domain.events.codec import decoder
from tollbook.domain.history import Call

MAX_CALLS = 5000


class Arrival(NamedTuple):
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


def pack(arrivals: Sequence[Arrival]) -> tuple[UsageBatch, bytes]:
    events, lines, places, numbers = zip(*arrivals, strict=True)
    times = [event.time for event in events]
    batch = UsageBatch(len(events), sum(event.data.seconds for event in events), min(times), max(times))
    return batch, zstandard.compress(b"\n".join((orjson.dumps([places, numbers]), *lines)), 1)


def unpack(attachment: bytes) -> list[Call]:
    return decoder("usage.recorded").decode_lines(zstandard.decompress(attachment).partition(b"\n")[2])


def origins(attachment: bytes) -> list[str]:
    """Where each call came from, in the order of `unpack`."""
    places, numbers = orjson.loads(zstandard.decompress(attachment).partition(b"\n")[0])
    return [f"{place}:{number}" for place, number in zip(places, numbers, strict=True)]
