"""Bill runs that are repeated, killed, run side by side, or meet an account that fails."""

import json
import os
from contextlib import ExitStack
from datetime import date

import pytest
from sqlalchemy import func, select

from tests.support.processes import Process, eventually
from tests.support.sample_events import opening, payments
from tollbook import TollbookError
from tollbook._jobs import bill_run, turns
from tollbook._jobs.turns import ACCOUNTS_A_TURN
from tollbook.ledger import retry
from tollbook.ledger.schema.bills import bills
from tollbook.projections.audit.verification import verify

ACCOUNTS = [f"BAN-{number}" for number in range(1, 2 * ACCOUNTS_A_TURN)]


@pytest.fixture
def broken(monkeypatch):
    """Computing the bills of BAN-2 fails from March on."""

    def drafts(history, through, since, real=bill_run.drafts):
        if history.id == "BAN-2" and through >= date(2025, 3, 1):
            raise ZeroDivisionError("a rule's fault")
        return real(history, through, since)

    monkeypatch.setattr(bill_run, "drafts", drafts)


def numbers(book):
    return sorted(bill.number for bill in book.bills())


def test_a_failing_account_is_parked_and_the_others_are_billed(cli, book, db, broken, monkeypatch):
    book.record(event for account in ACCOUNTS[:3] for event in opening(account))
    status, out, err = cli("bill", "--through", "2025-03-01", "--json", "--db", db)
    assert (status, [bill["account"] for bill in json.loads(out)]) == (1, ["BAN-1", "BAN-1", "BAN-3", "BAN-3"])
    assert "BAN-2: ZeroDivisionError: a rule's fault" in err
    (parked,) = bill_run.parked_accounts(book._ledger)
    assert parked[:2] == ("BAN-2", "ZeroDivisionError: a rule's fault")

    book.bill(date(2025, 2, 1))
    with pytest.raises(TollbookError, match="1 account could not be billed"):
        book.bill(date(2025, 3, 1))
    assert bill_run.parked_accounts(book._ledger) == [parked]

    monkeypatch.undo()
    assert [bill.number for bill in book.bill(date(2025, 3, 1))] == ["BAN-2-0002"]
    assert bill_run.parked_accounts(book._ledger) == []


def test_an_account_whose_rows_the_store_refuses_keeps_no_other_of_its_turn_from_being_billed(book, monkeypatch):
    def project(session, issued, real=bill_run.bill_tables.project):
        real(session, issued)
        if any(draft.bill.account == "BAN-2" for draft in issued):
            real(session, issued)

    book.record(event for account in ACCOUNTS[:3] for event in opening(account))
    monkeypatch.setattr(bill_run.bill_tables, "project", project)
    with pytest.raises(TollbookError, match="1 account could not be billed"):
        book.bill(date(2025, 2, 1))
    assert numbers(book) == ["BAN-1-0001", "BAN-3-0001"]
    assert [parking.account for parking in bill_run.parked_accounts(book._ledger)] == ["BAN-2"]


def test_several_processes_print_what_one_does_and_park_a_failing_account(cli, book, db, broken):
    book.record(event for account in ACCOUNTS[:5] for event in opening(account))
    command = "bill", "--through", "2025-03-01", "--json", "--db", db
    status, by_one, _ = cli(*command, "--dry-run")
    assert cli(*command, "--dry-run", "--processes", 3)[:2] == (status, by_one)

    status, by_three, err = cli(*command, "--processes", 3)
    assert (status, json.loads(by_three)) == (1, json.loads(by_one))
    assert "1 account could not be billed" in err
    assert [parking.account for parking in bill_run.parked_accounts(book._ledger)] == ["BAN-2"]
    assert len(numbers(book)) == 8


@pytest.mark.parametrize("fatal_account", ["BAN-2", "BAN-4"])
def test_a_process_that_dies_leaves_no_bill_unissued_or_unreported(sqlite_story, monkeypatch, fatal_account):
    def drafts(history, *args, real=bill_run.drafts):
        if os.getpid() != first_process and history.id == fatal_account:
            os._exit(9)
        return real(history, *args)

    monkeypatch.setattr(turns, "ACCOUNTS_A_TURN", 1)
    first_process = os.getpid()
    sqlite_story.book.record(event for account in ACCOUNTS[:4] for event in opening(account))
    monkeypatch.setattr(bill_run, "drafts", drafts)
    issued = bill_run.run(sqlite_story.ledger, date(2025, 2, 1), processes=2)
    assert sorted(bill.account for bill in issued) == ACCOUNTS[:4]


def test_a_dry_run_parks_nothing(sqlite_story, broken):
    sqlite_story.book.record(opening("BAN-2"))
    with pytest.raises(TollbookError, match="a rule's fault"):
        sqlite_story.book.bill(date(2025, 3, 1), dry_run=True)
    assert bill_run.parked_accounts(sqlite_story.ledger) == []


def test_an_outage_is_waited_out_and_parks_nobody(sqlite_story, monkeypatch):
    def load(*args, real=bill_run.load_history):
        if len(slept) < 3:
            raise retry.Unavailable("the database is restarting")
        return real(*args)

    slept = []
    sqlite_story.book.record(opening("BAN-1"))
    monkeypatch.setattr(bill_run, "load_history", load)
    monkeypatch.setattr(retry.time, "sleep", slept.append)
    assert len(sqlite_story.book.bill(date(2025, 2, 1))) == 1
    assert slept == sorted(slept)
    assert bill_run.parked_accounts(sqlite_story.ledger) == []


def test_a_worker_that_loses_the_race_issues_only_what_is_left(book, monkeypatch):
    def drafts(*args, real=bill_run.drafts):
        monkeypatch.undo()
        book.bill(date(2025, 2, 1))
        book.record(payments(1, 1))
        return real(*args)

    book.record(opening("BAN-1"))
    monkeypatch.setattr(bill_run, "drafts", drafts)
    assert [(bill.number, str(bill.payments)) for bill in book.bill(date(2025, 3, 1))] == [("BAN-1-0002", "1.00")]
    assert verify(book._ledger).ok


def test_an_event_that_arrives_between_drafting_and_storing_a_turn_is_on_the_next_bill(book, monkeypatch):
    def store(*args, real=bill_run._store):
        monkeypatch.undo()
        book.record(payments(1, 1))
        return real(*args)

    book.record(event for account in ACCOUNTS[:3] for event in opening(account))
    monkeypatch.setattr(bill_run, "_store", store)
    book.bill(date(2025, 2, 1))
    book.bill(date(2025, 3, 1))
    assert [str(bill.payments) for bill in book.bills("BAN-1")] == ["0.00", "1.00"]
    assert verify(book._ledger).ok


def test_a_new_bill_day_is_noticed_less_than_a_month_after_the_last_bill(sqlite_story):
    opened = sqlite_story.open()
    sqlite_story.bill("2025-02-01")
    assert sqlite_story.book.bill(date(2025, 2, 20)) == []
    sqlite_story.void("2025-02-02", opened)
    sqlite_story.open(bill_day=15)
    assert [str(bill.date) for bill in sqlite_story.book.bill(date(2025, 2, 20))] == ["2025-02-15"]


def test_several_workers_and_a_killed_one_issue_each_bill_once_with_no_gaps(book, db):
    def issued():
        with book._ledger.transaction() as session:
            return session.scalar(select(func.count()).select_from(bills))

    book.record(event for account in ACCOUNTS for event in opening(account))
    command = "bill", "--through", "2025-03-01", "--json", "--db", db
    with Process(*command) as doomed:
        eventually(issued)
        doomed.kill()
    with ExitStack() as stack:
        workers = [stack.enter_context(Process(*command)) for _ in range(3)]
        assert [worker.wait() for worker in workers] == [0, 0, 0]
        reported = [bill["number"] for worker in workers for bill in json.loads(worker.out)]
    assert len(reported) == len(set(reported))
    assert numbers(book) == sorted(f"{account}-{number:04}" for account in ACCOUNTS for number in range(1, 3))
    assert verify(book._ledger).ok
