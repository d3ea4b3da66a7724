"""Meters, allowances and tiers, on readings and on calls alike."""

from decimal import Decimal

import pytest

from tests.support.metered_packs import open_with, read, talk, write_pack
from tollbook.domain.tariff.meters import ReadingTally
from tollbook.packs import read_pack

TIERS = "[{above: 2000, rate: 0.01}, {above: 1200, rate: 0.05}]"
BURST = "meters: [mbps], less: commit, block: 1, rate: 2"


def january(story):
    return story.amounts("2025-02-01").get("usage")


def lines(story, day="2025-02-01"):
    return [(line.description, line.quantity, str(line.amount)) for line in story.bill(day).lines]


@pytest.mark.parametrize("on_calls", [True, False], ids=["minutes", "gigabytes"])
@pytest.mark.parametrize(
    ("fields", "used", "quantity", "expected"),
    [
        ("rate: 0.015, free: 1000", 1500, 1, "7.50"),
        ("rate: 0.015, free: 1000", 1000, 1, None),
        ("rate: 0.015, free: 500", 1500, 2, "7.50"),
        ("rate: 0.015, free: 500, flat: true", 1500, 2, "15.00"),
        ("rate: 0.10, free: 100, less: commit", 1500, 1, "110.00"),
        ("rate: 0.015, least: 500", 1500, 1, "22.50"),
        ("rate: 0.015, least: 500", 100, 1, "7.50"),
        ("rate: 0.015, least: 500", 0, 1, "7.50"),
        ("rate: 0.10, most: 1000", 1500, 1, "100.00"),
        ("rate: 3, free: 50, block: 100", 251, 1, "9.00"),
        (f"rate: 0.10, graduated: {TIERS}", 2500, 1, "165.00"),  # 1,200 x 0.10 + 800 x 0.05 + 500 x 0.01
        (f"rate: 0.10, free: 1000, graduated: {TIERS}", 1500, 1, "35.00"),  # 200 x 0.10 + 300 x 0.05
        (f"rate: 0.10, tiers_each: true, graduated: {TIERS}", 2500, 2, "245.00"),
        (f"rate: 0, per: [miles], graduated: {TIERS}", 1300, 1, "35.00"),  # 100 x 0.05 x 7 miles
        (f"rate: 0.10, volume: {TIERS}", 1200, 1, "120.00"),
        (f"rate: 0.10, free: 1000, volume: {TIERS}", 1201, 1, "10.05"),
        ("rate: 0.10, least_charge: 20", 150, 1, "20.00"),
        ("rate: 0.10, least_charge: 20", 0, 1, "20.00"),
        ("rate: 0.10, least_charge: 20, most_charge: 90", 500, 1, "50.00"),
        ("rate: 0.10, most_charge: 90", 1500, 1, "90.00"),
        ("rate: 0.01, per: [miles], free: 5", 1000, 1, "20.00"),  # two of the seven miles
        ("rate: 0.10, shared: [given_up, lanes]", 1000, 1, "75.00"),
    ],
)
def test_calls_and_readings_are_priced_alike(story, tmp_path, on_calls, fields, used, quantity, expected):
    attributes = {"commit": 300, "miles": 7, "given_up": 1, "lanes": 4}
    open_with(
        story, tmp_path, fields if on_calls else f"meters: [gb], {fields}", quantity=quantity, attributes=attributes
    )
    if used and on_calls:
        talk(story, used)
    elif used:
        read(story, "gb", used - 1, 1)
    assert january(story) == expected
    assert story.suspense() == []


def test_an_allowance_of_calls_counts_calls(story, tmp_path):
    open_with(story, tmp_path, "per: [calls], free: 4, rate: 0.50")
    talk(story, 999)
    assert lines(story) == [("Item", "6 calls", "3.00")]


def test_kinds_of_call_share_an_allowance_in_proportion(story, tmp_path):
    open_with(story, tmp_path, "free: 200, rate: rates.csv")
    talk(story, 100, payphone=True)
    talk(story, 300)
    assert sorted(lines(story)) == [("Item", "150 min", "15.00"), ("Item, payphone", "50 min", "15.00")]


def test_a_least_charge_needs_no_call_to_choose_a_rate(story, tmp_path):
    open_with(story, tmp_path, "least_charge: 5, rate: rates.csv")
    assert lines(story) == [("Item, least charge", None, "5.00")]


@pytest.mark.parametrize(
    ("samples", "expected"),
    [([*range(1, 20)], "18.00"), ([*range(1, 21)], "18.00"), ([7], "7.00"), ([9, 9, 9, *[1] * 17], "9.00")],
)
def test_a_percentile_drops_a_count_that_is_rounded_down(story, tmp_path, samples, expected):
    open_with(story, tmp_path, "meters: [mbps], rate: 1")
    read(story, "mbps", *samples)
    assert january(story) == expected


def test_a_peak_is_the_highest_reading_of_its_own_period(story, tmp_path):
    open_with(story, tmp_path, "meters: [seats], rate: 5")
    read(story, "seats", 3, 9, 4)
    read(story, "seats", 50, day="2025-02-01")
    assert january(story) == "45.00"


@pytest.mark.parametrize(("take", "expected"), [("higher", "70.00"), ("total", "120.00")])
def test_two_meters_are_compared_or_added(story, tmp_path, take, expected):
    open_with(story, tmp_path, f"meters: [gb, gb-in], take: {take}, rate: 1")
    read(story, "gb", 50)
    read(story, "gb-in", 30, 40)
    assert january(story) == expected


def test_each_tier_is_a_line_whose_derivation_shows_them_all(story, tmp_path):
    open_with(story, tmp_path, f"meters: [gb], rate: 0.10, free: 1000, graduated: {TIERS}")
    read(story, "gb", 1000, "500.5")
    assert lines(story) == [("Item", "200 GB", "20.00"), ("Item, above 1,200 GB", "300.5 GB", "15.03")]
    explanation = story.book.explain(story.bill("2025-02-01").lines[1].id)
    assert explanation.formula == "300.5 GB x 0.05"
    assert explanation.inputs == {
        "meter gb": "1500.5 GB, the sum of 2 readings",
        "measure": "1500.5 GB",
        "allowance": "1000 GB",
        "billed": "500.5 GB",
        "tiers": "graduated, above 1200, above 2000 GB",
        "at 0.10": "200 GB",
        "at 0.05": "300.5 GB",
    }


@pytest.mark.parametrize(
    ("fields", "meter", "expected"),
    [
        ("meters: [gb], free: 900, rate: 1", "gb", "100.00"),
        ("meters: [gb], free: 900, rate: 1, prorated: true", "gb", "640.00"),  # 12/30 of the allowance is 360
        ("meters: [gb], rate: 0.01, least_charge: 60, prorated: true", "gb", "24.00"),
        ("meters: [gb], rate: 1, graduated: [{above: 1500, rate: 0}], prorated: true", "gb", "600.00"),
        ("meters: [seats], free: 900, rate: 1", "seats", "100.00"),
        ("meters: [seats], free: 900, rate: 1, prorated: true", "seats", "40.00"),
    ],
)
def test_a_part_period_is_whole_unless_the_charge_is_prorated(story, tmp_path, fields, meter, expected):
    open_with(story, tmp_path, fields, day="2025-01-20")
    read(story, meter, 1000)
    assert january(story) == expected


def test_the_day_of_discontinuance_is_billed_and_owes_no_least_charge(story, tmp_path):
    open_with(story, tmp_path, "meters: [gb], rate: 1, least_charge: 60")
    story.tell("2025-01-01T15:00", "service.discontinued", service="s")
    read(story, "gb", 7, day="2025-01-01T09:00")
    assert story.totals("2025-03-01") == {"usage": "7.00"}


@pytest.mark.parametrize("on_calls", [True, False], ids=["minutes", "gigabytes"])
def test_a_contract_inside_the_period_keeps_the_allowance_and_the_later_tiers(story, tmp_path, on_calls):
    fields = f"rate: 0.10, free: 1000, graduated: {TIERS}"
    open_with(story, tmp_path, fields if on_calls else f"meters: [gb], {fields}")
    story.tell("2025-01-15", "rates.agreed", rates={"item": "0.08"})
    for day, used in (("2025-01-10", 1050), ("2025-01-20", 450)):
        if on_calls:
            talk(story, used, day)
        else:
            read(story, "gb", used, day=day)
    assert january(story) == "32.00"  # 50 x 0.10 + 150 x 0.08 + 300 x 0.05
    (warning,) = story.suspense()
    assert "first tier only: send rates.agreed for item-above-1200, item-above-2000" in warning
    story.tell("2025-02-10", "rates.agreed", rates={"item-above-1200": "tariff", "line/item-above-2000": "0.01"})
    assert story.suspense() == []


def test_a_contract_prices_each_tier_by_name(story, tmp_path):
    rates = {"item": "0.08", "item-above-1200": "0.04", "item-above-2000": "0.01"}
    open_with(story, tmp_path, f"meters: [gb], rate: 0.10, graduated: {TIERS}", rates=rates)
    read(story, "gb", 2100)
    assert january(story) == "129.00"  # 1,200 x 0.08 + 800 x 0.04 + 100 x 0.01
    assert story.suspense() == []


def test_a_new_version_reprices_later_units_at_the_volume_of_the_whole_period(story, tmp_path):
    open_with(story, tmp_path, "meters: [gb], rate: 1, volume: [{above: 100, rate: 0.50}]")
    cheaper = write_pack(tmp_path, "meters: [gb], rate: 1, volume: [{above: 100, rate: 0.40}]")
    story.publish(read_pack(cheaper), "2025-01-15")
    read(story, "gb", 60, day="2025-01-10")
    read(story, "gb", 70)
    assert january(story) == "58.00"


def test_a_level_is_measured_once_and_each_commitment_has_its_days(story, tmp_path):
    open_with(story, tmp_path, BURST, attributes={"commit": 100})
    story.tell("2025-01-11", "service.changed", service="s", attributes={"commit": 200})
    read(story, "mbps", "159.2", day="2025-01-05")
    read(story, "mbps", 20)
    assert january(story) == "40.00"  # 60 x 2 x 10/30, and nothing above the later commitment


def test_an_allowance_that_changes_counts_by_its_days(story, tmp_path):
    open_with(story, tmp_path, "meters: [gb], free: 300, rate: 1")
    story.tell("2025-01-11", "service.changed", service="s", quantity=2)
    read(story, "gb", 600)
    assert january(story) == "100.00"  # 300 x 10/30 + 600 x 20/30 are free


def test_late_and_voided_readings_correct_the_issued_bill(sqlite_story, tmp_path):
    story = sqlite_story
    open_with(story, tmp_path, "meters: [gb], rate: 1, volume: [{above: 100, rate: 0.50}]")
    read(story, "gb", 90)
    (first,) = story.bill("2025-02-01").lines
    story.bill("2025-03-01")
    late = read(story, "gb", 20)
    (correction,) = story.bill("2025-04-01").lines
    assert (correction.amount, correction.adjusts) == (Decimal("-35.00"), first.id)
    story.void("2025-04-02", late)
    assert story.amounts("2025-05-01") == {"usage": "35.00"}


def test_discounts_and_levies_apply_to_the_bounded_charge(story, tmp_path):
    more = """
levies: {tax: {title: Tax, clause: "8", on: [usage, discount], rate: 5}}
plans:
  saver: {title: Saver, clause: "9", products: [line], discounts: {off: {title: Off, clause: "9", percent: 10}}}
"""
    open_with(story, tmp_path, "meters: [gb], rate: 1, most_charge: 200", more)
    story.tell("2025-01-01", "plan.started", plan="p", product="saver")
    read(story, "gb", 900)
    assert story.amounts("2025-02-01") == {"usage": "200.00", "discount": "-20.00", "tax": "9.00"}


def test_readings_that_fit_no_meter_or_service_wait(story, tmp_path):
    open_with(story, tmp_path, "meters: [gb], rate: 1", day="2025-01-10")
    story.tell("2025-01-25", "service.discontinued", service="s")
    read(story, "gb", 1, day="2025-01-09T23:59")
    read(story, "gb", 2, day="2025-01-26")
    read(story, "gbs", 4)
    read(story, "gb", 8, service="other")
    read(story, "gb", 16)
    assert january(story) == "16.00"
    assert sorted(story.suspense()) == [
        "waiting readings on other: service other was not installed at the time",
        "waiting readings on s: service s was not installed at the time",
        "waiting readings on s: the product line has no meter 'gbs' (did you mean 'gb'?)",
        "waiting readings on s: the readings are from after the service's end on 2025-01-25",
    ]
    story.tell("2025-01-01", "service.installed", service="other", product="line")
    assert story.amounts("2025-03-01") == {"usage": "8.00"}


def test_readings_with_no_price_wait_for_a_contract(story, tmp_path):
    open_with(story, tmp_path, "meters: [gb]")
    read(story, "gb", 5)
    assert january(story) is None
    assert story.suspense()[0].startswith("unpriced readings on s: the tariff prints no rate for Item")


def test_a_tally_is_exact_however_its_readings_are_divided():
    huge, tiny = Decimal("999999999999999.999999999999"), Decimal("0.000000000001")
    whole, rest = ReadingTally(), ReadingTally()
    for _ in range(1000):
        whole.add(huge, keep_sample=True)
    rest.add(tiny, keep_sample=True)
    whole.add_tally(rest)
    assert whole == ReadingTally(1001, Decimal("999999999999999999.999999999001"), huge, {huge: 1000, tiny: 1})


@pytest.mark.parametrize(
    ("fields", "quantity", "expected"),
    [
        ("rate: 5, graduated: [{above: 10, rate: 4}]", 12, "58.00"),
        ("rate: 5, volume: [{above: 10, rate: 4}]", 12, "48.00"),
        ("rate: 5, per: [miles], free: 2, tiers_each: true, graduated: [{above: 4, rate: 1}]", 2, "26.00"),
        ("rate: 5, least_charge: 12", 2, "12.00"),
        ("rate: 5, per: [miles], free: 9, least_charge: 12", 1, "12.00"),
        ("rate: 5, most_charge: 40", 12, "40.00"),
    ],
)
def test_monthly_charges_take_the_same_tiers_and_bounds(story, tmp_path, fields, quantity, expected):
    open_with(story, tmp_path, f"bill: monthly-in-arrears, {fields}", quantity=quantity, attributes={"miles": 7})
    assert story.amounts("2025-02-01") == {"recurring": expected}


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ("graduated: [{above: 10, rate: 4}]", "18.00"),
        ("volume: [{above: 10, rate: 4}]", "8.00"),
        ("most_charge: 45", "5.00"),
    ],
)
def test_added_units_cost_what_they_add_to_the_installation(story, tmp_path, fields, expected):
    open_with(story, tmp_path, f"bill: installation, rate: 5, {fields}", quantity=8)
    story.tell("2025-01-11", "service.changed", service="s", quantity=12)
    assert story.amounts("2025-02-01") == {"nonrecurring": expected}


def test_the_old_spelling_of_tiers_for_each_item_keeps_its_meaning(story, tmp_path):
    fields = "bill: monthly-in-arrears, rate: 5, additional: 1, per: [miles], first_each: true"
    open_with(story, tmp_path, fields, quantity=2, attributes={"miles": 7})
    assert story.amounts("2025-02-01") == {"recurring": "22.00"}
