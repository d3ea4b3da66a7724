"""Asking the brokers about topics: their partitions, the offsets that each one holds, and compaction."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from kafka import KafkaAdminClient, OffsetSpec, TopicPartition, errors
from kafka.admin import ConfigResource

from tollbook.domain.errors import did_you_mean
from tollbook.ledger.retry import Unavailable, retry_briefly

Answer = TypeVar("Answer")
#: How long a question is repeated. One broker's restart, or the election after it, is no reason to give up.
_PATIENCE_SECONDS = 10
log = logging.getLogger("tollbook")


class NoTopic(Unavailable):
    """A topic does not exist. A daemon waits for it, since it may be about to be created."""


class OffsetRange(NamedTuple):
    """The offsets that a partition holds: from `first`, up to but not including `end`.

    `topic_id` tells a topic from an earlier one of the same name.
    """

    topic_id: str
    first: int
    end: int


OffsetRanges = Mapping[TopicPartition, OffsetRange]


def partition_name(partition: TopicPartition) -> str:
    """A partition as messages and origins name it, such as `usage/3`."""
    return f"{partition.topic}/{partition.partition}"


def offset_ranges(admin: KafkaAdminClient, topics: Sequence[str], *, committed: bool = True) -> OffsetRanges:
    """The offsets that the brokers hold, for every partition of some topics.

    With `committed`, a range ends before the first transaction that is still open.
    """
    isolation = "read_committed" if committed else "read_uncommitted"

    def ask() -> OffsetRanges:
        topic_ids = _topic_ids_by_partition(admin, topics)
        earliest = admin.list_partition_offsets(dict.fromkeys(topic_ids, OffsetSpec.EARLIEST), isolation)
        latest = admin.list_partition_offsets(dict.fromkeys(topic_ids, OffsetSpec.LATEST), isolation)
        return {
            partition: OffsetRange(topic_ids[partition], earliest[partition].offset, latest[partition].offset)
            for partition in sorted(topic_ids)
        }

    return ask_patiently(ask)


def leaders(admin: KafkaAdminClient, topics: Sequence[str]) -> dict[TopicPartition, int]:
    """The id of the broker that leads each partition of some topics. A partition that has no leader is left out."""
    return {
        TopicPartition(topic["name"], partition["partition_index"]): partition["leader_id"]
        for topic in _describe(admin, topics)
        for partition in topic["partitions"]
        if partition["leader_id"] >= 0
    }


def ask_patiently(ask: Callable[[], Answer]) -> Answer:
    """Put a question to the brokers, and repeat it through the errors of a restart or an election."""
    return retry_briefly(ask, lambda error: isinstance(error, errors.RetriableError), _PATIENCE_SECONDS)


def _topic_ids_by_partition(admin: KafkaAdminClient, topics: Sequence[str]) -> dict[TopicPartition, str]:
    """Every partition of some topics, with its topic's id. Where the broker gives no id, the name stands in."""
    return {
        TopicPartition(topic["name"], partition["partition_index"]): str(topic.get("topic_id") or topic["name"])
        for topic in _describe(admin, topics)
        for partition in topic["partitions"]
    }


def _describe(admin: KafkaAdminClient, topics: Sequence[str]) -> Iterator[dict[str, Any]]:
    """The brokers' description of each topic. One that is missing is an error."""
    for topic in admin.describe_topics(list(topics)):
        name = topic["name"]
        error_type = errors.for_code(topic["error_code"])
        if error_type is errors.UnknownTopicOrPartitionError:
            raise NoTopic(f"there is no topic {name!r}{did_you_mean(name, admin.list_topics())}")
        if error_type is not errors.NoError:
            raise error_type(name)
        yield topic


def warn_of_compaction(admin: KafkaAdminClient, topics: Sequence[str]) -> None:
    """Warn of each topic that is compacted. Events are keyed by account, so compaction loses them."""
    with suppress(errors.BrokerResponseError):  # The permission to read a topic's settings is optional.
        resources = [ConfigResource("topic", name, ["cleanup.policy"]) for name in topics]
        settings_by_topic = admin.describe_configs(resources, config_filter="all").get("topic", {})
        for name, settings in settings_by_topic.items():
            cleanup_policy = settings.get("cleanup.policy", {}).get("value", "")
            if "compact" in cleanup_policy:
                log.warning("topic %s is compacted, so the broker may drop all but each account's last event", name)
