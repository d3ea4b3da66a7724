"""Termination liability where a term was never sent, or a contract price came with the cut-over."""

import pytest

from tests.support.story import DS1

#: One Washington line with electronics: 1,200.00 a month on the one-year term (VI.G.12.a).
DS3 = {"product": "ds3", "attributes": {"access_lines": 1, "electronics": True, "surcharge_exempt": True}}


@pytest.mark.parametrize(
    ("agreed_on", "scope", "owed"),
    [
        ("2020-01-01", {}, "9000.00"),  # 10 lines x 200.00 x 30 months x 15% (VI.F.14.o)
        ("2020-01-01", {"service": "c1"}, "9000.00"),
        ("2020-01-02", {}, None),  # a rise from 159.66 (VI.F.14.p)
    ],
)
def test_a_contract_price_loaded_at_the_cut_over_is_no_price_rise(story, agreed_on, scope, owed):
    story.open("2020-01-01")
    story.tell("2017-10-01", "plan.started", plan="v1", product="ds1-tvp", term_months=60, commitment=10)
    story.tell("2017-10-01", "service.installed", service="c1", quantity=5, **DS1)
    story.tell(agreed_on, "rates.agreed", rates={"access-line": "200.00"}, **scope)
    story.tell("2020-04-01", "plan.terminated", plan="v1")
    assert story.totals("2020-05-01").get("termination") == owed


@pytest.mark.every_store
def test_a_ds3_that_leaves_early_in_no_plan_is_flagged_until_its_term_is_sent(story):
    story.open()
    story.tell("2025-01-01", "service.installed", service="c1", **DS3)
    story.tell("2025-04-01", "service.discontinued", service="c1")
    assert "termination" not in story.totals("2025-05-01")
    [warning] = story.suspense()
    assert "send plan.started for ds3-term from 2025-01-01" in warning
    story.tell("2025-01-01", "plan.started", plan="t1", product="ds3-term", term_months=12, services=["c1"])
    assert story.amounts("2025-06-01") == {"termination": "4860.00"}  # 1,200.00 x 9 months x 45% (VI.F.11.e)
    assert not story.suspense()


@pytest.mark.every_store
def test_a_ds3_that_served_a_year_or_left_a_plan_is_not_flagged(story):
    story.open()
    story.tell("2024-04-01", "service.installed", service="old", **DS3)
    story.tell("2025-01-01", "service.installed", service="freed", **DS3)
    story.tell("2025-01-01", "plan.started", plan="t1", product="ds3-term", term_months=12, services=["freed"])
    story.tell("2025-03-01", "plan.terminated", plan="t1")
    for service in ("old", "freed"):
        story.tell("2025-04-01", "service.discontinued", service=service)
    assert story.totals("2025-05-01")["termination"] == "5400.00"  # 1,200.00 x 10 months x 45%
    assert not story.suspense()
