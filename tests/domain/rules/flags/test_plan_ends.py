"""A plan that ends just after its circuits."""

import pytest

from tests.support.plan_stories import ds3, end, leaving, lines, start, stop


@pytest.fixture
def planned(story):
    story.open("2016-01-01")
    start(story, "2016-01-01", "ds1-tvp", 36, 2)
    for name in ("c1", "c2", "c3"):
        lines(story, "2015-01-01", name, "ds1")
    return story


def flags(story):
    return [item for item in story.suspense() if "just after" in item]


def disconnect(story, *names):
    for name in names:
        stop(story, "2017-03-10", name)


def test_a_liability_that_a_day_removes_is_flagged_and_comes_back_when_the_date_is_mended(planned):
    disconnect(planned, "c1", "c2", "c3")
    late = end(planned, "2017-03-11")
    assert "termination" not in leaving(planned, "2017-04-01")
    (flag,) = flags(planned)
    assert "disconnection of c1, c2, c3" in flag
    assert flag.endswith("send it again for 2017-03-10")

    planned.void("2017-04-05", late)
    end(planned, "2017-03-10")
    assert "termination" in leaving(planned, "2017-05-01")
    assert flags(planned) == []


@pytest.mark.parametrize(
    ("names", "ended_on"), [(["c1"], "2017-03-11"), (["c1", "c2", "c3"], "2017-09-01"), ([], "2017-03-11")]
)
def test_ordinary_disconnects_raise_no_flag(planned, names, ended_on):
    disconnect(planned, *names)
    end(planned, ended_on)
    assert flags(planned) == []


def test_where_each_circuit_owes_its_own_liability_only_a_missed_waiver_is_flagged(story):
    ds3(story, 36, begun="2016-01-01", opened="2016-03-01")
    disconnect(story, "c1")
    plain = end(story, "2017-03-11")
    assert flags(story) == []
    story.void("2017-03-12", plain)
    end(story, "2017-03-11", waiver="upgrade")
    assert "its waiver does not reach them" in flags(story)[0]
