"""Consuming topics into the ledger. A batch's events, identities and offsets commit in one transaction."""

import logging
import time
from collections.abc import Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass

from kafka import ConsumerRebalanceListener, KafkaAdminClient, KafkaConsumer, OffsetAndMetadata, TopicPartition, errors
from kafka.admin import ConfigResource
from prometheus_client import Counter, Gauge

from tollbook.consumers.intake import BATCH_BYTES, SHOWN_REJECTS, Ingested
from tollbook.consumers.kafka import offsets
from tollbook.consumers.kafka.batch import Batch
from tollbook.consumers.kafka.brokers import Brokers, offset_ranges
from tollbook.consumers.kafka.dead_letters import Forwarder
from tollbook.consumers.kafka.offsets import Move, Overtaken, place
from tollbook.consumers.kafka.records import fetch_whole_batches, records_in
from tollbook.ledger.retry import Unavailable, retry_transient
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import Recorded

BATCH_MESSAGES = 50_000
BATCH_SECONDS = 1.0
SURVEY_SECONDS = 5.0
EVENTS = Counter("tollbook_events", "Messages that this consumer has stored.", ["outcome"])
LAG = Gauge("tollbook_consumer_lag", "Offsets that the ledger is behind a partition's end.", ["topic", "partition"])
log = logging.getLogger("tollbook")


class _Recreated(Exception):
    """A topic's id has changed, so nothing that the client has fetched or cached can be trusted."""


@dataclass(frozen=True)
class ConsumerOptions:
    """With `until_idle`, a consumer joins no group, and reads every partition to where it ended at the start."""

    topics: Sequence[str]
    until_idle: bool = False
    group: str | None = None
    dead_letters: str | None = None
    accept_loss: bool = False


def consume(
    ledger: Ledger, brokers: Brokers, wanted: ConsumerOptions, counts: Ingested
) -> Generator[float, None, None]:
    """Yield after each batch or quiet moment, adding to `counts`. Closing the generator leaves the group."""
    group = None if wanted.until_idle else wanted.group or offsets.group_of(ledger)
    with brokers.admin() as admin, Forwarder(ledger, brokers, wanted.dead_letters) as forwarder:
        _warn_of_compaction(admin, wanted.topics)
        while True:
            with suppress(_Recreated), brokers.consumer(group) as client, ThreadPoolExecutor(1) as writer:
                member = LedgerConsumer(ledger, wanted, counts, admin, client, writer, forwarder)
                try:
                    while member.step():
                        yield 0
                    return
                finally:
                    LAG.clear()
                    # Count the last batch if it commits. If it fails, its offsets stay, and it is read again.
                    if member.storing and not member.storing.exception():
                        member.settle()


def catch_up(ledger: Ledger, brokers: Brokers, wanted: ConsumerOptions, counts: Ingested) -> None:
    """Consume until idle. Servers that cannot be reached at the start are an error; later outages are waited out."""
    with brokers.admin() as admin:
        offset_ranges(admin, wanted.topics)
    retry_transient(lambda: list(consume(ledger, brokers, wanted, counts)))


class LedgerConsumer(ConsumerRebalanceListener):  # type: ignore[misc]
    """Reads the next batch while a thread stores the last one. In any doubt it goes back to the database's offsets."""

    def __init__(
        self,
        ledger: Ledger,
        wanted: ConsumerOptions,
        counts: Ingested,
        admin: KafkaAdminClient,
        client: KafkaConsumer,
        writer: ThreadPoolExecutor,
        forwarder: Forwarder,
    ) -> None:
        self.ledger, self.wanted, self.counts = ledger, wanted, counts
        self.admin, self.client, self.writer, self.forwarder = admin, client, writer, forwarder
        self.held = offset_ranges(admin, wanted.topics)
        self.goal = {each: extent.end for each, extent in self.held.items()}
        self.assigned: list[TopicPartition] = []
        self.must_resume = True
        #: Where the next batch starts: the database's offsets, once the batch being stored has committed.
        self.positions: dict[TopicPartition, int] = {}
        self.storing: Future[Recorded] | None = None
        self.next_survey = 0.0
        for outcome in "accepted", "duplicate", "rejected":
            EVENTS.labels(outcome)
        fetch_whole_batches(client)
        if wanted.until_idle:
            client.assign(list(self.held))
            self.on_partitions_assigned(list(self.held))
        else:
            client.subscribe(list(wanted.topics), listener=self)

    def on_partitions_revoked(self, revoked: Sequence[TopicPartition]) -> None:
        self.assigned, self.must_resume = [], True

    def on_partitions_assigned(self, assigned: Sequence[TopicPartition]) -> None:
        """This runs on the client's network thread, which must not wait for the database."""
        self.assigned, self.must_resume = sorted(assigned), True
        self.client.pause(*assigned)
        for each in assigned:
            self.client.seek(each, 0)

    def step(self) -> bool:
        """Read one batch, and return whether to go on."""
        try:
            if self.must_resume:
                self._resume()
            elif time.monotonic() >= self.next_survey:
                self._survey()
            try:
                batch, ends = self._read()
            except errors.OffsetOutOfRangeError:
                self.must_resume = True
                return True
            except errors.LogTruncationError as error:
                self.settle()
                self._look()
                log.warning("%s: reading it again from its start", error)
                offsets.rewind(self.ledger, {each: self.positions[each] for each in error.divergent_offsets}, self.held)
                self.must_resume = True
                return True
            self.settle()
            if self.must_resume:
                return True
            moved = {each: end for each, end in ends.items() if end > self.positions[each]}
            if moved:
                moves = [Move(self.held[p].topic_id, p.partition, self.positions[p], end) for p, end in moved.items()]
                self.storing = self.writer.submit(batch.store, self.ledger, moves)
                self.positions |= moved
            if self._arrived(self.positions):
                self.settle()
                self.forwarder.forward(self.assigned)
                return False
        except Overtaken:
            log.info("another consumer has stored these offsets: resuming from the database")
            self.must_resume = True
        return True

    def settle(self) -> None:
        """Wait for the batch that is being stored, and count it."""
        storing, self.storing = self.storing, None
        if not storing:
            return
        done = storing.result()
        counted = {"accepted": done.accepted, "duplicate": done.duplicate, "rejected": len(done.rejects)}
        for outcome, count in counted.items():
            EVENTS.labels(outcome).inc(count)
            setattr(self.counts, outcome, getattr(self.counts, outcome) + count)
        room = SHOWN_REJECTS - len(self.counts.problems)
        self.counts.problems += [f"{each.origin}: {each.reason}" for each in done.rejects[:room]]
        log.info("stored a batch", extra={"fields": counted})
        for each in done.rejects[:SHOWN_REJECTS]:
            log.info("rejected a message", extra={"fields": {"reject": each.id, "origin": each.origin}})
        if done.rejects:
            self.next_survey = min(self.next_survey, time.monotonic() + 1)

    def _read(self) -> tuple[Batch, dict[TopicPartition, int]]:
        """Messages, and the offsets after them, which also pass over aborted messages and transaction markers."""
        batch, ends, deadline = Batch(), dict(self.positions), time.monotonic() + BATCH_SECONDS
        while batch.pending.size < BATCH_BYTES and batch.count < BATCH_MESSAGES and not self._arrived(ends):
            # A member that is joining must stay in `poll`, or the client starts its join over.
            wait_ms = 1000 if not self.positions else 20 if batch.count or self.storing else 200
            polled = self.client.poll(wait_ms)
            if self.must_resume:
                break
            for partition, fetched in polled.items():
                batch.add(partition, records_in(fetched, ends[partition]))
                ends[partition] = fetched[-1].offset + 1
            ends = {each: max(end, self.client.position(each, 0) or 0) for each, end in ends.items()}
            if not polled or time.monotonic() > deadline:
                break
        return batch, ends

    def _arrived(self, positions: dict[TopicPartition, int]) -> bool:
        return self.wanted.until_idle and all(positions[each] >= end for each, end in self.goal.items())

    def _resume(self) -> None:
        self.settle()
        self.positions = {}
        if self.assigned:
            self._look()
            if unknown := set(self.assigned) - set(self.held):
                raise Unavailable(f"the brokers do not all know of {place(min(unknown))} yet")
            own = {each: self.held[each] for each in self.assigned}
            positions = offsets.stored(self.ledger, own)
            whole = offset_ranges(self.admin, self.wanted.topics, committed=False)
            if offsets.mend(self.ledger, positions, whole, accept_loss=self.wanted.accept_loss):
                positions = offsets.stored(self.ledger, own)
            for each, offset in positions.items():
                self.client.seek(each, offset)
            self.client.resume(*positions)
            self.positions = positions
            self.goal = {each: min(end, whole[each].end) for each, end in self.goal.items()}
            log.info("reading", extra={"fields": {"offsets": {place(each): at for each, at in positions.items()}}})
        self.must_resume, self.next_survey = False, 0.0

    def _look(self) -> None:
        held = offset_ranges(self.admin, self.wanted.topics)
        if any(each not in held or held[each].topic_id != old.topic_id for each, old in self.held.items()):
            self.settle()
            raise _Recreated
        self.held = held
        offsets.enrol(self.ledger, held)

    def _survey(self) -> None:
        """What must happen on a quiet topic too: noticing an outage or a new topic, reporting lag, dead letters."""
        self._look()
        stored = offsets.stored(self.ledger, {each: self.held[each] for each in self.positions})
        if not self.storing and stored != self.positions:  # Such as after a failover to a standby that was behind.
            self.must_resume = True
        LAG.clear()
        for each, offset in stored.items():
            LAG.labels(*each).set(max(0, self.held[each].end - offset))
        if stored and not self.wanted.until_idle:
            # Kafka's copy is only for tools that watch a group's lag. It is never read back.
            self.client.commit_async({each: OffsetAndMetadata(offset, "", -1) for each, offset in stored.items()})
        self.forwarder.forward(self.assigned)
        self.next_survey = time.monotonic() + SURVEY_SECONDS


def _warn_of_compaction(admin: KafkaAdminClient, topics: Sequence[str]) -> None:
    with suppress(errors.BrokerResponseError):  # The permission to read a topic's settings is optional.
        asked = [ConfigResource("topic", each, ["cleanup.policy"]) for each in topics]
        for name, settings in admin.describe_configs(asked, config_filter="all").get("topic", {}).items():
            if "compact" in settings.get("cleanup.policy", {}).get("value", ""):
                log.warning("topic %s is compacted, so the broker may drop all but each account's last event", name)
