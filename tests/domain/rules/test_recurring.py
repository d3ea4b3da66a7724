"""Monthly charges: whole periods, and parts of them by the day (III.D.1.c, VI.G.7)."""

import pytest

from tests.support.product_stories import in_service
from tests.support.story import DS1


@pytest.mark.every_store
def test_the_surcharge_stops_on_the_day_that_a_certificate_is_received(story):
    story.open()
    story.tell("2024-06-01", "service.installed", service="c1", product="ds1", attributes={"access_lines": 2})
    assert story.amounts("2025-03-01")["surcharge"] == "600.00"  # 24 x 25.00
    story.tell("2025-03-11", "service.changed", service="c1", attributes={"exempt_channels": 20})
    assert story.amounts("2025-04-01")["surcharge"] == "-233.33"  # 600 x 10/30 + 100 x 20/30 - 600, and April's 100


@pytest.mark.parametrize(("year", "part"), [(2024, "265.82"), (2025, "248.10")])  # 15/30 and 14/30
def test_a_leap_day_is_a_day_in_service(story, year, part):
    story.open(f"{year}-02-01")
    story.tell(f"{year}-02-15", "service.installed", service="c1", **DS1)
    assert str(story.bill(f"{year}-03-01").lines[0].amount) == part


@pytest.mark.parametrize(
    ("time", "days"),
    [
        ("2025-03-09T07:59:00Z", 24),
        ("2025-03-09T08:00:00Z", 23),
        ("2025-03-10T06:59:00Z", 23),
        ("2025-03-10T07:00:00Z", 22),
    ],
)
def test_dates_are_local_across_a_clock_change(story, time, days):
    story.open()
    story.tell(time, "service.installed", service="c1", **DS1)
    line = story.bill("2025-04-01").lines[0]
    assert (line.period_end - line.period_start).days == days


def test_billing_starts_at_the_cut_over(story):
    in_service(story, time="2025-01-20")
    assert story.amounts("2025-02-01") == {"recurring": "744.30"}  # 12/30 (212.66) and February; no installation


def test_when_a_price_changes_the_last_part_takes_what_is_left_of_the_month(story):
    in_service(story)
    story.tell("2025-01-11", "rates.agreed", rates={"access-line": "150.00"})
    amounts = [str(line.amount) for line in story.bill("2025-02-01").lines]
    assert amounts == ["177.21", "200.00", "300.00"]  # 531.64 x 10/30; 300 x 20/30, though of 21 days; February


@pytest.mark.parametrize("install", [None, {}, {"quantity": 1}])
def test_part_of_an_order_that_is_cancelled_after_billing_began_owes_its_days_and_its_minimum(story, install):
    story.open()
    story.tell("2025-02-10", "order.placed", order="o", service="c1", quantity=2, due_date="2025-03-01", **DS1)
    story.tell("2025-03-01", "order.held", order="o", bill_from_day_31=True)
    story.tell("2025-04-15", "order.changed", order="o", quantity=1)
    if install is not None:
        story.tell("2025-04-20", "service.installed", service="c1", order="o", **install)
    # IV.B.2.b.(3), from April 1: one circuit for April and May, and the other through the 15th.
    assert story.totals("2025-05-01") == {"recurring": "1329.10", "minimum_period": "265.82", "nonrecurring": "1800.00"}
    assert story.suspense() == []
