"""A bill run for 2,000 accounts of ten circuits, which pay every bill, on SQLite.

Month 2 is run as a command, start-up included, against a bare pass over the same log. `BENCH_BASELINE` may name another
version's `tollbook` command, which is then given the same events and timed in the same way.

Month 60 is then held against month 2, in this process. The accounts are alike. In the months that are not timed, one is
billed and its bill is stored for the others under their own names. A full recomputation at the end shows that the
copies are what their own events give.
"""

import os
import shutil
import sqlite3
import statistics
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import closing
from datetime import date, datetime, time
from decimal import Decimal
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import msgspec
import orjson

from benchmarks._shared import PACIFIC, event, opening, scaled, timed
from tollbook import Tollbook
from tollbook.domain.billing.bill import BillIssued
from tollbook.domain.calendar import DAY, add_months
from tollbook.domain.drafting.bills import draft
from tollbook.ledger.entries import TRANSCODER
from tollbook.projections.accounts.histories import START, load_history
from tollbook.projections.bills import bill_tables

OPENED = date(2020, 1, 1)
CIRCUITS = 10
TIMED_MONTHS = (2, 60)
MONTHLY_CHARGES = CIRCUITS * 2 * Decimal("265.82")  # Two access lines in Washington (VI.G.7.a).


def noon(day: date) -> datetime:
    return datetime.combine(day, time(12), PACIFIC)


def openings(accounts: list[str]) -> Iterator[dict[str, Any]]:
    ds1 = {"product": "ds1", "attributes": {"access_lines": 2, "surcharge_exempt": True}}
    for account in accounts:
        yield opening(account, noon(OPENED))
        for n in range(CIRCUITS):
            yield event(account, f"{account}/DS1-{n}", "service.installed", noon(OPENED), service=f"DS1-{n}", **ds1)


def payments(accounts: list[str], bill_date: date, amount: Decimal) -> Iterator[dict[str, Any]]:
    day = bill_date + 14 * DAY
    payment = {"payment": f"P-{day}", "amount": str(amount)}
    return (event(account, f"{account}/P-{day}", "payment.received", noon(day), **payment) for account in accounts)


class Commands:
    """One version's command line, on a ledger of its own."""

    def __init__(self, command: list[str], file: Path) -> None:
        self._command = command
        self.file = file

    def run(self, *arguments: str) -> bytes:
        command = [*self._command, *arguments, "--db", f"sqlite:///{self.file}"]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout

    def ingest(self, events: Iterable[dict[str, Any]]) -> None:
        lines = self.file.with_suffix(".jsonl")
        lines.write_bytes(b"\n".join(map(orjson.dumps, events)))
        self.run("ingest", str(lines))

    def bill_and_pay_first_month(self, accounts: list[str]) -> None:
        day = add_months(OPENED, 1)
        self.ingest(openings(accounts))
        first_bill = orjson.loads(self.run("bill", "--through", str(day), "--json"))[0]
        self.ingest(payments(accounts, day, Decimal(first_bill["amount_due"])))

    def seconds_for_second_month(self, accounts: list[str]) -> float:
        def bill() -> None:
            printed = self.run("bill", "--through", str(add_months(OPENED, 2)))
            assert printed.endswith(f"{len(accounts):,} bills issued\n".encode())

        return timed(bill)


def bare_pass(file: Path) -> None:
    """Read every entry of a ledger's log, and parse its JSON."""
    with closing(sqlite3.connect(file)) as database:
        for (state,) in database.execute("SELECT state FROM events"):
            orjson.loads(state.split(b"\n")[1])


def bill_all(book: Tollbook, accounts: list[str], day: date) -> None:
    assert len(book.bill(day)) == len(accounts)


def bill_one_and_copy(book: Tollbook, accounts: list[str], day: date) -> None:
    """Bill the first account, and store the same bill for all the others under their own names."""
    model, *others = accounts
    (bill,) = book.bill(day, account=model)
    stored = TRANSCODER.encode(bill_tables.issued_bill(book._ledger, bill.number))
    copies = [msgspec.json.decode(stored.replace(model.encode(), other.encode()), type=BillIssued) for other in others]
    with book._ledger.appending(others) as appender:
        bill_tables.project(appender.session, copies)
        for copy in copies:
            appender.add(copy.bill.account, copy, "bill run")


def time_the_command(ours: Commands, accounts: list[str]) -> None:
    seconds = ours.seconds_for_second_month(accounts)
    bare = statistics.median(timed(partial(bare_pass, ours.file)) for _ in range(5))
    print(f"`tollbook bill`: {len(accounts):,} bills in {seconds:.1f} s, {1000 * seconds / len(accounts):.1f} ms each")
    print(f"  {seconds / bare:.0f} times a bare pass over the log, which takes {bare:.2f} s", flush=True)
    if command := os.environ.get("BENCH_BASELINE"):
        baseline = Commands([command], ours.file.with_name("baseline.db"))
        baseline.bill_and_pay_first_month(accounts)
        baseline_seconds = baseline.seconds_for_second_month(accounts)
        print(
            f"  {seconds / baseline_seconds:.2f} times the baseline, which takes {baseline_seconds:.1f} s", flush=True
        )


def time_old_against_young(book: Tollbook, accounts: list[str]) -> None:
    seconds = {}
    early, late = TIMED_MONTHS
    for month in range(early, late + 1):
        day = add_months(OPENED, month)
        if month in TIMED_MONTHS:
            seconds[month] = timed(partial(bill_all, book, accounts, day))
            print(f"month {month}: {len(accounts):,} bills in {seconds[month]:.1f} s", flush=True)
        else:
            bill_one_and_copy(book, accounts, day)
        book.record(payments(accounts, day, book.bills(accounts[0])[-1].amount_due))
    history, _ = load_history(book._ledger, accounts[-1], mark=START)
    assert draft(history, add_months(day, 1)).bill.amount_due == MONTHLY_CHARGES
    print(f"  month {late} takes {seconds[late] / seconds[early]:.2f} times month {early} (limit 2)")


def main() -> None:
    accounts = [f"BAN-{n:05}" for n in range(max(2, scaled(2000)))]
    with TemporaryDirectory() as folder:
        ours = Commands([sys.executable, "-m", "tollbook"], Path(folder, "ledger.db"))
        ours.bill_and_pay_first_month(accounts)
        copy = shutil.copy(ours.file, Path(folder, "copy.db"))
        time_the_command(ours, accounts)
        with Tollbook(f"sqlite:///{copy}") as book:
            time_old_against_young(book, accounts)
