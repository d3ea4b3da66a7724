"""Usage from a real Kafka broker into PostgreSQL, against a bare consumer; and the delay to the read tables."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from datetime import datetime
from itertools import islice
from multiprocessing import get_context
from tempfile import TemporaryDirectory
from typing import NamedTuple, TypeVar

import orjson
from kafka import KafkaConsumer, TopicPartition
from sqlalchemy import Connection, func, select
from sqlalchemy.event import listens_for
from sqlalchemy.pool import ConnectionPoolEntry

from benchmarks._shared import PACIFIC, calls, event, peak_megabytes, scaled, timed, trunk_groups
from deploy.local.services import Kafka, Missing, Postgres
from tollbook import Tollbook
from tollbook.consumers.intake import Ingested
from tollbook.consumers.kafka.brokers import Brokers
from tollbook.consumers.kafka.consumer import ConsumerOptions, catch_up
from tollbook.consumers.kafka.messages import STRUCTURED, Message
from tollbook.consumers.kafka.sending import deliver
from tollbook.ledger.schema.account_status import balances
from tollbook.ledger.store import Ledger

T = TypeVar("T")
ACCOUNTS, PARTITIONS, ROUNDS = 200, 6, 3
DELAY_SAMPLES = 100


def fill(brokers: Brokers, topic: str, count: int) -> None:
    with brokers.admin() as admin:
        admin.create_topics({topic: {"num_partitions": PARTITIONS, "replication_factor": 1}}, wait_for_metadata=True)
    lines = calls(count, ACCOUNTS)
    with brokers.producer() as producer:
        while some := list(islice(lines, 20_000)):
            deliver(
                producer, topic, [Message(orjson.loads(x)["subject"].encode(), x.strip(), STRUCTURED) for x in some]
            )


def bare(addresses: str, count: int) -> float:
    """Poll and count, with the library's own settings. Nothing is parsed or stored."""

    def read() -> None:
        with closing(KafkaConsumer(bootstrap_servers=addresses, auto_offset_reset="earliest")) as consumer:
            consumer.assign([TopicPartition("usage", each) for each in range(PARTITIONS)])
            seen = 0
            while seen < count:
                seen += sum(map(len, consumer.poll(1000).values()))

    return timed(read)


class Run(NamedTuple):
    seconds: float
    locked_seconds: float
    megabytes: float
    stored_bytes: int


def lock_times(ledger: Ledger) -> list[float]:
    """Collects how long each transaction holds the log's write lock: until its connection is back in the pool."""
    held: list[float] = []

    @listens_for(ledger.engine, "after_cursor_execute")
    def locked(connection: Connection, _: object, statement: str, *__: object) -> None:
        if statement.startswith("LOCK TABLE"):
            connection.info["locked"] = time.perf_counter()

    @listens_for(ledger.engine, "checkin")
    def released(_: object, entry: ConnectionPoolEntry) -> None:
        if since := entry.info.pop("locked", None):
            held.append(time.perf_counter() - since)

    return held


def into_ledger(addresses: str, url: str, count: int) -> Run:
    with Tollbook(url) as book:
        book.record(trunk_groups(ACCOUNTS))
    counts = Ingested()
    with closing(Ledger(url)) as ledger, ledger.engine.connect() as connection:
        size = select(func.pg_database_size(func.current_database()))
        before, locks = connection.execute(size).scalar_one(), lock_times(ledger)
        seconds = timed(
            lambda: catch_up(ledger, Brokers(addresses), ConsumerOptions(["usage"], until_idle=True), counts)
        )
        assert counts.accepted == count
        return Run(seconds, sum(locks), peak_megabytes(), connection.execute(size).scalar_one() - before)


def alone(work: Callable[..., T], *args: object) -> T:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(work, *args).result()


@contextmanager
def running(url: str, *command: str) -> Iterator[None]:
    quiet, environment = subprocess.DEVNULL, os.environ | {"TOLLBOOK_DB": url}
    with subprocess.Popen(
        [sys.executable, "-m", "tollbook", *command], env=environment, stdout=quiet, stderr=quiet
    ) as it:
        try:
            yield
        finally:
            it.terminate()


def delays(brokers: Brokers, url: str) -> list[float]:
    """From sending a payment until a query of the read tables shows it, one payment at a time."""
    fill(brokers, "live", 0)
    with Tollbook(url) as book:
        book.record(trunk_groups(ACCOUNTS))
    found = []
    with ExitStack() as stack:
        stack.enter_context(running(url, "consume", "--brokers", brokers.addresses, "--topic", "live"))
        stack.enter_context(running(url, "project"))
        producer = stack.enter_context(brokers.producer())
        connection = stack.enter_context(stack.enter_context(closing(Ledger(url))).engine.connect())
        while connection.scalar(select(func.count()).select_from(balances)) != ACCOUNTS:
            time.sleep(0.1)
        for number in range(min(ACCOUNTS - 1, scaled(DELAY_SAMPLES)) + 1):
            account, day = f"BAN-{number}", datetime(2025, 1, 15, tzinfo=PACIFIC)
            paid = event(account, f"paid/{number}", "payment.received", day, payment="1", amount="1.00")
            credit = select(balances.c.credit_cents).where(balances.c.account == account)
            time.sleep(0.037 * (number % 7))  # So that payments fall on every phase of the two loops.
            start = time.perf_counter()
            deliver(producer, "live", [Message(account.encode(), orjson.dumps(paid), STRUCTURED)])
            while connection.scalar(credit) != 100:
                if time.perf_counter() > start + 120:
                    sys.exit("the payment never reached the read tables")
                time.sleep(0.005)
            found.append(time.perf_counter() - start)
    return sorted(found[1:])  # The first waited for the consumer to join its group.


def measure(kafka: Kafka, postgres: Postgres) -> None:
    count, brokers = scaled(1_000_000), Brokers(kafka.brokers)
    fill(brokers, "usage", count)
    floors, runs = [], []
    for _ in range(ROUNDS):
        floors.append(alone(bare, kafka.brokers, count))
        runs.append(alone(into_ledger, kafka.brokers, postgres.new_database(), count))
    floor, (seconds, locked, megabytes, stored) = statistics.median(floors), sorted(runs)[ROUNDS // 2]
    print(f"{count:,} calls, bare kafka-python loop: {floor:.1f} s, {count / floor:,.0f} a second")
    print(f"{count:,} calls into PostgreSQL: {seconds:.1f} s, {count / seconds:,.0f} a second")
    print(f"  {floor / seconds:.0%} of the bare rate (at least 40%)")
    print(
        f"  the log's write lock was held {locked / seconds:.0%} of the time: room for {count / locked:,.0f} a second"
    )
    print(f"  {megabytes:,.0f} MB of memory, {stored / count:.0f} bytes a call in the database", flush=True)
    waits = delays(brokers, postgres.new_database())
    print(
        f"event to read table, {len(waits)} payments: median {statistics.median(waits):.2f} s, "
        f"95th percentile {waits[len(waits) * 95 // 100]:.2f} s, longest {waits[-1]:.2f} s"
    )


def main() -> None:
    try:
        with TemporaryDirectory() as one, TemporaryDirectory() as two, Kafka(one) as kafka, Postgres(two) as postgres:
            measure(kafka, postgres)
    except Missing as missing:
        print(f"not run: {missing}")
