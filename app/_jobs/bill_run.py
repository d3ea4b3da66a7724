"""The bill run. It can be killed, repeated, or run by several workers at once: each bill is issued once."""

from collections.abc import Iterator
from contextlib import ExitStack
from datetime import UTC, date, datetime
from functools import partial
from itertools import chain
from typing import NamedTuple

from sqlalchemy import bindparam, func, select

from tollbook._jobs.forks import forked
from tollbook._jobs.turns import Turns, Work
from tollbook.consumers.files.workers import CAN_FORK
from tollbook.domain.billing.bill import Bill, BillIssued
from tollbook.domain.calendar import add_months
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

_MOST_FAILURES_LISTED = 20
_LAST_BILL_DATE = select(func.max(bills.c.date)).where(bills.c.account == bindparam("account"))
_LAST_BILL_DATES = (
    select(bills.c.account, func.max(bills.c.date))
    .where(bills.c.account.in_(bindparam("accounts", expanding=True)))
    .group_by(bills.c.account)
)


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


def run(
    ledger: Ledger, through: date, account: str | None = None, *, dry_run: bool = False, processes: int = 1
) -> Iterator[Bill]:
    """Issue, once, every bill dated up to `through`. An account that fails is parked, and tried by the next run.

    Several `processes` are copies of this one, so it must have no other thread.
    """
    check_date(through, dry_run=dry_run)
    accounts = retry_transient(partial(bill_tables.ledger_accounts, ledger, account))
    share_count = min(processes, len(accounts)) if CAN_FORK else 1
    if share_count > 1:
        yield from _bill_in_shares(ledger, through, accounts, share_count, dry_run=dry_run)
    else:
        yield from _bill(ledger, through, accounts, dry_run=dry_run)


def _bill_in_shares(
    ledger: Ledger, through: date, accounts: list[str], share_count: int, *, dry_run: bool
) -> Iterator[Bill]:
    """Bill a share of the accounts in each process. This one then sees to any that failed, or that a dead one left."""

    def bill_share(share: list[str]) -> Iterator[_Billed]:
        worker = _Worker(ledger, through, dry_run=dry_run)
        turns = Turns(ledger, Work.BILLING, share, is_shared=not dry_run)
        while turns:
            yield _Billed(retry_transient(partial(worker.take_turn, turns)), accounts=set())
        yield _Billed([], set(share).difference(worker.failures))

    own_share, *other_shares = (accounts[first::share_count] for first in range(share_count))
    finished: set[str] = set()
    ledger.engine.dispose()
    with ExitStack() as stack:
        waits = [stack.enter_context(forked(partial(bill_share, share))) for share in other_shares]
        for billed in chain(bill_share(own_share), chain.from_iterable(wait() for wait in waits)):
            yield from billed.bills
            finished.update(billed.accounts, [bill.account for bill in billed.bills])
    yield from _bill(ledger, through, [account for account in accounts if account not in finished], dry_run=dry_run)


def _bill(ledger: Ledger, through: date, accounts: list[str], *, dry_run: bool) -> Iterator[Bill]:
    worker = _Worker(ledger, through, dry_run=dry_run)
    turns = Turns(ledger, Work.BILLING, accounts, is_shared=not dry_run)
    while turns:
        yield from retry_transient(partial(worker.take_turn, turns))
    if worker.failures:
        first_failure = next(iter(worker.failures.values()))
        raise AccountsParked(_describe_failures(worker.failures, dry_run=dry_run)) from first_failure


class _Billed(NamedTuple):
    """What a process reports as it goes: new `bills`, and `accounts` for which it has nothing more to do."""

    bills: list[Bill]
    accounts: set[str]


class _Drafted(NamedTuple):
    """The bills that are `due` for an account, and the date of the last bill that they follow, if any."""

    account: str
    due: list[BillIssued]
    follows: date | None


class _Worker:
    """One process's part in a bill run. `failures` has the error of each account that it could not bill."""

    def __init__(self, ledger: Ledger, through: date, *, dry_run: bool) -> None:
        self._ledger = ledger
        self._through = through
        self._dry_run = dry_run
        self._parked_before = {parking.account for parking in retry_transient(partial(parked_accounts, ledger))}
        #: The bills that are issued and not yet reported. They outlast a turn that must be taken again.
        self._unreported: list[Bill] = []
        self.failures: dict[str, Exception] = {}

    def take_turn(self, turns: Turns) -> list[Bill]:
        """Bill the accounts of one turn, and return their new bills.

        The bills are computed with no chain locked, and stored in one transaction. An event that arrives meanwhile is
        past their `log_position`, so the next bill takes it in. An account that another worker bills meanwhile is
        computed again.
        """
        with turns.take() as turn:
            attempted = []
            drafted = []
            for account in turn:
                attempted.append(account)
                drafted += self._draft(account)
            while overtaken := self._issue(drafted):
                drafted = [again for account in overtaken for again in self._draft(account)]
            if not self._dry_run:
                for account in self._parked_before.intersection(attempted).difference(self.failures):
                    self._unpark(account)
        issued, self._unreported = self._unreported, []
        return issued

    def _draft(self, account: str) -> list[_Drafted]:
        """An account's bills that are due. The list is empty where it has none, or fails."""
        self.failures.pop(account, None)
        try:
            drafted = _draft_account(self._ledger, account, self._through, dry_run=self._dry_run)
        except Exception as error:
            self._fail(account, error)
            return []
        return [drafted] if drafted else []

    def _issue(self, drafted: list[_Drafted]) -> list[str]:
        """Store drafted bills, and return the accounts that were left out, having been billed since."""
        try:
            overtaken = _store(self._ledger, drafted) if drafted and not self._dry_run else []
        except Exception as error:
            if len(drafted) > 1 and not is_transient(error):
                # The store refuses somebody's rows. Storing each account by itself finds whose.
                return [account for alone in drafted for account in self._issue([alone])]
            self._fail(drafted[0].account, error)
            return []
        for account, due, _ in drafted:
            if account not in overtaken:
                self._unreported += [issued.bill for issued in due]
        return overtaken

    def _fail(self, account: str, error: Exception) -> None:
        """Park an account for any error but a server's being unavailable, which is raised."""
        if is_transient(error):
            raise error
        self.failures[account] = error
        if not self._dry_run:
            self._park(account, printable(describe_error(error)))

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


def _draft_account(ledger: Ledger, account: str, through: date, *, dry_run: bool) -> _Drafted | None:
    """One account's bills that are due through a date, or None where none is."""
    with ledger.transaction() as session:
        last_bill_date = session.scalar(_LAST_BILL_DATE, {"account": account})
        if last_bill_date and _is_too_soon(ledger, account, last_bill_date, through):
            return None
        history, since = load_history(ledger, account, through)
    latest_date = through if dry_run else min(through, today(history))
    due = list(drafts(history, latest_date, since))
    return _Drafted(account, due, last_bill_date) if due else None


def _is_too_soon(ledger: Ledger, account: str, last_bill_date: date, through: date) -> bool:
    """Whether it is plain, without the account's whole history, that no bill can be due."""
    if through <= last_bill_date:
        return True
    if through >= add_months(last_bill_date, 1):
        return False
    opened = ledger.open_account(account)
    return opened is not None and through < opened.next_bill_date(last_bill_date)


def _store(ledger: Ledger, drafted: list[_Drafted]) -> list[str]:
    """Store drafted bills in one transaction. An account that has been billed since is left out, and returned."""
    take_up_rules(ledger, "bill run")
    accounts = [account for account, _, _ in drafted]
    with ledger.appending(accounts) as appender:
        last_bill_dates = dict(appender.session.execute(_LAST_BILL_DATES, {"accounts": accounts}).tuples().all())
        overtaken = [account for account, _, follows in drafted if last_bill_dates.get(account) != follows]
        new_bills = [issued for account, due, _ in drafted if account not in overtaken for issued in due]
        if new_bills:
            bill_tables.project(appender.session, new_bills)
        for issued in new_bills:
            appender.add(issued.bill.account, issued, "bill run")
    return overtaken


def _describe_failures(failures: dict[str, Exception], *, dry_run: bool) -> str:
    noun = "account" if len(failures) == 1 else "accounts"
    heading = f"{len(failures):,} {noun} could not be billed"
    if not dry_run:
        heading += ", and will be tried again by the next run"
    listed = list(failures.items())[:_MOST_FAILURES_LISTED]
    return "\n".join([f"{heading}:", *(f"  {account}: {describe_error(error)}" for account, error in listed)])
