"""Validating an event, alone and in a run of calls."""

import json
import random

import pytest

from tests.consumers.files.samples import (
    call,
    checked,
    damaged,
    payment,
)
from tollbook.consumers.intake import validate, validate_many


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        (call("a") | {"type": "usage.recorde"}, "did you mean 'usage.recorded'"),
        (call("a", tollfree=True), "unknown field 'tollfree' (did you mean 'toll_free'?)"),
        (call("a", direction="orginating"), "did you mean 'originating'"),
        (call("a", seconds=10**12 + 1), "data.seconds"),
        (call("a", seconds=1.5), "data.seconds"),
        (call("a", seconds=True), "data.seconds"),
        (call("a", service="F\x1b[2J"), "data.service: control characters"),
        (call("a\x85"), "id: control characters"),
        (call("a", attributes={"a\n": 1}), "data.attributes: control characters"),
        (call("a", attributes={"a": {"b": 1}}), "must be a flag, a number, a name"),
        (call("a", subject="$tariff/x"), "cannot start with $"),
        (call("a") | {"time": "2025-01-15T10:00:00"}, "with its offset"),
        (call("a") | {"time": "2100-01-15T10:00:00Z"}, "1970 to 2099"),
        (call("a") | {"type": "payment.received"}, "unknown field 'service'"),
        (payment("1,234"), "expected a decimal"),
        (payment("1.005"), "more than 2 decimal places"),
        (payment("1e999999"), "outside the limits"),
    ],
)
def test_a_bad_event_is_refused_with_its_cause_alone_and_among_good_calls(given, reason):
    assert reason in checked(given).reason
    raws = [json.dumps(sent).encode() for sent in (call("before"), given, call("after"))]
    assert [getattr(item, "reason", None) for item in validate_many(raws, "f", [1, 2, 3])] == [
        None,
        checked(given).reason,
        None,
    ]


def test_a_backslash_before_a_letter_is_no_control_character():
    assert checked(call("C:\\new\\u0001")).event.id == "C:\\new\\u0001"


def test_runs_of_calls_are_validated_exactly_as_each_is_alone():
    chance, good = random.Random(1), json.dumps(call("a", direction="originating", attributes={"x": 1.5})).encode()
    kinds = set()
    for _ in range(2000):
        raws = [good, damaged(good, chance)]
        together = validate_many(raws, "f", [1, 2])
        assert together == [validate(raw, "f", number) for number, raw in enumerate(raws, 1)]
        kinds.add(type(together[1]))
    assert len(kinds) == 2
