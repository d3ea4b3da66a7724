"""Finding the rejects that an import's rows correct, so that a row is not counted both as rejected and as stored.

A row corrects a reject that has its id or its line number, and that differs from the row only in what was wrong.
A line number alone is not enough: next month's file has the same name and the same lines.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import orjson
from msgspec.structs import replace
from sqlalchemy import select

from tollbook.consumers.files.rows import RowReader
from tollbook.domain.events import AnyEvent, Identity
from tollbook.domain.events.codec import InvalidEvent, parse
from tollbook.domain.events.receivables import PaymentReceived
from tollbook.domain.events.usage import UsageRecorded
from tollbook.formats.text import TableRow
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.schema.intake import rejects
from tollbook.ledger.store import Ledger

_NOT_LETTER_OR_DIGIT = re.compile(r"[\W_]+")
#: Fewer letters and digits than this could be the beginning of any row.
_MIN_MATCHING_LENGTH = 20


class _RejectedRow(NamedTuple):
    """The reject of a row that made no event."""

    id: str
    cells: list[str]


class _RejectedEvent(NamedTuple):
    """The reject of an event: an invalid one, or one whose identity was taken."""

    id: str
    raw: bytes

    def is_corrected_by(self, event: AnyEvent, *, has_its_identity: bool) -> bool:
        try:
            rejected = parse(self.raw)
        except InvalidEvent:
            return has_its_identity
        data = event.data
        if isinstance(data, PaymentReceived) and isinstance(rejected.data, PaymentReceived) and not rejected.data.bill:
            data = replace(data, bill=None, part=None)  # A part of a check is rejected where its bill is not read.
        return (rejected.subject, rejected.time, rejected.data) == (event.subject, event.time, data)


class Corrections:
    """The open rejects of one type of event. `origins` has, for each that was corrected, the row that did so."""

    def __init__(self, ledger: Ledger, event_type: str) -> None:
        self.origins: dict[str, str] = {}
        self._rows_by_line: dict[int, list[_RejectedRow]] = defaultdict(list)
        self._events_by_line: dict[int, list[_RejectedEvent]] = defaultdict(list)
        self._events_by_identity: dict[Identity, list[_RejectedEvent]] = defaultdict(list)
        self._rows_by_key_by_columns: dict[tuple[str, ...], dict[str, list[_RejectedRow]]] = {}
        for reject_id, line, raw, fields in _open_rejects(ledger, event_type):
            if isinstance(fields.get("row"), list):
                self._rows_by_line[line].append(_RejectedRow(reject_id, list(map(str, fields["row"]))))
            else:
                rejected = _RejectedEvent(reject_id, raw)
                self._events_by_line[line].append(rejected)
                self._events_by_identity[str(fields.get("source")), str(fields.get("id"))].append(rejected)
        #: False where no reject is open, as for most imports. Their rows are then not compared with any.
        self.are_possible = bool(self._rows_by_line or self._events_by_line)

    def notice(self, reader: RowReader, row: TableRow, incoming: IncomingEvent) -> None:
        """Note the rejects that a row corrects, given the valid event that it made."""
        event = incoming.event
        for rejected_event in self._events_by_identity.get(event.identity, ()):
            if rejected_event.is_corrected_by(event, has_its_identity=True):
                self.origins[rejected_event.id] = incoming.origin
        for rejected_event in self._events_by_line.get(row.line, ()):
            if rejected_event.is_corrected_by(event, has_its_identity=False):
                self.origins[rejected_event.id] = incoming.origin
        for rejected in self._rows_by_key(reader).get(reader.key_of(row.cells), ()):
            if _agrees(reader, rejected, row, has_its_key=True):
                self.origins[rejected.id] = incoming.origin
        for rejected in self._rows_by_line.get(row.line, ()):
            if _agrees(reader, rejected, row, has_its_key=False):
                self.origins[rejected.id] = incoming.origin

    def notice_text(self, row: TableRow, origin: str) -> None:
        """Note the rejects of a row as the file has it. They are corrected unless it is rejected again."""
        for rejected in self._rows_by_line.get(row.line, ()):
            # A switch's reject also has the cells that were derived from its record.
            if _has_same_text(rejected._replace(cells=rejected.cells[: len(row.cells)]), row):
                self.origins[rejected.id] = origin

    def _rows_by_key(self, reader: RowReader) -> dict[str, list[_RejectedRow]]:
        """The rejected rows that fit a reader's table, by the id that each shows."""
        columns = tuple(reader.columns)
        if columns not in self._rows_by_key_by_columns:
            rows_by_key = self._rows_by_key_by_columns[columns] = defaultdict(list)
            for rows in self._rows_by_line.values():
                for rejected in rows:
                    if len(rejected.cells) == len(columns) and (key := reader.key_of(rejected.cells)):
                        rows_by_key[key].append(rejected)
        return self._rows_by_key_by_columns[columns]


def _open_rejects(ledger: Ledger, event_type: str) -> Iterator[tuple[str, int, bytes, dict[str, Any]]]:
    """The id, line, content and JSON fields of each open reject that is of this type and has a line."""
    is_usage = rejects.c.seconds.is_not(None)
    query = select(rejects.c.id, rejects.c.origin, rejects.c.raw).where(
        rejects.c.status == "rejected", is_usage if event_type == UsageRecorded.TYPE else ~is_usage
    )
    with ledger.transaction() as session:
        rows = session.execute(query).all()
    for reject_id, origin, raw in rows:
        try:
            line = int(origin.rpartition(":")[2])
            fields = orjson.loads(raw)
        except ValueError:
            continue
        if isinstance(fields, dict) and fields.get("type") == event_type:
            yield reject_id, line, raw, fields


def _agrees(reader: RowReader, rejected: _RejectedRow, row: TableRow, *, has_its_key: bool) -> bool:
    """Whether a row has every value that can be read from a rejected one. With no key, that must be most of them."""
    if len(rejected.cells) != len(row.cells):
        return False
    earlier = reader.readable_values(rejected.cells)
    later = reader.readable_values(row.cells)
    is_enough_to_match = has_its_key or 2 * len(earlier) > len(later)
    return is_enough_to_match and all(later.get(name) == value for name, value in earlier.items())


def _has_same_text(rejected: _RejectedRow, row: TableRow) -> bool:
    """Whether a row is a rejected one with its quotes or delimiters mended, or one that had been cut short."""
    earlier, later = (_NOT_LETTER_OR_DIGIT.sub("", "".join(cells)) for cells in (rejected.cells, row.cells))
    is_cut_short = len(rejected.cells) < len(row.cells) and len(earlier) >= _MIN_MATCHING_LENGTH
    return later.startswith(earlier) if is_cut_short else later == earlier
