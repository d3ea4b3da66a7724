"""An account's opening and closing."""

from datetime import date
from decimal import Decimal

import pytest

from tests.support.payment_stories import pay
from tests.support.story import DS1


@pytest.mark.every_store
def test_a_closed_account_gets_a_final_bill_and_then_only_news(owing):
    pay(owing, "2025-02-10", "1063.28")
    owing.tell("2025-02-19", "account.closed")
    assert owing.bill("2025-03-01").amount_due == Decimal("-212.66")  # 18/30 of 531.64 is 318.98
    assert owing.book.bill(date(2025, 6, 1)) == []
    owing.tell("2025-06-10", "charge.posted", amount="10", reason="equipment not returned", author="field office")
    assert owing.amounts("2025-07-01") == {"adjustment": "10.00"}


@pytest.mark.every_store
def test_a_service_installed_after_the_closing_waits(story):
    story.open()
    story.tell("2025-01-10", "account.closed")
    story.tell("2025-01-17", "service.installed", service="c1", **DS1)
    assert story.amounts("2025-02-01") == {}
    assert "after the account's closing" in story.suspense()[0]


@pytest.mark.every_store
def test_of_two_openings_the_earlier_counts_until_it_is_voided(story):
    story.open("2025-01-05", name="Later")
    earlier = story.open("2025-01-01", name="Earlier")
    assert story.history().account.name == "Earlier"
    assert "opened twice" in story.suspense()[0]
    story.void("2025-01-10", earlier)
    assert story.history().account.name == "Later"
    assert story.suspense() == []
