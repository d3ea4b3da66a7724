"""Hiding telephone numbers from everyone but auditors."""

import re
from base64 import b64decode
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

#: Fields whose whole value is a telephone number.
_NUMBER_FIELDS = ("calling", "called", "aliases")
_PREFIX_DIGITS_SHOWN = 7
#: Fields that quote rejected input or another system's ids, where a number may stand anywhere and in any form.
_REJECTED_INPUT_FIELDS = ("raw", "problems", "entities")
#: Free text, and the texts that are made from it. Ids, dates and amounts in it must stay legible, so only what can
#: hardly be anything but a telephone number is hidden.
_FREE_TEXT_FIELDS = frozenset(
    {
        *("reason", "author", "clause", "name", "address", "incident", "waiver", "milestone", "call_type", "scope"),
        *("attributes", "facts", "description", "summary", "detail", "notes", "refusal"),
    }
)
#: Arithmetic, which may quote an attribute. A plain run of digits in it is a quantity, such as a month's seconds.
_ARITHMETIC_FIELDS = ("formula", "inputs")
#: Fields that hold an id, which stays legible, or in its place a name such as "number +12065550101".
_NAME_FIELDS = ("about", "service", "routed", "routed_calls")
_NUMBER_IN_NAME = re.compile(r"(?<=\bnumber )\+?[\d ().-]{6,}\d")

_PUNCTUATED = r"""
      \+ \d (?: [ .()-]{0,2} \d ){7,14} (?![\d.]\d|\d)                                # +44 20 7946 0958
    | (?<!\d) (?: \(\d{3}\)[ -]? | \d{3}[ ./-] ) \d{3} [ .-]? \d{4} (?!\d)            # (206) 555-0142, 206.555.0142
    | (?<![\w.-]) (?: \d{3} )? [2-9]\d\d - \d{4} (?![\w-])                            # 555-0142
"""
_PUNCTUATED_NUMBER = re.compile(_PUNCTUATED, re.VERBOSE)
#: The same, or ten to fifteen digits that are no part of a decimal or of a hash.
_UNMISTAKABLE_NUMBER = re.compile(_PUNCTUATED + r"| (?<![\da-f]) (?<!\d\.) \d{10,15} (?![\da-df]|\.\d\d\b)", re.VERBOSE)
#: The quoted value of a field that may hold a number, as in `"calling": "sip:555@example.net"`.
_QUOTED_NUMBER_FIELD = re.compile(
    r"""(?P<label>(?:calling|called|_base64)\\?["']?\s*[:=]\s*\\?["'])(?P<value>[^"']*)""", re.IGNORECASE
)
#: Seven digits or more, however they are punctuated, or a SIP address. A date and a message's id are left alone.
_NUMBER_OF_ANY_FORM = re.compile(
    r"""
      (?P<harmless> \b (?:19|20)\d\d-[01]\d-[0-3]\d (?!-?\d) | ^message\ [0-9a-f]{24}\ from\  )
    | \b (?: sips? | tel ) : [^"'\\\s]+
    | \d (?: [ _.()/-]{0,2} \d ){6,}
    """,
    re.VERBOSE,
)
#: A feed's message may hold a number under any name, in parts, in an address, or encoded. A time and an amount stay.
_ANY_PART_OF_A_NUMBER = re.compile(
    r"""
      (?P<harmless> \b (?:19|20)\d\d-[01]\d-[0-3]\d (?!-?\d) (?: [T ] \d\d:\d\d (?: :\d\d (?:\.\d{1,9})? )? )?
                  | (?<![\d.]) \d{1,6} \. \d\d (?![\d.]) )
    | (?: sips? | tel ) : [^"\s]+
    | \d{3,}
    """,
    re.VERBOSE | re.IGNORECASE,
)
_QUOTED_BASE64 = re.compile(r'(?<=")(?:[A-Za-z0-9+/]{4})+(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?(?=\\?")')


def masked(value: Any, field: str = "") -> Any:
    """A copy of an answer with its telephone numbers hidden. The name of the `field` that holds a text decides how."""
    if isinstance(value, str):
        if field in _FREE_TEXT_FIELDS:
            return _UNMISTAKABLE_NUMBER.sub(lambda match: _hide(match[0]), value)
        if field in _ARITHMETIC_FIELDS:
            return _PUNCTUATED_NUMBER.sub(lambda match: _hide(match[0]), value)
        if field in _NUMBER_FIELDS:
            return _hide(value)
        if field in _NAME_FIELDS:
            return _NUMBER_IN_NAME.sub(lambda match: _hide(match[0]), value)
        if field == "called_prefix":  # A deck's row may be a whole number.
            return value[:_PREFIX_DIGITS_SHOWN].ljust(len(value), "*")
        if field in _REJECTED_INPUT_FIELDS:
            return _mask_rejected_input(value)
        return value
    if isinstance(value, Struct):
        fields = {name: masked(getattr(value, name), name) for name in value.__struct_fields__}
        is_unplaced = fields.get("status") == "waiting" and fields.get("account", "") is None
        if is_unplaced or fields.get("status") == "rejected" or "raw" in fields:  # Its reason may quote the input.
            fields["reason"] = _mask_rejected_input(fields["reason"])
        if "raw" in fields and fields.get("feed"):
            fields |= {name: _mask_source_message(fields[name]) for name in ("raw", "reason")}
        return replace(value, **fields)
    if isinstance(value, dict):
        if field in _FREE_TEXT_FIELDS:
            return {masked(key, field): masked(member, field) for key, member in value.items()}
        if field in _ARITHMETIC_FIELDS:
            return {key: masked(member, key if key in _FREE_TEXT_FIELDS else field) for key, member in value.items()}
        return {key: masked(member, key) for key, member in value.items()}
    if isinstance(value, list):
        return [masked(element, field) for element in value]
    if isinstance(value, int) and field == "attributes" and _UNMISTAKABLE_NUMBER.fullmatch(str(value)):
        return _hide(str(value))
    return value


def _hide(number: str) -> str:
    """A number as asterisks. A long one keeps its last two characters, so that one call can be told from another."""
    if len(number) < 7:
        return "*" * len(number)
    return "*" * (len(number) - 2) + number[-2:]


def _mask_rejected_input(text: str) -> str:
    """Text of unknown form, with all that could be a telephone number hidden."""
    text = _QUOTED_NUMBER_FIELD.sub(lambda match: match["label"] + _hide(match["value"]), text)
    return _NUMBER_OF_ANY_FORM.sub(lambda match: match["harmless"] or _hide(match[0]), text)


def _mask_source_message(text: str) -> str:
    """Text that is masked as rejected input already, with all that could be even a part of a number hidden."""
    text = _QUOTED_BASE64.sub(lambda match: _hide(match[0]) if _may_encode_a_number(match[0]) else match[0], text)
    return _ANY_PART_OF_A_NUMBER.sub(lambda match: match["harmless"] or "*" * len(match[0]), text)


def _may_encode_a_number(base64: str) -> bool:
    """A plain word can be valid Base64 too, but it has no padding, and does not decode to a run of digits."""
    return base64.endswith("=") or re.search(rb"\d{5}", b64decode(base64)) is not None
