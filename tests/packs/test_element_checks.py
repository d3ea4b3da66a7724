"""A field of an element or of its price that would have no effect draws a warning or a refusal, with the reason."""

import pytest

from tests.support.metered_packs import write_pack
from tollbook.packs import InvalidPack, read_pack, read_with_warnings

MONTHLY = "bill: monthly-in-advance, rate: 5"
TIER = "graduated: [{above: 10, rate: 1}]"


def verdict(folder):
    """Whether a pack is refused, and all that is said of it."""
    try:
        return False, "\n".join(read_with_warnings(folder)[1])
    except InvalidPack as refusal:
        return True, str(refusal)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (f"{MONTHLY}, free: 5", "tariff.yaml:17: products.line.charges.item.free: counts the units of one item"),
        (f"{MONTHLY}, block: 24", "block: counts the units of one item"),
        (f"{MONTHLY}, units: 0", "units: must be above 0"),
        (f"{MONTHLY}, per: [miles], least: 5, most: 4", "most: must be at least 1"),
        (f"{MONTHLY}, per: [miles], free: -1", "free: should not be negative"),
        (f"{MONTHLY}, tiers_each: true", "tiers_each: has no effect without tiers"),
        (f"{MONTHLY}, additional: 2, tiers_each: true, flat: true", "a `flat` charge has one item"),
        (f"{MONTHLY}, additional: 2, {TIER}", "additional: has no effect: the tiers"),
        (f"{MONTHLY}, prorated: true", "prorated: is for a charge that is billed on `usage`"),
        (f"{MONTHLY}, meters: [gb]", "meters: is for a charge that is billed on `usage`"),
        ("bill: order, additional: 2", "additional: has no effect unless `rate` is a price"),
        ("doubt: smudged", "doubt: has no effect"),
        ("rate: 1, additional: 2", "additional: has no effect: usage takes `graduated` tiers"),
        ("rate: 1, flat: true", "flat: has no effect on usage"),
        ("rate: 1, prorated: true", "prorated: has no effect"),
        ("rate: 1, units: 2, free: 1000", "free: would count `units`, and not the usage"),
        ("rate: 1, less: payphone", "less: an allowance is the service's"),
        ("rate: rates.csv, least: 5", "least: units that nobody used have no 'payphone'"),
        ("rate: 1, least_charge: 9, most_charge: 8", "most_charge: must be no less"),
        ("rate: 1, most_charge: NaN", "most_charge: expected a number"),
        (f"rate: 1, free: 10, {TIER}", "graduated: `rate` would price nothing"),
        (f"rate: 1, most: 10, flat: true, {TIER}", "the tier above 10 is never reached"),
        ("rate: 1, volume: [{above: 3, rate: 1}, {above: 3, rate: 2}]", "volume: two tiers have the same `above`"),
        (f"rate: 1, {TIER}, volume: [{{above: 3, rate: 1}}]", "either `graduated` or `volume`"),
        ("rate: 1, meters: [gbs]", "there is no meter 'gbs'"),
        ("rate: 1, meters: [gb, gb-in]", "several `meters` and `take`"),
        ("rate: 1, meters: [gb, mbps], take: higher", "must have the same unit and measure"),
        ("rate: 1, meters: [gb], per: [calls]", "has no calls to count"),
        ("rate: 1, meters: [gb], when: {payphone: true}", "there is no attribute 'payphone'"),
    ],
)
def test_a_field_without_an_effect_is_reported(tmp_path, fields, message):
    is_refused, said = verdict(write_pack(tmp_path, fields))
    assert message in said
    is_in_first_release = not any(field in fields for field in ("graduated", "volume", "_charge", "meters", "prorated"))
    assert not (is_refused and is_in_first_release)


def test_a_table_gives_no_additional_price_to_usage_or_a_levy(tmp_path):
    levy = 'levies: {tax: {title: Tax, clause: "8", on: [usage], rate: rates.csv}}'
    is_refused, said = verdict(write_pack(tmp_path, "rate: rates.csv", levy, table="rate,additional\n2,1\n"))
    assert not is_refused
    assert "item.rate: its table has an `additional`" in said
    assert "a levy is one percentage" in said


@pytest.mark.parametrize("fields", ["rate: 1, meters: [gb]", "rate: 1, free: 5"])
def test_a_minimum_needs_calls_at_one_price(tmp_path, fields):
    minimum = '    minimums: {floor: {title: Floor, clause: "8", elements: [item], units: 500}}'
    with pytest.raises(InvalidPack, match="the minimum 'floor'"):
        read_pack(write_pack(tmp_path, fields, minimum))
