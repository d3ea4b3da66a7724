"""Calls that are dated where no bill looks for them."""

import pytest

from tests.support.call_stories import DIRECT, ORIGINATING, call, install


@pytest.fixture
def trunk(sqlite_story):
    sqlite_story.open()
    install(sqlite_story, "fgd", **DIRECT)
    sqlite_story.bill("2025-02-01")
    return sqlite_story


@pytest.mark.parametrize(
    ("time", "cause"),
    [
        ("1970-01-01T00:03:00Z", "a clock that was never set"),
        ("1970-01-21T03:38:31Z", "read as milliseconds, for 2025-03-04"),  # 1,741,111 seconds
        ("2015-01-14T10:00", "a wrong year"),
        ("2092-01-14T10:00", "which is yet to come"),
    ],
)
def test_a_stray_call_is_flagged_until_it_is_voided(trunk, time, cause):
    wrong = call(trunk, 60, time, **ORIGINATING)
    (item,) = trunk.book.suspense()
    assert (item.about, item.events) == ("calls on s1", [("/test", wrong)])
    assert cause in item.reason
    assert trunk.book.verify().problems == []
    trunk.void("2025-02-05", wrong)
    assert trunk.suspense() == []


def test_many_stray_calls_are_one_item_that_cites_the_earliest(trunk):
    ids = [call(trunk, 60, f"1970-01-01T00:{minute:02}:00Z", **ORIGINATING) for minute in reversed(range(25))]
    (item,) = trunk.book.suspense()
    assert item.reason.startswith("25 calls are dated from 1970-01-01 on")
    assert [id for _, id in item.events] == ids[::-1][:20]


def test_calls_from_the_year_before_the_cut_over_raise_no_flag(trunk):
    call(trunk, 60, "2024-01-14T10:00", **ORIGINATING)
    assert trunk.suspense() == []
