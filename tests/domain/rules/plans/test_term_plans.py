"""Plans that bind each circuit: DS3 and E1 periods, payment plans, video, riders and the federal plan."""

from datetime import date

import pytest

from tests.support.plan_stories import ds3, end, formula, install, leaving, lines, monthly, reprice, start, stop
from tests.support.story import by_kind


@pytest.mark.every_store
def test_a_ds3_outside_any_plan_takes_the_one_year_rate_and_thirty_days_notice(story):
    story.open()
    lines(story, "2025-01-01", "c1", "ds3", electronics=True)
    stop(story, "2025-03-05", "c1", requested_on="2025-03-02")
    assert story.totals("2025-05-01") == {"nonrecurring": "1000.00", "recurring": "3600.00"}  # through March


def test_printed_seven_year_example_owes_its_fifth_year_too(story):
    ds3(story, 84, opened="2023-06-01")
    stop(story, "2023-07-01", "c1")
    assert leaving(story, "2023-08-01") == {"termination": "6762.00"}  # the tariff counts 30 months, not 42
    assert formula(story, "termination") == "805.00 x 42 x 20%"


def test_each_year_left_takes_its_own_percentage(story):
    ds3(story, 60)
    stop(story, "2020-06-16", "c1")
    assert leaving(story, "2020-07-01") == {"termination": "12749.25"}
    assert formula(story, "termination") == "890.00 x ((6 + 15/30) x 45% + 12 x 30% + 12 x 25% + 24 x 20%)"


def test_printed_subsequent_period_owes_twenty_percent_throughout(story):
    ds3(story, 84, "2013-01-01")
    stop(story, "2020-07-01", "c1")
    assert leaving(story, "2020-08-01") == {"termination": "12558.00"}  # 805 x 78 x 20%


def test_a_term_chosen_at_the_expiry_is_a_subsequent_period(story):
    ds3(story, 36, "2017-01-01", "2020-01-15")
    start(story, "2020-02-01", "ds3-term", 12, plan="v2")
    stop(story, "2020-08-01", "c1")
    assert leaving(story, "2020-09-01") == {"termination": "1440.00"}  # 1,200 x 6 x 20%


def test_printed_cap_for_terms_from_1992(story):
    story.open("1995-06-01", state="OR")
    start(story, "1992-01-01", "ds3-term", 84)
    lines(story, "1992-01-01", "c1", "ds3", electronics=True)
    stop(story, "1995-07-01", "c1")
    assert leaving(story, "1995-08-01") == {"termination": "6510.00"}  # (950 - 795) x 42, under 795 x 42 x 20%


def test_a_longer_ds3_term_is_free_and_restarts_the_clock(story):
    ds3(story, 12)
    start(story, "2020-07-01", "ds3-term", 36, plan="v2")
    assert monthly(story, "2020-08-01") == {"recurring": "1000.00"}
    stop(story, "2021-01-01", "c1")
    assert leaving(story, "2021-02-01") == {"termination": "9300.00"}  # 1,000 x (6 x 45% + 12 x 30% + 12 x 25%)


def test_a_circuit_that_moved_to_another_plan_does_not_fall_back(story):
    ds3(story, 12, services=["c1", "c2"])
    lines(story, "2020-01-01", "c2", "ds3", electronics=True)
    start(story, "2020-04-01", "ds3-term", 36, plan="v2", services=["c2"])
    end(story, "2020-05-01", "v2", waiver="upgrade")
    stop(story, "2020-06-01", "c2")
    assert leaving(story, "2020-07-01") == {}


@pytest.mark.parametrize(
    ("type", "data"),
    [
        ("service.changed", {"service": "c1", "quantity": 2}),
        ("service.changed", {"service": "c1", "quantity": 2, "waiver": "upgarde"}),
    ],
)
def test_a_lower_quantity_owes_for_the_units_given_up(story, type, data):
    ds3(story, 12, quantity=3)
    story.tell("2020-07-01", type, **data)
    assert leaving(story, "2020-08-01") == {"termination": "3240.00"}  # 1,200 x 6 x 45%
    assert ["did you mean 'upgrade'" in item for item in story.suspense()] == [True] * ("waiver" in data)


@pytest.mark.parametrize(
    ("type", "data"),
    [("plan.terminated", {"plan": "v1"}), ("plan.changed", {"plan": "v1", "services": []}), ("account.closed", {})],
)
def test_every_way_out_of_the_term_owes_the_same(story, type, data):
    ds3(story, 12)
    story.tell("2020-07-01", type, **data)
    assert leaving(story, "2020-08-01") == {"termination": "3240.00"}


def test_events_after_the_accounts_closing_change_nothing(story):
    ds3(story, 12)
    story.tell("2020-07-01", "account.closed")
    stop(story, "2020-08-10", "c1")
    end(story, "2020-08-10")
    assert leaving(story, "2020-08-01") == {"termination": "3240.00"}
    story.book.bill(date(2020, 10, 1))
    assert by_kind(*story.book.bills()) == {"recurring": "4800.00", "termination": "3240.00"}  # March to June
    assert ["after the account's closing" in item for item in story.suspense()] == [True, True]


@pytest.mark.every_store
@pytest.mark.parametrize("waiver", ["upgrade", "move", "rider"])
def test_a_waiver_lifts_the_liability_and_says_so(story, waiver):
    ds3(story, 36)
    stop(story, "2020-07-01", "c1", waiver=waiver)
    assert leaving(story, "2020-08-01") == {}
    assert "waived for" in str(story.book.findings("v1"))


@pytest.mark.every_store
@pytest.mark.parametrize(("rate", "owed"), [("1320.00", {"termination": "3564.00"}), ("1320.01", {})])
def test_only_a_rise_over_ten_percent_frees_a_ds3(story, tmp_path, rate, owed):
    ds3(story, 12)
    reprice(story, tmp_path, "2020-05-01", "ds3.csv", "1200.00", rate)
    stop(story, "2020-07-01", "c1")
    assert leaving(story, "2020-08-01") == owed  # 1,320 x 6 x 45%


def test_notice_is_billed_and_the_liability_runs_from_its_end(story):
    ds3(story, 12)
    stop(story, "2020-06-20", "c1", requested_on="2020-06-16")
    assert leaving(story, "2020-07-01") == {}
    assert monthly(story, "2020-07-01") == {"recurring": "600.00"}  # to July 16
    assert leaving(story, "2020-08-01") == {"termination": "2988.00"}  # 1,200 x (5 + 16/30) x 45%


@pytest.mark.every_store
def test_a_voided_disconnect_takes_its_liability_back(story):
    ds3(story, 12)
    sent = stop(story, "2020-07-01", "c1")
    assert leaving(story, "2020-08-01") == {"termination": "3240.00"}
    story.void("2020-08-10", sent)
    assert leaving(story, "2020-09-01") == {}


def e1(story, term, opened):
    story.open(opened)
    start(story, "2010-01-01", "e1-term", term)
    lines(story, "2010-01-01", "c1", "e1")


def test_printed_e1_example(story):
    e1(story, 60, "2013-06-01")
    stop(story, "2013-07-01", "c1")
    assert leaving(story, "2013-08-01") == {"termination": "998.40"}  # 256 x (6 x 25% + 12 x 20%)


@pytest.mark.parametrize("new_plan", [True, False])
def test_printed_longer_e1_period_has_thirty_months_left(story, new_plan):
    e1(story, 12, "2010-06-01")
    if new_plan:
        start(story, "2010-07-01", "e1-term", 36, plan="v2")
    else:
        story.tell("2010-07-01", "plan.changed", plan="v1", term_months=36)
    stop(story, "2010-08-01", "c1")
    assert leaving(story, "2010-09-01") == {"termination": "2966.40"}  # 288 x (5 x 50% + 12 x 35% + 12 x 30%)


def test_an_expired_e1_keeps_its_rate_and_owes_nothing(story):
    e1(story, 36, "2014-01-01")
    assert monthly(story, "2014-02-01") == {"recurring": "288.00"}
    stop(story, "2014-03-01", "c1")
    assert leaving(story, "2014-04-01") == {}


def test_the_payment_plan_binds_only_the_access_line_and_asks_thirty_days(story):
    story.open("2016-03-01", rates={"transport": "5.00"})
    start(story, "2016-01-01", "opp", 36)
    lines(story, "2016-01-01", "c1", "dds", kbps=56, miles=10)
    stop(story, "2016-06-02", "c1", requested_on="2016-06-01")
    assert leaving(story, "2016-07-01") == {"termination": "569.38"}  # from July 1: 105.44 x (3 + 2.4)


@pytest.mark.parametrize(("day", "owed"), [("2018-01-01", {}), ("2017-12-01", {"termination": "137.07"})])
def test_a_new_payment_period_must_cover_the_time_left(story, day, owed):
    story.open("2017-11-01")
    start(story, "2016-01-01", "opp", 36)
    lines(story, "2016-01-01", "c1", "dds", kbps=56)
    start(story, day, "opp", 12, plan="v2")
    assert leaving(story, "2018-02-01") == owed  # 105.44 x 13 x 10%


def test_the_video_plan_renews_at_once(story):
    story.open("2018-01-01")
    start(story, "2016-01-01", "video-tcp", 24)
    lines(story, "2016-01-01", "c1", "video-switched")
    stop(story, "2018-02-01", "c1")
    assert leaving(story, "2018-03-01") == {"termination": "3899.40"}  # (292 + 290) x (11 x 50% + 12 x 10%)


@pytest.mark.parametrize(
    ("day", "waiver", "owed"),
    [
        ("2020-07-01", None, {"minimum_period": "1800.00", "termination": "4500.00"}),  # 300 x 6; 300 x (12 + 3)
        ("2020-07-01", "upgrade", {"minimum_period": "1800.00"}),
        ("2021-07-01", None, {"termination": "2700.00"}),  # 300 x (6 + 3)
        ("2022-07-01", None, {"termination": "450.00"}),  # 300 x 6 x 25%
        ("2023-01-01", None, {}),
    ],
)
def test_a_rider_owes_its_first_year_as_a_minimum_and_the_rest_as_a_liability(story, day, waiver, owed):
    story.open(day[:5] + "01-01")
    start(story, "2020-01-01", "rider-term", 36)
    install(story, "2020-01-01", "r1", "ds3-rider")
    stop(story, day, "r1", **({"waiver": waiver} if waiver else {}))
    assert leaving(story, day[:5] + "08-01") == owed


@pytest.mark.parametrize(
    ("day", "data", "owed"),
    [
        ("2022-12-01", {}, {"termination": "700.00"}),  # 140 x 25 x 20%
        ("2023-01-01", {}, {"termination": "336.00"}),  # 140 x 24 x 10%
        ("2022-12-01", {"waiver": "rebid"}, {}),
    ],
)
def test_the_federal_plan_takes_one_percentage_by_the_year_of_leaving(story, day, data, owed):
    story.open("2022-11-01")
    start(story, "2020-01-01", "federal-term", 60)
    lines(story, "2022-11-01", "c1", "ds1")
    stop(story, day, "c1", **data)
    assert leaving(story, "2023-02-01") == owed
    assert "nonrecurring" not in story.totals("2023-02-01")


def test_the_federal_rate_lasts_ninety_days_past_the_term(story):
    story.open("2023-02-01")
    start(story, "2020-01-01", "federal-term", 36)
    lines(story, "2020-01-01", "c1", "ds1")
    assert monthly(story, "2023-03-01") == {"recurring": "160.00"}
    assert monthly(story, "2023-04-01") == {"recurring": "265.82"}


def test_a_closed_ds3_system_keeps_its_customers_and_their_additions(story):
    story.open()
    lines(story, "2010-01-01", "first", "ds3", system="three-first")
    lines(story, "2025-01-01", "second", "ds3", system="three-additional")
    lines(story, "2025-01-01", "new", "ds3", system="unlimited-first")
    assert monthly(story, "2025-02-01") == {"recurring": "1982.75"}  # 1,133 + 849.75
    assert ["service new" in item for item in story.suspense()] == [True]
