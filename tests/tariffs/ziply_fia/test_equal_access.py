"""Trunks that are ordered ahead of an office's conversion to equal access: 392.09 each, in twelfths (IV.B.6.d-8)."""

import pytest

from tests.support.product_stories import by_element, install

TRUNKS = {"end_office": "EVRTWAXC", "route": "direct", "piu": 100, "conversion_date": "2024-03-15"}
BEFORE, AFTER = "equal-access-cancellation", "equal-access-late-cancellation"
DISCONTINUANCE = "equal-access-discontinuance"


def order(story, day="2023-01-06", product="fgd", due_date="2024-03-15", **attributes):
    story.open("2023-01-01")
    what = {"product": product, "quantity": 12, "attributes": TRUNKS | attributes}
    story.tell(day, "order.placed", order="O1", service="S1", due_date=due_date, **what)


def charged(story, through):
    story.bill(through)
    return by_element(line for bill in story.book.bills(story.account) for line in bill.lines)


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        ("2023-03-14", {}),
        ("2023-03-15", {BEFORE: "392.09"}),  # 12 trunks x 1/12
        ("2023-10-20", {BEFORE: "3136.72"}),  # the fifth month before: x 8/12
        ("2024-03-14", {BEFORE: "4705.08"}),
        ("2024-03-15", {AFTER: "4705.08"}),
    ],
)
def test_a_cancellation_accrues_over_the_year_before_the_conversion_beside_the_ordering_charge(story, day, expected):
    order(story)
    story.tell(day, "order.cancelled", order="O1")
    assert charged(story, "2024-04-01") == expected | {"cancellation": "100.00"}


def test_only_the_cancelled_trunks_are_charged_and_only_their_interstate_share(story):
    order(story, product="bsa-d", piu=50)
    story.tell("2023-09-01", "order.changed", order="O1", quantity=8)
    assert charged(story, "2023-10-01")[BEFORE] == "392.09"  # 4 x 392.09 x 50% x 6/12


@pytest.mark.parametrize(
    ("day", "amount"),
    [("2024-04-14", "4705.08"), ("2024-04-15", "4312.99"), ("2025-03-14", "392.09"), ("2025-03-15", None)],
)
def test_a_discontinuance_runs_off_over_the_year_after_it(story, day, amount):
    order(story)
    story.tell("2024-03-16", "service.installed", service="S1", order="O1")
    story.tell(day, "service.discontinued", service="S1")
    assert charged(story, "2025-04-01").get(DISCONTINUANCE) == amount


def test_upgraded_trunks_are_spared_once_and_trunks_added_later_are_never_charged(story):
    story.open()
    install(story, "fgd", TRUNKS | {"conversion_date": "2025-01-01", "upgraded_trunks": 5}, quantity=12)
    for day, quantity in [("2025-01-10", 20), ("2025-02-10", 8), ("2025-04-10", 5)]:
        story.tell(day, "service.changed", service="S1", quantity=quantity)
    assert charged(story, "2025-03-01") == {}  # 8 later trunks and 4 of the 5 upgraded ones
    assert charged(story, "2025-05-01") == {DISCONTINUANCE: "588.14"}  # 2 x 392.09 x 9/12 = 588.135
    story.tell("2025-07-10", "service.discontinued", service="S1")
    assert story.amounts("2025-08-01") == {"cancellation": "980.23"}  # 5 x 392.09 x 6/12 = 980.225


def test_trunks_that_are_transferred_are_not_discontinued(story):
    story.open()
    install(story, "fgd", TRUNKS | {"conversion_date": "2025-01-01"}, quantity=12)
    story.tell("2025-02-10", "service.discontinued", service="S1", transfer_to="BAN-2")
    assert charged(story, "2025-03-01") == {}


def test_trunks_that_are_ordered_after_the_conversion_owe_neither(story):
    order(story, conversion_date="2023-01-02", due_date="2023-01-20")
    story.tell("2023-01-10", "order.cancelled", order="O1")
    assert charged(story, "2023-02-01") == {"cancellation": "100.00"}


@pytest.mark.parametrize("text", ["March 2026", "2024-02-30", "9999-01-01"])
def test_a_conversion_date_that_is_no_date_waits(story, text):
    order(story, conversion_date=text)
    [reason] = story.suspense()
    assert "'conversion_date' must be of type date" in reason
