"""Storing what arrives: good events in their accounts' chains, bad input beside them with its reason."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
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
from tollbook.domain.events.usage import UsageRecorded
from tollbook.formats.text import printable
from tollbook.ledger import batches, identities, tariff_versions
from tollbook.ledger.batches import IncomingEvent, UsageBatch, pack
from tollbook.ledger.entries import tariff_chain
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.intake import duplicate_usage, rejects
from tollbook.ledger.store import Appender, Ledger

#: What it weighs on a transaction that an event or a reject takes a row of its own.
_ROW_BYTES = 4000


class Reject(NamedTuple):
    """Input that is wrong in itself, kept whole."""

    origin: str
    reason: str
    raw: bytes

    @property
    def id(self) -> str:
        return sha256(self.origin.encode(errors="replace") + b"\n" + self.raw).hexdigest()[:16]


@dataclass
class Recorded:
    accepted: int = 0
    duplicate: int = 0
    rejects: list[Reject] = field(default_factory=list)


def record(ledger: Ledger, arrivals: Sequence[IncomingEvent], bad: Sequence[Reject] = ()) -> Recorded:
    """Store a batch in one transaction. Inside an outer one, such as a consumer's, call it last."""
    pending = WriteBatch()
    pending.add(arrivals, bad)
    return pending.store(ledger)


class WriteBatch:
    """What one transaction will store, as columns in order of arrival.

    A call's objects are let go as it is added. Holding them all would triple the memory, and slow every later pass.
    """

    def __init__(self) -> None:
        self.size = 0
        self._claims: list[bytes] = []
        self._places: list[str] = []
        self._times: list[datetime] = []
        self._numbers, self._seconds = array("q"), array("q")
        #: Each account's calls: their places in the columns, and their canonical lines, each after a newline.
        self._calls: dict[str, tuple[array[int], bytearray]] = defaultdict(lambda: (array("q"), bytearray()))
        self._facts: dict[int, IncomingEvent] = {}
        self._rejects: list[Reject] = []

    def add(self, arrivals: Sequence[IncomingEvent], bad: Sequence[Reject] = ()) -> None:
        events, lines = [each.event for each in arrivals], [each.canonical for each in arrivals]
        calls, seconds, start, facts = self._calls, [], len(self._claims), len(self._facts)
        for at, event, line in zip(count(start), events, lines):
            if type(data := event.data) is UsageRecorded:
                rows, text = calls[event.subject]
                rows.append(at)
                text += b"\n"
                text += line
                seconds.append(data.seconds)
            else:
                self._facts[at] = arrivals[at - start]
                seconds.append(0)
        self._claims += identities.joined_claims(events, lines)
        self._places += [each.place for each in arrivals]
        self._numbers.fromlist([each.number for each in arrivals])
        self._seconds.fromlist(seconds)
        self._times += [event.time for event in events]
        self._rejects += bad
        own_rows = len(self._facts) - facts + len(bad)
        self.size += sum(map(len, lines)) + sum(len(each.raw) for each in bad) + own_rows * _ROW_BYTES

    def store(self, ledger: Ledger, before_claiming: Callable[[], object] = lambda: None) -> Recorded:
        """Claiming identities is the longest step, and runs in the database with the interpreter free."""
        facts = [each.event for each in self._facts.values()]
        openings = (event.data for event in facts if type(event.data) is AccountOpened)
        needed = {opening.tariff for opening in openings} & set(tariff_versions.bundled())
        accounts = {*self._calls, *(event.subject for event in facts)}
        result = Recorded(rejects=list(self._rejects))
        with ledger.appending([*accounts, *map(tariff_chain, needed)]) as appender:
            for name in sorted(needed):
                tariff_versions.take_bundled(appender, name)
            before_claiming()
            self._append(appender, self._left_out(appender.session, result))
            now = datetime.now(UTC)
            rows = [_row(each) | {"received_at": now, "status": "rejected"} for each in result.rejects]
            upsert(appender.session, rejects, rows, replace=False)
        return result

    def _left_out(self, session: Session, result: Recorded) -> set[int]:
        """Claim the identities, and return the events that are duplicates or in conflict."""
        taken, result.accepted = identities.claim_joined(session, self._claims)
        repeated: set[int] = set()
        conflicting: set[int] = set()
        if result.accepted < len(self._claims):
            for at, claim in enumerate(self._claims):
                identity, content = claim[: identities.KEY_BYTES], claim[identities.KEY_BYTES :]
                if identity not in taken:
                    taken[identity] = content
                else:
                    (repeated if taken[identity] == content else conflicting).add(at)
        if repeated:
            result.duplicate = len(repeated)
            again = {name: repeated.intersection(rows) for name, (rows, _) in self._calls.items()}
            _count_duplicates(session, {name: [self._seconds[at] for at in ats] for name, ats in again.items() if ats})
        if conflicting:
            lines = {at: each.canonical for at, each in self._facts.items()}
            for rows, text in self._calls.values():
                lines.update(zip(rows, bytes(text).split(b"\n")[1:], strict=True))
            for at in sorted(conflicting):
                source, id = parse(lines[at]).identity
                reason = f"source {source!r} and id {id!r} belong to an event with other content"
                result.rejects.append(Reject(f"{self._places[at]}:{self._numbers[at]}", reason, lines[at]))
        return repeated | conflicting

    def _append(self, appender: Appender, left_out: set[int]) -> None:
        for at, each in self._facts.items():
            if at not in left_out:
                appender.add(each.event.subject, each.event, each.origin)
        for account, (all_rows, all_text) in self._calls.items():
            for rows, text in _in_batches(all_rows.tolist(), all_text, left_out):
                times = [self._times[at] for at in rows]
                batch = UsageBatch(len(rows), sum([self._seconds[at] for at in rows]), min(times), max(times))
                attachment = pack([self._places[at] for at in rows], [self._numbers[at] for at in rows], text)
                appender.add(account, batch, self._places[rows[0]], attachment)


def _in_batches(rows: list[int], text: bytearray, left_out: set[int]) -> Iterator[tuple[list[int], bytes]]:
    if len(rows) <= batches.MAX_CALLS and left_out.isdisjoint(rows):
        yield rows, bytes(text)
        return
    new = [(at, line) for at, line in zip(rows, bytes(text).split(b"\n")[1:], strict=True) if at not in left_out]
    for start in range(0, len(new), batches.MAX_CALLS):
        some, lines = zip(*new[start : start + batches.MAX_CALLS], strict=True)
        yield list(some), b"\n".join((b"", *lines))


def _row(reject: Reject) -> dict[str, object]:
    """A reject, with the account and the seconds of usage that it shows, for reconciliation."""
    try:
        event: Any = orjson.loads(reject.raw)
    except orjson.JSONDecodeError:
        event = None
    event = event if isinstance(event, dict) else {}
    account, data, seconds = event.get("subject"), event.get("data"), None
    if event.get("type") == UsageRecorded.TYPE or (not event and UsageRecorded.TYPE.encode() in reject.raw):
        shown = data.get("seconds") if isinstance(data, dict) else 0
        seconds = shown if type(shown) is int and 0 <= shown <= 10**12 else 0
    return {
        "id": reject.id,
        "origin": printable(reject.origin),
        "reason": printable(reject.reason),
        "raw": reject.raw,
        "account": printable(account[:256]) if account and isinstance(account, str) else None,
        "seconds": seconds,
    }


def _count_duplicates(session: Session, seconds: dict[str, list[int]]) -> None:
    """The accounts' chains are locked, so their counts are too."""
    accounts, rows = list(seconds), []
    for at in range(0, len(accounts), 5000):
        some = accounts[at : at + 5000]
        found = session.execute(select(duplicate_usage).where(duplicate_usage.c.account.in_(some)))
        before = {row.account: UsageCount(row.records, row.seconds) for row in found}
        for account in some:
            old, new = before.get(account, UsageCount(0, 0)), seconds[account]
            total = min(old.seconds + sum(new), 2**63 - 1)
            rows.append({"account": account, "records": old.records + len(new), "seconds": total})
    upsert(session, duplicate_usage, rows)


class UsageCount(NamedTuple):
    records: int
    seconds: int


def duplicates_by_account(ledger: Ledger) -> dict[str, UsageCount]:
    """The usage records that came again, since the ledger began."""
    with ledger.transaction() as session:
        return {row.account: UsageCount(row.records, row.seconds) for row in session.execute(select(duplicate_usage))}


def rejects_by_account(ledger: Ledger, status: str = "rejected") -> dict[str | None, UsageCount]:
    """The rejected usage records. Those that show no account are under None."""
    query = (
        select(rejects.c.account, func.count(), func.sum(rejects.c.seconds))
        .where(rejects.c.seconds.is_not(None), rejects.c.status == status)
        .group_by(rejects.c.account)
    )
    with ledger.transaction() as session:
        return {account: UsageCount(records, int(seconds)) for account, records, seconds in session.execute(query)}
