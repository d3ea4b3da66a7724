"""What an independent reading of the CLEC, TIPToP and Verizon tariffs corrected in their packs and rules."""

from datetime import date

import pytest

from tests.support.call_stories import call, install
from tollbook.ledger.tariff_versions import bundled_pack

INTRASTATE = {"direction": "originating", "jurisdiction": "intrastate"}


@pytest.mark.parametrize(
    ("tariff", "product", "quantity", "attributes", "served", "rest"),
    [
        ("nevada-bell-tiptop", "one-way-port", 10, {"lata": "720", "miles": 10}, "456.50", "913.00"),  # 169.50 + 1,200
        ("swbt-tiptop", "two-way-port", 10, {"lata": "528", "miles": 30}, "486.50", "973.00"),  # 259.50 + 1,200
        ("swbt-tiptop", "messaging", 1, {"lata": "528"}, "2666.67", "5333.33"),  # 2,000 + 6,000
        ("clec-access", "entrance-facility", 1, {"capacity": "ds1"}, "50.00", "100.00"),
        ("verizon-ld", "enhanced-toll-free", 3, {}, "5.00", "10.00"),
    ],
)
def test_ten_days_of_service_are_topped_up_to_a_month(quick, tariff, product, quantity, attributes, served, rest):
    quick.open(tariff=tariff, state="AR")
    install(quick, product, on="2025-01-05", quantity=quantity, **attributes)
    quick.tell("2025-01-15", "service.discontinued", service="s1")
    totals = quick.totals("2025-03-01")
    assert (totals["recurring"], totals["minimum_period"]) == (served, rest)


def test_a_lata_that_keeps_other_ports_owes_no_minimum_of_its_own(quick):
    quick.open(tariff="nevada-bell-tiptop")
    install(quick, "one-way-port", "old", quantity=6, lata="720", miles=10)
    install(quick, "one-way-port", on="2025-01-05", quantity=10, lata="720", miles=10)
    quick.tell("2025-01-15", "service.discontinued", service="s1")
    assert quick.totals("2025-02-01")["minimum_period"] == "113.00"  # 169.50 x 20 / 30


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


def test_a_call_ahead_of_the_day_s_report_keeps_the_service_s_own_factor(quick):
    quick.open(tariff="clec-access")
    install(quick, "trunk-group", route="direct", plu=0)
    quick.tell("2025-01-01T12:00", "factor.reported", plu="100")
    call(quick, 6_000_000, "2025-01-01T09:00", direction="terminating")
    call(quick, 6_000_000, "2025-01-01T13:00", direction="terminating")
    assert quick.amounts("2025-02-01") == {"usage": "346.30"}  # 100,000 x 0.003463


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
def test_a_conference_leg_pays_message_toll_rates_on_any_plan(quick, product):
    quick.open(tariff="verizon-ld")
    install(quick, product)
    call(quick, 120, "2025-01-14T18:59", call_type="conference")
    assert quick.amounts("2025-02-01") == {"usage": "3.50"}  # 4.11: 3.00 + 0.33 + 0.17
    assert quick.suspense() == []


def test_a_directory_call_completed_on_a_calling_card_pays_for_its_completion(quick):
    quick.open(tariff="verizon-ld")
    install(quick, "calling-card-flat", card="A")
    call(quick, 120, call_type="directory_completion")
    assert quick.amounts("2025-02-01") == {"usage": "2.10"}  # 1.00 + 0.50 + 2 x 0.30


def test_figures_that_the_scan_displaced_are_marked_as_doubtful():
    pack = bundled_pack("verizon-ld")
    payphone = pack.tables["surcharges.csv"].find({"product": "large-business-2", "element": "payphone"}, date.max)
    assert str(payphone.rate) == "0.30"
    assert "strayed" in payphone.doubt
    assert "seven reports" in pack.products["interactive-toll-free"].charges["report-setup"].doubt


@pytest.mark.parametrize("product", ["flat-rate-5k", "great-connections"])
def test_an_offer_that_closed_on_no_printed_date_is_refused_without_one(quick, product):
    quick.open(tariff="verizon-ld")
    install(quick, product, on="2025-01-05")
    quick.bill("2025-02-01")
    [refusal] = quick.suspense()
    assert "closed to new subscriptions (4.1" in refusal
    assert "1970" not in refusal
