"""A batch of Kafka messages, which is stored in one transaction with the offsets after it and its dead letters."""

from collections.abc import Sequence

from kafka import TopicPartition

from tollbook.consumers.intake import separate_rejects
from tollbook.consumers.kafka import dead_letters
from tollbook.consumers.kafka.blame import StoreRefused, find_unstorable, is_about_a_value
from tollbook.consumers.kafka.dead_letters import DeadLetter
from tollbook.consumers.kafka.messages import Message, read_messages
from tollbook.consumers.kafka.offsets import OffsetConflict, OffsetUpdate, compare_and_set
from tollbook.consumers.kafka.records import Record
from tollbook.consumers.kafka.topics import partition_name
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.retry import is_transient
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import Recorded, Reject, WriteBatch

#: Events are parsed and let go this many at a time, while they are still in the processor's cache.
_CHUNK_RECORDS = 512


class MessageBatch:
    """Messages from any partitions, validated as they are added. The records are kept too, for dead letters."""

    def __init__(self) -> None:
        self.message_count = 0
        self._write_batch = WriteBatch()
        self._fetches: list[tuple[TopicPartition, Sequence[Record]]] = []

    @property
    def size(self) -> int:
        """What the batch weighs on a transaction, in bytes."""
        return self._write_batch.size

    def add(self, partition: TopicPartition, records: Sequence[Record]) -> None:
        place = partition_name(partition)
        for start in range(0, len(records), _CHUNK_RECORDS):
            # Nothing holds on to a chunk's events, so they are freed before the next chunk is parsed.
            self._write_batch.add(*separate_rejects(read_messages(records[start : start + _CHUNK_RECORDS], place)))
        self._fetches.append((partition, records))
        self.message_count += len(records)

    def store(self, ledger: Ledger, updates: Sequence[OffsetUpdate]) -> Recorded:
        """Store the batch and its offsets.

        An event that is shown to be unstorable by its own fault is rejected, and blocks no other. A fault of the store
        raises `StoreRefused`, and stores nothing.
        """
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

    def _commit(self, ledger: Ledger, updates: Sequence[OffsetUpdate], write_batch: WriteBatch) -> Recorded:
        with ledger.transaction(write=True) as session:
            compare_and_set(session, updates)
            recorded = write_batch.store(ledger)
            if recorded.rejects:
                dead_letters.keep(session, self._dead_letters_of(recorded.rejects))
        return recorded

    def _dead_letters_of(self, rejects: Sequence[Reject]) -> dict[str, DeadLetter]:
        """The messages that these rejects came from, by the rejects' ids."""
        reject_ids = {reject.origin: reject.id for reject in rejects}
        letters = {}
        for partition, records in self._fetches:
            place = partition_name(partition)
            for fetched in records:
                origin = f"{place}:{fetched.offset}"
                if origin in reject_ids:
                    message = Message(fetched.key, fetched.value, fetched.headers)
                    letters[reject_ids[origin]] = DeadLetter(partition, message)
        return letters
