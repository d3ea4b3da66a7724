"""An account's history at any point of its chain, read from that chain and its tariff's alone."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from functools import cache, partial
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

from tollbook.domain.billing.bill import RULES_VERSION, BilledLine, BillIssued
from tollbook.domain.billing.history import AccountHistory
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.tariff.pack import TariffPublished, TariffVersions
from tollbook.ledger.batches import Batch, ReadingBatch, UsageBatch, records_in
from tollbook.ledger.entries import Entry, Withdrawal
from tollbook.ledger.store import call_span
from tollbook.ledger.withdrawn import Withdrawn
from tollbook.projections.accounts.histories import Watermark, window_start
from tollbook.projections.audit.raw_log import RawEntry, RawLog

_MAX_CACHED_CALLS = 250_000
_time_of = attrgetter("time")


class Publications:
    """The tariffs' versions, gathered from their chains. All must be added before any is looked up."""

    def __init__(self) -> None:
        self._by_tariff: dict[str, list[TariffPublished]] = defaultdict(list)
        self.at_version = cache(self._at_version)

    def add(self, publication: TariffPublished) -> None:
        self._by_tariff[publication.tariff.id].append(publication)

    def latest_version(self, tariff: str) -> int:
        return len(self._by_tariff[tariff])

    def _at_version(self, version: int | None, tariff: str) -> TariffVersions | None:
        """A tariff as it stood when this version was its latest, or None if the log has no such version."""
        latest_version = self.latest_version(tariff)
        if version is None:
            version = latest_version
        if not 0 < version <= latest_version:
            return None
        return TariffVersions(tuple(self._by_tariff[tariff][:version]))


class LoggedBill(NamedTuple):
    """An issued bill, with its entry's sequence in the account's chain, position in the log, and hash."""

    sequence: int
    position: int
    hash: str
    issued: BillIssued


class _LoggedBatch(NamedTuple):
    sequence: int
    position: int
    batch: Batch


class Replay:
    """One account's events and bills, gathered from its chain so that the bills can be computed again.

    Calls stay in the log until they are needed. Some are read for several bills, so as many as fit are cached.
    """

    def __init__(self, account: str, log: RawLog, publications: Publications) -> None:
        self.account = account
        self.publications = publications
        self.bills: list[LoggedBill] = []
        self.chain_length = 0
        self.call_count = 0
        self._log = log
        self._event_entries: list[Entry] = []
        self._withdrawals: list[Entry] = []
        self._batches: list[_LoggedBatch] = []
        #: The earliest time that each batch or withdrawal bears on, in seconds since 1970, by its sequence.
        self._first_calls: dict[int, int] = {}
        #: The lines of each of `bills`, as later bills need them.
        self._lines_of_bills: list[list[BilledLine]] = []
        #: The records of some whole batches, in order of time, by the batch's position.
        self._cached_records: dict[int, list[AnyEvent]] = {}
        self._room_in_cache = _MAX_CACHED_CALLS

    def add(self, entry: Entry, raw: RawEntry) -> None:
        """Take in the chain's next entry, decoded and as it is stored."""
        self.chain_length = entry.sequence
        if (first_call := call_span(entry.body).first) is not None:
            self._first_calls[entry.sequence] = first_call
        if isinstance(entry.body, Event):
            self._event_entries.append(entry)
        elif isinstance(entry.body, Withdrawal):
            self._withdrawals.append(entry)
        elif isinstance(entry.body, UsageBatch | ReadingBatch):
            self._batches.append(_LoggedBatch(entry.sequence, raw.position, entry.body))
            self.call_count += entry.body.records
        elif isinstance(entry.body, BillIssued):
            self.bills.append(LoggedBill(entry.sequence, raw.position, raw.stated_hash, entry.body))
            self._lines_of_bills.append(entry.body.billed_lines)

    def history(self, chain_length: int, tariff_version: int | None, bill_count: int) -> AccountHistory:
        """The account's history with its chain at this length, its tariff at this version, and its first bills.

        A `tariff_version` of None is the latest.
        """
        withdrawn = self._withdrawn_by(chain_length)
        standing = self._standing_events(chain_length)
        return AccountHistory(
            self.account,
            events=[entry.body for entry in standing if isinstance(entry.body, Event)],
            calls=partial(self._records_between, UsageBatch, chain_length, withdrawn),
            readings=partial(self._records_between, ReadingBatch, chain_length, withdrawn),
            tariffs=partial(self.publications.at_version, tariff_version),
            chain_length=chain_length,
            bills=[logged.issued.bill for logged in self.bills[:bill_count]],
            billed_lines=list(chain.from_iterable(self._lines_of_bills[:bill_count])),
            recorded_at={entry.body.identity: entry.recorded_at for entry in standing if isinstance(entry.body, Event)},
        )

    def window_after(self, previous: BillIssued, history: AccountHistory, bill_date: date) -> date:
        """The first day of a bill's window, from the chain alone, given that the `previous` bill left nothing wrong."""
        mark = Watermark(previous.log_position, previous.bill.date, previous.tariff_version, RULES_VERSION)
        entries = self._standing_events(history.chain_length)
        events = {entry.sequence: entry.body for entry in entries if isinstance(entry.body, Event)}
        since_mark = range(mark.chain_length + 1, history.chain_length + 1)
        first_calls = (self._first_calls[sequence] for sequence in since_mark if sequence in self._first_calls)
        return window_start(history, events, mark, bill_date, min(first_calls, default=None))

    def _withdrawn_by(self, chain_length: int) -> Withdrawn:
        return Withdrawn(entry for entry in self._withdrawals if entry.sequence <= chain_length)

    def _standing_events(self, chain_length: int) -> list[Entry]:
        withdrawn = self._withdrawn_by(chain_length)
        entries = (entry for entry in self._event_entries if entry.sequence <= chain_length)
        return [entry for entry in entries if not withdrawn.has_entry(entry.sequence)]

    def _records_between(
        self, batch_type: type[Batch], chain_length: int, withdrawn: Withdrawn, start: datetime, end: datetime
    ) -> Iterator[Any]:
        """At least the calls, or the readings, from `start` up to `end`. A batch that is not cached gives them all."""
        uncached_positions = []
        for sequence, position, batch in self._batches:
            is_known = sequence <= chain_length and not withdrawn.has_entry(sequence)
            if not (is_known and type(batch) is batch_type and batch.first <= end and batch.last >= start):
                continue
            if position in self._cached_records and not withdrawn.has_part_of(sequence):
                records = self._cached_records[position]
                yield from records[bisect_left(records, start, key=_time_of) : bisect_left(records, end, key=_time_of)]
            else:
                uncached_positions.append(position)
        for raw in self._log.entries_at(uncached_positions):
            entry = withdrawn.remainder(raw.read())
            if entry is None or not isinstance(entry.body, Batch):
                continue
            records = records_in(entry.body, entry.attachment)
            if len(records) <= self._room_in_cache and not withdrawn.has_part_of(entry.sequence):
                self._room_in_cache -= len(records)
                self._cached_records[raw.position] = sorted(records, key=_time_of)
            yield from records
