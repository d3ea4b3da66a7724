"""Calls from a file to issued bills, on SQLite, by the commands that a user runs: a million, and then ten million."""

import os
from collections.abc import Iterable, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from uuid import NAMESPACE_URL, UUID, uuid5

import orjson
from eventsourcing.application import AggregateNotFoundError, Application
from eventsourcing.domain import Aggregate, event
from sqlalchemy import func, select

from benchmarks import _traffic as traffic
from benchmarks._commands import Cost, compile_package, run_command
from benchmarks._shared import calls, scaled, timed, trunk_groups
from tollbook import Tollbook
from tollbook.ledger.schema.bills import bill_lines
from tollbook.ledger.store import Ledger

TRUNK_GROUPS = 200
ONE_EVENT_A_CALL_SAMPLE = 2000


class Customers(NamedTuple):
    """The `events` that open some accounts, two for each, and any `pack` that must be published for them."""

    events: list[dict[str, Any]]
    pack: Path | None = None


class Run(NamedTuple):
    """One pass from a file to bills: the cost of its two commands, and the lines and bytes that it left."""

    intake: Cost
    billing: Cost
    usage_lines: int
    stored_bytes: int

    @property
    def total(self) -> Cost:
        return self.intake.then(self.billing)


def parse_only(file: Path) -> None:
    """The least that any program must do with the file: parse each line."""
    with file.open("rb") as lines:
        for line in lines:
            orjson.loads(line)


def file_to_bills(customers: Customers, intake_command: Sequence[object], count: int) -> Run:
    """Store calls in a new ledger and bill them. Opening the accounts and publishing their tariff are not timed."""
    with TemporaryDirectory() as folder:
        file = Path(folder, "ledger.db")
        url = f"sqlite:///{file}"
        if customers.pack:
            run_command(file, "tariff", "publish", customers.pack)
        with Tollbook(url) as book:
            assert not book.record(customers.events).rejected

        intake, counts = run_command(file, *intake_command, "--json", "--processes", os.cpu_count())
        billing, _ = run_command(file, "bill", "--through", "2025-02-01", "--processes", os.cpu_count())

        assert orjson.loads(counts)["accepted"] == count
        with Tollbook(url) as book:
            assert not book.suspense("BAN-0")
        with closing(Ledger(url)) as ledger, ledger.transaction() as session:
            by_account = select(func.count()).where(bill_lines.c.kind == "usage").group_by(bill_lines.c.account)
            usage_lines = session.scalars(by_account).all()
        assert len(usage_lines) == len(customers.events) // 2
        return Run(intake, billing, sum(usage_lines), file.stat().st_size)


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


def measure(title: str, customers: Customers, file: Path, lines: Iterable[bytes], count: int, *options: str) -> Run:
    """Fill a file with calls, take them to bills, and print the figures. With `options`, the file is a table."""
    with file.open("wb") as calls_file:
        calls_file.writelines(lines)
    command = ("import", "usage", file, *options) if options else ("ingest", file)
    run = file_to_bills(customers, command, count)
    total = run.total
    print(
        f"{title}: {count:,} calls to {run.usage_lines:,} lines in {total.elapsed:.1f} s "
        f"(intake {run.intake.elapsed:.1f}, bill {run.billing.elapsed:.1f}), {total.processor:.1f} s of processor time "
        f"(intake {run.intake.processor:.1f}, bill {run.billing.processor:.1f}), up to {total.processes} processes and "
        f"{total.megabytes:,.0f} MB at once, {run.stored_bytes / count:.0f} bytes a call on disk",
        flush=True,
    )
    return run


def compare_with_bare_pass(run: Run, file: Path, limit: int) -> float:
    """Print a run's time as a multiple of the bare pass over its file, and return the seconds of that."""
    bare_seconds = median(timed(lambda: parse_only(file)) for _ in range(3))
    print(
        f"  {run.total.seconds / bare_seconds:.1f} times a bare orjson.loads pass of {bare_seconds:.2f} s "
        f"(limit {limit}); in processor time, {run.total.processor / bare_seconds:.1f} times",
        flush=True,
    )
    return bare_seconds


def compare_with_plain_way(file: Path, count: int, bare_seconds: float) -> None:
    sample = min(count, ONE_EVENT_A_CALL_SAMPLE)
    plain_seconds = timed(lambda: store_one_event_a_call(file, sample)) * count / sample
    print(
        f"  one stored event a call, scaled up from the first {sample:,}: {plain_seconds:,.0f} s, "
        f"{plain_seconds / bare_seconds:,.0f} times the bare pass",
        flush=True,
    )


def main() -> None:
    count = scaled(1_000_000)
    compile_package()
    with TemporaryDirectory() as folder:
        file = Path(folder, "calls.jsonl")
        table = Path(folder, "calls.csv")

        carriers = Customers(list(trunk_groups(TRUNK_GROUPS)))
        totalled = measure("Totalled", carriers, file, calls(count, TRUNK_GROUPS), count)
        compare_with_plain_way(file, count, compare_with_bare_pass(totalled, file, limit=12))

        pack = Path(folder, "pack")
        traffic.write_wholesale_pack(pack)
        wholesale = Customers(list(traffic.accounts(traffic.WHOLESALE_ACCOUNTS, "sample-wholesale", "sip-trunk")), pack)
        by_deck = measure("By a deck", wholesale, file, traffic.json_lines(traffic.wholesale_calls(count)), count)
        compare_with_bare_pass(by_deck, file, limit=6)

        retail = Customers(list(traffic.accounts(traffic.RETAIL_ACCOUNTS, "verizon-ld", "ldmts-business")))
        by_hour = measure("Peak and off-peak", retail, file, traffic.json_lines(traffic.retail_calls(count)), count)
        compare_with_bare_pass(by_hour, file, limit=6)

        for title, write, options in (
            ("The same from CSV", traffic.csv_lines, traffic.CSV_OPTIONS),
            ("The same from Asterisk", traffic.asterisk_lines, traffic.ASTERISK_OPTIONS),
        ):
            run = measure(title, retail, table, write(traffic.retail_calls(count)), count, *options)
            print(
                f"  {run.total.seconds / by_hour.total.seconds:.2f} times the time of JSON Lines (limit 1.3); "
                f"the intake alone, {run.intake.seconds / by_hour.intake.seconds:.2f} times"
            )
        table.unlink()

        many_calls = traffic.json_lines(traffic.retail_calls(10 * count))
        large = measure("Peak and off-peak", retail, file, many_calls, 10 * count)
        ratio = large.total.seconds / by_hour.total.seconds
        print(f"  {ratio:.1f} times the time of {count:,} (limit 15, and 1,000 MB)")
