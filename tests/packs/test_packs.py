"""A user's own tariff."""

import random
import re
from contextlib import closing
from datetime import date

import pytest

from tests.support.manual_pages import ROOT, follow
from tests.support.story import Story, by_kind
from tollbook import Tollbook, TollbookError
from tollbook.ledger.tariff_versions import publish
from tollbook.packs import read_pack
from tollbook.projections.bills.explanations import explain_line
from tollbook.projections.tariffs.pack_examples import play

GUIDE = (ROOT / "docs/tariffs.md").read_text("utf-8")
YAML, PORTS = (
    re.search(rf"cat > metro/{name} <<'EOF'\n(.*?)EOF", GUIDE, re.DOTALL)[1] for name in ("tariff.yaml", "ports.csv")
)


@pytest.fixture
def pack(tmp_path):
    def write(yaml=YAML, ports=PORTS, **others):
        folder = tmp_path / "metro"
        folder.mkdir(exist_ok=True)
        for name, text in ({"tariff.yaml": yaml, "ports.csv": ports} | others).items():
            (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return folder

    return write


def test_the_guide_goes_from_an_empty_folder_to_a_bill_and_a_price_rise(tmp_path):
    assert "ports.csv [mbps 1..100]   300.00   330.00" in follow("docs/tariffs.md", tmp_path)
    with closing(Tollbook(f"sqlite:///{tmp_path}/tollbook.db")) as book:
        first, second = book.bills()
    assert by_kind(first) == {"recurring": "450.00", "nonrecurring": "250.00", "tax": "13.50"}
    assert by_kind(second) == {"recurring": "350.00", "tax": "10.50"}  # 30 more x 20/30 for May, and June


def test_the_bundled_packs_pass_their_check(cli):
    status, out, _ = cli("tariff", "check")
    assert (status, out.count(": ok")) == (0, 5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "    charges:",
            "    chargs:",
            "tariff.yaml:12: products.ethernet: unknown field 'chargs' (did you mean 'charges'?)",
        ),
        (
            "bill: installation",
            "bill: once",
            "tariff.yaml:14: products.ethernet.charges.port-installation.bill: 'once' is not one of",
        ),
        (
            "rate: 250.00",
            "rate: lots",
            "tariff.yaml:14: products.ethernet.charges.port-installation.rate: expected a price",
        ),
        (
            "rate: ports.csv",
            "rate: port.csv",
            "tariff.yaml:13: products.ethernet.charges.port.rate: there is no table 'port.csv' (did",
        ),
        (
            "rate: ports.csv",
            "rate: 5, per: [mbs]",
            "tariff.yaml:13: products.ethernet.charges.port.per: there is no attribute 'mbs'",
        ),
        ("due_days: 30", "due_days: soon", "tariff.yaml:4: payment.due_days: Expected `int`, got 'soon'"),
        ("    title: Ethernet port\n", "", "tariff.yaml:8: products.ethernet: Object missing required field `title`"),
        ("title: Ethernet port", "like: [nothing]", "tariff.yaml:9: like: there is no template 'nothing'"),
        ("carrier: Example Telephone", "title: Again", "tariff.yaml:3: 'title' is given twice"),
        ("carrier: Example Telephone", "carrier: a: b", "tariff.yaml:3: not valid YAML"),
        ("carrier: Example Telephone", "carrier: " + "[" * 40 + "]" * 40, "tariff.yaml:3: over the limits"),
        ("tax: 13.50", "tax: 13.51", "2025-05-01: tax is 13.50, expected 13.51"),
    ],
    ids=lambda value: value[:30],
)
def test_a_fault_is_named_by_file_line_and_field(pack, cli, old, new, message):
    status, _, err = cli("tariff", "check", pack(YAML.replace(old, new)))
    assert status == 1
    assert message in err


@pytest.mark.parametrize(
    ("ports", "message"),
    [
        ("mbps,rate\n1..100,300\n100..1000,800\n", "ports.csv:3: overlaps the row at"),
        ("mbps,rate\n1..100,300\n200..,800\n", "ports.csv:3: mbps: no tier covers 101 to 199"),
        ("from,until,rate\n,2025-03-31,300\n2025-03-31,,310\n", "ports.csv:3: overlaps the row at"),
        (
            "from,until,rate\n,2025-03-31,300\n2025-04-03,,310\n",
            "ports.csv:3: from: no rate covers 2025-04-01 to 2025-04-02",
        ),
        ("state,rate\nID|OR,300\nOR|WA,310\n", "ports.csv:3: overlaps the row at"),
        ("from,rate\n01/02/2025,300\n", "ports.csv:2: from: '01/02/2025' could be"),
        ("mbps,rate\n100..1,300\n", "ports.csv:2: mbps: '100..1' is not a range"),
        ("mbps,rate\n", "ports.csv:1: the table has a header and no rows"),
        ("mbps,rate\n1..100,free\n", "ports.csv:2: rate: expected a number"),
        ("mbs,rate\n1..100,300\n", "has no attribute 'mbs' (did you mean 'mbps'?)"),
    ],
)
def test_gaps_and_overlaps_in_tiers_and_dates_are_caught(pack, cli, ports, message):
    status, _, err = cli("tariff", "check", pack(ports=ports))
    assert status == 1
    assert message in err


@pytest.mark.parametrize(
    "ports",
    [
        "\ufeffPort prices\r\n\r\nMBPS;Rate\r\n1..100;300,00\r\n;\r\n101..1000;800\r\n".encode(),
        'mbps,rate\n1..100,$300.00\n101..1000,"$800.0"\n'.encode("utf-16"),
    ],
)
def test_a_table_as_people_save_it_gives_the_same_tariff(pack, ports):
    assert read_pack(pack(ports=ports)) == read_pack(pack())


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


def test_a_mangled_pack_is_read_or_refused_with_a_message(pack):
    chance, refused = random.Random(7), 0
    scraps = [
        "",
        "[]",
        "{}",
        "-1",
        "1e999",
        "NaN",
        "*a",
        "&a",
        ":",
        "\n",
        "\x00",
        "like: [ethernet]",
        "0",
        "..",
        "{a: b}",
    ]
    for _ in range(300):
        texts = [re.split(r"(\W)", YAML), re.split(r"(\W)", PORTS)]
        words = chance.choice(texts)
        words[chance.choice([at for at, word in enumerate(words) if word.strip()])] = chance.choice(scraps)
        folder = pack(*map("".join, texts))
        try:
            play(folder, read_pack(folder))
        except TollbookError as error:
            refused += str(folder) in str(error)
    assert refused > 150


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


@pytest.mark.parametrize("cell", ["Total", "1O01"])
def test_a_row_that_no_number_can_match_is_refused(pack, cell):
    with pytest.raises(TollbookError, match=f"ports.csv:4: mbps: expected a number or a range .*, got '{cell}'"):
        read_pack(pack(ports=f"{PORTS}{cell},1100.00\n"))
