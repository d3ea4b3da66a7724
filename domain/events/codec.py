"""The codec: the one way from JSON to a valid event, and from an event to its canonical bytes."""

import re
from base64 import b64decode
from collections.abc import Container, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

import msgspec
from msgspec.inspect import IntType, LiteralType, Metadata, StructType, Type, UnionType, type_info
from msgspec.structs import replace

from tollbook.domain.errors import TollbookError, did_you_mean
from tollbook.domain.events import TYPES, AnyEvent, Event, times
from tollbook.domain.events.decoding_errors import diagnose
from tollbook.domain.events.fields import FIRST_YEAR, LAST_YEAR, Number

MAX_EVENT_BYTES = 1_000_000
#: Starts the ids of the ledger's own chains, so no account's id may.
RESERVED_PREFIX = "$"

_MAX_MESSAGE_LENGTH = 500
#: These need no `subject`. Nor does any other event that names a service, an order, a ticket or the like.
_ALWAYS_ROUTABLE = ("usage.recorded", "event.voided")
_DECODING_ERRORS = (msgspec.DecodeError, ValueError, ArithmeticError, RecursionError)
#: Such as 60, 60.0 or 60.00.
_WHOLE_NUMBER = re.compile(r"([0-9]{1,18})(\.0{1,2})?")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f]")
#: The same characters, as canonical JSON spells them.
_ENCODED_CONTROL_CHARACTER = re.compile(rb"\\[bfnrtu]|\x7f|\xc2[\x80-\x9f]")


class InvalidEvent(TollbookError):
    """An event that is wrong in itself."""


class _WrongShape(InvalidEvent):
    """Valid JSON that is not an event, perhaps only because of how it is spelled."""


class Parsed(NamedTuple):
    """Some valid events, and the canonical bytes of each.

    `uncut` has the JSON as it was sent of each event whose time would have rounded up, and None for any other.
    """

    events: list[AnyEvent]
    canonical: list[bytes]
    uncut: list[bytes | None]


class _TypeOnly(msgspec.Struct):
    """As much of an event as is needed to choose its decoder."""

    type: str


_decode_type = msgspec.json.Decoder(_TypeOnly).decode
#: Any JSON and back, with every number kept by its digits.
_decode_json = msgspec.json.Decoder(float_hook=Decimal).decode
_encode_json = msgspec.json.Encoder(decimal_format="number").encode

#: An event's canonical bytes: equal for equal content, however it was spelled.
encode = msgspec.json.Encoder(enc_hook=lambda number: format(number, "f"), order="deterministic").encode


@cache
def decoder(type_name: str) -> msgspec.json.Decoder[AnyEvent]:
    """A decoder for events whose type is already known. It makes none of the checks on new input."""
    return msgspec.json.Decoder(_event_class(type_name), dec_hook=_read_number, float_hook=Decimal)


def _event_class(type_name: str) -> Any:
    return Event[TYPES[type_name]]  # type: ignore[valid-type]


def _read_number(kind: type[Number], value: object) -> Number:
    return kind.read(value)


def parse(raw: bytes) -> AnyEvent:
    """The event in one structured-mode CloudEvent. Raises `InvalidEvent` where there is none."""
    return parse_one(raw).events[0]


def parse_one(raw: bytes) -> Parsed:
    """What `parse_all` gives, for one event of any type.

    JSON that does not fit as it is spelled gets a second try, with its spelling tidied.
    """
    try:
        return _parse_as_spelled(raw)
    except _WrongShape as error:
        first_refusal = error
    try:
        tidied = _respelled(_decode_json(raw))
    except (ValueError, ArithmeticError, RecursionError):
        raise first_refusal from None
    return _parse_as_spelled(_encode_json(tidied))


def _parse_as_spelled(raw: bytes) -> Parsed:
    if len(raw) > MAX_EVENT_BYTES:
        raise _too_large()
    try:
        type_name = _decode_type(raw).type
    except _DECODING_ERRORS as error:
        raise _refusal(error, data_fields={}) from None
    if type_name not in TYPES:
        raise _WrongShape(f"unknown event type {type_name!r:.80}{did_you_mean(type_name, TYPES)}")
    return parse_all([raw], type_name)


def parse_all(raws: Sequence[bytes], type_name: str) -> Parsed:
    """Some events of one type. Every check is here, and one that fails refuses them all."""
    text = b"".join(raws)
    if len(text) > MAX_EVENT_BYTES and max(map(len, raws)) > MAX_EVENT_BYTES:
        raise _too_large()
    try:
        events = list(map(decoder(type_name).decode, raws))
    except _DECODING_ERRORS as error:
        raise _refusal(error, field_types(type_name)) from None
    uncut = _cut_times(events, raws, text)
    # This loop runs for every call record, so its checks are written in line.
    for event in events:
        try:
            event.data.check()
        except ValueError as error:
            raise InvalidEvent(f"data: {error}"[:_MAX_MESSAGE_LENGTH]) from None
        if event.type != type_name:
            raise InvalidEvent(f"type: expected {type_name}")
        if not FIRST_YEAR <= event.time.year <= LAST_YEAR:
            raise InvalidEvent(f"time: must be in the years {FIRST_YEAR} to {LAST_YEAR}")
        if not event.subject:
            if type_name not in _ALWAYS_ROUTABLE and not (event.data.aggregate_id or event.data.id_of("service")):
                raise InvalidEvent(f"subject: missing, and this {type_name} names nothing else that tells its account")
        elif event.subject[0] == RESERVED_PREFIX:
            raise InvalidEvent(f"subject: an account's id cannot start with {RESERVED_PREFIX}")
    canonical = list(map(encode, events))
    # A control character is sent as an escape, as DEL, or in two bytes of which the first is C2.
    if b"\\" in text or b"\x7f" in text or b"\xc2" in text:
        _refuse_control_characters(canonical)
    return Parsed(events, canonical, uncut)


def _cut_times(events: list[AnyEvent], raws: Sequence[bytes], text: bytes) -> list[bytes | None]:
    """Take back, in place, the microsecond by which decoding rounded any time up. Returns `Parsed.uncut`."""
    uncut: list[bytes | None] = [None] * len(events)
    has_fractions = any([event.time.microsecond for event in events])  # noqa: C419  A list is the faster.
    if times.may_round_up(text, has_fractions=has_fractions):
        for index, raw in enumerate(raws):
            if times.rounds_up(raw):
                events[index] = replace(events[index], time=events[index].time - times.MICROSECOND)
                uncut[index] = raw
    return uncut


def _too_large() -> InvalidEvent:
    return InvalidEvent(f"the event is over the limit of {MAX_EVENT_BYTES:,} bytes")


def _refusal(error: Exception, data_fields: Mapping[str, Type]) -> InvalidEvent:
    """The error to raise in place of a decoder's."""
    fault = diagnose(error, data_fields)
    if fault.is_valid_json:
        return _WrongShape(fault.message[:_MAX_MESSAGE_LENGTH])
    return InvalidEvent(fault.message)


def _refuse_control_characters(canonical: list[bytes]) -> None:
    """Search all the events' bytes at once, and look for the field only where there is something to find."""
    text = b"".join(canonical)
    # An escaped backslash is taken out first, since it begins no escape.
    if _ENCODED_CONTROL_CHARACTER.search(text.replace(b"\\\\", b"")):
        events = _decode_json(b"[%b]" % b",".join(canonical))
        place = next(_places_with_control_characters(events, ""))
        raise InvalidEvent(f"{place}: control characters are not allowed")


def _places_with_control_characters(value: object, place: str) -> Iterator[str]:
    """The paths, such as `data.name`, at which a JSON value has a control character."""
    if isinstance(value, dict):
        for name, member in value.items():
            yield from _places_with_control_characters(name, place)
            yield from _places_with_control_characters(member, f"{place}.{name}".lstrip("."))
    elif isinstance(value, list):
        for member in value:
            yield from _places_with_control_characters(member, place)
    elif isinstance(value, str) and _CONTROL_CHARACTER.search(value):
        yield place


def _respelled(event: object) -> object:
    """The same event in the spelling that its decoder takes.

    Its type, its fields' names and their fixed choices are in lower case, 60.0 is 60, a field that is null is left
    out, its time has no leap second, and its data is under `data`.
    """
    if not isinstance(event, dict):
        return event
    envelope = _with_lower_case_names(event, Event.__struct_fields__)
    type_name = envelope.get("type")
    if not (isinstance(type_name, str) and type_name.lower() in TYPES):
        return envelope
    envelope["type"] = type_name.lower()

    if envelope.get("subject") is None:
        envelope.pop("subject", None)
    if isinstance(envelope.get("time"), str):
        envelope["time"] = times.without_leap_second(envelope["time"])
    if envelope.get("data") is None:
        envelope["data"] = _data_from_base64(envelope.pop("data_base64", None))
    if isinstance(envelope["data"], dict):
        envelope["data"] = _respelled_data(envelope["data"], field_types(envelope["type"]))
    return envelope


def _data_from_base64(encoded: Any) -> object:
    """The JSON that an event's `data_base64` holds. An event with no data at all has no fields."""
    if encoded in (None, ""):
        return {}
    try:
        decoded = b64decode(encoded, validate=True)
    except (ValueError, TypeError):
        raise InvalidEvent("data_base64: not valid Base64") from None
    try:
        data = _decode_json(decoded)
    except _DECODING_ERRORS as error:
        raise InvalidEvent(f"data_base64: {diagnose(error, {}).message}") from None
    return {} if data is None else data


def _respelled_data(data: dict[str, Any], data_fields: Mapping[str, Type]) -> dict[str, object]:
    return {
        name: _respelled_value(value, data_fields.get(name))
        for name, value in _with_lower_case_names(data, data_fields).items()
        if value is not None or name not in data_fields
    }


def _respelled_value(value: object, expected: Type | None) -> object:
    if isinstance(expected, LiteralType) and isinstance(value, str):
        return value.strip().lower()
    if isinstance(expected, IntType) and (whole_number := _WHOLE_NUMBER.fullmatch(str(value))):
        return int(whole_number[1])
    return value


def _with_lower_case_names(fields: dict[str, Any], known_names: Container[str]) -> dict[str, Any]:
    """The fields with the known names in lower case, unless that would merge two of them."""
    lowered = {}
    for name, value in fields.items():
        spelling = name.lower() if name.lower() in known_names else name
        lowered[spelling] = value
    return lowered if len(lowered) == len(fields) else fields


@cache
def field_types(type_name: str) -> dict[str, Type]:
    """What each field of an event's data holds when it is given."""
    data_type = type_info(TYPES[type_name])
    assert isinstance(data_type, StructType)
    return {field.name: _bare(field.type) for field in data_type.fields}


def _bare(field_type: Type) -> Type:
    """A field's type without its `| None` and its annotations."""
    if isinstance(field_type, UnionType):
        field_type = field_type.types[0]
    if isinstance(field_type, Metadata):
        field_type = field_type.type
    return field_type


def json_schema() -> dict[str, Any]:
    """The JSON Schema of all events."""
    type_names = sorted(TYPES)
    event_classes = [_event_class(type_name) for type_name in type_names]
    references, definitions = msgspec.json.schema_components(event_classes, schema_hook=_number_schema)
    for type_name, reference in zip(type_names, references, strict=True):
        envelope = definitions[reference["$ref"].removeprefix("#/$defs/")]
        envelope["title"] = type_name
        envelope["properties"]["type"] = {"const": type_name}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "oneOf": list(references), "$defs": definitions}


def _number_schema(kind: type[Number]) -> dict[str, Any]:
    return {"type": ["string", "number"], "minimum": kind.low, "maximum": kind.high}
