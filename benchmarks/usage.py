"""Calls from a JSON Lines file to issued bills, on SQLite: one million of them, and then ten million."""

from datetime import date
from itertools import islice
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple
from uuid import NAMESPACE_URL, UUID, uuid5

import orjson
from eventsourcing.application import AggregateNotFoundError, Application
from eventsourcing.domain import Aggregate, event

from benchmarks._shared import calls, in_new_process, peak_megabytes, scaled, timed, trunk_groups
from tollbook import Tollbook

ACCOUNTS = 200
ONE_EVENT_A_CALL_SAMPLE = 2000


class Run(NamedTuple):
    """One pass from a file to bills: the seconds of its two steps, its memory and its storage."""

    ingest: float
    bill: float
    megabytes: float
    stored_bytes: int

    @property
    def total(self) -> float:
        return self.ingest + self.bill


def parse_only(file: Path) -> None:
    """The least that any program must do with the file: parse each line."""
    with file.open("rb") as lines:
        for line in lines:
            orjson.loads(line)


def ingest_and_bill(file: Path, count: int) -> Run:
    with TemporaryDirectory() as folder, Tollbook(f"sqlite:///{folder}/ledger.db") as book:
        book.record(trunk_groups(ACCOUNTS))

        def ingest() -> None:
            assert book.ingest(file).accepted == count

        def bill() -> None:
            bills = book.bill(date(2025, 2, 1))
            with_usage = [issued for issued in bills if any(line.kind == "usage" for line in issued.lines)]
            assert len(with_usage) == ACCOUNTS

        ingest_seconds = timed(ingest)
        bill_seconds = timed(bill)
        assert not book.suspense("BAN-0")
        return Run(ingest_seconds, bill_seconds, peak_megabytes(), Path(folder, "ledger.db").stat().st_size)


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


def store_one_event_a_call(file: Path, count: int) -> None:
    """The library's plain way: get, record and save for each call. It does not validate, deduplicate, chain or bill."""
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


def measure(file: Path, count: int) -> Run:
    """Fill the file with so many calls, take them to bills, and print the figures."""
    with file.open("wb") as calls_file:
        calls_file.writelines(calls(count, ACCOUNTS))
    run = in_new_process(ingest_and_bill, file, count)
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
        small_run = measure(file, count)
        bare_seconds = median(timed(lambda: parse_only(file)) for _ in range(3))
        print(
            f"  {small_run.total / bare_seconds:.1f} times a bare orjson.loads pass of {bare_seconds:.2f} s (limit 12)"
        )
        sample = min(count, ONE_EVENT_A_CALL_SAMPLE)
        plain_seconds = timed(lambda: store_one_event_a_call(file, sample)) * count / sample
        print(
            f"  one stored event a call, scaled up from the first {sample:,}: {plain_seconds:,.0f} s, "
            f"{plain_seconds / bare_seconds:,.0f} times the bare pass",
            flush=True,
        )
        large_run = measure(file, 10 * count)
        print(f"  {large_run.total / small_run.total:.1f} times the time of {count:,} (limit 15, and 1,000 MB)")
