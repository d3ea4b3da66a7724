"""Rewording msgspec's errors for the person who sent the event.

msgspec gives the place and the cause of an error only as text, such as

    Object missing required field `seconds` - at `$.data`

so this module has to read that text, and it is the only part of the codec that does. Where msgspec changes its wording,
the event is still refused, in msgspec's own words.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import msgspec
from msgspec.inspect import DateType, LiteralType, Type

from tollbook.domain.errors import did_you_mean

_MALFORMED_PREFIX = "JSON is malformed: "
_NOT_UTF8 = "Invalid UTF-8 encoded string"
_PLACE_PREFIX = " - at `$."
_UNKNOWN_FIELD = re.compile(r"Object contains unknown field `(.*)`", re.DOTALL)
_MISSING_FIELD = re.compile(r"Object missing required field (`.*`)")
_UNKNOWN_CHOICE = re.compile(r"Invalid enum value (.*)", re.DOTALL)


class DecodingFault(NamedTuple):
    """Why some bytes are not an event. With `is_valid_json`, only their fields or values are wrong."""

    message: str
    is_valid_json: bool


def diagnose(error: Exception, data_fields: Mapping[str, Type]) -> DecodingFault:
    """What a decoder's error means. `data_fields` are those of the event's type, where that is known."""
    text = str(error)
    if isinstance(error, RecursionError):
        return DecodingFault("the JSON is nested too deeply", is_valid_json=False)
    if isinstance(error, UnicodeError) or text == _NOT_UTF8:
        return DecodingFault("not valid UTF-8: save it so, or name its encoding", is_valid_json=False)
    if not isinstance(error, msgspec.ValidationError):
        return DecodingFault(f"not valid JSON: {text.removeprefix(_MALFORMED_PREFIX)}", is_valid_json=False)

    cause, _, place = text.partition(_PLACE_PREFIX)
    place = place.rstrip("`")
    cause = _reworded(cause, place, data_fields)
    return DecodingFault(f"{place}: {cause}" if place else cause, is_valid_json=True)


def _reworded(cause: str, place: str, data_fields: Mapping[str, Type]) -> str:
    """A cause in plainer words, where there are any. `place` is a path such as `data.due_date`."""
    if unknown := _UNKNOWN_FIELD.fullmatch(cause):
        return f"unknown field {unknown[1]!r:.80}{did_you_mean(unknown[1], data_fields)}"
    if missing := _MISSING_FIELD.fullmatch(cause):
        return f"{missing[1]} is missing"
    if place == "time":
        return 'expected a time with its offset, such as "2025-03-03T09:15:00-08:00"'
    if place == "specversion":
        return 'expected "1.0"'

    expected = data_fields.get(place.removeprefix("data."))
    if isinstance(expected, DateType):
        return 'expected a date such as "2025-03-17"'
    if isinstance(expected, LiteralType) and (given := _UNKNOWN_CHOICE.fullmatch(cause)):
        choices = [str(choice) for choice in expected.values]
        return f"{given[1]:.80} is not one of {', '.join(choices)}{did_you_mean(given[1], choices)}"
    return cause
