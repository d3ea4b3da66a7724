"""Converters: a selected value as text, a number, a flag, a date or a time. Each raises `ValueError` with the cause.

They guess nothing: a value that could be read in two ways is refused, with what the feed must say.
"""

import re
from base64 import b64decode
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Decimal
from typing import Any

from tollbook.domain.events.times import without_leap_second
from tollbook.feeds.model import ValueSpec

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?")
_BASE64 = re.compile(r"([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?")
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_MAX_DIGITS = 40
_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1"), True) | dict.fromkeys(("false", "f", "no", "n", "0"), False)
_ROUNDINGS = {"up": ROUND_CEILING, "down": ROUND_FLOOR, "nearest": ROUND_HALF_UP}
_NANOSECONDS_IN = {"seconds": 10**9, "milliseconds": 10**6, "microseconds": 10**3, "nanoseconds": 1}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
#: The time of an event that has only a date. It falls on that date for accounts in other time zones too.
_NOON = time(12)


def as_text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dict | list):
        raise ValueError("expected one value")
    return str(value)


def as_flag(value: Any) -> bool:
    word = as_text(value).casefold()
    if word not in _FLAGS:
        raise ValueError("expected true or false; `codes` translates other words")
    return _FLAGS[word]


def is_number(value: Any) -> bool:
    """Whether a value is a number, or spells one."""
    if isinstance(value, str):
        return _NUMBER.fullmatch(value.strip()) is not None
    return isinstance(value, int | Decimal) and not isinstance(value, bool)


def could_be_base64(value: Any) -> bool:
    """Whether a value is text that reads as Base64. Some numbers do: "1234" is also -2658824."""
    return isinstance(value, str) and _BASE64.fullmatch(value) is not None


class Converter:
    """The conversions that depend on a value's `spec`, or on the feed's time `zone`."""

    def __init__(self, spec: ValueSpec, zone: tzinfo | None) -> None:
        self._spec = spec
        self._zone = zone

    def to(self, type_name: str) -> Callable[[Any], Any]:
        converters: dict[str, Callable[[Any], Any]] = {
            "text": as_text,
            "flag": as_flag,
            "decimal": self.as_decimal,
            "whole": self.as_whole,
            "date": self.as_date,
            "time": self.as_time,
            "list": _as_list,
            "version": self.as_version,
        }
        return converters[type_name]

    def as_decimal(self, value: Any) -> Decimal:
        is_unscaled = self._spec.scale and self._spec.encoding != "base64"
        if is_unscaled and is_number(value) and "." in str(value):
            raise ValueError("it has a decimal point already, and `scale` would move it")
        return self._scaled(value)

    def _scaled(self, value: Any) -> Decimal:
        scale = self._spec.scale
        if self._spec.encoding != "base64":
            return _with_point(_number(value), scale or 0)
        if not isinstance(value, str):
            return _number(value)
        if not could_be_base64(value) or len(value) > _MAX_DIGITS:
            raise ValueError("expected a decimal in Base64")
        unscaled = int.from_bytes(b64decode(value), signed=True)
        return _with_point(Decimal(unscaled), scale or 0)

    def as_whole(self, value: Any) -> int:
        if type(value) is int and self._spec.scale is None:
            return value
        number = self._scaled(value)
        if self._spec.round:
            return int(number.to_integral_value(_ROUNDINGS[self._spec.round]))
        if number != int(number):
            raise ValueError("expected a whole number; `round: up`, `down` or `nearest` makes one")
        return int(number)

    def as_date(self, value: Any) -> date:
        """A date. That of an instant is the one in the feed's time zone, or else at the instant's own offset."""
        moment = self._moment(value)
        if not isinstance(moment, datetime):
            return moment
        if moment.tzinfo and self._zone:
            moment = moment.astimezone(self._zone)
        return moment.date()

    def as_time(self, value: Any) -> datetime:
        """An instant. A local time that comes twice, as the clocks go back, is the earlier."""
        moment = self._moment(value)
        if not isinstance(moment, datetime):
            moment = datetime.combine(moment, _NOON)
        if moment.tzinfo:
            return moment
        if self._zone is None:
            raise ValueError("it has no offset, so the feed needs a `timezone`")
        # With a fixed offset, since Python compares two times of one zone by their wall clocks.
        return datetime.fromisoformat(moment.replace(tzinfo=self._zone).isoformat())

    def as_version(self, value: Any) -> Decimal | datetime:
        """What orders an entity's messages: a number, a time, or a flag, of which false comes first."""
        if isinstance(value, bool):
            return Decimal(value)
        if is_number(value) and not (self._spec.unit or self._spec.format):
            return _number(value)
        return self.as_time(value)

    def _moment(self, value: Any) -> date:
        """A date, or a date and time with or without an offset, as the value has it."""
        if isinstance(value, date):
            return value
        if pattern := self._spec.format:
            return _formatted_moment(as_text(value), pattern)
        if isinstance(value, str) and _ISO_DATE.match(text := value.strip()):
            return _iso_moment(text)
        if not is_number(value):
            raise ValueError("expected ISO 8601, such as 2025-03-17T09:15:00-08:00; `format` reads any other")
        return self._counted_moment(_number(value))

    def _counted_moment(self, count: Decimal) -> date:
        unit = self._spec.unit
        if unit is None:
            raise ValueError("say what it counts since 1970, with `unit: days`, `seconds`, `milliseconds` or the like")
        try:
            if unit == "days":
                return _EPOCH.date() + timedelta(days=int(count))
            moment = _EPOCH + timedelta(microseconds=int(count * _NANOSECONDS_IN[unit]) // 1000)
        except OverflowError:
            raise ValueError(f"as {unit} since 1970 it is out of range, so check its `unit`") from None
        if moment.year == _EPOCH.year:
            raise ValueError(f"as {unit} since 1970 it falls in that very year, so check its `unit`")
        return moment.replace(tzinfo=None) if self._spec.clock == "local" else moment


def _as_list(value: Any) -> list[str]:
    members = value if isinstance(value, list) else [value]
    return [as_text(member) for member in members if member is not None]


def _number(value: Any) -> Decimal:
    if is_number(value):
        number = Decimal(value)
        if abs(number.adjusted()) > _MAX_DIGITS:
            raise ValueError("the number is out of range")
        return number
    if could_be_base64(value):
        raise ValueError(
            "expected a number; if this is a decimal in Base64, its scale is unknown: "
            "give `encoding: base64` and its column's `scale`, or send it with its schema"
        )
    raise ValueError("expected a number such as 1234.50")


def _with_point(number: Decimal, scale: int) -> Decimal:
    """Move the point to the left. Arithmetic would round to the precision of the decimal context."""
    sign, digits, exponent = number.as_tuple()
    return Decimal((sign, digits, int(exponent) - scale))


def _iso_moment(text: str) -> date:
    if _ISO_DATE.fullmatch(text):
        return date.fromisoformat(text)
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return datetime.fromisoformat(without_leap_second(text.upper()))


def _formatted_moment(text: str, pattern: str) -> date:
    try:
        moment = datetime.strptime(text, pattern)  # noqa: DTZ007  The caller gives it a zone.
    except (ValueError, re.error):
        raise ValueError(f"expected the format {pattern}") from None
    has_time_of_day = any(directive in pattern for directive in ("%H", "%I", "%X", "%c"))
    return moment if has_time_of_day else moment.date()
