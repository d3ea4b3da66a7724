"""A suspended service is billed a share of its monthly charges, and its obligations go on."""

import pytest

from tests.support.story import DS1


def suspended(story, day, percent, installed="2024-06-01", service=DS1):
    story.open()
    story.tell(installed, "service.installed", service="c1", **service)
    story.tell(day, "service.suspended", service="c1", billed_percent=percent)


@pytest.mark.parametrize(("percent", "credit"), [("0", "-177.21"), ("25", "-132.91"), ("100", None)])
def test_the_days_of_a_suspension_are_billed_at_its_share(story, percent, credit):
    suspended(story, "2025-04-11", percent)
    story.tell("2025-04-21", "service.resumed", service="c1")
    story.bill("2025-04-01")
    corrections = [str(line.amount) for line in story.bill("2025-05-01").lines if line.adjusts]
    assert corrections == ([credit] if credit else [])


def test_the_surcharge_is_suspended_too_and_a_second_suspension_changes_the_share(story):
    suspended(story, "2025-01-15", "0", service={"product": "ds1", "attributes": {"access_lines": 2}})
    story.tell("2025-02-01", "service.suspended", service="c1", billed_percent="50")
    story.bill("2025-03-01")
    assert story.amounts("2025-04-01") == {"recurring": "265.82", "surcharge": "300.00"}


def test_the_minimum_period_is_a_whole_month_all_the_same(story):
    suspended(story, "2025-01-11", "0", installed="2025-01-01")
    story.tell("2025-01-21", "service.discontinued", service="c1")
    assert story.totals("2025-02-01") == {"recurring": "177.21", "minimum_period": "354.43", "nonrecurring": "900.00"}


@pytest.mark.parametrize(("opened", "credit"), [("2025-03-10T08:00", "-163.69"), ("2025-03-10T14:00", None)])
def test_no_outage_time_counts_during_a_suspension(story, opened, credit):
    suspended(story, "2025-03-10T13:00", "100")
    story.tell(opened, "ticket.opened", ticket="t", service="c1")
    story.tell("2025-03-15", "ticket.closed", ticket="t", cause="company")
    assert story.totals("2025-04-01").get("sla_credit") == credit  # five hours, and the guarantee


def test_a_resumption_waits_for_its_suspension(sqlite_story):
    story = sqlite_story
    story.open()
    story.tell("2024-06-01", "service.installed", service="c1", **DS1)
    story.tell("2025-02-01", "service.resumed", service="c1")
    story.bill("2025-03-01")
    assert "no service.suspended" in story.suspense()[0]
    story.tell("2025-01-01", "service.suspended", service="c1", billed_percent="50")
    assert story.amounts("2025-04-01") == {"recurring": "265.82"}  # April, less half of January
    assert story.suspense() == []
