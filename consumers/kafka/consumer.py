"""Consuming Kafka topics into the ledger. A batch's events, identities and offsets commit in one transaction.

The database alone says how far each partition has been read. A consumer goes round these steps:

1. If it is unsure where it stands (at its start, after a rebalance, after a conflict), it seeks to the stored offsets.
2. It reads a batch, while a thread is still storing the batch before.
3. It waits for that earlier batch to commit.
4. It hands the new batch to the thread, which stores it only if the stored offsets are those at which it began.

Whenever the consumer becomes unsure, it drops the batch that it was reading, and reads those messages again.
"""

import logging
import time
from collections.abc import Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass

from kafka import ConsumerRebalanceListener, KafkaAdminClient, KafkaConsumer, OffsetAndMetadata, TopicPartition, errors

from tollbook.consumers.intake import BATCH_BYTES, Ingested, add_to_counts
from tollbook.consumers.kafka import monitoring, offsets
from tollbook.consumers.kafka.batch import MessageBatch
from tollbook.consumers.kafka.brokers import Brokers
from tollbook.consumers.kafka.dead_letters import DeadLetterForwarder
from tollbook.consumers.kafka.offsets import OffsetConflict, Offsets, OffsetUpdate
from tollbook.consumers.kafka.records import fetch_whole_batches, records_in
from tollbook.consumers.kafka.topics import offset_ranges, partition_name, warn_of_compaction
from tollbook.ledger.retry import Unavailable, retry_transient
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import Recorded

#: A batch ends at this many messages, after this long, or at `BATCH_BYTES`, whichever comes first.
BATCH_MESSAGES = 50_000
BATCH_SECONDS = 1.0
HOUSEKEEPING_SECONDS = 5.0
log = logging.getLogger("tollbook")


class _TopicRecreated(Exception):
    """A topic's id has changed, so nothing that the client has fetched or cached can be trusted."""


@dataclass(frozen=True)
class ConsumerOptions:
    """What to consume, and how.

    With `until_idle`, a consumer joins no group, and reads every partition to where it ended at the start.
    `dead_letters` is one topic for all rejected messages. `accept_loss` goes on past messages that retention deleted.
    """

    topics: Sequence[str]
    until_idle: bool = False
    group: str | None = None
    dead_letters: str | None = None
    accept_loss: bool = False


def consume(
    ledger: Ledger, brokers: Brokers, options: ConsumerOptions, counts: Ingested
) -> Generator[float, None, None]:
    """Consume topics, adding to `counts`. Closing the generator leaves the group.

    After each batch or quiet moment, it yields the seconds that its caller should pause: none, since polling waits.
    """
    group = None
    if not options.until_idle:
        group = options.group or offsets.default_group(ledger)
    with brokers.admin() as admin, DeadLetterForwarder(ledger, brokers, options.dead_letters) as forwarder:
        warn_of_compaction(admin, options.topics)
        while True:  # A recreated topic needs a new client.
            with suppress(_TopicRecreated), brokers.consumer(group) as client, ThreadPoolExecutor(1) as writer:
                consumer = LedgerConsumer(ledger, options, counts, admin, client, writer, forwarder)
                try:
                    while True:
                        consumer.consume_batch()
                        if consumer.finished:
                            return
                        yield 0
                finally:
                    consumer.stop()


def consume_until_idle(ledger: Ledger, brokers: Brokers, options: ConsumerOptions, counts: Ingested) -> None:
    """Consume until idle. A server that is unavailable at the start is an error; later on, it is waited for."""
    with brokers.admin() as admin:
        offset_ranges(admin, options.topics)
    retry_transient(lambda: list(consume(ledger, brokers, options, counts)))


class LedgerConsumer(ConsumerRebalanceListener):  # type: ignore[misc]
    """One Kafka client's reading into the ledger, by the steps at the top of this file."""

    def __init__(
        self,
        ledger: Ledger,
        options: ConsumerOptions,
        counts: Ingested,
        admin: KafkaAdminClient,
        client: KafkaConsumer,
        writer: ThreadPoolExecutor,
        forwarder: DeadLetterForwarder,
    ) -> None:
        self._ledger = ledger
        self._options = options
        self._counts = counts
        self._admin = admin
        self._client = client
        self._writer = writer
        self._forwarder = forwarder
        #: Whether a consumer that runs until idle has stored all that it set out to.
        self.finished = False
        #: What the brokers held of every partition, when they were last asked.
        self._ranges = offset_ranges(admin, options.topics)
        #: Where a consumer that runs until idle stops.
        self._stop_offsets = {partition: offset_range.end for partition, offset_range in self._ranges.items()}
        self._assigned: list[TopicPartition] = []
        #: Whether the client must go back to the stored offsets. A rebalance may set this during any call to it.
        self._must_seek = True
        #: Where the next batch starts: the stored offsets, once the write in progress has committed.
        self._next_offsets: dict[TopicPartition, int] = {}
        self._write_in_progress: Future[Recorded] | None = None
        self._housekeeping_due = 0.0

        monitoring.start_counters()
        fetch_whole_batches(client)
        if options.until_idle:
            client.assign(list(self._ranges))
            self.on_partitions_assigned(list(self._ranges))
        else:
            client.subscribe(list(options.topics), listener=self)

    def on_partitions_revoked(self, revoked: Sequence[TopicPartition]) -> None:
        self._assigned = []
        self._must_seek = True

    def on_partitions_assigned(self, assigned: Sequence[TopicPartition]) -> None:
        """Pause the new partitions, at a placeholder offset, until their stored offsets have been looked up.

        This runs on the client's network thread, which must not wait for the database.
        """
        self._assigned = sorted(assigned)
        self._must_seek = True
        self._client.pause(*assigned)
        for partition in assigned:
            self._client.seek(partition, 0)

    def consume_batch(self) -> None:
        """Go round the steps once."""
        try:
            if self._must_seek:
                self._seek_to_stored_offsets()
            elif time.monotonic() >= self._housekeeping_due:
                self._do_housekeeping()
            self._read_and_write()
        except OffsetConflict:
            log.info("another consumer has stored these offsets: resuming from the database")
            self._must_seek = True

    def stop(self) -> None:
        """Count the last batch if it commits. If it fails, the stored offsets stay, and it is read again."""
        monitoring.LAG.clear()
        if self._write_in_progress and not self._write_in_progress.exception():
            self._wait_for_write()

    def _read_and_write(self) -> None:
        """Read a batch, wait for the one before it, and start to store it unless the consumer has become unsure."""
        try:
            batch, end_offsets = self._read_batch()
        except errors.OffsetOutOfRangeError:
            self._must_seek = True
            return
        except errors.LogTruncationError as error:
            self._reread_truncated_partitions(error)
            return
        self._wait_for_write()
        if self._must_seek:
            return
        self._start_write(batch, end_offsets)
        if self._reaches_stop_offsets(self._next_offsets):
            self._wait_for_write()
            self._forwarder.forward(self._assigned)
            self.finished = True

    def _read_batch(self) -> tuple[MessageBatch, Offsets]:
        """The next messages, and the offsets after them, which also pass aborted messages and transaction markers."""
        batch = MessageBatch()
        end_offsets = dict(self._next_offsets)
        deadline = time.monotonic() + BATCH_SECONDS
        while not _is_full(batch) and not self._reaches_stop_offsets(end_offsets):
            polled = self._client.poll(self._poll_wait_ms(batch))
            if self._must_seek:
                break
            for partition, fetched in polled.items():
                batch.add(partition, records_in(fetched, end_offsets[partition]))
                end_offsets[partition] = fetched[-1].offset + 1
            for partition, end in end_offsets.items():
                client_offset = self._client.position(partition, 0) or 0
                end_offsets[partition] = max(end, client_offset)
            if not polled or time.monotonic() > deadline:
                break
        return batch, end_offsets

    def _poll_wait_ms(self, batch: MessageBatch) -> int:
        """How long to wait for messages: only briefly while there is a batch to store or to count."""
        if not self._next_offsets:
            # A member that is joining must stay in `poll`, or the client starts its join over.
            return 1000
        if batch.message_count or self._write_in_progress:
            return 20
        return 200

    def _reaches_stop_offsets(self, reached: Offsets) -> bool:
        if not self._options.until_idle:
            return False
        return all(reached[partition] >= stop for partition, stop in self._stop_offsets.items())

    def _start_write(self, batch: MessageBatch, end_offsets: Offsets) -> None:
        """Hand a batch to the writing thread, if any partition has advanced."""
        advanced = {partition: end for partition, end in end_offsets.items() if end > self._next_offsets[partition]}
        if not advanced:
            return
        updates = [
            OffsetUpdate(self._ranges[partition].topic_id, partition.partition, self._next_offsets[partition], end)
            for partition, end in advanced.items()
        ]
        self._write_in_progress = self._writer.submit(batch.store, self._ledger, updates)
        self._next_offsets |= advanced

    def _wait_for_write(self) -> None:
        """Wait for the batch that is being stored, if any, and count it. If storing failed, this raises its error."""
        write = self._write_in_progress
        if not write:
            return
        self._write_in_progress = None
        recorded = write.result()
        add_to_counts(self._counts, recorded)
        monitoring.report_batch(recorded)
        if recorded.rejects:
            # Housekeeping forwards their dead letters, so it should come soon.
            self._housekeeping_due = min(self._housekeeping_due, time.monotonic() + 1)

    def _reread_truncated_partitions(self, error: errors.LogTruncationError) -> None:
        """Go back to the start of partitions in which offsets that were read may have come to hold other messages."""
        self._wait_for_write()
        self._refresh_ranges()
        log.warning("%s: reading it again from its start", error)
        truncated = {partition: self._next_offsets[partition] for partition in error.divergent_offsets}
        offsets.reset_to_first_message(self._ledger, truncated, self._ranges)
        self._must_seek = True

    def _seek_to_stored_offsets(self) -> None:
        """Let the write in progress end, and then read on from where the database says."""
        self._wait_for_write()
        self._next_offsets = {}
        if self._assigned:
            self._seek_assigned_partitions()
        self._must_seek = False
        self._housekeeping_due = 0.0

    def _seek_assigned_partitions(self) -> None:
        self._refresh_ranges()
        unknown = set(self._assigned) - set(self._ranges)
        if unknown:
            raise Unavailable(f"the brokers do not all know of {partition_name(min(unknown))} yet")
        assigned_ranges = {partition: self._ranges[partition] for partition in self._assigned}

        # The order matters: ranges that were read before the stored offsets could make a partition look truncated.
        stored = offsets.stored_offsets(self._ledger, assigned_ranges)
        full_ranges = offset_ranges(self._admin, self._options.topics, committed=False)
        if offsets.reset_out_of_range(self._ledger, stored, full_ranges, accept_loss=self._options.accept_loss):
            stored = offsets.stored_offsets(self._ledger, assigned_ranges)

        for partition, offset in stored.items():
            self._client.seek(partition, offset)
        self._client.resume(*stored)
        self._next_offsets = stored
        # A partition that was truncated may never again reach the end that it had at the start.
        self._stop_offsets = {
            partition: min(stop, full_ranges[partition].end) for partition, stop in self._stop_offsets.items()
        }
        by_name = {partition_name(partition): offset for partition, offset in stored.items()}
        log.info("reading", extra={"fields": {"offsets": by_name}})

    def _refresh_ranges(self) -> None:
        """Ask the brokers what they hold, and register new partitions. Raises `_TopicRecreated` if one is gone."""
        ranges = offset_ranges(self._admin, self._options.topics)
        for partition, earlier in self._ranges.items():
            if partition not in ranges or ranges[partition].topic_id != earlier.topic_id:
                self._wait_for_write()
                raise _TopicRecreated
        self._ranges = ranges
        offsets.register_partitions(self._ledger, ranges)

    def _do_housekeeping(self) -> None:
        """Do what must happen on a quiet topic too.

        That is to notice an unavailable server or a recreated topic, to report the lag, and to forward dead letters.
        """
        self._refresh_ranges()
        ranges_being_read = {partition: self._ranges[partition] for partition in self._next_offsets}
        stored = offsets.stored_offsets(self._ledger, ranges_being_read)
        if not self._write_in_progress and stored != self._next_offsets:
            self._must_seek = True  # Such as after a failover to a standby that was behind.
        monitoring.report_lag(stored, self._ranges)
        if stored and not self._options.until_idle:
            # Kafka's copy is only for tools that watch a group's lag. It is never read back.
            copies = {partition: OffsetAndMetadata(offset, "", -1) for partition, offset in stored.items()}
            self._client.commit_async(copies)
        self._forwarder.forward(self._assigned)
        self._housekeeping_due = time.monotonic() + HOUSEKEEPING_SECONDS


def _is_full(batch: MessageBatch) -> bool:
    return batch.size >= BATCH_BYTES or batch.message_count >= BATCH_MESSAGES
