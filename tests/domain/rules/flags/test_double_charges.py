"""What the rules charge by themselves is flagged where an event may have billed the same thing."""

import pytest

from tests.support.product_stories import in_service, install

POSTING = {"amount": "450.00", "reason": "third access line", "author": "billing"}
SHORTFALL = {"product": "call-signaling-minimum", "element": "signal-shortfall", "attributes": {"all_signals": 0}}


@pytest.fixture
def added(story):
    """A DS1 that gains an access line on March 10, which costs 450.00 to install (VI.G.7.a)."""
    in_service(story)
    story.tell("2025-03-10", "service.changed", service="c1", attributes={"access_lines": 3})
    return story


@pytest.mark.parametrize(
    ("type", "data"),
    [
        ("charge.posted", POSTING | {"service": "c1", "amount": "400.00", "kind": "nonrecurring"}),
        ("charge.posted", POSTING),
        ("charge.incurred", {"service": "c1", "element": "rearrangement"}),
    ],
)
def test_an_addition_that_may_have_been_billed_is_flagged_until_that_event_is_voided(added, type, data):
    duplicate = added.tell("2025-03-28", type, **data)
    [warning] = added.suspense()
    assert warning.startswith("warning service c1: the addition of 2025-03-10 is charged 450.00")
    assert f"{type} {duplicate} of 2025-03-28" in warning
    added.void("2025-03-30", duplicate)
    assert added.suspense() == []
    assert added.totals("2025-04-01")["nonrecurring"] == "450.00"


@pytest.mark.parametrize(
    ("day", "data"),
    [
        ("2025-07-01", {"service": "c1"}),
        ("2025-03-28", {"service": "c1", "amount": "-450.00"}),
        ("2025-03-28", {"service": "c1", "kind": "tax"}),
        ("2025-03-28", {"amount": "25.00"}),
    ],
)
def test_a_posting_for_something_else_raises_no_flag(added, day, data):
    added.tell(day, "charge.posted", **POSTING | data)
    added.bill("2025-08-01")
    assert added.suspense() == []


@pytest.mark.parametrize("requested_on", ["2025-01-31", "2025-02-03"])
def test_a_requested_shortfall_is_flagged_beside_the_automatic_minimum(story, requested_on):
    story.open()
    install(story, "call-signaling", day="2020-01-01")
    story.tell("2025-02-01", "service.discontinued", service="S1")
    request = story.tell(requested_on, "charge.incurred", **SHORTFALL)
    assert story.totals("2025-03-01") == {"shortfall": "28000.00"}  # twice 1,000,000 x 0.014 (VII.S.4)
    [warning] = story.suspense()
    assert f"signal-shortfall {request} of {requested_on} may charge the same shortfall twice" in warning
    story.void("2025-03-05", request)
    assert story.totals("2025-04-01") == {"shortfall": "14000.00"}
    assert story.suspense() == []


def test_a_requested_shortfall_raises_no_flag_while_no_minimum_binds(story):
    story.open()
    install(story, "call-signaling")
    story.tell("2025-01-31", "charge.incurred", **SHORTFALL)
    assert story.totals("2025-02-01") == {"shortfall": "14000.00"}
    assert story.suspense() == []
