"""TIPToP's ports, LATA fees, messaging and minutes (Nevada Bell 24, Southwestern Bell 44)."""

import pytest

from tests.support.call_stories import by_element, call, install, january

CALLER = {"calling": "3145550142"}
MINUTES_1K = 60_000


def opened(story, state="MO"):
    story.open(tariff="nevada-bell-tiptop" if state == "NV" else "swbt-tiptop", state=state)


def ports(story, service="s1", product="one-way-port", lata="520", miles=10, **more):
    install(story, product, service, quantity=24, lata=lata, miles=miles, **more)


@pytest.mark.parametrize(
    ("miles", "expected"),
    [(0, "406.80"), (25, "406.80"), (26, "622.80"), (50, "622.80"), (51, "718.80"), (100, "718.80"), (101, "1294.80")],
)
def test_ports_are_priced_by_mileage_band(story, miles, expected):
    opened(story)
    ports(story, miles=miles)
    assert by_element(story.bill("2025-03-01"), "recurring") == {"port": expected, "service-management": "1200.00"}


@pytest.mark.every_store
def test_the_fees_of_a_lata_are_charged_once_however_many_ports_it_has(story):
    opened(story, "NV")
    ports(story, "a", on="2025-01-01")
    ports(story, "b", "two-way-port", on="2025-01-10")
    ports(story, "c", lata="721", on="2025-01-01")
    assert january(story, "nonrecurring") == {"port-installation": "5688.00", "service-establishment": "10000.00"}
    assert by_element(story.bill("2025-03-01"), "recurring")["service-management"] == "2400.00"


def test_messaging_is_charged_for_each_point_code_and_once_for_the_lata(story):
    opened(story, "TX")
    install(story, "messaging", "a", "2025-01-01", quantity=2, lata="552")
    install(story, "messaging", "b", "2025-01-01", lata="552")
    assert january(story, "nonrecurring") == {"messaging-provisioning": "125.00"}
    assert by_element(story.bill("2025-03-01"), "recurring") == {"point-code": "6000.00", "messaging-lata": "6000.00"}


@pytest.mark.parametrize(
    ("state", "installation", "amounts"),
    [
        ("AR", "696.00", "3.50 18.50 35.00 110.00"),
        ("KS", "672.00", "2.40 20.00 5.00 73.00"),
        ("MO", "1128.00", "3.50 26.20 40.00 195.00"),
        ("OK", "744.00", "3.50 24.40 40.00 97.00"),
        ("TX", "864.00", "3.90 19.00 40.00 100.00"),
        ("NV", "1896.00", "2.60 25.00 6.00 85.00"),
    ],
)
def test_each_state_has_four_minute_rates(story, state, installation, amounts):
    opened(story, state)
    ports(story, on="2025-01-01")
    for fields in CALLER | {"on_net": True}, CALLER, {"on_net": True}, {}:
        call(story, MINUTES_1K, **fields)
    names = ("ip-vis-on-net", "ip-vis-off-net", "non-ip-vis-on-net", "non-ip-vis-off-net")
    assert january(story) == dict(zip(names, amounts.split(), strict=True))
    assert january(story, "nonrecurring")["port-installation"] == installation


@pytest.mark.parametrize(
    ("fields", "element"),
    [
        ({"calling": "+1 (314) 555-0142"}, "ip-vis-on-net"),
        ({"calling": "13145550142"}, "ip-vis-on-net"),
        ({"calling": ""}, "non-ip-vis-on-net"),
        ({"calling": "anonymous"}, "non-ip-vis-on-net"),
        ({"calling": "0000000000"}, "non-ip-vis-on-net"),
        ({"calling": "5550142"}, "non-ip-vis-on-net"),
        (CALLER | {"attributes": {"valid_calling": False}}, "non-ip-vis-on-net"),
    ],
)
def test_only_an_accurate_calling_number_earns_the_ip_rate(story, fields, element):
    opened(story)
    ports(story)
    call(story, MINUTES_1K, on_net=True, **fields)
    assert list(january(story)) == [element]


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"toll_free": True}, {"ip-vis-on-net": "3.50"}),
        ({"call_type": "presubscribed"}, {"ip-vis-on-net": "3.50"}),
        ({"on_net": True}, {"non-ip-vis-off-net": "195.00"}),
        ({"call_type": "inbound"}, {}),
    ],
)
def test_a_two_way_port_may_send_only_toll_free_and_presubscribed_calls(story, fields, expected):
    opened(story)
    ports(story, product="two-way-port")
    call(story, MINUTES_1K, **CALLER | fields)
    assert january(story) == expected


def test_nevada_charges_an_alternately_billed_call_as_non_ip_off_net(story):
    opened(story, "NV")
    ports(story)
    call(story, MINUTES_1K, on_net=True, call_type="alternately_billed", **CALLER)
    assert january(story) == {"non-ip-vis-off-net": "85.00"}


@pytest.mark.parametrize(("more", "tipped"), [(0, False), (1, True)])
def test_over_half_toll_on_one_port_group_reprices_its_whole_lata(story, more, tipped):
    opened(story)
    ports(story, "a")
    ports(story, "b", "two-way-port")
    ports(story, "elsewhere", lata="524")
    call(story, MINUTES_1K - more, service="a", on_net=True, **CALLER)
    call(story, MINUTES_1K + more, service="a", on_net=True, intrastate_toll=True, **CALLER)
    call(story, 9 * MINUTES_1K, service="b", toll_free=True, **CALLER)
    call(story, MINUTES_1K, service="elsewhere", on_net=True, **CALLER)
    expected = {"non-ip-vis-on-net": "440.00", "ip-vis-on-net": "3.50"} if tipped else {"ip-vis-on-net": "42.00"}
    assert january(story) == expected


@pytest.mark.every_store
def test_late_toll_minutes_tip_a_month_that_was_billed(story):
    opened(story)
    ports(story)
    call(story, 40 * MINUTES_1K, on_net=True, **CALLER)
    assert january(story) == {"ip-vis-on-net": "140.00"}
    call(story, 60 * MINUTES_1K, on_net=True, intrastate_toll=True, **CALLER)
    call(story, MINUTES_1K, "2025-02-03T10:00", on_net=True, **CALLER)
    assert by_element(story.bill("2025-03-01")) == {"ip-vis-on-net": "-136.50", "non-ip-vis-on-net": "4000.00"}


def test_fewer_than_six_ports_are_billed_with_a_warning(story):
    opened(story)
    install(story, "one-way-port", quantity=5, lata="520", miles=1)
    assert by_element(story.bill("2025-03-01"), "recurring")["port"] == "84.75"
    assert "at least six ports" in story.suspense()[0]


def test_a_lata_that_keeps_other_ports_owes_no_minimum_of_its_own(story):
    story.open(tariff="nevada-bell-tiptop")
    install(story, "one-way-port", "old", quantity=6, lata="720", miles=10)
    install(story, "one-way-port", on="2025-01-05", quantity=10, lata="720", miles=10)
    story.tell("2025-01-15", "service.discontinued", service="s1")
    assert story.totals("2025-02-01")["minimum_period"] == "113.00"  # 169.50 x 20 / 30
