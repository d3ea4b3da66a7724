"""Dead letters: rejected messages are kept whole in the database, and copied from there to a dead-letter topic."""

import logging
import time
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from typing import NamedTuple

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

#: Unless one topic is named for all dead letters, they go to the name of their own topic with this after it.
SUFFIX = ".dead-letters"
_PAGE_LETTERS = 200
_RETRY_SECONDS = 120
_OMITTED_HEADER = ("tollbook_omitted", b"too large for this topic: see `tollbook rejects show`")
log = logging.getLogger("tollbook")


class DeadLetter(NamedTuple):
    """A rejected message, and the partition that it came from."""

    partition: TopicPartition
    message: Message


class _UnsentLetter(NamedTuple):
    """A kept message that has not been forwarded, with its reject. `topic` is the one that it came from."""

    topic: str
    packed_message: bytes
    reject_id: str
    origin: str
    reason: str

    def in_full(self) -> Message:
        """The original message, with headers added that say why it was rejected."""
        key, value, headers = msgspec.msgpack.decode(self.packed_message, type=Message)
        if key is None and value is None:
            key = b""  # The client sends no message that has neither a key nor a value.
        original_headers = [(name, content or b"") for name, content in headers]
        return Message(key, value, (*original_headers, *self._reject_headers()))

    def without_content(self) -> Message:
        """What goes in place of a message that is too large for the dead-letter topic."""
        return Message(None, b"", (*self._reject_headers(), _OMITTED_HEADER))

    def _reject_headers(self) -> list[tuple[str, bytes]]:
        return [
            ("tollbook_reject", self.reject_id.encode()),
            ("tollbook_origin", self.origin.encode()),
            ("tollbook_reason", self.reason.encode()),
        ]


def keep(session: Session, letters: Mapping[str, DeadLetter]) -> None:
    """Store dead letters, by the ids of their rejects, to be forwarded later."""
    rows = [
        {
            "reject": reject_id,
            "topic": letter.partition.topic,
            "partition": letter.partition.partition,
            "message": msgspec.msgpack.encode(letter.message),
            "forwarded": False,
        }
        for reject_id, letter in sorted(letters.items())
    ]
    upsert(session, dead_letters, rows, replace=False)


class DeadLetterForwarder(ExitStack):
    """Copies dead letters from the database to their topic, at least once. Leaving it closes its producer.

    A dead-letter topic that fails delays its letters, and nothing else.
    """

    def __init__(self, ledger: Ledger, brokers: Brokers, topic: str | None) -> None:
        super().__init__()
        self._ledger = ledger
        self._brokers = brokers
        self._topic = topic
        self._producer: KafkaProducer | None = None
        self._paused_until = 0.0

    def forward(self, partitions: Collection[TopicPartition]) -> None:
        """Send all the letters that came from these partitions. After a failure, this does nothing for a while."""
        if not partitions or time.monotonic() < self._paused_until:
            return
        try:
            while letters := self._next_page(partitions):
                self._send(letters)
                self._mark_forwarded(letters)
        except (errors.KafkaError, TollbookError) as error:
            log.warning("dead letters stay in the database until their topic takes them: %s", error)
            self.close()
            self._producer = None
            self._paused_until = time.monotonic() + _RETRY_SECONDS

    def _next_page(self, partitions: Collection[TopicPartition]) -> list[_UnsentLetter]:
        source = tuple_(dead_letters.c.topic, dead_letters.c.partition)
        query = (
            select(dead_letters.c.topic, dead_letters.c.message, rejects.c.id, rejects.c.origin, rejects.c.reason)
            .join_from(dead_letters, rejects, rejects.c.id == dead_letters.c.reject)
            .where(~dead_letters.c.forwarded, source.in_([tuple(partition) for partition in partitions]))
            .limit(_PAGE_LETTERS)
        )
        with self._ledger.transaction() as session:
            return [_UnsentLetter(*row) for row in session.execute(query)]

    def _send(self, letters: list[_UnsentLetter]) -> None:
        if not self._producer:
            self._producer = self.enter_context(self._brokers.producer())
        for source_topic in {letter.topic for letter in letters}:
            destination = self._topic or source_topic + SUFFIX
            _send_to(self._producer, destination, [letter for letter in letters if letter.topic == source_topic])

    def _mark_forwarded(self, letters: list[_UnsentLetter]) -> None:
        reject_ids = [letter.reject_id for letter in letters]
        with self._ledger.transaction(write=True) as session:
            session.execute(dead_letters.update().where(dead_letters.c.reject.in_(reject_ids)).values(forwarded=True))


def _send_to(producer: KafkaProducer, topic: str, letters: list[_UnsentLetter]) -> None:
    messages = [letter.in_full() for letter in letters]
    require_topic(producer, topic)
    deliver_all(producer, topic, messages, lambda index: letters[index].without_content())
