"""Reading a table from CSV or an Excel workbook, as people save them: finding its delimiter, sheet and header."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

from tollbook.domain.errors import did_you_mean
from tollbook.formats import workbooks
from tollbook.formats.csv_input import DELIMITERS, CsvText
from tollbook.formats.notation import Notation
from tollbook.formats.other_formats import describe_other_format
from tollbook.formats.text import TableRow, TextFile, UnreadableFile, damage_in

MAX_COLUMNS = 500
HEADER_WITHIN_LINES = 50


class NoHeader(UnreadableFile):
    """No row near the top of a table names any of the expected columns."""


#: A step from a file's rows toward a table's. Below the top of the file, it takes each row by itself.
RowStep = Callable[[Iterator[TableRow]], Iterator[TableRow]]


@dataclass(frozen=True)
class Table:
    """A table's column names, as `column_name` spells them, and its rows, which are read as they are used.

    A row has a cell for each column, or else a problem. `header_line` is 0 if the file has no header. A table that is
    read from CSV has its `text`, whose rows become the table's through the `steps`.
    """

    columns: list[str]
    header_line: int
    rows: Iterator[TableRow]
    notation: Notation
    text: CsvText | None = None
    steps: tuple[RowStep, ...] = ()

    def through(self, step: RowStep) -> "Table":
        """Return the table with its rows put through one more step."""
        return replace(self, rows=step(self.rows), steps=(*self.steps, step))

    def under(self, header: list[str]) -> "Table":
        """Return the table with a header's columns, and its rows aligned with them."""
        columns = [name for name in map(column_name, header) if name]
        return replace(self, columns=columns).through(partial(align_with_header, header=header))


class Score(NamedTuple):
    """How much some rows look like the table that is expected. The higher wins."""

    matches: int
    tie_breaker: int = 0


#: Scores the first rows of a file, as one delimiter or one sheet gives them.
Scorer = Callable[[list[TableRow]], Score]


def column_name(heading: str) -> str:
    """Return a heading in its standard spelling: `Term Months`, `term-months` and `TERM_MONTHS` are `term_months`."""
    return re.sub(r"[\s_-]+", "_", heading.strip().casefold())


def read_table(
    source: TextFile,
    expected_columns: Collection[str],
    notation: Notation | None = None,
    sheet: str | None = None,
    *,
    has_unread_columns: bool = False,
) -> Table:
    """Open a table that has a header: the row, near the top, that names the most of the expected columns.

    A caller that `has_unread_columns` gets rows with damaged cells, and unexpected columns with one name, and judges
    them itself. For any other caller, a damaged cell is its row's problem.
    """
    table = read_rows(source, partial(_best_header_score, expected_columns), notation, sheet)
    if not has_unread_columns:
        table = table.through(partial(map, _spoiled_by_any_damage))
    top_rows = _take_top(table.rows)
    header_index = _find_header(source, top_rows, expected_columns)
    header = top_rows[header_index]
    body = chain(top_rows[header_index + 1 :], table.rows)
    table = replace(table, header_line=header.line, rows=body).under(header.cells)
    _check_header(source, header, top_rows[:header_index], expected_columns if has_unread_columns else table.columns)
    return table


def read_rows(source: TextFile, score: Scorer, notation: Notation | None = None, sheet: str | None = None) -> Table:
    """Return all of a file's rows, titles and header included, as a table that has no columns yet.

    The delimiter, or the sheet if none is named, is the one whose first rows score highest.
    """
    notation = notation or Notation()
    if workbooks.is_workbook(source.path):
        sheets = workbooks.visible_sheets(source)
        if sheet is None:
            return Table([], 0, _likeliest_sheet(source, sheets, score), notation)
        return Table([], 0, _named_sheet(source, sheets, sheet), notation)
    if other_format := describe_other_format(source.peek()):
        raise UnreadableFile(f"expected a table, but this is {other_format}", source.name)
    lines = source.lines()
    top_lines = list(islice(lines, HEADER_WITHIN_LINES))
    delimiter = max(DELIMITERS, key=lambda candidate: score(list(CsvText(top_lines, candidate).rows)))
    text = CsvText(chain(top_lines, lines), delimiter)
    return Table([], 0, text.rows, replace(notation, semicolons=delimiter == ";"), text)


def align_with_header(rows: Iterable[TableRow], header: list[str]) -> Iterator[TableRow]:
    """Yield each row with exactly one cell for each named column, or else with a problem.

    A header that comes again, as where two exports were joined, is skipped.
    """
    width = len(header)
    named = [index for index, heading in enumerate(header) if column_name(heading)]
    all_are_named = len(named) == width
    for row in rows:
        line, cells, problem = row
        if cells == header:
            continue
        if problem or (all_are_named and len(cells) == width):
            yield row
        elif len(cells) != width and (damage := damage_in(cells)):  # A stray quote may have moved the other cells.
            yield TableRow(line, cells, damage)
        elif strays := [cell for index, cell in enumerate(cells) if cell and index not in named]:
            yield TableRow(line, cells, f"{strays[0]!r:.60} is under no heading: is a delimiter in a cell not quoted?")
        elif len(cells) <= named[-1]:
            yield TableRow(line, cells, f"the row has {len(cells)} cells, and there are {named[-1] + 1} columns")
        else:
            yield TableRow(line, [cells[index] for index in named])


def _spoiled_by_any_damage(row: TableRow) -> TableRow:
    return row._replace(problem=row.problem or damage_in(row.cells))


def _take_top(rows: Iterator[TableRow]) -> list[TableRow]:
    return list(islice(rows, HEADER_WITHIN_LINES))


def _header_score(expected_columns: Collection[str], row: TableRow) -> Score:
    """Score a row as a header: by how many expected columns it names, and then by how many names it has in all."""
    if row.problem or damage_in(row.cells):
        return Score(0)
    names = set(map(column_name, row.cells)) - {""}
    return Score(len(names.intersection(expected_columns)), len(names))


def _best_header_score(expected_columns: Collection[str], rows: list[TableRow]) -> Score:
    return max((_header_score(expected_columns, row) for row in rows), default=Score(0))


def _find_header(source: TextFile, top_rows: list[TableRow], expected_columns: Collection[str]) -> int:
    """Return the index of the header among a table's first rows."""
    if not top_rows:
        raise UnreadableFile("the table is empty, without even a header", source.name)
    scores = [_header_score(expected_columns, row) for row in top_rows]
    best = max(scores)
    if best.matches:
        return scores.index(best)
    damaged = next((row for row in map(_spoiled_by_any_damage, top_rows) if row.problem), None)
    if damaged:
        raise UnreadableFile(damaged.problem, f"{source.name}:{damaged.line}")
    names = sorted(expected_columns)
    widest_row = max((row.cells for row in top_rows), key=len)
    hints = (did_you_mean(name, widest_row[:MAX_COLUMNS]) for name in names)
    hint = next(filter(None, hints), "")
    raise NoHeader(f"found no header that names any of {', '.join(names)}{hint}", source.name)


def _check_header(
    source: TextFile, header: TableRow, rows_above: list[TableRow], unique_names: Collection[str]
) -> None:
    """Refuse a header that is too wide or repeats one of `unique_names`, or that has what looks like data above it."""
    columns = list(map(column_name, header.cells))
    full_rows = [row for row in rows_above if len(row.cells) == len(columns) and all(row.cells)]
    if full_rows and len(columns) > 2:  # A title could fill a narrower table's row.
        raise UnreadableFile(f"a full row above the header on line {header.line}", f"{source.name}:{full_rows[0].line}")
    place = f"{source.name}:{header.line}"
    if len(columns) > MAX_COLUMNS:
        raise UnreadableFile(f"over the limit of {MAX_COLUMNS} columns", place)
    repeated = [name for name in columns if name in unique_names and columns.count(name) > 1]
    if repeated:
        raise UnreadableFile(f"two columns are named {repeated[0]!r:.80}", place)


def _named_sheet(source: TextFile, sheets: workbooks.Sheets, name: str) -> Iterator[TableRow]:
    for title, rows in sheets.items():
        if title.casefold() == name.casefold():
            return rows
    raise UnreadableFile(f"no sheet {name!r}{did_you_mean(name, sheets)}", source.name)


def _likeliest_sheet(source: TextFile, sheets: workbooks.Sheets, score: Scorer) -> Iterator[TableRow]:
    """Return the rows of the sheet that scores highest. If another is within one match of it, the user must choose."""
    top_rows = {title: _take_top(rows) for title, rows in sheets.items()}
    matches = {title: score(rows).matches for title, rows in top_rows.items()}
    most_matches = max(matches.values(), default=0)
    if not most_matches:
        # The caller finds no table in these rows, and says what it missed.
        return chain.from_iterable(top_rows.values())
    likely = [title for title, count in matches.items() if count and count >= most_matches - 1]
    if len(likely) > 1:
        raise UnreadableFile(f"choose one of the sheets {', '.join(map(repr, likely))} with --sheet", source.name)
    return chain(top_rows[likely[0]], sheets[likely[0]])
