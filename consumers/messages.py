"""The CloudEvents binding for Kafka: a message in structured or binary mode, as one event's JSON."""

from base64 import b64encode
from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from tollbook.consumers.intake import validate
from tollbook.ledger.batches import Arrival
from tollbook.ledger.recording import Reject

Headers = Sequence[tuple[str, bytes | None]]
STRUCTURED = [("content-type", b"application/cloudevents+json")]
_one_json_value = msgspec.json.Decoder(msgspec.Raw).decode


class Message(NamedTuple):
    key: bytes | None
    value: bytes | None
    headers: Headers


def read_message(value: bytes | None, headers: Headers, place: str, offset: int) -> Arrival | Reject:
    attributes = _binary_attributes(headers) if headers and headers != STRUCTURED else None
    if attributes:
        return _read_binary(attributes, value, place, offset)
    if value is None:
        reason = "a tombstone, which deletes nothing from a ledger: to take an event back, send event.voided"
        return Reject(f"{place}:{offset}", reason, b"")
    return validate(value, place, offset)


def _binary_attributes(headers: Headers) -> dict[str, bytes]:
    """The `ce_` headers, unless the content type says that the value is the whole event."""
    named = {name.lower(): value or b"" for name, value in headers}
    if named.get("content-type", b"").lower().startswith(b"application/cloudevents"):
        return {}
    return {name[3:]: value for name, value in named.items() if name.startswith("ce_")}


def _read_binary(attributes: dict[str, bytes], value: bytes | None, place: str, offset: int) -> Arrival | Reject:
    event: dict[str, object] = {}
    problem = None
    for name, text in attributes.items():
        try:
            event[name] = text.decode()
        except UnicodeDecodeError:
            event[name] = text.decode(errors="replace")
            problem = f"the header {'ce_' + name!r:.80} is not UTF-8"
    event.pop("data", None)
    try:
        # The data goes in by its own bytes, so numbers keep their digits.
        event |= {} if value is None else {"data": _one_json_value(value)}
    except (ValueError, RecursionError) as error:
        event["data_base64"] = b64encode(value or b"").decode()
        problem = f"data: not valid JSON: {error}"
    raw = msgspec.json.encode(event)
    return Reject(f"{place}:{offset}", problem, raw) if problem else validate(raw, place, offset)
