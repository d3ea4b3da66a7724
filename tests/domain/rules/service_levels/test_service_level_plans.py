"""The Enhanced and National plans, on DS1s at 531.64 a month and 900.00 to install."""

import shutil
from pathlib import Path

import pytest

from tests.support.outage_stories import circuit, context, credited, credits, order, outage, reasons
from tests.support.story import DS1
from tollbook.domain.rules import orphan_events, owed
from tollbook.domain.rules.service_levels import outage_summaries

AVAILABILITY, HALF_HOURS = "III.H.2.d.(4)", "III.H.1.a.(1)(a)"
REFUND, ON_TIME, REPAIR = "III.H.3.b.(3)(b)", "III.H.3.b.(3)(c)", "III.H.3.b.(4)"
DS3 = {"product": "ds3", "rates": {"access-line": "3000.00", "access-line-installation": "500.00"}}


def subscribe(story, product, on="2010-01-01", plan="s1", **data):
    return story.tell(on, "plan.started", plan=plan, product=product, **data)


def begin(story, product, opened="2010-05-01", **account):
    story.open(opened, **account)
    circuit(story, since="2008-06-01")
    subscribe(story, product, f"{product[-4:]}-01-01")
    return story


@pytest.fixture
def enhanced(story):
    return begin(story, "enhanced-sla-2010")


@pytest.fixture
def national(story):
    return begin(story, "national-sla-2010")


def suspense_on_the_last_day(story):
    last_day = context(story, "2011-01-01")
    notes = orphan_events.in_suspense(last_day, owed(last_day)[1]).values()
    return sorted(f"{note.status} {note.about}: {note.reason}" for note in notes)


def on_time(story, count, month="2010-06", **data):
    for n in range(count):
        order(story, f"{month}-15", f"{month}-15", f"on-time-{data.get('product', '')}{n}", **data)


def test_a_plans_cap_is_a_whole_month_for_a_circuit_that_pays_its_minimum_period(enhanced):
    circuit(enhanced, "short", since="2010-06-07", rates={"access-line-installation": "0"})
    outage(enhanced, "2010-06-08T08:00", 6000, service="short")
    enhanced.tell("2010-06-10", "service.discontinued", service="short")
    assert credits(enhanced, "2010-07-01") == [(AVAILABILITY, "-212.66")]  # 40%, though three days cost only 53.16


def test_availability_stops_falling_when_the_service_ends(enhanced):
    outage(enhanced, "2010-06-08T08:00", 6000)
    enhanced.tell("2010-06-08T10:00", "service.discontinued", service="c1")
    assert credits(enhanced, "2010-07-01") == [(AVAILABILITY, "-53.16")]  # 120 minutes


@pytest.mark.parametrize(("year", "clause"), [(2009, "III.H.2.c.(4)"), (2010, AVAILABILITY)])
def test_the_printed_example_is_99_72_percent_available(story, year, clause):
    begin(story, f"enhanced-sla-{year}", f"{year}-05-01")
    outage(story, f"{year}-06-08T08:00", 120)
    assert credits(story, f"{year}-07-01") == [(clause, "-53.16")]  # 10% of 531.64, and no half hours
    line = next(line for line in story.bill(f"{year}-07-01").lines if line.kind == "sla_credit")
    assert story.book.explain(line.id).inputs["availability"] == "(43200 - 120) / 43200 = 99.7222...%"
    assert "Enhanced SLA Plan takes its place" in reasons(story, f"{year}-07-01")
    assert story.book.verify().ok


@pytest.mark.parametrize(
    ("minutes", "expected"),
    [
        (43, None),  # 99.9005%
        (44, "-53.16"),  # 99.8981%, which is not rounded up
        (185, "-53.16"),  # 99.5718%
        (186, "-106.33"),  # 99.5694%
        (324, "-106.33"),  # 99.25% exactly
        (325, "-159.49"),
        (475, "-159.49"),  # 98.9005%
        (476, "-212.66"),
    ],
)
def test_availability_in_a_thirty_day_month_climbs_the_ladder(enhanced, minutes, expected):
    outage(enhanced, "2010-06-08T08:00", minutes)
    assert credited(enhanced, "2010-07-01") == expected


@pytest.mark.every_store
def test_a_longer_month_allows_a_minute_more(enhanced):
    outage(enhanced, "2010-07-08T08:00", 44)  # 1 - 44/44640 = 99.9014%
    assert credited(enhanced, "2010-08-01") is None
    assert "99.9014... percent, and it needs less than 99.90" in reasons(enhanced, "2010-08-01")


@pytest.mark.every_store
def test_a_months_outages_add_up_once_it_is_over_and_a_late_one_corrects_it(story):
    begin(story, "enhanced-sla-2010", bill_day=15)
    outage(story, "2010-06-02T08:00", 25)
    outage(story, "2010-06-03T08:00", 600, cause="force_majeure")
    outage(story, "2010-06-30T23:50", 25)
    assert credited(story, "2010-06-15") is None
    assert "measured when the month is over" in reasons(story, "2010-06-15")
    assert credits(story, "2010-07-15") == [(AVAILABILITY, "-53.16")]
    assert [str(summary.credit) for summary in outage_summaries(context(story, "2010-07-15"))] == [
        "-53.16",
        "0.00",
        "0.00",
    ]
    outage(story, "2010-06-20T08:00", 150)
    (correction,) = (line for line in story.bill("2010-08-15").lines if line.kind == "sla_credit")
    assert (str(correction.amount), bool(correction.adjusts)) == ("-53.17", True)  # 106.33 - 53.16


def test_the_enhanced_plan_adds_a_tenth_of_a_month_to_the_refund(enhanced):
    order(enhanced, "2010-06-15", "2010-06-16", "c2")
    order(enhanced, "2010-06-15", "2010-06-16", "c3", delay_cause="customer")
    assert credits(enhanced, "2010-07-01") == [("III.H.2.d.(3)", "-953.16")]


@pytest.mark.parametrize(
    ("started", "terminated", "covered"),
    [
        ("2010-06-01", None, [6, 7, 8, 12]),
        ("2010-06-02", None, [7, 8, 12]),
        ("2009-11-10", "2010-06-20", [6]),
        ("2009-11-10", "2010-06-21", [6, 7]),
    ],
)
def test_a_plan_runs_for_whole_months_and_basic_credits_apply_outside_them(story, started, terminated, covered):
    story.open("2010-05-01")
    circuit(story, since="2008-06-01")
    subscribe(story, "enhanced-sla-2010", started)
    if terminated:
        story.tell(terminated, "plan.terminated", plan="s1")
    for month in ("2010-06", "2010-07", "2010-08", "2010-12", "2011-01"):
        outage(story, f"{month}-08T08:00", 120)
    by_month = {summary.began.month: str(summary.credit) for summary in outage_summaries(context(story, "2011-02-01"))}
    assert by_month == {month: "-53.16" if month in covered else "-1.48" for month in (6, 7, 8, 12, 1)}


@pytest.mark.parametrize(("notice", "november"), [("2010-10-19", "-1.48"), ("2010-10-27", "-53.16")])
def test_the_printed_notices_end_the_plan_with_october_and_with_november(enhanced, notice, november):
    enhanced.tell(notice, "plan.terminated", plan="s1")
    for start in ("2010-10-31T20:00", "2010-11-30T20:00", "2010-12-01T00:00"):
        outage(enhanced, start, 120)
    months = [credits(enhanced, day)[0][1] for day in ("2010-11-01", "2010-12-01", "2011-01-01")]
    assert months == ["-53.16", november, "-1.48"]


@pytest.mark.parametrize("chosen", [{"attributes": {"states": ["WA", "ID"]}}, {"services": ["c1"]}])
def test_a_plan_covers_only_its_states_services_and_products(story, chosen):
    story.open("2010-05-01")
    circuit(story, since="2008-06-01")
    circuit(story, "c2", "2008-06-01", attributes=DS1["attributes"] | {"state": "OR"})
    circuit(story, "c3", "2008-06-01", product="ds3-rider", attributes={})
    subscribe(story, "enhanced-sla-2010", **chosen)
    for service in ("c1", "c2", "c3"):
        outage(story, "2010-06-08T08:00", 180, service=service)
    # 531.64 x 6/1440 and 300.00 x 6/1440
    assert credits(story, "2010-07-01") == [(HALF_HOURS, "-1.25"), (HALF_HOURS, "-2.22"), (AVAILABILITY, "-53.16")]


def test_too_few_states_or_transactions_warn_and_do_not_end_the_plan(enhanced):
    outage(enhanced, "2010-11-08T08:00", 120)
    assert credited(enhanced, "2010-12-01") == "-53.16"
    assert suspense_on_the_last_day(enhanced) == [
        "warning plan s1: fewer than 35 transactions in each of 3 months through July 2010 (III.H.2.d.(2))",
        "warning plan s1: it needs qualifying services in 2 states, and this account has them in 1 (III.H.2.d.(2))",
    ]


@pytest.mark.every_store
def test_a_plan_that_is_over_leaves_suspense_and_keeps_its_record(enhanced):
    enhanced.bill("2010-06-01")
    assert enhanced.suspense() == []
    findings = [finding.description for finding in enhanced.book.findings("s1").findings]
    assert any("it needs qualifying services in 2 states" in finding for finding in findings)


def test_a_change_to_a_plan_gets_one_warning(enhanced):
    enhanced.tell("2010-06-01", "plan.changed", plan="s1", services=["c1"])
    assert enhanced.suspense() == [
        "warning plan s1: plan.changed is not applied to a service-level plan: end it and start another"
    ]


def test_two_states_and_one_busy_month_in_three_raise_no_warning(story):
    begin(story, "enhanced-sla-2010", "2010-08-01")
    on_time(story, 35, "2010-10", attributes=DS1["attributes"] | {"state": "ID"})
    assert suspense_on_the_last_day(story) == []


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        ({"on": "2025-01-01"}, "2010 Enhanced SLA Plan is closed: it ended on 2010-12-31 (III.H.2.d)"),
        ({"attributes": {"state": "WA"}}, "enhanced-sla-2010 has no attribute 'state' (did you mean 'states'?)"),
        ({"attributes": {"states": 2}}, "attribute 'states' must be a list of names"),
    ],
)
def test_a_refused_subscription_waits_in_suspense_and_leaves_the_basic_credits(story, data, reason):
    story.open()
    circuit(story)
    subscribe(story, "enhanced-sla-2010", **data)
    outage(story, "2025-02-11T08:00", 120)
    assert credited(story, "2025-03-01") == "-1.48"
    assert story.suspense() == [f"waiting plan s1: {reason}"]


def test_the_earlier_of_two_plans_holds(enhanced):
    subscribe(enhanced, "national-sla-2010", "2010-03-01", "s2")
    outage(enhanced, "2010-06-08T08:00", 120)
    assert credits(enhanced, "2010-07-01") == [(AVAILABILITY, "-53.16")]
    assert any(
        "plan s2: plan s1 covers some of the same services" in item for item in suspense_on_the_last_day(enhanced)
    )


def test_a_customer_who_left_the_national_plan_may_not_return(national):
    national.tell("2010-02-10", "plan.terminated", plan="s1")
    subscribe(national, "national-sla-2010", "2010-05-01", "s2")
    outage(national, "2010-06-08T08:00", 240)
    assert credited(national, "2010-07-01") == "-162.95"
    assert "may not return" in national.suspense()[0]


def test_a_national_plan_that_starts_outside_an_enrolment_period_warns(story):
    story.open("2010-05-01")
    subscribe(story, "national-sla-2010", "2010-11-01")
    assert "not within 60 days of an enrolment period" in suspense_on_the_last_day(story)[0]


@pytest.mark.parametrize(("orders", "expected"), [(47, []), (48, [(REFUND, "-900.00"), (REPAIR, "-250.00")])])
def test_the_national_plan_pays_only_in_a_month_of_fifty_transactions_but_keeps_the_half_hours(
    national, orders, expected
):
    on_time(national, orders)
    order(national, "2010-06-15", "2010-06-16", "late")  # 98% are on time
    outage(national, "2010-06-08T08:00", 240)
    outage(national, "2010-06-09T08:00", 240, cause="customer")  # not measured
    assert credits(national, "2010-07-01") == [(HALF_HOURS, "-2.95"), *expected]
    assert (
        "needs 50 measured orders and outages in the month, and there were 49" in reasons(national, "2010-07-01")
    ) != bool(expected)
    assert national.book.verify().ok


def test_under_95_percent_on_time_each_late_circuit_earns_by_its_business_days(national):
    on_time(national, 45)
    # From Thursday May 27, past Memorial Day: 5, 6, 20 and 21 business days
    for installed in ("2010-06-04", "2010-06-07", "2010-06-25", "2010-06-28"):
        order(national, "2010-05-27", installed, installed)
    order(national, "2010-06-04", "2010-06-05", "saturday")
    given = credits(national, "2010-07-01")
    assert [amount for clause, amount in given if clause == ON_TIME] == ["-132.91", "-265.82", "-265.82", "-531.64"]
    assert [amount for clause, amount in given if clause == REFUND] == ["-900.00"] * 5


def test_95_percent_exactly_is_on_time_and_each_category_is_measured_apart(national):
    on_time(national, 57)
    for n in range(3):
        order(national, "2010-06-15", "2010-06-16", f"late{n}")  # 57 of 60
    order(national, "2010-06-15", "2010-06-16", "excused", delay_cause="customer")
    order(national, "2010-06-01", "2010-06-10", "ds3", **DS3)  # 7 business days: 50% of 6,000.00, at most 2,500.00
    assert credits(national, "2010-07-01") == [(REFUND, "-1000.00"), *[(REFUND, "-900.00")] * 3, (ON_TIME, "-2500.00")]


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ({"minutes": 178}, []),  # (300 + 178) / 2 = 239 minutes, within 3.99 hours (239.4)
        ({"minutes": 179}, ["-250.00"]),  # 239.5: only the long one earns
        ({"minutes": 240}, ["-250.00", "-250.00"]),
        ({"minutes": 5, "cause": "no_trouble_found"}, []),
        ({"minutes": 5, "cause": "customer"}, ["-250.00"]),
    ],
)
def test_the_repair_credit_needs_both_the_mean_and_the_circuits_own_outage_over_the_threshold(
    national, other, expected
):
    on_time(national, 50)
    circuit(national, "c2", "2008-06-01")
    outage(national, "2010-06-08T08:00", 300)
    outage(national, "2010-06-08T08:00", service="c2", **other)
    assert [amount for clause, amount in credits(national, "2010-07-01") if clause == REPAIR] == expected


def test_a_ds3_has_its_own_repair_threshold_and_one_credit_a_month(national):
    on_time(national, 50)
    circuit(national, "c2", "2008-06-01", **DS3)
    outage(national, "2010-06-07T08:00", 10)
    outage(national, "2010-06-08T08:00", 180, service="c2")
    outage(national, "2010-06-09T08:00", 180, service="c2")
    assert credits(national, "2010-07-01") == [(HALF_HOURS, "-25.00")] * 2 + [(REPAIR, "-1000.00")]  # 6000 x 6/1440


def test_all_of_a_months_credits_stop_at_its_installation_and_one_months_charges(national):
    on_time(national, 49, **DS3)
    order(national, "2010-04-20", "2010-06-02", "c2", placed="2010-04-01")
    outage(national, "2010-06-08T08:00", 600, service="c2")
    outage(national, "2010-06-01T00:00", 20 * 1440)
    by_service = {"c1": 0, "c2": 0}
    for line in national.bill("2010-07-01").lines:
        if line.kind == "sla_credit":
            by_service[line.service] += line.amount
    # c1 earns 354.43 + 250.00; c2 earns 900.00 + 531.64 + 7.38 + 250.00
    assert {name: str(amount) for name, amount in by_service.items()} == {"c1": "-531.64", "c2": "-1431.64"}


def test_the_2009_national_plan_is_the_same_for_its_year(story):
    begin(story, "national-sla-2009", "2009-12-01")
    on_time(story, 49, "2009-12")
    outage(story, "2009-12-08T08:00", 240)
    outage(story, "2010-01-08T08:00", 240)
    assert credits(story, "2010-01-01") == [(HALF_HOURS, "-2.95"), ("III.H.3.a.(4)", "-250.00")]
    assert credits(story, "2010-02-01") == [(HALF_HOURS, "-2.95"), ("III.H.1.a.(1)(d)", "-160.00")]


def test_a_carrier_offers_the_same_plan_today_by_changing_its_dates(cli, sqlite_story, tmp_path):
    folder = shutil.copytree(Path(__file__).parents[4] / "tariffs/ziply-fia", tmp_path / "pack")
    (folder / "service-level-plans-2025.yaml").write_text(
        """
service_level_plans:
  enhanced-sla-2025:
    like: [enhanced-sla]
    title: 2025 Enhanced SLA Plan
    clause: III.H.2.e
    since: 2025-01-01
    cap: III.H.2.e.(1)(f)
    eligibility: {clause: III.H.2.e.(2)}
    credits:
      on-time: {clause: III.H.2.e.(3)}
      availability: {clause: III.H.2.e.(4)}
"""
    )
    assert cli("tariff", "publish", folder, "--db", f"sqlite:///{tmp_path}/story.db")[0] == 0
    begin(sqlite_story, "enhanced-sla-2025", "2025-05-01")
    outage(sqlite_story, "2025-06-08T08:00", 120)
    assert credits(sqlite_story, "2025-07-01") == [("III.H.2.e.(4)", "-53.16")]
