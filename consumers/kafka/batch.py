"""A batch of Kafka messages, which is stored in one transaction with the offsets after it and its dead letters."""

from collections.abc import Sequence
from contextlib import suppress

from kafka import TopicPartition

from tollbook.consumers.intake import separate_rejects
from tollbook.consumers.kafka import dead_letters
from tollbook.consumers.kafka.dead_letters import DeadLetter
from tollbook.consumers.kafka.messages import Message, read_messages
from tollbook.consumers.kafka.offsets import OffsetConflict, OffsetUpdate, compare_and_set
from tollbook.consumers.kafka.records import Record
from tollbook.consumers.kafka.topics import partition_name
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.retry import describe_error, is_transient
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import Recorded, Reject, WriteBatch, record

#: Events are parsed and let go this many at a time, while they are still in the processor's cache.
_CHUNK_RECORDS = 512
#: If more events than this cannot be stored, the fault is the store's own, and none is rejected for it.
_MAX_UNSTORABLE = 100


class _RollBack(Exception):
    """Raised to roll a trial transaction back."""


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
        """Store the batch and its offsets. A valid event that the store fails on is rejected, and blocks no other."""
        try:
            return self._commit(ledger, updates, self._write_batch)
        except OffsetConflict:
            raise
        except Exception as error:
            if is_transient(error):
                raise
            events, rejects = self._validate_again()
            unstorable = _find_unstorable(ledger, events)
            if not unstorable:
                raise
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


def _find_unstorable(ledger: Ledger, events: list[IncomingEvent]) -> list[Reject]:
    """The valid events that the store fails on, as rejects; or none, if there are too many for them to be at fault.

    They are found by trial: a group that fails is halved, until single events are left.
    """
    unstorable: list[Reject] = []
    groups_to_try = [events] if events else []
    while groups_to_try:
        group = groups_to_try.pop()
        failure = _try_storing(ledger, group)
        if failure is None:
            continue
        if len(group) > 1:
            middle = len(group) // 2
            groups_to_try += [group[middle:], group[:middle]]  # The first half is tried first.
            continue
        (event,) = group
        unstorable.append(Reject(event.origin, f"it could not be stored: {describe_error(failure)}", event.canonical))
        if len(unstorable) > _MAX_UNSTORABLE:
            return []
    return unstorable


def _try_storing(ledger: Ledger, events: list[IncomingEvent]) -> Exception | None:
    """Store events and roll them back. Returns the error, if there is one; an error that may pass is raised."""
    try:
        with suppress(_RollBack), ledger.transaction(write=True):
            record(ledger, events)
            raise _RollBack
    except Exception as error:
        if is_transient(error):
            raise
        return error
    return None
