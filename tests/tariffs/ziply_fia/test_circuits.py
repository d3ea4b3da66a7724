"""How a special access circuit is put together: counties, transport, shared use and moves (VI.A, VI.F, XX)."""

import pytest

from tests.support.product_stories import by_element, cases, first_month, install

EXEMPT = {"surcharge_exempt": True}
QUINCY, GEORGE, EVERETT, BOTHELL = "QNCYWAXX", "GERGWAXX", "EVRTWAXC", "BOTHWAXB"  # the first two are in Grant County
CONTRACT = {
    "price-band-line": "200.00",
    "price-band-line-installation": "300.00",
    "transport": "10.00",
    "special-transport-termination": "30.00",
    "special-multiplexer": "180.00",
    "special-multiplexer-installation": "700.00",
}
ONE_CAP = {"access-line": "265.82", "access-line-installation": "450.00"}  # VI.G.7.a, Washington
TWO_CAP = {"access-line": "531.64", "access-line-installation": "900.00"}
ONE_BAND = {"price-band-line": "200.00", "price-band-line-installation": "300.00"}
TWO_BAND = {"price-band-line": "400.00", "price-band-line-installation": "600.00"}
TWELVE_MILES = {"transport": "120.00", "special-transport-termination": "60.00"}  # 12 x 10.00, 2 x 30.00


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({}, TWO_CAP),
        ({"a_wire_center": QUINCY}, TWO_CAP),
        ({"a_wire_center": EVERETT}, TWO_BAND),
        ({"a_wire_center": "MTVRWAXA"}, TWO_BAND),  # missing from XX.B, but in Skagit County
        ({"a_wire_center": QUINCY, "z_carrier": True}, ONE_CAP | ONE_BAND),
        ({"a_wire_center": QUINCY, "z_wire_center": GEORGE, "miles": 12}, TWO_CAP | TWELVE_MILES),
        ({"a_wire_center": QUINCY, "z_wire_center": EVERETT, "miles": 12}, ONE_CAP | ONE_BAND | TWELVE_MILES),
        ({"a_wire_center": EVERETT, "z_wire_center": BOTHELL, "miles": 12}, TWO_BAND | TWELVE_MILES),
        ({"a_wire_center": QUINCY, "z_wire_center": EVERETT, "miles": 12, "access_lines": 1}, ONE_CAP | TWELVE_MILES),
        ({"a_wire_center": QUINCY, "z_wire_center": GEORGE, "miles": 0}, TWO_CAP),  # VI.F.3: no miles, no transport
        # sqrt((30^2 + 20^2) / 10) = 11.4, rounded up
        ({"a_v": 6330, "a_h": 8500, "z_v": 6360, "z_h": 8520}, TWO_CAP | TWELVE_MILES),
        # To a meet point: 12 x 10.00 x 40%, and the one termination that the company owns
        (
            {"access_lines": 1, "miles": 12, "billing_percent": 40, "terminations": 1},
            ONE_CAP | {"transport": "48.00", "special-transport-termination": "30.00"},
        ),
        (
            {"access_lines": 1, "multiplexers": 1},
            ONE_CAP | {"special-multiplexer": "180.00", "special-multiplexer-installation": "700.00"},
        ),
    ],
)
def test_each_part_of_a_ds1_is_priced_by_where_it_is(story, attributes, expected):
    story.open(rates=CONTRACT)
    install(story, "ds1", {"access_lines": 2} | EXEMPT | attributes)
    assert first_month(story) == expected
    assert story.suspense() == []


@pytest.mark.every_store
def test_detariffed_parts_wait_for_a_contract_while_the_tariffed_line_is_billed(story):
    story.open()
    ends = {"a_wire_center": QUINCY, "z_wire_center": EVERETT, "miles": 12}
    install(story, "ds1", {"access_lines": 2} | EXEMPT | ends)
    assert first_month(story) == ONE_CAP
    for element in ("price-band-line", "price-band-line-installation", "transport", "special-transport-termination"):
        assert any(f"a price for '{element}'" in reason for reason in story.suspense())

    story.tell("2025-01-01", "rates.agreed", rates=CONTRACT)
    january = [line for line in story.bill("2025-03-01").lines if not line.period_start or line.period_start.month == 1]
    assert by_element(january) == ONE_BAND | TWELVE_MILES
    assert story.suspense() == []


@pytest.mark.parametrize(
    ("attributes", "reason"),
    [
        ({"a_wire_center": QUINCY, "z_wire_center": GEORGE}, "needs a number for the attribute 'miles'"),
        ({"a_wire_center": "QNCYWAXY"}, QUINCY),  # the nearest code
        ({"a_wire_center": "BNFYIDXX"}, "has no state WA, a_wire_center BNFYIDXX"),
        ({"switched_channels": 25}, "switched_channels is more than 24"),
    ],
)
def test_a_circuit_that_cannot_be_priced_as_described_says_why(story, attributes, reason):
    story.open(rates=CONTRACT)
    install(story, "ds1", {"access_lines": 2} | EXEMPT | attributes)
    story.bill("2025-02-01")
    assert any(reason in item for item in story.suspense())


def test_the_printed_two_point_circuit_has_two_lines_transport_and_two_features(story):
    story.open(rates={"transport": "4.00", "feature": "9.00", "feature-installation": "20.00"})
    install(story, "voiceband", {"access_lines": 2, "wires": 2, "miles": 7})
    install(story, "supplemental-feature", service="conditioning", quantity=2)
    assert first_month(story) == {  # VI.A.2.a
        "access-line": "62.00",  # 2 x 31.00
        "access-line-installation": "400.00",
        "transport": "28.00",
        "feature": "18.00",
        "feature-installation": "40.00",
        "special-access-surcharge": "25.00",
    }


def test_the_printed_multipoint_circuit_has_four_lines_six_ports_and_three_surcharges(story):
    story.open(rates={"transport": "4.00", "feature": "9.00", "feature-installation": "20.00"})
    install(story, "voiceband", {"access_lines": 4, "wires": 4, "miles": 3 + 5 + 9 + 2 + 6})
    install(story, "supplemental-feature", service="bridging", quantity=6)
    assert first_month(story) == {  # VI.A.2.b
        "access-line": "196.00",  # 4 x 49.00
        "access-line-installation": "800.00",
        "transport": "100.00",  # five segments, 25 miles
        "feature": "54.00",
        "feature-installation": "120.00",
        "special-access-surcharge": "75.00",  # VI.F.9: the circuit, and its third and fourth lines
    }


def test_a_multipoint_circuit_in_a_competitive_county_must_count_its_detariffed_lines(story):
    story.open(rates=CONTRACT)
    circuit = {"access_lines": 3, "wires": 2, "a_wire_center": EVERETT} | EXEMPT
    install(story, "voiceband", circuit, service="unsaid")
    install(story, "voiceband", circuit | {"price_band_lines": 2}, service="said")
    assert first_month(story) == {"access-line": "31.00", "access-line-installation": "200.00"} | TWO_BAND
    assert [item.partition(":")[0] for item in story.suspense()] == ["waiting service unsaid"]


def test_shared_use_bills_a_ds1_for_the_channels_left_to_special_access(story):
    story.open(rates=CONTRACT)
    install(story, "ds1", {"access_lines": 1, "miles": 12, "multiplexers": 1}, day="2024-06-01")
    story.tell("2024-12-01", "service.changed", service="S1", attributes={"switched_channels": 7})
    assert first_month(story) == {  # VI.F.7: 17/24 of each
        "access-line": "188.29",  # 265.82 x 17/24 = 188.289
        "transport": "85.00",
        "special-transport-termination": "42.50",
        "special-multiplexer": "127.50",
        "special-access-surcharge": "425.00",  # 17 x 25.00
    }


def test_the_switched_channels_of_a_shared_ds1_are_billed_on_an_entrance_facility(story):
    story.open(rates={"entrance-facility": "240.00"})
    install(story, "ds1", {"access_lines": 1, "switched_channels": 7} | EXEMPT, day="2024-06-01")
    switched = {"special_channels": 17, "piu": 100, "zone": 1}
    install(story, "ds1-entrance-facility", switched, day="2024-06-01", service="S2")
    assert first_month(story) == {"access-line": "188.29", "entrance-facility": "70.00"}  # 240.00 x 7/24


def test_a_contract_for_special_access_leaves_switched_rates_alone(story):
    story.open(state="ID", rates=CONTRACT)
    install(story, "ds1-switched-multiplexer", {"piu": 100})
    assert first_month(story) == {"multiplexer": "243.15", "multiplexer-installation": "800.00"}  # V.F.2.n


def test_shared_use_of_a_ds3_counts_672_channels(story):
    story.open()
    circuit = {"access_lines": 1, "electronics": True, "switched_channels": 48} | EXEMPT
    install(story, "ds3", circuit, day="2024-06-01")
    assert first_month(story) == {"access-line": "1114.29"}  # 1,200.00 x 624/672


@cases(
    ("product", "element", "attributes", "ends", "amount"),
    [
        ("ds1", "move", {}, 1, "450.00"),
        ("ds1", "rearrangement", {}, 2, "900.00"),
        ("ds3", "move", {"electronics": True}, 1, "1000.00"),
        ("ds3", "move", {"system": "unlimited-first"}, 1, "3375.00"),
        ("voiceband", "rearrangement", {"wires": 2}, 2, "400.00"),
        ("dds", "move", {"kbps": 56}, 1, "250.00"),
        ("ft1", "move", {"channels": 2}, 1, "450.00"),
    ],
)
def test_a_move_or_rearrangement_costs_the_installation_of_each_end(story, product, element, attributes, ends, amount):
    story.open()
    install(story, product, {"access_lines": 2} | attributes, day="2024-06-01")
    story.tell("2025-01-15", "charge.incurred", service="S1", element=element, quantity=ends)
    assert first_month(story)[element] == amount


def test_moving_the_detariffed_end_waits_for_a_contract_price(story):
    story.open(rates=CONTRACT)
    install(story, "ds1", {"access_lines": 2, "z_carrier": True}, day="2024-06-01")
    for end in "az":
        story.tell("2025-01-15", "charge.incurred", service="S1", element="move", attributes={"end": end})
    assert first_month(story)["move"] == "450.00"
    [reason] = story.suspense()
    assert "the line is detariffed" in reason


def test_a_multiplexer_added_later_is_billed_from_that_day(story):
    story.open(rates=CONTRACT | {"special-multiplexer-addition": "700.00"})
    install(story, "ds1", {"access_lines": 1} | EXEMPT, day="2024-06-01")
    story.tell("2025-01-22", "service.changed", service="S1", attributes={"multiplexers": 1})
    story.tell("2025-01-22", "charge.incurred", service="S1", element="special-multiplexer-addition")
    # 180.00 x 10/30
    assert first_month(story) == {
        "access-line": "265.82",
        "special-multiplexer": "60.00",
        "special-multiplexer-addition": "700.00",
    }


@pytest.mark.parametrize(("quantity", "lines"), [(2, "1699.50"), (3, None)])  # 2 x 849.75
def test_a_three_system_has_two_additional_lines_at_most(story, quantity, lines):
    story.open()
    install(story, "ds3", EXEMPT | {"access_lines": 1, "system": "three-additional"}, quantity=quantity)
    assert first_month(story).get("access-line") == lines
    assert bool(story.suspense()) == (lines is None)
