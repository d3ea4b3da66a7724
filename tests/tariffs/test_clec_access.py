"""The CLEC's access tariff: minutes and their factors (2.17), entrance facilities and order charges (4.1)."""

import pytest

from tests.support.call_stories import by_element, call, install, january

MINUTES_100K = 6_000_000
INTRASTATE = {"direction": "originating", "jurisdiction": "intrastate"}


def opened(story, time="2025-01-01", route="direct"):
    story.open(time, tariff="clec-access", rates={"interstate-originating": "0.005"})
    install(story, "trunk-group", route=route)


@pytest.mark.parametrize(
    ("factors", "expected"),
    [
        # 85,500 minutes x 0.008385 and x 0.008222; 14,500 x 0.005
        ({"pvu_a": "10", "pvu_b": "5"}, ("716.92", "702.98", "72.50")),
        ({"pvu_a": "10", "pvu_b": "0"}, ("754.65", "739.98", "50.00")),
        ({"pvu_a": "100", "pvu_b": "5"}, (None, None, "500.00")),
        ({"pvu_b": "5"}, ("796.58", "781.09", "25.00")),
    ],
    ids=["example 1", "example 2", "example 3", "no customer factor"],
)
def test_the_voip_share_takes_interstate_rates(story, factors, expected):
    opened(story)
    story.tell("2025-01-01", "factor.reported", **factors)
    call(story, MINUTES_100K, direction="originating", jurisdiction="intrastate")
    amounts = january(story)
    assert tuple(map(amounts.get, ("carrier-common-line", "local-switching", "interstate-originating"))) == expected


@pytest.mark.parametrize(
    ("time", "bill", "voip"),
    [
        ("2012-08-04T23:59", "2012-09-01", True),
        ("2012-08-05T00:00", "2012-09-01", False),
        ("2014-06-30T23:59", "2014-07-01", False),
        ("2014-07-01T00:00", "2014-08-01", True),
    ],
)
def test_the_voip_factor_leaves_originating_minutes_alone_for_two_years(story, time, bill, voip):
    opened(story, f"{time[:7]}-01")
    story.tell("2012-06-01", "factor.reported", pvu_a="100")
    call(story, MINUTES_100K, time, direction="originating", jurisdiction="intrastate")
    assert story.amounts(bill) == {"usage": "500.00" if voip else "1660.70"}


@pytest.mark.every_store
def test_voip_minutes_wait_for_their_unprinted_rate_and_are_billed_when_it_comes(story):
    story.open(tariff="clec-access")
    install(story, "trunk-group", route="direct")
    story.tell("2025-01-01", "factor.reported", pvu_a="10", pvu_b="5")
    call(story, MINUTES_100K, direction="originating", jurisdiction="intrastate")
    assert story.amounts("2025-02-01") == {"usage": "1419.90"}
    assert "send rates.agreed with a price for 'interstate-originating'" in story.suspense()[0]
    story.tell("2025-01-01", "rates.agreed", rates={"interstate-originating": "0.005"})
    assert story.amounts("2025-03-01") == {"usage": "72.50"}


@pytest.mark.parametrize(
    ("factors", "expected"),
    [({"pvu_b": "50"}, "173.15"), ({"piu": "20"}, "138.52"), ({"piu": "20", "plu": "25"}, "207.78")],
)
def test_unidentified_terminating_minutes_lose_the_interstate_and_then_the_local_share(story, factors, expected):
    """50,000, 40,000 and 60,000 minutes at 0.003463. The local share is half until one is reported."""
    opened(story)
    story.tell("2025-01-01", "factor.reported", **factors)
    call(story, MINUTES_100K, direction="terminating")
    assert january(story) == {"local-switching": expected}


@pytest.mark.every_store
def test_tandem_minutes_add_transport_and_are_rounded_once_for_each_rate(story):
    opened(story, route="tandem")
    call(story, MINUTES_100K - 30, direction="terminating", jurisdiction="intrastate")
    call(story, 30, direction="originating", jurisdiction="intrastate")
    call(story, MINUTES_100K, direction="terminating", jurisdiction="interstate")
    bill = story.bill("2025-02-01")
    assert {(line.element, line.quantity, str(line.amount)) for line in bill.lines} == {
        ("carrier-common-line", "1 min", "0.01"),
        ("local-switching", "1 min", "0.01"),
        ("local-switching", "100000 min", "346.30"),
        ("transport-termination", "100000 min", "11.20"),
        ("tandem-switching", "100000 min", "33.50"),
    }


def order(story, capacity="ds1", **more):
    story.open(tariff="clec-access")
    data = {"service": "ef", "product": "entrance-facility", "due_date": "2025-01-20", "quantity": 3}
    story.tell("2025-01-06", "order.placed", order="o", attributes={"capacity": capacity}, **data | more)


@pytest.mark.parametrize(
    ("capacity", "installation", "monthly"),
    [
        ("2-wire", "601.61", "75.00"),  # 337.33 + 2 x 132.14
        ("4-wire", "662.13", "135.00"),
        ("ds1", "1596.03", "450.00"),
        ("ds3", "1651.41", "6390.00"),
    ],
)
def test_three_entrance_facilities_pay_one_first_and_two_additional_charges(story, capacity, installation, monthly):
    order(story, capacity)
    story.tell("2025-01-20", "service.installed", service="ef", order="o")
    assert january(story, "nonrecurring") == {"entrance-facility-installation": installation, "service-order": "50.00"}
    assert story.amounts("2025-03-01") == {"recurring": monthly}


def test_each_change_has_its_charge(story):
    order(story, expedite=True)
    story.tell("2025-01-08", "order.changed", order="o", due_date="2025-01-22", design_change=True)
    story.tell("2025-01-22", "service.installed", service="ef", order="o")
    for element in "carrier-name-change", "account-number-change", "circuit-id-change":
        story.tell("2025-02-10", "charge.incurred", service="ef", element=element)
    amounts = january(story, "nonrecurring")
    assert [amounts[element] for element in ("date-change", "design-change", "expedite")] == [
        "10.00",
        "25.00",
        "100.00",
    ]
    assert sorted(by_element(story.bill("2025-03-01"), "nonrecurring").values()) == ["170.00", "170.00", "22.00"]


def test_a_cancellation_waits_for_its_individual_price(story):
    order(story)
    story.tell("2025-01-08", "order.cancelled", order="o")
    assert story.amounts("2025-02-01") == {}
    assert "no rate for Cancellation (4.1.3)" in story.suspense()[0]


def test_a_factor_applies_from_the_moment_of_its_report(story):
    story.open(tariff="clec-access", rates={"interstate-originating": "0.005"})
    install(story, "trunk-group", route="direct")
    story.tell("2025-01-14T12:00", "factor.reported", pvu_a="100")
    story.tell("2025-01-14T15:00", "factor.reported", pvu_a="50")
    call(story, 6_000_000, "2025-01-14T11:59:59", **INTRASTATE)  # no VoIP share
    call(story, 12_000_000, "2025-01-14T12:00:00", **INTRASTATE)  # all VoIP
    call(story, 24_000_000, "2025-01-14T15:00:00", **INTRASTATE)  # half
    # 300,000 minutes x (0.008385 + 0.008222) + 400,000 x 0.005
    assert story.amounts("2025-02-01") == {"usage": "6982.10"}


def test_a_call_ahead_of_the_day_s_report_keeps_the_service_s_own_factor(story):
    story.open(tariff="clec-access")
    install(story, "trunk-group", route="direct", plu=0)
    story.tell("2025-01-01T12:00", "factor.reported", plu="100")
    call(story, 6_000_000, "2025-01-01T09:00", direction="terminating")
    call(story, 6_000_000, "2025-01-01T13:00", direction="terminating")
    assert story.amounts("2025-02-01") == {"usage": "346.30"}  # 100,000 x 0.003463
