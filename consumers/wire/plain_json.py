"""Plain values, and reading JSON as them with every number kept by its digits."""

from codecs import BOM_UTF8
from decimal import Decimal
from typing import TypeAlias

import msgspec

from tollbook.consumers.wire.errors import UnreadableMessage
from tollbook.domain.events.decoding_errors import diagnose

#: What JSON can hold, with `Decimal` in the place of a float.
Plain: TypeAlias = "dict[str, Plain] | list[Plain] | str | int | Decimal | bool | None"

_decode = msgspec.json.Decoder(float_hook=Decimal).decode


def read_json(raw: bytes) -> Plain:
    try:
        value: Plain = _decode(raw.removeprefix(BOM_UTF8))
    except ArithmeticError:
        raise UnreadableMessage("a number is out of range") from None
    except (ValueError, RecursionError) as error:
        raise UnreadableMessage(diagnose(error, data_fields={}).message) from None
    return value
