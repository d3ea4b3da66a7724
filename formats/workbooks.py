"""The cells of an Excel workbook, as text."""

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

from tollbook.formats.notation import Exact
from tollbook.formats.text import TableRow, TextFile, UnreadableFile

MAX_UNPACKED_BYTES = 500_000_000
MAX_ROWS = 1_048_576


def is_workbook(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


def sheets(source: TextFile) -> dict[str, Iterator[TableRow]]:
    """The rows of each visible sheet. A formula counts as the value that was saved with it."""
    import openpyxl

    with _reading(source), warnings.catch_warnings(action="ignore"):
        with zipfile.ZipFile(source.path) as archive:
            if sum(each.file_size for each in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise UnreadableFile(f"{source.name}: over the limit of {MAX_UNPACKED_BYTES:,} bytes unpacked: use CSV")
        content = source.path.read_bytes()
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=each) for each in (True, False)
        )
        visible = (each for each in values.worksheets if each.sheet_state == "visible")
        return {each.title: _rows(source, each, formulas[each.title]) for each in visible}


@contextmanager
def _reading(source: TextFile) -> Iterator[None]:
    try:
        yield
    except UnreadableFile:
        raise
    except Exception as error:  # The library lets through whatever its zip and XML parsers raise.
        raise UnreadableFile(f"{source.name}: not a readable .xlsx workbook ({error!s:.100})") from None


def _rows(source: TextFile, values: Any, formulas: Any) -> Iterator[TableRow]:
    with _reading(source):
        # The size that a sheet declares is often wrong.
        values.reset_dimensions()
        formulas.reset_dimensions()
        width = 0
        for line, (row, written) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
            if line > MAX_ROWS:
                raise UnreadableFile(f"{source.name}: over the limit of {MAX_ROWS:,} rows")
            cells, problem = list(map(_text, row)), ""
            for cell, formula in zip(row, written, strict=True):
                if cell.data_type == "e":
                    problem = f"cell {formula.coordinate} holds the error {cell.value}"
                elif formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                    problem = f"cell {formula.coordinate} holds a formula with no saved value: open and save the file"
            if problem or any(cells):
                while cells and not cells[-1]:
                    cells.pop()
                # A workbook stores no blank cells at a row's end.
                width = max(width, len(cells))
                yield TableRow(line, cells + [""] * (width - len(cells)), problem)


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        # A workbook holds binary fractions, of which Excel keeps and shows fifteen digits.
        number = Decimal(value if isinstance(value, int) else f"{value:.15g}")
        if "%" in cell.number_format:
            return f"{(number * 100).normalize():f}%"
        return Exact(f"{number:f}".zfill(len(cell.number_format) if re.fullmatch("0+", cell.number_format) else 0))
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return value.isoformat() if isinstance(value, date | time) else str(value or "").strip()
