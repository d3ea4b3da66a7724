"""Reading Kafka messages as events, by the CloudEvents binding for Kafka.

In *structured mode*, a message's value is the whole event. In *binary mode*, the value is the event's data alone, and
its other attributes are in headers whose names begin with `ce_`.
"""

from base64 import b64encode
from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from tollbook.consumers.intake import validate_many
from tollbook.consumers.kafka.records import Headers, Record
from tollbook.consumers.wire.framing import looks_framed
from tollbook.consumers.wire.recognition import FRAMED_WITH_NO_FEED
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.writer import Reject

#: The headers of a message in structured mode.
STRUCTURED_HEADERS = (("content-type", b"application/cloudevents+json"),)
_ATTRIBUTE_PREFIX = "ce_"
#: Checks that bytes are exactly one JSON value, and keeps them as they are.
_as_raw_json = msgspec.json.Decoder(msgspec.Raw).decode


class Message(NamedTuple):
    """A Kafka message, apart from its place in a topic."""

    key: bytes | None
    value: bytes | None
    headers: Headers


def read_messages(records: Sequence[Record], place: str) -> list[IncomingEvent | Reject]:
    """One partition's records, in their order, each as an event or a reject."""
    # The fast path: every record is plainly in structured mode.
    values = [
        record.value for record in records if record.value is not None and record.headers in ((), STRUCTURED_HEADERS)
    ]
    if len(values) == len(records):
        return validate_many(values, place, [record.offset for record in records])

    converted = [_event_json(record.value, record.headers, f"{place}:{record.offset}") for record in records]
    json_by_offset = {
        record.offset: item for record, item in zip(records, converted, strict=True) if isinstance(item, bytes)
    }
    validated = iter(validate_many(list(json_by_offset.values()), place, list(json_by_offset)))
    return [item if isinstance(item, Reject) else next(validated) for item in converted]


def _event_json(value: bytes | None, headers: Headers, origin: str) -> bytes | Reject:
    """The whole event's JSON, from a message in either mode; or a reject, if the message cannot give it."""
    attributes = _binary_attributes(headers)
    if attributes:
        return _json_from_binary_mode(attributes, value, origin)
    if value is None:
        return Reject(origin, "a tombstone, which deletes nothing here: to take an event back, send event.voided", b"")
    if looks_framed(value, headers):
        return Reject(origin, FRAMED_WITH_NO_FEED, value)
    return value


def _binary_attributes(headers: Headers) -> dict[str, bytes]:
    """The attributes in the `ce_` headers; or none, if the content type says that the value is the whole event."""
    by_name = {name.lower(): value or b"" for name, value in headers}
    content_type = by_name.get("content-type", b"").lower()
    if content_type.startswith(b"application/cloudevents"):
        return {}
    return {
        name.removeprefix(_ATTRIBUTE_PREFIX): value
        for name, value in by_name.items()
        if name.startswith(_ATTRIBUTE_PREFIX)
    }


def _json_from_binary_mode(attributes: dict[str, bytes], data: bytes | None, origin: str) -> bytes | Reject:
    """Put attributes and data together as one event. A reject holds as much of that event as could be made."""
    event: dict[str, object] = {}
    problem = None
    for name, value in attributes.items():
        try:
            event[name] = value.decode()
        except UnicodeDecodeError:
            event[name] = value.decode(errors="replace")
            problem = f"the header {_ATTRIBUTE_PREFIX + name!r:.80} is not UTF-8"
    event.pop("data", None)  # The data comes from the message's value alone, never from a header.
    if data and data.strip():  # Some clients send no data as no bytes, and others as no value.
        try:
            # The data goes in by its own bytes, so numbers keep their digits.
            event["data"] = _as_raw_json(data)
        except (ValueError, RecursionError) as error:
            event["data_base64"] = b64encode(data).decode()
            problem = f"data: not valid JSON: {error}"
    raw = msgspec.json.encode(event)
    return Reject(origin, problem, raw) if problem else raw
