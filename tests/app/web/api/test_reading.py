"""Reading from the HTTP API, as a program does."""

import csv
import io
import json
from collections import Counter
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from sqlalchemy import select
from sqlalchemy.event import listen
from sqlalchemy.exc import OperationalError

from tests.support.story import DS1
from tests.support.web_clients import client
from tests.support.web_customers import OURS, THEIRS, addresses, escaped, line_of, populate
from tollbook import Tollbook
from tollbook._web import access
from tollbook.ledger.schema import metadata, views
from tollbook.projections.reports.listings import of_accounts
from tollbook.projections.reports.totals import totals

LISTS = "accounts bills lines ageing revenue usage circuits outages commitments disputes suspense".split()  # noqa: SIM905


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def url(request, tmp_path_factory):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path_factory.mktemp('api')}/ledger.db"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture(scope="module")
def two(url):
    with Tollbook(url) as book:
        yield populate(book)


@pytest.fixture(scope="module")
def http(two):
    return client(two)


def items(http, path, **params):
    answer = http.get(f"/api/v1/{path}", params=params)
    assert answer.status_code == 200, answer.text
    return answer.json()["items"]


@pytest.mark.parametrize("account", [OURS, THEIRS])
def test_an_accounts_bills_are_those_of_the_command(http, url, cli, account):
    printed = json.loads(cli("bills", account, "--json", "--db", url)[1])
    assert items(http, f"accounts/{escaped(account)}/bills") == printed
    assert http.get(f"/api/v1/bills/{escaped(printed[1]['number'])}").json() == printed[1]
    assert items(http, f"accounts/{escaped(account)}/bills", since="2025-03-01", until="2025-03-01") == printed[1:2]


def test_an_escaped_slash_is_part_of_the_id(http):
    assert http.get(f"/api/v1/accounts/{escaped(THEIRS)}").json()["account"] == THEIRS
    assert len(items(http, f"accounts/{escaped(THEIRS).replace('%2F', '/')}/bills")) == 3


@pytest.mark.parametrize("path", [*LISTS, f"accounts/{OURS}/history", f"accounts/{OURS}/bills", "lines/{}/calls"])
def test_pages_of_one_add_up_to_the_whole_list(http, two, path):
    path = path.format(line_of(two, OURS, kind="usage").id)
    whole, paged, page = items(http, path, limit=1000), [], {"next": ""}
    while page["next"] is not None:
        page = http.get(f"/api/v1/{path}", params={"limit": 1, "cursor": page["next"]}).json()
        paged += page["items"]
    assert paged == whole
    assert len(whole) > 1


def test_every_answer_says_how_current_it_is_and_holds_no_float(http, two):
    last = sum(length for length, _ in two._ledger.heads().values())
    for route, address in addresses(two, THEIRS).items():
        answer = http.get(address)
        assert answer.status_code == 200, route
        assert (answer.headers["tollbook-log-position"], answer.headers["tollbook-accounts-behind"]) == (str(last), "0")
        if answer.headers["content-type"] == "application/json":
            json.loads(answer.text, parse_float=pytest.fail)


def test_lists_are_filtered(http):
    # III.H: a three-hour outage is six half hours of 1,440 in the month: 531.64 x 6 / 1440.
    [credit] = items(http, "lines", account=OURS, kind="sla_credit")
    assert (credit["amount"], credit["bill_date"]) == ("-2.22", "2025-03-01")
    assert items(http, "lines", account=OURS, kind="sla_credit", until="2025-02-28") == []
    assert [row["service"] for row in items(http, "circuits", account=OURS, status="ended")] == ["DS1-B"]
    assert [row["account"] for row in items(http, "accounts", search="CASCADE")] == [OURS]
    assert [row["account"] for row in items(http, "accounts", search="%")] == [THEIRS]
    assert items(http, "disputes", status="resolved") == []


def test_a_correction_and_its_line_name_each_other(http, two):
    correction = next(line for line in two.bills(OURS)[-1].lines if line.adjusts)
    explained = http.get(f"/api/v1/lines/{correction.adjusts}").json()
    assert explained["adjusted_by"] == [correction.id]
    assert (explained["clause"], explained["events"][0]["type"]) == ("VI.G.7.a", "service.installed")


def test_an_account_is_shown_as_it_stood_and_as_it_was_known(http):
    def services(**clocks):
        return {
            service["id"] for service in http.get(f"/api/v1/accounts/{OURS}/as-of", params=clocks).json()["services"]
        }

    assert services(on="2025-02-15") - services(on="2025-03-15") == {"DS1-B"}
    assert "DS1-B" in services(known_at=f"{OURS}-0002")
    assert "DS1-B" not in services(known_at=f"{OURS}-0003")
    told = next(moment for moment in items(http, f"accounts/{OURS}/history") if moment["summary"] == "service DS1-B")
    just_before = datetime.fromisoformat(told["recorded_at"]) - timedelta(microseconds=1)
    assert services(known_at=just_before.isoformat()) - services(known_at=told["recorded_at"]) == {"DS1-B"}
    before_it_was_told = (datetime.now(UTC) - timedelta(days=3)).date()
    assert http.get(f"/api/v1/accounts/{OURS}/as-of", params={"known_at": before_it_was_told}).status_code == 404


def test_the_bill_so_far_and_a_quote_store_nothing(http, two):
    heads, drafts = two._ledger.heads(), items(http, f"accounts/{OURS}/bill-so-far")
    assert (drafts[0]["date"], drafts[-1]["date"] > str(datetime.now(UTC).date() - timedelta(1))) == (
        "2025-05-01",
        True,
    )
    quoted = http.get(f"/api/v1/accounts/{OURS}/quote", params={"service": "DS1-A", "on": "2025-04-10"}).json()
    assert quoted["monthly_change"] == "-531.64"  # 2 x 265.82
    assert two._ledger.heads() == heads


def test_rates_are_those_of_the_tariff(http):
    rates = items(http, "tariffs/ziply-fia/rates", product="ds1", limit=1000)
    monthly = [rate for rate in rates if rate["element"] == "access-line" and rate["rate"] == "287.02"]
    assert [rate["where"]["state"] for rate in monthly] == ["ID"]


def test_lines_export_alike_from_the_api_and_the_command(http, two, url, cli):
    text = http.get("/api/v1/lines.csv", params={"account": THEIRS}).content.decode("utf-8-sig")
    assert text == cli("export", "lines", "--account", THEIRS, "--db", url)[1]
    amounts = [Decimal(row["amount"]) for row in csv.DictReader(io.StringIO(text))]
    assert amounts == [line.amount for bill in two.bills(THEIRS) for line in bill.lines]
    assert "there is no bill" in cli("export", "lines", "--bill", "nothing", "--db", url)[2]


def test_exported_text_never_runs_in_a_spreadsheet(sqlite_story):
    sqlite_story.open()
    for service in ("=1+1", "@SUM(A1)", " -2", "x;=3"):
        sqlite_story.tell("2024-01-01", "service.installed", service=service, **DS1)
    sqlite_story.bill("2025-02-01")
    rows = csv.DictReader(io.StringIO(client(sqlite_story.book).get("/api/v1/lines.csv").text))
    assert {row["service"] for row in rows} == {"'=1+1", "'@SUM(A1)", "' -2", "x;'=3"}


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("accounts/nobody/bills", 404, "no account 'nobody'"),
        ("accounts/$tariff%2Fziply-fia/history", 404, "no account"),
        ("bills/BAN-1-0099", 404, "no bill 'BAN-1-0099'"),
        ("lines/BAN-1-0001.99", 404, "no line"),
        ("nothing", 404, "Not Found"),
        ("events", 405, "Method Not Allowed"),
        ("lines?acount=BAN-1", 400, "acount: there is no such parameter"),
        ("lines?since=1/2/2025", 400, "since: expected a date such as"),
        ("lines?limit=1001", 400, "limit:"),
        ("lines?cursor=WzFd", 400, "cursor:"),
        ("lines?cursor=é", 400, "cursor:"),
        ("lines?account=%00", 400, "control character"),
        ("bills/%00", 400, "control character"),
        ("accounts/BAN-1/as-of?on=9999-12-31", 400, "1970 to 2099"),
        ("accounts/BAN-1/quote", 400, "one order, one service or one plan"),
    ],
)
def test_an_error_is_a_problem_that_names_its_cause(http, path, status, cause):
    answer = http.get(f"/api/v1/{path}")
    assert (answer.status_code, answer.headers["content-type"]) == (status, "application/problem+json")
    assert (answer.json()["status"], cause in answer.json()["detail"]) == (status, True), answer.text


def test_an_unavailable_database_is_a_503_without_its_details(sqlite_story, monkeypatch):
    def fail(*_):
        raise OperationalError("SELECT", {}, Exception("password=hunter2"))

    monkeypatch.setattr(access, "log_position", fail)
    answer = client(sqlite_story.book).get("/api/v1/accounts")
    assert (answer.status_code, "hunter2" in answer.text) == (503, False)


def test_an_accounts_page_and_a_bill_are_read_through_indexes(sqlite_story):
    engine, http, queries = populate(sqlite_story.book)._ledger.engine, client(sqlite_story.book), {}

    def note(_connection, _cursor, statement, parameters, *_):
        queries[statement] = parameters

    listen(engine, "before_cursor_execute", note)
    for path in (f"/accounts/{OURS}", f"/bills/{OURS}-0003", f"/api/v1/bills/{OURS}-0003/pdf"):
        http.get(path).raise_for_status()
    with engine.connect() as connection:
        reads = [(sql, values) for sql, values in queries.items() if sql.startswith("SELECT")]
        plans = [
            step.detail
            for sql, values in reads
            for step in connection.exec_driver_sql(f"EXPLAIN QUERY PLAN {sql}", values)
        ]
    scanned = {step.split()[1] for step in plans if step.startswith("SCAN")}
    assert len(reads) > 20
    # The first stops at its first row. The others' rows have no account, which is settled before any is read.
    assert scanned & set(metadata.tables) <= {"tokens", "rejects", "waiting", "feed_messages"}


def test_the_overview_reads_no_bill_line_and_its_revenue_is_that_of_the_report(sqlite_story):
    ledger, http, statements = populate(sqlite_story.book)._ledger, client(sqlite_story.book), []
    http.get("/").raise_for_status()
    listen(ledger.engine, "before_cursor_execute", lambda _connection, _cursor, sql, *_: statements.append(sql))
    http.get("/").raise_for_status()
    assert not [sql for sql in statements if "bill_lines" in sql or "report_revenue" in sql or "report_lines" in sql]

    for accounts in (None, [OURS]):
        reported = Counter()
        with ledger.transaction() as session:
            for row in session.execute(select(views.revenue).where(*of_accounts(views.revenue, accounts))):
                reported[row.month, row.kind] += row.amount_cents
        revenue = totals(ledger, accounts).revenue
        assert reported
        assert {(month, kind): revenue[month][kind] for month in revenue for kind in revenue[month]} == reported


def test_a_backlog_that_a_request_cannot_work_off_is_declared(sqlite_story, monkeypatch):
    sqlite_story.open()
    monkeypatch.setattr(access, "_CATCH_UP_SECONDS", 0)
    http = client(sqlite_story.book)
    assert http.get("/api/v1/accounts").headers["tollbook-accounts-behind"] == "1"
    assert "still catching up" in http.get("/").text
