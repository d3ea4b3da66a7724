from decimal import Decimal

import pytest

from tollbook.consumers.wire.decoder import Decoder
from tollbook.consumers.wire.errors import UnreadableMessage


def test_a_number_keeps_every_digit():
    decoded = Decoder().decode(b'{"id": 7}', b'{"amount": 12345678901234567.890, "calls": 123456789012345678901}')
    assert decoded.key == {"id": 7}
    assert decoded.value == {"amount": Decimal("12345678901234567.890"), "calls": 123456789012345678901}
    assert str(decoded.value["amount"]).endswith(".890")


def test_a_tombstone_has_a_key_and_no_value():
    assert Decoder().decode(b"BAN-7", None) == ("BAN-7", None, "tombstone")


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (b'{"amount": 1', "not valid JSON"),
        (b'{"amount": NaN}', "not valid JSON"),
        (b'{"name": "\xe9"}', "not valid UTF-8"),
        (b"[" * 100_000, "nested too deeply"),
        (b"[" * 65 + b"]" * 65, "nested too deeply"),
        (b"[1e999999999]", "over 1,000 digits"),
        (b'"' + b"x" * 1_000_000 + b'"', "over the limit of 1,000,000 bytes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damaged_or_oversized_json_is_refused_with_its_cause(value, cause):
    with pytest.raises(UnreadableMessage, match=cause):
        Decoder().decode(None, value)


@pytest.mark.parametrize(
    ("key", "plain"),
    [(b"12E3", "12E3"), (b'"12E3"', "12E3"), (b"{a-guid}", "{a-guid}"), ((2**30).to_bytes(8), "0000000040000000")],
)
def test_a_key_that_is_no_json_object_is_text(key, plain):
    assert Decoder().decode(key, b"{}").key == plain
