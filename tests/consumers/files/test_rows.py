"""Reading a row as an event, or rejecting it with its cause."""

import json

import pytest

from tests.consumers.files.samples import (
    CALL,
    PACIFIC,
    PAY,
)


def test_a_time_that_clocks_repeat_needs_an_option_and_one_that_they_skip_is_refused(run, events):
    repeated = CALL + "c,A,F,2025-11-02 01:30:00,5"
    assert "twice: add its offset, or give --repeated-hour" in run("usage", repeated, *PACIFIC)[2]
    times = [events("usage", repeated, *PACIFIC, "--repeated-hour", hour)[0]["time"] for hour in ("first", "second")]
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
