"""Splitting lines of CSV into rows, so that one damaged row spoils no other."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count, repeat

from tollbook.formats.text import MAX_LINE_BYTES, DamagedCell, LineBlock, TableRow, damage_in, in_lists, row_from_fields

DELIMITERS = ",;\t|"
_MAX_LINES_IN_ROW = 100
_LINES_IN_BLOCK = 128
#: A closing quote with spaces between it and the delimiter, as in `"Acme" ,5`. The csv module would refuse the row.
_PADDED_QUOTE = re.compile(r'"(?<=[^",;\t| ]") +(?=[,;\t|]|$)')
#: A space that has a delimiter or a line end on either side, with at most a quote between. Or one of two spaces.
_SPACE_AT_EDGE_OF_CELL = re.compile(r' (?:"?[ ,;|\n]|(?<=[,;|\n] )|(?<=[,;|\n]" ))')
#: What else `str.strip` takes off in ASCII.
_OTHER_WHITE_SPACE = "\t\v\f\r\x1c\x1d\x1e\x1f"
#: Padding is looked for only in lines shorter than this.
_MAX_PADDED_LINE = 10_000
#: A byte that is not UTF-8, as Python keeps it in a string.
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_BAD_ENCODING = "not valid UTF-8: save it so, or name its encoding"
_BAD_QUOTE = "a quote is not closed, or is not doubled inside a cell"


class _LineTooLong(csv.Error):
    """A line is over `MAX_LINE_BYTES`."""


class CsvText:
    """The lines of a CSV file, whose `rows` are those that are not blank, as they are read. A cell may span lines."""

    def __init__(self, lines: Iterable[bytes], delimiter: str) -> None:
        self.delimiter = delimiter
        self.rows = chain.from_iterable(self._runs_of_rows())
        self._blocks = _in_blocks(iter(lines))
        self._is_taken_over = False

    def take_over(self) -> Iterator[LineBlock]:
        """Make the `rows` end soon, and return the lines that will be left. Read those only after the last row."""
        self._is_taken_over = True
        return self._blocks

    def _runs_of_rows(self) -> Iterator[Iterable[TableRow]]:
        for block in self._blocks:
            yield rows_from(block, self._blocks, self.delimiter)
            if self._is_taken_over:
                return


def rows_from(block: LineBlock, later_blocks: Iterator[LineBlock], delimiter: str) -> Iterator[TableRow]:
    """Return the rows of a block, and of as many later ones as it takes for a row to end where a block does."""
    return sound_rows(block, delimiter) or _rows_line_by_line(block, later_blocks, delimiter)


def sound_rows(block: LineBlock, delimiter: str) -> Iterator[TableRow] | None:
    """Split a block of lines at once, if each is a sound row. Splitting line by line, which is the rule, agrees."""
    cells_by_row = _cells_of_sound_rows(block.lines, delimiter)
    return map(row_from_fields, zip(block.numbers, cells_by_row, repeat(""))) if cells_by_row else None


def _in_blocks(lines: Iterator[bytes]) -> Iterator[LineBlock]:
    for first, block in zip(count(1, _LINES_IN_BLOCK), in_lists(lines, _LINES_IN_BLOCK)):
        yield LineBlock(block, range(first, first + len(block)))


def _cells_of_sound_rows(block: Sequence[bytes], delimiter: str) -> list[list[str]] | None:
    """Return the cells of each line, or None if any line is long, blank, damaged, padded or only a part of a row."""
    if max(map(len, block)) >= _MAX_PADDED_LINE:
        return None
    try:
        text = b"\n".join([b"", *block, b""]).decode()
        lines = text.split("\n")[1:-1]
        has_quotes = '"' in text
        needs_trimming = _may_need_trimming(text)
        if has_quotes and needs_trimming and any(map(_PADDED_QUOTE.search, lines)):
            return None
        if has_quotes:
            cells_by_row = list(csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=True))
        else:
            cells_by_row = [line.split(delimiter) for line in lines]
    except (csv.Error, UnicodeDecodeError):
        return None
    if needs_trimming:
        cells_by_row = [list(map(str.strip, cells)) for cells in cells_by_row]
    return cells_by_row if len(cells_by_row) == len(block) and all(map(any, cells_by_row)) else None


def _may_need_trimming(text: str) -> bool:
    """Say whether any cell may start or end with white space. The text starts and ends with a line end."""
    if not text.isascii() or any(character in text for character in _OTHER_WHITE_SPACE):
        return True
    return _SPACE_AT_EDGE_OF_CELL.search(text) is not None


def _rows_line_by_line(block: LineBlock, later_blocks: Iterator[LineBlock], delimiter: str) -> Iterator[TableRow]:
    """Yield the rows of a block, and of the next one too whenever a row runs into it.

    Of a row that cannot be read, the first line is yielded, with its damaged cells or else with a problem. Reading
    starts again on its second line, so a stray quote does not swallow the rows after it.
    """
    lines_before_row = block.numbers[0] - 1
    lines_to_reread = list(reversed(block.lines))  # The next is the last.
    row_lines: list[bytes] = []

    def decoded_lines() -> Iterator[str]:
        while True:
            if not lines_to_reread:
                next_block = next(later_blocks, None)
                if next_block is None:
                    return
                lines_to_reread.extend(reversed(next_block.lines))
            line = lines_to_reread.pop()
            row_lines.append(line)
            if len(line) > MAX_LINE_BYTES:
                raise _LineTooLong
            if len(row_lines) > _MAX_LINES_IN_ROW:
                raise csv.Error("a quote is not closed")
            text = line.decode()
            if '" ' in text and len(text) < _MAX_PADDED_LINE:
                text = _PADDED_QUOTE.sub('"', text)
            yield text + "\n"

    while lines_to_reread:
        try:
            for cells in csv.reader(decoded_lines(), delimiter=delimiter, strict=True, skipinitialspace=True):
                cells = list(map(str.strip, cells))
                if any(cells):
                    yield TableRow(lines_before_row + 1, cells)
                lines_before_row += len(row_lines)
                row_lines.clear()
                if not lines_to_reread:
                    break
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
