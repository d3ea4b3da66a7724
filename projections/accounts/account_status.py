"""Keeping the read tables of how each account stands up to date with the log and the calendar."""

import logging
import time
from collections.abc import Sequence
from datetime import date
from typing import Any

import orjson
from eventsourcing import persistence
from sqlalchemy import Table, exc, func, or_, select

from tollbook.domain.billing.bill import RULES_VERSION
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import AccountHistory
from tollbook.domain.errors import did_you_mean
from tollbook.domain.events.codec import RESERVED_PREFIX
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.rules import orphan_events, owed
from tollbook.formats.text import printable
from tollbook.ledger.entries import tariff_chain
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.account_status import POSITIONS, notes, standing
from tollbook.ledger.schema.log import chains
from tollbook.ledger.store import Ledger
from tollbook.ledger.tariff_versions import bundled
from tollbook.projections.accounts.histories import START, Mark, load_history, today
from tollbook.projections.accounts.status_rows import Rows, positions

RETRY_SECONDS = 300
#: The library wraps the errors that are raised inside its transactions.
_BAD_ROW = exc.DataError, exc.IntegrityError, persistence.DataError, persistence.IntegrityError
_NEVER = 2**62
_FAILURE = "its balances and suspense are out of date, since they could not be computed: "
log = logging.getLogger("tollbook.standing")


def stale_accounts(ledger: Ledger, among: Sequence[str] | None = None) -> list[str]:
    tariffs = chains.alias()
    query = (
        select(chains.c.chain)
        .outerjoin(standing, standing.c.account == chains.c.chain)
        .outerjoin(tariffs, tariffs.c.chain == tariff_chain("") + standing.c.tariff)
        .where(
            chains.c.sequence > 0,
            ~chains.c.chain.startswith(RESERVED_PREFIX),
            or_(
                standing.c.account.is_(None),
                standing.c.log_position < chains.c.sequence,
                standing.c.tariff_version < tariffs.c.sequence,
                standing.c.rules_version != RULES_VERSION,
                standing.c.expires <= int(time.time()),
            ),
        )
    )
    with ledger.transaction() as session:
        return sorted(session.scalars(query if among is None else query.where(chains.c.chain.in_(among))))


def failed_accounts(ledger: Ledger, among: Sequence[str] | None = None) -> list[str]:
    query = select(standing.c.account).where(standing.c.failed)
    with ledger.transaction() as session:
        return list(session.scalars(query if among is None else query.where(standing.c.account.in_(among))))


def catch_up(ledger: Ledger, among: Sequence[str] | None = None) -> int:
    """Project every account that has changed, or those of them in `among`, and return how many had."""
    stale = stale_accounts(ledger, among)
    for account in stale:
        refresh(ledger, account)
    return len(stale)


def refresh(ledger: Ledger, account: str) -> None:
    """Project one account as its next bill would see it. A failure of its own goes to suspense, and is tried again."""
    try:
        while not _project(ledger, account):
            pass
    except Exception as error:
        if isinstance(error, exc.SQLAlchemyError | persistence.PersistenceError) and not isinstance(error, _BAD_ROW):
            raise
        log.warning("account %r could not be projected: %s", account, type(error).__name__)
        _record_failure(ledger, account, error)


def rows_of(history: AccountHistory, day: date, since: date = date.min) -> dict[Table, Rows]:
    """An account's rows in every table on a day, less the notes on periods before `since`."""
    before, expires, account = date.max, _NEVER, history.account
    rows: dict[Table, Rows] = {table: [] for table in POSITIONS}
    if account and history.versions:
        before = account.next_bill_date(day)
        context = BillingContext(history, before, since)
        found = [*owed(context)[1], *orphan_events.notes(context)]
        rows |= positions(context, day)
        ahead = (each for each in map(account.day, history.events) if each > day)
        expires = int(account.midnight(min([before, *ahead])).timestamp())
    else:
        found = [_not_open(history)]
    rows[notes] = [_note_row(each) for each in found]
    rows[standing] = [
        {
            "log_position": history.chain_length,
            "tariff": account.opening.data.tariff if account else None,
            "tariff_version": len(history.versions.published) if history.versions else 0,
            "rules_version": RULES_VERSION,
            "day": day,
            "before": before,
            "expires": expires,
            "failed": False,
        }
    ]
    return {table: [each | {"account": history.id} for each in cells] for table, cells in rows.items()}


def _project(ledger: Ledger, account: str) -> bool:
    """False where another process came between, with less of the log."""
    own = select(standing).where(standing.c.account == account)
    with ledger.transaction() as session:
        old = session.execute(own).first()
    mark = START
    if old and not old.failed:
        mark = Mark(old.log_position, old.before, old.tariff_version, old.rules_version)
    history, since = load_history(ledger, account, mark=mark)
    rows = rows_of(history, today(history), since)
    with ledger.appending([account]) as appender:
        session = appender.session
        if (now := session.execute(own).first()) != old:
            ours = rows[standing][0]
            return now is not None and all(now._mapping[n] >= ours[n] for n in ("log_position", "tariff_version"))
        session.execute(
            notes.delete().where(notes.c.account == account, or_(notes.c.day.is_(None), notes.c.day >= since))
        )
        for table in (standing, *POSITIONS):
            session.execute(table.delete().where(table.c.account == account))
        for table, cells in rows.items():
            if cells:
                session.execute(table.insert(), cells)
    return True


def _record_failure(ledger: Ledger, account: str, error: Exception) -> None:
    cause = printable(str(getattr(error, "orig", error)))[:300]
    note = Note("warning", f"account {account}", f"{_FAILURE}{type(error).__name__}: {cause}")
    with ledger.appending([account]) as appender:
        session = appender.session
        old = session.execute(select(standing).where(standing.c.account == account)).first()
        tariff = old.tariff if old else None
        version = select(func.max(chains.c.sequence)).where(chains.c.chain == tariff_chain(tariff or ""))
        row = {
            "account": account,
            "log_position": appender.heads[account][0],
            "tariff": tariff,
            "tariff_version": session.scalar(version) or 0,
            "rules_version": RULES_VERSION,
            "day": old.day if old else date.min,
            "before": old.before if old else date.max,
            "expires": int(time.time()) + RETRY_SECONDS,
            "failed": True,
        }
        upsert(session, standing, [row])
        session.execute(notes.delete().where(notes.c.account == account, notes.c.reason.startswith(_FAILURE)))
        session.execute(notes.insert(), _note_row(note) | {"account": account})


def _note_row(note: Note) -> dict[str, Any]:
    cells = {"status": note.status, "about": note.about, "reason": note.reason, "day": note.day}
    return cells | {"sources": orjson.dumps(note.sources).decode()}


def _not_open(history: AccountHistory) -> Note:
    about = f"account {history.id}"
    if not history.account:
        return Note("waiting", about, "no account.opened has arrived", sources(*history.events[:20]))
    name = history.account.opening.data.tariff
    return Note(
        "waiting",
        about,
        f"tariff {name!r} is not published{did_you_mean(name, bundled())}",
        sources(history.account.opening),
    )
