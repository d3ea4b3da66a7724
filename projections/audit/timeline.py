"""An account's timeline: all that is stored of it, with where each thing came from."""

from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, time, tzinfo
from typing import Any, NamedTuple

import orjson
from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from tollbook.domain.billing.bill import BillIssued
from tollbook.domain.billing.history import AccountHistory
from tollbook.domain.calendar import DAY
from tollbook.domain.events import Event
from tollbook.domain.events.codec import encode
from tollbook.domain.tariff.pack import TariffPublished
from tollbook.ledger.batches import ReadingBatch, UsageBatch
from tollbook.ledger.entries import BATCH_KINDS, Entry, Withdrawal, read_entry, tariff_chain
from tollbook.ledger.schema.log import events, log_index
from tollbook.ledger.store import Ledger
from tollbook.ledger.withdrawn import Withdrawn
from tollbook.projections.audit.as_of import KnownAt, history_known_at

#: Enough of a usage entry to hold its hash and its JSON, unless its origin is unusually long.
_HEADER_BYTES = 1024
#: Conditions on the rows of `log_index`.
_Conditions = list[ColumnElement[bool]]


class Moment(Struct, frozen=True, kw_only=True):
    """One line of a timeline: an entry of the log.

    Its `kind` is `fact` (an event), `usage` (a batch of calls), `readings`, `withdrawal`, `bill` or `tariff`.
    `time` is when it took effect; `recorded_at` is when the ledger learned of it, from `origin`.
    `sequence` is its place in the account's chain, or in the tariff's. What was withdrawn whole is `voided` too.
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


class TimelinePage(NamedTuple):
    """So many lines of a timeline, up to the day `until`, that follow the one with the kind and sequence `after`."""

    size: int
    after: tuple[str, int] | None = None
    newest_first: bool = False
    until: date = date.max


def timeline(ledger: Ledger, account: str, known_at: KnownAt = None, page: TimelinePage | None = None) -> list[Moment]:
    """An account's entries and its tariff's, in the order in which they took effect. Times are in its time zone.

    A month may have a hundred thousand usage batches, so with a `page`, those that are far from it are left out.
    """
    with ledger.transaction() as session:
        history = history_known_at(ledger, account, known_at)
        is_known = log_index.c.sequence <= history.chain_length
        earlier_kinds = [
            *_tariff_entries(ledger, history),
            *ledger.entries(account, "bill")[: len(history.bills)],
            *ledger.entries(account, "fact", is_known),
        ]
        withdrawals = ledger.entries(account, "withdrawal", is_known)
        withdrawn = Withdrawn(withdrawals)
        moments = _moments_of(earlier_kinds, history, withdrawn)
        withdrawal_moments = _moments_of(withdrawals, history, withdrawn)
        is_shown = [log_index.c.chain == account, log_index.c.kind.in_(BATCH_KINDS), is_known]
        if page:
            is_shown += _near_page(session, is_shown, page, history, [*moments, *withdrawal_moments])
        moments += _moments_of(_usage_entries(ledger, account, is_shown), history, withdrawn)
    return sorted([*moments, *withdrawal_moments], key=lambda moment: moment.time.timestamp())


def _moments_of(entries: Iterable[Entry], history: AccountHistory, withdrawn: Withdrawn) -> list[Moment]:
    zone = history.account.zone if history.account else UTC
    voided = history.effective_events.voided
    moments = []
    for entry in entries:
        moment = _moment_of(entry, zone)
        if history.account and entry.kind == "tariff" and entry.sequence == 1:
            # A tariff's first version applies to the account from its opening, whenever it was published.
            moment = replace(moment, time=history.account.opening.time.astimezone(zone))
        is_withdrawn = entry.chain == history.id and withdrawn.has_entry(entry.sequence)
        moments.append(replace(moment, voided=is_withdrawn or (moment.source, moment.id) in voided))
    return moments


def _near_page(
    session: Session, is_batch: _Conditions, page: TimelinePage, history: AccountHistory, others: list[Moment]
) -> _Conditions:
    """The conditions that keep the batches from the second in which a page starts, until more than fill it."""
    began = log_index.c.first_call
    conditions = []
    if page.until != date.max:
        zone = history.account.zone if history.account else UTC
        conditions.append(began < int(_midnight(page.until + DAY, zone).timestamp()))
    # The seconds as they run from the page's start, whichever way it is read.
    direction = -1 if page.newest_first else 1
    onward = began * direction
    beyond_start = []
    if page.after:
        kind, sequence = page.after
        starts = [int(other.time.timestamp()) for other in others if (other.kind, other.sequence) == page.after]
        if kind in BATCH_KINDS and 0 < sequence <= history.chain_length:
            starts += session.scalars(select(began).where(*is_batch, log_index.c.sequence == sequence))
        for start in starts:
            conditions.append(onward >= start * direction)
            beyond_start.append(onward > start * direction)
    nearest = select(onward).where(*is_batch, *conditions, *beyond_start).order_by(onward)
    end = session.scalar(nearest.offset(page.size).limit(1))
    return conditions if end is None else [*conditions, onward <= end]


def _tariff_entries(ledger: Ledger, history: AccountHistory) -> list[Entry]:
    """The publications of the account's tariff that this history knows."""
    if not (history.account and history.versions):
        return []
    publications = ledger.entries(tariff_chain(history.account.opening.data.tariff), "tariff")
    return publications[: len(history.versions.published)]


def _usage_entries(ledger: Ledger, account: str, is_shown: _Conditions) -> Iterator[Entry]:
    """Some of an account's usage batches. Only the start of each is fetched, which leaves its calls in the database."""
    query = (
        select(events.c.topic, log_index.c.sequence, func.substr(events.c.state, 1, _HEADER_BYTES))
        .join_from(log_index, events, events.c.id == log_index.c.position)
        .where(*is_shown)
        .order_by(log_index.c.sequence)
    )
    with ledger.transaction() as session:
        rows = session.execute(query).all()
    for topic, sequence, start_of_state in rows:
        has_hash_and_json = start_of_state.count(b"\n") >= 2
        if has_hash_and_json:
            yield read_entry(topic, sequence, start_of_state)
        else:
            yield from ledger.entries_at(account, BATCH_KINDS, [sequence])


def _moment_of(entry: Entry, zone: tzinfo) -> Moment:
    """An entry as a line of the timeline. A bill, or a tariff version with a date, takes effect at local midnight."""

    def moment(took_effect: datetime, summary: str) -> Moment:
        return Moment(
            sequence=entry.sequence,
            kind=entry.kind,
            time=took_effect,
            recorded_at=entry.recorded_at,
            origin=entry.origin,
            type=entry.topic.partition("/")[0],
            summary=summary,
        )

    body = entry.body
    if isinstance(body, Event):
        data = orjson.loads(encode(body.data))
        summary = _format_fields(data)
        return replace(moment(body.time.astimezone(zone), summary), source=body.source, id=body.id, data=data)
    if isinstance(body, UsageBatch):
        summary = f"records {body.records:,}, seconds {body.seconds:,}, the last at {body.last:%Y-%m-%d %H:%M %z}"
        return moment(body.first.astimezone(zone), summary)
    if isinstance(body, ReadingBatch):
        return moment(
            body.first.astimezone(zone), f"readings {body.records:,}, the last at {body.last:%Y-%m-%d %H:%M %z}"
        )
    if isinstance(body, Withdrawal):
        return moment(entry.recorded_at.astimezone(zone), f"takes back {body.count:,}: {body.reason}")
    if isinstance(body, BillIssued):
        bill = body.bill
        summary = f"{bill.number}: charges {bill.total:,}, amount due {bill.amount_due:,}"
        return replace(moment(_midnight(bill.date, zone), summary), id=bill.number)
    assert isinstance(body, TariffPublished)
    took_effect = _midnight(body.effective, zone) if body.effective else entry.recorded_at.astimezone(zone)
    return moment(took_effect, _describe_publication(body))


def _midnight(day: date, zone: tzinfo) -> datetime:
    return datetime.combine(day, time.min, zone)


def _describe_publication(publication: TariffPublished) -> str:
    version = f"{publication.tariff.id}, version {publication.version}"
    if publication.effective:
        return f"{version}, from {publication.effective}"
    if publication.version > 1:
        return f"{version}, correcting all before"
    return version


def _format_fields(data: dict[str, object]) -> str:
    """An event's data on one line, such as `service DS1-7, attributes (access_lines 2)`."""
    return ", ".join(f"{name} {_format_value(value)}" for name, value in data.items())


def _format_value(value: object) -> str:
    if isinstance(value, dict):
        return f"({_format_fields(value)})"
    if isinstance(value, str):
        return value
    return orjson.dumps(value).decode()
