"""Storing what arrives: good events in their accounts' chains, and bad input beside them with its reason."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from hashlib import sha256
from typing import Any, NamedTuple

import orjson
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from tollbook.domain.events.accounts import AccountOpened
from tollbook.domain.events.codec import parse
from tollbook.domain.events.effective import only
from tollbook.domain.events.usage import UsageMetered, UsageRecorded
from tollbook.formats.text import printable
from tollbook.ledger import tariff_versions, withdrawals
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.columns import EventColumns, Layout, ValidCalls, chain_of
from tollbook.ledger.entries import WAITING_CHAIN, Body, WaitingResolved, tariff_chain
from tollbook.ledger.routing.plans import plan_write
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.base import NAMES_PER_QUERY, in_chunks
from tollbook.ledger.schema.intake import duplicate_usage, rejects
from tollbook.ledger.store import Appender, Ledger
from tollbook.ledger.storing import Outcome, store_events
from tollbook.ledger.withdrawals import Place

#: What a row of its own adds to a transaction's size. Every reject takes one, and every event but a call.
_ROW_BYTES = 4000
_LONGEST_CALL_SECONDS = 10**12
_LARGEST_BIGINT = 2**63 - 1
#: The origin and the reason of the withdrawals by which events move.
_ROUTING = "routing"
_ROUTED_AGAIN = "routed again"


class Reject(NamedTuple):
    """Input that is wrong in itself, kept whole. If it has a `feed`, it is a message for that one, and no event."""

    origin: str
    reason: str
    raw: bytes
    feed: str | None = None

    @property
    def id(self) -> str:
        """A digest of its origin and content, so that reading the same input again makes no second reject."""
        return sha256(self.origin.encode(errors="replace") + b"\n" + self.raw).hexdigest()[:16]


class UsageCount(NamedTuple):
    """A number of usage records, and their seconds."""

    records: int
    seconds: int


class UsageDuplicates(NamedTuple):
    """The usage that came again: so many records of calls, their seconds, and so many meter readings."""

    records: int = 0
    seconds: int = 0
    readings: int = 0


@dataclass
class Recorded:
    """What became of the input that one transaction stored."""

    accepted: int = 0
    duplicate: int = 0
    rejects: list[Reject] = field(default_factory=list)
    withdrawn: int = 0
    #: How many of the accepted events wait for an account.
    waiting: int = 0
    #: The chain and sequence of each entry that holds accepted events, and the usage among the duplicates, by chain.
    entries: list[tuple[str, int]] = field(default_factory=list)
    usage_duplicates: dict[str, UsageDuplicates] = field(default_factory=dict)
    #: How many messages their feed has no use for. They are kept, and are not among the accepted.
    ignored: int = 0
    duplicate_times: list[datetime] = field(default_factory=list)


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


class WriteBatch:
    """What one transaction will store. `size` is its weight in bytes, by which a caller knows when it is full."""

    def __init__(self) -> None:
        self.size = 0
        self._events = EventColumns()
        self._rejects: list[Reject] = []
        self._kept: list[_Kept] = []
        self._to_withdraw: list[_ToWithdraw] = []

    def add(self, arrivals: Sequence[IncomingEvent], bad: Sequence[Reject] = ()) -> None:
        """Take in more events and rejects. An event that names no account is routed as it is stored."""
        rows_before = len(self._events.other_events)
        self.size += self._events.add(arrivals)
        new_rows = len(self._events.other_events) - rows_before + len(bad)
        self._rejects += bad
        self.size += sum(len(reject.raw) for reject in bad) + new_rows * _ROW_BYTES

    def add_calls(self, calls: ValidCalls) -> None:
        self.size += self._events.add_calls(calls)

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
        events = [arrival.event for arrival in self._events.other_events.values()]
        named_tariffs = {opening.data.tariff for opening in only(AccountOpened, events)}
        bundled_tariffs = sorted(named_tariffs & tariff_versions.bundled().keys())
        with ledger.transaction(write=True) as session:
            removals = self._removals()
            plan = plan_write(ledger, session.connection(), self._events, removals)
            chains = {*plan.chains(), *removals, *(kept.chain for kept in self._kept)}
            with ledger.appending([*chains, *map(tariff_chain, bundled_tariffs)]) as appender:
                for tariff in bundled_tariffs:
                    tariff_versions.take_bundled(appender, tariff)
                for kept in self._kept:
                    appender.add(*kept)
                withdrawn = sum(withdrawals.withdraw(ledger, appender, *request) for request in self._to_withdraw)
                for chain, places in plan.withdrawals.items():
                    withdrawals.withdraw(ledger, appender, chain, places, _ROUTED_AGAIN, _ROUTING)
                _store_again(appender, plan.moved)
                before_registering()
                entries_before = len(appender.added)
                outcome, usage_duplicates, conflicts = _store(appender, self._events, plan.arrivals)
                entries = [(entry.chain, entry.sequence) for entry in appender.added[entries_before:]]
                _store_again(appender, plan.clashing)
                all_rejects = [*self._rejects, *conflicts]
                _store_rejects(session, all_rejects)
        accepted = len(self._events) - len(outcome.duplicates) - len(outcome.conflicts)
        duplicates = len(outcome.duplicates)
        waiting = len(outcome.waiting)
        recorded = Recorded(accepted, duplicates, all_rejects, withdrawn, waiting, entries, usage_duplicates)
        recorded.duplicate_times = [self._events.times[index] for index in outcome.duplicates]
        return recorded

    def _removals(self) -> dict[str, set[Place]]:
        """The places of the events that this batch withdraws, or takes out of the waiting chain by hand."""
        removals: dict[str, set[Place]] = defaultdict(set)
        for request in self._to_withdraw:
            removals[request.account].update(request.places)
        for kept in self._kept:
            if isinstance(kept.body, WaitingResolved):
                removals[kept.chain].update(map(Place, kept.body.entries))
        return dict(removals)


def _store(
    appender: Appender, events: EventColumns, layout: Layout
) -> tuple[Outcome, dict[str, UsageDuplicates], list[Reject]]:
    """Store events, count the duplicate usage, and make a reject of each event whose identity belongs to another."""
    outcome = store_events(appender, events, layout)
    usage_duplicates = _usage_among(outcome.duplicates, events, layout) if outcome.duplicates else {}
    add_to_duplicate_usage(appender.session, usage_duplicates)
    conflicts = []
    for index, line in events.canonical_lines(outcome.conflicts):
        source, event_id = parse(line).identity
        reason = f"source {source!r} and id {event_id!r} belong to an event with other content"
        conflicts.append(Reject(f"{events.places[index]}:{events.numbers[index]}", reason, line))
    return outcome, usage_duplicates, conflicts


def _store_again(appender: Appender, reissue: tuple[EventColumns, Layout] | None) -> None:
    """Store what routing has withdrawn. A reject of it is kept, but is no fault of the present input."""
    if reissue:
        _, _, conflicts = _store(appender, *reissue)
        _store_rejects(appender.session, conflicts)


def _usage_among(indexes: set[int], events: EventColumns, layout: Layout) -> dict[str, UsageDuplicates]:
    """The calls and the readings among some duplicates, by chain."""
    seconds: dict[str, list[int]] = defaultdict(list)
    readings: Counter[str] = Counter()
    for (record_type, placement), records in layout.usage.items():
        repeated = indexes.intersection(records.indexes)
        if repeated and record_type == UsageRecorded.TYPE:
            seconds[chain_of(placement)] += [events.seconds[index] for index in repeated]
        elif repeated:
            readings[chain_of(placement)] += len(repeated)
    chains = dict.fromkeys([*seconds, *readings])
    return {chain: UsageDuplicates(len(seconds[chain]), sum(seconds[chain]), readings[chain]) for chain in chains}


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
        "feed": reject.feed,
    }


def _json_object(raw: bytes) -> dict[str, Any]:
    """The fields of the JSON object in some input. Any other input has none."""
    try:
        value = orjson.loads(raw)
    except orjson.JSONDecodeError:
        return {}
    return value if isinstance(value, dict) else {}


def _shows_type(event_type: str, fields: dict[str, Any], raw: bytes) -> bool:
    """Whether rejected input was meant as an event of a type. Input that is no JSON object need only mention it."""
    return fields.get("type") == event_type if fields else event_type.encode() in raw


def _seconds_shown(fields: dict[str, Any], raw: bytes) -> int | None:
    """The seconds of a rejected call, or 0 where they cannot be read. None where the input is not a call at all."""
    if not _shows_type(UsageRecorded.TYPE, fields, raw):
        return None
    data = fields.get("data")
    seconds = data.get("seconds") if isinstance(data, dict) else None
    if type(seconds) is int and 0 <= seconds <= _LONGEST_CALL_SECONDS:
        return seconds
    return 0


def add_to_duplicate_usage(session: Session, counts: dict[str, UsageDuplicates]) -> None:
    """Add to each account's count of duplicate usage. The accounts' chains are locked, so their counts are too."""
    rows = []
    for accounts in in_chunks(list(counts), NAMES_PER_QUERY):
        stored = session.execute(select(duplicate_usage).where(duplicate_usage.c.account.in_(accounts)))
        earlier_counts = {row.account: UsageDuplicates(row.records, row.seconds, row.readings) for row in stored}
        for account in accounts:
            earlier = earlier_counts.get(account, UsageDuplicates())
            records = earlier.records + counts[account].records
            seconds = min(earlier.seconds + counts[account].seconds, _LARGEST_BIGINT)
            readings = earlier.readings + counts[account].readings
            rows.append({"account": account, "records": records, "seconds": seconds, "readings": readings})
    upsert(session, duplicate_usage, rows)


def duplicates_by_account(ledger: Ledger) -> dict[str | None, UsageCount]:
    """The records of calls that came again, since the ledger began. Those that had no account are under None."""
    with ledger.transaction() as session:
        rows = session.execute(select(duplicate_usage).where(duplicate_usage.c.records > 0)).all()
    return {None if row.account == WAITING_CHAIN else row.account: UsageCount(row.records, row.seconds) for row in rows}


def duplicate_readings(ledger: Ledger) -> dict[str | None, int]:
    """The same for meter readings."""
    with ledger.transaction() as session:
        rows = session.execute(select(duplicate_usage).where(duplicate_usage.c.readings > 0)).all()
    return {None if row.account == WAITING_CHAIN else row.account: row.readings for row in rows}


def rejected_readings(ledger: Ledger, status: str) -> dict[str | None, int]:
    """How many rejected meter readings have a status. Those that show no account are under None."""
    query = select(rejects.c.account, rejects.c.raw).where(rejects.c.seconds.is_(None), rejects.c.status == status)
    with ledger.transaction() as session:
        rows = session.execute(query.execution_options(yield_per=1000))
        return Counter(account for account, raw in rows if _shows_type(UsageMetered.TYPE, _json_object(raw), raw))


def rejects_by_account(ledger: Ledger, status: str = "rejected") -> dict[str | None, UsageCount]:
    """The rejected usage records that have a status. Those that show no account are under None."""
    query = (
        select(rejects.c.account, func.count(), func.sum(rejects.c.seconds))
        .where(rejects.c.seconds.is_not(None), rejects.c.status == status)
        .group_by(rejects.c.account)
    )
    with ledger.transaction() as session:
        return {account: UsageCount(records, int(seconds)) for account, records, seconds in session.execute(query)}
