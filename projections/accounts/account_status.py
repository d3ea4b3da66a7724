"""Projecting each account's present status (its balance, circuits, suspense and more) into the read tables.

An account is projected as its next bill would see it. Its row of `standing` records how much the projection took in,
and so tells when the log or the calendar has made it stale.
"""

import logging
import time
from collections.abc import Sequence
from datetime import date
from functools import cache
from typing import Any

import orjson
from eventsourcing import persistence
from sqlalchemy import Row, Select, Table, bindparam, exc, or_, select
from sqlalchemy.orm import Session

from tollbook.domain.aggregates.account import Account
from tollbook.domain.billing.bill import RULES_VERSION
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import AccountHistory
from tollbook.domain.errors import did_you_mean
from tollbook.domain.events.codec import RESERVED_PREFIX
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.rules import flags, orphan_events, owed
from tollbook.formats.text import printable
from tollbook.ledger.entries import tariff_chain
from tollbook.ledger.retry import Unavailable
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.account_status import REPLACED_WHOLE, notes, standing
from tollbook.ledger.schema.log import chains
from tollbook.ledger.store import Ledger
from tollbook.ledger.tariff_versions import bundled
from tollbook.projections.accounts.histories import START, Watermark, load_history, today
from tollbook.projections.accounts.status_rows import Rows, status_rows_by_table
from tollbook.projections.usage.summaries import with_summaries

#: How long an account whose projection failed waits before it is tried again.
RETRY_SECONDS = 300
#: Database errors that one account's rows cause. The library wraps those that are raised inside its transactions.
_BAD_ROW_ERRORS = exc.DataError, exc.IntegrityError, persistence.DataError, persistence.IntegrityError
_NEVER_EXPIRES = 2**62
log = logging.getLogger("tollbook.standing")


def stale_accounts(ledger: Ledger, among: Sequence[str] | None = None) -> list[str]:
    """The accounts whose rows are missing or out of date, of all accounts or of those in `among`."""
    query = _stale_accounts_query()
    if among is not None:
        query = query.where(chains.c.chain.in_(among))
    with ledger.transaction() as session:
        return sorted(session.scalars(query, {"now": int(time.time())}))


def is_stale(ledger: Ledger, account: str) -> bool:
    query = _stale_accounts_query().where(chains.c.chain == account)
    with ledger.transaction() as session:
        return session.scalar(query, {"now": int(time.time())}) is not None


@cache
def _stale_accounts_query() -> Select[tuple[str]]:
    tariff_chains = chains.alias()
    is_out_of_date = or_(
        standing.c.account.is_(None),
        standing.c.log_position < chains.c.sequence,
        standing.c.tariff_version < tariff_chains.c.sequence,
        standing.c.rules_version != RULES_VERSION,
        standing.c.expires <= bindparam("now"),
    )
    return (
        select(chains.c.chain)
        .outerjoin(standing, standing.c.account == chains.c.chain)
        .outerjoin(tariff_chains, tariff_chains.c.chain == tariff_chain("") + standing.c.tariff)
        .where(chains.c.sequence > 0, ~chains.c.chain.startswith(RESERVED_PREFIX), is_out_of_date)
    )


def failed_accounts(ledger: Ledger, among: Sequence[str] | None = None) -> list[str]:
    """The accounts whose last projection failed, of all accounts or of those in `among`."""
    query = select(standing.c.account).where(standing.c.failed)
    if among is not None:
        query = query.where(standing.c.account.in_(among))
    with ledger.transaction() as session:
        return list(session.scalars(query))


def catch_up(ledger: Ledger, among: Sequence[str] | None = None) -> int:
    """Project every stale account, or those of them in `among`, and return how many there were."""
    stale = stale_accounts(ledger, among)
    for account in stale:
        refresh(ledger, account)
    return len(stale)


def refresh(ledger: Ledger, account: str) -> None:
    """Project one account. A failure that is the account's own goes to suspense, and is tried again later."""
    try:
        while not _project(ledger, account):
            pass
    except Exception as error:
        if _is_fault_of_store(error):
            raise
        log.warning("account %r could not be projected: %s", account, type(error).__name__)
        _record_failure(ledger, account, error)


def computed_notes(ledger: Ledger, account: str) -> Rows:
    """The rows of `notes` that projecting an account would give, for a ledger that cannot store them."""
    try:
        history, _ = load_history(ledger, account, mark=START)
        return rows_of(with_summaries(ledger, history), today(history))[notes]
    except Exception as error:
        if _is_fault_of_store(error):
            raise
        return [_failure_note_row(account, error)]


def _is_fault_of_store(error: Exception) -> bool:
    is_database_error = isinstance(error, exc.SQLAlchemyError | persistence.PersistenceError | Unavailable)
    return is_database_error and not isinstance(error, _BAD_ROW_ERRORS)


def rows_of(history: AccountHistory, day: date, since: date = date.min) -> dict[Table, Rows]:
    """An account's rows in every table on a day, less the notes on periods before `since`."""
    account = history.account
    rows: dict[Table, Rows] = {table: [] for table in REPLACED_WHOLE}
    if account and history.versions:
        next_bill_date = account.next_bill_date(day)
        context = BillingContext(history, next_bill_date, since)
        _, rule_notes = owed(context)
        account_notes = [*rule_notes, *orphan_events.notes(context), *flags.notes(context, day)]
        rows |= status_rows_by_table(context, day)
        expires = _expiry(account, history, day)
    else:
        next_bill_date = date.max
        account_notes = [_why_not_billable(history)]
        expires = _NEVER_EXPIRES
    rows[notes] = [_note_row(note) for note in account_notes]
    rows[standing] = [
        {
            "log_position": history.chain_length,
            "tariff": account.opening.data.tariff if account else None,
            "tariff_version": _tariff_version(history),
            "rules_version": RULES_VERSION,
            "day": day,
            "before": next_bill_date,
            "expires": expires,
            "failed": False,
        }
    ]
    return {table: [row | {"account": history.id} for row in table_rows] for table, table_rows in rows.items()}


def _tariff_version(history: AccountHistory) -> int:
    return len(history.versions.published) if history.versions else 0


def _expiry(account: Account, history: AccountHistory, day: date) -> int:
    """When a day's rows go stale, in seconds since 1970: at the next bill date, or the day of an event dated ahead."""
    event_days = (account.day(event) for event in history.events)
    days_ahead = [event_day for event_day in event_days if event_day > day]
    first_change = min([account.next_bill_date(day), *days_ahead])
    return int(account.midnight(first_change).timestamp())


def _project(ledger: Ledger, account: str) -> bool:
    """Compute an account's rows with no lock held, then store them.

    Returns False if another process projected an older state meanwhile; the caller retries.
    """
    with ledger.transaction() as session:
        previous = _standing_row(session, account)
    mark = START
    if previous and not previous.failed:
        mark = Watermark(previous.log_position, previous.before, previous.tariff_version, previous.rules_version)
    history, since = load_history(ledger, account, mark=mark)
    rows = rows_of(with_summaries(ledger, history), today(history), since)
    with ledger.appending([account]) as appender:
        current = _standing_row(appender.session, account)
        if current != previous:
            return current is not None and _has_taken_in(current, history)
        _replace_rows(appender.session, account, rows, since)
    return True


def _standing_row(session: Session, account: str) -> Row[Any] | None:
    return session.execute(select(standing).where(standing.c.account == account)).first()


def _has_taken_in(standing_row: Row[Any], history: AccountHistory) -> bool:
    """Whether a stored projection took in at least this much of the account's chain and of its tariff's."""
    has_all_entries: bool = standing_row.log_position >= history.chain_length
    has_all_versions: bool = standing_row.tariff_version >= _tariff_version(history)
    return has_all_entries and has_all_versions


def _replace_rows(session: Session, account: str, rows: dict[Table, Rows], since: date) -> None:
    """Store an account's new rows in place of its old ones. Notes on periods before `since` stay."""
    is_recomputed = or_(notes.c.day.is_(None), notes.c.day >= since)
    session.execute(notes.delete().where(notes.c.account == account, is_recomputed))
    for table in (standing, *REPLACED_WHOLE):
        session.execute(table.delete().where(table.c.account == account))
    for table, table_rows in rows.items():
        if table_rows:
            session.execute(table.insert(), table_rows)


def _record_failure(ledger: Ledger, account: str, error: Exception) -> None:
    """Put a warning in suspense, and keep the account from counting as stale until it changes or its retry is due."""
    with ledger.appending([account]) as appender:
        session = appender.session
        previous = _standing_row(session, account)
        tariff = previous.tariff if previous else None
        failed_standing = {
            "account": account,
            "log_position": appender.heads[account].length,
            "tariff": tariff,
            "tariff_version": ledger.head(tariff_chain(tariff)).length if tariff else 0,
            "rules_version": RULES_VERSION,
            "day": previous.day if previous else date.min,
            "before": previous.before if previous else date.max,
            "expires": int(time.time()) + RETRY_SECONDS,
            "failed": True,
        }
        upsert(session, standing, [failed_standing])
        session.execute(notes.delete().where(notes.c.account == account, notes.c.is_failure))
        session.execute(notes.insert(), _failure_note_row(account, error))


def _failure_note_row(account: str, error: Exception) -> dict[str, Any]:
    driver_error = getattr(error, "orig", error)
    cause = f"{type(error).__name__}: {printable(str(driver_error))[:300]}"
    reason = f"its balances and suspense are out of date, since they could not be computed: {cause}"
    return _note_row(Note("warning", f"account {account}", reason)) | {"account": account, "is_failure": True}


def _note_row(note: Note) -> dict[str, Any]:
    return {
        "status": note.status,
        "about": note.about,
        "reason": note.reason,
        "sources": orjson.dumps(note.sources).decode(),
        "day": note.day,
        "is_failure": False,
    }


def _why_not_billable(history: AccountHistory) -> Note:
    """The note for an account that waits for its opening, or for its tariff."""
    about = f"account {history.id}"
    if not history.account:
        return Note("waiting", about, "no account.opened has arrived", sources(*history.events[:20]))
    opening = history.account.opening
    tariff = opening.data.tariff
    reason = f"tariff {tariff!r} is not published{did_you_mean(tariff, bundled())}"
    return Note("waiting", about, reason, sources(opening))
