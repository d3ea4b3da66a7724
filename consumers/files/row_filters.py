"""The rows of a table that an import leaves out: those that `--where` does not ask for, and a row of column types."""

import re
from collections import Counter
from typing import NamedTuple

from tollbook.consumers.files.layouts import Condition, column_indexes
from tollbook.formats.text import TableRow, damage_in

#: What a database's export may put under a heading: a type such as `VARCHAR(50)`, or a rule of dashes.
_TYPE_OR_RULE = re.compile(
    r"""
      [-=+]+
    | (?: (?:big|small|tiny)?int(?:eger)? | n?(?:var)?char | text | string | uniqueidentifier | bool(?:ean)? | bit
        | decimal | numeric | float | double | real | money | date | time | datetime | timestamp )
      (?: \( [0-9, ]+ \) )?
    """,
    re.VERBOSE | re.IGNORECASE,
)


class _Test(NamedTuple):
    """A condition, with the columns that it reads."""

    condition: Condition
    indexes: tuple[int, ...]


class RowFilter:
    """Sorts out the rows of one table, and counts those that it leaves out by the reason."""

    def __init__(self, conditions: list[Condition], columns: list[str], left_out: Counter[str]) -> None:
        self._tests = [_Test(condition, column_indexes(condition.column, columns)) for condition in conditions]
        self._left_out = left_out
        self._is_at_top = True

    def split(self, rows: list[TableRow]) -> tuple[list[TableRow], list[TableRow]]:
        """The row of column types, if it is among the next rows, and those of them that are to be read."""
        type_rows = []
        if self._is_at_top and rows and _describes_columns(rows[0]):
            self._left_out["the row of column types"] += 1
            type_rows.append(rows[0])
            rows = rows[1:]
        self._is_at_top = False
        return type_rows, self.wanted(rows, self._left_out)

    def wanted(self, rows: list[TableRow], left_out: Counter[str]) -> list[TableRow]:
        """Those of some rows that `--where` asks for. The others are counted in `left_out`."""
        if not self._tests:
            return rows
        wanted = []
        for row in rows:
            # A row that cannot be tested is read, and so rejected.
            problem = row.problem or damage_in(row.cells[index] for test in self._tests for index in test.indexes)
            if problem:
                wanted.append(row._replace(problem=problem))
            elif failed := self._failed_condition(row.cells):
                left_out[f"not --where {failed.text}"] += 1
            else:
                wanted.append(row)
        return wanted

    def _failed_condition(self, cells: list[str]) -> Condition | None:
        for condition, indexes in self._tests:
            if not condition.holds_for(" ".join([cells[index] for index in indexes])):
                return condition
        return None


def _describes_columns(row: TableRow) -> bool:
    return all(map(_TYPE_OR_RULE.fullmatch, row.cells))
