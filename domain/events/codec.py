"""The one way from JSON to a valid event, and back."""

import re
from decimal import Decimal
from functools import cache
from typing import Any

import msgspec

from tollbook.domain.errors import TollbookError, nearest
from tollbook.domain.events import TYPES, AnyEvent, Event
from tollbook.domain.events.fields import FIRST_YEAR, LAST_YEAR, Number

MAX_EVENT_BYTES = 1_000_000
RESERVED_PREFIX = "$"


class InvalidEvent(TollbookError):
    """An event that is wrong in itself."""


class _Typed(msgspec.Struct):
    type: str


def _read_number(kind: type[Number], value: object) -> Number:
    return kind.read(value)


def _event_of(type_name: str) -> Any:
    return Event[TYPES[type_name]]  # type: ignore[valid-type]


@cache
def decoder(type_name: str) -> msgspec.json.Decoder[AnyEvent]:
    """Decodes events whose type is known already."""
    return msgspec.json.Decoder(_event_of(type_name), dec_hook=_read_number, float_hook=Decimal)


_peek = msgspec.json.Decoder(_Typed).decode
#: An event's canonical bytes: equal for equal content, however it was spelled.
encode = msgspec.json.Encoder(enc_hook=lambda number: format(number, "f"), order="deterministic").encode


def parse(raw: bytes) -> AnyEvent:
    """Validate one structured-mode CloudEvent."""
    if len(raw) > MAX_EVENT_BYTES:
        raise InvalidEvent(f"the event is over the limit of {MAX_EVENT_BYTES:,} bytes")
    type_name = ""
    try:
        type_name = _peek(raw).type
        if type_name not in TYPES:
            raise InvalidEvent(f"unknown event type {type_name!r:.80}{nearest(type_name, TYPES)}")
        event = decoder(type_name).decode(raw)
    except msgspec.ValidationError as error:
        raise InvalidEvent(_worded(str(error), type_name)) from None
    except (ValueError, ArithmeticError) as error:
        raise InvalidEvent(f"not valid JSON: {error}") from None
    except RecursionError:
        raise InvalidEvent("the JSON is nested too deeply") from None
    if not FIRST_YEAR <= event.time.year <= LAST_YEAR:
        raise InvalidEvent(f"time: must be in the years {FIRST_YEAR} to {LAST_YEAR}")
    if event.subject.startswith(RESERVED_PREFIX):
        raise InvalidEvent(f"subject: an account's id cannot start with {RESERVED_PREFIX}")
    return event


def _worded(message: str, type_name: str) -> str:
    cause, _, place = message.partition(" - at `$.")
    place = place.rstrip("`")
    if unknown := re.fullmatch(r"Object contains unknown field `(.*)`", cause, re.DOTALL):
        cause = f"unknown field {unknown[1]!r:.80}{nearest(unknown[1], TYPES[type_name].__struct_fields__)}"
    elif "matching regex" in cause:
        cause = "control characters are not allowed"
    elif place == "time":
        cause = 'expected a time with its offset, such as "2025-03-03T09:15:00-08:00"'
    return f"{place}: {cause}"[:500] if place else cause[:500]


def _number_schema(kind: Any) -> dict[str, Any]:
    return {"type": ["string", "number"], "minimum": kind.low, "maximum": kind.high}


def json_schema() -> dict[str, Any]:
    """The JSON Schema of all events."""
    schemas, definitions = msgspec.json.schema_components(
        [_event_of(name) for name in TYPES],
        schema_hook=_number_schema,
    )
    for name, schema in zip(TYPES, schemas, strict=True):
        envelope = definitions[schema["$ref"].rpartition("/")[2]]
        envelope["title"] = name
        envelope["properties"]["type"] = {"const": name}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "oneOf": list(schemas), "$defs": definitions}
