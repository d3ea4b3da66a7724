"""Our loop over a record batch, held to kafka-python's own."""

from random import Random

import pytest
from kafka.errors import CorruptRecordError
from kafka.record.default_records import DefaultRecordBatch, DefaultRecordBatchBuilder

from tollbook.consumers.kafka import records

#: Either side of each length at which a varint grows.
SIZES = [None, 0, 1, 56, 57, 63, 64, 65, 300, 8180, 8191, 8192, 8193]


def built(chance, count, compression=0):
    def blob():
        size = chance.choice(SIZES)
        return None if size is None else chance.randbytes(size)

    builder, offset = DefaultRecordBatchBuilder(2, compression, False, -1, -1, -1, 2**30), 0
    for _ in range(count):
        headers = [(chance.choice(["", "ce_id", "é" * 40]), blob()) for _ in range(chance.randrange(3))]
        builder.append(offset, chance.choice([5, 10**6, 10**12]), blob(), blob(), headers)
        offset += chance.choice([1, 1, 1, 61, 900])
    return bytes(builder.build())


@pytest.mark.parametrize("seed", range(20))
def test_random_batches_unpack_as_the_library_unpacks_them(seed):
    data = built(Random(seed), 150, compression=seed % 2 * DefaultRecordBatchBuilder.CODEC_ZSTD)
    expected = [records.Record(it.offset, it.key, it.value, tuple(it.headers)) for it in DefaultRecordBatch(data)]
    assert records.records_in(list(records._WholeBatch(data)), 0) == expected
    assert records.records_in(list(DefaultRecordBatch(data)), expected[7].offset) == expected[7:]


def test_a_batch_that_is_cut_short_is_never_read_in_part():
    data = built(Random(1), 5)
    for cut in range(1, len(data) - DefaultRecordBatch.HEADER_STRUCT.size, 37):
        with pytest.raises(CorruptRecordError):
            list(records._WholeBatch(data[:-cut]))
