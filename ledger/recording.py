"""Storing what arrives: good events in their accounts' chains, bad input beside them with its reason."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from hashlib import sha256
from typing import NamedTuple

from tollbook.domain.events.accounts import AccountOpened
from tollbook.domain.events.usage import UsageRecorded
from tollbook.ledger import batches, identities, publishing
from tollbook.ledger.batches import Arrival
from tollbook.ledger.entries import tariff_chain
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.intake import rejects
from tollbook.ledger.store import Appender, Ledger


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
        rows = [each._asdict() | {"id": each.id, "received_at": now, "status": "rejected"} for each in result.rejects]
        upsert(appender.session, rejects, rows, replace=False)
    return result


def _new(appender: Appender, arrivals: Sequence[Arrival], result: Recorded) -> list[Arrival]:
    claims = list(map(identities.claim_of, arrivals))
    taken = identities.claim(appender.session, list(dict(reversed(claims)).items()))
    new = []
    for arrival, (identity, content) in zip(arrivals, claims, strict=True):
        if identity not in taken:
            taken[identity] = content
            new.append(arrival)
        elif taken[identity] == content:
            result.duplicate += 1
        else:
            reason = (
                f"source {arrival.event.source!r} and id {arrival.event.id!r} belong to an event with other content"
            )
            result.rejects.append(Reject(arrival.origin, reason, arrival.canonical))
    result.accepted = len(new)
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
