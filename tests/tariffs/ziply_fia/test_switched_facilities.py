"""The monthly and installation charges of switched access facilities, ports and signaling (V)."""

import pytest

from tests.support.product_stories import by_element, cases, doubts, first_month, install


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
def test_ports_signaling_and_service_elements_bill_no_month_ahead(story, product, attributes, month):
    story.open()
    install(story, product, attributes | {"piu": 100})
    monthly = [line for line in story.bill("2025-02-01").lines if line.period_start and line.amount]
    assert by_element(monthly) == month  # III.D.1.c: January alone


@pytest.mark.parametrize(
    ("wire_center", "month", "doubted"),
    [("GRFLWAXX", "275.00", True), ("SOLKWAXX", "250.00", True), ("QNCYWAXX", "250.00", False)],  # band C; zone 3
)
def test_a_rate_chosen_by_a_damaged_wire_center_row_is_in_doubt(story, wire_center, month, doubted):
    story.open()
    install(story, "ds1-entrance-facility", {"wire_center": wire_center, "piu": 100})
    assert first_month(story)["entrance-facility"] == month
    assert bool(doubts(story)) == doubted
