"""The volume plans of the access tariff: DS1 (VI.F.14), DS3 (VI.F.19), rate stability (VI.F.13), switched (V.E.6)."""

import pytest

from tests.support.plan_stories import end, formula, install, leaving, lines, monthly, reprice, start, stop
from tests.support.story import DS1


@pytest.mark.every_store
def test_printed_ds1_example_and_the_reset_that_follows(story):
    story.open("2021-09-01", state="OR", rates={"access-line": "150.00"})
    start(story, "2017-10-01", "ds1-tvp", 60, 100)
    lines(story, "2017-10-01", "c1", "ds1", 45, access_lines=2)
    assert leaving(story, "2021-10-01") == {"shortfall": "4200.00"}
    assert formula(story, "shortfall") == "(97 - 90) x 150.00 x 4"
    assert leaving(story, "2022-10-01") == {"shortfall": "4200.00"}  # the commitment is 90 by then


def test_a_ds1_shortfall_takes_the_lowest_state_rate_and_reprices_the_tier(story):
    story.open("2016-12-01", state="OR")
    start(story, "2016-01-01", "ds1-tvp", 60, 70)
    lines(story, "2016-01-01", "or", "ds1", 50)
    lines(story, "2016-01-01", "wa", "ds1", 10, state="WA")
    assert leaving(story, "2017-01-01") == {"shortfall": "4748.53"}  # (67.9 - 60) x 150.27 x 4
    assert monthly(story, "2017-01-01") == {"recurring": "9736.10"}  # 50 x 162.79 + 10 x 159.66


@pytest.mark.parametrize(("answer", "month"), [(None, "10518.90"), (60, "11176.20")])
def test_thirty_silent_days_raise_a_ds1_commitment_to_the_count(story, answer, month):
    story.open("2016-12-01")
    start(story, "2016-01-01", "ds1-tvp", 60, 60)
    lines(story, "2016-01-01", "c1", "ds1", 70)
    if answer:
        story.tell("2017-01-20", "plan.changed", plan="v1", commitment=answer)
    assert monthly(story, "2017-02-01") == {"recurring": month}  # 70 x 150.27, or 70 x 159.66
    assert leaving(story, "2017-02-01") == {}


@pytest.mark.parametrize(
    ("term", "owed"),
    [
        (12, "5916.90"),  # 1,972.30 x 6 x 50%
        (24, "6762.24"),  # 1,878.40 x (3 + 12 x 5%)
        (36, "9636.30"),  # 1,784.50 x (3 + 24 x 10%)
        (60, "16285.32"),  # 1,596.60 x (3 + 48 x 15%)
    ],
)
def test_only_ending_the_whole_ds1_plan_owes_a_liability(story, term, owed):
    story.open("2016-05-01")
    start(story, "2016-01-01", "ds1-tvp", term, 10)
    lines(story, "2016-01-01", "c1", "ds1", 10)
    lines(story, "2016-01-01", "c2", "ds1")
    stop(story, "2016-06-01", "c2")
    end(story, "2016-07-01")
    assert leaving(story, "2016-08-01") == {"termination": owed}
    assert monthly(story, "2016-08-01") == {"recurring": "2658.20"}


@pytest.mark.parametrize(("day", "owed"), [("2019-03-02", {}), ("2019-04-01", {"termination": "887.54"})])
def test_a_ds1_plan_renews_from_its_expiry_after_sixty_days(story, day, owed):
    story.open("2019-01-15")
    start(story, "2016-01-01", "ds1-tvp", 12, 2)
    lines(story, "2016-01-01", "c1", "ds1")
    end(story, day)
    assert leaving(story, "2019-05-01") == owed  # 197.23 x 9 x 50%


@pytest.mark.every_store
@pytest.mark.parametrize(("regulator", "owed"), [(False, {}), (True, {"termination": "1200.00"})])
def test_a_rate_rise_frees_a_ds1_customer_unless_the_regulator_made_it(story, tmp_path, regulator, owed):
    story.open("2016-04-01")
    start(story, "2016-01-01", "ds1-tvp", 12, 2, attributes={"regulator_raised_rates": regulator})
    lines(story, "2016-01-01", "c1", "ds1", 2)
    reprice(story, tmp_path, "2016-05-01", "ds1.csv", "197.23", "200.00")
    end(story, "2016-07-01")
    assert leaving(story, "2016-08-01") == owed  # 400 x 6 x 50%


def test_printed_ten_year_example_of_300_lines_short(story):
    story.open("2016-12-01", rates={"access-line": "123.00"})
    start(story, "2016-01-01", "ds1-ettvp", 96, 9000)
    lines(story, "2016-01-01", "c1", "ds1", 8700)
    assert leaving(story, "2017-01-01") == {"shortfall": "221400.00"}


def test_fiberconnect_and_upgraded_lines_count_toward_the_long_plan(story):
    story.open("2016-11-01")
    start(story, "2016-01-01", "ds1-ettvp", 96, 4100)
    start(story, "2016-01-01", "opp", 60, plan="o1")
    lines(story, "2016-01-01", "c1", "ds1", 4050)
    lines(story, "2016-01-01", "f1", "fiberconnect", 10)
    story.tell("2016-11-15", "service.changed", service="c1", quantity=4000, waiver="upgrade")
    assert leaving(story, "2017-01-01") == {"shortfall": "7080.00"}  # (4,100 - 4,000 - 40 - 50) x 118 x 6


def test_printed_conversions_keep_the_anniversary(story):
    story.open("2003-10-01")
    start(story, "2000-01-01", "ds1-tvp", 60, 4000, services=["a"])
    start(story, "2000-01-01", "ds1-ettvp", 96, 4001, services=["b"], plan="v2")
    lines(story, "2000-01-01", "a", "ds1", 4000)
    lines(story, "2000-01-01", "b", "ds1", 4000)
    start(story, "2003-11-21", "ds1-ettvp", 96, 4001, services=["a"], plan="v3")
    story.tell("2003-11-21", "plan.changed", plan="v2", term_months=120)
    assert leaving(story, "2003-12-01") == {}
    assert leaving(story, "2004-01-01") == {"shortfall": "1410.00"}  # a line short in each: (118 + 117) x 6


def test_printed_example_of_five_years_of_credit_owes_the_sixth_year_whole(story):
    story.open("2014-12-01")
    start(story, "2010-01-01", "ds1-tvp", 60, 4000)
    lines(story, "2010-01-01", "c1", "ds1", 4000)
    start(story, "2015-01-01", "ds1-ettvp", 96, 4000, plan="v2")
    end(story, "2015-04-01", "v2")
    assert leaving(story, "2015-05-01") == {"termination": "7080000.00"}  # 472,000 x (9 + 24 x 25%)


def test_an_extension_of_the_ten_year_plan_sets_a_new_commitment_and_owes_a_quarter(story):
    story.open("2016-01-15")
    start(story, "2006-01-01", "ds1-ettvp", 120, 7000)
    lines(story, "2006-01-01", "c1", "ds1", 4000)
    story.tell("2016-02-01", "plan.changed", plan="v1", term_months=144, commitment=4000)
    end(story, "2016-07-01")
    assert leaving(story, "2016-08-01") == {"termination": "2106000.00"}  # 468,000 x 18 x 25%


def ds3_plan(story, commitment, count, term=60, opened="2016-12-01", **data):
    story.open(opened)
    start(story, "2016-01-01", "ds3-tvp", term, commitment, **data)
    lines(story, "2016-01-01", "c1", "ds3", count, electronics=True)


def test_printed_ds3_tier_follows_the_commitment_and_not_the_count(story):
    ds3_plan(story, 51, 150, 36, opened="2016-03-01")
    assert monthly(story, "2016-04-01") == {"recurring": "150000.00"}


@pytest.mark.parametrize(("count", "owed"), [(47, {}), (46, {"shortfall": "11880.00"})])
def test_printed_ds3_allowance_is_rounded(story, count, owed):
    ds3_plan(story, 48, count)
    assert leaving(story, "2017-01-01") == owed  # 990 x 12


def test_printed_ds3_shortfall_takes_the_predominant_rate_and_the_average_count(story):
    ds3_plan(story, 101, 70)
    lines(story, "2016-07-01", "c2", "ds3", 40)
    assert leaving(story, "2017-01-01") == {"shortfall": "93600.00"}
    assert formula(story, "shortfall") == "(98 - 90) x 975.00 x 12"


@pytest.mark.parametrize(("count", "owed"), [(137, {"shortfall": "175500.00"}), (130, {})])
def test_printed_ds3_reset_to_119(story, count, owed):
    ds3_plan(story, 100, count)
    story.tell("2017-01-01", "service.changed", service="c1", quantity=100)
    assert leaving(story, "2018-01-01") == owed  # 119 less 3% is 115: 15 x 975 x 12


@pytest.mark.parametrize(("count", "owed"), [(130, {}), (129, {"shortfall": "11400.00"})])
def test_printed_ds3_upgrades_still_count(story, count, owed):
    ds3_plan(story, 155, count, opened="2017-12-01")
    lines(story, "2016-01-01", "c2", "ds3", 20, electronics=True)
    stop(story, "2016-10-01", "c2", waiver="upgrade")
    assert leaving(story, "2018-01-01") == owed  # 950 x 12


def test_printed_buy_down(story):
    ds3_plan(story, 100, 100, opened="2017-12-01")
    story.tell("2018-01-01", "plan.changed", plan="v1", commitment=92)
    assert leaving(story, "2018-02-01") == {"termination": "56160.00"}
    assert formula(story, "termination") == "975.00 x 36 months x 8 x 20%"


def test_a_buy_down_outside_its_window_is_not_applied(story):
    ds3_plan(story, 100, 100)
    story.tell("2017-02-01", "plan.changed", plan="v1", commitment=40)
    assert leaving(story, "2017-03-01") == {}
    assert monthly(story, "2017-03-01") == {"recurring": "97500.00"}
    assert "only within 30 days after a review" in story.suspense()[0]


@pytest.mark.parametrize(
    ("term", "oldest", "attributes", "owed"),
    [
        (60, "2009-01-01", {}, "71280.00"),  # 19,800 x 24 x 15%
        (60, "2009-01-01", {"time_in_service_credit": True}, "35640.00"),  # as printed: 12 months are left
        (60, "2010-01-01", {"time_in_service_credit": True}, "53460.00"),  # just 36 months old: 18 are left
        (60, "2011-06-01", {"time_in_service_credit": True}, "71280.00"),
        (60, "2009-01-01", {"time_in_service_credit": True, "conversion_credit": 12}, None),  # as printed
    ],
)
def test_printed_time_in_service_credits(story, term, oldest, attributes, owed):
    story.open("2015-12-01")
    lines(story, oldest, "c1", "ds3", 20, electronics=True)
    start(story, "2013-01-01", "ds3-tvp", term, 20, attributes=attributes)
    end(story, "2016-01-01")
    assert leaving(story, "2016-02-01").get("termination") == owed


def test_printed_three_year_plan_earns_six_months_for_a_circuit_of_48(story):
    story.open("2013-06-01")
    for number, day in enumerate(["2012-02-01", "2011-07-01", "2010-11-01", "2009-01-01"]):
        lines(story, day, f"c{number}", "ds3", 5, electronics=True)
    start(story, "2013-01-01", "ds3-tvp", 36, 20, attributes={"time_in_service_credit": True})
    end(story, "2013-07-01")
    assert leaving(story, "2013-08-01") == {"termination": "178350.00"}  # 20,500 x (6 + 18 x 15%)


def test_printed_conversion_after_24_months_earns_them_as_credit(story):
    ds3_plan(story, 20, 20, 36, opened="2017-12-01")
    start(story, "2018-01-01", "ds3-tvp", 60, 20, plan="v2")
    end(story, "2019-01-01", "v2")
    assert leaving(story, "2019-02-01") == {"termination": "71280.00"}  # 19,800 x (48 - 24) x 15%


def test_printed_minimum_period_of_an_added_ds3(story):
    ds3_plan(story, 275, 275, opened="2016-08-01")
    lines(story, "2016-02-01", "c2", "ds3", electronics=True)
    lines(story, "2016-01-01", "c3", "ds3", electronics=True)
    stop(story, "2016-09-01", "c2")
    stop(story, "2016-09-01", "c3")
    assert leaving(story, "2016-10-01") == {"minimum_period": "4500.00"}
    assert formula(story, "minimum_period") == "900.00 x 5 months left"


@pytest.mark.every_store
@pytest.mark.parametrize(
    ("rate", "day", "free"),
    [("1069.20", "2016-07-01", True), ("1069.19", "2016-07-01", False), ("1200.00", "2016-07-02", False)],
)
def test_a_ds3_customer_has_thirty_days_to_leave_after_a_rise_of_eight_percent(story, tmp_path, rate, day, free):
    ds3_plan(story, 20, 20, opened="2016-05-01")
    reprice(story, tmp_path, "2016-06-01", "ds3.csv", "990.00", rate)
    end(story, day)
    assert (leaving(story, "2016-08-01") == {}) == free


def test_printed_rate_stability_example_comes_to_461_84(story):
    story.open("2012-12-01")
    start(story, "2012-01-01", "rsp", 36, 100)
    printed = {"CA": ("47.88", "63.84", "79.80"), "ID": ("39.41", "63.84", "79.80"), "IL": ("28.15", "52.25", "64.60")}
    kinds = [("voiceband", {"wires": 4}), ("dds", {"kbps": "9.6"}), ("dds", {"kbps": 56})]
    for state, rates in printed.items():
        for rate, (product, attributes) in zip(rates, kinds, strict=True):
            lines(
                story, "2012-01-01", state + rate, product, 10, rates={"access-line": rate}, state=state, **attributes
            )
    assert leaving(story, "2013-01-01") == {"shortfall": "461.84"}  # 8 x 519.57 / 9; the tariff prints 460.24


def test_printed_extension_example_is_five_short_even_when_ended_early(story):
    story.open("2012-12-01")
    start(story, "2012-01-01", "rsp", 36, 100, attributes={"extension": True})
    lines(story, "2012-01-01", "c1", "voiceband", 70, wires=4)
    assert leaving(story, "2013-01-01") == {"shortfall": "212.75"}  # 5 x 42.55
    end(story, "2013-04-15")
    assert leaving(story, "2014-02-01") == {"shortfall": "425.50"}


@pytest.mark.every_store
def test_stable_rates_hold_until_a_month_after_the_expiry(story, tmp_path):
    story.open("2014-11-01")
    start(story, "2012-01-01", "rsp", 36, 500)
    lines(story, "2012-01-01", "c1", "voiceband", 500, wires=4)
    reprice(story, tmp_path, "2014-06-01", "voiceband.csv", "42.55", "45.00")
    assert monthly(story, "2015-01-01") == {"recurring": "22500.00", "discount": "-1225.00"}
    assert monthly(story, "2015-02-01") == {"recurring": "24500.00"}  # 49.00 each


def switched(story, count):
    story.open("2003-02-01")
    start(story, "2003-01-01", "switched-ds1-term", 60, 10)
    install(story, "2003-01-01", "e1", "ds1-entrance-facility", count, zone=1, band="A", piu=100)


def test_the_switched_plan_is_reviewed_three_months_after_its_anniversary(story):
    switched(story, 10)
    story.tell("2003-10-01", "service.changed", service="e1", quantity=8)
    assert leaving(story, "2004-03-01") == {}
    assert leaving(story, "2004-04-01") == {"shortfall": "344.00"}  # (2 x 3 + 2) x 20% x 215


@pytest.mark.parametrize(
    ("day", "through", "owed"),
    [
        ("2003-05-01", "2003-09-01", "13760.00"),  # 2,150 x 6, and (236.50 - 215) x 10 x 4 saved
        ("2005-05-01", "2005-09-01", "6020.00"),  # as printed, at the three-year rate, which is the monthly: 215 x 28
    ],
)
def test_ending_the_switched_plan_repays_its_savings(story, day, through, owed):
    switched(story, 10)
    end(story, day)
    assert leaving(story, through) == {"termination": owed}


def test_a_bill_dated_on_the_anniversary_carries_the_review(story):
    story.open("2018-08-01")
    story.tell("2017-10-01", "plan.started", plan="v1", product="ds1-tvp", term_months=60, commitment=100)
    story.tell("2017-10-01", "service.installed", service="c1", quantity=45, **DS1)
    assert story.amounts("2018-10-01")["shortfall"] == "4207.56"  # (97 - 90) x 150.27 x 4 (VI.F.14.i)
    assert "shortfall" not in story.amounts("2018-11-01")
