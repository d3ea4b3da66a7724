"""Verizon's business plans, toll-free discounts, frame relay and One WAN."""

import pytest

from tests.support.plan_stories import end, install, leaving, monthly, reprice, start, stop

NO_LIABILITY = {"liability_percent": 0}


def begin(story, day="2012-01-01"):
    story.open(day, tariff="verizon-ld")


@pytest.mark.parametrize(("term", "commitment", "owed"), [(12, 24000, "14.00"), (36, 360000, "10.00")])
def test_a_business_rate_follows_the_commitment_and_the_term(story, term, commitment, owed):
    begin(story)
    start(story, "2012-01-01", "large-business-2", term, commitment)
    install(story, "2012-01-01", "s", "large-business-2", access="switched")
    story.tell("2012-01-10T10:00", "usage.recorded", service="s", seconds=6000, call_type="direct", scope="interlata")
    assert story.amounts("2012-02-01") == {"usage": owed}


@pytest.mark.every_store
def test_an_early_end_waits_for_the_contracts_percentage(story):
    begin(story)
    start(story, "2012-01-01", "large-business-1", 24, 24000)
    end(story, "2012-07-01")
    assert leaving(story, "2012-08-01") == {}
    assert "the tariff prints no liability" in story.suspense()[0]
    story.tell("2012-08-10", "plan.changed", plan="v1", attributes={"liability_percent": 50})
    assert leaving(story, "2012-09-01") == {"termination": "18000.00"}  # 2,000 x 18 x 50%
    assert story.suspense() == []


def test_the_toll_free_discount_is_on_minutes_alone(story):
    begin(story)
    start(story, "2012-01-01", "toll-free-discount", 36, 480000)
    install(story, "2012-01-01", "s", "interactive-toll-free", access="switched")
    story.tell("2012-01-10T10:00", "usage.recorded", service="s", seconds=6000)
    amounts = story.amounts("2012-02-01")
    assert (amounts["usage"], amounts["discount"]) == ("21.16", "-4.20")  # 20% of 100 x 0.21


@pytest.mark.parametrize(
    ("day", "through", "owed"), [("2013-12-31", "2014-01-01", "2000.00"), ("2014-01-01", "2014-02-01", "1225.00")]
)
def test_the_toll_free_waiver_stops_at_2000_and_is_taken_back_whole(story, day, through, owed):
    begin(story)
    start(story, "2012-01-01", "toll-free-discount", 36, attributes={"waive_installation": True} | NO_LIABILITY)
    install(story, "2012-01-01", "s", "interactive-toll-free", access="switched")  # 750 + 25
    story.tell("2012-02-10", "charge.incurred", service="s", element="agent-conference")  # 1,250
    assert story.totals("2012-03-01")["discount"] == "-2000.00"
    end(story, day)
    assert leaving(story, through) == {"termination": owed}


def frame_relay_3(story, term, opened="2001-01-02"):
    begin(story, opened)
    start(story, "2001-01-01", "frame-relay-3-term", term, 2000, attributes={"waive_installation": True} | NO_LIABILITY)
    install(story, "2001-01-01", "p", "frame-relay-3-port", kbps=1544)


def test_frame_relay_3_discounts_ports_and_circuits_and_waives_their_installation(story):
    frame_relay_3(story, 24)
    install(story, "2001-02-01", "v", "frame-relay-3-pvc", kbps=256)
    install(
        story, "2001-02-01", "a", "frame-relay-3-access", rates={"access": "400.00", "access-installation": "100.00"}
    )
    # 17% of 1,480 and twice 360; 25 + 100 waived.
    assert story.amounts("2001-03-01") == {"recurring": "3000.00", "nonrecurring": "125.00", "discount": "-499.00"}


def test_a_waiver_from_before_the_cut_over_is_taken_back_pro_rata(story):
    frame_relay_3(story, 36, "2002-06-01")
    end(story, "2002-07-01")
    assert leaving(story, "2002-08-01") == {"termination": "75.00"}  # 300 x 6/24


@pytest.mark.every_store
def test_frame_relay_3_holds_its_rates_and_renews_for_a_year(story, tmp_path):
    frame_relay_3(story, 24, "2002-11-01")
    reprice(story, tmp_path, "2002-06-01", "frame-relay.csv", "1480.00", "1600.00", "verizon-ld")
    assert monthly(story, "2002-12-01") == {"recurring": "1600.00", "discount": "-371.60"}  # 120 + 17% of 1,480
    assert monthly(story, "2003-01-01") == {"recurring": "1600.00", "discount": "-224.00"}  # 14%


@pytest.mark.parametrize(("term", "commitment", "discount"), [(12, 10000, "-172.80"), (24, "10000.01", "-323.60")])
def test_frame_relay_4_waives_coordination_on_terms_over_a_year(story, term, commitment, discount):
    begin(story)
    start(story, "2012-01-01", "frame-relay-4-term", term, commitment)
    install(story, "2012-01-01", "p", "frame-relay-4-port", kbps=1536)
    install(
        story, "2012-01-01", "a", "frame-relay-4-access", speed="ds1", rates={"access": "1", "access-installation": "1"}
    )
    assert story.amounts("2012-02-01")["discount"] == discount  # 12% of 1,440; or 19% and the 50


@pytest.mark.parametrize(
    ("ports", "circuits", "refused"),
    [
        ((384, 256), [192], None),  # the printed examples, and one step past each
        ((384, 256), [256], "256 is over 75% of the 256 of z"),
        ((6000, 10000), [3000], None),
        ((6000, 10000), [4000], "4000 is over 50% of the 6000 of a"),
        ((64, 1536), [48] * 4, None),
        ((64, 1536), [48] * 4 + [8], "200 in all is over 300% of the 64 of a"),
        ((6000, 22000), [3000] * 6, None),
        ((6000, 22000), [3000] * 6 + [2000], "20000 in all is over 300% of the 6000 of a"),
    ],
)
def test_a_frame_relay_circuit_must_fit_its_ports(story, ports, circuits, refused):
    begin(story)
    for name, kbps in zip("az", ports, strict=True):
        install(story, "2012-01-01", name, "frame-relay-4-port", kbps=kbps)
    for number, kbps in enumerate(circuits):
        install(story, "2012-01-01", f"c{number}", "frame-relay-4-pvc", kbps=kbps, a_port="a", z_port="z")
    billed = {line.service for line in story.bill("2012-02-01").lines}
    assert len(billed) == 2 + len(circuits) - bool(refused)
    assert [item.split(": ")[-1] for item in story.suspense()] == ([refused] if refused else [])


def test_cancelling_a_port_order_costs_by_its_speed(story):
    begin(story)
    for name, kbps in (("slow", 1536), ("fast", 4000)):
        order = {"service": name, "product": "frame-relay-4-port", "attributes": {"kbps": kbps}}
        story.tell("2012-01-03", "order.placed", order=name, due_date="2012-02-15", **order)
        story.tell("2012-01-20", "order.cancelled", order=name)
    assert story.amounts("2012-02-01") == {"cancellation": "1250.00"}


def test_a_grandfathered_service_takes_no_additions(story):
    begin(story, "2020-01-01")
    install(story, "2012-01-01", "old", "frame-relay-4-port", kbps=56)
    install(story, "2020-01-01", "new", "frame-relay-4-port", kbps=56)
    assert monthly(story, "2020-02-01") == {"recurring": "85.00"}
    assert "closed to new subscriptions" in story.suspense()[0]


def test_one_wan_counts_access_in_the_spend_and_does_not_discount_it(story):
    begin(story)
    start(story, "2012-01-01", "one-wan-term", 36)
    install(story, "2012-01-01", "p", "one-wan-port", option=1, speed="ds3")
    install(story, "2012-01-01", "v", "one-wan-pvc", option=1, mbps=4, **{"class": "cbr"})
    assert story.amounts("2012-02-01") == {"recurring": "17600.00", "nonrecurring": "3000.00", "discount": "-6520.00"}
    rates = {"access": "1500.00", "access-installation": "0"}
    install(story, "2012-03-01", "a", "one-wan-access", option=1, speed="ds3", rates=rates)
    assert monthly(story, "2012-04-01") == {
        "recurring": "10300.00",
        "discount": "-1936.00",
    }  # 22% of 8,800, up from 20%
    assert leaving(story, "2012-04-01") == {}


def test_one_wan_keeps_its_tier_in_the_short_period_of_a_new_bill_day(story):
    begin(story)
    start(story, "2012-01-01", "one-wan-term", 36)
    install(story, "2012-01-01", "p", "one-wan-port", option=1, speed="ds3")
    install(story, "2012-01-01", "v", "one-wan-pvc", option=1, mbps=4, **{"class": "cbr"})
    story.tell("2012-02-10", "account.changed", bill_day=4)
    assert monthly(story, "2012-03-01") == {"recurring": "880.00", "discount": "-176.00"}  # 3/30 of 8,800, at 20%


def test_one_wan_option_2(story):
    begin(story)
    start(story, "2012-01-01", "one-wan-2-term", 24)
    install(story, "2012-01-01", "p", "one-wan-port", 2, option=2, speed="ds3")  # 9,600, and 9,600 waived
    install(story, "2012-01-01", "v", "one-wan-pvc", option=2, kbps=640, **{"class": "cbr"})  # 480, and 35 waived
    for name, speed in (("a", "ds1"), ("b", "ds3")):
        rates = {"access": "1000.00", "access-installation": "5000.00"}
        install(story, "2012-01-01", name, "one-wan-access", option=2, speed=speed, rates=rates)
    # Twice (11% of 10,080 + 31% of 1,000); 9,635 + 5,000 + 4,000.
    assert story.amounts("2012-02-01") == {"recurring": "24160.00", "nonrecurring": "19635.00", "discount": "-21472.60"}


@pytest.mark.parametrize(
    ("attributes", "month"),
    [
        ({"option": 1, "class": "vbr-rt", "kbps": 1344}, "1026.00"),
        ({"option": 2, "class": "vbr-nrt", "mbps": 3}, "645.00"),
        ({"option": 2, "class": "ubr", "speed": "3xds1"}, "380.00"),
        ({"option": 2, "class": "interworking", "kbps": 0}, "61.00"),
        ({"option": 3, "class": "ubr", "kbps": 1984}, "209.00"),
        ({"option": 4, "class": "vbr-nrt", "kbps": 128}, "88.00"),
        ({"option": 3, "class": "ubr", "mbps": 150}, None),
        ({"option": 1, "class": "ubr", "kbps": 100}, None),
        ({"option": 2, "class": "cbr"}, None),
    ],
)
def test_one_wan_connections_are_priced_or_refused(story, attributes, month):
    begin(story)
    install(story, "2011-01-01", "v", "one-wan-pvc", **attributes)
    assert monthly(story, "2012-02-01").get("recurring") == month
    assert len(story.suspense()) == (month is None)


def test_one_wan_has_a_minimum_of_a_year(story):
    begin(story)
    install(story, "2012-01-01", "p", "one-wan-port", option=3, speed="ds1")
    stop(story, "2012-04-01", "p")
    assert leaving(story, "2012-05-01") == {"minimum_period": "8100.00"}  # 900 x 9


def test_a_frame_relay_iv_expedite_is_charged_even_when_its_date_is_missed(story):
    story.open("2012-01-01", tariff="verizon-ld")
    port = {"product": "frame-relay-4-port", "attributes": {"kbps": 56}}
    story.tell("2012-01-03", "order.placed", order="o1", service="p", due_date="2012-01-10", expedite=True, **port)
    story.tell("2012-01-20", "service.installed", service="p", order="o1", delay_cause="company")
    expedites = [
        (line.clause, str(line.amount)) for line in story.bill("2012-02-01").lines if line.element == "expedite"
    ]
    assert expedites == [("4.18.D.1", "425.00")]
