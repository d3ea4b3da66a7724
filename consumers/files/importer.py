"""Importing tables of usage, accounts, circuits and payments: opening a file, and reading it a block at a time."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

from tollbook.consumers.files import switches
from tollbook.consumers.files.call_blocks import CallBlockReader
from tollbook.consumers.files.columns import ColumnMatcher
from tollbook.consumers.files.corrections import Corrections
from tollbook.consumers.files.event_files import reject_rest_of_file
from tollbook.consumers.files.layouts import Layout, NeedsOption
from tollbook.consumers.files.plain_readings import stored_as_plain_rows
from tollbook.consumers.files.reference_data import ReferenceData
from tollbook.consumers.files.row_filters import RowFilter
from tollbook.consumers.files.row_ids import PaymentIds
from tollbook.consumers.files.rows import EVENT_TYPES, BadRow, EarlyRow, RowKind, RowReader, event_source
from tollbook.consumers.files.switches.base import CALL_ID, Switch
from tollbook.consumers.intake import validate_many
from tollbook.formats.notation import Ambiguous
from tollbook.formats.tables import NoHeader, Score, Table, align_with_header, read_rows, read_table
from tollbook.formats.text import TableRow, TextFile, UnreadableFile
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import Reject

_ROWS_IN_BLOCK = 128
_Block = list[IncomingEvent | Reject]


class _Readers(NamedTuple):
    """What reads one file, in order. `plain` reads a switch's table by its headings alone, where that can be done."""

    filter: RowFilter
    plain: CallBlockReader | None
    switch: Switch | None
    blocks: CallBlockReader


class _EarlyRows(NamedTuple):
    """The rows of one file that are read again once all the files have been."""

    source: TextFile
    reader: RowReader
    rows: list[TableRow]


class Importer:
    """Reads any number of files of one kind and layout as events.

    Afterwards, `notes` says how their columns were read, `left_out` counts the rows that made neither an event nor a
    reject by the reason, and `corrections` has the earlier rejects that the rows correct.
    """

    def __init__(self, ledger: Ledger, kind: RowKind, layout: Layout) -> None:
        self.notes: list[str] = []
        self.left_out: Counter[str] = Counter()
        self.corrections = Corrections(ledger, EVENT_TYPES[kind])
        self._ledger = ledger
        self.kind = kind
        self._layout = layout
        self._reference = ReferenceData(ledger)
        self._matcher = ColumnMatcher(kind, layout, self._reference)
        self._payment_ids = PaymentIds(self._reference, event_source(kind, layout)) if kind == "payments" else None

    def read(self, *sources: TextFile) -> Iterator[IncomingEvent | Reject]:
        """Return an event or a reject for each row, as it is read. What is unclear raises `NeedsOption`."""
        return chain.from_iterable(self._blocks(sources))

    def _blocks(self, sources: Iterable[TextFile]) -> Iterator[_Block]:
        """The blocks of each file, and last the rows that needed later ones, which may be in another file."""
        postponed: list[_EarlyRows] = []
        for source in sources:
            yield from self._blocks_of_file(source, postponed)
        for source, reader, rows in postponed:
            yield self._events(source, reader, rows, None)

    def _blocks_of_file(self, source: TextFile, postponed: list[_EarlyRows]) -> Iterator[_Block]:
        table = self._open_table(source)
        try:
            readers = self._readers(table)
        except NeedsOption as error:
            raise NeedsOption(f"{source.name}: {error}") from None
        early_rows: list[TableRow] = []
        last_line = 0
        try:
            for rows in _in_blocks(table.rows):
                last_line = rows[-1].line
                yield from self._read_block(source, readers, rows, early_rows)
        except UnreadableFile as error:
            yield [reject_rest_of_file(source, last_line, error)]
        if readers.switch:
            for warning in readers.switch.warnings():
                self._note(warning)
        if early_rows:
            postponed.append(_EarlyRows(source, readers.blocks.rows, early_rows))

    def _read_block(
        self, source: TextFile, readers: _Readers, rows: list[TableRow], early_rows: list[TableRow]
    ) -> Iterator[_Block]:
        # A row that `--where` leaves out corrects nothing, since it may be one that another import is meant to read.
        type_rows, rows = readers.filter.split(rows)
        if self.corrections.are_possible:
            for row in type_rows + rows:
                self.corrections.notice_text(row, f"{source.name}:{row.line}")
        if readers.plain:
            duplicates, rows = stored_as_plain_rows(self._ledger, readers.plain, rows, source.name)
            yield [*duplicates]
        if readers.switch:
            rows = readers.switch.calls(rows)
        events = None if self.corrections.are_possible else readers.blocks.events(rows, source.name)
        yield [*events] if events else self._events(source, readers.blocks.rows, rows, early_rows)

    def _events(
        self, source: TextFile, reader: RowReader, rows: list[TableRow], early_rows: list[TableRow] | None
    ) -> _Block:
        """Return each row's event or reject. A row that needs later ones goes to `early_rows`, unless that is None."""
        raw_events = []
        good_rows = []
        rejects: _Block = []
        for row in rows:
            try:
                raw_events.append(reader.event(row))
                good_rows.append(row)
            except BadRow as error:
                if isinstance(error, EarlyRow) and early_rows is not None:
                    early_rows.append(row)
                else:
                    rejects.append(Reject(f"{source.name}:{row.line}", str(error), error.payload))
            except Ambiguous as error:
                raise NeedsOption(f"{source.name}:{row.line}: {error}, or give {error.option}") from None
        items = validate_many(raw_events, source.name, [row.line for row in good_rows])
        if self.corrections.are_possible:
            for row, item in zip(good_rows, items, strict=True):
                if isinstance(item, IncomingEvent):
                    self.corrections.notice(reader, row, item)
        return rejects + items

    def _open_table(self, source: TextFile) -> Table:
        layout = self._layout
        if layout.format != "csv":
            return switches.open_file(source, layout, self.left_out)
        if layout.columns:
            return _open_table_without_header(source, layout)
        expected_columns = self._matcher.expected_columns
        if self.kind == "usage":
            expected_columns = expected_columns | switches.KNOWN_COLUMNS
        try:
            return read_table(source, expected_columns, layout.notation, layout.sheet, has_unread_columns=True)
        except NoHeader as error:
            advice = "Give --map, or --columns where there is no header"
            if self.kind == "usage":
                advice += ", or --format for a switch's file"
            raise NeedsOption(f"{error}. {advice}") from None

    def _readers(self, table: Table) -> _Readers:
        layout = self._layout
        row_filter = RowFilter(layout.conditions(), table.columns, self.left_out)
        switch_class = switches.switch_of(table.columns, layout) if self.kind == "usage" else None
        if switch_class is None:
            field_sources = self._matcher.field_sources(table.columns, None)
            if unread_columns := self._matcher.unread_columns(table.columns, field_sources):
                self._note(f"columns not read: {', '.join(unread_columns):.500}")
            reader = RowReader(self.kind, layout, table, field_sources, self._reference, self._payment_ids)
            return _Readers(row_filter, None, None, CallBlockReader(reader))

        switch = switch_class(table, layout, needs_ids=not self._matcher.gives_ids(table.columns))
        plain_reader = None
        if layout.format == "csv":
            self._note(f"read as the call records of {switch.NAME}")
            plain_reader = self._plain_reader(table)
        if CALL_ID in switch.added_columns:  # The call has one identity, whichever of the switch's files it comes in.
            layout = replace(layout, format=switch.FORMAT)
        calls = replace(table, columns=[*table.columns, *switch.added_columns])
        reader = RowReader("usage", layout, calls, self._matcher.field_sources(calls.columns, switch), self._reference)
        return _Readers(row_filter, plain_reader, switch, CallBlockReader(reader))

    def _plain_reader(self, table: Table) -> CallBlockReader | None:
        try:
            field_sources = self._matcher.field_sources(table.columns, None)
        except NeedsOption:
            return None
        return CallBlockReader(RowReader("usage", self._layout, table, field_sources, self._reference))

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)


def _in_blocks(rows: Iterator[TableRow]) -> Iterator[list[TableRow]]:
    """Yield rows many at a time. Where the file is at fault, those before the fault come first."""
    while True:
        block: list[TableRow] = []
        try:
            block.extend(islice(rows, _ROWS_IN_BLOCK))
        except UnreadableFile:
            if block:
                yield block
            raise
        if not block:
            return
        yield block


def _open_table_without_header(source: TextFile, layout: Layout) -> Table:
    columns = layout.column_names()

    def count_rows_of_right_width(top_rows: list[TableRow]) -> Score:
        widths = [len(row.cells) for row in top_rows]
        return Score(widths.count(len(columns)))

    rows, notation = read_rows(source, count_rows_of_right_width, layout.notation, layout.sheet)
    return Table(columns, header_line=0, rows=align_with_header(rows, columns), notation=notation)
