"""Cancellations that are priced by milestone, or as a share of other charges, under a pack of the test's own."""

import pytest

from tollbook import TollbookError
from tollbook.packs import read_pack

PACK = """
id: fiber
title: Fiber links
carrier: Example Telephone
payment: {clause: "1", due_days: 30, late_fee_clause: "1", dispute_clause: "1"}
products:
  link:
    title: Link
    charges:
      port: {title: Port, bill: monthly-in-advance, rate: "800.00", clause: "2"}
      setup: {title: Set-up, bill: installation, rate: "600.00", additional: "200.00", clause: "2"}
    ordering:
      milestones: [surveyed, permitted, built]
      cancellation:
        - {when: {milestone: built}, percent_of: {port: 200, setup: 100}, clause: "3.3"}
        - {when: {milestone: surveyed|permitted}, percent_of: {setup: 25}, clause: "3.2"}
        - {when: {days: 60..}, percent_of: {setup: 5}, clause: "3.1"}
"""


def read(folder, text=PACK):
    (folder / "tariff.yaml").write_text(text)
    return read_pack(folder)


@pytest.fixture
def fiber(story, tmp_path):
    story.publish(read(tmp_path), "2025-01-01")
    story.open(tariff="fiber")
    return story


def order_link(story, **more):
    story.tell("2025-01-06", "order.placed", order="o", service="s", product="link", due_date="2025-05-01", **more)


def reach(story, time, milestone):
    return story.tell(time, "order.progressed", order="o", milestone=milestone)


def cancellation(story):
    return story.totals("2025-04-01").get("cancellation")


@pytest.mark.parametrize(
    ("milestones", "charge"),
    [
        ([], None),
        (["surveyed"], "150.00"),
        (["surveyed", "permitted", "built"], "2200.00"),  # 2 x 800.00 + 600.00
        (["built", "permitted"], "2200.00"),
    ],
)
def test_the_furthest_milestone_sets_the_price(fiber, milestones, charge):
    order_link(fiber)
    for day, milestone in enumerate(milestones, 10):
        reach(fiber, f"2025-01-{day}", milestone)
    fiber.tell("2025-01-20", "order.cancelled", order="o")
    assert cancellation(fiber) == charge
    assert fiber.suspense() == []


@pytest.mark.parametrize(("cancelled", "charge"), [("2025-03-06", None), ("2025-03-07", "30.00")])
def test_a_share_may_depend_on_the_days_since_the_order(fiber, cancelled, charge):
    order_link(fiber)
    fiber.tell(cancelled, "order.cancelled", order="o")
    assert cancellation(fiber) == charge


def test_the_share_is_of_the_contracts_prices_and_says_so(fiber):
    order_link(fiber, rates={"port": "550.00", "setup": "0"})
    reach(fiber, "2025-01-10", "built")
    fiber.tell("2025-01-20", "order.cancelled", order="o")
    (line,) = fiber.bill("2025-02-01").lines
    explanation = fiber.book.explain(line.id)
    assert (str(line.amount), line.clause) == ("1100.00", "3.3")
    assert explanation.formula == "(1 x 550.00) x 200% + (1 x 0.00)"
    assert explanation.inputs["milestone"] == "built"


def test_each_part_is_cancelled_at_the_milestone_of_its_own_time(fiber):
    order_link(fiber, quantity=3)
    reach(fiber, "2025-01-10", "surveyed")
    fiber.tell("2025-01-14T09:00", "order.changed", order="o", quantity=1)
    reach(fiber, "2025-01-14T15:00", "built")
    fiber.tell("2025-01-20", "order.cancelled", order="o")
    amounts = sorted(line.amount for line in fiber.bill("2025-02-01").lines)
    assert list(map(str, amounts)) == ["100.00", "2200.00"]  # the two additional set-ups are 2 x 200.00 x 25%


def test_a_milestone_that_is_learned_late_or_voided_corrects_the_charge(fiber):
    order_link(fiber)
    reach(fiber, "2025-01-10", "surveyed")
    fiber.tell("2025-01-20", "order.cancelled", order="o")
    assert fiber.amounts("2025-02-01") == {"cancellation": "150.00"}
    built = reach(fiber, "2025-01-20", "built")
    assert fiber.amounts("2025-03-01") == {"cancellation": "2050.00"}
    fiber.void("2025-03-05", built)
    assert cancellation(fiber) == "150.00"


def test_an_unknown_milestone_raises_a_warning(fiber):
    order_link(fiber)
    reach(fiber, "2025-01-10", "bilt")
    assert fiber.suspense() == [
        "warning order o: order.progressed is not applied: link has no milestone 'bilt' (did you mean 'built'?)"
    ]


def test_a_product_with_no_milestones_ignores_progress(story):
    story.open()
    story.tell("2025-01-06", "order.placed", order="o", service="s", product="data-transmission", due_date="2025-01-08")
    reach(story, "2025-01-07", "designed")
    story.tell("2025-01-07", "order.cancelled", order="o")
    assert cancellation(story) == "130.00"  # 260.00 x 1/2
    assert story.suspense() == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{setup: 25}", "{set-up: 25}", "tariff.yaml:16: .* element 'set-up' .did you mean 'setup'"),
        ("{setup: 25}", "{setup: -25}", "the percentage of 'setup' must be a number from 0"),
        ("surveyed|permitted", "surveyed|permited", "tariff.yaml:16: .* has no 'permited' .did you mean 'permitted'"),
        ("{milestone: built}", '{milestone: "*"}', "in `cancellation`, entry 2 never applies, since entry 1 holds"),
        ("{days: 60..}", "{day: 60..}", "tariff.yaml:17: .* no attribute 'day'"),
    ],
)
def test_a_share_that_names_nothing_is_refused_with_its_place(tmp_path, old, new, message):
    with pytest.raises(TollbookError, match=message):
        read(tmp_path, PACK.replace(old, new))
