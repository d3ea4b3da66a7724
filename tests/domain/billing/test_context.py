"""Contract prices, and their end. The circuit has two access lines, at 265.82 by the tariff (VI.G.7.a)."""

import pytest

from tests.support.story import event

ACCOUNT, SERVICE = {}, {"service": "c1"}


@pytest.mark.parametrize(
    ("agreements", "expected"),
    [
        ([(2, ACCOUNT, "200"), (5, ACCOUNT, "tariff")], "531.64"),
        ([(2, SERVICE, "200"), (5, SERVICE, " Tariff")], "531.64"),
        ([(2, SERVICE, "100"), (3, ACCOUNT, "200"), (5, ACCOUNT, "tariff")], "200.00"),
        ([(2, SERVICE, "100"), (3, ACCOUNT, "200"), (5, SERVICE, "tariff")], "531.64"),
        ([(2, SERVICE, "100"), (5, SERVICE, "tariff"), (5, ACCOUNT, "200")], "400.00"),
        ([(2, SERVICE, "tariff"), (5, ACCOUNT, "200")], "400.00"),
        ([(2, ACCOUNT, "tariff"), (5, ACCOUNT, 200.5)], "401.00"),
    ],
)
def test_the_price_tariff_ends_a_contract_price(ds1, agreements, expected):
    for day, scope, price in agreements:
        ds1.tell(f"2025-01-{day:02}", "rates.agreed", rates={"access-line": price}, **scope)
    assert ds1.amounts("2025-03-01") == {"recurring": expected}


def test_a_contract_that_ends_inside_a_period_splits_it(ds1):
    ds1.tell("2025-01-01", "rates.agreed", rates={"ds1/access-line": "150"})
    ds1.tell("2025-01-11", "rates.agreed", rates={"access-line": "tariff"})
    # 10/30 of 300.00, 20/30 of 531.64, and February.
    assert ds1.amounts("2025-02-01") == {"recurring": "986.07"}


@pytest.mark.parametrize("price", ["list", None, True, "-1", ["1"]])
def test_any_other_word_for_a_price_is_rejected(story, price):
    done = story.book.record([event("2025-01-01", "rates.agreed", id="1", data={"rates": {"port": price}})])
    assert "rate 'port' must be a price or \"tariff\"" in done.problems[0]
