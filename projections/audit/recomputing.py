"""Computing accounts' bills and status again, which is most of a verification's work, in one process or in several.

The other processes open no database. They are handed the entries that the first has read from its one snapshot.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import get_context, parent_process
from threading import Thread
from typing import NamedTuple, Self

from tollbook.domain.errors import TollbookError
from tollbook.domain.tariff.pack import TariffPublished
from tollbook.ledger import prefix_tables
from tollbook.ledger.entries import PrefixesStored
from tollbook.projections.audit.bill_check import BillCheck
from tollbook.projections.audit.raw_log import RawEntry
from tollbook.projections.audit.replay import Publications, Replay
from tollbook.projections.audit.report import Problem, UnprovedBill
from tollbook.projections.audit.rules_record import RulesRecord
from tollbook.projections.audit.status_check import ExpectedStatus, Progress, expected_status

#: An account with more calls than this stays in the first process, which can read them a few at a time.
_MOST_CALLS_HANDED_OVER = 2_000_000


class Method(NamedTuple):
    """How to recompute: in how many `processes`, and whether every bill is computed `in_full`, with no window."""

    processes: int = 1
    in_full: bool = False


USUAL_METHOD = Method()


class Recomputed(NamedTuple):
    """What is wrong with an account's bills, those that are not proved, and its `status` if that was asked for."""

    problems: list[Problem]
    not_proved: list[UnprovedBill]
    status: ExpectedStatus | None


class _Pending(NamedTuple):
    result: Future[Recomputed]
    take: Callable[[Recomputed], None]


class Recomputer:
    """Recomputes accounts, and delivers the results in the order asked, the last of them as its `with` block ends.

    `tariff_entries` are those of the sound tariffs and their prefix tables. They and the `rules` must be complete
    before the first account is submitted.
    """

    def __init__(self, method: Method, rules: RulesRecord) -> None:
        self.tariff_entries: list[RawEntry] = []
        self._method = method
        self._rules = rules
        self._pool: ProcessPoolExecutor | None = None
        self._pending: deque[_Pending] = deque()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _type: object, error: BaseException | None, _traceback: object) -> None:
        try:
            if error is None:
                self._deliver(leaving=0)
            elif isinstance(error, BrokenProcessPool):
                raise error
        except BrokenProcessPool:
            raise TollbookError("one of the processes died, perhaps for lack of memory: use fewer") from None
        finally:
            if self._pool:
                self._pool.shutdown(cancel_futures=True)

    def submit(
        self, replay: Replay, entries: Iterable[RawEntry], progress: Progress | None, take: Callable[[Recomputed], None]
    ) -> None:
        """Recompute an account, and call `take` with the result, now or later. `entries` are read only if needed."""
        processes, in_full = self._method
        result: Future[Recomputed]
        if processes == 1 or replay.call_count > _MOST_CALLS_HANDED_OVER:
            result = Future()
            result.set_result(_recompute(replay, self._rules, progress, in_full=in_full))
        else:
            if self._pool is None:
                self._pool = ProcessPoolExecutor(processes, get_context("spawn"), _start_up, (self.tariff_entries,))
            handed_over = _EntriesInMemory(entries)
            result = self._pool.submit(_replay, replay.account, handed_over, self._rules, progress, in_full=in_full)
        self._pending.append(_Pending(result, take))
        self._deliver(leaving=2 * processes if self._pool else 0)

    def _deliver(self, leaving: int) -> None:
        while len(self._pending) > leaving:
            result, take = self._pending.popleft()
            take(result.result())


def _recompute(replay: Replay, rules: RulesRecord, progress: Progress | None, *, in_full: bool) -> Recomputed:
    check = BillCheck(replay, rules, in_full=in_full)
    check.run()
    status = expected_status(replay, progress) if progress else None
    return Recomputed(check.problems, list(check.not_proved.values()), status)


class _EntriesInMemory:
    """One chain's entries, as a log of their own."""

    position_word = "row"

    def __init__(self, entries: Iterable[RawEntry]) -> None:
        self._by_position = {entry.position: entry for entry in entries}

    def __iter__(self) -> Iterator[RawEntry]:
        return iter(self._by_position.values())

    def entries_at(self, positions: Iterable[int]) -> Iterator[RawEntry]:
        return (self._by_position[position] for position in positions)


# What follows runs in the other processes.

_publications = Publications()


def _start_up(tariff_entries: list[RawEntry]) -> None:
    Thread(target=_end_with_first_process, daemon=True).start()
    _learn_tariffs(tariff_entries)


def _end_with_first_process() -> None:
    """A pool's process would otherwise wait for work for ever, once the first process was killed."""
    first_process = parent_process()
    assert first_process
    first_process.join()
    os._exit(1)


def _learn_tariffs(tariff_entries: list[RawEntry]) -> None:
    entries = [raw.read() for raw in tariff_entries]
    stored_tables = {entry.body.digest: entry for entry in entries if isinstance(entry.body, PrefixesStored)}
    for entry in entries:
        if isinstance(entry.body, TariffPublished):
            for table in entry.body.tariff.prefix_tables.values():
                table.read_with(lambda digest: prefix_tables.content_of(digest, [stored_tables[digest]]))
            _publications.add(entry.body)


def _replay(
    account: str, log: _EntriesInMemory, rules: RulesRecord, progress: Progress | None, *, in_full: bool
) -> Recomputed:
    replay = Replay(account, log, _publications)
    for raw in log:
        replay.add(raw.read(), raw)
    return _recompute(replay, rules, progress, in_full=in_full)
