"""Each product's own outage credits. Contract prices are chosen so that the tariff's fractions come out round."""

import pytest
from msgspec.structs import replace

from tests.support.outage_stories import circuit, credited, credits, outage, reasons
from tollbook.ledger.tariff_versions import bundled_pack

HALF_HOURS, GUARANTEE, OLD = "III.H.1.a.(1)(a)", "III.H.1.a.(1)(d)", "III.H.1.a.(1)(c)"
RIDER_AVAILABILITY, RIDER_REPAIR, FACILITY = "III.H.2.a.(2)", "III.H.2.a.(3)", "III.H.1.a.(1)(g)"


def line(story, product, service="c1", monthly="8640.00", **attributes):
    circuit(
        story, service, product=product, attributes={"access_lines": 1} | attributes, rates={"access-line": monthly}
    )


@pytest.mark.every_store
def test_each_service_has_its_own_guarantee(story):
    table = [
        ("voiceband", {"wires": 2}, 20),
        *(("program-audio", {"top_hertz": top}, due) for top, due in [(3500, 10), (5000, 15), (8000, 20), (15000, 25)]),
        *(("dds", {"kbps": kbps}, 40 + 5 * n) for n, kbps in enumerate(["2.4", "4.8", "9.6", "19.2", "56", "64"])),
        ("video-switched", {}, 100),
        ("video-dedicated", {}, 100),
        ("ds1", {}, 160),
        ("ds3", {}, 400),
        ("ft1", {"channels": 2}, None),
    ]
    story.open()
    for n, (product, attributes, _) in enumerate(table):
        line(story, product, f"c{n}", **attributes)
        outage(story, "2025-01-14T08:00", 240, service=f"c{n}")
    given = {billed.service: -billed.amount for billed in story.bill("2025-02-01").lines if billed.clause == GUARANTEE}
    assert given == {f"c{n}": due for n, (_, _, due) in enumerate(table) if due}


@pytest.mark.parametrize(
    ("outages", "expected"),
    [
        ([("08:00:00", 29)], None),
        ([("08:00:00", 30)], "-1.00"),
        ([("08:00:00", 300)], "-1.00"),
        ([("08:00:00", 301)], "-2.00"),
        ([("08:00:00", 40), ("08:02:00", 40), ("08:04:59", 40)], "-1.00"),
        ([("08:00:00", 40), ("08:05:00", 40)], "-2.00"),
        ([("08:00:00", 20), ("08:01:00", 20)], None),
        ([("08:00:00", 40), ("08:01:00", 10), ("08:02:00", 40)], "-1.00"),
    ],
)
def test_monthly_audio_earns_from_thirty_seconds_and_outages_within_five_minutes_are_one(story, outages, expected):
    story.open()
    line(story, "program-audio")  # 8,640.00 / 8640 for each five minutes
    for start, seconds in outages:
        outage(story, f"2025-01-14T{start}", seconds=seconds)
    assert credited(story, "2025-02-01") == expected
    assert story.suspense() == []


def test_the_audio_guarantee_waits_for_the_bandwidth(story):
    story.open()
    line(story, "program-audio")
    outage(story, "2025-01-14T08:00", 240)
    assert credited(story, "2025-02-01") == "-48.00"
    assert "needs the service's attribute top_hertz" in story.suspense()[0]
    story.tell("2024-06-01", "service.changed", service="c1", attributes={"top_hertz": 5000})
    assert credited(story, "2025-03-01") == "-63.00"


def test_full_time_video_takes_the_audio_rate_and_explain_says_that_it_is_a_reading(story):
    story.open()
    line(story, "video-dedicated")
    outage(story, "2025-01-14T08:00", 10)
    (credit,) = (billed for billed in story.bill("2025-02-01").lines if billed.kind == "sla_credit")
    assert str(credit.amount) == "-2.00"
    assert "prints no rate" in story.book.explain(credit.id).doubts[0]


@pytest.mark.parametrize(
    ("product", "element", "used", "minutes", "expected"),
    [
        ("part-time-audio", "daily-line", {"days": 3}, 15, "-6.00"),  # 2 lines x 288.00 x 3/288
        ("part-time-video", "daily-port", {"days": 3}, 15, "-6.00"),
        ("temporary-video", "hop", {"hours": 2}, 15, "-144.00"),  # 2 hops x 288.00 x 3/12
        ("temporary-video", "hop", {"hours": 2}, 600, "-1152.00"),  # all of 2 hops x 2 hours x 288.00
        ("temporary-video", "hop-installation", {}, 15, None),
    ],
)
def test_a_ticket_names_use_by_the_day_or_hour_by_the_id_of_its_charge(
    story, product, element, used, minutes, expected
):
    story.open(rates={element: "288.00"})
    booked = story.tell("2025-01-14", "charge.incurred", product=product, element=element, quantity=2, attributes=used)
    outage(story, "2025-01-14T08:00", minutes, service=booked)
    assert credited(story, "2025-02-01") == expected
    assert story.suspense() == []


@pytest.mark.parametrize(
    ("hours", "expected"), [(23.99, None), (24, "-0.22"), (36.99, "-0.22"), (37, "-0.43"), (72, "-0.65")]
)
def test_an_end_users_line_earns_a_thirtieth_of_the_line_charge_a_day(story, hours, expected):
    story.open()
    circuit(story, product="common-line", attributes={"line": "primary-residence"}, rates={"common-line": "6.50"})
    outage(story, "2025-01-14T08:00", int(hours * 60))
    assert credited(story, "2025-02-01") == expected


@pytest.mark.parametrize(
    ("option", "minutes", "channels", "expected"),
    [
        (1, 36 * 60, 200, None),  # the printed 684 of 720 hours is 95%
        (1, 36 * 60 + 1, 200, "-1600.00"),  # 40% of 200 x 20.00
        (3, 36 * 60, 200, None),
        (3, 72 * 60, 100, None),  # the average channel was out for 36 hours
        (3, 72 * 60, 101, "-1600.00"),
        (2, 43, 200, None),  # 99.9% of 720 hours leaves 43.2 minutes, though the text rounds it to 719 hours
        (2, 44, 200, "-1600.00"),
    ],
)
def test_dial_up_availability_is_that_of_an_offices_average_channel(story, option, minutes, channels, expected):
    story.open("2025-06-01", rates={"dial-up-channel": "20.00"})
    attributes = {"nationwide_channels": 200} if option == 1 else {}
    circuit(story, product=f"dial-up-{option}", quantity=200, attributes=attributes)
    outage(story, "2025-06-10T08:00", minutes, quantity=channels)
    assert credited(story, "2025-07-01") == expected


def test_a_product_with_no_outage_credit_says_so(story):
    story.open()
    circuit(story, product="physical-collocation", attributes={"amps": 40, "square_feet": 100})
    outage(story, "2025-01-14T08:00", 600)
    assert credited(story, "2025-02-01") is None
    assert "the tariff gives no credit for such an outage" in reasons(story, "2025-02-01")


@pytest.fixture
def riders(story):
    """Two DS3 riders at 2 x 150.00 a month, of which a quarter is 75.00."""
    story.open()
    for service in ("c1", "c2"):
        circuit(story, service, product="ds3-rider", attributes={})
    return story


@pytest.mark.parametrize(
    ("claimed", "expected"), [("2025-01-20", "-75.00"), ("2025-04-01", "-75.00"), ("2025-04-02", None)]
)
def test_one_minute_misses_a_riders_availability_if_it_is_claimed_within_sixty_days(riders, claimed, expected):
    ticket = outage(riders, "2025-01-14T08:00", 1)  # 99.9977%
    assert "must be claimed by 2025-04-01, and no ticket.claimed has arrived" in reasons(riders, "2025-02-01")
    riders.bill("2025-02-01")
    riders.tell(claimed, "ticket.claimed", ticket=ticket)
    assert credited(riders, "2025-05-01") == expected
    assert riders.book.verify().ok


@pytest.mark.parametrize(("other", "repaired"), [(120, []), (121, ["c1"]), (150, ["c1"]), (151, ["c1", "c2"])])
def test_a_riders_repair_credit_needs_the_mean_of_all_riders_over_two_and_a_half_hours(riders, other, repaired):
    for service, minutes in (("c1", 180), ("c2", other)):
        riders.tell("2025-01-20", "ticket.claimed", ticket=outage(riders, "2025-01-14T08:00", minutes, service=service))
    given = [(billed.clause, billed.service, str(billed.amount)) for billed in riders.bill("2025-02-01").lines]
    assert [credit[1:] for credit in given if credit[0] == RIDER_REPAIR] == [
        (service, "-75.00") for service in repaired
    ]
    assert [credit[1:] for credit in given if credit[0] == RIDER_AVAILABILITY] == [("c1", "-75.00"), ("c2", "-75.00")]


def test_a_rider_that_carries_a_special_access_circuit_has_only_the_basic_credit(story):
    story.open()
    circuit(story, product="ds3-rider", attributes={"connected": True})
    story.tell("2025-01-20", "ticket.claimed", ticket=outage(story, "2025-01-14T08:00", 180))
    assert credits(story, "2025-02-01") == [(HALF_HOURS, "-1.25")]  # 300.00 x 6/1440


@pytest.mark.parametrize(
    ("installed", "plan", "day", "minutes", "expected"),
    [
        ("2005-01-01", None, "2006-06-01", 31, [(OLD, "-200.00")]),
        ("2005-01-01", None, "2006-06-01", 30, []),
        ("2005-01-01", None, "2006-06-02", 240, [(GUARANTEE, "-400.00")]),
        ("2005-01-01", "2005-01-01", "2007-12-20", 240, [(OLD, "-200.00")]),
        ("2005-01-01", "2005-01-01", "2008-01-10", 240, [(GUARANTEE, "-400.00")]),  # the term has run out
        ("2005-01-01", "2006-07-01", "2007-12-20", 240, [(GUARANTEE, "-400.00")]),
        ("2006-06-02", "2005-01-01", "2007-12-20", 240, [(GUARANTEE, "-400.00")]),
    ],
)
def test_the_200_dollar_credit_lasts_for_the_term_that_ran_on_june_1_2006(
    story, installed, plan, day, minutes, expected
):
    story.open(f"{day[:7]}-01", bill_day=28)
    circuit(story, since=installed, product="ds3", rates={"access-line": "1000.00"})
    if plan:
        story.tell(plan, "plan.started", plan="p1", product="ds3-term", term_months=36)
    outage(story, f"{day}T08:00", minutes)
    outage(story, f"{day}T18:00", minutes)
    assert [credit for credit in credits(story, f"{day[:7]}-28") if credit[0] != HALF_HOURS] == expected


@pytest.mark.parametrize(
    ("minutes", "monthly", "expected"),
    [
        (30, "1440.00", [(HALF_HOURS, "-1.00")] * 2),
        (31, "1440.00", [(HALF_HOURS, "-1.00")] * 2 + [(FACILITY, "-200.00")]),
        (300, "144.00", [(HALF_HOURS, "-1.00"), (FACILITY, "-143.00")]),  # the month's charge is the cap
    ],
)
def test_a_switched_facility_earns_half_hours_and_up_to_200_dollars_once_a_month(story, minutes, monthly, expected):
    story.open(rates={"entrance-facility": monthly})
    circuit(story, product="ds1-entrance-facility", attributes={"piu": 100, "zone": 1})
    outage(story, "2025-01-14T08:00", minutes)
    outage(story, "2025-01-15T08:00", minutes)
    assert credits(story, "2025-02-01") == expected


def test_a_signaling_link_earns_half_hours_on_its_interstate_share(story):
    story.open(rates={"ss7-transport": "2880.00"})
    circuit(story, product="ss7-transport", attributes={"piu": 50, "segment": "local"})
    outage(story, "2025-01-14T08:00", 240)
    assert credits(story, "2025-02-01") == [("III.H.1.a.(1)(h)", "-8.00")]


def trunks(story, product, since="2024-06-01", **attributes):
    """Direct trunks in Washington, where an originating minute is 0.0018654 (V.F.3.b)."""
    usual = {"route": "direct", "end_office": "EVRTWAXA", "piu": 100}
    circuit(story, since=since, product=product, attributes=usual | attributes)


def minutes_used(story, minutes):
    story.tell("2025-01-05", "usage.recorded", service="c1", seconds=60 * minutes, calls=2, direction="originating")


@pytest.mark.parametrize(
    ("minutes", "isolated", "used", "expected"),
    [
        (30, True, 100_000, "-13.43"),  # 300 x 0.0018654 x 24
        (29, True, 100_000, None),
        (30, True, 1000, "-1.87"),  # all that the period cost
        (3000, False, 100_000, None),
    ],
)
def test_an_isolated_nxx_earns_300_minutes_a_trunk_once_a_month(story, minutes, isolated, used, expected):
    story.open()
    trunks(story, "fgd")
    minutes_used(story, used)
    outage(story, "2025-01-14T08:00", minutes, quantity=24, nxx_isolation=isolated)
    outage(story, "2025-01-24T08:00", minutes, quantity=48, nxx_isolation=isolated)
    assert credited(story, "2025-02-01") == expected
    assert credits(story, "2025-04-01") == []
    assert story.book.verify().ok


@pytest.mark.parametrize(
    ("since", "hours", "used", "expected"),
    [
        ("2024-06-01", 23, 0, None),
        ("2024-06-01", 36, 0, "-6.22"),  # 100,000 x 0.0018654 = 186.54, and 1/30 of that
        ("2024-06-01", 37, 0, "-12.44"),
        ("2025-01-17", 37, 0, "-12.44"),  # half a month is 93.27, and a day is worth the same
        ("2024-06-01", 37, 100_001, None),  # the records are over the surrogate, so they are billed
    ],
)
def test_assumed_minutes_earn_a_thirtieth_a_day_with_a_major_fraction_of_13_hours(story, since, hours, used, expected):
    story.open()
    trunks(story, "fgb", since, unmeasured=True, assumed_minutes=100_000, originating_percent=100)
    if used:
        minutes_used(story, used)
    outage(story, "2025-01-20T08:00", 60 * hours)
    assert credited(story, "2025-02-01") == expected


def test_a_product_that_is_new_in_the_middle_of_a_period_has_its_assumed_minutes_and_their_credit(story):
    pack = bundled_pack("ziply-fia")
    older_products = {name: product for name, product in pack.products.items() if name != "fgb"}
    story.publish(replace(pack, products=older_products), "2024-01-01")
    story.publish(pack, "2025-01-10")
    story.open()
    trunks(story, "fgb", "2025-01-17", unmeasured=True, assumed_minutes=100_000, originating_percent=100)
    outage(story, "2025-01-20T08:00", 60 * 37)
    assert credited(story, "2025-02-01") == "-12.44"
