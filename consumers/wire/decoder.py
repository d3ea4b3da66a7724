"""Decoding a message's key and value, each in whichever wire format its own bytes show."""

from contextlib import suppress
from typing import NamedTuple

from tollbook.consumers.wire import debezium
from tollbook.consumers.wire.errors import UnreadableMessage
from tollbook.consumers.wire.framing import Frame, Headers, read_frame
from tollbook.consumers.wire.plain_json import Plain, read_json
from tollbook.consumers.wire.registry import Registry
from tollbook.consumers.wire.settings import RegistrySettings
from tollbook.consumers.wire.typed_json import is_connect_envelope, open_connect_envelope
from tollbook.formats.change_events import is_change_event

MAX_MESSAGE_BYTES = 1_000_000


class Decoded(NamedTuple):
    """A message as plain values. `format` names its value's wire format for people. A tombstone's value is None."""

    key: Plain
    value: Plain
    format: str


class Decoder:
    """Decodes messages. Keep one for as long as messages come, since it remembers the registry's schemas."""

    def __init__(self, registry: RegistrySettings | None = None) -> None:
        settings = registry or RegistrySettings()
        self._has_registry = bool(settings.url)
        self._registry = Registry(settings)

    def decode(self, key: bytes | None, value: bytes | None, headers: Headers = ()) -> Decoded:
        """One message as plain values. Of the errors in `errors.py`, only `UnreadableMessage` is a reject."""
        if len(key or b"") + len(value or b"") > MAX_MESSAGE_BYTES:
            raise UnreadableMessage(f"the message is over the limit of {MAX_MESSAGE_BYTES:,} bytes")
        plain_value, format_name = self._read_value(value, headers)
        debezium.drop_placeholders(plain_value)
        # Beside a value that needed no registry, a key that begins with a zero is merely binary, unless one is set.
        may_be_framed = self._has_registry or value is None
        try:
            plain_key = self._read_key(key, headers, may_be_framed=may_be_framed)
        except UnreadableMessage as error:
            raise UnreadableMessage(f"its key: {error}") from None
        return Decoded(plain_key, plain_value, format_name)

    def _read_value(self, raw: bytes | None, headers: Headers) -> tuple[Plain, str]:
        if raw is None:
            return None, "tombstone"
        if frame := read_frame(raw, headers, "value"):
            return self._read_frame(frame)
        value = read_json(raw)
        if is_connect_envelope(value):
            return open_connect_envelope(value), "Kafka Connect JSON"
        if is_change_event(value):
            debezium.resolve_variable_scale_decimals(value)
        return value, "JSON"

    def _read_key(self, raw: bytes | None, headers: Headers, *, may_be_framed: bool) -> Plain:
        if raw is None:
            return None
        if may_be_framed and (frame := read_frame(raw, headers, "key")):
            return self._read_frame(frame)[0]
        key = _unframed_key(raw)
        return open_connect_envelope(key) if is_connect_envelope(key) else key

    def _read_frame(self, frame: Frame) -> tuple[Plain, str]:
        try:
            format_name, reader = self._registry.reader(frame.schema_id)
            return reader.read(frame.body), format_name
        except UnreadableMessage as error:
            raise UnreadableMessage(f"under the registry's schema {frame.schema_id}: {error}") from None


def _unframed_key(raw: bytes) -> Plain:
    """A key as JSON if it looks so, or else as text, or else in hexadecimal. The circuit 12E3 is not a number."""
    if raw.lstrip().startswith((b"{", b"[", b'"')):
        with suppress(UnreadableMessage):
            return read_json(raw)
    with suppress(UnicodeDecodeError):
        if (text := raw.decode()).isprintable():
            return text
    return raw.hex()
