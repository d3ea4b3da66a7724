"""A corrected row clears its reject, and no other row does."""

import pytest

from tests.consumers.files.samples import PAY
from tollbook.consumers.rejects import open_rejects

CALLS = "id,time,seconds,account,service\n"
NUMBERED = "calling,called,time,seconds,account,service\n"
GOOD = "c1,2025-03-04T10:00Z,60,BAN-7001,FGD-1\n"
OTHER = "c2,2025-04-04T10:00Z,60,BAN-7001,FGD-1\n"
UNNAMED = "4255550101,3605550117,2025-03-04T10:00Z,60,BAN-7001,FGD-1\n"


@pytest.mark.parametrize(
    ("what", "header", "wrong", "right"),
    [
        ("usage", CALLS, GOOD.replace("60", "sixty"), GOOD),
        ("usage", CALLS, OTHER + GOOD.replace("60", "sixty"), GOOD),
        ("usage", CALLS, GOOD.replace("c1", ""), GOOD),
        ("usage", CALLS, GOOD.replace("60", "-60"), GOOD),
        ("usage", CALLS, GOOD.replace("FGD", '"FGD'), GOOD),
        ("usage", CALLS, GOOD[:-10], GOOD),
        ("usage", CALLS, OTHER + GOOD.replace("c1", "c2"), OTHER + GOOD),
        ("usage", NUMBERED, UNNAMED.replace("03-04", "13-44"), UNNAMED),
        ("payments", PAY, "BAN-7010,55,2025-03-04,9.00", "BAN-7001,55,2025-03-04,9.00"),
    ],
)
def test_a_mended_row_clears_its_reject(run, sqlite_story, what, header, wrong, right):
    assert "1 rejected" in run(what, header + wrong)[1]
    assert "1 earlier reject corrected" in run(what, header + right)[2]
    assert open_rejects(sqlite_story.ledger) == []


@pytest.mark.parametrize(("option", "left"), [("--set=service=FGD-1", 0), ("--where=service=*", 1)])
def test_mended_options_clear_a_reject_but_leaving_its_row_out_does_not(run, sqlite_story, option, left):
    table = CALLS + GOOD.replace("FGD-1", "")
    assert run("usage", table)[0] == 1
    assert run("usage", table, option)[0] == 0
    assert len(open_rejects(sqlite_story.ledger)) == left


@pytest.mark.parametrize(
    ("header", "wrong", "later"),
    [
        (CALLS, GOOD.replace("60", "sixty"), OTHER),
        (CALLS, GOOD.replace("60", "sixty"), OTHER.replace("c2", "c1")),
        (CALLS, ",,?,,\n", GOOD),
        (CALLS, GOOD + GOOD.replace("60", "sixty"), GOOD + GOOD.replace("60", "sixty")),
        (CALLS, GOOD + GOOD.replace("60", "61"), GOOD),
        (CALLS, GOOD + GOOD.replace("60", "61"), GOOD + GOOD.replace("60", "61")),
        (NUMBERED, UNNAMED.replace(",60,", ",sixty,"), UNNAMED.replace("03-04", "04-04")),
    ],
)
def test_another_row_on_the_same_line_or_with_the_same_id_clears_nothing(run, sqlite_story, header, wrong, later):
    run("usage", header + wrong)
    run("usage", header + later)
    assert len(open_rejects(sqlite_story.ledger)) == 1
