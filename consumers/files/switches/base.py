"""What the readers of all switches share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Set
from itertools import chain, islice
from typing import ClassVar

from tollbook.consumers.files.layouts import Format, Layout
from tollbook.formats.notation import Notation
from tollbook.formats.tables import Score, Table, align_with_header, column_name, read_rows
from tollbook.formats.text import TableRow, TextFile

#: The columns that a reader may derive from a record and add to its end, and the event's field that each holds.
CALL_ID = "call_id"
CHARGED_FROM = "charged_from"
CHARGED_SECONDS = "charged_seconds"
_FIELD_BY_ADDED_COLUMN = {CALL_ID: "id", CHARGED_FROM: "time", CHARGED_SECONDS: "seconds"}
_LAST_TITLE_LINE = 10


class Switch(ABC):
    """What one switch's columns mean, in whatever order a table has them.

    A table is the switch's if it has the columns in `KNOWN_BY`. `FIELD_BY_COLUMN` gives those that are read as they
    are. With `needs_ids`, nothing else tells the table's calls apart.
    """

    NAME: ClassVar[str]
    FORMAT: ClassVar[Format] = "csv"
    KNOWN_BY: ClassVar[Set[str]]
    FIELD_BY_COLUMN: ClassVar[Mapping[str, str]]

    def __init__(self, table: Table, layout: Layout, *, needs_ids: bool) -> None:
        self.columns = table.columns
        self.notation = table.notation
        self.is_own_file = layout.format != "csv"
        self.needs_ids = needs_ids

    @property
    def added_columns(self) -> list[str]:
        """The columns that `calls` adds to each record."""
        return []

    @abstractmethod
    def calls(self, records: list[TableRow]) -> list[TableRow]:
        """Return the next records, each with the `added_columns` or else with a problem."""

    def field_by_column(self, by_heading: Mapping[str, str]) -> dict[str, str]:
        """Return the field that each column holds. `by_heading` has those that any table's headings would give.

        What the reader derives comes first, then the headings, and then the switch's own names.
        """
        own_names = {column: name for column, name in self.FIELD_BY_COLUMN.items() if column in self.columns}
        fields = {column: _FIELD_BY_ADDED_COLUMN[column] for column in self.added_columns}
        for rivals in (by_heading, own_names):
            fields = {column: name for column, name in rivals.items() if name not in fields.values()} | fields
        return fields


def lost_seconds(time: str) -> str:
    """Return the problem of a time that has only hours and minutes, since a switch always writes the seconds."""
    return f"{time!r:.60} has lost its seconds in a spreadsheet: import the switch's own file"


def read_records(
    source: TextFile, layout: Layout, usual_columns: list[str], known_by: Set[str]
) -> tuple[Iterator[TableRow], Notation, list[str]]:
    """Return a file's records, their notation, and the columns that they have if those are not the usual ones.

    The switches write no title or header, but people add them, and an export's header may show another layout.
    """
    rows, notation = read_rows(source, _widest_row, layout.notation, layout.sheet)
    top_rows = list(islice(rows, _LAST_TITLE_LINE + 1))
    records = _without_titles_and_headers(chain(top_rows, rows))
    headers = (list(map(column_name, row.cells)) for row in top_rows)
    header = next((names for names in headers if known_by <= set(names)), None)
    if header is None or all(header.index(name) == usual_columns.index(name) for name in known_by):
        return records, notation, layout.column_names()
    return records, notation, layout.column_names() or header


def named_table(records: Iterator[TableRow], notation: Notation, columns: list[str]) -> Table:
    """Return the table of records that must each have exactly these columns."""
    return Table([name for name in columns if name], 0, align_with_header(records, columns), notation)


def _widest_row(top_rows: list[TableRow]) -> Score:
    return Score(max((len(row.cells) for row in top_rows), default=0))


def _without_titles_and_headers(rows: Iterator[TableRow]) -> Iterator[TableRow]:
    records_have_begun = False
    for row in rows:
        line, cells, problem = row
        is_title = not records_have_begun and line <= _LAST_TITLE_LINE and not problem and not any(cells[1:])
        # A record has numbers near its end, so looking from there settles most rows at once.
        has_number = any(map(str.isdigit, reversed(cells)))
        is_header = not has_number and "billsec" in map(str.lower, cells)
        if not is_title and not is_header:
            records_have_begun = True
            yield row
