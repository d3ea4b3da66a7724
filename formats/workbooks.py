"""Reading the cells of an Excel workbook as text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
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

#: A larger workbook is read by calamine if it can be. That is ten times as fast, but sees no format or formula.
_LARGE_UNPACKED_BYTES = 2_000_000
#: In a sheet: a formula, an error, or a cell so far out that calamine would fill the memory with the blanks before it.
_NOT_PLAIN = [rb"<f[ >/]", rb":f[ >/]", rb't="e"', rb"r='", rb'r="(?:[A-Za-z]{2}|[A-Za-z]?(?:[2-9][0-9]{6}|[0-9]{8}))']
#: Among the styles: a format that changes what a number says, as a percentage or leading zeros do.
_TELLING_FORMAT = re.compile(rb'numFmtId="(?:9|10)"|formatCode="(?:[^"]*%|00+")')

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
    with _reporting_damage(source), warnings.catch_warnings(action="ignore"):
        with zipfile.ZipFile(source.path) as archive:
            unpacked_bytes = sum(member.file_size for member in archive.infolist())
        if unpacked_bytes > MAX_UNPACKED_BYTES:
            raise UnreadableFile(f"over the limit of {MAX_UNPACKED_BYTES:,} bytes unpacked: use CSV", source.name)
        content = source.path.read_bytes()
        if unpacked_bytes > max(MAX_EXPANSION * len(content), _ANY_UNPACKED_BYTES):
            raise UnreadableFile(f"over the limit of {MAX_EXPANSION} times its size unpacked: use CSV", source.name)
        if unpacked_bytes > _LARGE_UNPACKED_BYTES and _has_plain_values_only(content):
            return _plain_sheets(source, content)
        import openpyxl

        # openpyxl gives a cell's value or its formula, and only both tell a blank from a formula with no saved value.
        values = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=False)
        visible = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
        return {sheet.title: _sheet_rows(source, sheet, formulas[sheet.title]) for sheet in visible}


def _has_plain_values_only(content: bytes) -> bool:
    """Say whether a workbook's values, without their formats and formulas, are all that there is to read."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        sheets = [name for name in archive.namelist() if "worksheets/" in name and name.endswith(".xml")]
        styles = [name for name in archive.namelist() if name.endswith("styles.xml")]
        if not sheets or any(_TELLING_FORMAT.search(archive.read(name)) for name in styles):
            return False
        return not any(re.search(pattern, xml) for xml in map(archive.read, sheets) for pattern in _NOT_PLAIN)


def _plain_sheets(source: TextFile, content: bytes) -> Sheets:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {
        sheet.name: _plain_rows(source, workbook, sheet.name)
        for sheet in workbook.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    }


def _plain_rows(source: TextFile, workbook: Any, title: str) -> Iterator[TableRow]:
    """Yield the rows that are not blank, from a sheet that calamine reads."""
    with _reporting_damage(source):
        rows = workbook.get_sheet_by_name(title).to_python(skip_empty_area=False)
        if len(rows) > MAX_ROWS:
            raise UnreadableFile(f"over the limit of {MAX_ROWS:,} rows", source.name)
        text_of = lru_cache(maxsize=1 << 16, typed=True)(_value_text)
        width = 0
        for line, values in enumerate(rows, 1):
            cells = list(map(text_of, values))
            if any(cells):
                width = _fit(cells, width)
                yield TableRow(line, cells)


def _fit(cells: list[str], width: int) -> int:
    """Make a row as wide as the widest yet, since blank cells at its end need not be stored. Return that width."""
    while len(cells) > width and not cells[-1]:
        cells.pop()
    cells += [""] * (width - len(cells))
    return len(cells)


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
            width = _fit(cells, width)
            yield TableRow(line, cells)


def _text_or_damage(cell: Any, formula: Any) -> str:
    if cell.data_type == _ERROR:
        return DamagedCell(str(cell.value), f"cell {formula.coordinate} holds the error {cell.value}")
    if formula.data_type == _FORMULA and cell.value is None and cell.data_type == _NUMBER:
        return DamagedCell("", f"cell {formula.coordinate} holds a formula with no saved value: open and save the file")
    return _cell_text(cell)


def _cell_text(cell: Any) -> str:
    text = _value_text(cell.value)
    if not isinstance(text, NumericCell):
        return text
    if "%" in cell.number_format:
        return f"{(Decimal(text) * 100).normalize():f}%"
    if re.fullmatch("0+", cell.number_format):  # A format such as 00000 shows leading zeros.
        return NumericCell(text.zfill(len(cell.number_format)))
    return text


def _value_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) or (isinstance(value, float) and value.is_integer() and abs(value) < 10**15):
        return NumericCell(int(value))
    if isinstance(value, float):
        # A workbook holds binary fractions, of which Excel keeps and shows fifteen digits.
        return NumericCell(format(Decimal(f"{value:.15g}"), "f"))
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, date | time):
        return value.isoformat()
    return str(value or "").strip()
