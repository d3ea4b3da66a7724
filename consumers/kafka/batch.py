"""A batch of Kafka messages, which is stored in one transaction with the offsets after it and its dead letters."""

from collections.abc import Sequence

from eventsourcing.persistence import PersistenceError
from kafka import TopicPartition
from sqlalchemy.exc import SQLAlchemyError

from tollbook.consumers.feeds.batch import FeedBatch
from tollbook.consumers.feeds.raw_messages import RawMessage
from tollbook.consumers.intake import BATCH_BYTES, separate_rejects
from tollbook.consumers.kafka import dead_letters
from tollbook.consumers.kafka.blame import StoreRefused, find_unstorable, is_about_a_value
from tollbook.consumers.kafka.dead_letters import DeadLetter
from tollbook.consumers.kafka.messages import Message, read_messages
from tollbook.consumers.kafka.offsets import OffsetConflict, OffsetUpdate, compare_and_set
from tollbook.consumers.kafka.records import Record
from tollbook.consumers.kafka.topics import partition_name
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.feeds.messages import without_citation
from tollbook.ledger.retry import is_transient
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import Recorded, Reject, WriteBatch

#: A batch of events is full at this many messages, or at `BATCH_BYTES`.
BATCH_MESSAGES = 50_000
#: Events are parsed and let go this many at a time, while they are still in the processor's cache.
_CHUNK_RECORDS = 512


class MessageBatch:
    """Messages from any partitions: events, or with a `feed_batch`, another system's messages, which go into that.

    They are validated or decoded as they are added. The records are kept too, for dead letters.
    """

    def __init__(self, feed_batch: FeedBatch | None = None) -> None:
        self.message_count = 0
        self._feed_batch = feed_batch
        self._write_batch = WriteBatch()
        self._fetches: list[tuple[TopicPartition, Sequence[Record]]] = []

    @property
    def is_full(self) -> bool:
        if self._feed_batch:
            return self._feed_batch.is_full
        return self._write_batch.size >= BATCH_BYTES or self.message_count >= BATCH_MESSAGES

    def add(self, partition: TopicPartition, records: Sequence[Record]) -> None:
        place = partition_name(partition)
        if self._feed_batch:
            for record in records:
                self._feed_batch.add(RawMessage(place, record.offset, record.key, record.value, record.headers))
        else:
            for start in range(0, len(records), _CHUNK_RECORDS):
                # Nothing holds on to a chunk's events, so they are freed before the next chunk is parsed.
                self._write_batch.add(*separate_rejects(read_messages(records[start : start + _CHUNK_RECORDS], place)))
        self._fetches.append((partition, records))
        self.message_count += len(records)

    def store(self, ledger: Ledger, updates: Sequence[OffsetUpdate]) -> Recorded:
        """Store the batch and its offsets.

        An event that is shown to be unstorable by its own fault is rejected, and blocks no other. A fault of the store
        raises `StoreRefused`, and stores nothing. A feed's messages are stored compressed, so none is unstorable.
        """
        if self._feed_batch:
            return self._commit_or_refuse(ledger, updates, self._feed_batch)
        try:
            return self._commit(ledger, updates, self._write_batch)
        except OffsetConflict:
            raise
        except Exception as error:
            if is_transient(error):
                raise
            if not is_about_a_value(error):
                raise StoreRefused(error) from error
            events, rejects = self._validate_again()
            unstorable = find_unstorable(ledger, events)
            if not unstorable:
                raise StoreRefused(error) from error
        unstorable_origins = {reject.origin for reject in unstorable}
        storable = [event for event in events if event.origin not in unstorable_origins]
        second_attempt = WriteBatch()
        second_attempt.add(storable, rejects + unstorable)
        return self._commit(ledger, updates, second_attempt)

    def _validate_again(self) -> tuple[list[IncomingEvent], list[Reject]]:
        """The batch's events and rejects, made again from the records, since a `WriteBatch` does not keep them."""
        items: list[IncomingEvent | Reject] = []
        for partition, records in self._fetches:
            items += read_messages(records, partition_name(partition))
        return separate_rejects(items)

    def _commit_or_refuse(self, ledger: Ledger, updates: Sequence[OffsetUpdate], feed_batch: FeedBatch) -> Recorded:
        try:
            return self._commit(ledger, updates, feed_batch)
        except (SQLAlchemyError, PersistenceError) as error:
            if is_transient(error):
                raise
            raise StoreRefused(error) from error

    def _commit(self, ledger: Ledger, updates: Sequence[OffsetUpdate], batch: WriteBatch | FeedBatch) -> Recorded:
        with ledger.transaction(write=True) as session:
            compare_and_set(session, updates)
            recorded = batch.store(ledger)
            if recorded.rejects:
                dead_letters.keep(session, self._dead_letters_of(recorded.rejects))
        return recorded

    def _dead_letters_of(self, rejects: Sequence[Reject]) -> dict[str, DeadLetter]:
        """The messages that these rejects came from, by the rejects' ids."""
        reject_ids = {without_citation(reject.origin): reject.id for reject in rejects}
        letters = {}
        for partition, records in self._fetches:
            place = partition_name(partition)
            for fetched in records:
                origin = f"{place}:{fetched.offset}"
                if origin in reject_ids:
                    message = Message(fetched.key, fetched.value, fetched.headers)
                    letters[reject_ids[origin]] = DeadLetter(partition, message)
        return letters
