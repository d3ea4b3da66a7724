"""Usage from a real Kafka broker into PostgreSQL, against a bare consumer; and the delay to the read tables."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from itertools import islice
from tempfile import TemporaryDirectory
from typing import NamedTuple

import orjson
from kafka import KafkaConsumer, KafkaProducer, TopicPartition
from sqlalchemy import Connection, func, select
from sqlalchemy.event import listens_for
from sqlalchemy.pool import ConnectionPoolEntry

from benchmarks._shared import PACIFIC, calls, event, in_new_process, peak_megabytes, scaled, timed, trunk_groups
from deploy.local.services import Kafka, Missing, Postgres
from tollbook import Tollbook
from tollbook.consumers.intake import Ingested
from tollbook.consumers.kafka.brokers import Brokers
from tollbook.consumers.kafka.consumer import ConsumerOptions, consume_until_idle
from tollbook.consumers.kafka.messages import STRUCTURED_HEADERS, Message
from tollbook.consumers.kafka.sending import deliver
from tollbook.ledger.locks import Lock
from tollbook.ledger.schema.account_status import balances
from tollbook.ledger.store import Ledger

ACCOUNTS = 200
PARTITIONS = 6
ROUNDS = 3
DELAY_SAMPLES = 100


def create_topic(brokers: Brokers, topic: str, call_count: int) -> None:
    """Create a topic that holds so many calls, keyed by account."""
    with brokers.admin() as admin:
        admin.create_topics({topic: {"num_partitions": PARTITIONS, "replication_factor": 1}}, wait_for_metadata=True)
    lines = calls(call_count, ACCOUNTS)
    with brokers.producer() as producer:
        while batch := list(islice(lines, 20_000)):
            messages = [
                Message(orjson.loads(line)["subject"].encode(), line.strip(), STRUCTURED_HEADERS) for line in batch
            ]
            deliver(producer, topic, messages)


def time_bare_consumer(addresses: str, count: int) -> float:
    """The seconds to poll and count, with the library's own settings. Nothing is parsed or stored."""

    def read() -> None:
        with closing(KafkaConsumer(bootstrap_servers=addresses, auto_offset_reset="earliest")) as consumer:
            consumer.assign([TopicPartition("usage", partition) for partition in range(PARTITIONS)])
            seen = 0
            while seen < count:
                seen += sum(map(len, consumer.poll(1000).values()))

    return timed(read)


class Run(NamedTuple):
    """One pass of the topic into a ledger: its time, its time holding the write lock, its memory and its storage."""

    seconds: float
    locked_seconds: float
    megabytes: float
    stored_bytes: int


def watch_write_lock(ledger: Ledger) -> list[float]:
    """A list that collects how long each transaction holds the log's write lock: until its connection is released."""
    held: list[float] = []

    @listens_for(ledger.engine, "after_cursor_execute")
    def locked(connection: Connection, _: object, statement: str, *__: object) -> None:
        if statement.endswith(f"({Lock.LOG_ORDER.value})"):
            connection.info["locked"] = time.perf_counter()

    @listens_for(ledger.engine, "checkin")
    def released(_: object, entry: ConnectionPoolEntry) -> None:
        if since := entry.info.pop("locked", None):
            held.append(time.perf_counter() - since)

    return held


def consume_into_ledger(addresses: str, url: str, count: int) -> Run:
    with Tollbook(url) as book:
        book.record(trunk_groups(ACCOUNTS))
    counts = Ingested()
    with closing(Ledger(url)) as ledger, ledger.engine.connect() as connection:
        size = select(func.pg_database_size(func.current_database()))
        size_before = connection.execute(size).scalar_one()
        lock_seconds = watch_write_lock(ledger)
        seconds = timed(
            lambda: consume_until_idle(ledger, Brokers(addresses), ConsumerOptions(["usage"], until_idle=True), counts)
        )
        assert counts.accepted == count
        stored_bytes = connection.execute(size).scalar_one() - size_before
        return Run(seconds, sum(lock_seconds), peak_megabytes(), stored_bytes)


@contextmanager
def daemon(url: str, *arguments: str) -> Iterator[None]:
    """Run a `tollbook` command on a ledger for the length of the block."""
    command = [sys.executable, "-m", "tollbook", *arguments]
    environment = os.environ | {"TOLLBOOK_DB": url}
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()


def payment_delays(brokers: Brokers, url: str) -> list[float]:
    """The seconds from sending a payment until the read tables show it, for one payment at a time, shortest first."""
    create_topic(brokers, "live", 0)
    with Tollbook(url) as book:
        book.record(trunk_groups(ACCOUNTS))
    delays = []
    with (
        daemon(url, "consume", "--brokers", brokers.addresses, "--topic", "live"),
        daemon(url, "project"),
        brokers.producer() as producer,
        closing(Ledger(url)) as ledger,
        ledger.engine.connect() as connection,
    ):
        while connection.scalar(select(func.count()).select_from(balances)) != ACCOUNTS:
            time.sleep(0.1)
        for number in range(min(ACCOUNTS - 1, scaled(DELAY_SAMPLES)) + 1):
            time.sleep(0.037 * (number % 7))  # So that payments fall on every phase of the two loops.
            delays.append(time_one_payment(producer, connection, number))
    return sorted(delays[1:])  # The first waited for the consumer to join its group.


def time_one_payment(producer: KafkaProducer, connection: Connection, number: int) -> float:
    """Send a dollar to the account of this number, and return the seconds until its balance shows the credit."""
    account = f"BAN-{number}"
    paid_at = datetime(2025, 1, 15, tzinfo=PACIFIC)
    payment = event(account, f"paid/{number}", "payment.received", paid_at, payment="1", amount="1.00")
    credit_cents = select(balances.c.credit_cents).where(balances.c.account == account)
    start = time.perf_counter()
    deliver(producer, "live", [Message(account.encode(), orjson.dumps(payment), STRUCTURED_HEADERS)])
    while connection.scalar(credit_cents) != 100:
        if time.perf_counter() > start + 120:
            sys.exit("the payment never reached the read tables")
        time.sleep(0.005)
    return time.perf_counter() - start


def report_throughput(kafka: Kafka, postgres: Postgres) -> None:
    count = scaled(1_000_000)
    create_topic(Brokers(kafka.brokers), "usage", count)
    bare_times = []
    runs = []
    for _ in range(ROUNDS):
        bare_times.append(in_new_process(time_bare_consumer, kafka.brokers, count))
        runs.append(in_new_process(consume_into_ledger, kafka.brokers, postgres.new_database(), count))
    bare_seconds = statistics.median(bare_times)
    run = sorted(runs)[ROUNDS // 2]
    print(f"{count:,} calls, bare kafka-python loop: {bare_seconds:.1f} s, {count / bare_seconds:,.0f} a second")
    print(f"{count:,} calls into PostgreSQL: {run.seconds:.1f} s, {count / run.seconds:,.0f} a second")
    print(f"  {bare_seconds / run.seconds:.0%} of the bare rate (at least 40%)")
    print(
        f"  the log's write lock was held {run.locked_seconds / run.seconds:.0%} of the time: "
        f"room for {count / run.locked_seconds:,.0f} a second"
    )
    print(
        f"  {run.megabytes:,.0f} MB of memory, {run.stored_bytes / count:.0f} bytes a call in the database", flush=True
    )


def report_delay(kafka: Kafka, postgres: Postgres) -> None:
    delays = payment_delays(Brokers(kafka.brokers), postgres.new_database())
    print(
        f"event to read table, {len(delays)} payments: median {statistics.median(delays):.2f} s, "
        f"95th percentile {delays[len(delays) * 95 // 100]:.2f} s, longest {delays[-1]:.2f} s"
    )


def main() -> None:
    try:
        with (
            TemporaryDirectory() as kafka_folder,
            TemporaryDirectory() as postgres_folder,
            Kafka(kafka_folder) as kafka,
            Postgres(postgres_folder) as postgres,
        ):
            report_throughput(kafka, postgres)
            report_delay(kafka, postgres)
    except Missing as missing:
        print(f"not run: {missing}")
