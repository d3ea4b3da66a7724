"""The consumers' offsets. They are kept in the database, and change in the transaction that stores the events.

A partition's *stored offset* is that of the next message for the ledger to read. It is kept by the topic's id and not
by its name, so a topic that is deleted and created again starts afresh.
"""

import logging
import time
from collections.abc import Mapping, Sequence
from hashlib import sha256
from typing import NamedTuple
from uuid import uuid4

from kafka import TopicPartition
from sqlalchemy import select
from sqlalchemy.orm import Session

from tollbook.consumers.kafka.brokers import Brokers
from tollbook.consumers.kafka.topics import OffsetRanges, offset_ranges, partition_name
from tollbook.domain.errors import TollbookError
from tollbook.ledger.retry import retry_transient
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.operations import ledger_id, offsets
from tollbook.ledger.store import Ledger

Offsets = Mapping[TopicPartition, int]
_SHOWN_PARTITIONS = 10
log = logging.getLogger("tollbook")


class OffsetConflict(Exception):
    """A stored offset is not what this consumer expected, because another consumer has changed it."""


class MessagesLost(TollbookError):
    """The broker deleted messages that the ledger had not read."""


class OffsetUpdate(NamedTuple):
    """A change of one partition's stored offset to `new`, to be made only if it still is `expected`."""

    topic_id: str
    partition: int
    expected: int
    new: int


def compare_and_set(session: Session, updates: Sequence[OffsetUpdate]) -> None:
    """Change stored offsets, or raise `OffsetConflict`. This fences a consumer that has lost its partition.

    Every consumer takes the rows in the same order, so that they never deadlock.
    """
    for update in sorted(updates):
        statement = (
            offsets.update()
            .where(
                offsets.c.topic_id == update.topic_id,
                offsets.c.partition == update.partition,
                offsets.c.next_offset == update.expected,
            )
            .values(next_offset=update.new)
        )
        if session.connection().execute(statement).rowcount != 1:
            raise OffsetConflict


def stored_offsets(ledger: Ledger, ranges: OffsetRanges) -> dict[TopicPartition, int]:
    """The stored offset of each of these partitions. One that is not registered is left out."""
    topic_ids = {offset_range.topic_id for offset_range in ranges.values()}
    with ledger.transaction() as session:
        rows = session.execute(select(offsets).where(offsets.c.topic_id.in_(topic_ids)))
        next_offsets = {(row.topic_id, row.partition): row.next_offset for row in rows}
    stored = {}
    for partition, offset_range in ranges.items():
        key = (offset_range.topic_id, partition.partition)
        if key in next_offsets:
            stored[partition] = next_offsets[key]
    return stored


def register_partitions(ledger: Ledger, ranges: OffsetRanges) -> None:
    """Give every partition a stored offset, so that even a quiet one cannot lose its first messages unnoticed.

    A topic that is new to the ledger starts at the first message that it still has. Any later partition starts at 0.
    """
    if len(stored_offsets(ledger, ranges)) == len(ranges):
        return
    current_topics = {(partition.topic, offset_range.topic_id) for partition, offset_range in ranges.items()}
    with ledger.transaction(write=True) as session:
        known_topics = set(session.execute(select(offsets.c.topic, offsets.c.topic_id)).tuples())
        known_names = {name for name, _ in known_topics}
        for name, _ in sorted(current_topics - known_topics):
            if name in known_names:
                log.warning(
                    "topic %s was recreated: reading it from its start; what the old one held unread is gone", name
                )
        rows = [
            {
                "topic_id": offset_range.topic_id,
                "partition": partition.partition,
                "topic": partition.topic,
                "next_offset": 0 if partition.topic in known_names else offset_range.first,
            }
            for partition, offset_range in sorted(ranges.items())
        ]
        upsert(session, offsets, rows, replace=False)
    for partition, offset_range in ranges.items():
        if offset_range.first and partition.topic not in known_names:
            name = partition_name(partition)
            log.warning("%s starts at offset %d: the broker has deleted what came before", name, offset_range.first)


def reset_out_of_range(ledger: Ledger, stored: Offsets, ranges: OffsetRanges, *, accept_loss: bool) -> bool:
    """Reset each stored offset that lies outside its partition to the first message. Returns whether there was any.

    An offset below the range means that retention deleted unread messages, which is an error without `accept_loss`.
    One above the range means that the partition was truncated. So `ranges` must have been read after `stored`, and must
    include open transactions, or a busy partition would look truncated.
    """
    below_range = {partition: offset for partition, offset in stored.items() if offset < ranges[partition].first}
    if below_range:
        gaps = "; ".join(
            f"{partition_name(partition)} offsets {offset} to {ranges[partition].first - 1}"
            for partition, offset in below_range.items()
        )
        if not accept_loss:
            raise MessagesLost(
                f"the broker's retention deleted messages that this ledger had not read: {gaps}. "
                "Send those events again from their source, then run `tollbook consume --until-idle --accept-loss`"
            )
        log.warning("going on without the messages that retention deleted: %s", gaps)

    above_range = {partition: offset for partition, offset in stored.items() if offset > ranges[partition].end}
    for partition, offset in above_range.items():
        name = partition_name(partition)
        log.warning("%s ends before offset %d, which was read already: reading it again", name, offset)

    out_of_range = below_range | above_range
    if out_of_range:
        reset_to_first_message(ledger, out_of_range, ranges)
    return bool(out_of_range)


def reset_to_first_message(ledger: Ledger, stored: Offsets, ranges: OffsetRanges) -> None:
    """Set these stored offsets to their partitions' first messages.

    Reading again is always safe, since duplicates change nothing.
    """
    updates = [
        OffsetUpdate(ranges[partition].topic_id, partition.partition, expected=offset, new=ranges[partition].first)
        for partition, offset in stored.items()
    ]
    with ledger.transaction(write=True) as session:
        compare_and_set(session, updates)


def default_group(ledger: Ledger) -> str:
    """A consumer group that this ledger shares with no other, not even a copy of it restored elsewhere."""
    with ledger.transaction(write=True) as session:
        upsert(session, ledger_id, [{"one": 1, "id": uuid4().hex}], replace=False)
        random_id = session.scalar(select(ledger_id.c.id))
    url = ledger.engine.url
    fingerprint = sha256(f"{random_id} {url.host} {url.port} {url.database}".encode()).hexdigest()
    return f"tollbook-{fingerprint[:16]}"


def wait_for_consumers(ledger: Ledger, brokers: Brokers, topics: Sequence[str], seconds: float) -> None:
    """Return once the ledger has all that the topics hold now. Messages that come later do not keep it waiting."""
    deadline = time.monotonic() + seconds
    with brokers.admin() as admin:
        ranges = offset_ranges(admin, topics, committed=False)
    while lags := _lags(ledger, ranges):
        if time.monotonic() >= deadline:
            behind = [f"{partition_name(partition)} by {lag:,}" for partition, lag in lags.items()]
            raise TollbookError(
                f"nothing was billed: the {seconds:g}-second wait is over and the consumers are still behind, "
                + ", ".join(behind[:_SHOWN_PARTITIONS])
            )
        time.sleep(0.25)


def _lags(ledger: Ledger, ranges: OffsetRanges) -> dict[TopicPartition, int]:
    """The partitions that the ledger has not read to the end, each with the number of offsets that are left."""
    stored = retry_transient(lambda: stored_offsets(ledger, ranges))
    lags = {}
    for partition, offset_range in ranges.items():
        next_offset = stored.get(partition, offset_range.first)
        if next_offset < offset_range.end:
            lags[partition] = offset_range.end - next_offset
    return lags
