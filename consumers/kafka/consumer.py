"""Consuming Kafka topics into the ledger. A batch's events, identities and offsets commit in one transaction.

The database alone says how far each partition has been read. A consumer goes round these steps:

1. If it is unsure where it stands (at its start, after a rebalance, after a conflict), it seeks to the stored offsets.
2. It reads a batch, while a thread is still storing the batch before. Then it checks that each fetch went on from the
   one before it, in a partition that had not lost its tail in between.
3. It waits for that earlier batch to commit.
4. It hands the new batch to the thread, which stores it only if the stored offsets are those at which it began.

Whenever the consumer becomes unsure, it drops the batch that it was reading, and reads those messages again.
"""

import logging
import time
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from eventsourcing.persistence import PersistenceError
from kafka import ConsumerRebalanceListener, KafkaAdminClient, KafkaConsumer, OffsetAndMetadata, TopicPartition, errors
from sqlalchemy.exc import SQLAlchemyError

from tollbook.consumers.feeds.batch import FeedBatch
from tollbook.consumers.intake import Ingested, add_to_counts
from tollbook.consumers.kafka import monitoring, offsets
from tollbook.consumers.kafka.batch import MessageBatch
from tollbook.consumers.kafka.blame import StoreRefused
from tollbook.consumers.kafka.bookmarks import Bookmarks, PartitionBookmark, find_lost_tails
from tollbook.consumers.kafka.brokers import Brokers
from tollbook.consumers.kafka.dead_letters import DeadLetterForwarder
from tollbook.consumers.kafka.monitoring import ConsumerStatus
from tollbook.consumers.kafka.offsets import OffsetConflict, OffsetUpdate
from tollbook.consumers.kafka.records import fetch_whole_batches, records_in
from tollbook.consumers.kafka.topics import offset_ranges, partition_name, warn_of_compaction
from tollbook.consumers.wire.decoder import Decoder
from tollbook.ledger.feeds import versions as feed_versions
from tollbook.ledger.retry import Unavailable, is_transient, retry_transient
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import Recorded

#: A batch ends after this long, unless it is full before.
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
    With a `feed`, the messages are another system's, and the `decoder` reads their bytes.
    """

    topics: Sequence[str]
    until_idle: bool = False
    group: str | None = None
    dead_letters: str | None = None
    accept_loss: bool = False
    feed: str | None = None
    decoder: Decoder = field(default_factory=Decoder)


def consume(
    ledger: Ledger, brokers: Brokers, options: ConsumerOptions, counts: Ingested, status: ConsumerStatus
) -> Generator[float, None, None]:
    """Consume topics, adding to `counts` and keeping `status` current. Closing the generator leaves the group.

    After each batch or quiet moment, it yields the seconds that its caller should pause: none, since polling waits.
    """
    with (
        _waiting_out_refusals(status),
        brokers.admin() as admin,
        DeadLetterForwarder(ledger, brokers, options.dead_letters) as forwarder,
    ):
        if options.feed is not None:
            feed_versions.current(ledger, options.feed)  # Refuses an unknown feed before anything is read.
        group = None
        if not options.until_idle:
            group = options.group or offsets.default_group(ledger)
        warn_of_compaction(admin, options.topics)
        while True:  # A recreated topic needs a new client.
            with suppress(_TopicRecreated), brokers.consumer(group) as client, ThreadPoolExecutor(1) as writer:
                consumer = LedgerConsumer(ledger, options, counts, status, admin, client, writer, forwarder)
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
    retry_transient(lambda: list(consume(ledger, brokers, options, counts, ConsumerStatus())))


@contextmanager
def _waiting_out_refusals(status: ConsumerStatus) -> Iterator[None]:
    """Turn any refusal by the database, such as for a missing grant, into an error that is waited out."""
    try:
        yield
    except (SQLAlchemyError, PersistenceError) as error:
        if is_transient(error):
            raise
        status.note_refusal({})
        raise StoreRefused(error) from error


class LedgerConsumer(ConsumerRebalanceListener):  # type: ignore[misc]
    """One Kafka client's reading into the ledger, by the steps at the top of this file."""

    def __init__(
        self,
        ledger: Ledger,
        options: ConsumerOptions,
        counts: Ingested,
        status: ConsumerStatus,
        admin: KafkaAdminClient,
        client: KafkaConsumer,
        writer: ThreadPoolExecutor,
        forwarder: DeadLetterForwarder,
    ) -> None:
        self._ledger = ledger
        self._options = options
        self._counts = counts
        self._status = status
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
        #: The partitions that are this consumer's, or None while its group has yet to say.
        self._assigned: list[TopicPartition] | None = None
        #: Whether the client must go back to the stored offsets. A rebalance may set this at any moment.
        self._must_seek = True
        #: Where the next batch starts: the stored bookmarks, once the write in progress has committed.
        self._bookmarks: Bookmarks = {}
        #: What the client has passed since this list was last emptied.
        self._passed: list[PartitionBookmark] = []
        self._write_in_progress: Future[Recorded] | None = None
        self._housekeeping_due = 0.0

        monitoring.start_counters()
        fetch_whole_batches(client, self._passed)
        if options.until_idle:
            client.assign(list(self._ranges))
            self.on_partitions_assigned(list(self._ranges))
        else:
            client.subscribe(list(options.topics), listener=self)

    def on_partitions_revoked(self, revoked: Sequence[TopicPartition]) -> None:
        self._assigned = None
        self._must_seek = True

    def on_partitions_assigned(self, assigned: Sequence[TopicPartition]) -> None:
        """Pause the new partitions, at a placeholder offset, until their stored offsets have been looked up.

        This runs on the client's network thread, which must not wait for the database.
        """
        self._client.pause(*assigned)
        for partition in assigned:
            self._client.seek(partition, 0)
        # These come last, or the pause could undo a seek that they had set off.
        self._assigned = sorted(assigned)
        self._must_seek = True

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
        if self._write_in_progress and not self._write_in_progress.exception():
            self._wait_for_write()

    def _read_and_write(self) -> None:
        """Read a batch, wait for the one before it, and start to store it unless the consumer has become unsure."""
        try:
            batch, batch_ends = self._read_batch()
        except (errors.OffsetOutOfRangeError, errors.LogTruncationError):
            self._must_seek = True
            return
        self._wait_for_write()
        if self._must_seek:
            return
        self._start_write(batch, batch_ends)
        if self._reaches_stop_offsets(self._bookmarks):
            self._wait_for_write()
            self._forwarder.forward(self._bookmarks)
            self.finished = True

    def _read_batch(self) -> tuple[MessageBatch, Bookmarks]:
        """The next messages, and the bookmarks after them, which also pass aborted messages and transaction markers."""
        feed = self._options.feed
        batch = MessageBatch(FeedBatch(feed, self._options.decoder) if feed else None)
        batch_ends = dict(self._bookmarks)
        fetch_starts = []
        deadline = time.monotonic() + BATCH_SECONDS
        while not batch.is_full and not self._reaches_stop_offsets(batch_ends):
            self._passed.clear()
            polled = self._client.poll(self._poll_wait_ms(batch))
            if self._must_seek:
                return batch, batch_ends
            for partition, fetched in polled.items():
                batch.add(partition, records_in(fetched, batch_ends[partition].next_offset))
            for partition, bookmark in self._passed:
                fetch_starts.append((partition, batch_ends[partition]))
                batch_ends[partition] = bookmark
            if not polled or time.monotonic() > deadline:
                break
        if find_lost_tails(self._admin, fetch_starts):
            self._must_seek = True
        return batch, batch_ends

    def _poll_wait_ms(self, batch: MessageBatch) -> int:
        """How long to wait for messages: only briefly while there is a batch to store or to count."""
        if not self._bookmarks:
            # A member that is joining must stay in `poll`, or the client starts its join over.
            return 1000
        if batch.message_count or self._write_in_progress:
            return 20
        return 200

    def _reaches_stop_offsets(self, reached: Bookmarks) -> bool:
        if not self._options.until_idle:
            return False
        return all(reached[partition].next_offset >= stop for partition, stop in self._stop_offsets.items())

    def _start_write(self, batch: MessageBatch, batch_ends: Bookmarks) -> None:
        """Hand a batch to the writing thread, if any partition has advanced."""
        updates = [
            OffsetUpdate(self._ranges[partition].topic_id, partition.partition, self._bookmarks[partition], end)
            for partition, end in batch_ends.items()
            if end != self._bookmarks[partition]
        ]
        if updates:
            self._write_in_progress = self._writer.submit(batch.store, self._ledger, updates)
            self._bookmarks = batch_ends

    def _wait_for_write(self) -> None:
        """Wait for the batch that is being stored, if any, and count it. If storing failed, this raises its error."""
        write = self._write_in_progress
        if not write:
            return
        self._write_in_progress = None
        try:
            recorded = write.result()
        except StoreRefused:
            self._status.note_refusal(self._bookmarks)
            raise
        self._status.stored = self._bookmarks
        add_to_counts(self._counts, recorded)
        monitoring.report_batch(recorded)
        if recorded.rejects:
            # Housekeeping forwards their dead letters, so it should come soon.
            self._housekeeping_due = min(self._housekeeping_due, time.monotonic() + 1)

    def _seek_to_stored_offsets(self) -> None:
        """Let the write in progress end, and then read on from where the database says."""
        self._wait_for_write()
        # This is cleared before the partitions are looked at, so that a rebalance from here on leads to another seek.
        self._must_seek = False
        assigned = self._assigned
        self._bookmarks = {}
        self._housekeeping_due = 0.0
        if assigned:
            self._seek_partitions(assigned)

    def _seek_partitions(self, partitions: Sequence[TopicPartition]) -> None:
        self._refresh_ranges()
        unknown = set(partitions) - set(self._ranges)
        if unknown:
            raise Unavailable(f"the brokers do not all know of {partition_name(min(unknown))} yet")
        ranges = {partition: self._ranges[partition] for partition in partitions}
        stored = offsets.resuming_bookmarks(self._ledger, self._admin, ranges, accept_loss=self._options.accept_loss)
        try:
            for partition, bookmark in stored.items():
                self._client.seek(partition, bookmark.next_offset)
            self._client.resume(*stored)
        except (ValueError, KeyError):
            if self._must_seek:
                return  # A rebalance has taken the partition away meanwhile.
            raise
        self._bookmarks = stored
        self._status.stored = stored
        by_name = {partition_name(partition): bookmark.next_offset for partition, bookmark in stored.items()}
        log.info("reading", extra={"fields": {"offsets": by_name}})

    def _refresh_ranges(self) -> None:
        """Ask the brokers what they hold, and register new partitions. Raises `_TopicRecreated` if one is gone."""
        ranges = offset_ranges(self._admin, self._options.topics)
        for partition, earlier in self._ranges.items():
            if partition not in ranges or ranges[partition].topic_id != earlier.topic_id:
                self._wait_for_write()
                raise _TopicRecreated
        self._ranges = ranges
        # A partition that has lost its tail may never again reach the end that it had at the start.
        self._stop_offsets = {
            partition: min(stop, ranges[partition].end) for partition, stop in self._stop_offsets.items()
        }
        offsets.register_partitions(self._ledger, ranges)

    def _do_housekeeping(self) -> None:
        """Do what must happen on a quiet topic too.

        That is to notice an unavailable server, a recreated topic or a lost tail, and to forward dead letters.
        """
        self._refresh_ranges()
        ranges_being_read = {partition: self._ranges[partition] for partition in self._bookmarks}
        stored = offsets.stored_bookmarks(self._ledger, ranges_being_read)
        if not self._write_in_progress and stored != self._bookmarks:
            self._must_seek = True  # Such as after a failover to a standby that was behind.
        if find_lost_tails(self._admin, stored.items()):
            self._must_seek = True
        if stored and not self._options.until_idle:
            # Kafka's copy is only for tools that watch a group's lag. It is never read back.
            copies = {
                partition: OffsetAndMetadata(bookmark.next_offset, "", -1) for partition, bookmark in stored.items()
            }
            self._client.commit_async(copies)
        self._forwarder.forward(stored)
        if self._assigned is not None and not self._must_seek:
            self._status.note_progress(stored, self._ranges)
        self._housekeeping_due = time.monotonic() + HOUSEKEEPING_SECONDS
