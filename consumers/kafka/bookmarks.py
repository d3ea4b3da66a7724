"""Bookmarks, which tell whether a partition still holds what was read from it.

An offset alone does not. After a power cut or an unclean election, a partition can lose its tail, and producers then
fill the same offsets with other messages (KIP-320). Nor does the leader's epoch, since a broker that restarts may use
an epoch again. So a bookmark also has a fingerprint of the last record batch that was passed, whether that held
messages, an aborted transaction or a transaction's marker. A log only ever loses its end, so if that batch is still in
its place, so is all that came before it.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from kafka import KafkaAdminClient, TopicPartition, errors
from kafka.protocol.consumer import FetchRequest, FetchResponse
from kafka.record.abc import ABCRecordBatch
from kafka.record.default_records import DefaultRecordBatch
from kafka.record.memory_records import MemoryRecords

from tollbook.consumers.kafka.topics import ask_patiently, leaders, offset_ranges

#: Later versions of the request name a topic by its id.
_LAST_FETCH_VERSION = 12
#: The client refuses a sixth request in flight to one broker, and it sends some of its own.
_REQUESTS_AT_ONCE = 3


class Bookmark(NamedTuple):
    """How far a partition has been read: the next offset, and the fingerprint of the batch that holds the one before.

    There is no fingerprint where nothing has been read yet, or the offset was stored by the ledger's first format.
    """

    next_offset: int
    fingerprint: str | None = None


Bookmarks = Mapping[TopicPartition, Bookmark]
PartitionBookmark = tuple[TopicPartition, Bookmark]


def fingerprint_of(batch: ABCRecordBatch) -> str:
    """What tells a record batch from any other in its place. Its checksum covers its records and their times."""
    if not isinstance(batch, DefaultRecordBatch):
        return "a batch from before Kafka 0.11"
    return f"offset {batch.base_offset}, epoch {batch.leader_epoch}, time {batch.max_timestamp}, crc {batch.crc:08x}"


def find_lost_tails(admin: KafkaAdminClient, bookmarks: Collection[PartitionBookmark]) -> set[TopicPartition]:
    """The partitions that do not hold what was read up to one of these bookmarks.

    A batch that compaction has rewritten counts as lost, since nothing shows that it was not. One that retention has
    deleted does not: whatever the partition still holds comes after it, and is read anyway.
    """
    past_the_start = [(partition, bookmark) for partition, bookmark in bookmarks if bookmark.next_offset]
    suspects = _without_their_batches(admin, past_the_start)
    if not suspects:
        return set()
    # A new leader hides its last batches for a moment. It gives its range only once it shows them, so ask again then.
    ranges = offset_ranges(admin, _topics_of(suspects), committed=False)
    retained = [
        (partition, bookmark)
        for partition, bookmark in suspects
        if partition in ranges and bookmark.next_offset > ranges[partition].first
    ]
    return {partition for partition, _ in _without_their_batches(admin, retained)}


def _without_their_batches(admin: KafkaAdminClient, bookmarks: Sequence[PartitionBookmark]) -> list[PartitionBookmark]:
    """The bookmarks whose batches the brokers do not show. For one without a fingerprint, any batch will do."""
    if not bookmarks:
        return []
    responses = ask_patiently(lambda: _fetch_last_batches(admin, bookmarks))
    unmatched = []
    for (partition, bookmark), batch in zip(bookmarks, responses, strict=True):
        if batch is None or bookmark.fingerprint not in (None, fingerprint_of(batch)):
            unmatched.append((partition, bookmark))
    return unmatched


def _fetch_last_batches(admin: KafkaAdminClient, bookmarks: Sequence[PartitionBookmark]) -> list[ABCRecordBatch | None]:
    """The batch that stands just before each bookmark today, or None where there is none."""
    leader_by_partition = leaders(admin, _topics_of(bookmarks))

    async def fetch(group: Sequence[PartitionBookmark]) -> list[FetchResponse]:
        # The library's consumer hides markers and aborted batches, so these requests go straight to the connections.
        requests = [
            admin._manager.send(_one_batch_request(partition, bookmark.next_offset - 1), leader_by_partition[partition])
            for partition, bookmark in group
        ]
        return [await request for request in requests]

    for partition, _ in bookmarks:
        if partition not in leader_by_partition:
            raise errors.LeaderNotAvailableError(partition)
    responses: list[FetchResponse] = []
    for start in range(0, len(bookmarks), _REQUESTS_AT_ONCE):
        responses += admin._manager.run(fetch, bookmarks[start : start + _REQUESTS_AT_ONCE])
    return [_first_batch(response) for response in responses]


def _one_batch_request(partition: TopicPartition, offset: int) -> FetchRequest:
    """A request for the batch that holds an offset. A broker sends one whole batch, however small the limit is."""
    wanted = FetchRequest.FetchTopic.FetchPartition(
        partition=partition.partition, fetch_offset=offset, partition_max_bytes=1
    )
    topic = FetchRequest.FetchTopic(topic=partition.topic, partitions=[wanted])
    return FetchRequest(max_wait_ms=0, min_bytes=0, max_bytes=1, topics=[topic], max_version=_LAST_FETCH_VERSION)


def _first_batch(response: FetchResponse) -> ABCRecordBatch | None:
    answer = response.responses[0].partitions[0]
    error_type = errors.for_code(answer.error_code)
    if error_type is errors.OffsetOutOfRangeError:
        return None
    if error_type is not errors.NoError:
        raise error_type(response.responses[0].topic)
    return MemoryRecords(answer.records or b"").next_batch()


def _topics_of(bookmarks: Sequence[PartitionBookmark]) -> list[str]:
    return sorted({partition.topic for partition, _ in bookmarks})
