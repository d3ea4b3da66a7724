"""Suspense, the reconciliation, the calls behind a line, voids and the numbering table."""

import csv
import io
import json
import re
import shutil
import textwrap
from datetime import date

import pytest
from msgspec.structs import replace

from tests.support.call_stories import DIRECT, ORIGINATING, by_element, call, install, january
from tests.support.manual_pages import ROOT, follow
from tests.support.story import event
from tollbook.consumers.files.numbering import load_numbering
from tollbook.domain.errors import TollbookError
from tollbook.ledger.tariff_versions import bundled, bundled_pack, publish
from tollbook.packs import read_pack
from tollbook.projections.audit.verifying import verify
from tollbook.projections.usage.calls import calls_behind
from tollbook.projections.usage.reconciliation import account_calls, reconcile

NUMBERS = """Numbering extract

NPA,NXX,State,LATA,Rate Center,OCN
206,555,WA,674,Seattle,1
206,556,wa,674,SEATTLE,2
425,555,WA,674,Everett,1
509,555,WA,676,Spokane,1
503,,OR,,,
"""
SEATTLE, NEXT_DOOR, EVERETT, SPOKANE, OREGON = "2065550100", "+12065560100", "425-555-0100", "15095550100", "5032220100"


def access(story, **attributes):
    story.open(rates={"end-office-switching": "1"})
    install(story, "fgd", **DIRECT | attributes)


def accounted(story):
    found = reconcile(story.ledger)
    assert found.balanced
    return {f"{row.status} {row.reason}".strip(): (row.records, row.seconds) for row in found.rows}


def numbered(story, tmp_path, tariff, text=NUMBERS, effective=None):
    (file := tmp_path / "numbers.csv").write_text(text)
    return load_numbering(story.ledger, file, tariff, effective)


def test_calls_that_lack_their_service_wait_and_resolve_by_themselves(stored_story):
    stored_story.open(rates={"end-office-switching": "1"})
    call(stored_story, 60, **ORIGINATING)
    assert stored_story.amounts("2025-02-01") == {}
    assert stored_story.suspense() == ["waiting calls on s1: service s1 was not installed at the time"]
    install(stored_story, "fgd", **DIRECT)
    assert stored_story.amounts("2025-03-01") == {"usage": "1.00"}
    assert stored_story.suspense() == []


def test_calls_are_billed_from_the_install_day_through_the_day_of_discontinuance(stored_story):
    stored_story.open(rates={"end-office-switching": "1"})
    install(stored_story, "fgd", on="2025-01-10T15:00", **DIRECT)
    stored_story.tell("2025-01-20T17:00", "service.discontinued", service="s1")
    for time in "09T23:59:59", "10T00:00", "20T16:00", "21T00:00":
        call(stored_story, 60, f"2025-01-{time}", **ORIGINATING)
    assert january(stored_story) == {"end-office-switching": "2.00"}
    assert stored_story.suspense() == [
        "waiting calls on s1: service s1 was not installed at the time",
        "waiting calls on s1: the calls are from after the service's end on 2025-01-20",
    ]


def test_an_install_in_a_later_period_leaves_a_waiting_calls_reason_as_it_was(sqlite_story):
    sqlite_story.open()
    call(sqlite_story, 60, **ORIGINATING)
    sqlite_story.bill("2025-02-01")
    before = sqlite_story.suspense()
    install(sqlite_story, "fgd", on="2025-02-10", **DIRECT)
    assert sqlite_story.suspense() == before
    assert verify(sqlite_story.ledger).ok


def test_a_price_change_inside_a_period_gives_a_line_for_each_rate(stored_story):
    access(stored_story)
    stored_story.tell("2025-01-15", "rates.agreed", rates={"end-office-switching": "2"})
    call(stored_story, 600, "2025-01-14T23:59", **ORIGINATING)
    call(stored_story, 60, "2025-01-15T00:00", **ORIGINATING)
    lines = stored_story.bill("2025-02-01").lines
    assert [(line.quantity, str(line.amount)) for line in lines] == [("10 min", "10.00"), ("1 min", "2.00")]


def test_a_line_explains_its_minutes(stored_story):
    stored_story.open()
    install(stored_story, "fgd", **DIRECT | {"route": "tandem", "miles": 23, "billing_percent": 80, "piu": 70})
    call(stored_story, 599_990, calls=40, direction="originating")
    line = next(each for each in stored_story.bill("2025-02-01").lines if each.element == "tandem-facility")
    found = stored_story.book.explain(line.id)
    assert found.formula == "7000 min x 23 x 0.000002 x 80%"
    assert found.inputs["end office"] == "EVRTWAXC"
    assert "40 calls, 599990 s; 10000 min (V.E.2.i); x 70% by piu 70 (V.C.3)" in found.inputs.values()


def test_the_reconciliation_accounts_for_every_record_and_second(stored_story):
    stored_story.open("2025-01-10", rates={"end-office-switching": "1"})
    install(stored_story, "fgd", **DIRECT | {"piu": 70})
    call(stored_story, 600, **ORIGINATING)
    call(stored_story, 1001, direction="originating")
    call(stored_story, 7, direction="originating", jurisdiction="intrastate")
    call(stored_story, 0, **ORIGINATING)
    call(stored_story, 11, "2025-01-09T10:00", **ORIGINATING)
    call(stored_story, 13, service="s2", **ORIGINATING)
    call(stored_story, 17)
    stored_story.void("2025-01-20", call(stored_story, 19, **ORIGINATING))
    call(stored_story, 23, "2025-02-10T10:00", **ORIGINATING)
    stored_story.bill("2025-02-01")
    call(stored_story, 29, **ORIGINATING)
    data = {"service": "s1", "seconds": 31, **ORIGINATING}
    twice = event("2025-02-11T10:00", "usage.recorded", id="twice", data=data)
    stored_story.book.record([twice, twice, twice | {"id": "bad", "data": data | {"direction": "up"}}])
    stored_story.book.record([twice | {"id": "stray", "subject": "BAN-2"}])
    assert accounted(stored_story) == {
        "billed": (2, 1301),  # 600 + 70% of 1,001
        "not_yet_billed": (3, 83),
        "not_billable a call of zero seconds is free": (1, 0),
        "not_billable intrastate minutes are billed under a state tariff (V.E.2.d)": (1, 307),
        "not_billable the calls are from before the cut-over on 2025-01-10": (1, 11),
        "not_billable voided": (1, 19),
        "suspense attribute 'direction' is required": (1, 17),
        "suspense service s2 was not installed at the time": (1, 13),
        "suspense the account is not open under a published tariff": (1, 31),
        "duplicate": (1, 31),
        "rejected": (1, 31),
    }
    assert reconcile(stored_story.ledger).received.records == 14
    assert reconcile(stored_story.ledger, "BAN-1").received.records == 13


def test_a_call_freed_from_suspense_is_not_billed_until_the_next_bill(stored_story):
    stored_story.open()
    call(stored_story, 600, **ORIGINATING)
    stored_story.bill("2025-02-01")
    install(stored_story, "fgd", **DIRECT)
    assert accounted(stored_story) == {"not_yet_billed": (1, 600)}
    stored_story.bill("2025-03-01")
    assert accounted(stored_story) == {"billed": (1, 600)}
    assert [(row.seconds, row.status) for row in account_calls(stored_story.ledger, "BAN-1")] == [(600, "billed")]


def test_a_voided_call_is_credited_and_the_correction_shows_which_calls_changed(stored_story):
    access(stored_story)
    kept, wrong = call(stored_story, 60, **ORIGINATING), call(stored_story, 600, **ORIGINATING)
    call(stored_story, 60, direction="originating", jurisdiction="intrastate")
    (first,) = stored_story.bill("2025-02-01").lines
    stored_story.void("2025-02-03", wrong)
    late = call(stored_story, 120, **ORIGINATING)
    (second,) = stored_story.bill("2025-03-01").lines
    assert (str(second.amount), second.adjusts) == ("-8.00", first.id)
    assert {row.id: row.status for row in calls_behind(stored_story.ledger, first.id)} == {
        kept: "billed",
        wrong: "billed",
    }
    changed = {row.id: row.status for row in calls_behind(stored_story.ledger, second.id)}
    assert changed == {kept: "unchanged", wrong: "removed", late: "added"}
    assert verify(stored_story.ledger).ok


def test_a_call_across_a_boundary_is_behind_both_lines_with_its_time_on_each(stored_story):
    stored_story.open(tariff="verizon-ld")
    install(stored_story, "ldmts-residential")
    across, day = call(stored_story, 200, "2025-01-15T18:57:30"), call(stored_story, 61)
    behind = {
        line.description: {row.id: row.billed_seconds for row in calls_behind(stored_story.ledger, line.id)}
        for line in stored_story.bill("2025-02-01").lines
    }
    assert behind == {
        "Direct-dialed calls, peak": {across: 180, day: 120},
        "Direct-dialed calls, off-peak": {across: 60},
    }


def test_the_commands_export_calls_safely_and_reconcile(cli, db, stored_story, tmp_path):
    access(stored_story)
    install(stored_story, "ds1", "circuit", access_lines=1)
    data = {"service": "s1", "seconds": 90, "calling": "=cmd|' /c calc'!A0", **ORIGINATING}
    (file := tmp_path / "calls.jsonl").write_text(json.dumps(event("2025-01-14", "usage.recorded", id="@1", data=data)))
    assert cli("ingest", file, "--db", db)[0] == 0
    lines = {line.kind: line.id for line in stored_story.bill("2025-02-01").lines}
    status, out, _ = cli("export", "calls", lines["usage"], "--db", db)
    (row,) = csv.DictReader(io.StringIO(out))
    assert (status, row["id"], row["calling"][:2], row["seconds"]) == (0, "'@1", "'=", "90")
    assert row["origin"].endswith("calls.jsonl:1")
    assert cli("export", "calls", "--account", "BAN-1", "--db", db)[1] == out
    assert "is not rated from calls" in cli("export", "calls", lines["recurring"], "--db", db)[2]
    assert "there is no line" in cli("export", "calls", "nothing", "--db", db)[2]
    assert cli("export", "calls", "--db", db)[0] == 2
    assert json.loads(cli("reconcile", "--json", "--db", db)[1])["totals"]["billed"] == {"records": 1, "seconds": 90}
    assert "Received" in cli("reconcile", "BAN-1", "--db", db)[1]
    assert "there is no account 'BAN-9'" in cli("reconcile", "BAN-9", "--db", db)[2]


def test_a_numbering_table_settles_jurisdiction_where_the_record_does_not(stored_story, tmp_path):
    access(stored_story, piu=50)
    for seconds, called in (60, OREGON), (600, SPOKANE), (6000, "2125550100"):
        call(stored_story, seconds, direction="originating", calling=SEATTLE, called=called)
    call(stored_story, 60_000, calling=SEATTLE, called=SPOKANE, **ORIGINATING)
    assert stored_story.amounts("2025-02-01") == {"usage": "1056.00"}  # 1,000 + half of 111
    assert numbered(stored_story, tmp_path, "ziply-fia").prefixes == 5
    assert stored_story.amounts("2025-03-01") == {"usage": "-5.00"}  # 1,000 + 1 + half of 100
    assert verify(stored_story.ledger).ok


def test_a_numbering_table_settles_scope_and_toll(sqlite_story, tmp_path):
    numbered(sqlite_story, tmp_path, "verizon-ld")
    sqlite_story.open(tariff="verizon-ld")
    install(sqlite_story, "ldmts-business")
    for called in EVERETT, SPOKANE, OREGON:
        call(sqlite_story, 60, call_type="collect", calling=SEATTLE, called=called)
    # 0.23 + 0.40; one is interstate
    assert january(sqlite_story) == {"operator-minutes": "0.63", "operator-station": "4.50"}


@pytest.mark.parametrize(("called", "element"), [(NEXT_DOOR, "ip-vis-on-net"), (EVERETT, "non-ip-vis-on-net")])
def test_calls_between_exchanges_count_toward_the_toll_rule(sqlite_story, tmp_path, called, element):
    sqlite_story.open(tariff="nevada-bell-tiptop")
    numbered(sqlite_story, tmp_path, "nevada-bell-tiptop")
    install(sqlite_story, "one-way-port", quantity=6, lata="674", miles=1)
    call(sqlite_story, 60_000, on_net=True, calling=SEATTLE, called=called)
    assert list(january(sqlite_story)) == [element]


def test_a_numbering_table_keeps_dated_rates_and_outlives_later_versions(sqlite_story, tmp_path):
    sqlite_story.open(tariff="clec-access")
    install(sqlite_story, "trunk-group", route="direct")
    pack = bundled_pack("clec-access")
    rows = [replace(row, rate=2 * row.rate) for row in pack.tables["switching.csv"].rows]
    doubled = replace(pack, tables=pack.tables | {"switching.csv": replace(pack.tables["switching.csv"], rows=rows)})
    publish(sqlite_story.ledger, doubled, date(2025, 2, 1), "test")
    assert (
        numbered(sqlite_story, tmp_path, "clec-access").version
        == numbered(sqlite_story, tmp_path, "clec-access").version
    )
    publish(sqlite_story.ledger, pack, date(2025, 3, 1), "test")
    for month in "123":
        call(sqlite_story, 6_000_000, f"2025-0{month}-10", direction="terminating", calling=SEATTLE, called=SPOKANE)
    amounts = [by_element(sqlite_story.bill(f"2025-0{month}-01"))["local-switching"] for month in "234"]
    assert amounts == ["346.30", "692.60", "346.30"]  # with no table, half would be local


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("prefix,state\n20655,WA\n", "numbers.csv:2: '20655' is not an area code"),
        ("prefix,state\n206555,WA\n206-555,OR\n", "numbers.csv:3: prefix 206555 has another place on line 2"),
        ("prefix,toll_free\n800,perhaps\n", "numbers.csv:2: "),
        ("state,lata\nWA,674\n", "numbers.csv:1: a numbering table needs `prefix`"),
        ("prefix,state\n", "the table has no rows"),
    ],
)
def test_a_bad_numbering_table_is_refused_whole(sqlite_story, tmp_path, text, message):
    with pytest.raises(TollbookError, match=message):
        numbered(sqlite_story, tmp_path, "ziply-fia", text)
    assert sqlite_story.ledger.heads() == {}


def test_the_numbering_command_names_the_nearest_tariff(cli, tmp_path):
    (file := tmp_path / "numbers.csv").write_text(NUMBERS)
    db = f"sqlite:///{tmp_path}/ledger.db"
    assert "did you mean 'verizon-ld'" in cli("numbering", file, "--tariff", "verizon", "--db", db)[2]
    assert "version 2, with 5 prefixes" in cli("numbering", file, "--tariff", "verizon-ld", "--db", db)[1]


def test_the_manual_runs_as_printed(tmp_path):
    printed = follow("docs/usage.md", tmp_path)
    assert "source,id,time,service,seconds" in printed
    assert re.search(r"Not billable +1 +[\d,]+ +voided", printed)
    assert "with 4 prefixes" in printed


def test_the_manuals_own_pack_bills_in_six_second_steps(sqlite_story, tmp_path):
    (terms,) = re.findall(r"^```yaml\n(.*?)^```", (ROOT / "docs/usage.md").read_text("utf-8"), re.DOTALL | re.MULTILINE)
    (pack := tmp_path / "pack").mkdir()
    shutil.copy(bundled()["clec-access"] / "tariff.yaml", pack)
    (pack / "calls.yaml").write_text("products:\n  line:\n    title: Line\n" + textwrap.indent(terms, "    "))
    (pack / "minutes.csv").write_text("rate_period,rate\nday,1.00\nnight,0.10\n")
    publish(sqlite_story.ledger, read_pack(pack), None, "test")
    sqlite_story.open(tariff="clec-access")
    install(sqlite_story, "line")
    call(sqlite_story, 1, payphone=True)  # 18 seconds
    call(sqlite_story, 61, "2025-01-18T10:00")  # 66 seconds on a Saturday
    assert january(sqlite_story) == {"minutes": "0.41", "payphone": "0.50"}


@pytest.mark.parametrize(
    ("attributes", "reason"),
    [
        ({"jurisdiction": "lunar"}, "'jurisdiction' must be interstate|intrastate|local"),
        ({"miles": "far"}, "'miles' must be of type integer"),
        ({"miles": True}, "'miles' must be of type integer"),
        ({"billing_percent": 101}, "'billing_percent' must be 0..100"),
        ({"owns": ["moon"]}, "'owns' must be end_office|tandem"),
        ({"piu": 0}, "has no attribute 'piu'"),
    ],
)
def test_a_call_with_a_bad_attribute_waits_beside_the_longest_good_one(sqlite_story, attributes, reason):
    access(sqlite_story)
    call(sqlite_story, 60, direction="originating", attributes=attributes)
    call(sqlite_story, 10**12, **ORIGINATING)
    assert january(sqlite_story) == {"end-office-switching": "16666666667.00"}
    assert reason in "".join(sqlite_story.suspense())
    assert reconcile(sqlite_story.ledger).totals["suspense"].records == 1


def test_a_numbering_table_has_one_place_however_its_letters_are_encoded(sqlite_story, tmp_path):
    rows = "prefix,state,exchange\n206555,WA,Ca\u00f1on\n206556,\uff37\uff21,Can\u0303on\n"
    numbered(sqlite_story, tmp_path, "ziply-fia", rows)
    (row,) = sqlite_story.ledger.tariff("ziply-fia").published[-1].tariff.tables["numbering.csv"].rows
    assert row.when == {"prefix": "206555|206556", "state": "WA", "exchange": "CA\u00d1ON"}
