"""The consumers' offsets. They are kept in the database, and move in the transaction that stores the events."""

import logging
import time
from collections.abc import Mapping, Sequence
from hashlib import sha256
from typing import NamedTuple
from uuid import uuid4

from kafka import TopicPartition
from sqlalchemy import select
from sqlalchemy.orm import Session

from tollbook.consumers.kafka.brokers import Brokers, OffsetRange, offset_ranges
from tollbook.domain.errors import TollbookError
from tollbook.ledger.retry import retry_transient
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.operations import ledger_id, offsets
from tollbook.ledger.store import Ledger

Extents = Mapping[TopicPartition, OffsetRange]
log = logging.getLogger("tollbook")


class Overtaken(Exception):
    """Another consumer has stored these offsets already."""


class MessagesLost(TollbookError):
    """The broker deleted messages that the ledger had not read."""


class Move(NamedTuple):
    topic_id: str
    partition: int
    start: int
    end: int


def place(partition: TopicPartition) -> str:
    return f"{partition.topic}/{partition.partition}"


def move(session: Session, moves: Sequence[Move]) -> None:
    """Compare and set, in one order so that consumers never deadlock. This fences a member that lost its partition."""
    for each in sorted(moves):
        row = offsets.c.topic_id == each.topic_id, offsets.c.partition == each.partition
        change = offsets.update().where(*row, offsets.c.next_offset == each.start).values(next_offset=each.end)
        if session.connection().execute(change).rowcount != 1:
            raise Overtaken


def stored(ledger: Ledger, held: Extents) -> dict[TopicPartition, int]:
    """The next offset of each partition that the ledger knows."""
    with ledger.transaction() as session:
        rows = session.execute(select(offsets).where(offsets.c.topic_id.in_({each.topic_id for each in held.values()})))
        known = {(row.topic_id, row.partition): row.next_offset for row in rows}
    return {each: known[key] for each, extent in held.items() if (key := (extent.topic_id, each.partition)) in known}


def enrol(ledger: Ledger, held: Extents) -> None:
    """Give every partition a row, so that even a quiet one cannot lose its first messages unnoticed.

    A topic that is new to the ledger starts at the first message that it still has. Any later partition starts at 0.
    """
    if len(stored(ledger, held)) == len(held):
        return
    with ledger.transaction(write=True) as session:
        known = set(session.execute(select(offsets.c.topic, offsets.c.topic_id)).tuples())
        names = {name for name, _ in known}
        for name, _ in sorted({(each.topic, extent.topic_id) for each, extent in held.items()} - known):
            if name in names:
                log.warning(
                    "topic %s was recreated: reading it from its start; what the old one held unread is gone", name
                )
        rows = [
            {"topic_id": extent.topic_id, "partition": each.partition, "topic": each.topic}
            | {"next_offset": 0 if each.topic in names else extent.first}
            for each, extent in sorted(held.items())
        ]
        upsert(session, offsets, rows, replace=False)
    for each, extent in held.items():
        if extent.first and each.topic not in names:
            log.warning("%s starts at offset %d: the broker has deleted what came before", place(each), extent.first)


def mend(ledger: Ledger, positions: Mapping[TopicPartition, int], held: Extents, *, accept_loss: bool) -> bool:
    """Bring offsets that lie outside what the broker holds back to its first message, and say whether any did.

    `held` must have been read after `positions`, and up to the very end, or a busy partition would look truncated.
    """
    lost = {each: at for each, at in positions.items() if at < held[each].first}
    gaps = "; ".join(f"{place(each)} offsets {at} to {held[each].first - 1}" for each, at in lost.items())
    if lost and not accept_loss:
        raise MessagesLost(
            f"the broker's retention deleted messages that this ledger had not read: {gaps}. "
            "Send those events again from their source, then run `tollbook consume --until-idle --accept-loss`"
        )
    if lost:
        log.warning("going on without the messages that retention deleted: %s", gaps)
    truncated = {each: at for each, at in positions.items() if at > held[each].end}
    for each, at in truncated.items():
        log.warning("%s ends before offset %d, which was read already: reading it again", place(each), at)
    if lost or truncated:
        rewind(ledger, lost | truncated, held)
    return bool(lost or truncated)


def rewind(ledger: Ledger, positions: Mapping[TopicPartition, int], held: Extents) -> None:
    """Reading again is always safe, since duplicates change nothing."""
    with ledger.transaction(write=True) as session:
        move(
            session, [Move(held[each].topic_id, each.partition, at, held[each].first) for each, at in positions.items()]
        )


def group_of(ledger: Ledger) -> str:
    """A consumer group that this ledger shares with no other, not even a copy of it restored elsewhere."""
    with ledger.transaction(write=True) as session:
        upsert(session, ledger_id, [{"one": 1, "id": uuid4().hex}], replace=False)
        name = session.scalar(select(ledger_id.c.id))
    url = ledger.engine.url
    return "tollbook-" + sha256(f"{name} {url.host} {url.port} {url.database}".encode()).hexdigest()[:16]


def wait_for_consumers(ledger: Ledger, brokers: Brokers, topics: Sequence[str], seconds: float) -> None:
    """Return once the ledger has all that the topics hold now. Messages that come later do not keep it waiting."""
    deadline = time.monotonic() + seconds
    with brokers.admin() as admin:
        held = offset_ranges(admin, topics, committed=False)
    while True:
        positions = retry_transient(lambda: stored(ledger, held))
        lags = {each: extent.end - positions.get(each, extent.first) for each, extent in held.items()}
        if not (behind := [f"{place(each)} by {lag:,}" for each, lag in lags.items() if lag > 0]):
            return
        if time.monotonic() >= deadline:
            raise TollbookError(
                f"nothing was billed: the {seconds:g}-second wait is over and the consumers are still behind, "
                + ", ".join(behind[:10])
            )
        time.sleep(0.25)
