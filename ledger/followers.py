"""The jobs that follow the log, and their places in it, which the eventsourcing library keeps as tracking records."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, Self

from eventsourcing.persistence import IntegrityError, Tracking
from sqlalchemy import select

from tollbook.ledger.entries import Entry, read_entry
from tollbook.ledger.schema.operations import tracking
from tollbook.ledger.store import Ledger

_RELAY = "relay"


class LoggedEntry(NamedTuple):
    """An entry with its position in the whole log."""

    position: int
    entry: Entry


@dataclass(frozen=True)
class Follower:
    """A named reader of the notification log. Processes that use one name share one place.

    Positions are given out under `Lock.LOG_ORDER`, so no entry can appear later behind one that was read.
    """

    ledger: Ledger
    name: str

    @classmethod
    def relay(cls, ledger: Ledger, topic: str, topic_id: str) -> Self:
        """The relay to one Kafka topic. A topic that was recreated has another id, and so starts from nothing."""
        return cls(ledger, f"{_RELAY} {topic} {topic_id}")

    def position(self) -> int:
        """The position through which it has dealt with the log, or 0."""
        with self.ledger.transaction():
            return self.ledger.recorder.max_tracking_id(self.name) or 0

    def read(self, *, after: int, through: int, limit: int, topics: Sequence[str] = ()) -> list[LoggedEntry]:
        """The first entries between two positions, of these `topics` or of any."""
        with self.ledger.transaction():
            notifications = self.ledger.notification_log.select(after + 1, limit, stop=through, topics=topics)
        return [
            LoggedEntry(stored.id, read_entry(stored.topic, stored.originator_version, stored.state))
            for stored in notifications
        ]

    def advance(self, position: int) -> None:
        """Record that it has dealt with the log through a position, unless another process has got that far."""
        with suppress(IntegrityError), self.ledger.transaction(write=True):
            self.ledger.recorder.insert_tracking(Tracking(self.name, position))


def relay_positions(ledger: Ledger) -> dict[str, int]:
    """The furthest position that has been relayed to each Kafka topic, by the topic's name."""
    with ledger.transaction() as session:
        records = session.execute(select(tracking.c.application_name, tracking.c.notification_id)).all()
    positions: dict[str, int] = {}
    for name, position in records:
        job, *destination = name.split(" ")
        if job == _RELAY:
            topic = destination[0]
            positions[topic] = max(position, positions.get(topic, 0))
    return positions
