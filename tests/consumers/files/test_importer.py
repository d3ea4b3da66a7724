"""Tables of calls, accounts, circuits and payments, and the switches' own files."""

import csv
import gzip
import io
import json
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pytest

from tests.support.manual_pages import follow
from tests.support.story import by_kind
from tollbook.ledger.writer import duplicates_by_account, rejects_by_account

EXAMPLES = Path(__file__).parents[3] / "examples"
PACIFIC = "--timezone", "America/Los_Angeles"
ASTERISK = "--format", "asterisk", "--set", "service=FGD-1", *PACIFIC
FREESWITCH = "--format", "freeswitch", "--set", "service=FGD-1", *PACIFIC


def example(name):
    return (EXAMPLES / f"{name}.csv").read_text("utf-8")


def rows(text):
    return list(csv.reader(io.StringIO(text)))


def written(table, **dialect):
    out = io.StringIO()
    csv.writer(out, **dialect).writerows(table)
    return out.getvalue()


def workbook(**sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


@pytest.fixture
def run(cli, sqlite_story, tmp_path):
    """Import some content into a ledger that has the example accounts."""

    def run(what, content, *options):
        file = tmp_path / "file"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        status, out, err = cli("import", what, file, *options, "--db", f"sqlite:///{tmp_path}/story.db")
        return status, out.strip(), err.replace(str(file), "file").strip()

    assert run("accounts", example("accounts"))[0] == 0
    return run


@pytest.fixture
def events(run):
    def events(what, content, *options):
        status, out, err = run(what, content, *options, "--dry-run")
        assert status == 0, err
        return [json.loads(line) for line in out.splitlines()]

    return events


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


def test_headings_and_keywords_may_be_in_any_case(events):
    (installed,) = events(
        "circuits", "BAN,CIRCUIT ID,product,InstallDate,ROUTE,Notes\nBAN-7002,x,FGD,17 Mar 2025,Direct,ok"
    )
    assert installed["time"] == "2025-03-17T00:00:00-06:00"
    assert installed["data"] == {"service": "x", "product": "fgd", "attributes": {"route": "direct"}}


def test_a_workbooks_own_numbers_and_dates_are_never_ambiguous(events):
    sheet = [["Account", "Payment", "Date", "Amount"], ["BAN-7001", 5521, datetime(2025, 3, 4), 1234.1 + 0.1]]  # noqa: DTZ001
    (paid,) = events("payments", workbook(A=sheet), "--decimal", "comma", "--dates", "dmy")
    assert (paid["time"][:10], paid["data"]) == ("2025-03-04", {"payment": "5521", "amount": "1234.20"})


PAY, CALL = "account,payment,date,amount\n", "id,account,service,time,seconds\n"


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


def test_a_time_that_clocks_repeat_needs_an_option_and_one_that_they_skip_is_refused(run, events):
    repeated = CALL + "c,A,F,2025-11-02 01:30:00,5"
    assert "twice: add its offset, or give --repeated-hour" in run("usage", repeated, *PACIFIC)[2]
    times = [events("usage", repeated, *PACIFIC, "--repeated-hour", each)[0]["time"] for each in ("first", "second")]
    assert times == ["2025-11-02T01:30:00-07:00", "2025-11-02T01:30:00-08:00"]
    assert "skip 2025-03-09 02:30:00" in run("usage", CALL + "c,A,F,2025-03-09 02:30:00,5", *PACIFIC)[2]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("BAN-7001,P,2025-03-04,1,234.50", "'234.50' is under no heading"),
        ("BAN-7001,P,2025-03-04", "the row has 3 cells"),
        ("BAN-7001,P,2025-03-04,", "amount: the cell is blank"),
        ("BAN-7001,P,2025-03-04,(5.00)", "outside the limits"),
        ("BAN-7001,P,45720,5", "count of days"),
        ("BAN-7001,1.23457E+15,2025-03-04,5", "a spreadsheet has cut digits"),
        ('BAN-7001,"P,2025-03-04,5', "a quote is not closed"),
        ("BAN-701,P,2025-03-04,5", "did you mean 'BAN-7001'"),
        ("Total,,,10", "the cell is blank"),
    ],
)
def test_a_bad_row_is_kept_with_its_line_and_the_rows_around_it_are_stored(run, row, reason):
    status, out, err = run("payments", f"{PAY}BAN-7001,A,2025-03-04,5\n{row}\nBAN-7001,B,2025-03-04,5\n", "--json")
    assert (status, json.loads(out)) == (1, {"accepted": 2, "duplicate": 0, "rejected": 1})
    assert err.startswith("file:3: ")
    assert reason in err


def test_unknown_names_suggest_the_nearest(run):
    assert "did you mean 'voiceband'" in run("circuits", "ban,circuit,product,date\nBAN-7001,C,voicband,2025-03-04")[2]
    assert "did you mean 'seconds'" in run("usage", CALL, "--map", "secons=time")[2]
    assert "did you mean 'seconds'" in run("usage", CALL, "--map", "seconds=secons")[2]
    assert "did you mean 'jurisdiction'" in run("usage", "jurisdicton," + CALL)[2]
    assert "'America/Denver'?" in run("usage", CALL, "--timezone", "America/Denvr")[2]


def test_a_formula_that_was_never_computed_is_no_blank(run):
    sheet = [["ban", "circuit", "product", "date", "quantity"], ["BAN-7001", "C", "ds1", "2025-03-04", "=1+2"]]
    assert "E2 holds a formula with no saved value" in run("circuits", workbook(A=sheet))[2]


def test_a_vendors_columns_are_mapped_joined_and_filled(run, events):
    content = "Trunk,Day,At,Len,Dir,ANI,DNIS,Cause\nF,3/14/2025,1:05:09 PM,0:02:05,,4255550101.0,2125550142,16"
    mapped = ("service=Trunk", "time=Day+At", "seconds=Len", "direction=Dir", "calling=ANI", "called=DNIS")
    options = *(f"--map={each}" for each in mapped), "--set=direction=Originating", "--set=account=A", *PACIFIC
    (call,) = events("usage", content, *options)
    assert (call["subject"], call["time"]) == ("A", "2025-03-14T13:05:09-07:00")
    numbers = {"calling": "4255550101", "called": "2125550142"}
    assert call["data"] == {"service": "F", "seconds": 125, "direction": "originating"} | numbers
    assert run("usage", content, *options)[2] == "columns not read: cause"
    respelled = "F,2025-03-14,13:05:09,125,,4255550101,2125550142"
    assert run("usage", respelled, *options, "--columns", "trunk,day,at,len,dir,ani,dnis")[1].startswith(
        "0 accepted, 1 dup"
    )


def test_asterisk_charges_only_answered_records_from_their_answer(events):
    busy, answered, _ = events("usage", example("asterisk"), *ASTERISK)
    assert (busy["data"]["seconds"], answered["data"]["seconds"]) == (0, 600)
    assert answered["time"] == "2025-03-04T10:00:15-08:00"
    assert busy["id"] != answered["id"]  # They share a uniqueid.


@pytest.mark.parametrize(
    ("extra", "userfield"),
    [
        ([], "none"),
        (["1741111202.26"], "none"),
        (["T-9"], "T-9"),
        (["1741111202.26", "T-9"], "T-9"),
        (["peer", "1741111202.26", "7"], "none"),
        (["T-9", "peer", "1741111202.26", "7"], "T-9"),
        (["pbx-1741111202.26", "peer", "1741111202.26", "7"], "none"),
        (["1741111202.26", "T-9", "peer", "1741111202.26", "7"], "T-9"),
    ],
)
def test_asterisk_records_have_16_to_21_columns(events, extra, userfield):
    options = "--format=asterisk", "--map=service=userfield", "--set=service=none", *PACIFIC
    (call,) = events("usage", written([rows(example("asterisk"))[1][:16] + extra]), *options)
    assert call["data"]["service"] == userfield
    assert call["id"] == events("usage", example("asterisk"), *ASTERISK)[1]["id"]


def test_overlapping_switch_files_bill_each_call_once(run, sqlite_story):
    busy, long, short = example("asterisk").splitlines(keepends=True)
    options = *ASTERISK, "--set=direction=originating", "--set=jurisdiction=interstate"
    run("circuits", example("circuits"))
    assert run("usage", busy + long, *options)[1] == "2 accepted, 0 duplicate, 0 rejected"
    resaved = long.replace("2025-03-04", "3/4/2025") + short + short
    assert run("usage", resaved, *options, "--dates=mdy")[1] == "1 accepted, 2 duplicate, 0 rejected"
    assert "lost its seconds" in run("usage", long.replace("10:00:15", "10:00"), *options)[2]
    assert "other content" in run("usage", short, *options, "--timezone=UTC")[2]
    (bill,) = sqlite_story.book.bill(date(2025, 4, 1), account="BAN-7001")
    # 600 + 95 seconds, rounded up to 12 minutes.
    assert {line.quantity for line in bill.lines if line.kind == "usage"} == {"12 min"}
    assert duplicates_by_account(sqlite_story.ledger) == {"BAN-7001": (2, 695)}
    assert rejects_by_account(sqlite_story.ledger) == {"BAN-7001": (1, 95), None: (1, 0)}


def test_freeswitch_reads_its_default_template_or_named_columns(events):
    answered, unanswered = events("usage", example("freeswitch"), *FREESWITCH)
    assert (answered["id"][:8], answered["time"]) == ("6f1c2a7e", "2025-03-05T11:30:06-08:00")
    assert (answered["data"]["seconds"], unanswered["data"]["seconds"]) == (240, 0)
    columns = "--columns=uuid,accountcode,,start_stamp,billsec"
    (own,) = events("usage", "u1,BAN-1,PCMU,2025-03-05 11:30:00,9", *FREESWITCH, columns)
    assert (own["id"], own["subject"], own["data"]["seconds"]) == ("u1", "BAN-1", 9)


@pytest.mark.parametrize("order", [1, -1])
def test_the_second_leg_of_a_freeswitch_call_is_not_billed_again(run, order):
    a_leg = rows(example("freeswitch"))[0]
    b_leg = [*a_leg[:10], a_leg[11], "", *a_leg[12:]]
    _, out, err = run("usage", written([a_leg, b_leg][::order]), *FREESWITCH)
    assert out.startswith("1 accepted, 0 duplicate, 1 rejected")
    assert "the other leg of this call is on line 1" in err


def test_the_manuals_commands_run_as_printed(tmp_path):
    assert "0 accepted, 1 duplicate, 0 rejected" in follow("docs/importing.md", tmp_path)
