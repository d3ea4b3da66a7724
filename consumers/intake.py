"""The one path into the ledger: validate, then store in batches."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import islice, repeat

from tollbook.domain.events.codec import InvalidEvent, encode, parse, parse_all
from tollbook.domain.events.usage import UsageRecorded
from tollbook.formats.text import printable
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import Recorded, Reject, WriteBatch

#: About 160,000 calls.
BATCH_BYTES = 40_000_000
SHOWN_REJECTS = 20
_RUN = 128


@dataclass
class Ingested:
    """Counts of events. `problems` describes the first few that were rejected; suspense has them all."""

    accepted: int = 0
    duplicate: int = 0
    rejected: int = 0
    problems: list[str] = field(default_factory=list)


def validate(raw: bytes, place: str, number: int) -> IncomingEvent | Reject:
    try:
        event = parse(raw)
    except InvalidEvent as error:
        return Reject(f"{place}:{number}", str(error), raw)
    return IncomingEvent(event, encode(event), printable(place), number)


def validate_many(raws: Sequence[bytes], place: str, numbers: Sequence[int]) -> list[IncomingEvent | Reject]:
    """What `validate` gives for each, several times as fast where they are runs of good calls."""
    items: list[IncomingEvent | Reject] = []
    stored_place = printable(place)
    for at in range(0, len(raws), _RUN):
        some, lines = raws[at : at + _RUN], numbers[at : at + _RUN]
        try:
            items += map(IncomingEvent, *parse_all(some, UsageRecorded.TYPE), repeat(stored_place), lines)
        except InvalidEvent:
            items += map(validate, some, repeat(place), lines)
    return items


def ingest(ledger: Ledger, items: Iterable[IncomingEvent | Reject]) -> Ingested:
    counts = Ingested()
    for done in _stored(ledger, iter(items)):
        counts.accepted += done.accepted
        counts.duplicate += done.duplicate
        counts.rejected += len(done.rejects)
        shown = done.rejects[: SHOWN_REJECTS - len(counts.problems)]
        counts.problems += [printable(f"{each.origin}: {each.reason}") for each in shown]
    return counts


def _stored(ledger: Ledger, items: Iterator[IncomingEvent | Reject]) -> Iterator[Recorded]:
    """After a full batch, a thread reads the next while the database claims the identities of this one."""
    pending = _batch(items)
    following: list[Future[WriteBatch]] = []
    with ThreadPoolExecutor(1, "reader") as reader:
        while pending.size >= BATCH_BYTES:
            yield pending.store(ledger, lambda: following.append(reader.submit(_batch, items)))
            pending = following.pop().result()
    if pending.size:
        yield pending.store(ledger)


def _batch(items: Iterator[IncomingEvent | Reject]) -> WriteBatch:
    pending = WriteBatch()
    while pending.size < BATCH_BYTES and (some := list(islice(items, _RUN))):
        good = [each for each in some if isinstance(each, IncomingEvent)]
        pending.add(good, [each for each in some if isinstance(each, Reject)] if len(good) < len(some) else ())
    return pending
