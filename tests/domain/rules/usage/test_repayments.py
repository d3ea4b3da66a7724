"""Cancelling Preferred Directory Assistance (IX.C.3.b.(2)). A call in Washington is 0.2892, 0.2824 or 0.2100."""

from datetime import date

import pytest

from tests.support.product_stories import install
from tollbook.projections.accounts.quotes import quote


def preferred(story, months, day="2025-01-01", **opening):
    story.open(**opening)
    install(story, "directory-assistance", {"preferred_months": months}, day=day)


def calls(story, day, count):
    return story.tell(day, "usage.recorded", service="S1", seconds=30 * count, calls=count)


def choose(story, day, months):
    story.tell(day, "service.changed", service="S1", attributes={"preferred_months": months})


def test_leaving_early_repays_what_every_call_of_the_term_saved(story):
    preferred(story, 24)
    calls(story, "2025-01-20", 5000)
    calls(story, "2025-02-12T08:00", 2500)
    story.tell("2025-02-12T17:00", "service.discontinued", service="S1")
    # 7,500 x 0.2824, and 7,500 x 0.0068
    assert story.totals("2025-06-01") == {"usage": "2118.00", "cancellation": "51.00"}
    assert story.suspense() == []


def test_cancelling_the_term_alone_repays_it_and_later_calls_take_the_standard_rate(story):
    preferred(story, 36)
    calls(story, "2025-01-20", 1000)
    choose(story, "2025-02-10", 0)
    calls(story, "2025-02-10T09:00", 1000)
    story.tell("2025-03-05", "service.discontinued", service="S1")
    assert story.totals("2025-04-01") == {"usage": "499.20", "cancellation": "79.20"}  # 210.00 + 289.20


def test_a_longer_term_is_no_cancellation_and_carries_the_savings_over(story):
    preferred(story, 24)
    calls(story, "2025-01-20", 1000)
    choose(story, "2025-02-01", 36)
    calls(story, "2025-02-20", 1000)
    assert "cancellation" not in story.totals("2025-03-01")
    story.tell("2025-03-05", "service.discontinued", service="S1")
    assert story.amounts("2025-04-01") == {"cancellation": "86.00"}  # 6.80 + 79.20


@pytest.mark.parametrize(("last_day", "repaid"), [("2025-01-14", "6.80"), ("2025-01-15", None), ("2025-01-25", "2.04")])
def test_only_the_running_term_is_repaid(story, last_day, repaid):
    """The first term ends on January 15, after which the service has renewed."""
    preferred(story, 24, day="2023-01-15")
    calls(story, "2025-01-10", 1000)
    if last_day > "2025-01-20":
        calls(story, "2025-01-20", 300)
    story.tell(last_day, "service.discontinued", service="S1")
    assert story.totals("2025-02-01").get("cancellation") == repaid


def test_standard_service_repays_nothing(story):
    preferred(story, 0)
    calls(story, "2025-01-20", 1000)
    story.tell("2025-02-12", "service.discontinued", service="S1")
    assert story.totals("2025-03-01") == {"usage": "289.20"}


def test_a_transfer_repays_nothing(story):
    preferred(story, 36)
    calls(story, "2025-01-20", 1000)
    story.tell("2025-02-12", "service.discontinued", service="S1", transfer_to="BAN-2")
    assert story.totals("2025-03-01") == {"usage": "210.00"}


def test_a_term_that_comes_by_transfer_runs_from_the_first_install(story):
    story.open()
    transfer = {"transfer_from": "BAN-2", "first_installed": "2024-06-01"}
    install(story, "directory-assistance", {"preferred_months": 36, "forecast_calls": 2000}, **transfer)
    calls(story, "2025-01-20", 1000)
    story.tell("2025-02-01", "service.discontinued", service="S1")
    # The first three months are long over, so January lacks 500 calls at 0.2100 x 0.5.
    assert story.totals("2025-03-01") == {"usage": "210.00", "shortfall": "52.50", "cancellation": "79.20"}
    assert any("leaves out the calls on account BAN-2" in warning for warning in story.suspense())


def test_calls_that_cannot_be_rated_again_raise_a_warning(story):
    preferred(story, 36, day="2024-06-01", rates={"directory-call": "0.20"})
    calls(story, "2025-01-20", 1000)
    story.tell("2025-02-01", "service.discontinued", service="S1")
    assert story.totals("2025-03-01") == {"usage": "200.00"}
    warnings = " ".join(story.suspense())
    assert "leaves out the calls from before the cut-over on 2025-01-01" in warnings
    assert "leaves out the calls at a contract price" in warnings


def test_the_repayment_is_quoted_and_follows_late_calls_and_a_voided_disconnection(sqlite_story):
    story = sqlite_story
    preferred(story, 36)
    calls(story, "2025-01-20", 1000)
    assert str(quote(story.ledger, story.account, date(2025, 2, 12), service="S1").total) == "79.20"
    disconnection = story.tell("2025-02-12", "service.discontinued", service="S1")
    assert story.amounts("2025-03-01") == {"cancellation": "79.20"}
    calls(story, "2025-01-21", 500)
    assert story.amounts("2025-04-01") == {"usage": "105.00", "cancellation": "39.60"}
    story.void("2025-04-02", disconnection)
    assert story.amounts("2025-05-01")["cancellation"] == "-118.80"
    assert story.book.verify().ok
