"""Selecting and converting values: exactly, or not at all."""

from decimal import Decimal

import msgspec
import pytest

from tollbook.feeds.errors import Undecided
from tollbook.feeds.expressions import Scope, Selector
from tollbook.feeds.model import Definition, ValueSpec
from tollbook.feeds.values import Reader


def read(value, type_name, timezone="America/Chicago", message=None, **options):
    feed = Definition(id="f", timezone=timezone, codes={"c": {"Cut": "company"}})
    spec = msgspec.convert({"read": "x"} | options, ValueSpec)
    return Reader(spec, feed, type_name)(Scope({"x": value}, {"message": message}, {}))


@pytest.mark.parametrize(
    ("value", "type_name", "options", "expected"),
    [
        (" 1234.50 ", "decimal", {}, "1234.50"),
        (123450, "decimal", {"scale": 2}, "1234.50"),
        ("/wY=", "decimal", {"scale": 2, "encoding": "base64"}, "-2.50"),
        (100, "decimal", {"scale": 2, "encoding": "base64"}, "100"),
        (Decimal("60.0"), "whole", {}, "60"),
        (60001, "whole", {"scale": 3, "round": "up"}, "61"),
        (Decimal("0.5"), "whole", {"round": "nearest"}, "1"),
        ("N", "flag", {}, "False"),
        (" CUT", "text", {"codes": "c"}, "company"),
        ("other", "text", {"codes": "c", "unlisted": "keep"}, "other"),
        ("", "whole", {"default": "3", "scale": 3}, "3"),
        (20150, "date", {"unit": "days"}, "2025-03-03"),
        ("2025-03-04T02:00:00Z", "date", {}, "2025-03-03"),
        ("2025-03-04T02:00:00Z", "date", {"timezone": None}, "2025-03-04"),
        ("2025-03-03", "time", {}, "2025-03-03 12:00:00-06:00"),
        ("2025-11-02 01:30", "time", {}, "2025-11-02 01:30:00-05:00"),
        ("2025-03-03T23:59:59.9999999Z", "time", {}, "2025-03-03 23:59:59.999999+00:00"),
        (1741003200999999999, "time", {"unit": "nanoseconds"}, "2025-03-03 12:00:00.999999+00:00"),
        (1741003200000000, "time", {"unit": "microseconds", "clock": "local"}, "2025-03-03 12:00:00-06:00"),
        (20250303091500, "time", {"format": "%Y%m%d%H%M%S"}, "2025-03-03 09:15:00-06:00"),
    ],
)
def test_a_value_is_read_as_its_feed_says(value, type_name, options, expected):
    assert str(read(value, type_name, **options)) == expected


@pytest.mark.parametrize(
    ("value", "type_name", "options", "words"),
    [
        ("JxA=", "decimal", {}, "scale is unknown"),
        ("JxA=", "decimal", {"scale": 2}, "encoding: base64"),
        (Decimal("100.00"), "decimal", {"scale": 2}, "has a decimal point already"),
        ("NaN", "decimal", {}, "expected a number"),
        (True, "whole", {}, "expected a number"),
        (Decimal("1E+999"), "whole", {}, "out of range"),
        (Decimal("60.5"), "whole", {}, "`round: up`"),
        (20150, "date", {}, "`unit: days`"),
        (1741003200, "time", {"unit": "milliseconds"}, "check its `unit`"),
        (1741003200000, "time", {"unit": "seconds"}, "check its `unit`"),
        ("2025-03-03T09:15:00", "time", {"timezone": None}, "needs a `timezone`"),
        ("03/04/2025", "date", {}, "`format`"),
        ("cutt", "text", {"codes": "c"}, "did you mean 'cut'"),
        ({"a": 1}, "text", {}, "one value"),
        (" ", "text", {}, "`x` is missing"),
    ],
)
def test_a_value_that_would_need_a_guess_is_refused(value, type_name, options, words):
    with pytest.raises(Undecided) as refusal:
        read(value, type_name, **options)
    assert words in str(refusal.value)


def test_digits_from_debezium_that_may_be_base64_need_an_encoding():
    change = {"op": "c", "source": {}, "after": {}}
    with pytest.raises(Undecided, match="`encoding: digits`"):
        read("1234", "decimal", message=change)
    assert str(read("1234", "decimal", message=change, encoding="base64", scale=2)) == "-26588.24"
    assert read("1234", "decimal", message=change, encoding="digits") == read("1234", "decimal") == 1234
    assert str(read("12.50", "decimal", message=change)) == "12.50"


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("price == `0.1`", True),
        ("abs(price)", Decimal("0.1")),
        ("max([price, `0.3`])", Decimal("0.3")),
        ("items[?id == $key.id].id | [0]", 2),
        ("sum([price, `0.2`, `1`])", Decimal("1.3")),
        ("'$key'", "$key"),
        ('"$date"', "a field"),
        ("price.of.nothing", None),
    ],
)
def test_expressions_keep_decimals_exact_and_see_names_at_any_depth(expression, expected):
    document = {"price": Decimal("0.1"), "items": [{"id": 1}, {"id": 2}], "$date": "a field"}
    assert Selector(expression).select(Scope(document, {"key": {"id": 2}}, {})) == expected


@pytest.mark.parametrize(
    "expression", ["amount > `0`", "amount == `12`", "count != '0'", "amount < flag", "length(flag)"]
)
def test_an_expression_that_meets_the_wrong_type_waits(expression):
    with pytest.raises(Undecided, match="fails"):
        Selector(expression).select(Scope({"amount": "12.00", "count": 0, "flag": True}, {}, {}))
