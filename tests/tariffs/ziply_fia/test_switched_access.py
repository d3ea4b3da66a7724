"""Ziply's section V. Rates are Washington's unless a test says otherwise."""

from decimal import Decimal

import pytest

from tests.support.call_stories import DIRECT, ORIGINATING, TANDEM, TERMINATING, by_element, call, install, january

MILLION = 60_000_000  # seconds in a million minutes
# 9,000 minutes: switching x 0.0018654, port x 0.0003861, tandem x 0.0036642, facility x 23 miles x 0.000002.
# Each trunk route has a 26-mile DS1 in zone 1: 26 x 6.70 x 40% = 69.68, and 20.11 for each end.
MEET_POINT = {
    "1": (
        ORIGINATING,
        {},
        {"end-office-switching": "16.79", "shared-trunk-port": "3.47", "tandem-facility": "0.41"}
        | {"tandem-switching": "32.98"},
    ),
    "2": (
        TERMINATING,
        {"owns": ["tandem"], "billing_percent": 20},
        {"tandem-facility": "0.08", "tandem-switching": "32.98"},
    ),
    "3": (TERMINATING, {}, {}),  # every terminating rate to the company's own end office is zero
    "4": (TERMINATING, {"owns": ["end_office"], "billing_percent": 80}, {"tandem-facility": "0.33"}),
    "5": (
        ORIGINATING,
        {"owns": ["end_office"], "billing_percent": 80},
        {"end-office-switching": "16.79", "shared-trunk-port": "3.47", "tandem-facility": "0.33"},
    ),
}


@pytest.mark.parametrize("example", MEET_POINT)
def test_the_usage_of_each_printed_meet_point_example(story, example):
    fields, attributes, expected = MEET_POINT[example]
    story.open()
    install(story, "fgd", **TANDEM | attributes)
    call(story, 540_000, calls=3000, **fields)
    assert january(story) == expected
    assert story.suspense() == []


@pytest.mark.parametrize(
    ("example", "quantities"),
    [
        ("1", {"end-office-switching": 1, "tandem-facility": 23, "tandem-termination": 2, "tandem-switching": 1}),
        ("2", {"tandem-facility": 4.6, "tandem-termination": 1, "tandem-switching": 1}),
        ("3", {"end-office-switching": 1, "tandem-facility": 23, "tandem-termination": 2, "tandem-switching": 1}),
        ("4", {"end-office-switching": 1, "tandem-facility": 18.4, "tandem-termination": 1}),
        ("5", {"end-office-switching": 1, "tandem-facility": 18.4, "tandem-termination": 1}),
    ],
)
def test_the_meet_point_examples_count_what_zero_rates_hide(story, example, quantities):
    """At a dollar for every element, each amount is the example's own multiple of 9,000 minutes."""
    fields, attributes, _ = MEET_POINT[example]
    names = ("end-office-switching", "tandem-facility", "tandem-termination", "tandem-switching", "shared-multiplexing")
    story.open(rates=dict.fromkeys(names, "1") | {"shared-trunk-port": "0"})
    install(story, "fgd", **TANDEM | attributes)
    call(story, 540_000, **fields)
    multiplexing = {"shared-multiplexing": 1} if "tandem-switching" in quantities else {}
    assert january(story) == {name: f"{9000 * multiple:.2f}" for name, multiple in (quantities | multiplexing).items()}


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({"billing_percent": 40, "terminations": 1}, {"transport-mileage": "69.68", "transport-termination": "20.11"}),
        (
            {"far_zone": 1},
            {"transport-mileage": "174.20", "transport-termination": "20.11", "transport-far-termination": "20.11"},
        ),
    ],
    ids=["examples 1, 2A and 3", "example 2B"],
)
def test_the_direct_transport_of_the_meet_point_examples(story, attributes, expected):
    story.open("2025-02-01")
    install(story, "ds1-direct-transport", zone=1, miles=26, piu=100, **attributes)
    twice = {name: str(2 * Decimal(amount)) for name, amount in expected.items()}  # February, and March in advance
    assert by_element(story.bill("2025-03-01"), "recurring") == twice


@pytest.mark.every_store
def test_seconds_are_totalled_for_an_end_office_across_its_trunk_groups(story):
    story.open(rates={"end-office-switching": "1"})
    install(story, "fgd", "a", **DIRECT)
    install(story, "fgd", "b", **DIRECT)
    install(story, "fgd", "c", **DIRECT | {"end_office": "BOTHWAXB"})
    for service, seconds in ("a", 80), ("b", 30), ("c", 1):
        call(story, seconds, service=service, **ORIGINATING)
    # 110 seconds at the first office are 2 minutes, not 3; the other office's second is a minute of its own.
    assert {line.service: str(line.amount) for line in story.bill("2025-02-01").lines} == dict.fromkeys("abc", "1.00")


def test_feature_group_a_rounds_for_each_line_and_credits_originating_minutes(story):
    story.open()
    install(story, "fga", "a", **DIRECT)
    install(story, "fga", "b", **DIRECT)
    call(story, 6_000_001, service="a", **ORIGINATING)
    call(story, 1, service="b", **ORIGINATING)
    bill = story.bill("2025-02-01")
    assert by_element(bill) == {"end-office-switching": "186.54", "usage-credit": "-99.77"}
    assert {line.quantity for line in bill.lines} == {"100001 min"}


def test_a_call_on_a_tandem_group_may_name_its_own_office_and_miles(story):
    story.open()
    install(story, "fgd", **TANDEM)
    call(story, MILLION, **ORIGINATING)
    call(story, MILLION, attributes={"end_office": "BOTHWAXB", "miles": 10}, **ORIGINATING)
    assert january(story)["tandem-facility"] == "66.00"  # (23 + 10) x 1,000,000 x 0.000002


def test_call_detail_comes_first_and_the_factor_splits_the_rest(story):
    story.open()
    install(story, "fgd", **DIRECT | {"piu": 70})
    call(story, MILLION, direction="originating")
    call(story, 6_000_000, **ORIGINATING)
    call(story, 6_000_000, direction="originating", jurisdiction="intrastate")
    call(story, 6_000_000, direction="originating", jurisdiction="local")
    assert january(story) == {"end-office-switching": "1492.32"}  # 800,000 x 0.0018654


def test_the_interstate_share_is_rounded_to_whole_minutes(story):
    story.open(rates={"end-office-switching": "1"})
    install(story, "fgd", **DIRECT | {"piu": 35})
    call(story, 541, direction="originating")
    assert january(story) == {"end-office-switching": "4.00"}  # 10 minutes x 35% = 3.5


def test_a_factor_report_starts_with_the_first_month_fifteen_business_days_on(story):
    story.open("2025-01-15", bill_day=15, rates={"end-office-switching": "1"})
    install(story, "fgd", **DIRECT | {"piu": 50})
    story.tell("2025-01-02", "factor.reported", piu="80")  # in force from February 1
    story.tell("2025-01-20", "factor.reported", piu="10")  # too late for February
    call(story, 6000, "2025-01-31T23:59:59", direction="originating")
    call(story, 6000, "2025-02-01T00:00", direction="originating")
    assert story.amounts("2025-02-15") == {"usage": "130.00"}


def test_minutes_with_no_jurisdiction_wait_for_a_factor(story):
    story.open()
    install(story, "fgd", end_office="EVRTWAXC", route="direct")
    call(story, MILLION, direction="originating")
    call(story, MILLION, **ORIGINATING)
    assert story.amounts("2025-02-01") == {"usage": "1865.40"}
    assert story.suspense() == [
        "waiting calls on s1: these calls are split by the factor piu (V.C.3): send factor.reported"
    ]
    story.tell("2024-11-01", "factor.reported", piu="50")
    assert story.amounts("2025-03-01") == {"usage": "932.70"}
    assert story.suspense() == []


def test_toll_free_minutes_take_the_joint_rate_and_each_call_a_query(story):
    story.open()
    install(story, "fgd", **TANDEM)
    call(story, 540_000, calls=3000, toll_free=True, **ORIGINATING)
    assert january(story) == {"joint-tandem-transport": "9.00", "toll-free-query": "0.60"}


@pytest.mark.parametrize(
    ("state", "product", "attributes", "expected"),
    [
        ("ID", "fgd", DIRECT, {"end-office-switching": "1379.40"}),
        ("OR", "bsa-d", DIRECT | {"ani": True}, {"end-office-switching": "2208.10", "ani": "0.14"}),
        ("WA", "fgb", DIRECT | {"premium": False}, {"end-office-switching": "839.40"}),
        ("OR", "sac", DIRECT | {"premium": False}, {"end-office-switching": "993.60"}),
        # The credit of 0.0014648 is held to the switching charge.
        ("ID", "bsa-a", DIRECT, {"end-office-switching": "1379.40", "usage-credit": "-1379.40"}),
        # 1,000 calls x 6 seconds add 100 minutes.
        ("WA", "fgc", DIRECT | {"setup_seconds": 6}, {"end-office-switching": "1865.59"}),
        ("WA", "fgd", TANDEM | {"office_type": "class_4_5"}, {"end-office-switching": "1865.40"}),
        ("WA", "fgd", TANDEM | {"office_type": "mobile"}, {"tandem-switching": "3664.20"}),
        ("WA", "fgd", TANDEM | {"owns": [], "billing_percent": 50}, {"tandem-facility": "23.00"}),
        (
            "WA",
            "fgd",
            DIRECT | {"remote_miles": 5},
            {"end-office-switching": "1865.40", "remote-facility": "10.00", "remote-trunk-port": "386.10"},
        ),
        (
            "OR",
            "fga",
            TANDEM,
            {"end-office-switching": "2208.10", "shared-trunk-port": "714.40", "tandem-facility": "46.00"}
            | {"usage-credit": "-997.70"},
        ),
    ],
)
def test_a_million_originating_minutes(story, state, product, attributes, expected):
    story.open(state=state)
    install(story, product, **attributes)
    call(story, MILLION, calls=1000, **ORIGINATING)
    assert january(story) == expected


def test_miles_come_from_coordinates_and_round_up(story):
    story.open()
    ends = {"tandem_v": 6336, "tandem_h": 8896, "office_v": 6252, "office_h": 8882}
    install(story, "fgd", **DIRECT | {"route": "tandem"} | ends)
    call(story, MILLION, **ORIGINATING)
    assert january(story)["tandem-facility"] == "54.00"  # the root of (84 x 84 + 14 x 14) / 10 is 26.93


@pytest.mark.parametrize(
    ("recorded", "expected"),
    [
        (0, "1060.00"),  # 2 lines x 1,000 minutes x 53% originating
        (30_000, "1500.00"),  # 500 terminating minutes were measured, so the other 1,500 originate
        (180_000, None),  # the records exceed the surrogate
    ],
)
def test_an_unmeasured_line_is_billed_its_surrogate(story, recorded, expected):
    story.open(rates={"usage-credit": "1", "end-office-switching": "0"})  # an element of originating minutes alone
    install(story, "fga", quantity=2, unmeasured=True, assumed_minutes=1000, **DIRECT)
    call(story, recorded, **TERMINATING)
    assert january(story).get("usage-credit") == expected


def test_an_unmeasured_line_waits_for_a_surrogate(story):
    story.open()
    install(story, "fgb", unmeasured=True, **DIRECT)
    assert january(story) == {}
    assert "need a number for 'assumed_minutes'" in story.suspense()[0]


@pytest.mark.parametrize(
    ("state", "product", "attributes", "monthly", "once"),
    [
        ("ID", "voiceband-entrance-facility", {"wires": 4}, "45.82", "200.00"),
        ("WA", "ds1-entrance-facility", {"zone": 2}, "230.00", "450.00"),
        ("OR", "ds1-entrance-facility", {"zone": 2, "band": "B"}, "302.50", "450.00"),
        ("WA", "ds1-entrance-facility", {"zone": 3, "piu": 60}, "150.00", "270.00"),
        ("WA", "ds1-entrance-facility", {"zone": 3, "special_channels": 6}, "187.50", "450.00"),  # 250 x 18/24
        ("ID", "ds3-entrance-facility", {"interface": "optical", "wire_center": "CRALIDXX"}, "1443.75", "750.00"),
        ("OR", "ds3-entrance-facility", {"zone": 2}, "1174.89", "1000.00"),
        ("OR", "voiceband-direct-transport", {"miles": 10}, "49.00", None),
        ("WA", "ds1-direct-transport", {"miles": 10, "zone": 1, "far_zone": 3}, "145.05", None),  # 96.10+20.11+28.84
        ("OR", "ds3-direct-transport", {"miles": 2, "band": "A", "far_zone": 2}, "1029.41", None),  # 98.50+432.91+498
        ("ID", "ds1-switched-multiplexer", {}, "243.15", "800.00"),
        ("WA", "ds3-switched-multiplexer", {"zone": 2}, "543.80", "450.00"),
        ("WA", "end-office-port", {"capacity": "ds1", "piu": 80}, "5.00", None),  # 12.50 x 50% x 80%
        ("OR", "tandem-port", {"capacity": "voiceband"}, "19.70", None),
        ("ID", "switched-cross-connect", {"capacity": "ds3", "piu": 50}, "38.94", None),
        ("WA", "ccs7-link", {"capacity": "56k", "miles": 10}, "583.87", "154.00"),  # 71.90 + 20.80 + 491.17; 100 + 54
        ("WA", "ss7-transport", {"segment": "local"}, "600.00", None),
        ("OR", "basic-service-element", {"feature": "message_desk", "premium": False}, "95.06", None),
        ("WA", "basic-service-element", {"feature": "alternate_routing"}, None, "75.02"),
        ("WA", "carrier-identification", {"route": "tandem", "codes": 2}, "0.46", "2240.00"),
    ],
)
def test_a_month_of_each_facility_and_its_installation(story, state, product, attributes, monthly, once):
    story.open(state=state)
    install(story, product, on="2025-01-01", **{"piu": 100} | attributes)
    assert story.amounts("2025-02-01").get("nonrecurring") == once
    assert story.amounts("2025-03-01").get("recurring") == monthly
    assert story.suspense() == []


def test_an_entrance_facility_is_billed_in_advance_and_a_port_in_arrears(story):
    story.open()
    install(story, "ds1-entrance-facility", "a", "2025-01-01", zone=1, piu=100)
    install(story, "tandem-port", "b", "2025-01-01", capacity="ds1", piu=100)
    assert january(story, "recurring") == {"entrance-facility": "430.00", "tandem-port": "9.00"}


def order(story, **attributes):
    data = {"service": "ef", "product": "ds1-entrance-facility", "due_date": "2025-03-17", "quantity": 2}
    story.tell("2025-03-03", "order.placed", order="o", attributes={"zone": 1, "piu": 100} | attributes, **data)


def test_an_order_pays_one_ordering_charge_and_each_design_change(story):
    story.open()
    order(story)
    story.tell("2025-03-05", "order.changed", order="o", design_change=True)
    story.tell("2025-03-17", "service.installed", service="ef", order="o")
    expected = {"switched-ordering": "100.00", "design-change": "38.04", "entrance-facility-installation": "900.00"}
    assert by_element(story.bill("2025-04-01"), "nonrecurring") == expected


@pytest.mark.parametrize(("piu", "expected"), [(100, "460.00"), (50, "230.00")])
def test_a_cancelled_order_pays_part_of_its_installation_and_the_ordering_charge(story, piu, expected):
    story.open()
    order(story, piu=piu)
    story.tell("2025-03-07", "order.cancelled", order="o")
    assert story.amounts("2025-04-01") == {"cancellation": expected}  # 2 x 450 x 4/10 + 100


def test_work_on_request_is_priced_by_its_count(story):
    story.open(state="OR")
    install(story, "sac", **DIRECT)
    story.tell("2025-01-10", "charge.incurred", service="s1", element="blocked-calls", quantity=1000)
    story.tell("2025-01-10", "charge.incurred", service="s1", element="zero-plus-900", quantity=2)
    codes = {"codes": 3}
    story.tell("2025-01-10", "charge.incurred", service="s1", element="nxx-translation", quantity=4, attributes=codes)
    expected = {"blocked-calls": "16.00", "zero-plus-900": "600.00", "nxx-translation": "172.00"}  # 4 x (21 + 2 x 11)
    assert january(story, "usage", "nonrecurring") == expected
