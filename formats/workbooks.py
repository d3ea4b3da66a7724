"""Reading the cells of an Excel workbook as text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from tollbook.formats.notation import NumericCell
from tollbook.formats.text import ZIP_SIGNATURE, DamagedCell, TableRow, TextFile, UnreadableFile

MAX_UNPACKED_BYTES = 500_000_000
MAX_ROWS = 1_048_576
#: A real workbook unpacks to some tens of times its size. A small one may unpack to `_ANY_UNPACKED_BYTES` regardless.
MAX_EXPANSION = 200
_ANY_UNPACKED_BYTES = 10_000_000
#: One blank cell in a far column stands for all the cells to its left, so blank rows can expand without any bytes.
MAX_CELLS_IN_BLANK_ROWS = 20_000_000

#: The rows of each sheet, by its title.
Sheets = dict[str, Iterator[TableRow]]

# Three of openpyxl's codes for what a cell holds. An empty cell counts as a number.
_ERROR = "e"
_FORMULA = "f"
_NUMBER = "n"


def is_workbook(path: Path) -> bool:
    """Say whether a file is a zip archive, as an .xlsx file is. A pipe is not looked into, since that would use it."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(ZIP_SIGNATURE)) == ZIP_SIGNATURE


def visible_sheets(source: TextFile) -> Sheets:
    """Return the rows of each visible sheet. A formula counts as the value that was saved with it."""
    import openpyxl

    with _reporting_damage(source), warnings.catch_warnings(action="ignore"):
        with zipfile.ZipFile(source.path) as archive:
            unpacked_bytes = sum(member.file_size for member in archive.infolist())
        if unpacked_bytes > MAX_UNPACKED_BYTES:
            raise UnreadableFile(f"over the limit of {MAX_UNPACKED_BYTES:,} bytes unpacked: use CSV", source.name)
        content = source.path.read_bytes()
        if unpacked_bytes > max(MAX_EXPANSION * len(content), _ANY_UNPACKED_BYTES):
            raise UnreadableFile(f"over the limit of {MAX_EXPANSION} times its size unpacked: use CSV", source.name)
        # openpyxl gives a cell's value or its formula, and only both tell a blank from a formula with no saved value.
        values = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=False)
        visible = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
        return {sheet.title: _sheet_rows(source, sheet, formulas[sheet.title]) for sheet in visible}


@contextmanager
def _reporting_damage(source: TextFile) -> Iterator[None]:
    try:
        yield
    except UnreadableFile:
        raise
    except Exception as error:  # The library lets through whatever its zip and XML parsers raise.
        raise UnreadableFile(f"not a readable .xlsx workbook ({error!s:.100})", source.name) from None


def _sheet_rows(source: TextFile, value_sheet: Any, formula_sheet: Any) -> Iterator[TableRow]:
    """Yield the rows that are not blank, from one sheet as it was opened for its values and for its formulas."""
    with _reporting_damage(source):
        # The size that a sheet declares is often wrong.
        value_sheet.reset_dimensions()
        formula_sheet.reset_dimensions()
        width = 0
        cells_in_blank_rows = 0
        for line, (values, formulas) in enumerate(zip(value_sheet.rows, formula_sheet.rows, strict=True), 1):
            if line > MAX_ROWS:
                raise UnreadableFile(f"over the limit of {MAX_ROWS:,} rows", source.name)
            cells = list(map(_text_or_damage, values, formulas))
            if not any(cells):
                cells_in_blank_rows += len(cells)
                if cells_in_blank_rows > MAX_CELLS_IN_BLANK_ROWS:
                    cause = f"over the limit of {MAX_CELLS_IN_BLANK_ROWS:,} cells in blank rows"
                    raise UnreadableFile(cause, source.name)
                continue
            # A workbook need not store the blank cells at a row's end, so each row is made as wide as the widest yet.
            while cells and not cells[-1]:
                cells.pop()
            width = max(width, len(cells))
            yield TableRow(line, cells + [""] * (width - len(cells)))


def _text_or_damage(cell: Any, formula: Any) -> str:
    if cell.data_type == _ERROR:
        return DamagedCell(str(cell.value), f"cell {formula.coordinate} holds the error {cell.value}")
    if formula.data_type == _FORMULA and cell.value is None and cell.data_type == _NUMBER:
        return DamagedCell("", f"cell {formula.coordinate} holds a formula with no saved value: open and save the file")
    return _cell_text(cell)


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        # A workbook holds binary fractions, of which Excel keeps and shows fifteen digits.
        number = Decimal(value if isinstance(value, int) else f"{value:.15g}")
        if "%" in cell.number_format:
            return f"{(number * 100).normalize():f}%"
        digits = f"{number:f}"
        if re.fullmatch("0+", cell.number_format):  # A format such as 00000 shows leading zeros.
            digits = digits.zfill(len(cell.number_format))
        return NumericCell(digits)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, date | time):
        return value.isoformat()
    return str(value or "").strip()
