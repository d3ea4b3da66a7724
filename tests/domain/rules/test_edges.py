"""Edges of the access tariff where plans, credits and the cut-over meet."""

import pytest

from tests.support.story import DS1
from tollbook.projections.reports.listings import OUTAGES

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
def test_a_contract_price_loaded_at_the_cut_over_is_no_price_rise(quick, agreed_on, scope, owed):
    quick.open("2020-01-01")
    quick.tell("2017-10-01", "plan.started", plan="v1", product="ds1-tvp", term_months=60, commitment=10)
    quick.tell("2017-10-01", "service.installed", service="c1", quantity=5, **DS1)
    quick.tell(agreed_on, "rates.agreed", rates={"access-line": "200.00"}, **scope)
    quick.tell("2020-04-01", "plan.terminated", plan="v1")
    assert quick.totals("2020-05-01").get("termination") == owed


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


def test_a_ds3_that_served_a_year_or_left_a_plan_is_not_flagged(quick):
    quick.open()
    quick.tell("2024-04-01", "service.installed", service="old", **DS3)
    quick.tell("2025-01-01", "service.installed", service="freed", **DS3)
    quick.tell("2025-01-01", "plan.started", plan="t1", product="ds3-term", term_months=12, services=["freed"])
    quick.tell("2025-03-01", "plan.terminated", plan="t1")
    for service in ("old", "freed"):
        quick.tell("2025-04-01", "service.discontinued", service=service)
    assert quick.totals("2025-05-01")["termination"] == "5400.00"  # 1,200.00 x 10 months x 45%
    assert not quick.suspense()


def test_a_bill_dated_on_the_anniversary_carries_the_review(quick):
    quick.open("2018-08-01")
    quick.tell("2017-10-01", "plan.started", plan="v1", product="ds1-tvp", term_months=60, commitment=100)
    quick.tell("2017-10-01", "service.installed", service="c1", quantity=45, **DS1)
    assert quick.amounts("2018-10-01")["shortfall"] == "4207.56"  # (97 - 90) x 150.27 x 4 (VI.F.14.i)
    assert "shortfall" not in quick.amounts("2018-11-01")


def test_an_outage_that_is_open_at_the_cut_over_is_credited_when_it_closes(quick):
    quick.open()
    quick.tell("2024-06-01", "service.installed", service="c1", **DS1)
    quick.tell("2024-12-31T22:00", "ticket.opened", ticket="t1", service="c1")
    quick.tell("2025-01-01T04:00", "ticket.closed", ticket="t1", cause="company")
    assert quick.amounts("2025-02-01")["sla_credit"] == "-164.43"  # 531.64 x 12/1440 + 160 (III.H.1.a.(1)(a), (d))


@pytest.mark.parametrize(
    ("agreed_on", "owed"),
    [
        ("2025-01-01", "240.00"),  # 10 channels x 4.00 x 6 months left (VI.B.10.b.(3))
        ("2025-01-02", None),  # a rise from 3.00 (VI.G.5.d)
    ],
)
def test_a_contract_price_loaded_at_the_cut_over_waives_no_minimum_period(quick, agreed_on, owed):
    quick.open()
    quick.tell("2024-10-01", "service.installed", service="c1", product="bonded-link", quantity=10)
    quick.tell(agreed_on, "rates.agreed", rates={"intraoffice-channel": "4.00"})
    quick.tell("2025-04-01", "service.discontinued", service="c1")
    assert quick.totals("2025-05-01").get("minimum_period") == owed


def test_a_ticket_that_is_opened_again_is_one_row_of_the_outages_report(story):
    story.open()
    story.tell("2024-06-01", "service.installed", service="c1", **DS1)
    for day in ("2025-01-07", "2025-01-09"):
        story.tell(f"{day}T08:00", "ticket.opened", ticket="t1", service="c1")
        story.tell(f"{day}T11:00", "ticket.closed", ticket="t1", cause="company")
    assert story.suspense() == []
    (row,) = OUTAGES.page(story.ledger).items
    assert (str(row.began_on), str(row.ended_on), row.minutes) == ("2025-01-07", "2025-01-09", 360)
    assert str(row.credit) == story.amounts("2025-02-01")["sla_credit"] == "-4.44"  # twice 531.64 x 6/1440
    assert story.book.verify().ok


def test_an_amount_too_large_to_store_waits_and_the_rest_of_the_bill_goes_out(story):
    story.open()
    story.tell("2024-06-01", "service.installed", service="c1", **DS1)
    story.tell("2024-06-01", "service.installed", service="c2", quantity=40000, rates={"access-line": 10**12}, **DS1)
    assert story.amounts("2025-02-01") == {"recurring": "1063.28"}  # c1's two months of 531.64
    [waiting] = story.suspense()
    assert waiting.startswith("unpriced service c2:")
    assert "over the limit of 10,000,000,000,000 a line" in waiting
    assert story.book.verify().ok
