"""A service id that is used again after its disconnect: each life is a service of its own, shown under the plain id."""

from datetime import date

import pytest

from tests.support.story import DS1, by_kind
from tollbook.domain.billing.context import BillingContext
from tollbook.ledger.schema.account_status import circuits
from tollbook.projections.accounts.status_rows import status_rows_by_table

DS3 = {"product": "ds3", "attributes": {"access_lines": 1, "electronics": True, "surcharge_exempt": True}}


def first_life(story, ended="2025-02-01", **disconnect):
    story.open()
    story.tell("2024-06-01", "service.installed", service="c1", **DS1)
    return story.tell(ended, "service.discontinued", service="c1", **disconnect)


def test_a_second_life_pays_its_own_installation_and_minimum_period(story):
    first_life(story)
    story.bill("2025-03-01")
    story.tell("2025-03-10", "service.installed", service="c1", **DS1)
    story.tell("2025-03-20", "service.discontinued", service="c1")
    bill = story.bill("2025-04-01")
    assert by_kind(bill) == {"recurring": "177.21", "nonrecurring": "900.00", "minimum_period": "354.43"}
    assert {line.service for line in bill.lines} == {"c1"}
    assert story.suspense() == []


@pytest.mark.parametrize(("ended", "began"), [("T00:00", "T00:00"), ("T09:00", "T15:00")])
def test_a_disconnect_and_a_new_install_on_one_day_bill_that_day_once(story, ended, began):
    story.open()
    story.tell("2024-06-01", "service.installed", service="c1", **DS1)
    story.tell(f"2025-04-16{began}", "service.installed", service="c1", quantity=2, **DS1)
    story.tell(f"2025-04-16{ended}", "service.discontinued", service="c1")
    story.bill("2025-04-01")
    # Half of April comes back for one circuit. Two pay that half, and May.
    assert story.amounts("2025-05-01") == {"recurring": "1329.10", "nonrecurring": "1800.00"}
    assert story.suspense() == []


def test_the_old_life_serves_out_its_notice_beside_the_new_one(story):
    first_life(story, "2025-04-14", requested_on="2025-04-14")
    story.tell("2025-04-15", "service.installed", service="c1", **DS1)
    story.bill("2025-04-01")
    lines = [str(line.amount) for line in story.bill("2025-05-01").lines if line.kind == "recurring"]
    assert sorted(lines) == ["-265.82", "283.54", "531.64"]  # billed to the 16th; 16/30 from the 15th; May


def test_an_install_over_a_live_service_waits_until_the_disconnect_arrives(sqlite_story):
    story = sqlite_story
    story.open()
    story.tell("2024-06-01", "service.installed", service="c1", **DS1)
    story.tell("2025-03-01", "service.installed", service="c1", **DS1)
    assert story.totals("2025-04-01") == {"recurring": "2126.56"}
    assert "installed twice" in story.suspense()[0]
    story.tell("2025-02-01", "service.discontinued", service="c1")
    assert story.amounts("2025-05-01") == {"nonrecurring": "900.00"}  # February comes back, and May is charged
    assert story.suspense() == []
    assert story.book.quote("BAN-1", date(2025, 5, 1), service="c1").effective == date(2025, 5, 1)


def test_changes_contract_prices_and_tickets_stay_with_their_life(story):
    first_life(story)
    story.tell("2025-01-01", "rates.agreed", service="c1", rates={"access-line": "100.00"})
    story.tell("2025-02-20", "rates.agreed", service="c1", rates={"access-line-installation": "10.00"})
    story.tell("2024-09-01", "service.changed", service="c1", quantity=2)
    story.tell("2025-03-01", "service.installed", service="c1", **DS1)
    story.tell("2025-03-11T08:00", "ticket.opened", ticket="t", service="c1")
    story.tell("2025-03-11T13:00", "ticket.closed", ticket="t", cause="company")
    assert story.amounts("2025-02-01") == {"recurring": "800.00"}
    story.bill("2025-03-01")
    assert story.amounts("2025-04-01") == {"recurring": "1063.28", "nonrecurring": "20.00", "sla_credit": "-163.69"}


@pytest.mark.parametrize(
    ("day", "start"), [("2025-01-15", date(2024, 6, 1)), ("2025-02-15", None), ("2025-03-15", date(2025, 3, 1))]
)
def test_the_list_of_circuits_shows_an_id_once_as_it_stands(story, day, start):
    first_life(story)
    story.tell("2025-02-10", "order.placed", order="o", service="c1", due_date="2025-03-01", **DS1)
    story.tell("2025-03-01", "service.installed", service="c1", order="o")
    day = date.fromisoformat(day)
    rows = status_rows_by_table(BillingContext(story.history(), day), day)[circuits]
    assert [(row["service"], row["start_date"]) for row in rows] == [("c1", start)]


def test_each_order_has_its_own_install(story):
    story.open()
    for order, month in (("o1", "01"), ("o2", "04")):
        story.tell(f"2025-{month}-01", "order.placed", order=order, service="c1", due_date=f"2025-{month}-16", **DS1)
        story.tell(f"2025-{month}-16", "service.installed", service="c1", order=order)
    story.tell("2025-03-01", "service.discontinued", service="c1")
    story.bill("2025-04-01")
    assert story.amounts("2025-05-01") == {"recurring": "797.46", "nonrecurring": "900.00"}
    assert story.suspense() == []


def test_a_held_order_that_was_billed_and_cancelled_is_a_life_too(story):
    story.open()
    story.tell("2025-01-06", "order.placed", order="o", service="c1", due_date="2025-01-17", **DS1)
    story.tell("2025-01-17", "order.held", order="o", bill_from_day_31=True)
    story.tell("2025-02-26", "order.cancelled", order="o")
    story.tell("2025-04-01", "order.placed", order="o2", service="c1", due_date="2025-04-16", **DS1)
    story.tell("2025-04-16", "service.installed", service="c1", order="o2")
    story.bill("2025-04-01")
    assert story.amounts("2025-05-01") == {"recurring": "797.46", "nonrecurring": "900.00"}


def test_a_plan_that_lists_an_id_covers_one_life(story):
    story.open()
    for plan, began, ended in (("p1", "2025-01-01", "2025-07-01"), ("p2", "2025-08-01", "2026-02-01")):
        story.tell(began, "plan.started", plan=plan, product="ds3-term", term_months=36, services=["d"])
        story.tell(began, "service.installed", service="d", **DS3)
        story.tell(ended, "service.discontinued", service="d")
    assert story.totals("2026-03-01")["termination"] == "18600.00"  # twice (6 x 45% + 12 x 30% + 12 x 25%) x 1,000


def test_calls_are_rated_by_the_life_that_carried_them(story):
    story.open(tariff="clec-access")
    trunks = {"service": "g", "product": "trunk-group", "attributes": {"route": "direct"}}
    story.tell("2025-01-01", "service.installed", rates={"carrier-common-line": "0.01"}, **trunks)
    story.tell("2025-01-15T12:00", "service.discontinued", service="g")
    story.tell("2025-01-15T13:00", "service.installed", rates={"carrier-common-line": "0.05"}, **trunks)
    for time, seconds in (("2025-01-15T11:00", 6000), ("2025-01-15T14:00", 60000), ("2025-01-20", 60000)):
        call = {"seconds": seconds, "direction": "originating", "jurisdiction": "intrastate"}
        story.tell(time, "usage.recorded", service="g", **call)
    lines = story.bill("2025-02-01").lines
    usage = [(line.service, str(line.amount)) for line in lines if line.element == "carrier-common-line"]
    assert story.suspense() == []
    assert usage == [("g", "1.00"), ("g", "100.00")]
