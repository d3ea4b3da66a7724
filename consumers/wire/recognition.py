"""Naming the format of another system's message that came with no feed, and saying what to do about it."""

from base64 import b64decode

from tollbook.consumers.wire.errors import UnreadableMessage
from tollbook.consumers.wire.framing import looks_framed
from tollbook.consumers.wire.plain_json import Plain, read_json
from tollbook.consumers.wire.typed_json import is_connect_envelope
from tollbook.domain.events.codec import MAX_EVENT_BYTES
from tollbook.formats.change_events import is_change_event

_WRITE_A_FEED = "write a feed for it (see docs/feeds.md), and use --feed NAME or post to /api/v1/feeds/NAME"
FRAMED_WITH_NO_FEED = (
    "this is Avro, JSON or Protobuf in a schema registry's framing, not a Tollbook event: "
    f"unless it is Protobuf, {_WRITE_A_FEED}. Name the registry with --registry"
)


def describe_format(raw: bytes) -> str | None:
    """Why a message is no event, if it is in a format that is known. Call it only for what is rejected already."""
    if looks_framed(raw):
        return FRAMED_WITH_NO_FEED
    if raw.startswith(b"Obj\x01"):
        return _reason("an Avro container file", "convert it to JSON Lines, which a feed can read")
    if len(raw) > MAX_EVENT_BYTES:
        return None
    try:
        return _describe_json(read_json(raw))
    except UnreadableMessage:
        return None


def _describe_json(value: Plain) -> str | None:
    if is_connect_envelope(value):
        if is_change_event(value["payload"]):
            return _reason("a Debezium change event in Kafka Connect's schema envelope", _WRITE_A_FEED)
        return _reason("Kafka Connect's schema envelope", _WRITE_A_FEED)
    if not isinstance(value, dict):
        return None
    if is_change_event(value) or str(value.get("type")).startswith("io.debezium."):
        return _reason("a Debezium change event", _WRITE_A_FEED)
    if "specversion" in value:
        return None
    if value.keys() >= {"key", "value"}:
        return _describe_record(value["value"]) or _reason("a Kafka record with its key", _WRITE_A_FEED)
    event = value.get("event")
    if not isinstance(event, dict) or not value.keys() & {"eventType", "eventId", "@type"}:
        return None
    # TM Forum's holds the resource under its type's name. MEF's holds only a reference to it.
    if "id" in event:
        return _reason("a MEF LSO notification", f"fetch the resource that it names, {_WRITE_A_FEED}")
    return _reason("a TM Forum notification", "read it with --feed tmf, or post it to /api/v1/feeds/tmf")


def _describe_record(value: Plain) -> str | None:
    """For a line of a topic's dump, by its value: JSON, or the text of JSON, or bytes in Base64."""
    if isinstance(value, str):
        return describe_format(_bytes_of(value))
    return _describe_json(value)


def _bytes_of(text: str) -> bytes:
    try:
        return b64decode(text, validate=True)
    except ValueError:
        return text.encode()


def _reason(format_name: str, advice: str) -> str:
    return f"this is {format_name}, not a Tollbook event: {advice}"
