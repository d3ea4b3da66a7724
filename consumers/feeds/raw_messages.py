"""Messages as they arrive, and how a file, a request or a reject holds one with its key, or a tombstone.

A message is written as its JSON value alone, or else as a *record*, the way that Kafka's tools dump one:

    {"offset": 6, "key": {"id": 1}, "value": null}

A record has `key` and `value`, and no other fields but those that such tools add. Each of the two is JSON, or a string
that holds the text or the Base64 of its bytes. A `value` of null is a tombstone.
"""

from base64 import b64decode, b64encode
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import msgspec

from tollbook.consumers.files.event_files import read_json_values
from tollbook.consumers.wire.framing import Headers
from tollbook.formats.text import TextFile
from tollbook.ledger.writer import Reject

_VALUE_FIELDS = frozenset({"value", "payload", "value_base64"})
_KEY_FIELDS = frozenset({"key", "key_base64"})
_RECORD_FIELDS = {"topic", "partition", "offset", "timestamp", "ts", "tstype", "broker", "headers"}
_RECORD_FIELDS |= _VALUE_FIELDS | _KEY_FIELDS
#: A string is taken for Base64 only if its bytes begin as a registry's framing or a JSON object does.
_STARTS_OF_ENCODED_BYTES = (b"\0\0", b'{"')
#: One character for each byte, so that a header which holds a schema's id stays whole.
_HEADER_ENCODING = "latin-1"
_fields_of = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode


class RawMessage(NamedTuple):
    """A message that is not decoded yet, and where it came from: a file and line, or a partition and offset."""

    place: str
    number: int
    key: bytes | None
    value: bytes | None
    headers: Headers = ()

    def as_text(self) -> bytes:
        """What `from_text` reads as this message. It is the content of a reject."""
        if self.value is not None and from_text(self.value, self.place, self.number) == self:
            return self.value
        headers = {name: (content or b"").decode(_HEADER_ENCODING) for name, content in self.headers}
        return msgspec.json.encode({"headers": headers, **_as_field("key", self.key), **_as_field("value", self.value)})


def from_text(text: bytes, place: str, number: int) -> RawMessage:
    """The message in one JSON value: a record's key and value, or else the whole of it."""
    if b'"key' in text:
        with suppress(ValueError, RecursionError):
            return _from_record(_fields_of(text), place, number)
    return RawMessage(place, number, None, text)


def read_messages(file: Path | TextFile) -> Iterator[RawMessage | Reject]:
    """A file's messages as they are read. Where the file itself is at fault, one last reject says so."""
    source = file if isinstance(file, TextFile) else TextFile(file)
    for block in read_json_values(source):
        if isinstance(block, Reject):
            yield block
        else:
            yield from (from_text(text, source.name, number) for text, number in zip(*block, strict=True))


def _from_record(fields: dict[str, msgspec.Raw], place: str, number: int) -> RawMessage:
    """The message in a record's fields. Raises `ValueError` if they are not a record's."""
    if not fields.keys() <= _RECORD_FIELDS:
        raise ValueError("not a record")
    [key_name] = fields.keys() & _KEY_FIELDS
    [value_name] = fields.keys() & _VALUE_FIELDS
    key = _bytes_of(key_name, bytes(fields[key_name]))
    value = _bytes_of(value_name, bytes(fields[value_name]))
    texts = msgspec.json.decode(fields.get("headers", b"null"))
    if not isinstance(texts, dict):
        return RawMessage(place, number, key, value)
    headers = tuple((name, str(text).encode(_HEADER_ENCODING, "replace")) for name, text in texts.items())
    return RawMessage(place, number, key, value, headers)


def _bytes_of(name: str, json: bytes) -> bytes | None:
    """The bytes that one field of a record stands for."""
    if json == b"null":
        return None
    if not json.startswith(b'"'):
        return json
    text = msgspec.json.decode(json, type=str)
    if name.endswith("_base64"):
        return b64decode(text, validate=True)
    with suppress(ValueError):
        decoded = b64decode(text, validate=True)
        if decoded.startswith(_STARTS_OF_ENCODED_BYTES):
            return decoded
    return text.encode()


def _as_field(name: str, content: bytes | None) -> dict[str, object]:
    """One field of a record: as JSON or text where that reads back as the same bytes, so that it can be corrected."""
    if content is None:
        return {name: None}
    text = content.decode(errors="replace")
    if text.startswith("{") and text.endswith("}") and text.encode() == content:
        with suppress(ValueError, RecursionError):
            _fields_of(content)
            return {name: msgspec.Raw(content)}
    if "\0" not in text and _bytes_of(name, msgspec.json.encode(text)) == content:
        return {name: text}
    return {f"{name}_base64": b64encode(content).decode()}
