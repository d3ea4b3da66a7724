"""Storing what arrives: good events in their accounts' chains, and bad input beside them with its reason."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from hashlib import sha256
from itertools import count
from typing import Any, NamedTuple

import orjson
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from tollbook.domain.events.accounts import AccountOpened
from tollbook.domain.events.codec import parse
from tollbook.domain.events.effective import only
from tollbook.domain.events.usage import UsageMetered, UsageRecorded
from tollbook.formats.text import printable
from tollbook.ledger import batches, identities, tariff_versions, withdrawals
from tollbook.ledger.batches import Batch, IncomingEvent, ReadingBatch, UsageBatch, pack
from tollbook.ledger.entries import Body, tariff_chain
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.base import NAMES_PER_QUERY, in_chunks
from tollbook.ledger.schema.intake import duplicate_usage, rejects
from tollbook.ledger.store import Appender, Ledger
from tollbook.ledger.withdrawals import Place

#: What a row of its own adds to a transaction's size. Every reject takes one, and every event but a call.
_ROW_BYTES = 4000
_LONGEST_CALL_SECONDS = 10**12
_LARGEST_BIGINT = 2**63 - 1


class Reject(NamedTuple):
    """Input that is wrong in itself, kept whole."""

    origin: str
    reason: str
    raw: bytes

    @property
    def id(self) -> str:
        """A digest of its origin and content, so that reading the same input again makes no second reject."""
        return sha256(self.origin.encode(errors="replace") + b"\n" + self.raw).hexdigest()[:16]


@dataclass
class Recorded:
    """What became of the input that one transaction stored."""

    accepted: int = 0
    duplicate: int = 0
    rejects: list[Reject] = field(default_factory=list)
    withdrawn: int = 0


class UsageCount(NamedTuple):
    """A number of usage records, and their seconds."""

    records: int
    seconds: int


def record(ledger: Ledger, arrivals: Sequence[IncomingEvent], bad: Sequence[Reject] = ()) -> Recorded:
    """Store events and rejects in one transaction. Inside an outer one, such as a consumer's, call it last."""
    batch = WriteBatch()
    batch.add(arrivals, bad)
    return batch.store(ledger)


class _Kept(NamedTuple):
    """An entry that is not an event, to be added to a chain."""

    chain: str
    body: Body
    origin: str
    attachment: bytes


class _ToWithdraw(NamedTuple):
    account: str
    places: list[Place]
    reason: str
    origin: str


class _AccountRecords(NamedTuple):
    """One account's calls, or its readings: their indexes in a `WriteBatch`, and their bytes, each after a newline."""

    indexes: "array[int]"
    text: bytearray

    def lines(self) -> Iterator[tuple[int, bytes]]:
        """Each call's index and canonical bytes."""
        return zip(self.indexes, bytes(self.text).split(b"\n")[1:], strict=True)

    def in_batches(self, left_out: set[int]) -> Iterator[tuple[list[int], bytes]]:
        """The indexes and text of each usage batch that these calls make, without those that are `left_out`."""
        indexes = self.indexes.tolist()
        if len(indexes) <= batches.MAX_CALLS and left_out.isdisjoint(indexes):
            yield indexes, bytes(self.text)
            return
        new_calls = [(index, line) for index, line in self.lines() if index not in left_out]
        for chunk in in_chunks(new_calls, batches.MAX_CALLS):
            chunk_indexes, lines = zip(*chunk, strict=True)
            yield list(chunk_indexes), b"\n".join((b"", *lines))


class WriteBatch:
    """What one transaction will store. `size` is its weight in bytes, by which a caller knows when it is full.

    Events are held as columns, in order of arrival, and go by their index there. A call's objects are let go as it is
    added: holding them all would triple the memory, and slow every later pass.
    """

    def __init__(self) -> None:
        self.size = 0
        self._fingerprints: list[bytes] = []
        self._places: list[str] = []
        self._numbers = array("q")
        self._times: list[datetime] = []
        self._seconds = array("q")
        self._calls: dict[str, _AccountRecords] = defaultdict(lambda: _AccountRecords(array("q"), bytearray()))
        self._readings: dict[str, _AccountRecords] = defaultdict(lambda: _AccountRecords(array("q"), bytearray()))
        #: The events that are not usage, whole, by index.
        self._other_events: dict[int, IncomingEvent] = {}
        self._rejects: list[Reject] = []
        #: For each event, whether its time was cut where rounding would have raised it.
        self._was_cut = bytearray()
        self._kept: list[_Kept] = []
        self._to_withdraw: list[_ToWithdraw] = []

    def add(self, arrivals: Sequence[IncomingEvent], bad: Sequence[Reject] = ()) -> None:
        """Take in more events and rejects. The loop runs for every call, so it calls no function of ours."""
        events = [arrival.event for arrival in arrivals]
        lines = [arrival.canonical for arrival in arrivals]
        first_index = len(self._fingerprints)
        calls_by_account = self._calls
        seconds = []
        new_rows = len(bad)
        for index, event, line in zip(count(first_index), events, lines):
            if type(data := event.data) is UsageRecorded:
                indexes, text = calls_by_account[event.subject]
                indexes.append(index)
                text += b"\n"
                text += line
                seconds.append(data.seconds)
            elif type(data) is UsageMetered:
                indexes, text = self._readings[event.subject]
                indexes.append(index)
                text += b"\n" + line
                seconds.append(0)
            else:
                self._other_events[index] = arrivals[index - first_index]
                seconds.append(0)
                new_rows += 1
        self._fingerprints += identities.joined_fingerprints(events, lines)
        self._places += [arrival.place for arrival in arrivals]
        self._numbers.fromlist([arrival.number for arrival in arrivals])
        self._times += [event.time for event in events]
        self._was_cut.extend([arrival.uncut is not None for arrival in arrivals])
        self._seconds.fromlist(seconds)
        self._rejects += bad
        self.size += sum(map(len, lines)) + sum(len(reject.raw) for reject in bad) + new_rows * _ROW_BYTES

    def keep(self, chain: str, body: Body, origin: str, attachment: bytes = b"") -> None:
        """Store an entry that is not an event too, ahead of the events."""
        self._kept.append(_Kept(chain, body, origin, attachment))
        self.size += len(attachment) + _ROW_BYTES

    def withdraw(self, account: str, places: Iterable[Place], reason: str, origin: str) -> None:
        """Take back what is at some places of an account's chain. That comes first, so this batch may store it anew."""
        self._to_withdraw.append(_ToWithdraw(account, list(places), reason, origin))
        self.size += _ROW_BYTES

    def store(self, ledger: Ledger, before_registering: Callable[[], object] = lambda: None) -> Recorded:
        """Store it all in one transaction, with any bundled tariff that a new account needs.

        Registering the identities is the longest step, and runs in the database with the interpreter free. So
        `before_registering` is the moment for a caller to start other work on a thread.
        """
        events = [arrival.event for arrival in self._other_events.values()]
        named_tariffs = {opening.data.tariff for opening in only(AccountOpened, events)}
        bundled_tariffs = sorted(named_tariffs & tariff_versions.bundled().keys())
        chains = {*self._calls, *self._readings, *(event.subject for event in events)}
        chains.update(kept.chain for kept in self._kept)
        chains.update(request.account for request in self._to_withdraw)
        with ledger.appending([*chains, *map(tariff_chain, bundled_tariffs)]) as appender:
            for tariff in bundled_tariffs:
                tariff_versions.take_bundled(appender, tariff)
            for kept in self._kept:
                appender.add(*kept)
            withdrawn = sum(withdrawals.withdraw(ledger, appender, *request) for request in self._to_withdraw)
            before_registering()
            registration = identities.register_joined(appender.session, self._fingerprints)
            duplicates, conflicts = self._duplicates_and_conflicts(registration)
            self._count_duplicate_calls(appender.session, duplicates)
            self._append(appender, left_out=duplicates | conflicts)
            all_rejects = [*self._rejects, *self._conflict_rejects(conflicts)]
            _store_rejects(appender.session, all_rejects)
        return Recorded(registration.new, len(duplicates), all_rejects, withdrawn)

    def _duplicates_and_conflicts(self, registration: identities.Registration) -> tuple[set[int], set[int]]:
        """The indexes of events whose identity was taken: with the same content, and with other content."""
        duplicates: set[int] = set()
        conflicts: set[int] = set()
        if registration.new == len(self._fingerprints):
            return duplicates, conflicts
        contents = dict(registration.taken)
        for index, fingerprint in enumerate(self._fingerprints):
            key = fingerprint[: identities.KEY_BYTES]
            content = fingerprint[identities.KEY_BYTES :]
            if key not in contents:
                contents[key] = content
            elif contents[key] == content:
                duplicates.add(index)
            else:
                conflicts.add(index)
        for index, line in self._canonical_lines(conflicts):
            stored = contents[self._fingerprints[index][: identities.KEY_BYTES]]
            if identities.is_respelling(line, stored, was_cut=bool(self._was_cut[index])):
                duplicates.add(index)
        return duplicates, conflicts - duplicates

    def _canonical_lines(self, indexes: set[int]) -> list[tuple[int, bytes]]:
        """These events' indexes and canonical bytes, in order of arrival."""
        if not indexes:
            return []
        lines = {index: arrival.canonical for index, arrival in self._other_events.items()}
        for records in (*self._calls.values(), *self._readings.values()):
            lines.update(records.lines())
        return [(index, lines[index]) for index in sorted(indexes)]

    def _count_duplicate_calls(self, session: Session, duplicates: set[int]) -> None:
        if not duplicates:
            return
        counts = {}
        for account, calls in self._calls.items():
            if repeated := duplicates.intersection(calls.indexes):
                counts[account] = UsageCount(len(repeated), sum([self._seconds[index] for index in repeated]))
        _add_to_duplicate_usage(session, counts)

    def _conflict_rejects(self, conflicts: set[int]) -> Iterator[Reject]:
        """A reject for each event whose identity belongs to another."""
        for index, line in self._canonical_lines(conflicts):
            source, event_id = parse(line).identity
            reason = f"source {source!r} and id {event_id!r} belong to an event with other content"
            yield Reject(f"{self._places[index]}:{self._numbers[index]}", reason, line)

    def _append(self, appender: Appender, left_out: set[int]) -> None:
        """Add the calls and readings to their chains in batches, after the other events one by one."""
        for index, arrival in self._other_events.items():
            if index not in left_out:
                appender.add(arrival.event.subject, arrival.event, arrival.origin)
        for account, calls in self._calls.items():
            for indexes, text in calls.in_batches(left_out):
                times = [self._times[index] for index in indexes]
                seconds = sum([self._seconds[index] for index in indexes])
                batch = UsageBatch(len(indexes), seconds, min(times), max(times))
                self._append_batch(appender, account, batch, indexes, text)
        for account, readings in self._readings.items():
            for indexes, text in readings.in_batches(left_out):
                times = [self._times[index] for index in indexes]
                self._append_batch(appender, account, ReadingBatch(len(indexes), min(times), max(times)), indexes, text)

    def _append_batch(self, appender: Appender, account: str, batch: Batch, indexes: list[int], text: bytes) -> None:
        places = [self._places[index] for index in indexes]
        numbers = [self._numbers[index] for index in indexes]
        appender.add(account, batch, places[0], pack(places, numbers, text))


def _store_rejects(session: Session, new_rejects: list[Reject]) -> None:
    """Keep rejects. One that is known already keeps its row, so a dismissed one stays dismissed."""
    now = datetime.now(UTC)
    upsert(session, rejects, [_reject_row(reject, now) for reject in new_rejects], replace=False)


def _reject_row(reject: Reject, received_at: datetime) -> dict[str, object]:
    """A reject's row, with the account and the seconds of usage that it shows, for reconciliation."""
    fields = _json_object(reject.raw)
    subject = fields.get("subject")
    return {
        "id": reject.id,
        "origin": printable(reject.origin),
        "reason": printable(reject.reason),
        "raw": reject.raw,
        "account": printable(subject[:256]) if subject and isinstance(subject, str) else None,
        "seconds": _seconds_shown(fields, reject.raw),
        "received_at": received_at,
        "status": "rejected",
    }


def _json_object(raw: bytes) -> dict[str, Any]:
    """The fields of the JSON object in some input. Any other input has none."""
    try:
        value = orjson.loads(raw)
    except orjson.JSONDecodeError:
        return {}
    return value if isinstance(value, dict) else {}


def _seconds_shown(fields: dict[str, Any], raw: bytes) -> int | None:
    """The seconds of a rejected call, or 0 where they cannot be read. None where the input is not a call at all."""
    is_call = fields.get("type") == UsageRecorded.TYPE if fields else UsageRecorded.TYPE.encode() in raw
    if not is_call:
        return None
    data = fields.get("data")
    seconds = data.get("seconds") if isinstance(data, dict) else None
    if type(seconds) is int and 0 <= seconds <= _LONGEST_CALL_SECONDS:
        return seconds
    return 0


def _add_to_duplicate_usage(session: Session, counts: dict[str, UsageCount]) -> None:
    """Add to each account's count of duplicate calls. The accounts' chains are locked, so their counts are too."""
    rows = []
    for accounts in in_chunks(list(counts), NAMES_PER_QUERY):
        stored = session.execute(select(duplicate_usage).where(duplicate_usage.c.account.in_(accounts)))
        earlier_counts = {row.account: UsageCount(row.records, row.seconds) for row in stored}
        for account in accounts:
            earlier = earlier_counts.get(account, UsageCount(0, 0))
            records = earlier.records + counts[account].records
            seconds = min(earlier.seconds + counts[account].seconds, _LARGEST_BIGINT)
            rows.append({"account": account, "records": records, "seconds": seconds})
    upsert(session, duplicate_usage, rows)


def duplicates_by_account(ledger: Ledger) -> dict[str, UsageCount]:
    """The usage records that came again, since the ledger began."""
    with ledger.transaction() as session:
        return {row.account: UsageCount(row.records, row.seconds) for row in session.execute(select(duplicate_usage))}


def rejects_by_account(ledger: Ledger, status: str = "rejected") -> dict[str | None, UsageCount]:
    """The rejected usage records that have a status. Those that show no account are under None."""
    query = (
        select(rejects.c.account, func.count(), func.sum(rejects.c.seconds))
        .where(rejects.c.seconds.is_not(None), rejects.c.status == status)
        .group_by(rejects.c.account)
    )
    with ledger.transaction() as session:
        return {account: UsageCount(records, int(seconds)) for account, records, seconds in session.execute(query)}
