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
