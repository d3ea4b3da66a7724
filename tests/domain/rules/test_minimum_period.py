"""The minimum period (IV.B.4): a service that leaves early owes the rest of it."""

import pytest

from tests.support.plan_stories import install, leaving, lines, stop
from tests.support.story import DS1


@pytest.mark.parametrize(
    ("installed", "ended", "recurring", "minimum"),
    [
        ("2025-01-10", "2025-01-10", None, "531.64"),
        ("2025-01-10", "2025-01-20", "177.21", "354.43"),
        ("2025-02-10", "2025-03-09", "478.48", "53.16"),  # 19/30 + 8/30
        ("2025-02-10", "2025-03-10", "496.20", None),  # a month is reached, though of 28 days
        ("2025-01-31", "2025-02-28", "496.20", None),  # 1/30 + 27/30
    ],
)
def test_a_short_service_is_topped_up_to_one_month(story, installed, ended, recurring, minimum):
    story.open()
    story.tell(f"{installed}T09:00", "service.installed", service="c1", **DS1)
    story.tell(f"{ended}T17:00", "service.discontinued", service="c1")
    totals = story.totals("2025-04-01")
    assert (totals.get("recurring"), totals.get("minimum_period")) == (recurring, minimum)


@pytest.mark.parametrize(
    ("tariff", "product", "quantity", "attributes", "served", "rest"),
    [
        ("nevada-bell-tiptop", "one-way-port", 10, {"lata": "720", "miles": 10}, "456.50", "913.00"),  # 169.50 + 1,200
        ("swbt-tiptop", "two-way-port", 10, {"lata": "528", "miles": 30}, "486.50", "973.00"),  # 259.50 + 1,200
        ("swbt-tiptop", "messaging", 1, {"lata": "528"}, "2666.67", "5333.33"),  # 2,000 + 6,000
        ("clec-access", "entrance-facility", 1, {"capacity": "ds1"}, "50.00", "100.00"),
        ("verizon-ld", "enhanced-toll-free", 3, {}, "5.00", "10.00"),
    ],
)
def test_ten_days_of_service_are_topped_up_to_a_month(story, tariff, product, quantity, attributes, served, rest):
    story.open(tariff=tariff, state="AR")
    install(story, "2025-01-05", "s1", product, quantity, **attributes)
    story.tell("2025-01-15", "service.discontinued", service="s1")
    totals = story.totals("2025-03-01")
    assert (totals["recurring"], totals["minimum_period"]) == (served, rest)


@pytest.mark.parametrize(("cost", "owed"), [(None, "1425.00"), ("900.00", "900.00"), ("2000.00", "1425.00")])
def test_a_long_minimum_is_capped_at_the_unrecovered_cost(story, cost, owed):
    story.open()
    install(story, "2025-01-01", "r1", "ds1-rider")
    stop(story, "2025-03-17", "r1", **({"unrecovered_cost": cost} if cost else {}))
    assert leaving(story, "2025-04-01") == {"minimum_period": owed}  # 150 x (9 + 15/30)


@pytest.mark.every_store
def test_units_given_up_in_their_first_month_are_topped_up(story):
    story.open()
    lines(story, "2024-01-01", "c1", "ds1", 2)
    story.tell("2025-01-06", "service.changed", service="c1", quantity=5)
    story.tell("2025-01-16", "service.changed", service="c1", quantity=1)
    assert leaving(story, "2025-02-01") == {"minimum_period": "531.64"}  # the three added: 3 x 265.82 x 20/30


@pytest.mark.parametrize(
    ("agreed_on", "owed"),
    [
        ("2025-01-01", "240.00"),  # 10 channels x 4.00 x 6 months left (VI.B.10.b.(3))
        ("2025-01-02", None),  # a rise from 3.00 (VI.G.5.d)
    ],
)
def test_a_contract_price_loaded_at_the_cut_over_waives_no_minimum_period(story, agreed_on, owed):
    story.open()
    story.tell("2024-10-01", "service.installed", service="c1", product="bonded-link", quantity=10)
    story.tell(agreed_on, "rates.agreed", rates={"intraoffice-channel": "4.00"})
    story.tell("2025-04-01", "service.discontinued", service="c1")
    assert story.totals("2025-05-01").get("minimum_period") == owed
