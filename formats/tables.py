"""Rows with their line numbers, from CSV or an Excel workbook, as people save them."""

import csv
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice

from tollbook.domain.errors import did_you_mean
from tollbook.formats import workbooks
from tollbook.formats.notation import Notation
from tollbook.formats.text import MAX_LINE_BYTES, TableRow, TextFile, UnreadableFile

Score = Callable[[list[TableRow]], tuple[int, int]]
MAX_COLUMNS = 500
HEADER_WITHIN_LINES = 50
_DELIMITERS = ",;\t|"
#: Spaces between a closing quote and the delimiter.
_PADDED = re.compile(r'"(?<=[^",;\t| ]") +(?=[,;\t|]|$)')


@dataclass(frozen=True)
class Table:
    """`columns` are spelled as `column_name` gives them. Each of `rows` has a cell for each, or else a problem."""

    columns: list[str]
    header_line: int
    rows: Iterator[TableRow]
    notation: Notation


def column_name(heading: str) -> str:
    """`Term Months`, `term-months` and `TERM_MONTHS` are one name."""
    return re.sub(r"[\s_-]+", "_", heading.strip().casefold())


def read_table(
    source: TextFile, known: Collection[str], notation: Notation | None = None, sheet: str | None = None
) -> Table:
    """The header is the row, near the top, that has the most of the `known` columns. Rows are read as they are used."""
    records, notation = read_records(source, lambda top: _best(top, known)[0], notation, sheet)
    first = _top(records)
    (found, _), at = _best(first, known)
    if not first:
        raise UnreadableFile(f"{source.name}: the table is empty, without even a header")
    if not found:
        if damaged := next((each for each in first if each.problem), None):
            raise UnreadableFile(f"{source.name}:{damaged.line}: {damaged.problem}")
        widest = max((each.cells for each in first), key=len, default=[])
        hint = next(filter(None, (did_you_mean(name, widest[:MAX_COLUMNS]) for name in sorted(known))), "")
        raise UnreadableFile(f"{source.name}: found no header that names any of {', '.join(sorted(known))}{hint}")
    header = first[at]
    columns = list(map(column_name, header.cells))
    for above in first[:at]:
        if len(columns) > 2 and all(above.cells) and len(above.cells) == len(columns):
            raise UnreadableFile(f"{source.name}:{above.line}: a full row above the header on line {header.line}")
    if len(columns) > MAX_COLUMNS:
        raise UnreadableFile(f"{source.name}:{header.line}: over the limit of {MAX_COLUMNS} columns")
    if twice := next((name for name in columns if name and columns.count(name) > 1), None):
        raise UnreadableFile(f"{source.name}:{header.line}: two columns are named {twice!r:.80}")
    rows = fitted(chain(first[at + 1 :], records), header.cells)
    return Table([name for name in columns if name], header.line, rows, notation)


def read_records(
    source: TextFile, score: Score, notation: Notation | None = None, sheet: str | None = None
) -> tuple[Iterator[TableRow], Notation]:
    """All rows, by the delimiter, or from the sheet, whose first rows have the highest `score`."""
    notation = notation or Notation()
    if workbooks.is_workbook(source.path):
        return _only_sheet(source, workbooks.sheets(source), score, sheet), notation
    lines = chain.from_iterable(source.blocks(source.chunks()))
    top = list(islice(lines, HEADER_WITHIN_LINES))
    delimiter = max(_DELIMITERS, key=lambda each: score(_top(_csv_records(top, each))))
    return _csv_records(chain(top, lines), delimiter), replace(notation, semicolons=delimiter == ";")


def _csv_records(lines: Iterable[bytes], delimiter: str = ",") -> Iterator[TableRow]:
    """A quoted cell may span lines. After a row that cannot be read, reading starts again on its second line."""
    remaining, number = iter(lines), 0
    again: list[bytes] = []
    taken: list[bytes] = []

    def feed() -> Iterator[str]:
        while (line := again.pop() if again else next(remaining, None)) is not None:
            taken.append(line)
            if len(line) > MAX_LINE_BYTES:
                raise csv.Error(f"the line is over the limit of {MAX_LINE_BYTES:,} bytes")
            if len(taken) > 100:
                raise csv.Error("unexpected end of data")
            text = line.decode()
            yield (_PADDED.sub('"', text) if '" ' in text and len(text) < 10_000 else text) + "\n"

    while True:
        try:
            for cells in csv.reader(feed(), delimiter=delimiter, strict=True, skipinitialspace=True):
                cells = list(map(str.strip, cells))
                if any(cells):
                    yield TableRow(number + 1, cells)
                number += len(taken)
                taken.clear()
            return
        except (csv.Error, UnicodeDecodeError) as error:
            number += 1
            yield TableRow(number, [taken[0].decode(errors="backslashreplace")], _worded(error))
            again += reversed(taken[1:])
            taken.clear()


def _worded(error: Exception) -> str:
    if isinstance(error, UnicodeDecodeError):
        return "not valid UTF-8: save it so, or name its encoding"
    if "field limit" in str(error):
        return f"a cell is over the limit of {csv.field_size_limit():,} characters"
    return str(error) if "limit" in str(error) else "a quote is not closed, or is not doubled inside a cell"


def _top(records: Iterator[TableRow]) -> list[TableRow]:
    return list(islice(records, HEADER_WITHIN_LINES))


def _best(records: list[TableRow], known: Collection[str]) -> tuple[tuple[int, int], int]:
    """The likeliest header's count of known and of all names, and its index."""
    names = [set() if each.problem else set(map(column_name, each.cells)) - {""} for each in records]
    scores = [(len(each.intersection(known)), len(each)) for each in names] or [(0, 0)]
    return max(scores), scores.index(max(scores))


def _only_sheet(
    source: TextFile, sheets: dict[str, Iterator[TableRow]], score: Score, wanted: str | None
) -> Iterator[TableRow]:
    if wanted is not None:
        if named := [name for name in sheets if name.casefold() == wanted.casefold()]:
            return sheets[named[0]]
        raise UnreadableFile(f"{source.name}: no sheet {wanted!r}{did_you_mean(wanted, sheets)}")
    tops = {name: _top(records) for name, records in sheets.items()}
    scores = {name: score(top)[0] for name, top in tops.items()}
    likely = [name for name, found in scores.items() if found and found >= max(scores.values()) - 1]
    if len(likely) > 1:
        raise UnreadableFile(f"{source.name}: choose one of the sheets {', '.join(map(repr, likely))} with --sheet")
    return chain(tops[likely[0]], sheets[likely[0]]) if likely else chain.from_iterable(tops.values())


def fitted(records: Iterable[TableRow], header: list[str]) -> Iterator[TableRow]:
    """Rows cut to the named columns. A header that comes again, as where two exports were joined, is skipped."""
    width = len(header)
    named = [at for at, name in enumerate(header) if column_name(name)]
    regular = len(named) == width
    for record in records:
        line, cells, problem = record
        if cells == header:
            continue
        if problem or (regular and len(cells) == width):
            yield record
        elif stray := next((cell for at, cell in enumerate(cells) if cell and at not in named), None):
            yield TableRow(line, cells, f"{stray!r:.60} is under no heading: is a delimiter in a cell not quoted?")
        elif len(cells) <= named[-1]:
            yield TableRow(line, cells, f"the row has {len(cells)} cells, and there are {named[-1] + 1} columns")
        else:
            yield TableRow(line, [cells[at] for at in named])
