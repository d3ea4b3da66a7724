"""How far the read tables lag while calls stream onto one account's large month, through Kafka into PostgreSQL.

`python -m benchmarks.live 500000` gives the month that many calls, in place of ten million.
"""

import socket
import statistics
import struct
import sys
import time
from bisect import bisect_left
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import accumulate, islice
from tempfile import TemporaryDirectory
from typing import NamedTuple

from kafka.record.default_records import DefaultRecordBatchBuilder
from sqlalchemy import select

from benchmarks._one_account import ACCOUNT, open_account, this_months_calls
from benchmarks._shared import in_new_process, peak_megabytes, scaled
from benchmarks._traffic import retail_calls
from benchmarks.kafka import daemon
from deploy.local.services import Kafka, Missing, Postgres
from tollbook import Tollbook
from tollbook.consumers.intake import Ingested
from tollbook.consumers.kafka.brokers import Brokers
from tollbook.consumers.kafka.consumer import ConsumerOptions, consume_until_idle
from tollbook.consumers.kafka.messages import STRUCTURED_HEADERS
from tollbook.ledger.batches import UsageBatch
from tollbook.ledger.schema.account_status import standing
from tollbook.ledger.schema.log import log_index
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts import account_status

TOPIC = "usage"
MONTH_CALLS = 10_000_000
#: The stream is this part of the month again, and the consumer's top rate is taken over as many calls.
STREAMED_SHARE = 0.2
CALLS_A_REQUEST = 1000
TARGET_SECONDS = 5
_SECONDS_BETWEEN_LOOKS = 0.05
_PATIENCE_SECONDS = 600


class Sender:
    """Sends record batches that were encoded beforehand, since the library's producer is slower than the consumer."""

    def __init__(self, address: str) -> None:
        host, port = address.rsplit(":", 1)
        self._socket = socket.create_connection((host, int(port)))
        self._answers = self._socket.makefile("rb")

    def send(self, batch: bytes) -> None:
        """Make a Produce request of version 7 to the topic's one partition, and wait for the leader's answer."""
        header = struct.pack(">hhih", 0, 7, 0, -1)  # the request's kind, version and number, and no client's id
        settings = struct.pack(">hhi", -1, 1, 30_000)  # no transaction, one acknowledgement, and a time limit
        topic = struct.pack(">ih", 1, len(TOPIC)) + TOPIC.encode()
        request = header + settings + topic + struct.pack(">iii", 1, 0, len(batch)) + batch
        self._socket.sendall(struct.pack(">i", len(request)) + request)
        (size,) = struct.unpack(">i", self._answers.read(4))
        (error_code,) = struct.unpack_from(">h", self._answers.read(size), 4 + len(topic) + 8)
        assert not error_code, f"the broker answered with error {error_code}"

    def close(self) -> None:
        self._answers.close()
        self._socket.close()


def record_batches(lines: Iterator[bytes]) -> Iterator[bytes]:
    while calls := list(islice(lines, CALLS_A_REQUEST)):
        builder = DefaultRecordBatchBuilder(2, DefaultRecordBatchBuilder.CODEC_ZSTD, False, -1, -1, -1, 1 << 30)
        for offset, line in enumerate(calls):
            builder.append(offset, None, ACCOUNT.encode(), line.strip(), list(STRUCTURED_HEADERS))
        yield bytes(builder.build())


def consume_all(address: str, url: str) -> float:
    """Take in what the topic has, and return the calls a second."""
    counts = Ingested()
    with closing(Ledger(url)) as ledger:
        start = time.perf_counter()
        consume_until_idle(ledger, Brokers(address), ConsumerOptions([TOPIC], until_idle=True), counts)
        return counts.accepted / (time.perf_counter() - start)


def project_afresh(url: str) -> tuple[float, float]:
    """The seconds and the megabytes that it takes to summarize the whole month, as a change of context does."""
    with closing(Ledger(url)) as ledger:
        start = time.perf_counter()
        account_status.catch_up(ledger)
        return time.perf_counter() - start, peak_megabytes()


class Look(NamedTuple):
    """How much of the account's chain the read tables had taken in at a time."""

    time: float
    chain_length: int


def projected_length(ledger: Ledger) -> int:
    with ledger.transaction() as session:
        return session.scalar(select(standing.c.log_position).where(~standing.c.failed)) or 0


def calls_since(ledger: Ledger, chain_length: int) -> list[int]:
    """The calls in each batch after a length of the chain."""
    batches = ledger.entries(ACCOUNT, "usage", log_index.c.sequence > chain_length)
    return [batch.body.records for batch in batches if isinstance(batch.body, UsageBatch)]


def watch(ledger: Ledger, call_count: int) -> list[Look]:
    """Look at the read tables again and again, until they have taken in so many more calls."""
    looks = [Look(time.perf_counter(), projected_length(ledger))]
    counted_through = looks[0].chain_length
    stored = 0
    while stored < call_count or looks[-1].chain_length < counted_through:
        time.sleep(_SECONDS_BETWEEN_LOOKS)
        length = projected_length(ledger)
        looks.append(Look(time.perf_counter(), length))
        if length > counted_through:
            new_batches = calls_since(ledger, counted_through)
            stored += sum(new_batches)
            counted_through += len(new_batches)
        if looks[-1].time > looks[0].time + _PATIENCE_SECONDS:
            sys.exit("the calls never reached the read tables")
    return looks


def delays_of_stream(ledger: Ledger, sender: Sender, requests: list[bytes], calls_a_second: float) -> list[float]:
    """For each request, the seconds from when it was due to be sent until the read tables had its calls."""
    length_before = projected_length(ledger)
    with ThreadPoolExecutor(1) as thread:
        watching = thread.submit(watch, ledger, len(requests) * CALLS_A_REQUEST)
        start = time.perf_counter() + _SECONDS_BETWEEN_LOOKS
        due_times = [start + number * CALLS_A_REQUEST / calls_a_second for number in range(len(requests))]
        for due, request in zip(due_times, requests, strict=True):
            time.sleep(max(0, due - time.perf_counter()))
            sender.send(request)
        looks = watching.result()
    calls_by_length = [0, *accumulate(calls_since(ledger, length_before))]
    calls_seen = [calls_by_length[look.chain_length - length_before] for look in looks]
    return [
        looks[bisect_left(calls_seen, number * CALLS_A_REQUEST)].time - due for number, due in enumerate(due_times, 1)
    ]


def report(address: str, url: str, month_calls: int) -> None:
    month_requests = max(month_calls // CALLS_A_REQUEST, 2)
    stream_requests = max(round(month_requests * STREAMED_SHARE), 1)
    requests = record_batches(this_months_calls(retail_calls((month_requests + stream_requests + 1) * CALLS_A_REQUEST)))
    with Tollbook(url) as book:
        open_account(book, "verizon-ld", "ldmts-business")
    with Brokers(address).admin() as admin:
        admin.create_topics({TOPIC: {"num_partitions": 1, "replication_factor": 1}}, wait_for_metadata=True)

    for count in (month_requests - stream_requests, stream_requests):
        with closing(Sender(address)) as sender:
            for request in islice(requests, count):
                sender.send(request)
        top_rate = in_new_process(consume_all, address, url)
    print(f"the consumer's top rate, as the month reaches {month_calls:,} calls: {top_rate:,.0f} a second")
    seconds, megabytes = in_new_process(project_afresh, url)
    print(f"summarizing the month afresh: {seconds:.1f} s, {month_calls / seconds:,.0f} a second, {megabytes:,.0f} MB")

    first_request, *stream = requests
    with (
        daemon(url, "consume", "--brokers", address, "--topic", TOPIC),
        daemon(url, "project"),
        closing(Ledger(url)) as ledger,
        closing(Sender(address)) as sender,
    ):
        delays_of_stream(ledger, sender, [first_request], top_rate)  # This waits for the two jobs to start.
        delays = sorted(delays_of_stream(ledger, sender, stream, top_rate / 2))
    print(
        f"{len(stream) * CALLS_A_REQUEST:,} more at {top_rate / 2:,.0f} a second, from the send to the read tables: "
        f"median {statistics.median(delays):.1f} s, longest {delays[-1]:.1f} s (at most {TARGET_SECONDS})"
    )


def main(month_calls: int | None = None) -> None:
    try:
        with (
            TemporaryDirectory() as kafka_folder,
            TemporaryDirectory() as postgres_folder,
            Kafka(kafka_folder) as kafka,
            Postgres(postgres_folder) as postgres,
        ):
            report(kafka.brokers, postgres.new_database(), month_calls or scaled(MONTH_CALLS))
    except Missing as missing:
        print(f"not run: {missing}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
