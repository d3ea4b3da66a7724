"""Unpacking Kafka's record batches.

kafka-python still fetches, checks, decompresses and filters out aborted transactions. Only its loop over the records
is replaced: that loop costs more than validating and storing them does, and it stops a partition for good at a header
whose name is not UTF-8. If a release of the library no longer calls this hook, its own records are used.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

from kafka import KafkaConsumer, errors
from kafka.consumer.fetcher import Fetcher
from kafka.record.default_records import DefaultRecord, DefaultRecordBatch
from kafka.record.util import decode_varint
from msgspec import Struct

Headers = tuple[tuple[str, bytes | None], ...]


class Record(Struct, gc=False):
    offset: int
    key: bytes | None
    value: bytes | None
    headers: Headers


def fetch_whole_batches(consumer: KafkaConsumer) -> None:
    """Have `poll` give one item for each batch, for `records_in` to open."""
    consumer._fetcher.PartitionRecords = _PartitionRecords


def records_in(polled: Sequence[Any], start: int) -> list[Record]:
    """A partition's records from an offset on. A fetch may begin in the middle of a batch."""
    records: list[Record] = []
    for each in polled:
        whole = isinstance(each.value, list)
        records += each.value if whole else [Record(each.offset, each.key, each.value, tuple(each.headers))]
    return [each for each in records if each.offset >= start] if records and records[0].offset < start else records


class _PartitionRecords(Fetcher.PartitionRecords):  # type: ignore[misc]
    def _unpack_records(self, partition: Any, fetched: Any, *more: Any) -> Any:
        return super()._unpack_records(partition, _Batches(fetched), *more)


class _Batches:
    def __init__(self, fetched: Any) -> None:
        self._fetched = fetched

    def next_batch(self) -> Any:
        batch = self._fetched.next_batch()
        if type(batch) is DefaultRecordBatch and not batch.is_control_batch:
            batch.__class__ = _WholeBatch
        return batch


class _WholeBatch(DefaultRecordBatch):  # type: ignore[misc]
    __slots__ = ()

    def __iter__(self) -> Iterator[Any]:
        self._maybe_uncompress()
        try:
            records = unpack(bytes(self._buffer[self._pos :]), self.base_offset)
        except (IndexError, ValueError):
            records = None
        if records is None or len(records) != self.records_count:
            raise errors.CorruptRecordError(f"the batch at offset {self.base_offset} is malformed")
        yield DefaultRecord(self.size_in_bytes, self.last_offset, self.max_timestamp, 0, None, records, [])


def unpack(data: bytes, base_offset: int) -> list[Record]:
    """Each record is a length, a flags byte, a time, an offset, a key, a value and headers.

    Numbers are zigzag varints. Those of one or two bytes, which is nearly all, are read in line.
    """
    records, at, size = [], 0, len(data)
    while at < size:
        if (low := data[at]) > 127 and (high := data[at + 1]) < 128:
            length, at = (low & 127) >> 1 | high << 6, at + 2
        else:
            length, at = decode_varint(data, at)
        end, at = at + length, at + 1
        while data[at] > 127:
            at += 1
        if (low := data[at + 1]) < 128:
            delta, at = low >> 1, at + 2
        elif (high := data[at + 2]) < 128:
            delta, at = (low & 127) >> 1 | high << 6, at + 3
        else:
            delta, at = decode_varint(data, at + 1)
        if (low := data[at]) < 128 and not low & 1:
            key: bytes | None = data[at + 1 : (at := at + 1 + (low >> 1))]
        else:
            key, at = _sized(data, at)
        if (low := data[at]) > 127 and (high := data[at + 1]) < 128:
            value: bytes | None = data[at + 2 : (at := at + 2 + ((low & 127) >> 1 | high << 6))]
        else:
            value, at = _sized(data, at)
        records.append(Record(base_offset + delta, key, value, _headers(data[at:end])))
        at = end
    return records


def _sized(data: bytes, at: int) -> tuple[bytes | None, int]:
    length, at = decode_varint(data, at)
    return (None, at) if length < 0 else (data[at : at + length], at + length)


@lru_cache(maxsize=16)
def _headers(data: bytes) -> Headers:
    count, at = decode_varint(data, 0)
    headers = []
    for _ in range(count):
        name, at = _sized(data, at)
        value, at = _sized(data, at)
        headers.append(((name or b"").decode(errors="backslashreplace"), value))
    if at != len(data):
        raise ValueError("the headers do not end with their record")
    return tuple(headers)
