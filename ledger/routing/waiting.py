"""The events that wait for an account, as items of suspense: listing them, and placing or dismissing them by hand."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from msgspec.structs import replace
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from tollbook.domain.errors import NotFound, TollbookError
from tollbook.domain.events import AnyEvent, Identity
from tollbook.domain.events.services import OrderPlaced, ServiceInstalled
from tollbook.ledger.entries import BATCH_KINDS, WAITING_CHAIN, WaitingResolved
from tollbook.ledger.routing.plans import as_incoming, hold_directory
from tollbook.ledger.routing.rows import event_in
from tollbook.ledger.schema.routing import directory, waiting
from tollbook.ledger.store import Ledger
from tollbook.ledger.withdrawals import PlacedEvent, records_of, stored_events
from tollbook.ledger.writer import Recorded, UsageCount, WriteBatch

_IS_OPEN = waiting.c.status == "waiting"


class WaitingItem(NamedTuple):
    """All the `records` that wait `about` one name, for one `reason`. `events` names those that are not usage."""

    id: str
    about: str
    reason: str
    records: int
    since: date
    events: list[Identity]


def waiting_items(ledger: Ledger) -> list[WaitingItem]:
    """Every item that waits, in order of name."""
    item = waiting.c.item, waiting.c.about, waiting.c.reason
    totals = select(*item, func.sum(waiting.c.records), func.min(waiting.c.since)).where(_IS_OPEN).group_by(*item)
    is_single = (directory.c.chain == WAITING_CHAIN) & (directory.c.sequence == waiting.c.sequence)
    singles = select(waiting.c.sequence, waiting.c.item).join(directory, is_single & (directory.c.role == "is"))
    events: dict[str, list[Identity]] = defaultdict(list)
    with ledger.transaction() as session:
        rows = session.execute(totals).all()
        item_at = dict(session.execute(singles.where(_IS_OPEN)).tuples().all())
        for entry in ledger.entries_at(WAITING_CHAIN, BATCH_KINDS, sorted(item_at)):
            if event := event_in(entry):
                events[item_at[entry.sequence]].append(event.identity)
    items = [
        WaitingItem(item_id, about, reason, int(records), since, sorted(events[item_id]))
        for item_id, about, reason, records, since in rows
    ]
    return sorted(items, key=lambda item: (item.about, item.reason))


def calls_without_an_account(ledger: Ledger) -> dict[str, UsageCount]:
    """The calls that are on no account, by their status: `waiting`, `voided` or `dismissed`."""
    query = (
        select(waiting.c.status, func.sum(waiting.c.records), func.sum(waiting.c.seconds))
        .where(waiting.c.seconds.is_not(None), waiting.c.status != "placed")
        .group_by(waiting.c.status)
    )
    with ledger.transaction() as session:
        return {status: UsageCount(int(records), int(seconds)) for status, records, seconds in session.execute(query)}


def readings_without_an_account(ledger: Ledger) -> dict[str, int]:
    """How many meter readings are on no account, by the same statuses. Their batches have no seconds."""
    batches = select(directory.c.sequence).where(directory.c.chain == WAITING_CHAIN, directory.c.role == "usage")
    query = (
        select(waiting.c.status, func.sum(waiting.c.records))
        .where(waiting.c.seconds.is_(None), waiting.c.sequence.in_(batches), waiting.c.status != "placed")
        .group_by(waiting.c.status)
    )
    with ledger.transaction() as session:
        return {status: int(readings) for status, readings in session.execute(query)}


def waiting_events(ledger: Ledger, item: str) -> Iterator[PlacedEvent]:
    """The events of an item, as they were sent. They are streamed."""
    with ledger.transaction() as session:
        sequences = _sequences_of(session, item)
    return (event for entry in ledger.entries_at(WAITING_CHAIN, BATCH_KINDS, sequences) for event in records_of(entry))


def dismiss(ledger: Ledger, items: Sequence[str], reason: str, origin: str) -> int:
    """Take items out of suspense for good, and return how many. Their events stay in the log, with this reason."""
    if not (reason.strip() and reason.isprintable()):
        raise TollbookError("a dismissal needs a reason, on one line")
    with ledger.transaction(write=True) as session:
        hold_directory(session.connection())
        sequences = sorted({sequence for item in items for sequence in _sequences_of(session, item)})
        if sequences:
            batch = WriteBatch()
            batch.keep(WAITING_CHAIN, WaitingResolved(tuple(sequences), reason), origin)
            batch.store(ledger)
    return len(set(items))


def place(ledger: Ledger, item: str, account: str, origin: str, service: str | None = None) -> Recorded:
    """Store an item's events as if they had named an account, and with `service`, that service. They never move."""
    with ledger.transaction(write=True) as session:
        hold_directory(session.connection())
        ledger.chain_length(account)  # Refuses an unknown account.
        if service is not None:
            _require_service(ledger, account, service)
        sequences = _sequences_of(session, item)
        batch = WriteBatch()
        batch.keep(WAITING_CHAIN, WaitingResolved(tuple(sequences), "placed by hand", account), origin)
        for entry in ledger.entries_at(WAITING_CHAIN, BATCH_KINDS, sequences):
            records = records_of(entry)
            batch.add([as_incoming(_addressed(record.event, account, service), record.origin) for record in records])
        return batch.store(ledger)


def placed_by_hand(ledger: Ledger) -> set[Identity]:
    """The events, usage aside, that waited until `place` gave them their account."""
    with ledger.transaction() as session:
        sequences = sorted(
            session.scalars(select(waiting.c.sequence).where(waiting.c.status == "placed", waiting.c.seconds.is_(None)))
        )
    placed = filter(None, map(event_in, ledger.entries_at(WAITING_CHAIN, BATCH_KINDS, sequences)))
    return {event.identity for event in placed}


def _sequences_of(session: Session, item: str) -> list[int]:
    query = select(waiting.c.sequence).where(waiting.c.item == item, _IS_OPEN).order_by(waiting.c.sequence)
    sequences = list(session.scalars(query)) if item.isalnum() else []
    if not sequences:
        raise NotFound(f"nothing waits as item {item!r}: `tollbook suspense` lists the ids")
    return sequences


def _require_service(ledger: Ledger, account: str, service: str) -> None:
    events = [stored.event.data for stored in stored_events(ledger, account)]
    if not any(isinstance(data, ServiceInstalled | OrderPlaced) and data.service == service for data in events):
        raise NotFound(f"account {account} has no service {service!r}")


def _addressed(event: AnyEvent, account: str, service: str | None) -> AnyEvent:
    if service is None:
        return replace(event, subject=account)
    if "service" not in event.data.__struct_fields__:
        raise TollbookError(f"{event.type} names no service: place it on the account alone")
    return replace(event, subject=account, data=replace(event.data, service=service))
