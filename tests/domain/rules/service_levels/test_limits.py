"""The least credit that is given, and the cap on a period's credits. A DS1's half hour is 531.64 / 1440."""

import pytest

from tests.support.outage_stories import (
    GUARANTEE,
    HALF_HOURS,
    circuit,
    credited,
    credits,
    order,
    outage,
    reasons,
)


@pytest.mark.every_store
def test_less_than_a_dollar_is_dropped_unless_one_incident_adds_up_to_it(ds1):
    circuit(ds1, "c2")
    outage(ds1, "2025-02-04T08:00", 75)  # 2 x 0.369194 = 0.74
    outage(ds1, "2025-02-11T08:00", 75, incident="cable cut")
    outage(ds1, "2025-02-11T08:00", 30, service="c2", incident="cable cut")  # 0.37
    assert credits(ds1, "2025-03-01") == [(HALF_HOURS, "-0.37"), (HALF_HOURS, "-0.74")]
    assert "531.64 x 2/1440 is 0.74, and less than 1.00 is not credited (III.H.4.b.(13))" in reasons(ds1, "2025-03-01")


def test_half_hours_under_a_dollar_stand_when_the_guarantee_lifts_the_outage_over_it(story):
    story.open()
    circuit(story, rates={"access-line": "85.00"})
    outage(story, "2025-02-11T08:00", 240)
    assert credits(story, "2025-03-01") == [(HALF_HOURS, "-0.94"), (GUARANTEE, "-160.00")]  # 170.00 x 8/1440


def test_a_periods_credits_stop_at_its_charges(ds1):
    outage(ds1, "2025-01-02T00:00", 25 * 1440)  # 531.64 x 25/30 = 443.03, which leaves 88.61
    outage(ds1, "2025-01-29T00:00", 120)
    outage(ds1, "2025-02-03T00:00", 120)
    assert credits(ds1, "2025-02-01") == [(HALF_HOURS, "-443.03"), (GUARANTEE, "-88.61")]
    assert credits(ds1, "2025-03-01") == [(HALF_HOURS, "-1.48")]
    assert "credits have reached the billing period's charges (III.H.1.a.(1)), 531.64" in reasons(ds1, "2025-03-01")


@pytest.mark.every_store
def test_the_cap_is_the_part_month_as_billed_and_follows_a_backdated_disconnect(ds1):
    outage(ds1, "2025-02-02T08:00", 240)
    assert credited(ds1, "2025-03-01") == "-162.95"  # 8 x 0.369194 + 160.00
    ds1.tell("2025-02-04", "service.discontinued", service="c1")
    assert credited(ds1, "2025-04-01") == "-53.16"  # 531.64 x 3/30
    assert ds1.book.verify().ok


@pytest.mark.parametrize(
    ("installed", "discontinued", "credit"),
    [
        ("2025-01-20", "2025-01-25", "-195.44"),  # 531.64 x 2/30 + 160.00, though five days cost only 88.61
        ("2025-01-22", "2025-02-01", "-195.44"),  # the last day served is January's
        ("2025-01-22", "2025-02-03", "-177.21"),  # January's ten days: the top-up is February's
    ],
)
def test_the_cap_counts_the_minimum_period_charge_in_the_last_period_served(story, installed, discontinued, credit):
    story.open()
    circuit(story, since=installed)
    outage(story, "2025-01-22T08:00", 2 * 1440)
    story.tell(discontinued, "service.discontinued", service="c1")
    assert credited(story, "2025-03-01") == credit


def test_the_cap_is_on_the_circuits_that_were_out(story):
    story.open()
    circuit(story, quantity=3)
    outage(story, "2025-01-02T00:00", 25 * 1440, quantity=1)
    assert credited(story, "2025-02-01") == "-531.64"


def test_credits_and_their_cap_are_net_of_a_plans_discounts(cli, sqlite_story, tmp_path):
    folder = tmp_path / "pack"
    folder.mkdir()
    (folder / "tariff.yaml").write_text(
        """
id: own
title: Own tariff
carrier: Example Telephone
payment: {clause: "1", due_days: 30, late_fee_clause: "1", dispute_clause: "1"}
products:
  port:
    title: Port
    charges:
      port: {title: Port, bill: monthly-in-advance, rate: "1000.00", clause: "2"}
      setup: {title: Set-up, bill: installation, rate: "400.00", clause: "2"}
    service_levels:
      cap: "4.2"
      credits:
        late: {title: Refund, clause: "3", measure: business-days-late, ladder: [{installation: true}]}
        outage:
          title: Outage credit
          clause: "4.1"
          measure: outage-minutes
          ladder: [{at_least: 480, percent: 50}, {at_least: 60, every: 60, parts: 720}]
plans:
  term:
    title: Term plan
    clause: "5"
    products: [port]
    discounts:
      monthly: {title: Discount, clause: "5", elements: [port], percent: 28}
      setup: {title: Waiver, clause: "5", elements: [setup], percent: 75}
"""
    )
    status, out, err = cli("tariff", "publish", folder, "--db", f"sqlite:///{tmp_path}/story.db")
    assert status == 0, out + err
    sqlite_story.open(tariff="own")
    sqlite_story.tell("2025-01-01", "plan.started", plan="p1", product="term", term_months=12)
    order(sqlite_story, "2025-01-15", "2025-01-16", product="port", attributes={})
    for day, minutes in (("03", 179), ("10", 480), ("17", 480)):
        outage(sqlite_story, f"2025-02-{day}T08:00", minutes)
    assert credits(sqlite_story, "2025-02-01") == [("3", "-100.00")]
    # A month is 720.00: two whole hours, a half, and what is left
    assert credits(sqlite_story, "2025-03-01") == [("4.1", "-2.00"), ("4.1", "-358.00"), ("4.1", "-360.00")]
    assert sqlite_story.book.verify().ok
