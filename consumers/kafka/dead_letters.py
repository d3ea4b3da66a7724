"""Rejected messages are kept whole in the database first, and copied from there to a dead-letter topic."""

import logging
import time
from collections.abc import Collection, Mapping
from contextlib import ExitStack

import msgspec
from kafka import KafkaProducer, TopicPartition, errors
from sqlalchemy import select, tuple_
from sqlalchemy.orm import Session

from tollbook.consumers.kafka.brokers import Brokers
from tollbook.consumers.kafka.messages import Message
from tollbook.consumers.kafka.sending import deliver_all, require_topic
from tollbook.domain.errors import TollbookError
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.intake import rejects
from tollbook.ledger.schema.operations import dead_letters
from tollbook.ledger.store import Ledger

SUFFIX = ".dead-letters"
_PAGE = 200
_RETRY_SECONDS = 120
log = logging.getLogger("tollbook")


def keep(session: Session, letters: Mapping[str, tuple[TopicPartition, Message]]) -> None:
    """Keep messages, by the ids of their rejects."""
    rows = [
        {"reject": reject, **partition._asdict(), "message": msgspec.msgpack.encode(message), "forwarded": False}
        for reject, (partition, message) in sorted(letters.items())
    ]
    upsert(session, dead_letters, rows, replace=False)


class Forwarder(ExitStack):
    """Copies kept messages at least once. A dead-letter topic that fails delays its letters, and nothing else."""

    def __init__(self, ledger: Ledger, brokers: Brokers, topic: str | None) -> None:
        super().__init__()
        self.ledger, self.brokers, self.topic = ledger, brokers, topic
        self._producer: KafkaProducer | None = None
        self._not_before = 0.0

    def forward(self, partitions: Collection[TopicPartition]) -> None:
        if time.monotonic() < self._not_before:
            return
        try:
            while partitions and self._forward_page(partitions):
                pass
        except (errors.KafkaError, TollbookError) as error:
            log.warning("dead letters stay in the database until their topic takes them: %s", error)
            self.close()
            self._producer, self._not_before = None, time.monotonic() + _RETRY_SECONDS

    def _forward_page(self, partitions: Collection[TopicPartition]) -> bool:
        own = tuple_(dead_letters.c.topic, dead_letters.c.partition).in_([tuple(each) for each in partitions])
        pending = (
            select(dead_letters.c.topic, dead_letters.c.message, rejects.c.id, rejects.c.origin, rejects.c.reason)
            .join_from(dead_letters, rejects, rejects.c.id == dead_letters.c.reject)
            .where(~dead_letters.c.forwarded, own)
        )
        with self.ledger.transaction() as session:
            rows = session.execute(pending.limit(_PAGE)).all()
        if not rows:
            return False
        self._producer = self._producer or self.enter_context(self.brokers.producer())
        for source in {row.topic for row in rows}:
            letters = [_letter(*row[1:]) for row in rows if row.topic == source]
            _send(self._producer, self.topic or source + SUFFIX, letters)
        with self.ledger.transaction(write=True) as session:
            sent = dead_letters.c.reject.in_([row.id for row in rows])
            session.execute(dead_letters.update().where(sent).values(forwarded=True))
        return True


def _send(producer: KafkaProducer, topic: str, letters: list[Message]) -> None:
    omitted = "tollbook_omitted", b"too large for this topic: see `tollbook rejects show`"
    require_topic(producer, topic)
    deliver_all(producer, topic, letters, lambda at: Message(None, b"", (*letters[at].headers[-3:], omitted)))


def _letter(kept: bytes, reject: str, origin: str, reason: str) -> Message:
    key, value, headers = msgspec.msgpack.decode(kept, type=Message)
    added = {"tollbook_reject": reject, "tollbook_origin": origin, "tollbook_reason": reason}
    whole = [*((name, text or b"") for name, text in headers), *((name, text.encode()) for name, text in added.items())]
    # The client sends no message that has neither a key nor a value.
    return Message(b"" if key is None and value is None else key, value, tuple(whole))
