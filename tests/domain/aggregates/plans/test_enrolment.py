"""Which subscriptions and plan events are admitted, and why the others are not."""

import pytest

from tests.support.plan_stories import ds3, end, lines, monthly, start


@pytest.mark.every_store
def test_a_closed_offer_refuses_a_new_subscription_and_keeps_an_old_one(story):
    story.open()
    start(story, "2024-06-01", "ds1-tvp", 60, 2, services=["old"])
    start(story, "2025-01-01", "ds1-tvp", 60, 2, services=["new"], plan="v2")
    lines(story, "2024-06-01", "old", "ds1", 2)
    lines(story, "2024-06-01", "new", "ds1", 2)
    assert monthly(story, "2025-02-01") == {"recurring": "850.96"}  # 2 x 159.66 + 2 x 265.82
    assert story.suspense() == [
        "waiting plan v2: DS1 Term Volume Plan is closed to new subscriptions from 2017-11-21 (VI.F.14)"
    ]


def test_a_customer_who_left_a_closed_plan_cannot_come_back(story):
    story.open()
    start(story, "2024-01-01", "ds1-tvp", 12, 2)
    lines(story, "2024-01-01", "c1", "ds1", 2)
    end(story, "2025-01-10")
    start(story, "2025-01-11", "ds1-tvp", 12, 2, plan="v2")
    assert "closed to new subscriptions" in story.suspense()[0]


@pytest.mark.parametrize(
    ("type", "data", "said"),
    [
        ("plan.started", {"plan": "x", "product": "ds3-trem"}, "did you mean 'ds3-term'"),
        ("plan.started", {"plan": "x", "product": "ds3-term", "term_months": 24}, "`term_months` of 12, 36, 60, 84"),
        ("plan.started", {"plan": "x", "product": "rider-term"}, "needs `term_months`"),
        ("plan.started", {"plan": "x", "product": "rider-term", "term_months": 12, "services": ["c1"]}, "not cover"),
        ("plan.started", {"plan": "x", "product": "rider-term", "term_months": 12, "services": ["r"]}, "not installed"),
        ("plan.started", {"plan": "x", "product": "rider-term", "term_months": 12, "commitment": 5}, "no commitment"),
        (
            "plan.started",
            {"plan": "x", "product": "rider-term", "term_months": 12, "attributes": {"a": 1}},
            "no attrib",
        ),
        ("plan.started", {"plan": "v1", "product": "ds3-term", "term_months": 60}, "started twice"),
        ("plan.terminated", {"plan": "x"}, "no plan.started has arrived"),
        ("plan.changed", {"plan": "v1", "term_months": 60}, "keeps its term"),
    ],
)
def test_a_plan_event_that_cannot_be_applied_says_why_and_changes_no_charge(story, type, data, said):
    ds3(story, 36)
    story.tell("2020-03-10", type, **data)
    assert story.totals("2020-04-01") == {"recurring": "2000.00"}
    assert [said in item for item in story.suspense()] == [True]
