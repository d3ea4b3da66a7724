"""The accounts that a bill run could not bill, and why."""

from datetime import UTC, datetime
from typing import NamedTuple

from sqlalchemy import select

from tollbook.ledger.schema.operations import parked
from tollbook.ledger.store import Ledger


class Parked(NamedTuple):
    """An account that could not be billed: the latest reason, and when it first failed."""

    account: str
    reason: str
    since: datetime


def parked_accounts(ledger: Ledger) -> list[Parked]:
    """Every parked account, in order of id."""
    with ledger.transaction() as session:
        rows = session.execute(select(parked.c.account, parked.c.reason, parked.c.since).order_by("account")).all()
    # SQLite gives a time back without its zone, which was UTC.
    return [Parked(account, reason, since.replace(tzinfo=since.tzinfo or UTC)) for account, reason, since in rows]
