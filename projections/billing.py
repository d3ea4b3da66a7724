"""The bill run."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta

from sqlalchemy import func, select

from tollbook.domain.bill import Bill
from tollbook.domain.errors import TollbookError
from tollbook.domain.events.fields import LAST_YEAR
from tollbook.ledger.schema.bills import bills
from tollbook.ledger.store import Ledger
from tollbook.projections import bill_tables
from tollbook.projections.drafting import drafts
from tollbook.projections.histories import load, today


class FutureDate(TollbookError):
    """Only a dry run may look past today."""


def run(ledger: Ledger, through: date, account: str | None = None, *, dry_run: bool = False) -> Iterator[Bill]:
    """Issue, once, every bill dated up to `through`."""
    if through.year > LAST_YEAR:
        raise FutureDate(f"{through} is past the year {LAST_YEAR}")
    if not dry_run and through > (datetime.now(UTC) + timedelta(hours=14)).date():
        raise FutureDate(f"{through} is after today: only a dry run may look ahead")
    for each in [account] if account else ledger.accounts():
        yield from bill_account(ledger, each, through, dry_run=dry_run)


def bill_account(ledger: Ledger, account: str, through: date, *, dry_run: bool = False) -> list[Bill]:
    """Bills are computed with no lock held. Events that land meanwhile are past their `log_position`, for the next."""
    while True:
        history, since = load(ledger, account, through)
        due = list(drafts(history, through if dry_run else min(through, today(history)), since))
        if dry_run or not due:
            return [each.bill for each in due]
        with ledger.appending([account]) as appender:
            count = appender.session.scalar(select(func.count()).where(bills.c.account == account))
            if count == len(history.bills):
                bill_tables.project(appender.session, due)
                for each in due:
                    appender.add(account, each, "bill run")
                return [each.bill for each in due]
