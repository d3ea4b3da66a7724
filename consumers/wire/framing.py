"""A schema registry's framing: how a message names the schema that it was written with.

Either its bytes begin with a zero and the schema's id in four bytes, or a header holds the id or a GUID.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple
from uuid import UUID

from tollbook.consumers.wire.errors import UnreadableMessage

Headers = Sequence[tuple[str, bytes | None]]
Part = Literal["key", "value"]
SchemaId = int | UUID

_ID_MARK = b"\x00"
_GUID_MARK = b"\x01"
_ID_LENGTH = len(_ID_MARK) + 4
_GUID_LENGTH = len(_GUID_MARK) + 16
_USE_CONFLUENT_FRAMING = "have its converter set as-confluent=true, use-id=contentId and headers.enabled=false"


class Frame(NamedTuple):
    """The id of a schema, and the bytes that were written with it."""

    schema_id: SchemaId
    body: bytes


def looks_framed(value: bytes, headers: Headers = ()) -> bool:
    """Whether a value has any registry's framing. Text in UTF-16 and a run of zeros begin with a zero too."""
    if any(name.startswith(("__value_schema_id", "apicurio.value.")) for name, _ in headers):
        return True
    return value.startswith(bytes(2)) and any(value[:9])


def read_frame(raw: bytes, headers: Headers, part: Part) -> Frame | None:
    """The frame of a message's key or value, or None if it names no schema."""
    by_name = dict(headers)
    if header := by_name.get(f"__{part}_schema_id"):
        return Frame(_id_in_header(header), raw)
    if f"apicurio.{part}.globalId" in by_name or f"apicurio.{part}.contentId" in by_name:
        raise UnreadableMessage(f"it has Apicurio's own framing: {_USE_CONFLUENT_FRAMING}")
    if not raw.startswith(_ID_MARK) or len(raw) < _ID_LENGTH:
        return None
    schema_id = int.from_bytes(raw[1:_ID_LENGTH], signed=True)
    if schema_id > 0:
        return Frame(schema_id, raw[_ID_LENGTH:])
    if part == "key":
        return None  # Such as a small number in eight bytes.
    raise UnreadableMessage(f"no schema has the id {schema_id}: if it comes from Apicurio, {_USE_CONFLUENT_FRAMING}")


def _id_in_header(header: bytes) -> SchemaId:
    if header.startswith(_GUID_MARK) and len(header) == _GUID_LENGTH:
        return UUID(bytes=header[1:])
    if header.startswith(_ID_MARK) and len(header) == _ID_LENGTH:
        return int.from_bytes(header[1:])
    raise UnreadableMessage("the header that names its schema is damaged")
