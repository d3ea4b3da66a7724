"""Credits by downtime, calendar days and reported measures, on monthly and usage charges, under a test's own pack."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import permutations
from random import Random

import pytest

from tollbook.packs import read_pack

PACK = """
id: own
title: Own tariff
carrier: Example Telephone
payment: {clause: "1", due: {days: 30}, dispute_clause: "1"}
products:
  link:
    title: Link
    attributes: {gold: {type: flag}}
    usage: {clause: "2"}
    charges:
      port: {title: Port, bill: monthly-in-advance, rate: "600.00", clause: "2"}
      router: {title: Router, bill: monthly-in-advance, rate: "100.00", clause: "2"}
      minutes: {title: Minutes, bill: usage, rate: "0.10", clause: "2"}
    service_levels:
      %(limits)s
      credits:
        credit: {title: Credit, clause: "3", %(credit)s}
plans:
  half: {title: Half, clause: "4", products: [link], discounts: {all: {title: Half, clause: "4", percent: 50}}}
"""
DOWNTIME = "measure: downtime-minutes, of: [port], ladder: [{above: 10, percent: 5}, {above: 60, percent: 50}]"
LATENCY = "measure: reported, metric: latency-ms, ladder: [{above: 45, percent: 10}, {above: 60, percent: 30}]"


@pytest.fixture
def serve(tmp_path):
    def start(story, credit, limits="", since="2024-06-01", bill_day=1, **service):
        (tmp_path / "tariff.yaml").write_text(PACK % {"credit": credit, "limits": limits})
        story.publish(read_pack(tmp_path), "2025-01-01")
        story.open(tariff="own", bill_day=bill_day)
        if since:
            story.tell(since, "service.installed", service="s", product="link", **service)

    return start


def outage(story, began, ended, cause="company", **more):
    ticket = f"t{story.told}"
    story.tell(began, "ticket.opened", ticket=ticket, service="s", **more)
    story.tell(ended, "ticket.closed", ticket=ticket, cause=cause)
    return ticket


def report(story, time, value, metric="latency-ms"):
    return story.tell(time, "service.measured", service="s", metric=metric, value=value)


def credits(story, *days):
    return [story.amounts(day).get("sla_credit") for day in days]


def reasons(story, item):
    return " ".join(finding.description for finding in story.book.findings(item).findings)


# Ladders


@pytest.mark.parametrize(
    "tiers",
    list(permutations(["{at_least: 30, amount: 1}", "{at_least: 60, amount: 20}", "{above: 60, amount: 300}"])),
)
def test_a_ladder_pays_its_highest_tier_reached_in_any_order(story, serve, tiers):
    serve(story, f"measure: outage-minutes, ladder: [{', '.join(tiers)}]")
    short = outage(story, "2025-01-06T09:00", "2025-01-06T09:29")
    for day, ended in ((7, "09:59"), (8, "10:00"), (9, "10:01")):
        outage(story, f"2025-01-0{day}T09:00", f"2025-01-0{day}T{ended}")
    assert credits(story, "2025-02-01") == ["-321.00"]
    assert "29 minutes, and it needs at least 30" in reasons(story, short)


def test_a_ladder_that_falls_pays_its_lowest_tier_reached(story, serve):
    serve(story, "measure: availability-percent, ladder: [{below: 99.9, amount: 5}, {below: 99, amount: 70}]")
    outage(story, "2025-01-06T00:00", "2025-01-07T00:00")
    assert credits(story, "2025-02-01") == ["-70.00"]


@pytest.mark.parametrize(
    "ladder",
    [
        "{when: {gold: true}, above: 10, amount: 90}, {above: 60, amount: 20}",
        "{above: 10, amount: 20}, {when: {gold: true}, above: 10, amount: 90}",
    ],
)
def test_a_tier_for_some_services_is_paid_to_them(story, serve, ladder):
    serve(story, f"measure: outage-minutes, ladder: [{ladder}]", attributes={"gold": True})
    outage(story, "2025-01-06T09:00", "2025-01-06T12:00")
    assert credits(story, "2025-02-01") == ["-90.00"]


# Downtime


@pytest.mark.parametrize(("last_second", "credit"), [("00", None), ("01", "-30.00")])
def test_downtime_is_added_up_to_the_second(story, serve, last_second, credit):
    serve(story, DOWNTIME)
    outage(story, "2025-01-06T09:00:00", "2025-01-06T09:04:30")
    outage(story, "2025-01-20T09:00:30", f"2025-01-20T09:06:{last_second}")
    outage(story, "2025-01-21T09:00", "2025-01-21T19:00", cause="customer")
    assert credits(story, "2025-02-01") == [credit]


def test_each_month_of_an_outage_is_credited_at_its_own_price_once_it_is_over(story, serve):
    serve(story, DOWNTIME, bill_day=15)
    story.tell("2025-02-01", "rates.agreed", rates={"port": "800.00"})
    outage(story, "2025-01-31T23:30", "2025-02-01T02:00")
    assert credits(story, "2025-01-15", "2025-02-15", "2025-03-15") == [None, "-30.00", "-400.00"]


def test_an_outage_that_is_closed_later_raises_its_months_credit(stored_story, serve):
    serve(stored_story, DOWNTIME)
    outage(stored_story, "2025-01-06T09:00", "2025-01-06T09:20")
    outage(stored_story, "2025-01-31T23:00", "2025-02-01T00:05")
    assert credits(stored_story, "2025-02-01", "2025-03-01") == ["-30.00", "-270.00"]
    assert stored_story.book.verify().ok


def test_downtime_ends_with_the_service(story, serve):
    serve(story, DOWNTIME)
    outage(story, "2025-01-31T12:00", "2025-02-03T00:00")
    story.tell("2025-01-31T12:30", "service.discontinued", service="s")
    assert story.totals("2025-03-01")["sla_credit"] == "-30.00"


@pytest.mark.parametrize("limits", ["", "cap: x"])
def test_each_circuit_is_credited_for_its_own_downtime(story, serve, limits):
    serve(story, DOWNTIME.replace("percent: 5}", "percent: 99}"), limits, quantity=4)
    outage(story, "2025-01-06T09:00", "2025-01-06T09:15")
    outage(story, "2025-01-07T09:00", "2025-01-07T12:00", quantity=1)
    assert credits(story, "2025-02-01") == ["-2082.00"]  # 3 x 594.00 + 300.00


@pytest.mark.parametrize(("limits", "credit"), [("", "-300.00"), ("cap: x", "-70.00")])
def test_a_cap_holds_a_months_credit_to_the_charges_as_billed(story, serve, limits, credit):
    serve(story, DOWNTIME, limits, since="2025-01-29")
    outage(story, "2025-01-30T09:00", "2025-01-30T12:00")
    assert credits(story, "2025-02-01") == [credit]


@pytest.mark.parametrize("seed", range(5))
def test_downtime_agrees_with_a_count_of_the_minutes_in_each_local_month(story, serve, seed):
    serve(story, "measure: downtime-minutes, of: [port], ladder: [{every: 1, parts: 60000}]")
    random, start = Random(seed), datetime(2025, 3, 30, tzinfo=UTC)
    april_begins = 2 * 1440 + 7 * 60  # in Pacific daylight time
    down = set()
    for _ in range(12):
        began = random.randrange(5000)
        ended = began + random.randrange(1, 900)
        cause = random.choice(["company", "company", "maintenance"])
        outage(story, *((start + timedelta(minutes=minute)).isoformat() for minute in (began, ended)), cause)
        down.update(range(began, ended) if cause == "company" else ())
    story.bill("2025-05-01")
    lines = [line for bill in story.book.bills() for line in bill.lines if line.kind == "sla_credit"]
    for month, minutes in ((3, [n for n in down if n < april_begins]), (4, [n for n in down if n >= april_begins])):
        assert sum(line.amount for line in lines if line.period_start.month == month) == Decimal(-len(minutes)) / 100


# Calendar days


@pytest.mark.parametrize(("installed", "credit"), [(10, None), (13, "-60.00"), (15, "-100.00"), (30, "-100.00")])
def test_a_late_install_earns_calendar_days_up_to_a_limit(story, serve, installed, credit):
    serve(story, "measure: calendar-days-late, of: [port], ladder: [{every: 1, parts: 30, most_parts: 5}]", since=None)
    story.tell("2025-01-02", "order.placed", order="o", service="s", product="link", due_date="2025-01-10")
    story.tell(f"2025-01-{installed}", "service.installed", service="s", order="o")
    assert credits(story, "2025-02-01") == [credit]


# Reported measures


@pytest.mark.parametrize(("values", "credit"), [(["45"], None), (["40", "50.2"], "-70.00"), (["61"], "-210.00")])
def test_a_months_reports_earn_by_their_mean(story, serve, values, credit):
    serve(story, LATENCY)
    for day, value in enumerate(values, 10):
        report(story, f"2025-01-{day}", value)
    report(story, "2025-02-01", "20")
    assert credits(story, "2025-02-01", "2025-03-01") == [credit, None]
    assert story.suspense() == []


def test_a_report_that_is_late_or_voided_corrects_the_credit(stored_story, serve):
    serve(stored_story, LATENCY)
    stored_story.bill("2025-03-01")
    report(stored_story, "2025-01-31", "50")
    wrong = report(stored_story, "2025-01-30", "500")
    assert credits(stored_story, "2025-04-01") == ["-210.00"]
    stored_story.void("2025-04-02", wrong)
    assert credits(stored_story, "2025-05-01") == ["140.00"]
    assert stored_story.book.verify().ok


def test_a_report_that_earns_nothing_says_why(story, serve):
    serve(story, LATENCY, since="2025-01-10")
    report(story, "2025-01-05", "90")
    report(story, "2025-01-15", "30")
    report(story, "2025-01-16", "90", metric="latency")
    story.tell("2025-01-16", "service.measured", service="other", metric="latency-ms", value="90")
    assert credits(story, "2025-02-01") == [None]
    assert story.suspense() == [
        "waiting service other: no service.installed has arrived",
        "warning service s: no credit measures 'latency' (did you mean 'latency-ms'?): its metrics are latency-ms",
    ]
    assert "not in service when measured on 2025-01-05" in reasons(story, "s")
    assert "30 latency-ms, and it needs more than 45" in reasons(story, "s")


# Usage in the base


@pytest.mark.parametrize(
    ("of", "credit"),
    [
        ("[]", "-70.00"),
        ("[usage-charges]", "-20.00"),
        ("[port, minutes]", "-80.00"),
        ("[monthly-charges, usage-charges]", "-90.00"),
    ],
)
def test_a_credit_may_be_a_share_of_usage_too(story, serve, of, credit):
    serve(story, f"{LATENCY}, of: {of}")
    story.tell("2025-01-05", "usage.recorded", service="s", seconds=120_000)
    report(story, "2025-01-20", "50")
    assert credits(story, "2025-02-01") == [credit]


def test_a_credit_may_be_a_share_of_metered_usage(story, tmp_path):
    metered = PACK.replace('usage: {clause: "2"}', "meters: {gb: {unit: GB}}")
    metered = metered.replace("bill: usage", "bill: usage, meters: [gb]")
    (tmp_path / "tariff.yaml").write_text(metered % {"credit": f"{LATENCY}, of: [usage-charges]", "limits": ""})
    story.publish(read_pack(tmp_path), "2025-01-01")
    story.open(tariff="own")
    story.tell("2024-06-01", "service.installed", service="s", product="link")
    story.tell("2025-01-05", "usage.metered", service="s", meter="gb", quantity="3000")
    report(story, "2025-01-20", "50")
    assert credits(story, "2025-02-01") == ["-30.00"]


def test_usage_counts_less_its_discount(story, serve):
    serve(story, f"{LATENCY}, of: [port, usage-charges]")
    story.tell("2025-01-01", "plan.started", plan="p", product="half")
    story.tell("2025-01-05", "usage.recorded", service="s", seconds=120_000)
    report(story, "2025-01-20", "50")
    assert credits(story, "2025-02-01") == ["-40.00"]


def test_a_late_call_raises_a_credit_on_its_periods_usage(stored_story, serve):
    serve(stored_story, f"{LATENCY}, of: [usage-charges]", bill_day=15)
    report(stored_story, "2025-01-20", "50")
    stored_story.tell("2025-02-10", "usage.recorded", service="s", seconds=60_000)
    assert credits(stored_story, "2025-02-15", "2025-03-15", "2025-04-15") == ["-10.00", None, None]
    stored_story.tell("2025-01-16", "usage.recorded", service="s", seconds=30_000)
    assert credits(stored_story, "2025-05-15") == ["-5.00"]
    assert stored_story.book.verify().ok
