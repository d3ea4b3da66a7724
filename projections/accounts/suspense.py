"""Listing suspense: what is rejected, waiting or unpriced, and why."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

import orjson
from msgspec import Struct
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from tollbook.domain.events import Identity
from tollbook.ledger.routing.waiting import WaitingItem, waiting_items
from tollbook.ledger.schema.account_status import notes
from tollbook.ledger.schema.feeds import waiting_in_feeds
from tollbook.ledger.schema.intake import rejects
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts.account_status import catch_up, computed_notes, stale_accounts
from tollbook.projections.accounts.parked import parked_accounts
from tollbook.projections.accounts.status_rows import Rows
from tollbook.projections.bills.bill_tables import ledger_accounts

#: The status of a note that only says why an outage earned no credit.
_NOT_SUSPENSE = "no_credit"


class SuspenseItem(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """One thing in suspense, with the reason and the events that it concerns.

    `status` is `rejected`, `waiting`, `unpriced`, `warning`, or `parked` for an account whose bill failed.
    A rejected item has an `id`, and is `about` its origin. Events that wait for an account have an `id` too.
    `since` is the first period that an item touches, where it recurs.
    """

    status: str
    about: str
    reason: str
    account: str | None = None
    id: str | None = None
    since: date | None = None
    events: list[Identity] = []


class _NoteKey(NamedTuple):
    """What makes notes from several periods the same item."""

    account: str
    about: str
    status: str
    reason: str


def suspense(ledger: Ledger, account: str | None = None) -> list[SuspenseItem]:
    """Everything in suspense, for one account or for all: parked accounts, rejects, waiting events, the rules' notes.

    Rejects, events with no account and what waits in a feed are listed only where no account is named.
    """
    accounts = None if account is None else ledger_accounts(ledger, account)
    can_project = ledger.can_project()
    if can_project:
        catch_up(ledger, accounts)
    items = _parked_items(ledger, account)
    with ledger.transaction() as session:
        if not account:
            items += _rejected_items(session)
            items += map(_as_suspense_item, waiting_items(ledger))
            in_feeds = sorted(session.execute(waiting_in_feeds).tuples())
            items += [SuspenseItem(status="waiting", about=about, reason=reason) for about, reason in in_feeds]
        note_rows = _stored_notes(session, account)
        if not can_project:
            note_rows = _with_stale_notes_computed(ledger, note_rows, accounts)
    items += _noted_items(note_rows)
    return items


def _parked_items(ledger: Ledger, account: str | None) -> list[SuspenseItem]:
    return [
        SuspenseItem(status="parked", about="bill run", reason=parked.reason, account=parked.account)
        for parked in parked_accounts(ledger)
        if account is None or parked.account == account
    ]


def _rejected_items(session: Session) -> list[SuspenseItem]:
    """The open rejects, oldest first. Shorter origins sort first, so that a file's line 9 comes before its line 10."""
    query = (
        select(rejects.c.id, rejects.c.origin, rejects.c.reason)
        .where(rejects.c.status == "rejected")
        .order_by(rejects.c.received_at, func.length(rejects.c.origin), rejects.c.origin)
    )
    rows = session.execute(query)
    return [SuspenseItem(status="rejected", about=row.origin, reason=row.reason, id=row.id) for row in rows]


def _as_suspense_item(item: WaitingItem) -> SuspenseItem:
    reason = f"{item.reason} ({item.records} waiting)"
    return SuspenseItem(
        status="waiting", about=item.about, reason=reason, id=item.id, since=item.since, events=item.events
    )


def _stored_notes(session: Session, account: str | None) -> Rows:
    query = select(notes).where(notes.c.status != _NOT_SUSPENSE)
    if account:
        query = query.where(notes.c.account == account)
    return [dict(row) for row in session.execute(query).mappings()]


def _with_stale_notes_computed(ledger: Ledger, stored: Rows, accounts: list[str] | None) -> Rows:
    """Stored notes, with those of every account that is behind the log replaced by freshly computed ones."""
    stale = set(stale_accounts(ledger, accounts))
    rows = [row for row in stored if row["account"] not in stale]
    for account in stale:
        rows += [row for row in computed_notes(ledger, account) if row["status"] != _NOT_SUSPENSE]
    return rows


def _noted_items(note_rows: Rows) -> list[SuspenseItem]:
    """What the rules noted as waiting, unpriced or a warning. A note that recurs in several periods is one item."""
    rows = sorted(note_rows, key=lambda row: (row["account"], row["about"], row["day"] or date.min, row["reason"]))
    first_days: dict[_NoteKey, date | None] = {}
    events: dict[_NoteKey, list[Identity]] = defaultdict(list)
    for row in rows:
        key = _NoteKey(row["account"], row["about"], row["status"], row["reason"])
        first_days.setdefault(key, row["day"])
        events[key] += map(tuple, orjson.loads(row["sources"]))
    return [
        SuspenseItem(
            status=key.status,
            about=key.about,
            reason=key.reason,
            account=key.account,
            since=first_day,
            events=list(dict.fromkeys(events[key])),
        )
        for key, first_day in first_days.items()
    ]
