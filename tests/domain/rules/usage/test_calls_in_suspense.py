"""Calls that wait in suspense, for their service or for a sound record."""

import pytest

from tests.support.access_story import open_access_account
from tests.support.call_stories import DIRECT, ORIGINATING, call, install, january
from tollbook.projections.audit.verification import verify
from tollbook.projections.usage.reconciliation import reconcile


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
    open_access_account(sqlite_story)
    call(sqlite_story, 60, direction="originating", attributes=attributes)
    call(sqlite_story, 10**12, **ORIGINATING)
    assert january(sqlite_story) == {"end-office-switching": "16666666667.00"}
    assert reason in "".join(sqlite_story.suspense())
    assert reconcile(sqlite_story.ledger).totals["suspense"].records == 1
