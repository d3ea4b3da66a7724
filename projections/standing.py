"""Keeping the read tables of how each account stands up to date with the log and the calendar."""

from datetime import UTC, date, datetime

import orjson
from sqlalchemy import or_, select

from tollbook.domain.bill import RULES_VERSION
from tollbook.domain.books import Books
from tollbook.domain.charges import Note, sources
from tollbook.domain.errors import nearest
from tollbook.domain.events.codec import RESERVED_PREFIX
from tollbook.domain.history import History
from tollbook.domain.rules import loose_ends, owed
from tollbook.ledger.entries import tariff_chain
from tollbook.ledger.publishing import bundled
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.log import chains
from tollbook.ledger.schema.standing import notes, standing
from tollbook.ledger.store import Ledger
from tollbook.projections.histories import START, Mark, load, next_bill_date


def stale_accounts(ledger: Ledger) -> list[str]:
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
                standing.c.before <= datetime.now(UTC).date(),
            ),
        )
    )
    with ledger.transaction() as session:
        return sorted(session.scalars(query))


def catch_up(ledger: Ledger) -> int:
    """Project every account that has changed, and return how many had."""
    stale = stale_accounts(ledger)
    for account in stale:
        refresh(ledger, account)
    return len(stale)


def refresh(ledger: Ledger, account: str) -> None:
    """Project one account as its next bill would see it."""
    own = select(standing).where(standing.c.account == account)
    with ledger.transaction() as session:
        old = session.execute(own).first()
    mark = Mark(old.log_position, old.before, old.tariff_version, old.rules_version) if old else START
    history, since = load(ledger, account, mark=mark)
    before, floor = date.max, date.min
    if history.account and history.versions:
        before = next_bill_date(history.account)
        books = Books(history, before, since)
        found = [*owed(books)[1], *loose_ends.notes(books)]
        floor = books.floor
    else:
        found = [_not_open(history)]
    row = {
        "account": account,
        "log_position": history.position,
        "tariff": history.account.opening.data.tariff if history.account else None,
        "tariff_version": len(history.versions.published) if history.versions else 0,
        "rules_version": RULES_VERSION,
        "before": before,
    }
    with ledger.appending([account]) as appender:
        session = appender.session
        if session.execute(own).first() != old:
            return
        upsert(session, standing, [row])
        session.execute(
            notes.delete().where(notes.c.account == account, or_(notes.c.day.is_(None), notes.c.day >= floor))
        )
        for note in found:
            cells = {"status": note.status, "about": note.about, "reason": note.reason, "day": note.day}
            session.execute(
                notes.insert(), cells | {"account": account, "sources": orjson.dumps(note.sources).decode()}
            )


def _not_open(history: History) -> Note:
    about = f"account {history.id}"
    if not history.account:
        return Note("waiting", about, "no account.opened has arrived", sources(*history.events[:20]))
    name = history.account.opening.data.tariff
    return Note(
        "waiting",
        about,
        f"tariff {name!r} is not published{nearest(name, bundled())}",
        sources(history.account.opening),
    )
