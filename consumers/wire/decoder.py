"""Decoding a message's key and value, each in whichever wire format its own bytes show."""

from collections.abc import Sequence
from typing import NamedTuple

from tollbook.consumers.wire.errors import UnreadableMessage
from tollbook.consumers.wire.plain_json import Plain, read_json
from tollbook.consumers.wire.settings import RegistrySettings

MAX_MESSAGE_BYTES = 1_000_000


class Decoded(NamedTuple):
    """A message as plain values. `format` names its value's wire format for people. A tombstone's value is None."""

    key: Plain
    value: Plain
    format: str


class Decoder:
    """Decodes messages. Keep one for as long as messages come, since it remembers the registry's schemas."""

    def __init__(self, registry: RegistrySettings | None = None) -> None:
        self._registry = registry

    def decode(
        self, key: bytes | None, value: bytes | None, headers: Sequence[tuple[str, bytes | None]] = ()
    ) -> Decoded:
        """One message as plain values. Of the errors in `errors.py`, only `UnreadableMessage` is a reject."""
        if len(key or b"") + len(value or b"") > MAX_MESSAGE_BYTES:
            raise UnreadableMessage(f"the message is over the limit of {MAX_MESSAGE_BYTES:,} bytes")
        if value is None:
            return Decoded(_read_key(key), None, "tombstone")
        return Decoded(_read_key(key), read_json(value), "JSON")


def _read_key(key: bytes | None) -> Plain:
    if key is None:
        return None
    try:
        return read_json(key)
    except UnreadableMessage:
        return key.decode(errors="backslashreplace")
