"""Whatever is done to any table or view, either `verify` fails or no bill, balance or report has changed."""

import random
import re
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime
from typing import NamedTuple

from sqlalchemy import inspect
from sqlalchemy.exc import DBAPIError

from tests.support.manual_pages import ROOT
from tests.support.random_edits import ROW_EDITS, TABLE_EDITS, VIEW_EDITS, change_a_cell, stored_rows
from tests.support.story import DS1
from tests.support.tampering import sql, two_customers
from tollbook.projections.audit.derived_tables import DERIVED, NOT_FROM_THE_LOG
from tollbook.projections.audit.rebuild import rebuild
from tollbook.projections.audit.verification import verify

SAMPLE_CELLS = {str: "sample", int: 1, bool: False, bytes: b"sample", date: date(2025, 1, 1)}
SAMPLE_CELLS[datetime] = datetime(2025, 1, 1, tzinfo=UTC)


class Undo(Exception):
    pass


@contextmanager
def undone_afterwards(ledger):
    """A transaction that all the ledger's work joins, and that is rolled back."""
    with suppress(Undo), ledger.transaction(write=True) as session:
        yield session.connection()
        raise Undo


def tables_outside_reach():
    """The tables that the auditor's guide lists."""
    section = (ROOT / "docs/audit.md").read_text("utf-8").partition("### Outside its reach")[2].partition("\n#")[0]
    first_cells = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
    return set(re.findall(r"`(\w+)`", " ".join(first_cells)))


def fill_every_table(book):
    story = two_customers(book)
    story.tell("2025-03-11T08:00", "ticket.opened", ticket="T1", service="S1")
    story.tell("2025-03-11T13:00", "ticket.closed", ticket="T1", cause="company")
    story.tell("2025-03-12", "dispute.opened", dispute="D1", bill_date="2025-02-01", amount="50.00")
    trunks = {"end_office": "EVRTWAXC", "zone": 1, "route": "direct", "owns": ["end_office"], "piu": 100}
    story.tell("2025-03-01", "service.installed", service="FGD", product="fgd", attributes=trunks)
    call = {"direction": "originating", "jurisdiction": "interstate"}
    story.tell("2025-03-15", "usage.recorded", service="FGD", seconds=3600, **call)
    story.bill("2025-04-01")
    plan = {"product": "ds1-tvp", "term_months": 60, "commitment": 8, "services": ["S2"]}
    story.tell("2024-06-01", "service.installed", service="S2", quantity=4, **DS1)
    story.tell("2024-06-01", "plan.started", plan="TVP", **plan)
    assert book.record([{"type": "nonsense"}]).rejected == 1
    book.suspense()
    with story.ledger.transaction() as session:
        empty_tables = [table for table in NOT_FROM_THE_LOG if not session.execute(table.select()).first()]
    for table in empty_tables:
        sql(story.ledger, table.insert(), {column.name: SAMPLE_CELLS[column.type.python_type] for column in table.c})


class Seen(NamedTuple):
    bills: list
    next_bills: list
    reports: dict


def what_users_see(book, connection, views):
    """The bills, the next bills, and the reports, less the rejects and parked accounts that suspense lists."""
    reports = {view: stored_rows(connection, view) for view in views}
    reports["report_suspense"] = [
        row for row in reports["report_suspense"] if row["status"] not in ("rejected", "parked")
    ]
    return Seen(book.bills(), book.bill(date(2025, 5, 1), dry_run=True), reports)


def try_edit(chance, connection, edit, name):
    """Make an edit and describe it, trying again where the database's constraints refuse it; or return None."""
    rows = stored_rows(connection, name)
    if edit in ROW_EDITS and not rows:
        return None
    for _ in range(10):
        with suppress(DBAPIError), connection.begin_nested():
            return f"{edit.__name__} in {name}: {edit(chance, connection, name, rows)}"
    return None


def edit_everything(book, chance):
    """Edit each table and view in turn, and return the names of those in which `verify` found an edit."""
    ledger = book._ledger
    with ledger.transaction() as session:
        tables = sorted(inspect(session.connection()).get_table_names())
        views = sorted(inspect(session.connection()).get_view_names())
        honest = what_users_see(book, session.connection(), views)
    assert [view for view in views if not honest.reports[view]] == [], "an edit cannot show in an empty report"
    edits = [(name, change_a_cell) for name in tables]
    edits += [(name, chance.choice(ROW_EDITS[1:] + TABLE_EDITS)) for name in tables]
    edits += [(name, chance.choice(VIEW_EDITS)) for name in views]
    rebuilt = {*views, *(table.name for table in DERIVED)}

    found_in = set()
    for name, edit in edits:
        with undone_afterwards(ledger) as connection:
            done = try_edit(chance, connection, edit, name)
            if not done:
                raise Undo
            verification = verify(ledger)
            assert verification.outcome in ("verified", "failed"), done
            if verification.ok:
                assert what_users_see(book, connection, views) == honest, done
                raise Undo
            found_in.add(name)
            if name in rebuilt and edit not in ROW_EDITS:
                rebuild(ledger)
                assert verify(ledger).problems == [], done
                assert what_users_see(book, connection, views) == honest, done
    return found_in


def test_an_edit_to_any_table_or_view_fails_verify_or_changes_nothing(book):
    fill_every_table(book)
    found_in = edit_everything(book, random.Random(13))
    assert found_in >= {"events", "bills", "bill_lines", "balances", "standing", "report_ageing"}
    assert verify(book._ledger).ok


def test_the_guide_lists_exactly_the_tables_that_verify_cannot_hold_to_the_log(sqlite_story):
    stored_tables = set(inspect(sqlite_story.ledger.engine).get_table_names())
    assert tables_outside_reach() == stored_tables - {"events", *(table.name for table in DERIVED)}
