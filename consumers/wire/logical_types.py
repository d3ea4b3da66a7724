"""Logical types: what the numbers and bytes of a column mean, by the names of Kafka Connect, Debezium and Avro.

A decimal becomes a `Decimal`, a date or a time becomes ISO 8601 text, and a duration becomes seconds. A time has an
offset only where its type is certainly an instant, so a feed must name the zone of any other. A type that is not
listed here, such as an enum, a UUID or a zoned timestamp, is text already and stays as it is.

What a database can hold and a bill cannot, such as NaN or an infinite date, becomes a word. It spoils no message: it
is refused only by a feed that reads that column as a number or a date.
"""

import math
import struct
from base64 import b64decode, b64encode
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from tollbook.consumers.wire.errors import UnreadableMessage
from tollbook.consumers.wire.plain_json import MAX_DIGITS, Plain, read_json

_DECIMALS = ("org.apache.kafka.connect.data.Decimal", "decimal")
VARIABLE_SCALE_DECIMAL = "io.debezium.data.VariableScaleDecimal"
_EPOCH = date(1970, 1, 1).toordinal()
_SECONDS_A_DAY = 86_400
_LONGEST_COUNT = 2**63 - 1
#: The least number that a float of 32 bits rounds to infinity.
_SINGLE_OVERFLOW = 2.0**128 - 2.0**103
#: The decimal places of a second that each unit counts.
_MILLI, _MICRO, _NANO = 3, 6, 9


@dataclass(frozen=True)
class LogicalType:
    """The type that a schema gives a `column`: its `name`, and for a decimal its `scale`, as the schema spells it."""

    column: str
    name: str
    scale: object = None

    def resolve(self, value: Any) -> Plain:
        """The plain value that one of this type stands for."""
        if value is None:
            return None
        try:
            if self.name in _DECIMALS:
                return _decimal(value, self.scale)
            return _READERS[self.name](value)
        except UnreadableMessage as error:
            raise UnreadableMessage(f"{self.column:.80}: {error}") from None
        except (TypeError, ValueError, LookupError, ArithmeticError):
            raise UnreadableMessage(f"{self.column:.80}: the value is not of its type, {self.name}") from None


def logical_type(column: str, *names: object, scale: object = None) -> LogicalType | None:
    """The type of the first of these names that needs resolving, if any does."""
    for name in names:
        if isinstance(name, str) and (name in _DECIMALS or name in _READERS):
            return LogicalType(column, name, scale)
    return None


def _decimal(value: str | bytes | int | Decimal, scale: Any) -> Decimal:
    """A decimal from its unscaled digits in two's complement, which JSON holds as Base64; or from a JSON number."""
    if isinstance(value, int | Decimal) and not isinstance(value, bool):
        return Decimal(value)
    if scale is None:
        raise UnreadableMessage("a decimal of unknown scale: its schema must give the scale")
    unscaled = b64decode(value, validate=True) if isinstance(value, str) else value
    if not isinstance(unscaled, bytes) or not unscaled:
        raise ValueError
    places = int(str(scale))
    if abs(places) > MAX_DIGITS or len(unscaled) * math.log10(256) > MAX_DIGITS:
        raise UnreadableMessage(f"a number has over {MAX_DIGITS:,} digits")
    digits = int.from_bytes(unscaled, signed=True)
    # From text, since arithmetic would round to the precision of the decimal context.
    return Decimal(f"{digits}E{-places}") if places >= 0 else Decimal(digits * 10**-places)


def _variable_scale_decimal(value: dict[str, Any]) -> Decimal:
    return _decimal(value["value"], value.get("scale"))


def _double(value: float | Decimal | str) -> Plain:
    """The fewest digits that give this float again, which are those that its database shows."""
    number = float(value)
    return Decimal(repr(number)) if math.isfinite(number) else str(Decimal(number))


def _single(value: float | Decimal | str) -> Plain:
    """As `_double`, for a float of 32 bits: 0.1, which as a double is 0.10000000149011612."""
    bits = struct.pack("<f", float(value))
    (number,) = struct.unpack("<f", bits)
    for precision in range(1, 10):
        rounded = float(f"{number:.{precision}g}")
        if abs(rounded) < _SINGLE_OVERFLOW and struct.pack("<f", rounded) == bits:
            return _double(rounded)
    return _double(number)


def _whole(value: object) -> int:
    if type(value) is not int:
        raise TypeError
    return value


def _date(days: object) -> str:
    """The date so many days after 1970-01-01. One beyond the years 1 to 9999 is an infinity."""
    ordinal = _EPOCH + _whole(days)
    if ordinal > date.max.toordinal():
        return "infinity"
    if ordinal < date.min.toordinal():
        return "-infinity"
    return date.fromordinal(ordinal).isoformat()


def _time(places: int, ticks: object) -> str:
    """The time so many ticks after midnight, with every digit. A database's time may be negative, or 24:00 and over."""
    count = _whole(ticks)
    seconds, fraction = divmod(abs(count), 10**places)
    minutes, second = divmod(seconds, 60)
    hour, minute = divmod(minutes, 60)
    sign = "-" if count < 0 else ""
    decimals = f".{fraction:0{places}}" if fraction else ""
    return f"{sign}{hour:02}:{minute:02}:{second:02}{decimals}"


def _timestamp(places: int, ticks: object, offset: str = "") -> str:
    count = _whole(ticks)
    if abs(count) >= _LONGEST_COUNT:  # In nanoseconds, an infinity would otherwise read as the year 2262 or 1677.
        return "infinity" if count > 0 else "-infinity"
    days, ticks_of_day = divmod(count, _SECONDS_A_DAY * 10**places)
    day = _date(days)
    if day in ("infinity", "-infinity"):
        return day
    return f"{day}T{_time(places, ticks_of_day)}{offset}"


def _without_zone(value: str) -> str:
    """Debezium's `isostring` mode ends a value with Z although its column has no zone."""
    return str.removesuffix(value, "Z")


def _seconds(places: int, ticks: object) -> Decimal:
    return Decimal(f"{_whole(ticks)}E-{places}")


def _json(text: str) -> Plain:
    """A JSON column's content. Text that is not JSON, as in the placeholder for a value that was not sent, stays."""
    try:
        return read_json(str.encode(text))
    except UnreadableMessage:
        return text


def _base64(value: bytes | str) -> str:
    """Bytes as JSON holds them."""
    return value if isinstance(value, str) else b64encode(value).decode()


_READERS: dict[str, Callable[[Any], Plain]] = {
    "bytes": _base64,
    "fixed": _base64,
    "float": _single,
    "float32": _single,
    "double": _double,
    "float64": _double,
    VARIABLE_SCALE_DECIMAL: _variable_scale_decimal,
    "io.debezium.data.Json": _json,
    "io.debezium.time.Date": _date,
    "io.debezium.time.Time": partial(_time, _MILLI),
    "io.debezium.time.MicroTime": partial(_time, _MICRO),
    "io.debezium.time.NanoTime": partial(_time, _NANO),
    "io.debezium.time.Timestamp": partial(_timestamp, _MILLI),
    "io.debezium.time.MicroTimestamp": partial(_timestamp, _MICRO),
    "io.debezium.time.NanoTimestamp": partial(_timestamp, _NANO),
    "io.debezium.time.IsoDate": _without_zone,
    "io.debezium.time.IsoTime": _without_zone,
    "io.debezium.time.IsoTimestamp": _without_zone,
    "io.debezium.time.MicroDuration": partial(_seconds, _MICRO),
    "io.debezium.time.NanoDuration": partial(_seconds, _NANO),
    "org.apache.kafka.connect.data.Date": _date,
    "org.apache.kafka.connect.data.Time": partial(_time, _MILLI),
    # Connectors use this one for instants and for columns with no zone alike.
    "org.apache.kafka.connect.data.Timestamp": partial(_timestamp, _MILLI),
    "date": _date,
    "time-millis": partial(_time, _MILLI),
    "time-micros": partial(_time, _MICRO),
    "timestamp-millis": partial(_timestamp, _MILLI, offset="Z"),
    "timestamp-micros": partial(_timestamp, _MICRO, offset="Z"),
    "timestamp-nanos": partial(_timestamp, _NANO, offset="Z"),
    "local-timestamp-millis": partial(_timestamp, _MILLI),
    "local-timestamp-micros": partial(_timestamp, _MICRO),
    "local-timestamp-nanos": partial(_timestamp, _NANO),
}
