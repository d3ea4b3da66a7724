"""What one more call costs each reader of an account, after a thousand calls in its month and after a million."""

import statistics
from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import orjson

from benchmarks._one_account import ACCOUNT, open_account, this_months_calls
from benchmarks._shared import scaled, timed
from benchmarks._traffic import Call, retail_calls, wholesale_calls, write_wholesale_pack
from tollbook import Tollbook
from tollbook.domain.tariff.pack import Tariff
from tollbook.ledger.store import Ledger
from tollbook.ledger.tariff_versions import bundled_pack, publish
from tollbook.packs import read_pack
from tollbook.projections.accounts.account_status import refresh
from tollbook.projections.accounts.suspense import suspense
from tollbook.projections.bills.unbilled import unbilled
from tollbook.projections.usage.reconciliation import reconcile

FEW_CALLS = 1000
#: A consumer that keeps up stores small batches.
CALLS_A_BATCH = 100
ROUNDS = 7
READERS: dict[str, Callable[[Ledger, str], object]] = {
    "projector": refresh,
    "suspense": suspense,
    "reconciliation": reconcile,
    "bill so far": unbilled,
}


def seconds_by_reader(pack: Tariff, product: str, calls: Callable[[int], Iterator[Call]], count: int) -> list[float]:
    """The median time that each reader takes after one more call, on SQLite."""
    events = map(orjson.loads, this_months_calls(calls(count + (ROUNDS + 1) * len(READERS))))
    with TemporaryDirectory() as folder, Tollbook(f"sqlite:///{folder}/ledger.db") as book:
        ledger = book._ledger
        publish(ledger, pack, date(2000, 1, 1), "benchmark")
        open_account(book, pack.id, product)
        for _ in range(count // CALLS_A_BATCH):
            book.record(islice(events, CALLS_A_BATCH))
        medians = []
        for read in READERS.values():
            times = []
            for _ in range(ROUNDS + 1):
                assert book.record([next(events)]).accepted == 1
                times.append(timed(partial(read, ledger, ACCOUNT)))
            medians.append(statistics.median(times[1:]))  # The first made the summaries.
        return medians


def report(title: str, pack: Tariff, product: str, calls: Callable[[int], Iterator[Call]]) -> None:
    many_calls = scaled(1_000_000)
    after_few = seconds_by_reader(pack, product, calls, FEW_CALLS)
    after_many = seconds_by_reader(pack, product, calls, many_calls)
    print(f"{title}, after {FEW_CALLS:,} calls and after {many_calls:,}:")
    for reader, few, many in zip(READERS, after_few, after_many, strict=True):
        print(f"  {reader}: {1000 * few:,.0f} ms and {1000 * many:,.0f} ms, {many / few:.1f} times", flush=True)


def main() -> None:
    report("peak and off-peak", bundled_pack("verizon-ld"), "ldmts-business", retail_calls)
    with TemporaryDirectory() as folder:
        write_wholesale_pack(Path(folder, "pack"))
        report("a deck", read_pack(Path(folder, "pack")), "sip-trunk", wholesale_calls)
