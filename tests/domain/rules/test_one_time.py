"""One-time charges: installation, and work done on request (VI.G.7, VII.B)."""

from datetime import date
from decimal import Decimal

import pytest

from tests.support.product_stories import install
from tests.support.story import DS1


@pytest.mark.every_store
def test_the_first_bill_has_the_part_month_the_month_ahead_and_the_installation(story):
    story.open()
    story.tell("2025-01-17T15:00", "service.installed", service="c1", **DS1)
    bill = story.bill("2025-02-01")
    assert [(line.kind, str(line.amount), line.period_start, line.period_end) for line in bill.lines] == [
        ("recurring", "265.82", date(2025, 1, 17), date(2025, 2, 1)),  # 15/30
        ("recurring", "531.64", date(2025, 2, 1), date(2025, 3, 1)),
        ("nonrecurring", "900.00", None, None),
    ]
    assert story.bill("2025-03-01").amount_due == Decimal("2229.10")


def test_labor_on_a_circuit_takes_its_state_and_shows_under_it(story):
    story.open(state="WA")
    install(story, "ds1", DS1["attributes"] | {"state": "ID"}, day="2024-01-01")
    visit = {"product": "labor", "element": "maintenance-of-service", "attributes": {"minutes": 25, "time": "overtime"}}
    story.tell("2025-01-15", "charge.incurred", service="S1", **visit)
    [line] = [line for line in story.bill("2025-02-01").lines if line.kind == "nonrecurring"]
    assert (line.service, line.clause, str(line.amount)) == ("S1", "VII.C", "200.00")
