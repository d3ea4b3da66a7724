"""Rate tables: rows of conditions with a dated, cited rate. The first row that matches wins."""

from collections.abc import Hashable, Iterable
from datetime import date
from decimal import Decimal
from functools import cached_property

from tollbook.domain.calendar import DAY
from tollbook.domain.tariff.conditions import Facts, Terms, When, holds


class Row(Terms, frozen=True):
    """One row of a table: a rate, and the conditions and dates under which it applies.

    The CSV row `WA,1..25,12.50` under `state,miles,rate` is `when: {state: WA, miles: 1..25}, rate: 12.50`.

    - It applies from `since` (the column `from`) through `until`.
    - Without a `rate` it is priced case by case, and `note` says so in the tariff's words.
    - `additional` prices each unit after the first.
    - `doubt` says why the filed figure is uncertain.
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
    """A rate or lookup table, from one of a pack's CSV or Excel files."""

    rows: list[Row]

    @cached_property
    def columns(self) -> list[str]:
        """The names of the facts that its rows test."""
        return list(dict.fromkeys(name for row in self.rows for name in row.when))

    @cached_property
    def change_days(self) -> set[date]:
        """The days on which a row comes into force or goes out of it."""
        ends = {row.until + DAY for row in self.rows if row.until}
        starts = {row.since for row in self.rows if row.since}
        return starts | ends

    @cached_property
    def _known_rows(self) -> dict[Hashable, Row | None]:
        """What `find` has answered so far."""
        return {}

    def find(self, facts: Facts, day: date, columns: Iterable[str] | None = None) -> Row | None:
        """The first row that is in force on a day and matches the facts. With `columns`, only those are conditions."""
        names = tuple(self.columns if columns is None else columns)
        # Values are told apart by `repr`, because 1 and True are equal and match different cells.
        question = (day if self.change_days else None, names, *(repr(facts.get(name)) for name in names))
        if question not in self._known_rows:
            self._known_rows[question] = self._search(facts, day, names)
        return self._known_rows[question]

    def _search(self, facts: Facts, day: date, columns: tuple[str, ...]) -> Row | None:
        for row in self.rows:
            if row.in_force(day) and holds({column: row.when.get(column, "") for column in columns}, facts):
                return row
        return None
