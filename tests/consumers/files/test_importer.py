"""Importing tables as people save them, and stopping at what is unclear."""

import gzip
import json
from datetime import date, datetime

import pytest

from tests.consumers.files.samples import (
    ASTERISK,
    CALL,
    EXAMPLES,
    FREESWITCH,
    PACIFIC,
    PAY,
    example,
    rows,
    workbook,
    written,
)
from tests.support.manual_pages import follow
from tests.support.story import Story, by_kind


def test_a_cut_over_from_sheets_is_billed(cli, db, book):
    for what in ("accounts", "circuits", "payments"):
        assert cli("import", what, EXAMPLES / f"{what}.csv", "--db", db)[0] == 0
    first, second = book.bill(date(2025, 4, 1))
    # Nothing before the cut-over is charged. March and April of 2 access lines at 265.82 (VI.G.7.a).
    assert by_kind(first) == {"recurring": "1063.28"}
    assert (str(first.previous_balance), str(first.payments)) == ("1234.50", "1234.50")
    # Two months of 3 circuits of one line, at the contract's 210.50.
    assert (second.name, by_kind(second)["recurring"]) == ("Cœur Télécom", "1263.00")


FORMS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "unicode text": lambda text: written(rows(text), delimiter="\t").encode("utf-16"),
    "windows": lambda text: written(rows(text)).encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "title and blank rows": lambda text: "Export of March 2025\n\n" + text.replace("\n", "\n,,\n\n"),
    "semicolons": lambda text: written(rows(text), delimiter=";").replace("1234.50", "1.234,50"),
    "dollars": lambda text: text.replace("1234.50", '"$1,234.50"'),
    "workbook": lambda text: workbook(Notes=[["Read me"]], Data=rows(text)),
}


@pytest.mark.parametrize(
    ("name", "what", "options"),
    [
        *((name, name, ()) for name in ("accounts", "circuits", "payments")),
        ("calls", "usage", PACIFIC),
        ("asterisk", "usage", ASTERISK),
        ("freeswitch", "usage", FREESWITCH),
    ],
)
def test_a_table_gives_the_same_events_however_it_was_saved(events, name, what, options):
    plain = events(what, example(name), *options)
    assert len(plain) >= 2
    for form, saved in FORMS.items():
        assert events(what, saved(example(name)), *options) == plain, form


def test_a_workbooks_own_numbers_and_dates_are_never_ambiguous(events):
    sheet = [["Account", "Payment", "Date", "Amount"], ["BAN-7001", 5521, datetime(2025, 3, 4), 1234.1 + 0.1]]  # noqa: DTZ001
    (paid,) = events("payments", workbook(A=sheet), "--decimal", "comma", "--dates", "dmy")
    assert (paid["time"][:10], paid["data"]) == ("2025-03-04", {"payment": "5521", "amount": "1234.20"})


@pytest.mark.parametrize(
    ("what", "content", "message", "options", "expected"),
    [
        ("payments", PAY + "BAN-7001,P,03/04/2025,1", "file:2: date: '03/04/2025'", "--dates dmy", "2025-04-03"),
        (
            "payments",
            "account;payment;date;amount\nBAN-7001;P;2025-03-04;1.234",
            "1234 or 1.234",
            "--decimal comma",
            "1234.00",
        ),
        ("payments", PAY + 'BAN-7001,P,2025-03-04,"1,230"', "1230 or 1.230", "--decimal point", "1230.00"),
        ("payments", "account,payment,date,paid\nBAN-7001,P,2025-03-04,5", "no column", "--map amount=paid", "5.00"),
        ("payments", workbook(A=rows(PAY), B=rows(PAY + "BAN-7001,P,2025-03-04,5")), "'A', 'B'", "--sheet b", "5.00"),
        ("usage", CALL + "c,A,F,2025-03-04 10:00:00,5", "any time zone", "--timezone Asia/Tokyo", "10:00:00+09:00"),
        (
            "usage",
            "account,service,time,seconds\nA,F,1741111202,5",
            "exactly once",
            "--map id=service+time",
            "18:00:02Z",
        ),
        (
            "circuits",
            "account,circuit,product,date,acess lines\nBAN-7001,C,ds1,2025-03-04,2",
            "did you mean 'access_lines'",
            "--map access_lines=acess_lines",
            '"access_lines": 2',
        ),
        (
            "circuits",
            "account,circuit,product,date,price\nBAN-7001,C,ds1,2025-03-04,99",
            "unknown column 'price'",
            "--map rates.access-line=price",
            '"access-line": "99.00"',
        ),
    ],
    ids=range(9),
)
def test_what_is_unclear_stops_the_import_and_names_the_option_that_settles_it(
    run, events, sqlite_story, what, content, message, options, expected
):
    before = sqlite_story.ledger.heads()
    status, _, err = run(what, content)
    assert (status, sqlite_story.ledger.heads(), sqlite_story.book.suspense()) == (1, before, [])
    assert message in err
    assert options.split()[0] in err
    assert expected in json.dumps(events(what, content, *options.split()))


def test_a_formula_that_was_never_computed_is_no_blank(run):
    sheet = [["ban", "circuit", "product", "date", "quantity"], ["BAN-7001", "C", "ds1", "2025-03-04", "=1+2"]]
    assert "E2 holds a formula with no saved value" in run("circuits", workbook(A=sheet))[2]


def test_the_manuals_commands_run_as_printed(tmp_path):
    assert "0 accepted, 1 duplicate, 0 rejected" in follow("docs/importing.md", tmp_path)


@pytest.mark.parametrize(
    ("headings", "cells", "options"),
    [
        ("Address", '"1 Pine St\nEverett, WA"', ()),
        ("Billing Address", '"1 Pine St; Everett, WA"', ()),
        ("Street,Suite,City", '1 Pine St,,"Everett, WA"', ("--map", "address=Street+Suite+City")),
    ],
)
def test_an_address_is_read_as_lines(events, headings, cells, options):
    sheet = f"Account,Name,Tariff,Time Zone,Bill Day,Opened,{headings}\nB-9,Nine,ziply-fia,UTC,1,2025-01-01,{cells}\n"
    (opened,) = events("accounts", sheet, *options)
    assert opened["data"]["address"] == ["1 Pine St", "Everett, WA"]


def test_a_circuit_is_given_the_numbers_by_which_its_calls_are_routed(events):
    sheet = "Account,Service,Product,Installed,Aliases\nBAN-1,L1,ds1,2025-01-01T00:00:00Z,(206) 555-0101; CKT/1\n"
    (installed,) = events("circuits", sheet)
    assert installed["data"]["aliases"] == ["(206) 555-0101", "CKT/1"]


@pytest.mark.parametrize("files", [["first", "again"], ["again", "first"], ["both"]])
def test_a_returned_check_is_imported_again_under_its_own_number(cli, db, book, tmp_path, files):
    story = Story(book)
    first, again = "BAN-1,1042,2025-01-10,500.00\n", "BAN-1,1042,2025-01-20,500.00\n"
    for name, content in {"first": first, "again": again, "both": first + again}.items():
        (tmp_path / name).write_text(PAY + content, "utf-8")
    story.open()
    story.tell("2025-01-15", "payment.reversed", payment="1042")
    for name in [*files, "both"]:
        status, out, _ = cli("import", "payments", tmp_path / name, "--db", db, "--json")
        assert status == 0
    assert json.loads(out)["duplicate"] == 2
    [receipt] = story.bill("2025-02-01").receipts
    assert receipt.description == "Payment 1042 received 2025-01-20"
    assert story.suspense() == []
