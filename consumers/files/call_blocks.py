"""The fast way to read a table of calls: a block of rows at a time, and each block a column at a time.

One look at a whole column often shows that all of its cells are plain, and any other column has each of its distinct
cells read once. This reader rejects nothing. It gives up a block that has any fault, and `RowReader`, which is the
rule, reads that block row by row. A property test holds the two to the same events.
"""

from collections.abc import Callable, Sequence
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from itertools import repeat
from typing import Any

import msgspec

from tollbook.consumers.files import cells
from tollbook.consumers.files.rows import Field, RowReader
from tollbook.domain.events.codec import InvalidEvent, field_types
from tollbook.domain.events.usage import UsageRecorded
from tollbook.formats.notation import are_iso_date_times
from tollbook.formats.text import TableRow
from tollbook.ledger.columns import ValidCalls

_Column = Sequence[str]
_ENVELOPE_FIELDS = {"id", "account", "time"}
#: Seconds with more digits are not plain.
_MOST_DIGITS = 12
_encode = msgspec.json.Encoder().encode


class _GiveUp(Exception):
    """A block must be read row by row."""


class _Envelope(msgspec.Struct, omit_defaults=True, gc=False):
    """An event that is yet to be validated."""

    specversion: str
    source: str
    type: str
    id: str
    time: datetime
    data: object
    subject: str | None = None


class CallBlockReader:
    """Reads blocks of the rows that a `RowReader` would, if they are calls with no attributes."""

    def __init__(self, rows: RowReader) -> None:
        self.rows = rows
        self._data_names = [field.name for field in rows.fields if field.name not in _ENVELOPE_FIELDS]
        self._data_type: Callable[..., object] | None = None
        plain_names = field_types(UsageRecorded.TYPE).keys() - {"attributes"}
        if rows.event_type == UsageRecorded.TYPE and plain_names.issuperset(self._data_names):
            optional_fields = [(name, object, None) for name in self._data_names]
            self._data_type = msgspec.defstruct("Data", optional_fields, omit_defaults=True, gc=False)

    @property
    def can_read(self) -> bool:
        """Whether the table's fields are such that it may read any block at all."""
        return self._data_type is not None

    def events(self, rows: list[TableRow], place: str) -> ValidCalls | None:
        """Return the valid event of every row, or else None."""
        if not (rows and self._data_type):
            return None
        line_numbers, cells_by_row, problems = zip(*rows, strict=True)
        if any(problems):
            return None
        try:
            columns: list[_Column] = list(zip(*cells_by_row, strict=True))
            return ValidCalls.parse(self._as_json(columns, self._data_type), place, line_numbers)
        except (_GiveUp, ValueError, OverflowError, InvalidEvent):
            return None

    def _as_json(self, columns: list[_Column], data_type: Callable[..., object]) -> list[bytes]:
        values = {field.name: self._values(field, columns) for field in self.rows.fields}
        ids = values["id"] if "id" in values else self.rows.call_ids.ids_of(columns, values)
        events = map(
            _Envelope,
            repeat("1.0"),
            repeat(self.rows.event_source),
            repeat(UsageRecorded.TYPE),
            ids,
            self._with_zones(values["time"]),
            map(data_type, *(values[name] for name in self._data_names)),
            values.get("account", repeat(None)),
        )
        return list(map(_encode, events))

    def _values(self, field: Field, columns: list[_Column]) -> Sequence[Any]:
        """Return a field's value in each row, which is None where its cell is blank."""
        column = _cells_of(field, columns)
        if set(map(type, column)) != {str}:
            raise _GiveUp  # A workbook's number, or a damaged cell, is not read as the same text would be.
        if all(column):
            if (plain_values := _plain_values(field, column)) is not None:
                return plain_values
        elif field.name in self.rows.required:
            raise _GiveUp
        value_by_cell = {cell: field.read(cell) if cell else None for cell in set(column)}
        return list(map(value_by_cell.__getitem__, column))

    def _with_zones(self, times: Sequence[datetime]) -> Sequence[datetime]:
        """Return the times, with the file's zone for those that have no offset."""
        given_zones = {moment.tzinfo for moment in times}
        if None not in given_zones:
            return times
        zone = self.rows.file_zone
        if zone is None or len(given_zones) > 1:
            raise _GiveUp
        offsets = {_offset_throughout(day, zone) for day in set(map(datetime.date, times))}
        offset = offsets.pop()
        if offsets or offset is None:
            return [cells.localize(moment, zone, self.rows.repeated_hour) for moment in times]
        return list(map(datetime.combine, times, map(datetime.time, times), repeat(timezone(offset))))


def _cells_of(field: Field, columns: list[_Column]) -> _Column:
    """Return a field's text in each row."""
    column: _Column
    if not field.column_indexes:
        return [field.default] * len(columns[0])
    if len(field.column_indexes) == 1:
        column = columns[field.column_indexes[0]]
    else:
        parts_by_row = zip(*(columns[index] for index in field.column_indexes), strict=True)
        column = [" ".join(parts).strip() for parts in parts_by_row]
    return [cell or field.default for cell in column] if field.default else column


def _plain_values(field: Field, column: _Column) -> Sequence[object] | None:
    """Return the values of a column with no blanks, where one look shows that every cell is plainly written."""
    if field.name == "time":
        return list(map(datetime.fromisoformat, column)) if are_iso_date_times(column) else None
    text = "".join(column)
    if field.name == "seconds":
        are_digits = text.isascii() and text.encode().isdigit() and max(map(len, column)) <= _MOST_DIGITS
        return list(map(int, column)) if are_digits else None
    may_be_amounts = "." in text or "," in text
    is_read_as_text = field.read is cells.text or (field.read is cells.telephone and not may_be_amounts)
    return column if is_read_as_text and text.isprintable() and "E+" not in text else None


@lru_cache(maxsize=1024)
def _offset_throughout(day: date, zone: tzinfo) -> timedelta | None:
    """Return a zone's offset on a day, or None if its clocks change then."""
    ends = (datetime.combine(day, end).replace(fold=fold) for end in (time.min, time.max) for fold in (0, 1))
    offsets = set(map(zone.utcoffset, ends))
    return offsets.pop() if len(offsets) == 1 else None
