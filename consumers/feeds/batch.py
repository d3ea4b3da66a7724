"""Intake through a feed. A batch's messages, and the events that they add and void, commit in one transaction."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from sqlalchemy.orm import Session

from tollbook.consumers.feeds.raw_messages import RawMessage
from tollbook.consumers.feeds.writing import reject_of, revise
from tollbook.consumers.intake import Ingested, add_to_counts
from tollbook.consumers.wire.decoder import Decoder
from tollbook.consumers.wire.errors import UnreadableMessage
from tollbook.formats.text import printable
from tollbook.ledger import locks
from tollbook.ledger.batches import WaitingBatch
from tollbook.ledger.entries import BATCH_KINDS, WAITING_CHAIN, MessagesKept, feed_chain, messages_chain
from tollbook.ledger.feeds import index, messages, outcomes, versions
from tollbook.ledger.feeds.messages import MESSAGES_PER_ENTRY, Location, Message, cited_in
from tollbook.ledger.feeds.outcomes import Outcome, Reading
from tollbook.ledger.feeds.setbacks import Setbacks
from tollbook.ledger.feeds.survey import MessageRow, Survey
from tollbook.ledger.feeds.versions import FeedVersion
from tollbook.ledger.retry import retry_transient
from tollbook.ledger.schema.base import in_chunks
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import Recorded, Reject, WriteBatch

#: A batch is full at either limit. The feed is locked while one is stored, so it is smaller than a batch of events.
BATCH_MESSAGES = 10_000
BATCH_BYTES = 20_000_000


def ingest_messages(ledger: Ledger, feed: str, decoder: Decoder, items: Iterable[RawMessage | Reject]) -> Ingested:
    """Store messages through a feed, in one transaction for each batch, and count what became of them."""
    versions.current(ledger, feed)  # Refuses an unknown feed before anything is read.
    counts = Ingested()
    batch = FeedBatch(feed, decoder)
    for item in items:
        retry_transient(partial(batch.add, item))  # A schema registry that is down is waited for.
        if batch.is_full:
            add_to_counts(counts, batch.store(ledger))
            batch = FeedBatch(feed, decoder)
    if batch.count:
        add_to_counts(counts, batch.store(ledger))
    return counts


class FeedBatch:
    """Messages for one feed, decoded as they are added. `count` includes those that could not be."""

    def __init__(self, feed: str, decoder: Decoder) -> None:
        self.count = 0
        self._size = 0
        self._feed = feed
        self._decoder = decoder
        self._messages: dict[bytes, Message] = {}
        self._unreadable: list[Reject] = []

    @property
    def is_full(self) -> bool:
        return self.count >= BATCH_MESSAGES or self._size >= BATCH_BYTES

    def add(self, item: RawMessage | Reject) -> None:
        """Take in a message, or a fault of its file. A registry that fails raises an error, and rejects nothing."""
        decoded = item if isinstance(item, Reject) else decode(self._feed, self._decoder, item)
        self.count += 1
        if isinstance(decoded, Reject):
            self._unreadable.append(decoded)
            self._size += len(decoded.raw)
        else:
            self._messages.setdefault(decoded.id, decoded)
            self._size += len(decoded.text)

    def store(self, ledger: Ledger) -> Recorded:
        """Store the batch under the feed's latest version. The counts are of messages, and not of their events."""
        # The messages are read before the lock is taken, so that the consumers of one feed can do that side by side.
        version = versions.current(ledger, self._feed)
        readings = self._read(version)
        with ledger.transaction(write=True) as session:
            locks.share(session.connection(), locks.Lock.DERIVED_TABLES)
            locks.hold_for(session.connection(), locks.Lock.FEED, self._feed)
            latest = versions.current(ledger, self._feed)
            if latest.content != version.content:
                readings = self._read(latest)
            writer = _Writer(ledger, session, latest)
            writer.batch.add([], self._unreadable)
            rows_by_message = writer.take(readings)
            recorded = writer.batch.store(ledger)
            return self._in_messages(recorded, rows_by_message, self._setbacks(ledger, recorded))

    def _read(self, version: FeedVersion) -> list[Reading]:
        return [outcomes.read(version, message) for message in self._messages.values()]

    def _setbacks(self, ledger: Ledger, recorded: Recorded) -> Setbacks:
        """Which of the events that were just stored wait for an account, and which were rejected."""
        setbacks = Setbacks(self._feed)
        sequences = [sequence for chain, sequence in recorded.entries if chain == WAITING_CHAIN]
        for entry in ledger.entries_at(WAITING_CHAIN, BATCH_KINDS, sequences):
            if isinstance(entry.body, WaitingBatch) and not entry.body.is_voided:
                setbacks.add_unplaced(entry, Outcome("waiting"))
        for reject in recorded.rejects:
            if message := cited_in(reject.origin):
                setbacks.add(message, Outcome("rejected"))
        return setbacks

    def _in_messages(self, recorded: Recorded, new: dict[bytes, list[MessageRow]], setbacks: Setbacks) -> Recorded:
        """What was stored, counted in messages. A message counts once, however many of its records were rejected."""
        statuses = Counter(setbacks.outcome_of(rows).status for rows in new.values())
        rejects = {cited_in(reject.origin) or number: reject for number, reject in enumerate(recorded.rejects)}
        return replace(
            recorded,
            accepted=statuses["applied"] + statuses["waiting"],
            duplicate=self.count - len(self._unreadable) - len(new),
            rejects=list(rejects.values()),
            ignored=statuses["ignored"],
            waiting=statuses["waiting"],
        )


def decode(feed: str, decoder: Decoder, raw: RawMessage) -> Message | Reject:
    """A message as its feed will read it, or a reject if its bytes cannot be decoded."""
    try:
        key, value, _ = decoder.decode(raw.key, raw.value, raw.headers)
    except UnreadableMessage as error:
        return Reject(f"{raw.place}:{raw.number}", str(error), raw.as_text(), feed)
    return Message.of(feed, key, value, printable(raw.place), raw.number)


class _Writer:
    """Puts one batch's messages, and what follows from them, in a `WriteBatch`. The feed's lock is held."""

    def __init__(self, ledger: Ledger, session: Session, version: FeedVersion) -> None:
        self.batch = WriteBatch()
        self._ledger = ledger
        self._session = session
        self._feed = version.name
        self._survey = Survey(version)
        if not version.number:
            self.batch.keep(feed_chain(self._feed), version._replace(number=1).body, "bundled", version.content)

    def take(self, readings: list[Reading]) -> dict[bytes, list[MessageRow]]:
        """Take in the messages that are not duplicates, and return the rows of each."""
        located = self._locate(readings)
        rows: list[MessageRow] = []
        for location, reading in located:
            rows += self._survey.add(location, reading)
            if reading.outcome.status == "rejected":
                self.batch.add([], [reject_of(self._feed, reading.message, reading.outcome.reason)])
        self.batch.add([record for _, reading in located for record in reading.records])
        if self._survey.entities:
            rows += self._derive_entities(origin=located[0][1].message.place)
        index.store_rows(self._session, rows)

        rows_by_message: dict[bytes, list[MessageRow]] = {reading.message.id: [] for _, reading in located}
        for row in rows:
            if row.message in rows_by_message:
                rows_by_message[row.message].append(row)
        return rows_by_message

    def _locate(self, readings: list[Reading]) -> list[tuple[Location, Reading]]:
        """Keep the new messages. One that was kept as invalid, and that this release can read, counts as new too."""
        known = {row.message: row for row in index.rows_of_messages(self._session, (r.message.id for r in readings))}
        located = []
        for reading in readings:
            row = known.get(reading.message.id)
            if row and row.status == "rejected" and reading.outcome.status != "rejected":
                located.append((row.location, reading))
        index.forget(self._session, (reading.message.id for _, reading in located))

        chain = messages_chain(self._feed)
        chunks = in_chunks([reading for reading in readings if reading.message.id not in known], MESSAGES_PER_ENTRY)
        for sequence, chunk in enumerate(chunks, self._ledger.head(chain).length + 1):
            attachment = messages.pack([reading.message for reading in chunk])
            self.batch.keep(chain, MessagesKept(len(chunk)), chunk[0].message.place, attachment)
            located += [(Location(sequence, line), reading) for line, reading in enumerate(chunk)]
        return located

    def _derive_entities(self, origin: str) -> list[MessageRow]:
        """Derive each entity that a new message is about from all of its messages. Returns the rows that change."""
        stored_rows = set(index.rows_of_entities(self._session, self._feed, self._survey.entities))
        earlier = messages.load(self._ledger, self._feed, (row.location for row in stored_rows))
        for row in stored_rows:
            self._survey.add_about(row.entity, row.location, earlier[row.location])
        derived = list(self._survey.derive())
        revise(self._ledger, self._session, self.batch, self._feed, [entity for entity, _ in derived], origin)
        return [row for _, rows in derived for row in rows if row not in stored_rows]
