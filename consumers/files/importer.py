"""Importing tables of usage, accounts, circuits and payments: opening a file, and reading it a block at a time."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from operator import itemgetter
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
from tollbook.consumers.files.workers import Workers
from tollbook.consumers.intake import Chunk, validate_many
from tollbook.formats.csv_input import CsvText, rows_from, sound_rows
from tollbook.formats.notation import Ambiguous, Notation
from tollbook.formats.tables import NoHeader, RowStep, Score, Table, read_rows, read_table
from tollbook.formats.text import LineBlock, TableRow, TextFile, UnreadableFile, in_lists
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import Reject

_ROWS_IN_BLOCK = 128


class _Readers(NamedTuple):
    """What reads one file, in order. `plain` reads a switch's table by its headings alone, where that can be done."""

    filter: RowFilter
    plain: CallBlockReader | None
    switch: Switch | None
    blocks: CallBlockReader

    @property
    def take_rows_singly(self) -> bool:
        """Whether they read calls by the block, and need neither other rows nor the ledger to do so."""
        return self.blocks.can_read and not self.plain and (self.switch is None or self.switch.takes_records_singly)


class _CsvFile(NamedTuple):
    """What a worker must know of a CSV file, to read any block of its lines below the top."""

    name: str
    columns: tuple[str, ...]
    notation: Notation
    delimiter: str
    steps: tuple[RowStep, ...]

    def table_rows(self, rows: Iterator[TableRow]) -> Iterator[TableRow]:
        """The table's rows, from some of the file's."""
        for step in self.steps:
            rows = step(rows)
        return rows


class _SoundBlock(NamedTuple):
    """What a block of lines with no fault holds: its `calls`, and so many rows that are `left_out`, by the reason."""

    calls: Chunk
    left_out: Counter[str]


class _EarlyRows(NamedTuple):
    """The rows of one file that are read again once all the files have been."""

    source: TextFile
    reader: RowReader
    rows: list[TableRow]


class Importer:
    """Reads any number of files of one kind and layout as events.

    Afterwards, `notes` says how their columns were read, `left_out` counts the rows that made neither an event nor a
    reject by the reason, and `corrections` has the earlier rejects that the rows correct. Its `workers` read the
    blocks of a CSV file that are all sound calls.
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
        self.workers = Workers(self._read_sound_block)
        self._workers_readers: dict[tuple[tuple[str, ...], Notation], _Readers] = {}

    def read(self, *sources: TextFile) -> Iterator[IncomingEvent | Reject]:
        """Return an event or a reject for each row, as it is read. What is unclear raises `NeedsOption`."""
        return chain.from_iterable(self.chunks(sources))

    def chunks(self, sources: Iterable[TextFile]) -> Iterator[Chunk]:
        """The chunks of each file, and last the rows that needed later ones, which may be in another file."""
        postponed: list[_EarlyRows] = []
        for source in sources:
            yield from self._chunks_of_file(source, postponed)
        for source, reader, rows in postponed:
            yield self._events(source, reader, rows, None)

    def _chunks_of_file(self, source: TextFile, postponed: list[_EarlyRows]) -> Iterator[Chunk]:
        table = self._open_table(source)
        try:
            readers = self._readers(table)
        except NeedsOption as error:
            raise NeedsOption(f"{source.name}: {error}") from None
        early_rows: list[TableRow] = []
        last_line = 0
        blocks: Iterator[tuple[int, list[TableRow] | _SoundBlock]] = _blocks_of_rows(table.rows)
        if table.text and readers.take_rows_singly and not self.corrections.are_possible:
            blocks = self._blocks_with_workers(source, table, table.text)
        try:
            for line, block in blocks:
                last_line = line
                if isinstance(block, _SoundBlock):
                    self.left_out.update(block.left_out)
                    yield block.calls
                else:
                    yield from self._read_block(source, readers, block, early_rows)
        except UnreadableFile as error:
            yield [reject_rest_of_file(source, last_line, error)]
        if readers.switch:
            for warning in readers.switch.warnings():
                self._note(warning)
        if early_rows:
            postponed.append(_EarlyRows(source, readers.blocks.rows, early_rows))

    def _blocks_with_workers(
        self, source: TextFile, table: Table, text: CsvText
    ) -> Iterator[tuple[int, list[TableRow] | _SoundBlock]]:
        """Each block's last line, and what a worker read from it, or else its rows.

        A worker takes it that its block starts a row. Where the block before ends within one, what it read is dropped.
        """
        later_blocks = text.take_over()
        yield from _blocks_of_rows(table.rows)
        file = _CsvFile(source.name, tuple(table.columns), table.notation, text.delimiter, table.steps)
        results = self.workers.results(file, later_blocks)
        for block, sound_block in results:
            if sound_block:
                yield block.numbers[-1], sound_block
            else:
                rows = rows_from(block, map(itemgetter(0), results), text.delimiter)
                yield from _blocks_of_rows(file.table_rows(rows))

    def _read_sound_block(self, file: _CsvFile, block: LineBlock) -> _SoundBlock | None:
        """A worker's job: what `_read_block` does, for a block with no fault. Any other gives None."""
        file_rows = sound_rows(block, file.delimiter)
        if file_rows is None:
            return None
        form = file.columns, file.notation
        if form not in self._workers_readers:
            self._workers_readers[form] = self._readers(Table(list(file.columns), 0, iter(()), file.notation))
        readers = self._workers_readers[form]
        left_out: Counter[str] = Counter()
        rows = readers.filter.wanted(list(file.table_rows(file_rows)), left_out)
        if not rows:
            return _SoundBlock([], left_out)
        if readers.switch:
            rows = readers.switch.calls(rows)
        calls = readers.blocks.events(rows, file.name)
        return _SoundBlock(calls, left_out) if calls else None

    def _read_block(
        self, source: TextFile, readers: _Readers, rows: list[TableRow], early_rows: list[TableRow]
    ) -> Iterator[Chunk]:
        # A row that `--where` leaves out corrects nothing, since it may be one that another import is meant to read.
        type_rows, rows = readers.filter.split(rows)
        if self.corrections.are_possible:
            for row in type_rows + rows:
                self.corrections.notice_text(row, f"{source.name}:{row.line}")
        if readers.plain:
            duplicates, rows = stored_as_plain_rows(self._ledger, readers.plain, rows, source.name)
            yield duplicates
        if readers.switch:
            rows = readers.switch.calls(rows)
        events = None if self.corrections.are_possible else readers.blocks.events(rows, source.name)
        yield events or self._events(source, readers.blocks.rows, rows, early_rows)

    def _events(
        self, source: TextFile, reader: RowReader, rows: list[TableRow], early_rows: list[TableRow] | None
    ) -> Chunk:
        """Return each row's event or reject. A row that needs later ones goes to `early_rows`, unless that is None."""
        raw_events = []
        good_rows = []
        rejects: list[IncomingEvent | Reject] = []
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


def _blocks_of_rows(rows: Iterator[TableRow]) -> Iterator[tuple[int, list[TableRow]]]:
    """Yield rows many at a time, each block after the number of its last row's line."""
    for block in in_lists(rows, _ROWS_IN_BLOCK):
        yield block[-1].line, block


def _open_table_without_header(source: TextFile, layout: Layout) -> Table:
    columns = layout.column_names()

    def count_rows_of_right_width(top_rows: list[TableRow]) -> Score:
        widths = [len(row.cells) for row in top_rows]
        return Score(widths.count(len(columns)))

    return read_rows(source, count_rows_of_right_width, layout.notation, layout.sheet).under(columns)
