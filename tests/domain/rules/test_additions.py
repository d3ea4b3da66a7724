"""What is added to a live service pays its installation (VI.F.1.f), and what is removed owes its minimum (IV.B.5)."""

import pytest

from tests.support.story import DS1


def live_ds1(story, **more):
    story.open(**more)
    story.tell("2024-06-01", "service.installed", service="c1", **DS1)


@pytest.mark.parametrize(
    ("change", "installation"),
    [
        ({"quantity": 4}, "2700.00"),
        ({"attributes": {"access_lines": 3}}, "450.00"),
        ({"quantity": 2, "attributes": {"access_lines": 3}}, "1800.00"),
        ({"quantity": 2, "attributes": {"access_lines": 1}}, "450.00"),
        ({"attributes": {"surcharge_exempt": False}}, None),
        ({"attributes": {"access_lines": 1}}, None),
    ],
)
def test_each_access_line_gained_pays_its_installation(story, change, installation):
    live_ds1(story)
    story.tell("2025-01-16", "service.changed", service="c1", **change)
    assert story.totals("2025-03-01").get("nonrecurring") == installation


def test_a_circuit_that_leaves_pays_for_no_line_of_those_that_stay(story):
    live_ds1(story)
    story.tell("2024-07-01", "service.changed", service="c1", quantity=3)
    story.tell("2025-01-16", "service.changed", service="c1", quantity=2, attributes={"access_lines": 3})
    assert story.totals("2025-02-01")["nonrecurring"] == "900.00"


def test_a_line_that_becomes_detariffed_is_not_installed_again(story):
    live_ds1(story, rates={"price-band-line": "300.00", "price-band-line-installation": "500.00"})
    story.tell("2025-01-16", "service.changed", service="c1", attributes={"z_carrier": True})
    assert set(story.totals("2025-02-01")) == {"recurring"}


def test_a_circuit_added_as_a_line_becomes_detariffed_pays_for_its_own_two_lines(story):
    live_ds1(story, rates={"price-band-line": "300.00", "price-band-line-installation": "500.00"})
    story.tell("2025-01-16", "service.changed", service="c1", quantity=2, attributes={"z_carrier": True})
    assert story.totals("2025-02-01")["nonrecurring"] == "950.00"


def test_added_units_pay_the_additional_rate(story):
    live_ds1(story, rates={"access-line-installation": "400.00", "access-line-installation-additional": "100.00"})
    story.tell("2025-01-16", "service.changed", service="c1", quantity=2)
    assert story.totals("2025-02-01")["nonrecurring"] == "200.00"


@pytest.mark.parametrize("requests", [0, 1, 2])
def test_work_that_was_also_requested_is_charged_once(story, requests):
    story.open()
    story.tell("2024-01-01", "service.installed", service="h", product="high-voltage", attributes={"terminations": 7})
    story.tell("2025-01-10", "service.changed", service="h", attributes={"terminations": 9})
    for _ in range(requests):
        story.tell("2025-01-20", "charge.incurred", service="h", element="terminating-equipment-addition")
    assert story.totals("2025-02-01")["nonrecurring"] == "600.00"  # VI.G.20: a second shelf, and 2 x 50.00


def test_a_plans_discount_reaches_added_ports(story):
    story.open(tariff="nevada-bell-tiptop", state="NV", rates={"port-installation": "100.00"})
    story.tell("2024-12-01", "plan.started", plan="p", product="tvdp", term_months=36, commitment=2000)
    ports = {"product": "one-way-port", "quantity": 2000, "attributes": {"lata": "720", "miles": 1}}
    story.tell("2024-12-01", "service.installed", service="s", **ports)
    story.tell("2025-01-16", "service.changed", service="s", quantity=2010)
    lines = [line for line in story.bill("2025-02-01").lines if line.element == "port-installation"]
    assert [str(line.amount) for line in lines] == ["1000.00", "-60.00"]  # 24.2(B)(8): 6%


@pytest.mark.parametrize(
    ("type", "data"), [("service.changed", {"attributes": {"access_lines": 2}}), ("service.discontinued", {})]
)
def test_an_added_line_owes_its_own_minimum_period_however_it_leaves(story, type, data):
    live_ds1(story)
    story.tell("2025-01-06", "service.changed", service="c1", attributes={"access_lines": 3})
    story.tell("2025-01-21", type, service="c1", **data)
    assert story.totals("2025-02-01")["minimum_period"] == "132.91"  # 265.82 less 15/30 of it


def test_a_change_on_the_first_day_only_corrects_the_install(story):
    story.open()
    story.tell("2025-01-16T09:00", "service.installed", service="c1", **DS1)
    story.tell("2025-01-16T10:00", "service.changed", service="c1", attributes={"access_lines": 1})
    assert story.totals("2025-02-01") == {"recurring": "407.59", "nonrecurring": "450.00"}


@pytest.mark.parametrize("lowered", ["2025-01-10", "2025-01-16T10:00"])
def test_circuits_given_up_by_the_day_of_the_install_owe_no_minimum_period(story, lowered):
    story.open()
    story.tell("2025-01-06", "order.placed", order="o", service="c1", due_date="2025-01-16", quantity=3, **DS1)
    story.tell("2025-01-16T09:00", "service.installed", service="c1", order="o")
    story.tell(lowered, "service.changed", service="c1", quantity=1)
    assert story.totals("2025-02-01") == {"recurring": "815.18", "nonrecurring": "900.00"}
