"""The one way from JSON to a valid event, and back."""

import re
from collections.abc import Container, Iterator, Sequence
from decimal import Decimal
from functools import cache
from typing import Any

import msgspec
from msgspec.inspect import DateType, IntType, LiteralType, Metadata, StructType, Type, UnionType, type_info

from tollbook.domain.errors import TollbookError, did_you_mean
from tollbook.domain.events import TYPES, AnyEvent, Event
from tollbook.domain.events.fields import FIRST_YEAR, LAST_YEAR, Number

MAX_EVENT_BYTES = 1_000_000
RESERVED_PREFIX = "$"
_FAILURES = (msgspec.DecodeError, ValueError, ArithmeticError, RecursionError)
_WHOLE = re.compile(r"([0-9]{1,18})(\.0{1,2})?")
#: Control characters, as canonical JSON spells them.
_CONTROL = re.compile(rb"\\[bfnrtu]|\x7f|\xc2[\x80-\x9f]")


class InvalidEvent(TollbookError):
    """An event that is wrong in itself."""


class _Misshapen(InvalidEvent):
    """Valid JSON that is not an event, perhaps only for its spelling."""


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


_loose = msgspec.json.Decoder(float_hook=Decimal).decode
_tight = msgspec.json.Encoder(decimal_format="number").encode
_peek = msgspec.json.Decoder(_Typed).decode
#: An event's canonical bytes: equal for equal content, however it was spelled.
encode = msgspec.json.Encoder(enc_hook=lambda number: format(number, "f"), order="deterministic").encode


def parse(raw: bytes) -> AnyEvent:
    """Validate one structured-mode CloudEvent."""
    try:
        return _parse_as_spelled(raw)
    except _Misshapen as error:
        refusal = error
    try:
        tidy = _respelled(_loose(raw))
    except (ValueError, ArithmeticError, RecursionError):
        raise refusal from None
    return _parse_as_spelled(_tight(tidy))


def _parse_as_spelled(raw: bytes) -> AnyEvent:
    type_name = ""
    if len(raw) <= MAX_EVENT_BYTES:
        try:
            type_name = _peek(raw).type
        except _FAILURES as error:
            raise _refusal(error, type_name) from None
        if type_name not in TYPES:
            raise _Misshapen(f"unknown event type {type_name!r:.80}{did_you_mean(type_name, TYPES)}")
    return parse_all([raw], type_name)[0][0]


def parse_all(raws: Sequence[bytes], type_name: str) -> tuple[list[AnyEvent], list[bytes]]:
    """Some events of one type, and their canonical bytes. Every check is here; one that fails refuses them all."""
    if max(map(len, raws)) > MAX_EVENT_BYTES:
        raise InvalidEvent(f"the event is over the limit of {MAX_EVENT_BYTES:,} bytes")
    try:
        events = list(map(decoder(type_name).decode, raws))
    except _FAILURES as error:
        raise _refusal(error, type_name) from None
    for event in events:
        try:
            event.data.check()
        except ValueError as error:
            raise InvalidEvent(f"data: {error}"[:500]) from None
        if event.type != type_name:
            raise InvalidEvent(f"type: expected {type_name}")
        if not FIRST_YEAR <= event.time.year <= LAST_YEAR:
            raise InvalidEvent(f"time: must be in the years {FIRST_YEAR} to {LAST_YEAR}")
        if event.subject[0] == RESERVED_PREFIX:
            raise InvalidEvent(f"subject: an account's id cannot start with {RESERVED_PREFIX}")
    canonical = list(map(encode, events))
    text = b"".join(canonical)
    if (b"\\" in text or b"\x7f" in text or b"\xc2" in text) and _CONTROL.search(text.replace(b"\\\\", b"")):
        place = next(_with_control(_loose(b"[%b]" % b",".join(canonical)), ""))
        raise InvalidEvent(f"{place}: control characters are not allowed")
    return events, canonical


def _with_control(value: object, place: str) -> Iterator[str]:
    if isinstance(value, dict):
        for name, each in value.items():
            yield from _with_control(name, place)
            yield from _with_control(each, f"{place}.{name}".lstrip("."))
    elif isinstance(value, list):
        for each in value:
            yield from _with_control(each, place)
    elif isinstance(value, str) and re.search(r"[\x00-\x1f\x7f-\x9f]", value):
        yield place


def _respelled(event: Any) -> Any:
    """The same event with its type, its fields' names and their fixed choices in lower case, and 60.0 as 60."""
    event = _lowered(event, Event.__struct_fields__)
    if isinstance(event, dict) and isinstance(event.get("type"), str) and event["type"].lower() in TYPES:
        event["type"] = event["type"].lower()
        fields = field_types(event["type"])
        if isinstance(data := _lowered(event.get("data"), fields), dict):
            for name, value in data.items():
                if isinstance(fields.get(name), LiteralType) and isinstance(value, str):
                    data[name] = value.strip().lower()
                elif isinstance(fields.get(name), IntType) and (whole := _WHOLE.fullmatch(str(value))):
                    data[name] = int(whole[1])
            event["data"] = data
    return event


def _lowered(fields: Any, known: Container[str]) -> Any:
    if not isinstance(fields, dict):
        return fields
    lowered = {name.lower() if name.lower() in known else name: value for name, value in fields.items()}
    return lowered if len(lowered) == len(fields) else fields


@cache
def field_types(type_name: str) -> dict[str, Type]:
    """What each field of an event's data holds when it is given."""
    info = type_info(TYPES[type_name])
    assert isinstance(info, StructType)
    kinds = {each.name: each.type.types[0] if isinstance(each.type, UnionType) else each.type for each in info.fields}
    return {name: kind.type if isinstance(kind, Metadata) else kind for name, kind in kinds.items()}


def _refusal(error: BaseException, type_name: str) -> InvalidEvent:
    if isinstance(error, RecursionError):
        return InvalidEvent("the JSON is nested too deeply")
    if isinstance(error, UnicodeError) or "UTF-8" in str(error):
        return InvalidEvent("not valid UTF-8: save it so, or name its encoding")
    if not isinstance(error, msgspec.ValidationError):
        return InvalidEvent(f"not valid JSON: {str(error).removeprefix('JSON is malformed: ')}")
    cause, _, place = str(error).partition(" - at `$.")
    place = place.rstrip("`")
    fields = field_types(type_name) if type_name else {}
    kind = fields.get(place.removeprefix("data."))
    if unknown := re.fullmatch(r"Object contains unknown field `(.*)`", cause, re.DOTALL):
        cause = f"unknown field {unknown[1]!r:.80}{did_you_mean(unknown[1], fields)}"
    elif missing := re.fullmatch(r"Object missing required field (`.*`)", cause):
        cause = f"{missing[1]} is missing"
    elif place == "time":
        cause = 'expected a time with its offset, such as "2025-03-03T09:15:00-08:00"'
    elif place == "specversion":
        cause = 'expected "1.0"'
    elif isinstance(kind, DateType):
        cause = 'expected a date such as "2025-03-17"'
    elif isinstance(kind, LiteralType) and cause.startswith(invalid := "Invalid enum value "):
        given, choices = cause.removeprefix(invalid), list(map(str, kind.values))
        cause = f"{given:.80} is not one of {', '.join(choices)}{did_you_mean(given, choices)}"
    return _Misshapen(f"{place}: {cause}"[:500] if place else cause[:500])


def _number_schema(kind: Any) -> dict[str, Any]:
    return {"type": ["string", "number"], "minimum": kind.low, "maximum": kind.high}


def json_schema() -> dict[str, Any]:
    """The JSON Schema of all events."""
    schemas, definitions = msgspec.json.schema_components(
        [_event_of(name) for name in sorted(TYPES)],
        schema_hook=_number_schema,
    )
    for name, schema in zip(sorted(TYPES), schemas, strict=True):
        envelope = definitions[schema["$ref"].rpartition("/")[2]]
        envelope["title"] = name
        envelope["properties"]["type"] = {"const": name}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "oneOf": list(schemas), "$defs": definitions}
