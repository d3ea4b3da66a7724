"""What is rejected, waiting or unpriced, and why."""

from collections import defaultdict
from datetime import date

import orjson
from msgspec import Struct
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from tollbook.domain.events import Identity
from tollbook.ledger.schema.account_status import notes
from tollbook.ledger.schema.intake import rejects
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts.account_status import catch_up
from tollbook.projections.accounts.parked import parked_accounts
from tollbook.projections.bills.bill_tables import ledger_accounts


class SuspenseItem(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """`status` is `rejected`, `waiting`, `unpriced`, `warning`, or `parked` for an account whose bill failed.

    A rejected item has an `id`, and is `about` its origin.
    `since` is the first period that an item touches, where it recurs.
    """

    status: str
    about: str
    reason: str
    account: str | None = None
    id: str | None = None
    since: date | None = None
    events: list[Identity] = []


def suspense(ledger: Ledger, account: str | None = None) -> list[SuspenseItem]:
    """Rejected input belongs to no account, so it is listed only where none is named."""
    catch_up(ledger, None if account is None else ledger_accounts(ledger, account))
    parked = [
        SuspenseItem(status="parked", about="bill run", reason=each.reason, account=each.account)
        for each in parked_accounts(ledger)
        if account in (None, each.account)
    ]
    with ledger.transaction() as session:
        return [*parked, *([] if account else _rejected(session)), *_noted(session, account)]


def _rejected(session: Session) -> list[SuspenseItem]:
    kept = select(rejects.c.id, rejects.c.origin, rejects.c.reason).where(rejects.c.status == "rejected")
    rows = session.execute(kept.order_by(rejects.c.received_at, func.length(rejects.c.origin), rejects.c.origin))
    return [SuspenseItem(status="rejected", about=row.origin, reason=row.reason, id=row.id) for row in rows]


def _noted(session: Session, account: str | None) -> list[SuspenseItem]:
    """A note that recurs in several periods is one item."""
    wanted = select(notes).where(notes.c.status != "no_credit", *([notes.c.account == account] if account else []))
    rows = sorted(session.execute(wanted), key=lambda row: (row.account, row.about, row.day or date.min, row.reason))
    alike = defaultdict(list)
    for row in rows:
        alike[row.account, row.about, row.status, row.reason].append(row)
    return [
        SuspenseItem(
            status=status,
            about=about,
            reason=reason,
            account=owner,
            since=group[0].day,
            events=list(dict.fromkeys(tuple(each) for row in group for each in orjson.loads(row.sources))),
        )
        for (owner, about, status, reason), group in alike.items()
    ]
