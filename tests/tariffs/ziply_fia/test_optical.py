"""SONET and Ethernet at contract prices: their cancellation (IV.B.6.e-i) and credits (III.H.1.a.(1)(i)-(m))."""

from datetime import date, timedelta

import pytest

from tests.support.outage_stories import HALF_HOURS, circuit, credited, credits, order, outage, reasons
from tests.support.product_stories import cases

ORDERED = date(2025, 1, 6)
CONTRACT = {"optical-service": "2880.00", "optical-service-installation": "5000.00"}
RING = "III.H.1.a.(1)(i)"
#: A banded DS3 of no miles for one year, at 1,650.00 a month (XII.H.3.h).
BANDED = {"speed": "ds3", "miles": 0, "contract_years": 1}


def place(story, product, attributes, **more):
    story.open()
    what = {"product": product, "attributes": attributes, "due_date": "2025-04-15"}
    story.tell(str(ORDERED), "order.placed", order="o", service="s", **what, **more)


def after(days):
    return str(ORDERED + timedelta(days))


@cases(
    ("product", "attributes", "from_day_31", "from_day_61"),
    [
        ("dsots-node", {"device": "primary_node"}, "13000.00", "26000.00"),
        ("dsots-node", {"device": "expansion_node"}, "26000.00", "52000.00"),
        ("dsots-node", {"device": "mid_span_amplifier"}, "5600.00", "10600.00"),
        ("dsots-node", {"device": "node_amplifier"}, "5600.00", "10600.00"),
        ("sonet-ring-node", {"speed": "oc3"}, "565.00", "1130.00"),
        ("sonet-ring-node", {"speed": "oc12"}, "962.00", "1924.00"),
        ("sonet-ring-node", {"speed": "oc48"}, "2159.00", "4318.00"),
        ("sonet-ring-node", {"speed": "oc192"}, "7010.00", "14020.00"),
        ("ethernet-extension", {}, "175.00", "350.00"),
        ("ethernet-aggregation-port", {}, "175.00", "350.00"),
    ],
)
def test_each_unit_is_cancelled_at_the_charge_for_the_last_date_passed(
    story, product, attributes, from_day_31, from_day_61
):
    place(story, product, attributes, quantity=4)
    for days, left in ((30, 3), (31, 2), (60, 1), (61, 0)):
        story.tell(after(days), "order.changed", order="o", quantity=left)
    assert [str(line.amount) for line in story.bill("2025-03-01").lines] == [from_day_31]
    assert [str(line.amount) for line in story.bill("2025-04-01").lines] == [from_day_31, from_day_61]
    assert story.suspense() == []


@pytest.mark.parametrize("milestone", ["asr_issued", "construction_complete"])
@pytest.mark.parametrize(
    ("speed", "charge"), [("oc3", "2260.00"), ("oc12", "3848.00"), ("oc48", "8636.00"), ("oc192", "28040.00")]
)
def test_a_ring_owes_the_whole_charge_once_its_asr_is_issued_or_it_is_built(story, milestone, speed, charge):
    place(story, "sonet-ring-node", {"speed": speed}, quantity=2)
    story.tell(after(5), "order.progressed", order="o", milestone=milestone)
    story.tell(after(10), "order.cancelled", order="o")
    (line,) = story.bill("2025-02-01").lines
    assert (line.kind, str(line.amount), line.clause) == ("cancellation", charge, "IV.B.6.f")


def test_an_entrance_facility_owes_the_same_on_any_day_and_none_of_its_installation(story):
    place(story, "sonet-entrance-facility", {}, quantity=3, rates=CONTRACT)
    story.tell(after(2), "order.cancelled", order="o")
    assert story.amounts("2025-02-01") == {"cancellation": "3000.00"}


def test_a_held_order_lapses_at_the_printed_charge(story):
    place(story, "ethernet-extension", {})
    story.tell("2025-04-15", "order.held", order="o")
    assert story.totals("2025-06-01") == {"cancellation": "350.00"}


def test_a_channel_has_no_printed_charge_and_owes_its_installation_by_the_day(story):
    place(story, "dsots-channel", {}, rates=CONTRACT)
    story.tell("2025-04-15", "order.cancelled", order="o")
    assert story.totals("2025-05-01") == {"cancellation": "5000.00"}


def test_a_late_install_earns_no_refund(story):
    story.open()
    order(story, "2025-01-15", "2025-01-22", product="ethernet-extension", attributes={}, rates=CONTRACT)
    assert credited(story, "2025-02-01") is None
    assert "III.H.4.a.(17)" in reasons(story, "2025-02-01")


@pytest.mark.parametrize(
    ("ring", "seconds", "cause", "expected"),
    [
        (True, 1, "company", []),
        (True, 2, "company", [(RING, "-1650.00")]),
        (True, 7200, "company", [(RING, "-1650.00")]),
        (True, 7200, "force_majeure", []),
        (False, 7200, "company", [(HALF_HOURS, "-4.58")]),  # 1,650.00 x 4/1440
    ],
)
def test_banded_transport_on_a_ring_earns_a_month_when_the_ring_fails_to_switch(story, ring, seconds, cause, expected):
    story.open()
    circuit(story, product="federal-optical", attributes=BANDED | {"ring": ring})
    outage(story, "2025-02-11T08:00", seconds=seconds, cause=cause)
    assert credits(story, "2025-03-01") == expected


def test_a_series_of_ring_outages_earns_the_parts_that_were_out_up_to_one_month(story):
    story.open()
    circuit(story, product="optical-ring", attributes={}, rates=CONTRACT)
    outage(story, "2025-02-04T08:00", 1, affected_percent="25")
    outage(story, "2025-02-11T08:00", 1)
    outage(story, "2025-02-18T08:00", 1)
    assert credits(story, "2025-03-01") == [(RING, "-2160.00"), (RING, "-720.00")]


@cases(
    ("product", "attributes", "least_seconds", "clause"),
    [
        ("dsots-node", {"device": "primary_node"}, 4 * 3600, "(j)"),
        ("dsots-channel", {"protected": True}, 61, "(j)"),
        ("ethernet-extension", {"protected": True}, 61, "(k)"),
        ("ethernet-extension", {}, 4 * 3600 + 1, "(k)"),
        ("ethernet-aggregation-port", {"protected": True}, 61, "(k)"),
        ("sonet-ring-node", {"speed": "oc12"}, 61, "(l)"),
    ],
)
def test_a_long_enough_outage_earns_the_month_once_a_period(story, product, attributes, least_seconds, clause):
    story.open()
    circuit(story, product=product, attributes=attributes, rates=CONTRACT, quantity=2)
    outage(story, "2025-01-14T08:00", seconds=least_seconds - 1)
    outage(story, "2025-02-04T08:00", seconds=least_seconds, quantity=1)
    outage(story, "2025-02-11T08:00", seconds=least_seconds, quantity=1)
    assert credits(story, "2025-02-01") == []
    assert credits(story, "2025-03-01") == [(f"III.H.1.a.(1){clause}", "-2880.00")]


def test_an_unprotected_channel_earns_nothing(story):
    story.open()
    circuit(story, product="dsots-channel", attributes={}, rates=CONTRACT)
    outage(story, "2025-02-04T08:00", 1440)
    assert credited(story, "2025-03-01") is None


@pytest.mark.parametrize(("minutes", "credit"), [(59, "-4.00"), (60, "-2880.00")])
def test_an_entrance_facility_earns_half_hours_and_from_an_hour_the_month(story, minutes, credit):
    story.open()
    circuit(story, product="sonet-entrance-facility", attributes={}, rates=CONTRACT)
    outage(story, "2025-02-04T08:00", minutes)
    assert credited(story, "2025-03-01") == credit
