"""The accounts that a bill run could not bill, and why."""

from datetime import UTC, datetime
from typing import NamedTuple

from sqlalchemy import select

from tollbook.ledger.schema.operations import parked
from tollbook.ledger.store import Ledger


class Parked(NamedTuple):
    account: str
    reason: str
    since: datetime


def parked_accounts(ledger: Ledger) -> list[Parked]:
    with ledger.transaction() as session:
        rows = session.execute(select(parked.c.account, parked.c.reason, parked.c.since).order_by("account")).all()
    return [Parked(name, reason, since.replace(tzinfo=since.tzinfo or UTC)) for name, reason, since in rows]
