"""Plain values, and reading JSON as them with every number kept by its digits."""

from codecs import BOM_UTF8
from decimal import Decimal
from typing import TypeAlias

import msgspec

from tollbook.consumers.wire.errors import UnreadableMessage
from tollbook.domain.events.decoding_errors import diagnose

#: What JSON can hold, with `Decimal` in the place of a float.
Plain: TypeAlias = "dict[str, Plain] | list[Plain] | str | int | Decimal | bool | None"

#: No number has more digits than this, or its point further from them. Any double fits.
MAX_DIGITS = 1000
MAX_DEPTH = 64


def _read_number(text: str) -> Decimal:
    number = Decimal(text)
    if len(text) > MAX_DIGITS or abs(number.adjusted()) > MAX_DIGITS:
        raise OverflowError
    return number


_decode = msgspec.json.Decoder(float_hook=_read_number).decode


def read_json(raw: bytes) -> Plain:
    try:
        value: Plain = _decode(raw.removeprefix(BOM_UTF8))
    except ArithmeticError:
        raise UnreadableMessage(f"a number has over {MAX_DIGITS:,} digits") from None
    except (ValueError, RecursionError) as error:
        raise UnreadableMessage(diagnose(error, data_fields={}).message) from None
    if raw.count(b"{") + raw.count(b"[") > MAX_DEPTH:
        refuse_deep_nesting(value)
    return value


def refuse_deep_nesting(value: Plain) -> None:
    """Refuse a value that would exhaust the stack of whatever walks it later."""
    level = [value]
    for _ in range(MAX_DEPTH + 1):
        containers = [member for member in level if isinstance(member, dict | list)]
        if not containers:
            return
        level = []
        for container in containers:
            level += container.values() if isinstance(container, dict) else container
    raise UnreadableMessage(f"nested too deeply: over {MAX_DEPTH} levels")
