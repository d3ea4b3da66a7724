"""The CloudEvents binding for Kafka: a message in structured or binary mode, as one event's JSON."""

from base64 import b64encode
from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from tollbook.consumers.intake import validate_many
from tollbook.consumers.kafka.records import Headers, Record
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.writer import Reject

STRUCTURED = (("content-type", b"application/cloudevents+json"),)
_one_json_value = msgspec.json.Decoder(msgspec.Raw).decode


class Message(NamedTuple):
    key: bytes | None
    value: bytes | None
    headers: Headers


def read_messages(records: Sequence[Record], place: str) -> list[IncomingEvent | Reject]:
    """One partition's records, each as an event or a reject."""
    values = [each.value for each in records if each.value is not None and each.headers in ((), STRUCTURED)]
    if len(values) == len(records):
        return validate_many(values, place, [each.offset for each in records])
    structured = [_structured(each.value, each.headers, f"{place}:{each.offset}") for each in records]
    raws = {record.offset: raw for record, raw in zip(records, structured, strict=True) if isinstance(raw, bytes)}
    read = iter(validate_many(list(raws.values()), place, list(raws)))
    return [each if isinstance(each, Reject) else next(read) for each in structured]


def _structured(value: bytes | None, headers: Headers, origin: str) -> bytes | Reject:
    if attributes := _binary_attributes(headers):
        return _from_binary(attributes, value, origin)
    if value is None:
        return Reject(origin, "a tombstone, which deletes nothing here: to take an event back, send event.voided", b"")
    return value


def _binary_attributes(headers: Headers) -> dict[str, bytes]:
    """The `ce_` headers, unless the content type says that the value is the whole event."""
    named = {name.lower(): value or b"" for name, value in headers}
    if named.get("content-type", b"").lower().startswith(b"application/cloudevents"):
        return {}
    return {name[3:]: value for name, value in named.items() if name.startswith("ce_")}


def _from_binary(attributes: dict[str, bytes], value: bytes | None, origin: str) -> bytes | Reject:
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
    return Reject(origin, problem, raw) if problem else raw
