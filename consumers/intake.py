"""The one path into the ledger: validate raw events, store them in batches, and count what became of them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import islice, repeat

from sqlalchemy.orm import Session

from tollbook.consumers.wire.recognition import describe_format
from tollbook.domain.events.codec import InvalidEvent, parse_all, parse_one
from tollbook.domain.events.usage import UsageRecorded
from tollbook.formats.text import printable
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.columns import ValidCalls
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import Recorded, Reject, WriteBatch

#: The size at which a batch is full and is stored: about 160,000 calls.
BATCH_BYTES = 40_000_000
#: How many rejects are described to the user. Suspense lists them all.
SHOWN_REJECTS = 20
#: How many events are parsed, or added to a batch, in one call.
CHUNK_EVENTS = 128
#: A few events and rejects in their order, or a few calls.
Chunk = Sequence[IncomingEvent | Reject] | ValidCalls
#: Writes down what became of a batch.
Note = Callable[[Session, Recorded], None]


@dataclass
class Ingested:
    """How many events were accepted, were duplicates, and were rejected.

    `problems` describes the first few that were rejected; suspense has them all. `waiting` is how many of the accepted
    had to wait, for an account or in their feed. `ignored` is how many rows or messages were left out.
    """

    accepted: int = 0
    duplicate: int = 0
    rejected: int = 0
    problems: list[str] = field(default_factory=list)
    waiting: int = 0
    ignored: int = 0


def add_to_counts(counts: Ingested, recorded: Recorded) -> None:
    """Add the outcome of one batch to the running counts."""
    counts.accepted += recorded.accepted
    counts.duplicate += recorded.duplicate
    counts.waiting += recorded.waiting
    counts.ignored += recorded.ignored
    counts.rejected += len(recorded.rejects)
    room = SHOWN_REJECTS - len(counts.problems)
    for reject in recorded.rejects[:room]:
        counts.problems.append(printable(f"{reject.origin}: {reject.reason}"))


def validate(raw: bytes, place: str, number: int) -> IncomingEvent | Reject:
    """One event's JSON as a valid event, or as a reject with the reason.

    `place` and `number` say where it came from: a file and a line, or a partition and an offset.
    """
    try:
        [event], [canonical], [uncut] = parse_one(raw)
    except InvalidEvent as error:
        return Reject(f"{place}:{number}", describe_format(raw) or str(error), raw)
    return IncomingEvent(event, canonical, printable(place), number, uncut)


def validate_many(raws: Sequence[bytes], place: str, numbers: Sequence[int]) -> list[IncomingEvent | Reject]:
    """What `validate` gives for each of many events, and several times as fast for runs of valid calls."""
    items: list[IncomingEvent | Reject] = []
    for start in range(0, len(raws), CHUNK_EVENTS):
        chunk = raws[start : start + CHUNK_EVENTS]
        chunk_numbers = numbers[start : start + CHUNK_EVENTS]
        try:
            events, canonical_lines, uncut = parse_all(chunk, UsageRecorded.TYPE)
            items += map(IncomingEvent, events, canonical_lines, repeat(printable(place)), chunk_numbers, uncut)
        except InvalidEvent:
            # Something in this chunk is not a valid call, so its events are taken one at a time.
            items += map(validate, chunk, repeat(place), chunk_numbers)
    return items


def separate_rejects(items: Sequence[IncomingEvent | Reject]) -> tuple[list[IncomingEvent], list[Reject]]:
    """The valid events and the rejects, each in their order. Without a reject, this takes a single pass."""
    events = [item for item in items if isinstance(item, IncomingEvent)]
    if len(events) == len(items):
        return events, []
    return events, [item for item in items if isinstance(item, Reject)]


def ingest(ledger: Ledger, items: Iterable[IncomingEvent | Reject]) -> Ingested:
    """Store events and rejects, in one transaction for each batch, and count them."""
    unread = iter(items)
    return ingest_chunks(ledger, iter(lambda: list(islice(unread, CHUNK_EVENTS)), []))


def ingest_chunks(ledger: Ledger, chunks: Iterable[Chunk], note: Note | None = None) -> Ingested:
    """What `ingest` does, for input that comes in chunks. `note` ends each transaction."""
    counts = Ingested()
    for recorded in _store_in_batches(ledger, iter(chunks), note):
        add_to_counts(counts, recorded)
    return counts


def _store_in_batches(ledger: Ledger, chunks: Iterator[Chunk], note: Note | None) -> Iterator[Recorded]:
    """Store one batch after another, and yield the outcome of each.

    After a full batch, a thread reads the next one while the database claims the identities of this one.
    """
    batch = _read_batch(chunks)
    read_ahead: list[Future[WriteBatch]] = []
    with ThreadPoolExecutor(1, "reader") as reader:

        def start_reading_ahead() -> None:
            read_ahead.append(reader.submit(_read_batch, chunks))

        while batch.size >= BATCH_BYTES:
            yield _store(ledger, batch, note, start_reading_ahead)
            batch = read_ahead.pop().result()
    if batch.size:
        yield _store(ledger, batch, note, lambda: None)


def _store(ledger: Ledger, batch: WriteBatch, note: Note | None, before_registering: Callable[[], None]) -> Recorded:
    with ledger.transaction(write=True) as session:
        recorded = batch.store(ledger, before_registering)
        if note:
            note(session, recorded)
    return recorded


def _read_batch(chunks: Iterator[Chunk]) -> WriteBatch:
    """Take chunks until the batch is full, or there are no more."""
    batch = WriteBatch()
    for chunk in chunks:
        if isinstance(chunk, ValidCalls):
            batch.add_calls(chunk)
        else:
            batch.add(*separate_rejects(chunk))
        if batch.size >= BATCH_BYTES:
            break
    return batch
