"""What is rejected, waiting or unpriced, and why."""

from datetime import date

import orjson
from msgspec import Struct
from sqlalchemy import select

from tollbook.domain.events import Identity
from tollbook.ledger.schema.intake import rejects
from tollbook.ledger.schema.standing import notes
from tollbook.ledger.store import Ledger
from tollbook.projections.standing import catch_up


class SuspenseItem(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """`status` is `rejected`, `waiting`, `unpriced` or `warning`.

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
    catch_up(ledger)
    wanted = select(notes).where(notes.c.status != "no_credit", *([notes.c.account == account] if account else []))
    rejected = select(rejects.c.id, rejects.c.origin, rejects.c.reason).where(rejects.c.status == "rejected")
    found: dict[tuple[str, ...], SuspenseItem] = {}
    with ledger.transaction() as session:
        for row in sorted(
            session.execute(wanted), key=lambda row: (row.account, row.about, row.day or date.min, row.reason)
        ):
            item = SuspenseItem(
                status=row.status, about=row.about, reason=row.reason, account=row.account, since=row.day, events=[]
            )
            events = found.setdefault((row.account, row.about, row.reason), item).events
            events += [each for each in map(tuple, orjson.loads(row.sources)) if each not in events]
        bad = [] if account else session.execute(rejected.order_by(rejects.c.received_at, rejects.c.origin)).all()
    return [
        *(SuspenseItem(status="rejected", about=row.origin, reason=row.reason, id=row.id) for row in bad),
        *found.values(),
    ]
