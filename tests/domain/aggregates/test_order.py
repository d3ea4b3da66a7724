"""An order's events: which changes it takes, and when a held one lapses (IV.B.2)."""

import pytest

from tests.support.order_stories import one_time, order


@pytest.mark.every_store
def test_a_greater_quantity_needs_an_order_of_its_own(story):
    story.open()
    order(story)
    story.tell("2025-01-10", "order.changed", order="o1", quantity=2)
    story.tell("2025-01-21", "service.installed", service="c1", order="o1")
    assert one_time(story) == {"nonrecurring": "900.00"}
    assert "order of its own" in story.suspense()[0]


@pytest.mark.parametrize(
    ("installed", "expected"), [(None, {"cancellation": "900.00"}), ("2025-02-20", {"nonrecurring": "900.00"})]
)
def test_a_held_order_is_cancelled_on_day_31_unless_accepted_by_day_30(story, installed, expected):
    story.open(bill_day=21)
    order(story)
    story.tell("2025-01-21", "order.held", order="o1")
    if installed:
        story.tell(installed, "service.installed", service="c1", order="o1")
    assert "cancellation" not in story.totals("2025-02-21")
    assert one_time(story, "2025-03-21") == expected


@pytest.mark.every_store
def test_an_install_waits_for_its_order_and_both_for_their_account(story):
    story.tell("2025-01-17", "service.installed", service="c1", order="o1")
    assert story.suspense() == ["waiting account BAN-1: no account.opened has arrived"]
    story.open()
    assert story.amounts("2025-02-01") == {}
    assert story.suspense() == ["waiting service c1: its order o1 has not arrived"]
    order(story)
    assert story.suspense() == []
    assert story.amounts("2025-03-01") == {"recurring": "1329.10", "nonrecurring": "900.00"}


def order_trunks(story, **attributes):
    """Feature Group D, ordered on March 3 for March 17. It has no installation charge, and costs 100.00 to order."""
    story.open()
    attributes = {"end_office": "EVRTWAXC", "miles": 9, "piu": 100} | attributes
    story.tell(
        "2025-03-03",
        "order.placed",
        order="o1",
        service="g",
        product="fgd",
        due_date="2025-03-17",
        attributes=attributes,
    )


@pytest.mark.parametrize(
    ("attributes", "new_date", "expected"),
    [
        ({"route": "tandem"}, "2025-04-16", {"nonrecurring": "63.99"}),
        ({"route": "tandem"}, "2025-04-17", {"cancellation": "100.00"}),
        ({"route": "direct", "existing_facility": True}, "2025-04-17", {"cancellation": "100.00"}),
        ({"route": "direct"}, "2025-06-17", {"nonrecurring": "63.99"}),
    ],
)
def test_trunks_that_are_put_off_by_more_than_30_days_are_cancelled(story, attributes, new_date, expected):
    order_trunks(story, **attributes)
    story.tell("2025-03-12", "order.changed", order="o1", due_date=new_date)
    assert story.amounts("2025-04-01") == expected
    assert story.suspense() == []


def test_the_30_days_run_from_the_original_date_however_many_moves_it_takes(story):
    order_trunks(story, route="tandem")
    story.tell("2025-03-12", "order.changed", order="o1", due_date="2025-04-06")
    story.tell("2025-03-28", "order.changed", order="o1", due_date="2025-04-26")
    lines = {line.kind: line for line in story.bill("2025-04-01").lines}
    assert {kind: str(line.amount) for kind, line in lines.items()} == {
        "nonrecurring": "63.99",
        "cancellation": "100.00",
    }
    assert story.book.explain(lines["cancellation"].id).inputs["cancelled"] == (
        "2025-03-28, moved to 2025-04-26, more than 30 days past its original date (IV.B.2.a)"
    )


def test_special_access_may_be_put_off_by_any_time(story):
    story.open()
    order(story)
    story.tell("2025-01-10", "order.changed", order="o1", due_date="2025-03-25")
    story.tell("2025-03-25", "service.installed", service="c1", order="o1")
    assert one_time(story) == {"nonrecurring": "963.99"}


def test_an_install_after_the_cancellation_is_a_new_order_that_missed_no_date(story):
    order_trunks(story, route="tandem")
    story.tell("2025-03-12", "order.changed", order="o1", due_date="2025-05-06")
    story.tell("2025-05-06", "service.installed", service="g", order="o1")
    assert story.totals("2025-06-01") == {"cancellation": "100.00", "nonrecurring": "100.00"}
    assert story.suspense() == ["warning order o1: installed after its cancellation: both are billed"]


def test_closing_the_account_cancels_a_pending_order(story):
    story.open()
    order(story)
    story.tell("2025-01-10", "account.closed")
    (line,) = story.bill("2025-02-01").lines
    assert (line.kind, str(line.amount)) == ("cancellation", "327.27")  # 900.00 x 4/11
    assert story.book.explain(line.id).inputs["cancelled"] == "2025-01-10, the account was closed"
    assert story.suspense() == []


def test_an_order_that_is_cancelled_on_the_day_of_the_closing_raises_no_flag(story):
    story.open()
    order(story)
    story.tell("2025-01-10T08:00", "account.closed")
    story.tell("2025-01-10T15:00", "order.cancelled", order="o1")
    assert story.amounts("2025-02-01") == {"cancellation": "327.27"}
    assert story.suspense() == []


def test_nothing_that_happens_to_an_order_after_the_closing_is_charged(story):
    story.open()
    order(story, expedite=True)
    story.tell("2025-01-10", "account.closed")
    story.tell("2025-01-14", "order.changed", order="o1", design_change=True)
    story.tell("2025-01-21", "service.installed", service="c1", order="o1")
    assert story.amounts("2025-02-01") == {"cancellation": "327.27"}
    assert sorted(story.suspense()) == [
        "waiting service c1: it starts after the account's closing on 2025-01-10",
        "warning order o1: order.changed is not applied: the account was closed on 2025-01-10",
    ]


@pytest.mark.parametrize(
    ("bill_from_day_31", "closed", "expected"),
    [
        (False, "2025-02-20", {"cancellation": "900.00"}),
        (False, "2025-02-25", {"cancellation": "900.00"}),
        (True, "2025-02-20", {"cancellation": "900.00"}),
        (True, "2025-02-25", {"nonrecurring": "900.00", "recurring": "70.89", "minimum_period": "460.75"}),  # 4/30
    ],
)
def test_a_held_order_is_cancelled_by_the_closing_unless_its_day_31_came_first(
    story, bill_from_day_31, closed, expected
):
    story.open()
    order(story)
    story.tell("2025-01-21", "order.held", order="o1", bill_from_day_31=bill_from_day_31)
    story.tell(closed, "account.closed")
    assert story.totals("2025-03-01") == expected
    assert story.suspense() == []


def test_a_closing_that_is_learned_late_takes_back_the_billing_from_day_31(sqlite_story):
    sqlite_story.open()
    order(sqlite_story)
    sqlite_story.tell("2025-01-21", "order.held", order="o1", bill_from_day_31=True)
    sqlite_story.bill("2025-04-01")
    sqlite_story.tell("2025-02-05", "account.closed")
    assert sqlite_story.totals("2025-05-01") == {"cancellation": "900.00"}
    assert sqlite_story.book.verify().ok
