"""The bill run. It can be killed, repeated, or run by several workers at once: each bill is issued once."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime
from functools import partial

from sqlalchemy import func, select

from tollbook.domain.billing.bill import Bill, BillIssued
from tollbook.domain.drafting.bills import drafts
from tollbook.domain.errors import TollbookError
from tollbook.domain.events.fields import LAST_YEAR
from tollbook.formats.text import printable
from tollbook.ledger.retry import describe_error, is_transient, retry_transient
from tollbook.ledger.rules_versions import take_up_rules
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.bills import bills
from tollbook.ledger.schema.operations import parked
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts.histories import latest_today, load_history, today
from tollbook.projections.accounts.parked import parked_accounts
from tollbook.projections.bills import bill_tables

#: The first key of PostgreSQL's advisory lock on billing an account: "bill" in ASCII.
_BILLING_LOCK = 0x62696C6C
_MOST_FAILURES_LISTED = 20


class FutureDate(TollbookError):
    """A bill run was asked to look too far ahead. Only a dry run may look past today."""


class AccountsParked(TollbookError):
    """Some accounts could not be billed. All the others were."""


def check_date(through: date, *, dry_run: bool) -> None:
    """Refuse a date that a run may not bill through."""
    if through.year > LAST_YEAR:
        raise FutureDate(f"{through} is past the year {LAST_YEAR}")
    if not dry_run and through > latest_today():
        raise FutureDate(f"{through} is after today: only a dry run may look ahead")


def run(ledger: Ledger, through: date, account: str | None = None, *, dry_run: bool = False) -> Iterator[Bill]:
    """Issue, once, every bill dated up to `through`. An account that fails is parked, and tried by the next run."""
    check_date(through, dry_run=dry_run)
    accounts = retry_transient(partial(bill_tables.ledger_accounts, ledger, account))
    worker = _Worker(ledger, through, dry_run=dry_run)
    if dry_run or account:
        remaining = accounts
    else:
        # A worker passes over the accounts that another is billing, and comes back to them in case the other died.
        remaining = []
        for name in accounts:
            issued = retry_transient(partial(worker.bill_unless_locked, name))
            if issued is None:
                remaining.append(name)
            else:
                yield from issued
    for name in remaining:
        yield from retry_transient(partial(worker.bill, name))
    if worker.failures:
        first_failure = next(iter(worker.failures.values()))
        raise AccountsParked(_describe_failures(worker.failures, dry_run=dry_run)) from first_failure


class _Worker:
    """One process's part in a bill run. `failures` has the error of each account that it could not bill."""

    def __init__(self, ledger: Ledger, through: date, *, dry_run: bool) -> None:
        self._ledger = ledger
        self._through = through
        self._dry_run = dry_run
        self._parked_before = {parking.account for parking in retry_transient(partial(parked_accounts, ledger))}
        self.failures: dict[str, Exception] = {}

    def bill_unless_locked(self, account: str) -> list[Bill] | None:
        """An account's new bills, or None where another worker is billing it."""
        with _try_billing_lock(self._ledger, account) as has_lock:
            return self.bill(account) if has_lock else None

    def bill(self, account: str) -> list[Bill]:
        """An account's new bills. Any error but a server's being unavailable parks the account."""
        try:
            issued = bill_account(self._ledger, account, self._through, dry_run=self._dry_run)
        except Exception as error:
            if is_transient(error):
                raise
            self.failures[account] = error
            if not self._dry_run:
                self._park(account, printable(describe_error(error)))
            return []
        if account in self._parked_before and not self._dry_run:
            self._unpark(account)
        return issued

    def _park(self, account: str, reason: str) -> None:
        """Park an account. One that is parked already keeps its dates, and takes the new reason."""
        row = {"account": account, "reason": reason, "since": datetime.now(UTC), "through": self._through}
        with self._ledger.transaction(write=True) as session:
            upsert(session, parked, [row], replace=False)
            session.execute(parked.update().where(parked.c.account == account).values(reason=reason))

    def _unpark(self, account: str) -> None:
        """Release an account, unless this run stops short of the date at which it failed, which proves nothing."""
        with self._ledger.transaction(write=True) as session:
            session.execute(parked.delete().where(parked.c.account == account, parked.c.through <= self._through))


def bill_account(ledger: Ledger, account: str, through: date, *, dry_run: bool = False) -> list[Bill]:
    """Issue one account's bills that are due through a date, and return them.

    They are computed with no lock held. An event that arrives meanwhile is past their `log_position`, so the next bill
    takes it in. If another worker issues a bill meanwhile, they are computed again.
    """
    while not _is_billed_through(ledger, account, through):
        history, since = load_history(ledger, account, through)
        last_bill_date = through if dry_run else min(through, today(history))
        due = list(drafts(history, last_bill_date, since))
        if dry_run or not due or _issue(ledger, account, due, earlier_bills=len(history.bills)):
            return [draft.bill for draft in due]
    return []


def _issue(ledger: Ledger, account: str, due: list[BillIssued], *, earlier_bills: int) -> bool:
    """Store drafted bills. Returns False, and stores nothing, if the account has been billed since they were made."""
    take_up_rules(ledger, "bill run")
    with ledger.appending([account]) as appender:
        stored_bills = appender.session.scalar(select(func.count()).where(bills.c.account == account))
        if stored_bills != earlier_bills:
            return False
        bill_tables.project(appender.session, due)
        for draft in due:
            appender.add(account, draft, "bill run")
    return True


def _is_billed_through(ledger: Ledger, account: str, through: date) -> bool:
    """Whether no bill can be due, as far as the last bill and the account's own events show."""
    with ledger.transaction() as session:
        last_bill_date = session.scalar(select(func.max(bills.c.date)).where(bills.c.account == account))
        if last_bill_date is None:
            return False
        if through <= last_bill_date:
            return True
        opened = ledger.open_account(account)
    return opened is not None and through < opened.next_bill_date(last_bill_date)


@contextmanager
def _try_billing_lock(ledger: Ledger, account: str) -> Iterator[bool]:
    """Hold an account's billing lock if it is free, and say whether it was. On SQLite it always is.

    It only spares workers from computing the same bills. That each is issued once does not depend on it.
    """
    if not ledger.is_postgres:
        yield True
        return
    with ledger.engine.connect() as connection:
        yield bool(connection.scalar(select(func.pg_try_advisory_xact_lock(_BILLING_LOCK, func.hashtext(account)))))


def _describe_failures(failures: dict[str, Exception], *, dry_run: bool) -> str:
    noun = "account" if len(failures) == 1 else "accounts"
    heading = f"{len(failures):,} {noun} could not be billed"
    if not dry_run:
        heading += ", and will be tried again by the next run"
    listed = list(failures.items())[:_MOST_FAILURES_LISTED]
    return "\n".join([f"{heading}:", *(f"  {account}: {describe_error(error)}" for account, error in listed)])
