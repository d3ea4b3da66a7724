"""Sending to Kafka: delivering any messages, and publishing a file's events."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

from kafka import KafkaProducer, errors

from tollbook.consumers.intake import SHOWN_REJECTS
from tollbook.consumers.kafka.brokers import Brokers
from tollbook.consumers.kafka.messages import STRUCTURED_HEADERS, Message
from tollbook.consumers.kafka.topics import NoTopic
from tollbook.domain.errors import TollbookError
from tollbook.domain.events import AnyEvent
from tollbook.domain.routing.names import questions_of
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.writer import Reject

#: How many messages are sent before the broker's acknowledgements are awaited.
_MESSAGES_IN_FLIGHT = 20_000
_ACKNOWLEDGEMENT_SECONDS = 60


@dataclass
class Published:
    """How many of a file's events were sent, and how many were not.

    The `invalid` ones count among the `sent`. `problems` describes the first few of them, and all that were not sent.
    """

    sent: int = 0
    invalid: int = 0
    unsent: int = 0
    problems: list[str] = field(default_factory=list)


def require_topic(producer: KafkaProducer, topic: str) -> None:
    """Make sure that a topic exists. Asking for it has the broker create it, where its settings allow that."""
    try:
        producer.partitions_for(topic)
    except errors.KafkaTimeoutError:
        raise NoTopic(f"there is no topic {topic!r}, and the broker did not create it") from None


def deliver(producer: KafkaProducer, topic: str, messages: Sequence[Message]) -> list[int]:
    """Send messages and wait until the broker has them. Returns the indexes of any that were refused as too large."""
    acknowledgements = {}
    too_large = []
    for index, (key, value, headers) in enumerate(messages):
        try:
            acknowledgements[index] = producer.send(topic, value, key, list(headers))
        except errors.MessageSizeTooLargeError:
            too_large.append(index)
    for index, acknowledgement in acknowledgements.items():
        try:
            acknowledgement.get(_ACKNOWLEDGEMENT_SECONDS)
        except (errors.MessageSizeTooLargeError, errors.RecordListTooLargeError):
            too_large.append(index)
    return sorted(too_large)


def deliver_all(
    producer: KafkaProducer, topic: str, messages: Sequence[Message], short: Callable[[int], Message]
) -> None:
    """Deliver every message. In place of one that is too large goes the form that `short` gives for its index."""
    too_large = deliver(producer, topic, messages)
    still_too_large = deliver(producer, topic, [short(index) for index in too_large])
    if still_too_large:
        raise TollbookError(f"topic {topic} refuses even short messages: raise its max.message.bytes")


def publish(brokers: Brokers, topic: str, items: Iterable[IncomingEvent | Reject]) -> Published:
    """Send events in structured mode, keyed by account. Bad ones go too, for the consumer to keep with a reason."""
    counts = Published()
    remaining = iter(items)
    with brokers.producer() as producer:
        require_topic(producer, topic)
        while batch := list(islice(remaining, _MESSAGES_IN_FLIGHT)):
            _publish_batch(producer, topic, batch, counts)
    return counts


def _publish_batch(producer: KafkaProducer, topic: str, batch: list[IncomingEvent | Reject], counts: Published) -> None:
    # A reject with no content stands for the part of a file that could not be read.
    unreadable = [item for item in batch if isinstance(item, Reject) and not item.raw]
    sendable = [item for item in batch if isinstance(item, IncomingEvent) or item.raw]
    too_large = set(deliver(producer, topic, [_as_message(item) for item in sendable]))

    counts.sent += len(sendable) - len(too_large)
    counts.unsent += len(too_large) + len(unreadable)
    counts.problems += [f"{reject.origin}: {reject.reason}" for reject in unreadable]
    for index, item in enumerate(sendable):
        if index in too_large:
            counts.problems.append(f"{item.origin}: not sent: it is larger than the broker allows")
        elif isinstance(item, Reject):
            counts.invalid += 1
            if counts.invalid <= SHOWN_REJECTS:
                counts.problems.append(f"{item.origin}: {item.reason}")


def _as_message(item: IncomingEvent | Reject) -> Message:
    if isinstance(item, Reject):
        return Message(None, item.raw, STRUCTURED_HEADERS)
    return Message(_key_of(item.event).encode(), item.uncut or item.canonical, STRUCTURED_HEADERS)


def _key_of(event: AnyEvent) -> str:
    """An event's account or, where it names none, the name by which it will find one."""
    if event.subject:
        return event.subject
    questions = questions_of(event)
    return questions[-1].name if questions else event.source
