"""How usage is stored: in compressed batches of one account's calls, or of its meter readings, each with its origin.

A batch's records are its entry's attachment. Under zstd, that is one JSON line of origins, then one line a record.
"""

from collections.abc import Container, Sequence
from datetime import datetime
from typing import ClassVar, cast

import orjson
import zstandard
from msgspec import Struct
from msgspec.structs import replace

from tollbook.domain.billing.history import Call
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.codec import decoder
from tollbook.domain.events.usage import UsageMetered, UsageRecorded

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

    RECORD_TYPE: ClassVar[str] = UsageRecorded.TYPE
    records: int
    seconds: int
    first: datetime
    last: datetime


class ReadingBatch(Struct, frozen=True):
    """The body of a batch of meter readings: how many it has, and the times of the earliest and the latest."""

    RECORD_TYPE: ClassVar[str] = UsageMetered.TYPE
    records: int
    first: datetime
    last: datetime


class WaitingBatch(Struct, frozen=True, omit_defaults=True):
    """The body of a batch of events of one `type` that have no account: what they asked `about`, and why they wait.

    Those that are voided need no account, and are kept in case their void is voided in turn.
    """

    type: str
    records: int
    seconds: int
    first: datetime
    last: datetime
    about: str
    reason: str
    is_voided: bool = False

    @property
    def RECORD_TYPE(self) -> str:
        return self.type

    @property
    def is_single(self) -> bool:
        """Whether it holds one event by itself. Only usage that is not voided waits in bulk."""
        return self.is_voided or self.type not in (UsageRecorded.TYPE, UsageMetered.TYPE)


Batch = UsageBatch | ReadingBatch | WaitingBatch


def pack(places: Sequence[str], numbers: Sequence[int], lines: bytes) -> bytes:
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
    return list(zip(unpack(attachment), _origins_in(attachment), strict=True))


def records_in(batch: Batch, attachment: bytes) -> list[AnyEvent]:
    """The calls or readings of a batch, or the events that wait in it."""
    return decoder(batch.RECORD_TYPE).decode_lines(canonical_lines(attachment))


def records_with_origins(batch: Batch, attachment: bytes) -> list[tuple[AnyEvent, str]]:
    """Each call or reading of a batch, and where it came from."""
    return list(zip(records_in(batch, attachment), _origins_in(attachment), strict=True))


def _origins_in(attachment: bytes) -> list[str]:
    origins, _, _lines = zstandard.decompress(attachment).partition(b"\n")
    places, numbers = orjson.loads(origins)
    return [f"{place}:{number}" for place, number in zip(places, numbers, strict=True)]


def without_lines(batch: Batch, attachment: bytes, left_out: Container[int]) -> tuple[Batch, bytes]:
    """A batch and its attachment, less the records at some lines. One record at least must remain."""
    origins, *lines = zstandard.decompress(attachment).split(b"\n")
    places, numbers = orjson.loads(origins)
    remaining = [index for index in range(len(lines)) if index not in left_out]
    text = b"".join([b"\n" + lines[index] for index in remaining])
    shorter = pack([places[index] for index in remaining], [numbers[index] for index in remaining], text)
    times = [record.time for record in records_in(batch, shorter)]
    batch = replace(batch, records=len(remaining), first=min(times), last=max(times))
    if isinstance(batch, UsageBatch):
        batch = replace(batch, seconds=sum([call.data.seconds for call in unpack(shorter)]))
    return batch, shorter
