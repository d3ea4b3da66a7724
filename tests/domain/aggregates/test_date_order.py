"""Dates in an impossible order are flagged, and drive no charge or credit."""

import pytest

from tests.support.order_stories import one_time, order
from tests.support.plan_stories import ds3, end, leaving
from tests.support.story import DS1


def only_item(story):
    (item,) = story.suspense()
    return item


def test_a_notice_after_its_disconnect_keeps_nothing_billed(ds1):
    wrong = ds1.tell("2025-03-14", "service.discontinued", service="c1", requested_on="2052-03-03")
    assert ds1.amounts("2025-04-01") == {"recurring": "-301.26"}  # 17/30 of 531.64 is unused
    assert "probably 2025 with two digits transposed" in only_item(ds1)
    ds1.void("2025-04-05", wrong)
    ds1.tell("2025-03-14", "service.discontinued", service="c1", requested_on="2025-03-03")
    assert (ds1.amounts("2025-05-01"), ds1.suspense()) == ({}, [])


def test_a_scheduled_disconnect_is_flagged_before_any_bill_reaches_it(ds1):
    ds1.tell("2090-03-14", "service.discontinued", service="c1", requested_on="2091-03-03")
    assert "has a notice dated after it, on 2091-03-03: probably a wrong year" in only_item(ds1)


def test_a_notice_after_its_termination_does_not_keep_the_plan_going(story):
    ds3(story, 36)
    end(story, "2021-01-01", requested_on="2022-12-20")
    assert "termination" in leaving(story, "2021-02-01")
    assert "plan v1: plan.terminated on 2021-01-01 has a notice dated after it" in only_item(story)


@pytest.mark.parametrize("expedite", [False, True])
def test_an_order_due_before_it_was_placed_is_neither_late_nor_expedited(story, expedite):
    story.open()
    order(story, due="2024-01-21", expedite=expedite)
    story.tell(
        "2025-01-21", "service.installed", service="c1", order="o1", delay_cause="customer" if expedite else "company"
    )
    assert one_time(story) == {"nonrecurring": "900.00"}
    assert "due on 2024-01-21, before it was placed on 2025-01-06: probably a wrong year" in only_item(story)


@pytest.mark.parametrize("billed", [False, True])
def test_no_deadline_runs_from_an_impossible_due_date(story, billed):
    story.open()
    order(story, due="2024-12-21")
    story.tell("2025-01-10", "order.held", order="o1", bill_from_day_31=billed)
    assert story.totals("2025-04-01") == {}


def test_a_cancellation_waits_for_a_possible_due_date(story):
    story.open()
    order(story, due="2024-01-21")
    story.tell("2025-01-08", "order.cancelled", order="o1")
    assert one_time(story) == {}
    assert any("waits for a possible due date" in item for item in story.suspense())


@pytest.mark.parametrize("dates", [{"due": "2024-01-21"}, {"plant_test_date": "2024-01-15"}])
def test_a_change_of_date_is_not_charged_on_an_impossible_one(story, dates):
    story.open()
    order(story, **dates)
    story.tell("2025-01-08", "order.changed", order="o1", due_date="2025-01-24")
    story.tell("2025-01-24", "service.installed", service="c1", order="o1")
    assert one_time(story) == {"nonrecurring": "900.00"}
    assert "probably a wrong year" in only_item(story)


def test_an_order_is_not_moved_into_the_past_but_the_rest_of_the_change_counts(story):
    story.open()
    order(story, quantity=2)
    story.tell("2025-01-06T10:00", "order.changed", order="o1", due_date="2024-01-24", quantity=1)
    story.tell("2025-01-21", "service.installed", service="c1", order="o1")
    assert one_time(story) == {"nonrecurring": "900.00"}
    assert "moves it to 2024-01-24, which had passed" in only_item(story)


def test_a_change_may_repeat_a_due_date_that_has_passed(story):
    story.open()
    order(story)
    story.tell("2025-01-25", "order.changed", order="o1", due_date="2025-01-21", design_change=True)
    assert story.suspense() == []


def test_an_install_before_its_order_waits(story):
    story.open()
    order(story)
    story.tell("2015-01-21", "service.installed", service="c1", order="o1")
    assert story.totals("2025-03-01") == {}
    assert "service.installed on 2015-01-21 is dated before its order.placed on 2025-01-06" in only_item(story)


def test_an_install_earlier_on_the_day_of_its_order_is_billed(story):
    story.open()
    order(story, due="2025-01-06")
    story.tell("2025-01-06T00:00", "service.installed", service="c1", order="o1")
    assert (one_time(story), story.suspense()) == ({"nonrecurring": "900.00"}, [])


def test_a_change_before_the_install_counts_only_once_the_service_is_on_order(story):
    story.open()
    story.tell("2025-01-10", "service.changed", service="c1", attributes={"access_lines": 1})
    story.tell("2025-02-01", "service.installed", service="c1", **DS1)
    assert "service.changed on 2025-01-10 is dated before its service.installed" in only_item(story)
    order(story, due="2025-02-01")
    assert story.suspense() == []


@pytest.mark.parametrize(
    ("time", "type", "data", "reason"),
    [
        ("2025-02-02", "payment.reversed", {"payment": "p"}, "before its payment.received on 2025-02-10"),
        ("2025-01-20", "dispute.opened", {"dispute": "d", "bill_date": "2025-02-01", "amount": "5"}, "before its bill"),
        ("2025-01-20", "bill.sent", {"bill_date": "2025-02-01"}, "before its bill of 2025-02-01"),
        ("2015-03-01", "service.suspended", {"service": "c1", "billed_percent": 0}, "before its service.installed"),
        ("2024-03-01", "account.closed", {}, "before its opening"),
    ],
)
def test_an_event_before_what_it_follows_waits(owing, time, type, data, reason):
    owing.tell("2025-02-10", "payment.received", payment="p", amount="1063.28")
    wrong = owing.tell(time, type, **data)
    assert str(owing.bill("2025-03-01").amount_due) == "531.64"
    assert reason in only_item(owing)
    owing.void("2025-03-05", wrong)
    assert owing.suspense() == []
