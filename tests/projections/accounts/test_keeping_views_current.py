"""Keeping the report views current, through failures, races and rebuilds."""

from tests.projections.reports.queries import every_view, sql
from tests.support.processes import eventually
from tests.support.story import Story
from tests.support.web_clients import client, served
from tests.support.web_customers import OURS, populate
from tollbook.ledger.schema.account_status import TABLES
from tollbook.projections.accounts import account_status
from tollbook.projections.accounts.histories import START
from tollbook.projections.audit.rebuild import rebuild


def test_the_views_are_the_same_after_their_rows_are_deleted_or_rebuilt(book):
    account_status.catch_up(populate(book)._ledger)
    before = every_view(book)
    assert all(before.values())
    with book._ledger.transaction(write=True) as session:
        for table in TABLES:
            session.execute(table.delete())
    assert account_status.catch_up(book._ledger) == 2
    assert every_view(book) == before
    rebuild(book._ledger)
    assert every_view(book) == before
    assert account_status.catch_up(book._ledger) == 0


def test_one_failing_account_stops_no_other_and_is_tried_again(book, monkeypatch):
    for account in ("A", "B"):
        Story(book, account).open()
    real = account_status.status_rows_by_table

    def failing(context, day):
        return real(context, day) if context.history.id == "B" else 1 / 0

    with monkeypatch.context() as patch:
        patch.setattr(account_status, "status_rows_by_table", failing)
        patch.setattr(account_status, "RETRY_SECONDS", 0)
        assert account_status.catch_up(book._ledger) == 2
        assert [(item.account, "ZeroDivisionError" in item.reason) for item in book.suspense()] == [("A", True)]
        assert sql(book, "SELECT account FROM report_accounts") == [("B",)]
        assert client(book).get("/api/v1/accounts").headers["tollbook-accounts-behind"] == "1"
    assert book.suspense() == []
    assert sql(book, "SELECT account FROM report_accounts ORDER BY 1") == [("A",), ("B",)]


def test_a_projection_that_is_overtaken_by_an_older_one_is_made_again(stored_story, monkeypatch):
    stored_story.open(opening_balance="10.00")
    real, older = account_status.load_history, account_status.load_history(stored_story.ledger, OURS, mark=START)
    stored_story.tell("2025-01-05", "payment.received", payment="p1", amount="4.00")

    def overtaken(ledger, account, mark):
        monkeypatch.setattr(account_status, "load_history", lambda *_, **__: older)
        account_status.refresh(ledger, account)
        monkeypatch.setattr(account_status, "load_history", real)
        return real(ledger, account, mark=mark)

    monkeypatch.setattr(account_status, "load_history", overtaken)
    account_status.refresh(stored_story.ledger, OURS)
    assert sql(stored_story.book, "SELECT balance_cents FROM report_accounts") == [(600,)]


def test_an_account_whose_rows_cannot_be_stored_hides_no_others_suspense(stored_story, monkeypatch):
    stored_story.open()
    Story(stored_story.book, "BAN-2").tell("2025-01-05", "payment.received", payment="p1", amount="4.00")
    real = account_status.status_rows_by_table
    monkeypatch.setattr(
        account_status, "status_rows_by_table", lambda *given: {table: rows * 2 for table, rows in real(*given).items()}
    )
    failed, waiting = stored_story.book.suspense()
    assert (failed.account, failed.status, "IntegrityError" in failed.reason) == ("BAN-1", "warning", True)
    assert (waiting.account, waiting.status) == ("BAN-2", "waiting")


def test_the_server_keeps_the_views_current_with_no_request(sqlite_story):
    with served(sqlite_story.book):
        sqlite_story.open(opening_balance="12.34")
        assert eventually(lambda: sql(sqlite_story.book, "SELECT balance_cents FROM report_accounts")) == [(1234,)]
