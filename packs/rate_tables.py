"""A pack's rate tables, from CSV or Excel."""

from collections.abc import Collection
from decimal import Decimal
from pathlib import Path
from typing import Any

from tollbook.domain.events.fields import FIRST_YEAR, LAST_YEAR, Number
from tollbook.domain.tariff.conditions import span
from tollbook.domain.tariff.tables import Row
from tollbook.formats.notation import Notation
from tollbook.formats.tables import read_table
from tollbook.formats.text import TextFile
from tollbook.formats.yaml_documents import InvalidPack

MAX_ROWS = 500_000
_OWN_COLUMNS = ("rate", "additional", "clause", "from", "until", "doubt", "note")
_CASE_BY_CASE = ("icb", "n/a", "na")


def read_rows(file: Path, looked_up: Collection[str]) -> list[tuple[Row, str]]:
    """Each row with its place. The header names a fixed column, or one that is `looked_up`."""
    table, problems = read_table(TextFile(file), {*_OWN_COLUMNS, "element", *looked_up}), []
    rows: list[tuple[Row, str]] = []
    for record in table.rows:
        place = f"{file}:{record.line}"
        if len(rows) == MAX_ROWS:
            raise InvalidPack(f"{place}: over the limit of {MAX_ROWS:,} rows")
        try:
            if record.problem:
                raise ValueError(record.problem)
            rows.append((_row(dict(zip(table.columns, record.cells, strict=False)), table.notation), place))
        except ValueError as error:
            problems.append(f"{place}: {error}")
    if problems or not rows:
        raise InvalidPack(*problems or [f"{file}:{table.header_line}: the table has a header and no rows"])
    return rows


def _row(cells: dict[str, str], notation: Notation) -> Row:
    fields: dict[str, Any] = {"when": {}}
    for name, cell in cells.items():
        try:
            if not cell:
                continue
            if name in ("rate", "additional"):
                fields[name] = None if cell.casefold() in _CASE_BY_CASE else _price(notation.number(cell))
            elif name in ("from", "until"):
                fields["since" if name == "from" else name] = day = notation.day(cell)
                if not FIRST_YEAR <= day.year <= LAST_YEAR:
                    raise ValueError(f"must be in the years {FIRST_YEAR} to {LAST_YEAR}; leave it blank for no limit")
            elif name in _OWN_COLUMNS:
                fields[name] = " ".join(cell.split())
            else:
                fields["when"][name] = _condition(str(cell))
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    row = Row(**fields)
    if row.since and row.until and row.until < row.since:
        raise ValueError(f"until: {row.until} is before {row.since}")
    return row


def _price(number: Decimal) -> Decimal:
    """A rate in one spelling, however many zeros a spreadsheet kept."""
    return Decimal(Number.read(abs(number)).copy_sign(number)) + Decimal("0.00")


def _condition(cell: str) -> str:
    for option in cell.removeprefix("!").split("|"):
        bounds = span(option.strip())
        if ".." in option and (bounds is None or bounds[0] > bounds[1]):
            raise ValueError(f"{option!r:.60} is not a range such as 1..25 or 26..")
    return cell
