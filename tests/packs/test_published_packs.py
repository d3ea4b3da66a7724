"""Publishing a user's own pack, and billing by it."""

from contextlib import closing
from datetime import date

import pytest

from tests.packs.samples import YAML
from tests.support.manual_pages import follow
from tests.support.story import Story, by_kind
from tollbook import Tollbook
from tollbook.ledger.tariff_versions import publish
from tollbook.packs import read_pack
from tollbook.projections.bills.explanations import explain_line


def test_the_guide_goes_from_an_empty_folder_to_a_bill_and_a_price_rise(tmp_path):
    assert "ports.csv [mbps 1..100]   300.00   330.00" in follow("docs/tariffs.md", tmp_path)
    with closing(Tollbook(f"sqlite:///{tmp_path}/tollbook.db")) as book:
        first, second = book.bills()
    assert by_kind(first) == {"recurring": "450.00", "nonrecurring": "250.00", "tax": "13.50"}
    assert by_kind(second) == {"recurring": "350.00", "tax": "10.50"}  # 30 more x 20/30 for May, and June


def test_a_tax_follows_its_dated_rates_and_its_exemption(pack, cli, db, book):
    taxes = {"excise.csv": "from,until,rate\n,2025-04-30,3\n2025-05-01,,5\n"}
    yaml = YAML.replace("rate: 3,", "rate: excise.csv,").replace("13.50", "19.50")
    assert cli("tariff", "publish", pack(yaml, **taxes), "--db", db)[0] == 0
    for name, exempt, tax in (("pays", False, "24.00"), ("exempt", True, None)):  # 3% of April and 5% of May
        story = Story(book, name)
        story.open("2025-04-01", tariff="metro", attributes={"tax_exempt": exempt})
        story.tell("2025-04-01", "service.installed", service="e1", product="ethernet", attributes={"mbps": 10})
        assert story.amounts("2025-05-01").get("tax") == tax


def test_an_account_waits_for_its_tariff_and_publishing_twice_adds_one_version(pack, cli, db, stored_story):
    stored_story.open(tariff="metro")
    assert "not published" in stored_story.suspense()[0]
    assert {cli("tariff", "publish", pack(), "--db", db)[1] for _ in range(2)} == {
        "metro is at version 1, for all dates\n"
    }
    assert stored_story.suspense() == []


SMALL = """
id: small
title: Small
carrier: Small
payment: {clause: "1", due_days: 30, late_fee_clause: "1", dispute_clause: "1"}
products:
  line: {title: Line, charges: {line: {title: Line, clause: "2", bill: monthly-in-advance}}}
  work: {title: Work, charges: {hour: {title: Hour, clause: "3", bill: request, rate: "50.00"}}}
levies:
  tax: {title: Tax, clause: "4", on: [nonrecurring], rate: ports.csv}
"""


@pytest.fixture
def small(pack):
    return read_pack(pack(SMALL, "rate,doubt\n3,the figure is smudged\n"))


def test_a_first_version_with_a_date_brings_every_earlier_period_into_suspense(sqlite_story, small):
    sqlite_story.open(tariff="small")
    sqlite_story.tell("2025-01-01", "service.installed", service="c1", product="line")
    assert sqlite_story.suspense() == ["waiting account BAN-1: tariff 'small' is not published"]
    publish(sqlite_story.ledger, small, date(2025, 6, 1), "test")
    assert [(item.status, item.since) for item in sqlite_story.book.suspense()] == [("unpriced", date(2025, 1, 1))]
    assert sqlite_story.book.verify().ok


def test_a_product_with_only_charges_on_request_is_not_installed(sqlite_story, small):
    publish(sqlite_story.ledger, small, None, "test")
    sqlite_story.open(tariff="small")
    sqlite_story.tell("2025-01-02", "service.installed", service="w1", product="work")
    assert sqlite_story.suspense() == ["waiting service w1: Work is not installed: its work is sent as charge.incurred"]


def test_a_doubtful_tax_rate_is_explained_as_one(sqlite_story, small):
    publish(sqlite_story.ledger, small, None, "test")
    sqlite_story.open(tariff="small")
    sqlite_story.tell("2025-01-02", "charge.incurred", product="work", element="hour")
    (tax,) = (line for line in sqlite_story.bill("2025-02-01").lines if line.kind == "tax")
    assert (str(tax.amount), explain_line(sqlite_story.ledger, tax.id).doubts) == ("1.50", ["the figure is smudged"])
