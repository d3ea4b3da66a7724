"""Reading a pack's rate tables from CSV or Excel, and checking their cells."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from tollbook.domain.events.fields import FIRST_YEAR, LAST_YEAR, Number
from tollbook.domain.tariff.conditions import options, span
from tollbook.domain.tariff.pack import Tariff
from tollbook.domain.tariff.tables import Row
from tollbook.formats.notation import Notation
from tollbook.formats.tables import NoHeader, read_table
from tollbook.formats.text import TextFile
from tollbook.packs.errors import InvalidPack

MAX_ROWS = 500_000
TABLE_SUFFIXES = (".csv", ".xlsx")

# The columns that mean the same in every table. Any other column is a condition.
_PRICE_COLUMNS = ("rate", "additional")
_TEXT_COLUMNS = ("clause", "doubt", "note")
#: The field of `Row` that each column of dates fills.
_DATE_COLUMNS = {"from": "since", "until": "until"}
#: What a tariff prints for a price that is set case by case. ICB is "individual case basis".
_CASE_BY_CASE = ("icb", "n/a", "na")


class SourceRow(NamedTuple):
    """A row of a rate table, and the file and line that it came from."""

    row: Row
    place: str


def read_rate_table(file: Path, lookup_columns: Collection[str]) -> list[SourceRow]:
    """Return a table's rows. Its header is found by a standard column, or by one that a lookup asks for."""
    headings = {*_PRICE_COLUMNS, *_TEXT_COLUMNS, *_DATE_COLUMNS, "element", *lookup_columns}
    try:
        table = read_table(TextFile(file), headings)
    except NoHeader as error:
        raise InvalidPack(f"{error}; if it is a rate deck, name it in a product's `usage.per_call.deck`") from None
    rows: list[SourceRow] = []
    problems = []
    for line, cells, problem in table.rows:
        place = f"{file}:{line}"
        if len(rows) == MAX_ROWS:
            raise InvalidPack(f"{place}: over the limit of {MAX_ROWS:,} rows")
        if problem:
            problems.append(f"{place}: {problem}")
            continue
        cells_by_column = dict(zip(table.columns, cells, strict=False))
        try:
            rows.append(SourceRow(_read_row(cells_by_column, table.notation), place))
        except ValueError as error:
            problems.append(f"{place}: {error}")
    if problems:
        raise InvalidPack(*problems)
    if not rows:
        raise InvalidPack(f"{file}:{table.header_line}: the table has a header and no rows")
    return rows


def _read_row(cells_by_column: dict[str, str], notation: Notation) -> Row:
    fields: dict[str, Any] = {}
    conditions = {}
    for column, cell in cells_by_column.items():
        if not cell:
            continue
        try:
            if column in _PRICE_COLUMNS:
                fields[column] = read_price(cell, notation)
            elif column in _DATE_COLUMNS:
                fields[_DATE_COLUMNS[column]] = read_date(cell, notation)
            elif column in _TEXT_COLUMNS:
                fields[column] = " ".join(cell.split())
            else:
                conditions[column] = _read_condition(cell)
        except ValueError as error:
            raise ValueError(f"{column}: {error}") from None
    row = Row(when=conditions, **fields)
    if row.since and row.until and row.until < row.since:
        raise ValueError(f"until: {row.until} is before {row.since}")
    return row


def read_price(cell: str, notation: Notation) -> Decimal | None:
    """Return a price in one spelling, however many zeros a spreadsheet kept, or None if it is set case by case."""
    if cell.casefold() in _CASE_BY_CASE:
        return None
    number = notation.number(cell)
    magnitude = Number.read(abs(number))
    return Decimal(magnitude.copy_sign(number)) + Decimal("0.00")  # The sum has at least two decimal places.


def read_date(cell: str, notation: Notation) -> date:
    day = notation.day(cell)
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise ValueError(f"must be in the years {FIRST_YEAR} to {LAST_YEAR}; leave it blank for no limit")
    return day


def _read_condition(cell: str) -> str:
    """Return a condition as plain text, once each range in it is known to be well formed."""
    for option in options(cell):
        bounds = span(option)
        if ".." in option and (bounds is None or bounds[0] > bounds[1]):
            raise ValueError(f"{option!r:.60} is not a range such as 1..25 or 26..")
    return str(cell)


def non_numeric_conditions(tariff: Tariff, rows: Iterable[SourceRow]) -> Iterator[str]:
    """Yield a problem for each condition of a priced row that no number can match, in a column of numbers.

    Such a row is usually a spreadsheet's total, or a typing error.
    """
    numeric_columns = _numeric_facts(tariff)
    for row, place in rows:
        if row.rate is None:
            continue
        for column in sorted(numeric_columns & row.when.keys()):
            for option in options(row.when[column]):
                if option.casefold() not in ("", "*", "false") and span(option) is None:
                    yield f"{place}: {column}: expected a number or a range such as 1..25, got {option!r:.60}"


def _numeric_facts(tariff: Tariff) -> set[str]:
    """Return the names of the facts that are numbers wherever the tariff declares them."""
    declarations = list(tariff.attributes.items())
    for product in tariff.products.values():
        declarations.extend(product.attributes.items())
        if product.usage:
            declarations.extend(product.usage.fields.items())
    declared = {name for name, _ in declarations}
    not_always_numeric = {name for name, attribute in declarations if attribute.type not in ("integer", "number")}
    return {"quantity", "term_months", "commitment", *declared} - not_always_numeric
