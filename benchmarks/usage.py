"""Calls from a JSON Lines file to issued bills, on SQLite: one million, and ten."""

from concurrent.futures import ProcessPoolExecutor
from datetime import date
from itertools import islice
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from uuid import NAMESPACE_URL, UUID, uuid5

import orjson
from eventsourcing.application import AggregateNotFoundError, Application
from eventsourcing.domain import Aggregate, event

from benchmarks._shared import calls, peak_megabytes, scaled, timed, trunk_groups
from tollbook import Tollbook

ACCOUNTS = 200
PLAIN_SAMPLE = 2000


class Run(NamedTuple):
    ingest: float
    bill: float
    megabytes: float
    stored_bytes: int

    @property
    def total(self) -> float:
        return self.ingest + self.bill


def bare(file: Path) -> None:
    with file.open("rb") as lines:
        for line in lines:
            orjson.loads(line)


def to_bills(file: Path, count: int) -> Run:
    with TemporaryDirectory() as folder, Tollbook(f"sqlite:///{folder}/ledger.db") as book:
        book.record(trunk_groups(ACCOUNTS))

        def ingest() -> None:
            assert book.ingest(file).accepted == count

        def bill() -> None:
            bills = book.bill(date(2025, 2, 1))
            assert sum(any(line.kind == "usage" for line in each.lines) for each in bills) == ACCOUNTS

        seconds = timed(ingest), timed(bill)
        assert not book.suspense("BAN-0")
        return Run(*seconds, peak_megabytes(), Path(folder, "ledger.db").stat().st_size)


class Meter(Aggregate):
    """An account's usage, as the library's tutorial would have it."""

    def __init__(self, account: str) -> None:
        self.seconds = 0

    @staticmethod
    def create_id(account: str) -> UUID:
        return uuid5(NAMESPACE_URL, account)

    @event("CallRecorded")
    def record(self, call: str, seconds: int) -> None:
        self.seconds += seconds


def plainly(file: Path, count: int) -> None:
    """Get, record and save for each call. It does not validate, deduplicate, chain or bill."""
    with TemporaryDirectory() as folder, file.open("rb") as lines:
        url = f"sqlite:///{folder}/plain.db"
        application = Application[UUID]({"PERSISTENCE_MODULE": "eventsourcing_sqlalchemy", "SQLALCHEMY_URL": url})
        for line in islice(lines, count):
            call = orjson.loads(line)
            try:
                meter: Meter = application.repository.get(Meter.create_id(call["subject"]))
            except AggregateNotFoundError:
                meter = Meter(call["subject"])
            meter.record(line.decode(), call["data"]["seconds"])
            application.save(meter)
        application.close()


def measured(file: Path, count: int) -> Run:
    """In a process of its own, so that the peak of memory is its own."""
    with file.open("wb") as out:
        out.writelines(calls(count, ACCOUNTS))
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        run = process.submit(to_bills, file, count).result()
    print(
        f"{count:,} calls to bills: {run.total:.1f} s (ingest {run.ingest:.1f}, bill {run.bill:.1f}), "
        f"{count / run.total:,.0f} a second, {run.megabytes:,.0f} MB of memory, "
        f"{run.stored_bytes / count:.0f} bytes a call on disk",
        flush=True,
    )
    return run


def main() -> None:
    count = scaled(1_000_000)
    with TemporaryDirectory() as folder:
        file = Path(folder, "calls.jsonl")
        one = measured(file, count)
        floor = sorted(timed(lambda: bare(file)) for _ in range(3))[1]
        print(f"  {one.total / floor:.1f} times a bare orjson.loads pass of {floor:.2f} s (limit 12)")
        sample = min(count, PLAIN_SAMPLE)
        plain = timed(lambda: plainly(file, sample)) * count / sample
        print(
            f"  one stored event a call, scaled up from the first {sample:,}: {plain:,.0f} s, "
            f"{plain / floor:,.0f} times the bare pass",
            flush=True,
        )
        ten = measured(file, 10 * count)
        print(f"  {ten.total / one.total:.1f} times the time of {count:,} (limit 15, and 1,000 MB)")
