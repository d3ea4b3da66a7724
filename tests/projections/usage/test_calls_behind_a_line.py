"""What is behind a usage line: its rate, its minutes, and the calls that can be listed and exported."""

import csv
import io
import json

from tests.support.access_story import open_access_account
from tests.support.call_stories import DIRECT, ORIGINATING, call, install
from tests.support.story import event
from tollbook.projections.audit.verification import verify
from tollbook.projections.usage.calls import calls_behind


def test_a_price_change_inside_a_period_gives_a_line_for_each_rate(stored_story):
    open_access_account(stored_story)
    stored_story.tell("2025-01-15", "rates.agreed", rates={"end-office-switching": "2"})
    call(stored_story, 600, "2025-01-14T23:59", **ORIGINATING)
    call(stored_story, 60, "2025-01-15T00:00", **ORIGINATING)
    lines = stored_story.bill("2025-02-01").lines
    assert [(line.quantity, str(line.amount)) for line in lines] == [("10 min", "10.00"), ("1 min", "2.00")]


def test_a_line_explains_its_minutes(stored_story):
    stored_story.open()
    install(stored_story, "fgd", **DIRECT | {"route": "tandem", "miles": 23, "billing_percent": 80, "piu": 70})
    call(stored_story, 599_990, calls=40, direction="originating")
    line = next(line for line in stored_story.bill("2025-02-01").lines if line.element == "tandem-facility")
    explanation = stored_story.book.explain(line.id)
    assert explanation.formula == "7000 min x 23 x 0.000002 x 80%"
    assert explanation.inputs["end office"] == "EVRTWAXC"
    assert "40 calls, 599990 s; 10000 min (V.E.2.i); x 70% by piu 70 (V.C.3)" in explanation.inputs.values()


def test_a_voided_call_is_credited_and_the_correction_shows_which_calls_changed(stored_story):
    open_access_account(stored_story)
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
    open_access_account(stored_story)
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
