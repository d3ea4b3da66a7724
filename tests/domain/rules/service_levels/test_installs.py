"""The refund of the installation charge when an order's due date is missed (III.H.1.b.(1), III.H.4)."""

import pytest

from tests.support.outage_stories import (
    REFUND,
    credited,
    credits,
    order,
    outage,
    reasons,
)
from tests.support.story import DS1


@pytest.mark.every_store
def test_a_missed_date_refunds_the_installation_and_a_met_one_does_not(story):
    story.open()
    order(story, "2025-01-15", "2025-01-16", quantity=2)
    order(story, "2025-01-15", "2025-01-15", "c2")
    order(story, "2025-01-17", "2025-01-18", "c3")  # a Saturday
    assert credits(story, "2025-02-01") == [(REFUND, "-1800.00"), (REFUND, "-900.00")]  # 4 and 2 x 450.00


def test_the_refund_is_outside_the_cap_on_outage_credits(story):
    story.open()
    order(story, "2025-01-15", "2025-01-29")
    outage(story, "2025-01-30T08:00", 240)
    assert credited(story, "2025-02-01") == "-953.16"  # 900.00 + 531.64 x 3/30


@pytest.mark.parametrize(
    ("data", "clause"),
    [
        ({"delay_cause": "customer"}, "III.H.4.a.(1)"),
        ({"delay_cause": "third_party"}, "III.H.4.a.(2)"),
        ({"delay_cause": "no_access"}, "III.H.4.a.(3)"),
        ({"delay_cause": "force_majeure"}, "III.H.4.a.(15)"),
        ({"attributes": DS1["attributes"] | {"special_construction": True}}, "III.H.4.a.(10)"),
        (
            {"product": "voiceband", "attributes": {"access_lines": 1, "wires": 2, "billing_percent": 40}},
            "III.H.4.a.(7)",
        ),
        (
            {"product": "individual-case", "attributes": {}, "rates": {"arrangement-installation": "5"}},
            "III.H.4.a.(11)",
        ),
        ({"product": "cross-connect", "attributes": {"speed": "ds1"}}, "III.H.4.a.(16)"),
    ],
)
def test_an_excluded_order_has_no_refund_and_says_why(story, data, clause):
    story.open()
    order(story, "2025-01-15", "2025-01-17", **data)
    assert credited(story, "2025-02-01") is None
    assert clause in reasons(story, "2025-02-01")


@pytest.mark.every_store
@pytest.mark.parametrize(
    ("type", "data", "clause"),
    [("order.held", {}, "III.H.4.a.(6)"), ("order.changed", {"due_date": "2025-01-16"}, "III.H.4.a.(4)")],
)
def test_an_order_that_the_customer_held_or_changed_has_no_refund(story, type, data, clause):
    story.open()
    order(story, "2025-01-15", "2025-01-17")
    story.tell("2025-01-14", type, order="o-c1", **data)
    assert credited(story, "2025-02-01") is None
    assert any(clause in finding.description for finding in story.book.findings("o-c1").findings)


def test_an_install_before_the_cut_over_has_no_refund(story):
    story.open()
    order(story, "2024-12-10", "2024-12-20")
    assert credited(story, "2025-02-01") is None
