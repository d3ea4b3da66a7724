"""What a second reading of the access tariff's filed text corrected in its pack."""

import pytest

from tests.support.product_stories import by_element, cases, doubts, first_month, install

ONE_LINE = {"access_lines": 1, "surcharge_exempt": True}


@cases(
    ("product", "attributes", "month"),
    [
        ("end-office-port", {"capacity": "ds1"}, {"originating-port": "6.25"}),  # half of 12.50
        ("tandem-port", {"capacity": "ds1"}, {"tandem-port": "9.00"}),
        ("ss7-transport", {"segment": "local"}, {"ss7-transport": "600.00"}),
        ("basic-service-element", {"feature": "queuing"}, {"service-element": "15.00"}),
        ("carrier-identification", {"route": "direct"}, {"carrier-identification": "0.46"}),
        (
            "ccs7-link",
            {"capacity": "56k", "miles": 10},
            {"signaling-line": "71.90", "signaling-mileage": "20.80", "stp-port": "491.17"},  # 10 x 2.08
        ),
    ],
)
def test_ports_signaling_and_service_elements_bill_no_month_ahead(quick, product, attributes, month):
    quick.open()
    install(quick, product, attributes | {"piu": 100})
    monthly = [line for line in quick.bill("2025-02-01").lines if line.period_start and line.amount]
    assert by_element(monthly) == month  # III.D.1.c: January alone


@pytest.mark.parametrize(("bidirectional", "installation"), [(False, "500.00"), (True, "750.00")])
def test_an_oregon_video_line_is_not_installed_at_the_competitive_rate(quick, bidirectional, installation):
    quick.open(state="OR")
    install(quick, "video-switched", ONE_LINE | {"a_wire_center": "ENTRORXX", "bidirectional": bidirectional})
    assert first_month(quick)["access-line-installation"] == installation  # not 625.00 or 937.50
    assert any("Price Cap" in doubt for doubt in doubts(quick))


@pytest.mark.parametrize(("quantity", "lines"), [(2, "1699.50"), (3, None)])  # 2 x 849.75
def test_a_three_system_has_two_additional_lines_at_most(quick, quantity, lines):
    quick.open()
    install(quick, "ds3", ONE_LINE | {"system": "three-additional"}, quantity=quantity)
    assert first_month(quick).get("access-line") == lines
    assert bool(quick.suspense()) == (lines is None)


def test_a_patch_cord_termination_says_that_its_unit_is_in_doubt(quick):
    quick.open()
    install(quick, "optical-termination", {"fibers": 24})
    assert first_month(quick)["fiber-termination-installation"] == "27.12"  # 24 x 1.13
    assert any("cable run" in doubt for doubt in doubts(quick))


@pytest.mark.parametrize(
    ("wire_center", "month", "doubted"),
    [("GRFLWAXX", "275.00", True), ("SOLKWAXX", "250.00", True), ("QNCYWAXX", "250.00", False)],  # band C; zone 3
)
def test_a_rate_chosen_by_a_damaged_wire_center_row_is_in_doubt(quick, wire_center, month, doubted):
    quick.open()
    install(quick, "ds1-entrance-facility", {"wire_center": wire_center, "piu": 100})
    assert first_month(quick)["entrance-facility"] == month
    assert bool(doubts(quick)) == doubted
