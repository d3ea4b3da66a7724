"""The bill run. It can be killed, repeated, or run by several workers at once: each bill is issued once."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from functools import partial

from sqlalchemy import exists, func, select

from tollbook.domain.billing.bill import Bill
from tollbook.domain.drafting.bills import drafts
from tollbook.domain.errors import TollbookError
from tollbook.domain.events.fields import LAST_YEAR
from tollbook.formats.text import printable
from tollbook.ledger.retry import describe_error, is_transient, retry_transient
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.bills import bills
from tollbook.ledger.schema.log import log_index
from tollbook.ledger.schema.operations import parked
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts.histories import latest_today, load_history, today
from tollbook.projections.accounts.parked import parked_accounts
from tollbook.projections.bills import bill_tables

_SHORTEST_PERIOD = timedelta(days=28)
_CLAIMS = 0x62696C6C
_NAMED_ACCOUNTS = 20


class FutureDate(TollbookError):
    """Only a dry run may look past today."""


class AccountsParked(TollbookError):
    """Some accounts could not be billed. All the others were."""


def check_date(through: date, *, dry_run: bool) -> None:
    if through.year > LAST_YEAR:
        raise FutureDate(f"{through} is past the year {LAST_YEAR}")
    if not dry_run and through > latest_today():
        raise FutureDate(f"{through} is after today: only a dry run may look ahead")


def run(ledger: Ledger, through: date, account: str | None = None, *, dry_run: bool = False) -> Iterator[Bill]:
    """Issue, once, every bill dated up to `through`. An account that fails is parked, and tried by the next run."""
    check_date(through, dry_run=dry_run)
    names = retry_transient(partial(bill_tables.ledger_accounts, ledger, account))
    was_parked = {each.account for each in retry_transient(partial(parked_accounts, ledger))}
    failures: dict[str, Exception] = {}

    def attempt(name: str, *, insist: bool) -> list[Bill] | None:
        """The account's new bills, or None where another worker is at it."""
        with _claim(ledger, name, insist=insist) as mine:
            if not mine:
                return None
            try:
                issued = bill_account(ledger, name, through, dry_run=dry_run)
            except Exception as error:
                if is_transient(error):
                    raise
                failures[name] = error
                if not dry_run:
                    _park(ledger, name, through, printable(describe_error(error)))
                return []
        if name in was_parked and not dry_run:
            _unpark(ledger, name, through)
        return issued

    # A worker passes over what another has claimed, and comes back to it in case the other died.
    passed_over = []
    for name in names:
        issued = retry_transient(partial(attempt, name, insist=dry_run or bool(account)))
        if issued is None:
            passed_over.append(name)
        yield from issued or ()
    for name in passed_over:
        yield from retry_transient(partial(attempt, name, insist=True)) or ()
    if failures:
        raise AccountsParked(_listed(failures, dry_run=dry_run)) from next(iter(failures.values()))


def bill_account(ledger: Ledger, account: str, through: date, *, dry_run: bool = False) -> list[Bill]:
    """Bills are computed with no lock held. Events that land meanwhile are past their `log_position`, for the next."""
    while not _is_billed(ledger, account, through):
        history, since = load_history(ledger, account, through)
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
    return []


def _is_billed(ledger: Ledger, account: str, through: date) -> bool:
    """Whether no bill can be due, as far as that shows without loading the account."""
    new_facts = exists().where(
        log_index.c.chain == account, log_index.c.kind == "fact", log_index.c.sequence > bills.c.log_position
    )
    latest = select(bills.c.date, new_facts.label("changed")).where(bills.c.account == account)
    with ledger.transaction() as session:
        last = session.execute(latest.order_by(bills.c.date.desc()).limit(1)).first()
    return bool(last and (through <= last.date or (through < last.date + _SHORTEST_PERIOD and not last.changed)))


@contextmanager
def _claim(ledger: Ledger, account: str, *, insist: bool) -> Iterator[bool]:
    """Spares workers from computing the same bills. That each is issued once does not depend on it."""
    if insist or not ledger.is_postgres:
        yield True
        return
    with ledger.engine.connect() as connection:
        yield bool(connection.scalar(select(func.pg_try_advisory_xact_lock(_CLAIMS, func.hashtext(account)))))


def _park(ledger: Ledger, account: str, through: date, reason: str) -> None:
    row = {"account": account, "reason": reason, "since": datetime.now(UTC), "through": through}
    with ledger.transaction(write=True) as session:
        upsert(session, parked, [row], replace=False)
        session.execute(parked.update().where(parked.c.account == account).values(reason=reason))


def _unpark(ledger: Ledger, account: str, through: date) -> None:
    """A run that stops short of the date at which the account failed proves nothing."""
    with ledger.transaction(write=True) as session:
        session.execute(parked.delete().where(parked.c.account == account, parked.c.through <= through))


def _listed(failures: dict[str, Exception], *, dry_run: bool) -> str:
    count = f"{len(failures):,} {'account' if len(failures) == 1 else 'accounts'}"
    lines = [f"{count} could not be billed{'' if dry_run else ', and will be tried again by the next run'}:"]
    lines += [f"  {name}: {describe_error(error)}" for name, error in list(failures.items())[:_NAMED_ACCOUNTS]]
    return "\n".join(lines)
