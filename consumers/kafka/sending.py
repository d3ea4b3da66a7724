"""Sending messages to Kafka, and a file's events."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

from kafka import KafkaProducer, errors

from tollbook.consumers.intake import SHOWN_REJECTS
from tollbook.consumers.kafka.brokers import Brokers, NoTopic
from tollbook.consumers.kafka.messages import STRUCTURED, Message
from tollbook.domain.errors import TollbookError
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.writer import Reject

_IN_FLIGHT = 20_000
_ANSWER_SECONDS = 60


@dataclass
class Published:
    """`invalid` counts among the `sent`. `problems` describes the first few of them, and all that were not sent."""

    sent: int = 0
    invalid: int = 0
    unsent: int = 0
    problems: list[str] = field(default_factory=list)


def require_topic(producer: KafkaProducer, topic: str) -> None:
    """The broker creates it, where its settings allow that."""
    try:
        producer.partitions_for(topic)
    except errors.KafkaTimeoutError:
        raise NoTopic(f"there is no topic {topic!r}, and the broker did not create it") from None


def deliver(producer: KafkaProducer, topic: str, messages: Sequence[Message]) -> list[int]:
    """Return once the broker has these messages, with the indexes of any that it refused for their size."""
    answers, refused = {}, []
    for index, (key, value, headers) in enumerate(messages):
        try:
            answers[index] = producer.send(topic, value, key, list(headers))
        except errors.MessageSizeTooLargeError:
            refused.append(index)
    for index, answer in answers.items():
        try:
            answer.get(_ANSWER_SECONDS)
        except (errors.MessageSizeTooLargeError, errors.RecordListTooLargeError):
            refused.append(index)
    return sorted(refused)


def deliver_all(
    producer: KafkaProducer, topic: str, messages: Sequence[Message], short: Callable[[int], Message]
) -> None:
    """A message that is too large goes in its `short` form, by index."""
    if deliver(producer, topic, [short(index) for index in deliver(producer, topic, messages)]):
        raise TollbookError(f"topic {topic} refuses even short messages: raise its max.message.bytes")


def publish(brokers: Brokers, topic: str, items: Iterable[IncomingEvent | Reject]) -> Published:
    """Send events in structured mode, keyed by account. Bad ones go too, for the consumer to keep with a reason."""
    done, remaining = Published(), iter(items)
    with brokers.producer() as producer:
        require_topic(producer, topic)
        while batch := list(islice(remaining, _IN_FLIGHT)):
            # A reject with no content stands for the part of a file that could not be read.
            unread = [each for each in batch if isinstance(each, Reject) and not each.raw]
            batch = [each for each in batch if isinstance(each, IncomingEvent) or each.raw]
            refused = set(deliver(producer, topic, [_message(each) for each in batch]))
            done.sent += len(batch) - len(refused)
            done.unsent += len(refused) + len(unread)
            done.problems += [f"{each.origin}: {each.reason}" for each in unread]
            for index, each in enumerate(batch):
                if index in refused:
                    done.problems.append(f"{each.origin}: not sent: it is larger than the broker allows")
                elif isinstance(each, Reject):
                    done.invalid += 1
                    if done.invalid <= SHOWN_REJECTS:
                        done.problems.append(f"{each.origin}: {each.reason}")
    return done


def _message(item: IncomingEvent | Reject) -> Message:
    if isinstance(item, Reject):
        return Message(None, item.raw, STRUCTURED)
    return Message(item.event.subject.encode(), item.canonical, STRUCTURED)
