"""What the readers of all switches share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from itertools import chain, islice
from typing import ClassVar

from tollbook.consumers.files.layouts import Format, Layout, NeedsOption, heading_key
from tollbook.formats.tables import Score, Table, column_name, read_rows
from tollbook.formats.text import TableRow, TextFile

#: The columns that a reader may derive from a record and add to its end, and the event's field that each holds.
CALL_ID = "call_id"
CHARGED_FROM = "charged_from"
CHARGED_SECONDS = "charged_seconds"
_FIELD_BY_ADDED_COLUMN = {CALL_ID: "id", CHARGED_FROM: "time", CHARGED_SECONDS: "seconds"}
_LAST_TITLE_LINE = 10


class Switch(ABC):
    """What one switch's columns mean, in whatever order a table has them.

    Its own file has the columns in `KNOWN_BY`. `FIELD_BY_COLUMN` gives those that are read as they are. `headings` are
    the table's names for its `columns`. With `needs_ids`, nothing else tells the table's calls apart.
    """

    NAME: ClassVar[str]
    FORMAT: ClassVar[Format] = "csv"
    COLUMNS: ClassVar[Sequence[str]]
    KNOWN_BY: ClassVar[Set[str]]
    FIELD_BY_COLUMN: ClassVar[Mapping[str, str]]

    def __init__(self, table: Table, layout: Layout, *, needs_ids: bool) -> None:
        self.headings = table.columns
        self.columns = self.own_names(table.columns)
        self.notation = table.notation
        self.is_own_file = layout.format != "csv"
        self.needs_ids = needs_ids

    @classmethod
    def own_names(cls, headings: Iterable[str]) -> list[str]:
        """Return headings as the switch spells them, such as `billsec` for `Bill Sec`. Any other stays as it is."""
        column_by_key = {heading_key(column): column for column in cls.COLUMNS}
        return [column_by_key.get(heading_key(heading), heading) for heading in headings]

    @classmethod
    def has_written(cls, columns: Set[str]) -> bool:
        """Say whether a table with these columns, under their own names, holds the switch's records."""
        return columns >= cls.KNOWN_BY

    @property
    def added_columns(self) -> list[str]:
        """The columns that `calls` adds to each record."""
        return []

    @property
    def takes_records_singly(self) -> bool:
        """Whether `calls` keeps nothing from one record to the next, so that several processes can share a file."""
        return False

    @abstractmethod
    def calls(self, records: list[TableRow]) -> list[TableRow]:
        """Return the next records, each with the `added_columns` or else with a problem."""

    def warnings(self) -> Iterator[str]:
        """What the user should know of the records that were read."""
        if self.FORMAT != "csv" and not self.has_usual_ids:
            yield f"these calls may have other ids in {self.NAME}'s own file: a call imported from both is billed twice"

    @property
    def has_usual_ids(self) -> bool:
        """Whether each call is sure to get the id that it has in the switch's own file."""
        return CALL_ID in self.added_columns

    def field_by_column(self, by_heading: Mapping[str, str]) -> dict[str, str]:
        """Return the field that each column holds. `by_heading` has those that any table's headings would give.

        What the reader derives comes first, then the headings, and then the switch's own names.
        """
        heading_by_column = dict(zip(self.columns, self.headings, strict=True))
        own_names = {
            heading_by_column[column]: name for column, name in self.FIELD_BY_COLUMN.items() if column in self.columns
        }
        fields = {column: _FIELD_BY_ADDED_COLUMN[column] for column in self.added_columns}
        for rivals in (by_heading, own_names):
            fields = {column: name for column, name in rivals.items() if name not in fields.values()} | fields
        return fields


def lost_seconds(time: str) -> str:
    """Return the problem of a time that has only hours and minutes, since a switch always writes the seconds."""
    return f"{time!r:.60} has lost its seconds in a spreadsheet: import the switch's own file"


def read_records(source: TextFile, layout: Layout, switch: type[Switch]) -> Table:
    """Open a switch's CSV file. Where its records are in the usual order, the table has no columns, and any rows.

    The switches write no title or header, but people add them, and an export's header may show another order.
    """
    table = read_rows(source, _widest_row, layout.notation, layout.sheet)
    top_rows = list(islice(table.rows, _LAST_TITLE_LINE + 1))
    table = replace(table, rows=chain(top_rows, table.rows)).through(_without_titles_and_headers)
    header = layout.column_names() or _unusual_header(top_rows, switch)
    if not header:
        return table
    if missing := sorted(switch.KNOWN_BY - set(switch.own_names(header))):
        raise NeedsOption(f"--columns must include {missing[0]}")
    return table.under(header)


def _unusual_header(top_rows: list[TableRow], switch: type[Switch]) -> list[str]:
    """Return the names in a file's header, if it has one and that puts the telling columns elsewhere than usual."""
    for row in top_rows:
        header = list(map(column_name, row.cells))
        columns = switch.own_names(header)
        if set(columns) >= switch.KNOWN_BY:
            is_usual = all(columns.index(name) == switch.COLUMNS.index(name) for name in switch.KNOWN_BY)
            return [] if is_usual else header
    return []


def _widest_row(top_rows: list[TableRow]) -> Score:
    return Score(max((len(row.cells) for row in top_rows), default=0))


def _without_titles_and_headers(rows: Iterator[TableRow]) -> Iterator[TableRow]:
    records_have_begun = False
    for row in rows:
        line, cells, problem = row
        is_title = not records_have_begun and line <= _LAST_TITLE_LINE and not problem and not any(cells[1:])
        # A record has numbers near its end, so looking from there settles most rows at once.
        has_number = any(map(str.isdigit, reversed(cells)))
        is_header = not has_number and "billsec" in map(heading_key, cells)
        if not is_title and not is_header:
            records_have_begun = True
            yield row
