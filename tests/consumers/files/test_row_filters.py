"""The rows that `--where` leaves out."""

import json

import pytest

CALLS = """id,time,seconds,context,dialled
a,2025-03-04T10:00Z,60,outbound,3605550197
b,2025-03-04T11:00Z,60,From-Trunk,4255550101
c,2025-03-04T12:00Z,60,internal,*97
d,2025-03-04T13:00Z,60,,911
"""
ON_TRUNK = "--set=account=BAN-7001", "--set=service=FGD-1"


@pytest.mark.parametrize(
    ("conditions", "ids"),
    [
        (["Context=OUTBOUND"], "a"),
        (["context!=from-trunk"], "acd"),
        (["context=outbound|internal"], "ac"),
        (["context="], "d"),
        (["context=*"], "abc"),
        (["dialled!=*97"], "abd"),
        (["dialled=360*|425*", "context!=from*"], "a"),
    ],
)
def test_only_the_rows_that_meet_every_condition_are_read(events, conditions, ids):
    calls = events("usage", CALLS, *ON_TRUNK, *(f"--where={condition}" for condition in conditions))
    assert "".join(call["id"] for call in calls) == ids


def test_rows_that_are_left_out_are_counted_and_need_not_be_valid(run):
    status, out, err = run("usage", CALLS + "Total,,240,,\n", *ON_TRUNK, "--where=context=outbound", "--json")
    assert (status, json.loads(out)) == (0, {"accepted": 1, "duplicate": 0, "rejected": 0, "ignored": 4})
    assert "4 rows left out: not --where context=outbound" in err


def test_a_row_that_cannot_be_tested_is_rejected(run):
    status, _, err = run("usage", CALLS.replace("internal", '"in"ternal'), *ON_TRUNK, "--where=context=outbound")
    assert status == 1
    assert "file:4: a quote is not closed" in err


@pytest.mark.parametrize(("condition", "message"), [("contxt=a", "did you mean 'context'"), ("a", "COLUMN=VALUE")])
def test_a_mistaken_condition_stops_the_import(run, condition, message):
    assert message in run("usage", CALLS, *ON_TRUNK, f"--where={condition}")[2]
