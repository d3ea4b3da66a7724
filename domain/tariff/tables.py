"""Rate tables: rows of conditions with a dated, cited rate. The first row that matches wins."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from functools import cached_property

from tollbook.domain.calendar import DAY
from tollbook.domain.tariff.conditions import Facts, Terms, When, holds


class Row(Terms, frozen=True):
    """A row applies from `since` through `until`. Without a `rate`, it is priced case by case.

    `additional` prices each unit after the first. `doubt` says why the filed figure is uncertain.
    """

    when: When = {}
    rate: Decimal | None = None
    additional: Decimal | None = None
    clause: str = ""
    since: date | None = None
    until: date | None = None
    doubt: str = ""
    note: str = ""

    def in_force(self, day: date) -> bool:
        return (self.since or day) <= day <= (self.until or day)


class Table(Terms, frozen=True, dict=True):
    rows: list[Row]

    @cached_property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.rows for name in row.when))

    @cached_property
    def change_days(self) -> set[date]:
        ends = {row.until + DAY for row in self.rows if row.until}
        return ends | {row.since for row in self.rows if row.since}

    @cached_property
    def _found(self) -> dict[object, Row | None]:
        return {}

    def find(self, facts: Facts, day: date, columns: Iterable[str] | None = None) -> Row | None:
        """The row for these facts on this day. With `columns`, only those are conditions."""
        names = tuple(self.columns if columns is None else columns)
        question = (day if self.change_days else None, names, *(repr(facts.get(name)) for name in names))
        if question not in self._found:
            self._found[question] = next(
                (
                    row
                    for row in self.rows
                    if row.in_force(day) and holds({name: row.when.get(name, "") for name in names}, facts)
                ),
                None,
            )
        return self._found[question]
