"""The report views as a BI tool reads them."""

import json
import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from sqlalchemy import inspect

from tests.projections.reports.queries import every_view, sql
from tests.support.manual_pages import ROOT, follow
from tests.support.story import DS1
from tests.support.web_customers import OURS, populate
from tollbook import Tollbook
from tollbook.projections.accounts import account_status
from tollbook.projections.accounts.ageing import ageing


def test_the_views_report_an_account_in_whole_cents(stored_story):
    stored_story.open()
    stored_story.tell("2024-06-01", "service.installed", service="c1", **DS1)
    stored_story.tell("2025-02-04T08:00", "ticket.opened", ticket="t1", service="c1")
    stored_story.tell("2025-02-04T11:00", "ticket.closed", ticket="t1", cause="company")
    stored_story.tell("2025-02-05T08:00", "ticket.opened", ticket="t2", service="c1")
    stored_story.tell("2025-02-05T11:00", "ticket.closed", ticket="t2", cause="customer")
    stored_story.tell("2025-02-10", "payment.received", payment="p1", amount="1000.00")
    stored_story.tell("2025-02-12", "dispute.opened", dispute="d1", bill_date="2025-02-01", amount="50.00")
    stored_story.tell("2025-02-20", "order.placed", order="o2", service="c2", due_date="2027-01-05", **DS1)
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
        stored_story.tell(
            "2025-01-10", "usage.recorded", service="g", seconds=600_000, calls=100, direction="originating"
        )
        stored_story.bill(through)
    totals = sql(stored_story.book, "SELECT count(*), sum(units), max(unit) FROM report_usage GROUP BY element")
    assert set(totals) == {(2, 20_000, "min")}


def test_the_manual_lists_every_view_with_exactly_its_columns(sqlite_story):
    rows = re.findall(r"^\| `(report_\w+)` \|.*\|(.*)\|$", (ROOT / "docs/sql.md").read_text(), re.MULTILINE)
    inspector = inspect(sqlite_story.ledger.engine)
    columns = {name: [column["name"] for column in inspector.get_columns(name)] for name in inspector.get_view_names()}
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
            rows_by_title = {}
            for panel in dashboard["panels"]:
                query = panel["targets"][0]["rawSql"].replace("${account:sqlstring}", chosen)
                query = re.sub(
                    r"\$__timeFilter\((\w+)\)", r"\1 BETWEEN '2025-01-01T00:00:00Z' AND '2026-01-01T00:00:00Z'", query
                )
                assert set(re.findall(r"FROM (\w+)", query)) <= every.keys()
                rows_by_title[panel["title"]] = sql(book, query)
            return rows_by_title

        every = every_view(book)
        both, one = panels(accounts["allValue"]), panels(f"'{OURS}'")
        assert len(sql(book, accounts["query"])) == 2
        assert all(both.values())
        assert all(one.values())
        owed = book.bills(OURS)[-1].amount_due
        assert (one["Receivable"], both["Receivable"]) == ([(owed,)], [(2 * owed,)])
