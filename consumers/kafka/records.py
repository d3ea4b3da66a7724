"""Unpacking Kafka's record batches, faster than the client library does.

kafka-python still fetches, checks, decompresses and filters out aborted transactions. Only its loop over the records
is replaced: that loop costs more than validating and storing them does, and it stops a partition for good at a header
whose name is not UTF-8. The same hook sees every batch that is passed, so it also makes the bookmarks.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache, partial

from kafka import KafkaConsumer, TopicPartition, errors
from kafka.consumer.fetcher import ConsumerRecord, Fetcher
from kafka.record.abc import ABCRecordBatch
from kafka.record.default_records import DefaultRecord, DefaultRecordBatch
from kafka.record.memory_records import MemoryRecords
from kafka.record.util import decode_varint
from msgspec import Struct

from tollbook.consumers.kafka.bookmarks import Bookmark, PartitionBookmark, fingerprint_of

Headers = tuple[tuple[str, bytes | None], ...]


class Record(Struct, gc=False):
    """A message that was read from a partition, with its offset there."""

    offset: int
    key: bytes | None
    value: bytes | None
    headers: Headers


def fetch_whole_batches(consumer: KafkaConsumer, passed: list[PartitionBookmark]) -> None:
    """Have `poll` give one item for each record batch, for `records_in` to open.

    Whenever `poll` moves on in a fetch, even past aborted messages or markers alone, it adds a bookmark to `passed`.
    """
    consumer._fetcher.PartitionRecords = partial(_PartitionRecords, passed)


def records_in(polled: Sequence[ConsumerRecord], first_offset: int) -> list[Record]:
    """The records in what `poll` gave for one partition, from an offset on. A fetch may begin before that offset."""
    records: list[Record] = []
    for item in polled:
        if isinstance(item.value, list):  # A whole batch, from `_WholeBatch`.
            records += item.value
        else:
            records.append(Record(item.offset, item.key, item.value, tuple(item.headers)))
    if records and records[0].offset < first_offset:
        return [record for record in records if record.offset >= first_offset]
    return records


class _PartitionRecords(Fetcher.PartitionRecords):  # type: ignore[misc]
    """The hook: the library's reader of one partition's fetch, which is given whole batches to loop over."""

    def __init__(self, passed: list[PartitionBookmark], *arguments: object, **options: object) -> None:
        self._passed = passed
        #: The fingerprint of each batch that the library has begun on, by the offset after it.
        self._fingerprints: dict[int, str] = {}
        super().__init__(*arguments, **options)

    def take(self, limit: int | None = None) -> object:
        start = self.next_fetch_offset
        taken = super().take(limit)
        end = self.next_fetch_offset
        if end > start:
            self._passed.append((self.topic_partition, Bookmark(end, self._fingerprints.get(end))))
        return taken

    def _unpack_records(self, partition: TopicPartition, fetched: MemoryRecords, *more: object) -> object:
        return super()._unpack_records(partition, _WholeBatches(fetched, self._fingerprints), *more)


class _WholeBatches:
    """A fetch's batches, in which each ordinary one is made a `_WholeBatch`. Transaction markers stay as they are."""

    def __init__(self, fetched: MemoryRecords, fingerprints: dict[int, str]) -> None:
        self._fetched = fetched
        self._fingerprints = fingerprints

    def next_batch(self) -> ABCRecordBatch | None:
        batch = self._fetched.next_batch()
        if type(batch) is DefaultRecordBatch:
            self._fingerprints[batch.next_offset] = fingerprint_of(batch)
            if not batch.is_control_batch:
                batch.__class__ = _WholeBatch
        return batch


class _WholeBatch(DefaultRecordBatch):  # type: ignore[misc]
    """A batch that shows the library a single record, at its last offset, whose value is the list of its records."""

    __slots__ = ()

    def __iter__(self) -> Iterator[DefaultRecord]:
        self._maybe_uncompress()
        try:
            records = unpack(bytes(self._buffer[self._pos :]), self.base_offset)
        except (IndexError, ValueError):
            records = None
        if records is None or len(records) != self.records_count:
            raise errors.CorruptRecordError(f"the batch at offset {self.base_offset} is malformed")
        yield DefaultRecord(self.size_in_bytes, self.last_offset, self.max_timestamp, 0, None, records, [])


def unpack(data: bytes, base_offset: int) -> list[Record]:
    """The records in a batch's bytes. Each is a length, a flags byte, a time, an offset, a key, a value and headers.

    Numbers are zigzag varints. Each byte gives seven bits, lowest first, and is above 127 if another follows. The
    lowest bit of all is the sign. So a number that is not negative is `low >> 1` if it has one byte, and
    `(low & 127) >> 1 | high << 6` if it has two. Nearly all are that short, and they are read in line, since this loop
    runs for every message.
    """
    records = []
    cursor = 0
    size = len(data)
    while cursor < size:
        # The record's length.
        if (low := data[cursor]) > 127 and (high := data[cursor + 1]) < 128:
            length = (low & 127) >> 1 | high << 6
            cursor += 2
        else:
            length, cursor = decode_varint(data, cursor)
        record_end = cursor + length

        # The flags and the time are skipped, which leaves the cursor on the time's last byte.
        cursor += 1
        while data[cursor] > 127:
            cursor += 1

        # The offset, counted from the batch's.
        if (low := data[cursor + 1]) < 128:
            offset_delta = low >> 1
            cursor += 2
        elif (high := data[cursor + 2]) < 128:
            offset_delta = (low & 127) >> 1 | high << 6
            cursor += 3
        else:
            offset_delta, cursor = decode_varint(data, cursor + 1)

        # The key, whose length usually takes one byte. A negative length means that there is no key.
        if (low := data[cursor]) < 128 and not low & 1:
            start = cursor + 1
            cursor = start + (low >> 1)
            key: bytes | None = data[start:cursor]
        else:
            key, cursor = _read_bytes(data, cursor)

        # The value, whose length usually takes two bytes.
        if (low := data[cursor]) > 127 and (high := data[cursor + 1]) < 128:
            start = cursor + 2
            cursor = start + ((low & 127) >> 1 | high << 6)
            value: bytes | None = data[start:cursor]
        else:
            value, cursor = _read_bytes(data, cursor)

        records.append(Record(base_offset + offset_delta, key, value, _read_headers(data[cursor:record_end])))
        cursor = record_end
    return records


def _read_bytes(data: bytes, cursor: int) -> tuple[bytes | None, int]:
    """The bytes that follow their length at `cursor`, or None for a negative length; and the cursor after them."""
    length, start = decode_varint(data, cursor)
    if length < 0:
        return None, start
    return data[start : start + length], start + length


@lru_cache(maxsize=16)
def _read_headers(data: bytes) -> Headers:
    """A record's headers. Most records have the same ones as the record before, hence the cache."""
    count, cursor = decode_varint(data, 0)
    headers = []
    for _ in range(count):
        name, cursor = _read_bytes(data, cursor)
        value, cursor = _read_bytes(data, cursor)
        headers.append(((name or b"").decode(errors="backslashreplace"), value))
    if cursor != len(data):
        raise ValueError("the headers do not end with their record")
    return tuple(headers)
