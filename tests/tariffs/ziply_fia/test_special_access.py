"""The special access services of VI.G to VI.J other than DS1 and DS3, each billed for its first month."""

import pytest

from tests.support.product_stories import cases, doubts, first_month, install, work

LINE, NRC, SURCHARGE = "access-line", "access-line-installation", "special-access-surcharge"
TWO = {"access_lines": 2}
ONE = {"access_lines": 1, "surcharge_exempt": True}
AGREED = {LINE: "900.00", NRC: "100.00"}


@cases(
    ("product", "state", "attributes", "expected"),
    [
        ("voiceband", "ID", TWO | {"wires": 2}, {LINE: "51.70", NRC: "400.00", SURCHARGE: "25.00"}),  # 2 x 25.85
        ("voiceband", "OR", ONE | {"wires": 4}, {LINE: "49.25", NRC: "200.00"}),
        ("program-audio", "WA", TWO, {LINE: "129.34", NRC: "400.00", SURCHARGE: "25.00"}),  # 2 x 64.67
        ("dds", "OR", TWO | {"kbps": "9.6"}, {LINE: "322.18", NRC: "500.00", SURCHARGE: "25.00"}),  # 2 x 161.09
        ("dds", "ID", ONE | {"kbps": 64}, {LINE: "219.15", NRC: "250.00"}),
        ("ft1", "WA", TWO | {"channels": 4}, {LINE: "222.00", NRC: "900.00", SURCHARGE: "100.00"}),  # 2 x 111; 4 x 25
        ("ft1", "ID", ONE | {"channels": 6}, {LINE: "138.00", NRC: "450.00"}),
        ("video-switched", "WA", ONE, {LINE: "312.00", NRC: "500.00", "port": "309.00", "port-installation": "500.00"}),
        (
            "video-switched",
            "OR",
            ONE | {"bidirectional": True, "additional_line": True},
            {LINE: "508.00", NRC: "375.00", "port": "577.00", "port-installation": "375.00"},
        ),
        ("video-dedicated", "OR", TWO, {LINE: "1058.00", NRC: "2000.00", SURCHARGE: "25.00"}),  # 2 x 529.00
        ("bonded-link", "WA", {}, {"intraoffice-channel": "3.00"}),
        ("bonded-link", "WA", {"interoffice": True}, {"interoffice-channel": "7.00"}),
        ("data-transmission", "OR", {}, {"data-channel": "28.00", "data-channel-installation": "260.00"}),
        ("diversity", "WA", {}, {"diversity": "12.00", "diversity-installation": "55.00"}),
        ("diversity", "OR", {"band": "N-MSA"}, {"diversity": "10.00", "diversity-installation": "55.00"}),
        ("cross-connect", "WA", {"speed": "ds3"}, {"cross-connect": "34.09"}),
        ("cross-connect", "OR", {"speed": "ds0", "ds0s": 6}, {"cross-connect": "12.60"}),  # 384 Kbps: 6 x 2.10
        (
            "high-voltage",
            "ID",
            {"terminations": 9},  # the ninth needs a second set of common equipment
            {
                "common-equipment": "216.44",  # 2 x 108.22
                "common-equipment-installation": "1000.00",
                "terminating-equipment": "259.29",  # 9 x 28.81
                "terminating-equipment-installation": "450.00",
            },
        ),
    ],
)
def test_a_service_is_billed_at_its_printed_rates(story, product, state, attributes, expected):
    story.open(state=state)
    install(story, product, attributes)
    assert first_month(story) == expected
    assert story.suspense() == []


@cases(
    ("product", "attributes", "rates", "surcharge"),
    [
        ("ds1c", {"access_lines": 1}, AGREED, "1200.00"),  # 48 x 25.00
        ("ds3c", {"access_lines": 1}, AGREED, "33600.00"),  # 1,344 x 25.00
        ("wideband-analog", {"access_lines": 1, "channels": 60}, AGREED, "1500.00"),
        ("individual-case", {}, {"arrangement": "708.00", "arrangement-installation": "9149.00"}, None),  # X.B.1
        ("supplemental-feature", {}, {"feature": "9.00", "feature-installation": "200.00"}, None),
    ],
)
def test_a_service_with_no_printed_rate_is_billed_only_by_contract(story, product, attributes, rates, surcharge):
    story.open()
    install(story, product, attributes, service="unpriced")
    install(story, product, attributes, service="priced", rates=rates)
    lines = [line for line in story.bill("2025-02-01").lines if str(line.period_start) != "2025-02-01"]
    billed = {(line.service, line.element): str(line.amount) for line in lines}
    surcharges = {(service, SURCHARGE): surcharge for service in ("priced", "unpriced") if surcharge}
    assert billed == {("priced", element): rate for element, rate in rates.items()} | surcharges
    assert {item.partition(":")[0] for item in story.suspense()} == {"unpriced service unpriced"}


@cases(
    ("product", "attributes", "rates", "expected"),
    [
        ("wideband-data", {"access_lines": 1}, AGREED, {LINE: "900.00", SURCHARGE: "25.00"}),
        ("metrolan", {"rings": 2}, {"ring-transport": "150.00"}, {"ring-transport": "300.00"}),
    ],
)
def test_a_closed_service_goes_on_for_those_who_had_it(story, product, attributes, rates, expected):
    story.open(rates=rates)
    install(story, product, attributes, day="1990-01-01")
    assert first_month(story) == expected


@cases(
    ("product", "plan", "months", "state", "attributes", "expected"),
    [
        ("dds", "opp", 36, "OR", {"kbps": 56}, {LINE: "105.44"}),
        ("dds", "opp", 12, "ID", {"kbps": "2.4"}, {LINE: "97.91"}),
        ("ft1", "opp", 60, "WA", {"channels": 6}, {LINE: "95.00"}),
        ("fiberconnect", "opp", 36, "WA", {}, {LINE: "700.00", NRC: "1000.00"}),
        ("voiceband", "rsp", 36, "OR", {"wires": 4}, {LINE: "45.19", NRC: "200.00"}),
        ("dds", "rsp", 60, "WA", {"kbps": "19.2"}, {LINE: "57.60", NRC: "250.00"}),
        ("e1", "e1-term", 60, "OR", {}, {LINE: "256.00", NRC: "500.00"}),
        ("video-dedicated", "video-tcp", 12, "WA", {}, {LINE: "505.00", NRC: "500.00"}),
        (
            "video-switched",
            "video-tcp",
            36,
            "OR",
            {},
            {LINE: "287.00", "port": "285.00"},
        ),
        ("voiceband", "federal-term", 120, "WA", {"wires": 4}, {LINE: "40.03", NRC: "200.00"}),
        ("dds", "federal-term", 36, "ID", {"kbps": 64}, {LINE: "79.80", NRC: "250.00"}),
    ],
)
def test_a_term_plan_selects_its_own_rates(story, product, plan, months, state, attributes, expected):
    story.open("2010-01-01", state=state)  # before the plans closed
    commitment = {"commitment": 500} if plan == "rsp" else {}
    story.tell("2010-01-01", "plan.started", plan="P1", product=plan, term_months=months, **commitment)
    install(story, product, ONE | attributes, day="2010-01-01")
    assert first_month(story, 2010) == expected


@pytest.mark.parametrize(
    ("product", "plan", "surcharge"), [("e1", "e1-term", "750.00"), ("fiberconnect", "opp", "2400.00")]
)
def test_a_service_sold_only_by_the_term_waits_for_its_plan(story, product, plan, surcharge):
    story.open()
    install(story, product, {"access_lines": 1}, day="2016-01-01")
    assert first_month(story) == {SURCHARGE: surcharge}  # 30 and 96 channels at 25.00
    assert all(f"sold only under the plan {plan}" in reason for reason in story.suspense())
    assert story.suspense()


@pytest.mark.every_store
def test_fiberconnect_transport_is_that_of_four_ds1s(story):
    story.open(rates={LINE: "700.00", "transport": "10.00", "special-transport-termination": "30.00"})
    install(story, "fiberconnect", ONE | {"miles": 5}, day="2016-01-01")
    assert first_month(story) == {LINE: "700.00", "transport": "200.00", "special-transport-termination": "240.00"}


def test_a_ninth_protected_circuit_adds_both_kinds_of_high_voltage_equipment(story):
    story.open()
    install(story, "high-voltage", {"terminations": 8}, day="2024-01-01")
    story.tell("2025-01-01", "service.changed", service="S1", attributes={"terminations": 9})
    for element in ("common-equipment-addition", "terminating-equipment-addition"):
        story.tell("2025-01-01", "charge.incurred", service="S1", element=element)
    assert story.amounts("2025-02-01") == {"recurring": "951.46", "nonrecurring": "550.00"}  # 2 x (216.44 + 259.29)


def test_a_video_ports_term_rate_does_not_reach_a_competitive_county(story):
    story.open(rates={"price-band-line": "400.00"})
    story.tell("2016-01-01", "plan.started", plan="P1", product="video-tcp", term_months=60)
    install(story, "video-switched", ONE | {"a_wire_center": "EVRTWAXC"}, day="2016-01-01")
    assert first_month(story) == {"price-band-line": "400.00"}
    assert "only for non-competitive counties" in story.suspense()[0]


def test_an_order_for_cross_connects_pays_one_ordering_charge(story):
    story.open()
    order = {"service": "S1", "product": "cross-connect", "quantity": 3, "attributes": {"speed": "ds1"}}
    story.tell("2025-01-01", "order.placed", order="O1", due_date="2025-01-17", **order)
    story.tell("2025-01-17", "service.installed", order="O1", service="S1")
    assert first_month(story) == {"cross-connect": "6.99", "collocation-ordering": "100.00"}  # 3 x 4.66 x 15/30


def test_video_transport_is_priced_by_the_mile_and_by_each_started_twenty(story):
    story.open(rates={"transport": "50.00", "transport-fixed": "80.00"})
    install(story, "video-dedicated", ONE | {"miles": 21}, day="2024-01-01")
    assert first_month(story) == {LINE: "529.00", "transport": "1050.00", "transport-fixed": "160.00"}


@pytest.mark.parametrize(
    ("product", "attributes", "owed"),
    [("video-dedicated", ONE, "1058.00"), ("bonded-link", {}, "33.00")],  # 2 x 529.00; 11 x 3.00
)
def test_leaving_after_a_month_owes_the_rest_of_a_longer_minimum(story, product, attributes, owed):
    story.open()
    install(story, product, attributes)
    story.tell("2025-02-01", "service.discontinued", service="S1")
    assert story.totals("2025-03-01")["minimum_period"] == owed


def test_a_bonded_link_may_leave_early_after_a_price_rise(story):
    story.open()
    install(story, "bonded-link")
    story.tell("2025-02-01", "rates.agreed", rates={"intraoffice-channel": "3.50"})
    story.tell("2025-03-01", "service.discontinued", service="S1")
    assert story.totals("2025-04-01") == {"recurring": "6.50"}


def test_an_e1_is_billed_for_thirty_days_after_notice(story):
    story.open()
    story.tell("2016-01-01", "plan.started", plan="P1", product="e1-term", term_months=12)
    install(story, "e1", ONE, day="2016-01-01")
    story.tell("2025-01-20", "service.discontinued", service="S1", requested_on="2025-01-17")
    assert story.totals("2025-03-01") == {"recurring": "480.00"}  # to February 16: 320.00 x (1 + 15/30)


@cases(
    ("product", "element", "state", "quantity", "attributes", "amount"),
    [
        ("part-time-audio", "daily-line", "OR", 2, {"days": 9}, "136.26"),  # 2 x 9 x 7.57
        ("part-time-audio", "daily-line-installation", "WA", 2, {}, "400.00"),
        ("part-time-video", "daily-line", "WA", 1, {"days": 2}, "248.00"),  # 2 x 124.00
        ("part-time-video", "daily-line-installation", "WA", 3, {}, "900.00"),  # 500.00 + 2 x 200.00
        ("part-time-video", "daily-port", "OR", 2, {"days": 3}, "714.00"),  # 2 x 3 x 119.00
        ("part-time-video", "daily-port-installation", "OR", 2, {}, "700.00"),
        ("part-time-video", "daily-dedicated-line", "OR", 1, {"days": 4}, "1000.00"),
        ("part-time-video", "daily-dedicated-line-installation", "OR", 2, {}, "2100.00"),  # 1,600.00 + 500.00
        ("temporary-video", "hop", "WA", 2, {"hours": 130}, "8000.00"),  # 2 hops x 100 hours at most x 40.00 agreed
    ],
)
def test_part_time_service_is_billed_by_the_day_or_hour(story, product, element, state, quantity, attributes, amount):
    story.open(state=state, rates={"hop": "40.00"})
    work(story, product, element, quantity, **attributes)
    assert first_month(story) == {element: amount}


@cases(
    ("product", "element", "state", "attributes", "reason"),
    [
        ("part-time-audio", "daily-line", "WA", {"days": 10}, "'days' must be 1..9"),
        ("part-time-audio", "daily-line", "WA", {"days": 1, "wire_center": "EVRTWAXC"}, "detariffed"),
        ("part-time-video", "daily-line", "WA", {"days": 1, "bidirectional": True}, "is withdrawn"),
        ("temporary-video", "hop", "OR", {"hours": 1}, "'state' must be WA"),
    ],
)
def test_part_time_service_that_the_tariff_does_not_price_waits(story, product, element, state, attributes, reason):
    story.open(state=state)
    work(story, product, element, **attributes)
    assert first_month(story) == {}
    [waiting] = story.suspense()
    assert reason in waiting


@cases(
    ("product", "state", "attributes", "reason"),
    [
        ("e1", "WA", TWO, "closed to new subscriptions from 2017-11-21 (VI.B.7.g)"),
        ("fiberconnect", "WA", TWO, "closed to new subscriptions from 2017-11-21"),
        ("metrolan", "WA", {}, "closed to new subscriptions from 2012-09-15"),
        ("wideband-data", "WA", TWO, "closed to new subscriptions from 1991-12-30"),
        ("video-digital", "WA", {}, "unavailable in all three states"),
        ("packet-switching", "WA", {}, "has since been detariffed"),
        ("portability-fee", "WA", {}, "its recovery ended in 2004"),
        ("payphone-digits", "WA", {}, "its recovery ended in 2002"),
        ("video-switched", "ID", TWO, "only in Oregon and Washington"),
        ("diversity", "ID", {}, "only in Oregon and Washington"),
        ("data-transmission", "ID", {}, "only in Oregon and Washington"),
        ("bonded-link", "OR", {}, "only in Washington"),
        ("part-time-audio", "WA", {}, "sent as charge.incurred"),
    ],
)
def test_an_order_for_what_is_not_on_offer_is_refused_with_the_reason(story, product, state, attributes, reason):
    story.open(state=state)
    order = {"order": "O1", "service": "S1", "product": product, "attributes": attributes}
    story.tell("2025-01-06", "order.placed", due_date="2025-01-20", **order)
    story.tell("2025-01-20", "service.installed", order="O1", service="S1")
    assert first_month(story) == {}
    assert any(reason in item for item in story.suspense())


@cases(
    ("product", "state", "attributes", "element", "amount", "doubt"),
    [
        ("dds", "WA", ONE | {"kbps": 56}, NRC, "250.00", "reads 2540.00"),
        ("cross-connect", "ID", {"speed": "ds1"}, "cross-connect", "4.53", "labelled Illinois"),
        ("video-switched", "OR", ONE, NRC, "500.00", "Price Cap row is lost"),
    ],
)
def test_a_damaged_rate_is_billed_with_its_doubt(story, product, state, attributes, element, amount, doubt):
    story.open(state=state)
    install(story, product, attributes)
    assert first_month(story)[element] == amount
    [explained] = doubts(story)
    assert doubt in explained


@pytest.mark.parametrize(("bidirectional", "installation"), [(False, "500.00"), (True, "750.00")])
def test_an_oregon_video_line_is_not_installed_at_the_competitive_rate(story, bidirectional, installation):
    story.open(state="OR")
    install(story, "video-switched", ONE | {"a_wire_center": "ENTRORXX", "bidirectional": bidirectional})
    assert first_month(story)["access-line-installation"] == installation  # not 625.00 or 937.50
    assert any("Price Cap" in doubt for doubt in doubts(story))
