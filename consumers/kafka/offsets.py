"""The consumers' offsets. They are kept in the database, and change in the transaction that stores the events.

A partition's *stored offset* is that of the next message for the ledger to read. It is kept as a bookmark, by the
topic's id and not by its name, so a topic that is deleted and created again starts afresh.
"""

import logging
from collections.abc import Iterable, Sequence
from hashlib import sha256
from typing import NamedTuple
from uuid import uuid4

from kafka import KafkaAdminClient, TopicPartition
from sqlalchemy import select
from sqlalchemy.orm import Session

from tollbook.consumers.kafka import monitoring
from tollbook.consumers.kafka.bookmarks import Bookmark, Bookmarks, find_lost_tails
from tollbook.consumers.kafka.topics import OffsetRanges, partition_name
from tollbook.domain.errors import TollbookError
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.operations import ledger_id, offsets
from tollbook.ledger.store import Ledger

log = logging.getLogger("tollbook")


class OffsetConflict(Exception):
    """A stored offset is not what this consumer expected, because another consumer has changed it."""


class MessagesLost(TollbookError):
    """The broker deleted messages that the ledger had not read."""


class OffsetUpdate(NamedTuple):
    """A change of one partition's stored bookmark to `new`, to be made only if it still is `expected`."""

    topic_id: str
    partition: int
    expected: Bookmark
    new: Bookmark


def compare_and_set(session: Session, updates: Sequence[OffsetUpdate]) -> None:
    """Change stored offsets, or raise `OffsetConflict`. This fences a consumer that has lost its partition.

    Every consumer takes the rows in the same order, so that they never deadlock.
    """
    for update in sorted(updates, key=lambda update: (update.topic_id, update.partition)):
        statement = (
            offsets.update()
            .where(
                offsets.c.topic_id == update.topic_id,
                offsets.c.partition == update.partition,
                offsets.c.next_offset == update.expected.next_offset,
                offsets.c.fingerprint.is_not_distinct_from(update.expected.fingerprint),
            )
            .values(next_offset=update.new.next_offset, fingerprint=update.new.fingerprint)
        )
        if session.connection().execute(statement).rowcount != 1:
            raise OffsetConflict


def stored_bookmarks(ledger: Ledger, ranges: OffsetRanges) -> dict[TopicPartition, Bookmark]:
    """The stored bookmark of each of these partitions. One that is not registered is left out."""
    topic_ids = {offset_range.topic_id for offset_range in ranges.values()}
    with ledger.transaction() as session:
        rows = session.execute(select(offsets).where(offsets.c.topic_id.in_(topic_ids)))
        bookmarks = {(row.topic_id, row.partition): Bookmark(row.next_offset, row.fingerprint) for row in rows}
    stored = {}
    for partition, offset_range in ranges.items():
        key = (offset_range.topic_id, partition.partition)
        if key in bookmarks:
            stored[partition] = bookmarks[key]
    return stored


def register_partitions(ledger: Ledger, ranges: OffsetRanges) -> None:
    """Give every partition a stored offset, so that even a quiet one cannot lose its first messages unnoticed.

    A topic that is new to the ledger starts at the first message that it still has. Any later partition starts at 0.
    """
    if len(stored_bookmarks(ledger, ranges)) == len(ranges):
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


def resuming_bookmarks(
    ledger: Ledger, admin: KafkaAdminClient, ranges: OffsetRanges, *, accept_loss: bool
) -> dict[TopicPartition, Bookmark]:
    """The stored bookmarks of these partitions, once each that cannot be read on from is set to the first message.

    A partition that has lost its tail is read again, which is always safe, since duplicates change nothing. One from
    which retention has deleted unread messages is an error without `accept_loss`.
    """
    stored = stored_bookmarks(ledger, ranges)
    expired = [partition for partition, bookmark in stored.items() if bookmark.next_offset < ranges[partition].first]
    if expired:
        gaps = "; ".join(
            f"{partition_name(partition)} offsets {stored[partition].next_offset} to {ranges[partition].first - 1}"
            for partition in expired
        )
        if not accept_loss:
            raise MessagesLost(
                f"the broker's retention deleted messages that this ledger had not read: {gaps}. "
                "Send those events again from their source, then run `tollbook consume --until-idle --accept-loss`"
            )
        log.warning("going on without the messages that retention deleted: %s", gaps)

    lost_tails = find_lost_tails(admin, stored.items())
    if not expired and not lost_tails:
        return stored
    _reset_to_first_message(ledger, {*expired, *lost_tails}, stored, ranges)
    for partition in sorted(lost_tails):
        monitoring.LOST_TAILS.inc()
        log.warning(
            "%s has lost or changed what was read before offset %d: reading it again from its start. "
            "Messages that it lost before they were read must be sent again from their source",
            partition_name(partition),
            stored[partition].next_offset,
        )
    return stored_bookmarks(ledger, ranges)


def _reset_to_first_message(
    ledger: Ledger, partitions: Iterable[TopicPartition], stored: Bookmarks, ranges: OffsetRanges
) -> None:
    updates = []
    for partition in partitions:
        topic_id, first, _ = ranges[partition]
        updates.append(OffsetUpdate(topic_id, partition.partition, expected=stored[partition], new=Bookmark(first)))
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
