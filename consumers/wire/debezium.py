"""What Debezium's messages need beyond their schemas."""

from base64 import b64encode
from contextlib import suppress
from hashlib import md5
from typing import Any
from uuid import UUID

from tollbook.consumers.wire.errors import UnreadableMessage
from tollbook.consumers.wire.logical_types import VARIABLE_SCALE_DECIMAL, LogicalType
from tollbook.consumers.wire.plain_json import Plain
from tollbook.formats.change_events import is_change_event

#: PostgreSQL leaves a large (TOASTed) value out of an update that does not change it, and Debezium sends this instead.
_PLACEHOLDER = "__debezium_unavailable_value"
_PLACEHOLDER_BYTES = _PLACEHOLDER.encode()
#: The placeholder as each type of column spells it. An array may also hold one of these as its only item.
_SPELLINGS: tuple[Plain, ...] = (
    _PLACEHOLDER,
    b64encode(_PLACEHOLDER_BYTES).decode(),
    _PLACEHOLDER_BYTES.hex(),
    list(_PLACEHOLDER_BYTES),
    str(UUID(bytes=md5(_PLACEHOLDER_BYTES, usedforsecurity=False).digest(), version=3)),
    {_PLACEHOLDER: _PLACEHOLDER},
    f'{{"{_PLACEHOLDER}":"{_PLACEHOLDER}"}}',
)


def drop_placeholders(value: Plain) -> None:
    """Take out each column that was not sent, so that it reads as a field that a partial update does not mention."""
    for row in _rows(value):
        for column in [column for column, cell in row.items() if _is_placeholder(cell)]:
            del row[column]


def _is_placeholder(cell: Plain) -> bool:
    if isinstance(cell, list) and len(cell) == 1:
        return cell[0] in _SPELLINGS
    return cell in _SPELLINGS


def resolve_variable_scale_decimals(change_event: dict[str, Any]) -> None:
    """Resolve the one logical type that needs no schema: a decimal that is sent with its scale."""
    for row in _rows(change_event):
        for column, cell in row.items():
            if isinstance(cell, dict) and cell.keys() == {"scale", "value"} and isinstance(cell["value"], str):
                with suppress(UnreadableMessage):  # Then it only looks like one.
                    row[column] = LogicalType(column, VARIABLE_SCALE_DECIMAL).resolve(cell)


def _rows(value: Plain) -> list[dict[str, Plain]]:
    """The rows in an envelope; or the value itself, since a transform may have taken the row out of its envelope."""
    rows = [value.get("before"), value.get("after")] if is_change_event(value) else [value]
    return [row for row in rows if isinstance(row, dict)]
