"""Splitting lines of CSV into rows, so that one damaged row spoils no other."""

import csv
import re
from collections.abc import Iterable, Iterator

from tollbook.formats.text import MAX_LINE_BYTES, DamagedCell, TableRow, damage_in

DELIMITERS = ",;\t|"
_MAX_LINES_IN_ROW = 100
#: A closing quote with spaces between it and the delimiter, as in `"Acme" ,5`. The csv module would refuse the row.
_PADDED_QUOTE = re.compile(r'"(?<=[^",;\t| ]") +(?=[,;\t|]|$)')
#: Padding is looked for only in lines shorter than this.
_MAX_PADDED_LINE = 10_000
#: A byte that is not UTF-8, as Python keeps it in a string.
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_BAD_ENCODING = "not valid UTF-8: save it so, or name its encoding"
_BAD_QUOTE = "a quote is not closed, or is not doubled inside a cell"


class _LineTooLong(csv.Error):
    """A line is over `MAX_LINE_BYTES`."""


def csv_rows(lines: Iterable[bytes], delimiter: str) -> Iterator[TableRow]:
    """Yield the rows that are not blank. A quoted cell may span lines.

    Of a row that cannot be read, the first line is yielded, with its damaged cells or else with a problem. Reading
    starts again on its second line, so a stray quote does not swallow the rows after it.
    """
    unread_lines = iter(lines)
    lines_to_reread: list[bytes] = []  # The next is the last.
    row_lines: list[bytes] = []
    lines_before_row = 0

    def decoded_lines() -> Iterator[str]:
        while True:
            line = lines_to_reread.pop() if lines_to_reread else next(unread_lines, None)
            if line is None:
                return
            row_lines.append(line)
            if len(line) > MAX_LINE_BYTES:
                raise _LineTooLong
            if len(row_lines) > _MAX_LINES_IN_ROW:
                raise csv.Error("a quote is not closed")
            text = line.decode()
            if '" ' in text and len(text) < _MAX_PADDED_LINE:
                text = _PADDED_QUOTE.sub('"', text)
            yield text + "\n"

    while True:
        try:
            for cells in csv.reader(decoded_lines(), delimiter=delimiter, strict=True, skipinitialspace=True):
                cells = list(map(str.strip, cells))
                if any(cells):
                    yield TableRow(lines_before_row + 1, cells)
                lines_before_row += len(row_lines)
                row_lines.clear()
            return
        except (csv.Error, UnicodeDecodeError) as error:
            first_line, *later_lines = row_lines
            cells = _cells_of_damaged_line(first_line, delimiter)
            if damage_in(cells):
                yield TableRow(lines_before_row + 1, cells)
            else:
                yield TableRow(lines_before_row + 1, [first_line.decode(errors="backslashreplace")], _problem(error))
            lines_before_row += 1
            lines_to_reread.extend(reversed(later_lines))
            row_lines.clear()


def _cells_of_damaged_line(line: bytes, delimiter: str) -> list[str]:
    """Split a line in which a cell has stray bytes, or text after its quotes, as `"Front Desk" <201>` has.

    Returns no cells where a quote is left open, since nothing then shows where its cell ends.
    """
    if len(line) > csv.field_size_limit():
        return []
    text = line.decode(errors="surrogateescape") + delimiter
    end = re.escape(delimiter)
    next_cell = re.compile(rf' *+(?:"(?P<quoted>(?:[^"]|"")*+)"|(?!"))(?P<bare>[^{end}]*+){end}').match
    cells: list[str] = []
    position = 0
    while match := next_cell(text, position):
        position = match.end()
        written = match[0][:-1].strip()
        if _STRAY_BYTE.search(written):
            cells.append(DamagedCell(written, _BAD_ENCODING))
        elif match["quoted"] is None:
            cells.append(written)
        elif match["bare"].strip():
            cells.append(DamagedCell(written, _BAD_QUOTE))
        else:
            cells.append(match["quoted"].replace('""', '"').strip())
    return cells if position == len(text) else []


def _problem(error: csv.Error | UnicodeDecodeError) -> str:
    """Say what is wrong with a row, in words for the user."""
    if isinstance(error, UnicodeDecodeError):
        return _BAD_ENCODING
    if isinstance(error, _LineTooLong):
        return f"the line is over the limit of {MAX_LINE_BYTES:,} bytes"
    # The csv module has one class for all its errors, so only the text tells a long cell from a stray quote.
    # The row is refused either way.
    if "field limit" in str(error):
        return f"a cell is over the limit of {csv.field_size_limit():,} characters"
    return _BAD_QUOTE
