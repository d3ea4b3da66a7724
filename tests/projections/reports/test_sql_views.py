"""The report views as a BI tool reads them, and the projection that keeps them current."""

import json
import re
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest
from sqlalchemy import inspect, text

from tests.support.manual_pages import ROOT, follow
from tests.support.processes import eventually
from tests.support.story import DS1, Story
from tests.support.web_clients import client, served
from tests.support.web_customers import OURS, populate
from tollbook import Tollbook
from tollbook.ledger.schema.account_status import TABLES
from tollbook.projections.accounts import account_status
from tollbook.projections.accounts.ageing import ageing
from tollbook.projections.accounts.histories import START
from tollbook.projections.audit.rebuilding import rebuild


def sql(book, query):
    with book._ledger.engine.connect() as connection:
        rows = connection.execute(text(query))
        return [tuple(str(cell) if isinstance(cell, date) else cell for cell in row) for row in rows]


def every_view(book):
    names = inspect(book._ledger.engine).get_view_names()
    return {name: sorted(sql(book, f"SELECT * FROM {name}"), key=repr) for name in names}


def test_the_views_report_an_account_in_whole_cents(stored_story):
    stored_story.open()
    stored_story.tell("2024-06-01", "service.installed", service="c1", **DS1)
    stored_story.tell("2025-02-04T08:00", "ticket.opened", ticket="t1", service="c1")
    stored_story.tell("2025-02-04T11:00", "ticket.closed", ticket="t1", cause="company")
    stored_story.tell("2025-02-05T08:00", "ticket.opened", ticket="t2", service="c1")
    stored_story.tell("2025-02-05T11:00", "ticket.closed", ticket="t2", cause="customer")
    stored_story.tell("2025-02-10", "payment.received", payment="p1", amount="1000.00")
    stored_story.tell("2025-02-12", "dispute.opened", dispute="d1", bill_date="2025-02-01", amount="50.00")
    stored_story.tell("2025-02-20", "order.placed", order="o2", service="c2", due_date="2099-01-05", **DS1)
    stored_story.tell("2025-02-21", "service.discontinued", service="c3")
    stored_story.bill("2025-03-01")
    account_status.catch_up(stored_story.ledger)
    book = stored_story.book
    # 531.64 a month, for January and February on the first bill. Three hours out: 531.64 x 6 / 1440 = 2.22.
    assert sql(
        book, "SELECT month, kind, element, amount_cents FROM report_revenue WHERE kind = 'recurring' ORDER BY 1"
    ) == [
        ("2025-02-01", "recurring", "access-line", 106328),
        ("2025-03-01", "recurring", "access-line", 53164),
    ]
    assert sql(book, "SELECT total_cents, amount_due_cents FROM report_bills ORDER BY date") == [
        (106328, 106328),
        (52942, 59270),
    ]
    assert sql(book, "SELECT CAST(sum(amount_cents) AS bigint) FROM report_lines") == [(106328 + 52942,)]
    assert sql(book, "SELECT balance_cents, overdue_cents, disputed_cents FROM report_accounts") == [
        (59270, 59270, 5000)
    ]
    assert sql(book, "SELECT service, status FROM report_circuits ORDER BY 1") == [
        ("c1", "in_service"),
        ("c2", "ordered"),
    ]
    credited, refused = sql(book, "SELECT minutes, credit_cents, reason FROM report_outages ORDER BY ticket")
    assert (credited[:2], refused[:2], "customer" in refused[2]) == ((180, -222), (180, 0), True)
    assert sql(book, "SELECT bill, amount_cents, status FROM report_disputes") == [("BAN-1-0001", 5000, "open")]
    assert sql(book, "SELECT status, about FROM report_suspense") == [("waiting", "service c3")]
    assert not any(
        isinstance(cell, float | Decimal) for rows in every_view(book).values() for row in rows for cell in row
    )


def test_ageing_in_sql_equals_that_of_the_command(stored_story):
    today = datetime.now(UTC).date()
    stored_story.open(str(today - timedelta(days=200)), timezone="UTC")
    stored_story.tell("2024-06-01", "service.installed", service="c1", **DS1)
    stored_story.tell(str(today), "payment.received", payment="p1", amount="100.00")
    stored_story.tell(str(today + timedelta(days=1)), "payment.received", payment="p2", amount="7.00")
    stored_story.book.bill(today)
    account_status.catch_up(stored_story.ledger)
    [aged] = ageing(stored_story.ledger, today)
    [row] = sql(stored_story.book, "SELECT * FROM report_ageing")
    assert [Decimal(cents) / 100 for cents in row[2:]] == [*aged.buckets.values(), aged.unapplied_credit, aged.balance]
    assert aged.buckets["over 90"] > 0


def test_usage_units_count_a_corrected_line_once(stored_story):
    stored_story.open()
    trunks = {"end_office": "EVRTWAXC", "zone": 1, "route": "direct", "owns": ["end_office"], "piu": 100}
    stored_story.tell("2024-06-01", "service.installed", service="g", product="fgd", attributes=trunks)
    for through in ("2025-02-01", "2025-03-01"):
        stored_story.tell("2025-01-10", "usage.recorded", service="g", seconds=600_000, direction="originating")
        stored_story.bill(through)
    found = sql(stored_story.book, "SELECT count(*), sum(units), max(unit) FROM report_usage GROUP BY element")
    assert set(found) == {(2, 20_000, "min")}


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
    real = account_status.positions

    def failing(context, day):
        return real(context, day) if context.history.id == "B" else 1 / 0

    with monkeypatch.context() as patch:
        patch.setattr(account_status, "positions", failing)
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
    real = account_status.positions
    monkeypatch.setattr(
        account_status, "positions", lambda *given: {table: rows * 2 for table, rows in real(*given).items()}
    )
    failed, waiting = stored_story.book.suspense()
    assert (failed.account, failed.status, "IntegrityError" in failed.reason) == ("BAN-1", "warning", True)
    assert (waiting.account, waiting.status) == ("BAN-2", "waiting")


def test_the_server_keeps_the_views_current_with_no_request(sqlite_story):
    with served(sqlite_story.book):
        sqlite_story.open(opening_balance="12.34")
        assert eventually(lambda: sql(sqlite_story.book, "SELECT balance_cents FROM report_accounts")) == [(1234,)]


def test_the_manual_lists_every_view_with_exactly_its_columns(sqlite_story):
    rows = re.findall(r"^\| `(report_\w+)` \|.*\|(.*)\|$", (ROOT / "docs/sql.md").read_text(), re.MULTILINE)
    found = inspect(sqlite_story.ledger.engine)
    columns = {name: [each["name"] for each in found.get_columns(name)] for name in found.get_view_names()}
    assert {name: re.findall(r"`(\w+)`", listed) for name, listed in rows} == columns


@pytest.mark.parametrize("page", ["docs/sql.md", "docs/http.md"])
def test_the_manuals_commands_run_as_printed(page, tmp_path):
    assert "BAN-1001" in follow(page, tmp_path)


def test_every_grafana_query_finds_rows_on_postgresql(postgres_url):
    dashboard = json.loads((ROOT / "deploy/grafana/billing.json").read_text())
    accounts = dashboard["templating"]["list"][1]
    with Tollbook(postgres_url) as book:
        account_status.catch_up(populate(book)._ledger)

        def panels(chosen):
            found = {}
            for panel in dashboard["panels"]:
                query = panel["targets"][0]["rawSql"].replace("${account:sqlstring}", chosen)
                query = re.sub(
                    r"\$__timeFilter\((\w+)\)", r"\1 BETWEEN '2025-01-01T00:00:00Z' AND '2026-01-01T00:00:00Z'", query
                )
                assert set(re.findall(r"FROM (\w+)", query)) <= every.keys()
                found[panel["title"]] = sql(book, query)
            return found

        every = every_view(book)
        both, one = panels(accounts["allValue"]), panels(f"'{OURS}'")
        assert len(sql(book, accounts["query"])) == 2
        assert all(both.values())
        assert all(one.values())
        owed = book.bills(OURS)[-1].amount_due
        assert (one["Receivable"], both["Receivable"]) == ([(owed,)], [(2 * owed,)])
