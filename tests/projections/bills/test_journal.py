"""The double-entry journal, and its export as Beancount and CSV."""

import csv
import io
import subprocess
import sys
from collections import defaultdict
from datetime import date
from decimal import Decimal

import pytest

from tests.support.story import DS1, Story
from tollbook.projections.bills.journal import journal


@pytest.fixture
def busy(book):
    story = Story(book, '=Café "North" \\ 1')
    story.open(opening_balance="100.00", interest_percent="12")
    story.tell("2025-01-17", "service.installed", service="c1", **DS1)
    story.tell("2025-01-20", "deposit.received", deposit="k1", amount="1000.00")
    story.tell("2025-02-20", "payment.received", payment="p1", amount="597.46")
    story.tell("2025-03-05", "balance.written_off", amount="31.64", reason='"small" balance', author="collections")
    story.tell("2025-03-13", "service.discontinued", service="c1")
    story.bill("2025-04-01")
    return story


def balances(story, day):
    sums = defaultdict(Decimal)
    for entry in journal(story.ledger, date.fromisoformat(day)):
        for name, amount in entry.postings.items():
            sums[name] += amount
    return {name: str(amount) for name, amount in sums.items() if amount}


def test_the_month_ahead_is_deferred_until_it_is_served(busy):
    assert balances(busy, "2025-02-01") == {
        "Assets:Receivable": "1797.46",
        "Assets:Cash": "1000.00",
        "Equity:OpeningBalances": "-100.00",
        "Liabilities:Deposits": "-1000.00",
        "Liabilities:DeferredRevenue": "-531.64",
        "Income:Recurring": "-265.82",
        "Income:Nonrecurring": "-900.00",
    }
    assert balances(busy, "2025-02-28")["Income:Recurring"] == "-797.46"


def test_receivables_equal_each_bills_balance(busy):
    for bill in busy.book.bills():
        assert balances(busy, str(bill.date))["Assets:Receivable"] == str(bill.amount_due)
    final = balances(busy, "2025-04-01")
    assert final["Expenses:BadDebt"] == "31.64"
    assert not {"Liabilities:Deposits", "Liabilities:DeferredRevenue"} & final.keys()


def test_bean_check_accepts_the_export(busy, db, cli, tmp_path):
    status, out, _ = cli("export", "journal", "--format", "beancount", "--db", db)
    (tmp_path / "journal.beancount").write_text(out, "utf-8")
    checked = subprocess.run(
        [sys.executable, "-m", "beancount.scripts.check", tmp_path / "journal.beancount"],
        capture_output=True,
        text=True,
    )
    assert (status, checked.returncode, checked.stderr) == (0, 0, "")
    assert "Income:Recurring" in out


def test_the_csv_balances_and_runs_no_formula(busy, db, cli):
    rows = list(csv.DictReader(io.StringIO(cli("export", "journal", "--format", "csv", "--db", db)[1])))
    assert sum(Decimal(row["amount"]) for row in rows) == 0
    assert {row["account"] for row in rows} == {"'" + busy.account}
