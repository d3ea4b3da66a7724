"""Hiding telephone numbers from everyone but auditors."""

import re
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

_NUMBERS = ("calling", "called")
#: Fields that quote rejected input, where a number may stand anywhere and in any form.
_QUOTING = ("raw", "problems")
#: Free text, where ids and amounts must stay legible: only what can hardly be anything else is hidden.
_PROSE = ("reason", "attributes", "facts")
_WHOLE = re.compile(r"(?<![\w.-])(?:\d{10,15}|\(?\d{3}[ .)-]{1,2}\d{3}[ .-]\d{4})(?!\w)")
_FIELD = re.compile(r"""((?:calling|called|data_base64)\\?["']?\s*[:=]\s*\\?["'])([^"']*)""", re.IGNORECASE)
#: Seven digits or more, however they are punctuated. A date, which is matched first, is left alone.
_DIGITS = re.compile(r"(?P<date>\b(?:19|20)\d\d-[01]\d-[0-3]\d(?!-?\d))|\d(?:[ .()/-]{0,2}\d){6,}")


def masked(value: Any, name: str = "") -> Any:
    """A copy of any answer with its numbers hidden."""
    if isinstance(value, str):
        if name in _PROSE:
            return _WHOLE.sub(lambda found: _hide(found[0]), value)
        return _hide(value) if name in _NUMBERS else _scrub(value) if name in _QUOTING else value
    if isinstance(value, Struct):
        fields = {field: masked(getattr(value, field), field) for field in value.__struct_fields__}
        if fields.get("status") == "rejected" or "raw" in fields:
            fields["reason"] = _scrub(fields["reason"])
        return replace(value, **fields)
    if isinstance(value, dict):
        return {key: masked(each, name if name in _PROSE else key) for key, each in value.items()}
    if isinstance(value, list):
        return [masked(each, name) for each in value]
    return value


def _hide(number: str) -> str:
    """The last two characters stay, so that people can tell one call from another."""
    return "*" * len(number) if len(number) < 7 else "*" * (len(number) - 2) + number[-2:]


def _scrub(text: str) -> str:
    text = _FIELD.sub(lambda found: found[1] + _hide(found[2]), text)
    return _DIGITS.sub(lambda found: found["date"] or _hide(found[0]), text)
