"""An account's timeline: all that is stored of it, with where each thing came from."""

from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import chain
from typing import Any

import orjson
from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import func, select

from tollbook.domain.billing.bill import BillIssued
from tollbook.domain.events import Event
from tollbook.domain.events.codec import encode
from tollbook.domain.events.effective import EffectiveEvents
from tollbook.ledger.batches import UsageBatch
from tollbook.ledger.entries import Entry, read_entry, tariff_chain
from tollbook.ledger.schema.log import events, log_index
from tollbook.ledger.store import Ledger
from tollbook.projections.audit.as_of import KnownAt, history_known_at

_HEADER_BYTES = 1024


class Moment(Struct, frozen=True, kw_only=True):
    """An entry of kind `fact`, `usage` (a batch of calls), `bill` or `tariff`.

    `time` is when it took effect; `recorded_at` is when the ledger learned of it, from `origin`.
    `sequence` is its place in the account's chain, or in the tariff's.
    """

    sequence: int
    kind: str
    time: datetime
    recorded_at: datetime
    origin: str
    type: str
    summary: str
    source: str | None = None
    id: str | None = None
    data: dict[str, Any] = {}
    voided: bool = False


def timeline(ledger: Ledger, account: str, known_at: KnownAt = None) -> list[Moment]:
    """In order of effective time, which is given in the account's time zone."""
    with ledger.transaction():
        history = history_known_at(ledger, account, known_at)
        opened, voided = history.account, EffectiveEvents(history.events).voided
        tariff: list[Entry] = []
        if opened and history.versions:
            tariff = ledger.entries(tariff_chain(opened.opening.data.tariff), "tariff")
            del tariff[len(history.versions.published) :]
        entries = chain(
            tariff,
            ledger.entries(account, "bill")[: len(history.bills)],
            ledger.entries(account, "fact", log_index.c.sequence <= history.chain_length),
            _batches(ledger, account, history.chain_length),
        )
        zone, found = opened.zone if opened else UTC, []
        for entry in entries:
            moment = _moment(entry)
            time = moment.time.astimezone(zone) if moment.time.tzinfo else moment.time.replace(tzinfo=zone)
            if opened and moment.kind == "tariff" and moment.sequence == 1:
                time = opened.opening.time.astimezone(zone)
            found.append(replace(moment, time=time, voided=(moment.source, moment.id) in voided))
    return sorted(found, key=lambda moment: moment.time.timestamp())


def _batches(ledger: Ledger, account: str, through: int) -> Iterator[Entry]:
    """Usage entries with their calls left in the database, unless a header is unusually long."""
    query = (
        select(events.c.topic, log_index.c.sequence, func.substr(events.c.state, 1, _HEADER_BYTES))
        .join_from(log_index, events, events.c.id == log_index.c.position)
        .where(log_index.c.chain == account, log_index.c.kind == "usage", log_index.c.sequence <= through)
        .order_by(log_index.c.sequence)
    )
    with ledger.transaction() as session:
        rows = session.execute(query).all()
    for topic, sequence, start in rows:
        if start.count(b"\n") > 1:
            yield read_entry(topic, sequence, start)
        else:
            yield from ledger.entries(account, "usage", log_index.c.sequence == sequence)


def _moment(entry: Entry) -> Moment:
    """A bill or a dated tariff takes effect at a local midnight, which is left without its zone."""
    body, midnight = entry.body, datetime.min.time()
    fields: dict[str, Any]
    if isinstance(body, Event):
        data = orjson.loads(encode(body.data))
        fields = {"time": body.time, "source": body.source, "id": body.id, "data": data, "summary": _listed(data)}
    elif isinstance(body, UsageBatch):
        summary = f"records {body.records:,}, seconds {body.seconds:,}, the last at {body.last:%Y-%m-%d %H:%M %z}"
        fields = {"time": body.first, "summary": summary}
    elif isinstance(body, BillIssued):
        bill = body.bill
        summary = f"{bill.number}: charges {bill.total:,}, amount due {bill.amount_due:,}"
        fields = {"time": datetime.combine(bill.date, midnight), "id": bill.number, "summary": summary}
    else:
        summary = f"{body.tariff.id}, version {body.version}"
        summary += f", from {body.effective}" if body.effective else ", correcting all before" * (body.version > 1)
        time = datetime.combine(body.effective, midnight) if body.effective else entry.recorded_at
        fields = {"time": time, "summary": summary}
    return Moment(
        sequence=entry.sequence,
        kind=entry.kind,
        recorded_at=entry.recorded_at,
        origin=entry.origin,
        type=entry.topic.partition("/")[0],
        **fields,
    )


def _listed(data: dict[str, Any]) -> str:
    return ", ".join(f"{name} {_spelled(value)}" for name, value in data.items())


def _spelled(value: Any) -> str:
    if isinstance(value, dict):
        return f"({_listed(value)})"
    return value if isinstance(value, str) else orjson.dumps(value).decode()
