"""A call that is too long to be true is flagged. It waits, unless it could be a summary."""

import pytest
from msgspec.structs import replace

from tests.support.call_stories import DIRECT, ORIGINATING, call, install
from tollbook.ledger.tariff_versions import bundled_pack


@pytest.fixture
def trunk(story):
    story.open()
    install(story, "fgd", **DIRECT)
    call(story, 600, **ORIGINATING)
    return story


def minutes(story):
    (quantity,) = {line.quantity for line in story.bill("2025-02-01").lines if line.kind == "usage"}
    return quantity


def test_a_call_of_23_days_is_flagged_until_it_is_voided(trunk):
    wrong = call(trunk, 1_998_000, calls=1, **ORIGINATING)
    assert minutes(trunk) == "33310 min"
    (item,) = trunk.suspense()
    assert item.startswith("warning ")
    assert "a call is over the limit of 24 hours, and billed as sent" in item
    assert f"/test {wrong} lasts 23 days, 3:00:00, probably milliseconds for seconds (0:33:18)" in item
    trunk.void("2025-02-05", wrong)
    assert trunk.suspense() == []
    assert {line.quantity for line in trunk.bill("2025-03-01").lines if line.kind == "usage"} == {"10 min"}


def test_a_call_of_a_day_and_a_summary_of_any_length_are_billed(trunk):
    call(trunk, 86_400, calls=1, **ORIGINATING)
    call(trunk, 1_998_000, calls=2, **ORIGINATING)
    assert (minutes(trunk), trunk.suspense()) == ("34750 min", [])


def test_a_product_may_allow_longer_calls(trunk):
    pack = bundled_pack("ziply-fia")
    product = pack.products["fgd"]
    nailed_up = replace(product, usage=replace(product.usage, longest_call_hours=744))
    trunk.publish(replace(pack, products=pack.products | {"fgd": nailed_up}), "2025-01-01")
    call(trunk, 1_998_000, calls=1, **ORIGINATING)
    assert (minutes(trunk), trunk.suspense()) == ("33310 min", [])
