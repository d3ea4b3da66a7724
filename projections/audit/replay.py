"""An account's history at any point of its chain, read from that chain and its tariff's alone."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from functools import cache, partial
from operator import attrgetter
from typing import NamedTuple

from tollbook.domain.billing.bill import BillIssued
from tollbook.domain.billing.history import AccountHistory, Call
from tollbook.domain.events import AnyEvent, Event, Identity
from tollbook.domain.tariff.pack import TariffPublished, TariffVersions
from tollbook.ledger.batches import UsageBatch, unpack
from tollbook.ledger.entries import Entry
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
    usage: UsageBatch


class Replay:
    """One account's events and bills, gathered from its chain so that the bills can be computed again.

    Calls stay in the log until they are needed. Every bill reads them again, so as many as fit are cached.
    """

    def __init__(self, account: str, log: RawLog, publications: Publications) -> None:
        self.account = account
        self.publications = publications
        self.bills: list[LoggedBill] = []
        self.chain_length = 0
        self.call_count = 0
        self._log = log
        self._events_by_sequence: dict[int, AnyEvent] = {}
        self._recorded_at: dict[Identity, datetime] = {}
        self._batches: list[_LoggedBatch] = []
        #: The calls of some batches, in order of time, by the batch's position.
        self._cached_calls: dict[int, list[Call]] = {}
        self._room_in_cache = _MAX_CACHED_CALLS

    def add(self, entry: Entry, raw: RawEntry) -> None:
        """Take in the chain's next entry, decoded and as it is stored."""
        self.chain_length = entry.sequence
        if isinstance(entry.body, Event):
            self._events_by_sequence[entry.sequence] = entry.body
            self._recorded_at[entry.body.identity] = entry.recorded_at
        elif isinstance(entry.body, UsageBatch):
            self._batches.append(_LoggedBatch(entry.sequence, raw.position, entry.body))
            self.call_count += entry.body.records
        elif isinstance(entry.body, BillIssued):
            self.bills.append(LoggedBill(entry.sequence, raw.position, raw.stated_hash, entry.body))

    def history(self, chain_length: int, tariff_version: int | None, earlier_bills: list[BillIssued]) -> AccountHistory:
        """The account's history when its chain had this length, and its tariff this version (None: its latest)."""
        events = [event for sequence, event in self._events_by_sequence.items() if sequence <= chain_length]
        calls = partial(self._calls_between, chain_length)
        tariffs = partial(self.publications.at_version, tariff_version)
        history = AccountHistory(self.account, events, calls, tariffs, chain_length, recorded_at=self._recorded_at)
        return history.after(*earlier_bills)

    def _calls_between(self, chain_length: int, start: datetime, end: datetime) -> Iterator[Call]:
        """At least the calls from `start` up to `end`. A batch that is not cached gives all of its calls."""
        positions = [
            batch.position
            for batch in self._batches
            if batch.sequence <= chain_length and batch.usage.first <= end and batch.usage.last >= start
        ]
        cached_batches = [self._cached_calls[position] for position in positions if position in self._cached_calls]
        uncached_positions = [position for position in positions if position not in self._cached_calls]
        for calls in cached_batches:
            yield from calls[bisect_left(calls, start, key=_time_of) : bisect_left(calls, end, key=_time_of)]
        for raw in self._log.entries_at(uncached_positions):
            calls = unpack(raw.read().attachment)
            if len(calls) <= self._room_in_cache:
                self._room_in_cache -= len(calls)
                self._cached_calls[raw.position] = sorted(calls, key=_time_of)
            yield from calls
