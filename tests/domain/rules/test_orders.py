"""Order charges (IV.B.2, IV.B.6). Each circuit costs 900.00 to install and 531.64 a month."""

import pytest

from tests.support.order_stories import one_time, order


@pytest.mark.parametrize(
    ("cancelled", "charge"),
    [
        ("2025-01-06", None),
        ("2025-01-07", "81.82"),
        ("2025-01-12", "327.27"),
        ("2025-01-21", "900.00"),
        ("2025-02-10", "900.00"),
    ],
)
def test_cancellation_is_prorated_by_business_days_up_to_the_whole(story, cancelled, charge):
    story.open()
    order(story)
    story.tell(f"{cancelled}T17:00", "order.cancelled", order="o1")
    assert story.totals("2025-03-01").get("cancellation") == charge


@pytest.mark.every_store
def test_a_holiday_counts_in_neither_part_of_the_fraction(story):
    story.open()
    order(story, "2025-05-19", "2025-06-03")
    story.tell("2025-05-28", "order.cancelled", order="o1")
    (line,) = story.bill("2025-06-01").lines
    assert (str(line.amount), line.clause) == ("540.00", "IV.B.6.c.(2)")
    assert story.book.explain(line.id).formula == "(2 x 450.00) x 6/10"


def test_a_smaller_quantity_cancels_that_part_and_installs_the_rest(story):
    story.open()
    order(story, quantity=5)
    story.tell("2025-01-10", "order.changed", order="o1", quantity=2)
    story.tell("2025-01-21", "service.installed", service="c1", order="o1")
    assert one_time(story) == {"cancellation": "981.82", "nonrecurring": "1800.00"}  # 3 x 900 x 4/11


def test_the_customer_may_choose_to_be_billed_from_day_31_with_one_free_new_date(story):
    story.open()
    order(story)
    story.tell("2025-01-21", "order.held", order="o1", bill_from_day_31=True)
    story.tell("2025-02-10", "order.changed", order="o1", due_date="2025-03-10")
    assert story.amounts("2025-03-01") == {
        "recurring": "673.41",
        "nonrecurring": "900.00",
    }  # from February 21: 8/30 + 1
    story.tell("2025-03-05", "order.changed", order="o1", due_date="2025-03-20")
    story.tell("2025-03-20", "service.installed", service="c1", order="o1")
    assert story.amounts("2025-04-01") == {"recurring": "531.64", "nonrecurring": "63.99"}


def test_cancelling_after_day_31_owes_through_that_day_and_the_minimum(story):
    story.open()
    order(story)
    story.tell("2025-01-21", "order.held", order="o1", bill_from_day_31=True)
    story.tell("2025-02-25", "order.cancelled", order="o1")
    assert story.totals("2025-04-01") == {
        "recurring": "88.61",
        "minimum_period": "443.03",
        "nonrecurring": "900.00",
    }  # 5/30


@pytest.mark.parametrize(("state", "charges"), [("ID", "281.10"), ("OR", "278.00"), ("WA", "277.98")])
def test_each_change_of_date_or_design_is_charged(story, state, charges):
    story.open(state=state)
    order(story)
    story.tell("2025-01-10", "order.changed", order="o1", due_date="2025-02-05", design_change=True)
    story.tell("2025-01-15", "order.changed", order="o1", due_date="2025-02-12")
    assert story.amounts("2025-02-01") == {"nonrecurring": charges}  # two date changes and 150.00


def test_a_change_of_date_is_free_through_the_plant_test_date(story):
    story.open()
    order(story, plant_test_date="2025-01-15")
    story.tell("2025-01-15", "order.changed", order="o1", due_date="2025-02-05")
    story.tell("2025-01-16", "order.changed", order="o1", due_date="2025-02-12")
    assert story.amounts("2025-02-01") == {"nonrecurring": "63.99"}


@pytest.mark.parametrize(
    ("due", "charges"),
    [
        ("07", "2436.29"),
        ("08", "2174.14"),
        ("09", "1911.99"),
        ("10", "1649.84"),
        ("11", "1597.41"),
        ("12", "1544.98"),
        ("13", "1492.55"),
        ("16", "1492.55"),
    ],
)
def test_an_expedite_is_priced_by_the_days_to_the_date_asked_for(story, due, charges):
    story.open()
    order(story, due=f"2025-01-{due}", expedite=True)
    story.tell(f"2025-01-{due}", "service.installed", service="c1", order="o1")
    assert one_time(story) == {"nonrecurring": charges}  # with the 900.00 of installation


@pytest.mark.parametrize(
    ("cause", "expected"),
    [("company", {"nonrecurring": "900.00", "sla_credit": "-900.00"}), ("customer", {"nonrecurring": "1911.99"})],
)
def test_an_expedite_is_dropped_only_when_the_company_misses_it(story, cause, expected):
    story.open()
    order(story, due="2025-01-09", expedite=True)
    story.tell("2025-01-10", "service.installed", service="c1", order="o1", delay_cause=cause)
    assert one_time(story) == expected


def test_an_earlier_date_is_both_a_change_and_an_expedite(story):
    story.open()
    order(story)
    story.tell("2025-01-08", "order.changed", order="o1", due_date="2025-01-10")
    story.tell("2025-01-10", "service.installed", service="c1", order="o1")
    assert one_time(story) == {"nonrecurring": "2238.13"}  # 900.00 + 63.99 + 1274.14
