"""What is wrong in a column matters only if the column is read."""

import pytest

from tests.consumers.files.samples import ASTERISK, example, workbook

HEADER = b"id,time,caller,seconds,service,account,note\n"


def table(caller, service=b"FGD-1"):
    return HEADER + b"c1,2025-03-04T10:00Z,%b,60,%b,BAN-7001,\n" % (caller, service)


@pytest.mark.parametrize("caller", [b'"Dock 2" <204>', b'"Dock, 2" <204>', b'""Dock 2" <204>"', b"\x83\x65\x81\x8d"])
def test_a_damaged_cell_spoils_its_row_only_where_it_is_read(run, events, caller):
    assert events("usage", table(caller)) == events("usage", table(b"204"))
    for options in ["--map=calling=caller"], ["--map=id=id+caller"]:
        status, out, err = run("usage", table(caller), *options, "--dry-run")
        assert (status, out) == (1, "")
        assert "a quote is not closed" in err or "not valid UTF-8" in err


@pytest.mark.parametrize("caller", [b'"Dock 2 <204>', b'""Dock,2" <204>"'])
def test_a_quote_that_may_have_moved_other_cells_is_rejected(run, caller):
    assert "file:2: a quote is not closed" in run("usage", table(caller))[2]


def test_asterisks_own_file_may_have_a_quote_that_is_not_doubled(events):
    damaged = example("asterisk").replace('"""', '""').replace('"" <', '" <')
    assert damaged != example("asterisk")
    assert events("usage", damaged, *ASTERISK) == events("usage", example("asterisk"), *ASTERISK)


def test_a_workbook_may_have_errors_and_repeated_headings_in_unread_columns(run, events):
    header = ["id", "time", "seconds", "service", "account", "check", "check"]
    content = workbook(calls=[header, ["c1", "2025-03-04T10:00Z", 60, "FGD-1", "BAN-7001", "#N/A", "=1+1"]])
    assert events("usage", content) == events("usage", table(b"204"))
    assert "two columns are named 'check'" in run("usage", content, "--map=calling=check")[2]
