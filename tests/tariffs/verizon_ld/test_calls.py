"""Verizon's calls: rate periods, surcharges, cards, business plans and toll-free features (section 4)."""

from datetime import date

import pytest

from tests.support.call_stories import by_element, call, install, january
from tollbook.ledger.tariff_versions import bundled_pack

NIGHT = "2025-01-14T22:00"


def opened(story, product="ldmts-residential", **attributes):
    story.open(tariff="verizon-ld")
    install(story, product, **attributes)


@pytest.mark.parametrize(
    ("time", "seconds", "expected"),
    [
        ("2025-01-15T12:00:00", 1, "0.24"),
        ("2025-01-15T12:00:00", 60, "0.24"),
        ("2025-01-15T12:00:00", 61, "0.48"),
        ("2025-01-15T18:58:30", 200, "0.76"),  # minutes start at 58:30, 59:30, 00:30 and 01:30
        ("2025-01-15T18:59:59", 60, "0.24"),
        ("2025-01-15T19:00:00", 60, "0.14"),
        ("2025-01-15T06:59:59", 120, "0.38"),
        ("2025-01-18T12:00:00", 60, "0.24"),  # a Saturday
        ("2025-01-16T03:00:00+00:00", 60, "0.14"),  # 19:00 in the account's zone
        ("2025-01-31T23:59:00", 86_400, "273.60"),  # 720 x 0.24 + 720 x 0.14, on the bill of its start
    ],
)
def test_each_started_minute_takes_the_rate_of_its_time_of_day(story, time, seconds, expected):
    opened(story)
    call(story, seconds, time)
    assert story.amounts("2025-02-01") == {"usage": expected}


@pytest.mark.every_store
def test_calls_are_rounded_one_by_one(story):
    opened(story)
    for _ in range(3):
        call(story, 61)
    assert story.amounts("2025-02-01") == {"usage": "1.44"}


def test_a_call_across_a_clock_change_meets_the_morning_an_hour_sooner(story):
    opened(story)
    call(story, 7 * 3600, "2025-03-09T00:00")
    assert story.amounts("2025-04-01") == {"usage": "64.80"}  # 360 x 0.14 + 60 x 0.24


@pytest.mark.parametrize(
    ("product", "attributes", "time", "fields", "expected"),
    [
        ("ldmts-residential", {}, None, {"call_type": "calling_card", "payphone": True}, "1.70"),  # .66 + .80 + .24
        ("ldmts-business", {}, NIGHT, {"call_type": "calling_card"}, "1.14"),
        ("ldmts-business", {}, None, {"call_type": "collect", "scope": "interlata"}, "3.05"),
        ("ldmts-business", {}, NIGHT, {"call_type": "operator_person", "scope": "intralata"}, "5.12"),
        (
            "ldmts-business",
            {},
            None,
            {
                "call_type": "operator_card",
                "scope": "intralata",
                "attributes": {"operator_dialed": True, "inmate": True},
            },
            "7.06",  # .46 + 2.45 + 1.15 + 3.00
        ),
        ("ldmts-business", {}, None, {"call_type": "directory_assistance"}, "0.95"),
        ("ldmts-business", {}, None, {"call_type": "directory_completion"}, "1.93"),  # .95 + .50 + .48
        ("ldmts-business", {}, None, {"call_type": "conference"}, "3.66"),
        ("flat-rate-5k", {}, NIGHT, {}, "0.20"),
        ("great-connections", {}, None, {}, "0.28"),
        ("simple-connections", {}, None, {}, "0.24"),
        ("simple-connections", {}, None, {"call_type": "calling_card", "payphone": True}, "1.10"),  # .40 + .40 + .30
        ("enterprise-connections", {}, None, {"call_type": "operator_card"}, "2.65"),
        ("large-business-1", {}, None, {"call_type": "directory_assistance"}, "1.10"),
        ("calling-card-flat", {"card": "A"}, None, {"call_type": "conference"}, "3.60"),
        ("calling-card-flat", {"card": "B"}, None, {"payphone": True}, "0.98"),  # .18 + .50 + .30
        ("calling-card-flat", {"card": "C"}, None, {"call_type": "operator_card"}, "3.00"),  # .20 + .30 + 2.50
        ("calling-card-flat", {"card": "D"}, NIGHT, {}, "0.40"),
        ("calling-card-surcharge", {}, None, {}, "1.20"),
        ("subscription-prepaid", {}, None, {"payphone": True}, "1.51"),
        ("feature-prepaid", {"premium_program": True}, None, {}, "0.50"),
        ("enhanced-toll-free", {"access": "dedicated", "real_time_ani": "in_band"}, None, {}, "0.22"),
        ("interactive-toll-free", {}, None, {"attributes": {"off_net_advance": True}}, "0.84"),  # .42 + .26 + .16
    ],
)
def test_a_two_minute_call(story, product, attributes, time, fields, expected):
    opened(story, product, **attributes)
    call(story, 120, time or "2025-01-14T10:00", **fields)
    assert story.amounts("2025-02-01")["usage"] == expected


@pytest.mark.parametrize(
    ("product", "access", "commitment", "months", "fields", "expected"),
    [
        ("large-business-1", "switched", 24_000, 48, {"scope": "interlata"}, "13.00"),
        ("large-business-1", "switched", 24_000, 48, {"scope": "intralata"}, "12.00"),
        ("large-business-1", "switched", 35_999, 12, {"toll_free": True}, "14.00"),
        ("large-business-1", "dedicated", 84_000, 24, {}, "7.00"),
        ("large-business-2", "switched", 300_000, 36, {}, "10.00"),
        ("large-business-2", "dedicated", 60_000, 12, {"toll_free": True}, "9.00"),
        ("enterprise-connections", "switched", 6000, 12, {}, "13.00"),
        ("enterprise-connections", "dedicated", 84_000, 24, {}, "4.00"),
        ("simple-connections", None, 3000, 12, {}, "9.00"),
        ("flat-rate-10k", None, None, 36, {}, "11.00"),
    ],
)
def test_a_business_plan_prices_by_commitment_and_term(story, product, access, commitment, months, fields, expected):
    opened(story, product, **{"access": access} if access else {})
    committed = {"commitment": commitment} if commitment else {}
    story.tell("2024-12-01", "plan.started", plan="p", product=product, term_months=months, **committed)
    call(story, 6000, **fields)
    assert january(story) == {"minutes": expected}


def test_toll_free_features_have_monthly_and_one_time_charges(story):
    features = {"routing_plans": 4, "route_advance": ["off_net"], "voice_slots": 2, "speed_dial_codes": 501}
    opened(story, "interactive-toll-free", on="2025-01-01", quantity=2, weekly_reports=1, **features)
    story.tell("2025-01-10", "charge.incurred", service="s1", element="routing-feature", quantity=3)
    assert story.amounts("2025-02-01")["nonrecurring"] == "1100.00"  # 2 x 25 + 750 + 3 x 100
    assert story.amounts("2025-03-01") == {"recurring": "1355.50"}  # 2 x (5 + 325) + 100 + 45.50 + 100 + 400 + 50


def test_calls_draw_a_prepaid_balance_down_and_the_excess_is_billed(story):
    opened(story, "subscription-prepaid", opening_balance=2)
    story.tell("2025-01-05", "charge.incurred", service="s1", element="top-up", attributes={"amount": "8.00"})
    call(story, 1200)
    assert january(story, "usage", "nonrecurring") == {"top-up": "8.00", "minutes": "6.60", "prepaid-balance": "-6.60"}
    call(story, 1200, "2025-02-10T10:00")
    assert by_element(story.bill("2025-03-01")) == {"minutes": "6.60", "prepaid-balance": "-3.40"}
    call(story, 600, "2025-01-20T10:00")  # late: January takes 3.30 more, which February then lacks
    assert story.amounts("2025-04-01") == {"usage": "3.30"}
    story.tell("2025-04-05", "charge.incurred", service="s1", element="top-up", quantity=20)
    call(story, 60, "2025-04-10T10:00")
    bill = story.bill("2025-05-01")
    assert str(bill.total) == "20.00"
    drawn = next(line for line in bill.lines if line.element == "prepaid-balance")
    assert story.book.explain(drawn.id).inputs["balance left"] == "19.67"


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"calls": 2}, "a summary cannot be rated"),
        ({"seconds": 10**12, "calls": 1}, "over the limit of 24 hours"),
        ({"call_type": "colect"}, "'call_type' must be direct|calling_card"),
        ({"call_type": "collect"}, "needs `scope`"),
        ({"attributes": {"inmates": True}}, "no attribute 'inmates' (did you mean 'inmate'?)"),
    ],
)
def test_a_call_that_cannot_be_rated_waits_and_the_others_are_billed(story, fields, reason):
    opened(story)
    call(story, **{"seconds": 60} | fields)
    call(story, 60)
    assert story.amounts("2025-02-01") == {"usage": "0.24"}
    assert reason in "".join(story.suspense())


def test_a_call_of_zero_seconds_has_no_surcharge(story):
    opened(story)
    call(story, 0, call_type="calling_card", payphone=True)
    assert story.amounts("2025-02-01") == {}
    assert story.suspense() == []


def test_closed_and_withdrawn_services_are_refused_with_the_reason(story):
    story.open(tariff="verizon-ld")
    products = bundled_pack("verizon-ld").products
    withdrawn = [name for name, product in products.items() if product.offer and product.offer.withdrawn]
    for name in [*withdrawn, "ldmts-business", "great-connections"]:
        install(story, name, name, "2025-01-10")
    reasons = story.suspense()
    assert "waiting service visa-calling-card: Visa Calling Card Plan is withdrawn (4.2.16)" in reasons
    assert sum("is withdrawn" in reason for reason in reasons) == len(withdrawn) >= 18
    assert sum("is closed to new subscriptions" in reason for reason in reasons) == 2


@pytest.mark.parametrize(
    "product",
    [
        "ldmts-residential",
        "large-business-1",
        "large-business-2",
        "enterprise-connections",
        "simple-connections",
        "flat-rate-10k",
        "flat-rate-5k",
        "great-connections",
    ],
)
def test_a_conference_leg_pays_message_toll_rates_on_any_plan(story, product):
    story.open(tariff="verizon-ld")
    install(story, product)
    call(story, 120, "2025-01-14T18:59", call_type="conference")
    assert story.amounts("2025-02-01") == {"usage": "3.50"}  # 4.11: 3.00 + 0.33 + 0.17
    assert story.suspense() == []


def test_a_directory_call_completed_on_a_calling_card_pays_for_its_completion(story):
    story.open(tariff="verizon-ld")
    install(story, "calling-card-flat", card="A")
    call(story, 120, call_type="directory_completion")
    assert story.amounts("2025-02-01") == {"usage": "2.10"}  # 1.00 + 0.50 + 2 x 0.30


def test_figures_that_the_scan_displaced_are_marked_as_doubtful():
    pack = bundled_pack("verizon-ld")
    payphone = pack.tables["surcharges.csv"].find({"product": "large-business-2", "element": "payphone"}, date.max)
    assert str(payphone.rate) == "0.30"
    assert "strayed" in payphone.doubt
    assert "seven reports" in pack.products["interactive-toll-free"].charges["report-setup"].doubt


@pytest.mark.parametrize("product", ["flat-rate-5k", "great-connections"])
def test_an_offer_that_closed_on_no_printed_date_is_refused_without_one(story, product):
    story.open(tariff="verizon-ld")
    install(story, product, on="2025-01-05")
    story.bill("2025-02-01")
    [refusal] = story.suspense()
    assert "closed to new subscriptions (4.1" in refusal
    assert "1970" not in refusal
