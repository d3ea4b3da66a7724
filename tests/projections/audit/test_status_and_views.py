"""`verify` holds the status tables and the report views to the log, and says what it did not check."""

import json

import pytest

from tests.support.tampering import drop, rows, sql, two_customers, update
from tollbook.ledger.schema.log import events
from tollbook.projections.accounts import status_rows
from tollbook.projections.audit import schema_check
from tollbook.projections.audit.rebuild import rebuild
from tollbook.projections.audit.verification import verify


@pytest.fixture
def story(book):
    story = two_customers(book)
    book.suspense()
    return story


def skipped(verification):
    return "\n".join(f"{unchecked.what}: {unchecked.why}" for unchecked in verification.not_checked)


@pytest.mark.parametrize(
    "excuse",
    [
        "UPDATE standing SET failed = true",
        "UPDATE standing SET failed = true, tariff = NULL, tariff_version = 0, log_position = 0",
        "UPDATE standing SET rules_version = 1",
        "UPDATE standing SET log_position = 6",
        "UPDATE standing SET log_position = 0",
        "UPDATE standing SET day = '2024-01-01'",
        "DELETE FROM standing",
    ],
)
def test_no_state_of_its_projection_excuses_an_edited_balance(story, excuse):
    sql(story.ledger, "UPDATE balances SET balance_cents = 0 WHERE account = 'BAN-1'")
    sql(story.ledger, f"{excuse} WHERE account = 'BAN-1'")
    verification = verify(story.ledger)
    assert {(problem.kind, problem.chain) for problem in verification.problems} == {("table", "BAN-1")}
    rebuild(story.ledger)
    assert verify(story.ledger).ok


def test_a_projection_that_lags_or_truly_failed_is_listed_as_not_checked(story, monkeypatch):
    assert "BAN-1" not in skipped(verify(story.ledger))
    story.tell("2025-03-20", "payment.received", payment="P3", amount="1.00")
    verification = verify(story.ledger)
    assert (verification.ok, "account BAN-1: right as far as they go" in skipped(verification)) == (True, True)

    monkeypatch.setattr(
        status_rows, "_circuit_rows", lambda context, day: [] if context.history.id != "BAN-1" else 1 / 0
    )
    rebuild(story.ledger)
    verification = verify(story.ledger)
    assert (verification.ok, "account BAN-1: they cannot be computed" in skipped(verification)) == (True, True)


def test_the_bills_of_a_broken_chain_are_listed_as_not_checked(story):
    row = rows(story.ledger)[5]
    update(story.ledger, row, state=row.state + b" ")
    assert "the bills and the table rows of account BAN-1: its chain is broken" in skipped(verify(story.ledger))


def test_views_that_are_dropped_or_redefined_fail_until_a_rebuild(story):
    for view in ("report_ageing", "report_bills", "report_outages"):
        sql(story.ledger, f"DROP VIEW {view}")
    sql(story.ledger, "CREATE VIEW report_bills AS SELECT number, 0 AS total_cents FROM bills")
    # It has no rows, as the true view has none yet.
    sql(story.ledger, "CREATE VIEW report_outages AS SELECT * FROM outages WHERE credit_cents = 0")
    assert [problem.message.split(":")[0] for problem in verify(story.ledger).problems] == [
        "view report_ageing is missing",
        "view report_bills was redefined",
        "view report_outages was redefined",
    ]
    rebuild(story.ledger)
    assert verify(story.ledger).ok


@pytest.mark.parametrize("db", ["postgresql"], indirect=True)
def test_a_plan_that_changes_during_the_check_does_not_fail_a_true_view(story, monkeypatch):
    true_plan = schema_check._names_and_plan
    outdated_plans = [["a plan from before the table grew"]]

    def plan(connection, source):
        return outdated_plans.pop() if outdated_plans else true_plan(connection, source)

    monkeypatch.setattr(schema_check, "_names_and_plan", plan)
    assert (verify(story.ledger).problems, outdated_plans) == ([], [])


def test_a_cell_that_reads_the_same_but_queries_differently_is_found(sqlite_story):
    ledger = two_customers(sqlite_story.book).ledger
    sql(ledger, "UPDATE bill_lines SET periodic = 2 WHERE periodic")  # The next bill would charge these again.
    assert verify(ledger).problems[0].message.startswith("table bill_lines disagrees")


def test_a_malformed_date_that_would_stop_the_bill_run_is_found(sqlite_story):
    sqlite_story.open()
    sql(sqlite_story.ledger, "INSERT INTO parked VALUES ('BAN-1', 'no reason', 'no time', '2025-01-01')")
    assert verify(sqlite_story.ledger).problems[0].message.startswith("table parked has a date that cannot be read")


def test_a_ledger_that_has_lost_its_log_fails(story):
    drop(story.ledger, events)
    verification = verify(story.ledger)
    assert (verification.outcome, verification.problems[0].kind) == ("failed", "removed")


def test_being_unable_to_check_is_not_a_finding(cli, tmp_path):
    (tmp_path / "noise.db").write_text("This is no database. " * 100)
    db = f"sqlite:///{tmp_path}/noise.db"
    status, out, err = cli("verify", "--db", db)
    assert (status, out, err.startswith("COULD NOT CHECK")) == (1, "", True)
    printed = json.loads(cli("verify", "--db", db, "--json")[1])
    assert (printed["ok"], printed["outcome"], printed["problems"]) == (False, "unable", [])
