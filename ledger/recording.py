"""Storing what arrives: good events in their accounts' chains, bad input beside them with its reason."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from hashlib import sha256
from typing import Any, NamedTuple

import orjson
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from tollbook.domain.events.accounts import AccountOpened
from tollbook.domain.events.usage import UsageRecorded
from tollbook.ledger import batches, identities, publishing
from tollbook.ledger.batches import Arrival
from tollbook.ledger.entries import tariff_chain
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.intake import duplicate_usage, rejects
from tollbook.ledger.store import Appender, Ledger
from tollbook.ledger.text import storable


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


def record(ledger: Ledger, arrivals: Sequence[Arrival], bad: Sequence[Reject] = ()) -> Recorded:
    """Store a batch in one transaction. Inside an outer one, such as a consumer's, call it last."""
    openings = (each.event.data for each in arrivals if type(each.event.data) is AccountOpened)
    needed = {opening.tariff for opening in openings} & set(publishing.bundled())
    result = Recorded(rejects=list(bad))
    with ledger.appending([*{each.event.subject for each in arrivals}, *map(tariff_chain, needed)]) as appender:
        for name in sorted(needed):
            publishing.take_bundled(appender, name)
        _append(appender, _new(appender, arrivals, result))
        now = datetime.now(UTC)
        rows = [_row(each) | {"received_at": now, "status": "rejected"} for each in result.rejects]
        upsert(appender.session, rejects, rows, replace=False)
    return result


def _new(appender: Appender, arrivals: Sequence[Arrival], result: Recorded) -> list[Arrival]:
    claims = list(map(identities.claim_of, arrivals))
    taken = identities.claim(appender.session, list(dict(reversed(claims)).items()))
    new, repeated = [], []
    for arrival, (identity, content) in zip(arrivals, claims, strict=True):
        if identity not in taken:
            taken[identity] = content
            new.append(arrival)
        elif taken[identity] == content:
            repeated.append(arrival)
        else:
            reason = (
                f"source {arrival.event.source!r} and id {arrival.event.id!r} belong to an event with other content"
            )
            result.rejects.append(Reject(arrival.origin, reason, arrival.canonical))
    result.accepted, result.duplicate = len(new), len(repeated)
    _count_duplicates(appender.session, repeated)
    return new


def _append(appender: Appender, arrivals: list[Arrival]) -> None:
    usage = defaultdict(list)
    for arrival in arrivals:
        if type(arrival.event.data) is UsageRecorded:
            usage[arrival.event.subject].append(arrival)
        else:
            appender.add(arrival.event.subject, arrival.event, arrival.origin)
    for account, calls in usage.items():
        for at in range(0, len(calls), batches.MAX_CALLS):
            batch, attachment = batches.pack(calls[at : at + batches.MAX_CALLS])
            appender.add(account, batch, calls[at].place, attachment)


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
        "origin": storable(reject.origin),
        "reason": storable(reject.reason),
        "raw": reject.raw,
        "account": storable(account[:256]) if account and isinstance(account, str) else None,
        "seconds": seconds,
    }


def _count_duplicates(session: Session, repeated: list[Arrival]) -> None:
    """The accounts' chains are locked, so their counts are too."""
    seconds = defaultdict(list)
    for arrival in repeated:
        if type(arrival.event.data) is UsageRecorded:
            seconds[arrival.event.subject].append(arrival.event.data.seconds)
    accounts, rows = list(seconds), []
    for at in range(0, len(accounts), 5000):
        some = accounts[at : at + 5000]
        found = session.execute(select(duplicate_usage).where(duplicate_usage.c.account.in_(some)))
        before = {row.account: Tally(row.records, row.seconds) for row in found}
        for account in some:
            old, new = before.get(account, Tally(0, 0)), seconds[account]
            total = min(old.seconds + sum(new), 2**63 - 1)
            rows.append({"account": account, "records": old.records + len(new), "seconds": total})
    upsert(session, duplicate_usage, rows)


class Tally(NamedTuple):
    records: int
    seconds: int


def duplicates_by_account(ledger: Ledger) -> dict[str, Tally]:
    """The usage records that came again, since the ledger began."""
    with ledger.transaction() as session:
        return {row.account: Tally(row.records, row.seconds) for row in session.execute(select(duplicate_usage))}


def rejects_by_account(ledger: Ledger, status: str = "rejected") -> dict[str | None, Tally]:
    """The rejected usage records. Those that show no account are under None."""
    query = (
        select(rejects.c.account, func.count(), func.sum(rejects.c.seconds))
        .where(rejects.c.seconds.is_not(None), rejects.c.status == status)
        .group_by(rejects.c.account)
    )
    with ledger.transaction() as session:
        return {account: Tally(records, int(seconds)) for account, records, seconds in session.execute(query)}
