"""Percentage surcharges on other charges, by way of the universal service surcharge (VII.R)."""

import pytest

from tests.support.product_stories import by_element, first_month, install, work
from tests.support.story import DS1

LINE, ARC, PICC, USF = "common-line", "access-recovery", "presubscribed-line", "universal-service"


@pytest.mark.every_store
def test_an_account_that_has_not_opted_in_sees_no_universal_service_surcharge(story):
    story.open()
    install(story, **DS1)
    assert USF not in first_month(story)
    assert story.suspense() == []


def test_the_universal_service_surcharge_waits_for_a_factor(story):
    story.open(attributes={"universal_service": True})
    install(story, **DS1)
    assert USF not in first_month(story)
    assert "a price for 'universal-service'" in story.suspense()[0]


def test_the_universal_service_surcharge_falls_on_assessable_charges_only(story):
    story.open(rates={USF: "30"})
    install(story, "ds1", {"access_lines": 1}, day="2024-01-01")  # 265.82, but not its 600.00 surcharge
    install(story, LINE, {"line": "isdn-pri"}, service="pri")  # 46.00 + 15.00 + 10.00
    install(story, PICC, {"line": "isdn-pri"}, service="picc", quantity=2)  # 1.30
    work(story, "carrier-change", "carrier-change", manual=True)  # 5.50
    work(story, "labor", "other-labor", minutes=30, time="basic")
    assert first_month(story)[USF] == "103.09"  # 79.75 + 21.30 + 0.39 + 1.65


def test_a_new_factor_applies_to_what_falls_due_from_its_day(story):
    story.open(rates={USF: "30"})
    install(story, LINE, {"line": "multiline-business"}, quantity=100)  # 920.00 + 300.00
    story.tell("2025-04-01", "rates.agreed", rates={USF: "36.6"})
    assert story.amounts("2025-03-01")["surcharge"] == "366.00"
    story.bill("2025-05-01")
    april = [
        line for bill in story.book.bills("BAN-1") for line in bill.lines if str(line.period_start) == "2025-04-01"
    ]
    assert by_element(april)[USF] == "446.52"
    assert story.book.verify().ok


@pytest.mark.parametrize(
    ("account", "line"), [({"universal_service_exempt": True}, {}), ({}, {"universal_service_exempt": True})]
)
def test_a_certified_account_or_service_is_exempt_from_the_universal_service_surcharge(story, account, line):
    story.open(rates={USF: "30"}, attributes=account)
    install(story, LINE, {"line": "primary-residence"} | line)
    assert first_month(story) == {LINE: "6.50", ARC: "0.25"}
