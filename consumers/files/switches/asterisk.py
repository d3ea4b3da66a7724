"""Asterisk's call records: the file of cdr_csv, or a table with the same columns, such as a database's or FreePBX's."""

import re
from collections.abc import Iterator, Set
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import cached_property
from operator import itemgetter
from typing import ClassVar

from tollbook.consumers.files.cells import moment
from tollbook.consumers.files.layouts import Layout, heading_key
from tollbook.consumers.files.row_ids import digest
from tollbook.consumers.files.switches.base import (
    CALL_ID,
    CHARGED_FROM,
    CHARGED_SECONDS,
    Switch,
    lost_seconds,
    read_records,
)
from tollbook.formats.tables import Table
from tollbook.formats.text import TableRow, TextFile, damage_in, row_from_fields

#: Every record of cdr_csv has the columns up to `amaflags`. Settings decide which of the others are logged.
_USUAL_COLUMNS = [
    *("accountcode", "src", "dst", "dcontext", "clid", "channel", "dstchannel", "lastapp", "lastdata"),
    *("start", "answer", "end", "duration", "billsec", "disposition", "amaflags"),
    *("uniqueid", "userfield", "peeraccount", "linkedid", "sequence"),
]
_MIN_CELLS = _USUAL_COLUMNS.index("amaflags") + 1
_MAX_CELLS = len(_USUAL_COLUMNS)
#: With the time, these tell one record from another.
_IDENTIFYING_COLUMNS = ("dst", "channel", "dstchannel", "lastapp", "billsec", "disposition")
#: Beside one of these, `calldate` is only the date.
_TIME_OF_DAY_HEADINGS = {"time", "calltime", "starttime"}
_UNANSWERED = {"NO ANSWER", "BUSY", "FAILED", "CONGESTION", "CANCEL"}
#: What a spreadsheet may add to or drop from a dialled number: the `.0` of `2125550142.0`, and any punctuation.
_NUMBER_FORMATTING = re.compile(r"\.00?$|\W")
#: A time and a `billsec`, on two lines, that reading them and writing them out would not change.
_match_as_asterisk_writes = re.compile(r"\d\d\d\d-\d\d-\d\d \d\d:\d\d:\d\d\n(?:0|[1-9]\d*)", re.ASCII).fullmatch
#: An Asterisk `uniqueid`, such as `1741111202.26` or `pbx-1741111202.26`.
_UNIQUEID = re.compile(r"(?P<system_name>.+-)?(?P<unix_time>[0-9]{9,10})\.(?P<counter>[0-9]+)")


class Asterisk(Switch):
    """An answered call is charged for its `billsec`, from its answer. Any other is a free call."""

    NAME = "Asterisk"
    FORMAT = "asterisk"
    COLUMNS = (*_USUAL_COLUMNS, "calldate")
    KNOWN_BY = frozenset({"billsec", "disposition"})
    FIELD_BY_COLUMN: ClassVar = {"accountcode": "account", "src": "calling", "dst": "called"}

    def __init__(self, table: Table, layout: Layout, *, needs_ids: bool) -> None:
        super().__init__(table, layout, needs_ids=needs_ids)
        self._other_disposition: str | None = None

    @classmethod
    def has_written(cls, columns: Set[str]) -> bool:
        return columns >= cls.KNOWN_BY or columns >= {"dst", "duration", "disposition"}

    @cached_property
    def added_columns(self) -> list[str]:
        if "billsec" not in self.columns:
            return []
        if self._start is None:
            return [CHARGED_SECONDS]
        if self.needs_ids and set(_IDENTIFYING_COLUMNS).issubset(self.columns):
            return [CALL_ID, CHARGED_FROM, CHARGED_SECONDS]
        return [CHARGED_FROM, CHARGED_SECONDS]

    @property
    def has_usual_ids(self) -> bool:
        """Where `answer` is not recorded, the time that is worked out for it can be a second off."""
        return super().has_usual_ids and "answer" in self.columns

    @property
    def takes_records_singly(self) -> bool:
        """Another table's first unknown disposition is kept for a warning."""
        return self.is_own_file

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        if self._other_disposition is not None:
            yield (
                f"a disposition that is not Asterisk's, such as {self._other_disposition!r:.60}, counts as ANSWERED: "
                "--where can leave such rows out"
            )

    @cached_property
    def _start(self) -> int | None:
        """The index of the time of dialling, which the database tables call `calldate`, if one cell holds it."""
        if _TIME_OF_DAY_HEADINGS.intersection(map(heading_key, self.columns)):
            return None
        return self._index("start") if "start" in self.columns else self._index("calldate")

    def _index(self, column: str) -> int | None:
        return self.columns.index(column) if column in self.columns else None

    def calls(self, records: list[TableRow]) -> list[TableRow]:
        """This runs for every call, so it finds the columns once."""
        start = self._start
        answer = self._index("answer")
        billsec = self._index("billsec")
        disposition = self.columns.index("disposition")
        identifying = None
        if CALL_ID in self.added_columns:
            identifying = itemgetter(*map(self.columns.index, _IDENTIFYING_COLUMNS))
        calls = []
        for line, cells, problem in records:
            outcome = "" if problem else cells[disposition].upper()
            is_answered = outcome == "ANSWERED"
            if not is_answered and outcome not in _UNANSWERED:
                if problem := problem or self._problem_of_disposition(cells[disposition]):
                    calls.append(TableRow(line, cells, problem))
                    continue
                is_answered = self._counts_as_answered(cells[disposition])
            own_cells = cells if is_answered or self.is_own_file else self._as_free_call(cells)
            if billsec is None:
                calls.append(TableRow(line, own_cells))
                continue
            seconds = cells[billsec] if is_answered else "0"  # An unanswered call can show a `billsec`.
            if start is None:
                calls.append(TableRow(line, [*own_cells, seconds]))
                continue
            if not is_answered:
                time = cells[start]
            elif answer is None:
                time = self._after_ringing(cells[start], cells)
            else:
                time = cells[answer] or cells[start]
            if identifying is None:
                calls.append(TableRow(line, [*own_cells, time, seconds]))
            else:
                problem = lost_seconds(time) if time.count(":") == 1 else ""
                call_id = self._call_id(identifying(cells), time)
                calls.append(row_from_fields((line, [*own_cells, call_id, time, seconds], problem)))
        return calls

    def _problem_of_disposition(self, cell: str) -> str:
        """What is wrong with a disposition that Asterisk does not write. Another system's table may have its own."""
        if damage := damage_in([cell]):
            return f"disposition: {damage}"
        if self.is_own_file:
            return f"disposition: {cell!r:.60} is not ANSWERED, {', '.join(sorted(_UNANSWERED))}"
        return ""

    def _counts_as_answered(self, disposition: str) -> bool:
        """Whether a table's own disposition is charged: any is, but a respelling such as `no-answer`."""
        if heading_key(disposition) in map(heading_key, _UNANSWERED):
            return False
        if self._other_disposition is None:
            self._other_disposition = disposition
        return True

    def _as_free_call(self, cells: list[str]) -> list[str]:
        """Return an unanswered record's cells, such that it is free whichever of them `--map` names."""
        free = {"billsec": "0", "duration": "0"}
        if self._start is not None:
            free["answer"] = cells[self._start]
        return [free.get(column, cell) for column, cell in zip(self.columns, cells, strict=True)]

    def _after_ringing(self, start: str, cells: list[str]) -> str:
        """Return the time of an answer that is not recorded: a call rings for its `duration` less its `billsec`."""
        if "duration" not in self.columns or start.count(":") == 1 or not start:
            return start
        try:
            duration, billsec = (
                self.notation.number(cells[self.columns.index(name)]) for name in ("duration", "billsec")
            )
            ringing = timedelta(seconds=max(int(duration - billsec), 0))
            return str(moment(start, self.notation) + ringing)
        except (ValueError, OverflowError):  # A bad cell that the event needs is refused when it is read.
            return start

    def _call_id(self, identifying_cells: tuple[str, ...], time: str) -> str:
        """Return the id of a record. Ledgers store it, so the way that it is made must never change.

        `uniqueid` will not do: it names a channel, which has a record for each party that it reaches, and it may not be
        logged at all. So the id is made of the channels and the time, read so that saving the file in a spreadsheet
        does not change it.
        """
        dst, channel, dstchannel, lastapp, billsec, disposition = identifying_cells
        if not _match_as_asterisk_writes(f"{time}\n{billsec}"):
            with suppress(ValueError):  # Then both count as written.
                time, billsec = str(self.notation.moment(time)), str(self.notation.whole(billsec))
        dialled = (dst if dst.isdigit() else _NUMBER_FORMATTING.sub("", dst)).lstrip("0")
        return digest("\n".join((dialled, channel, dstchannel, lastapp, time, billsec, disposition)).casefold())


def open_file(source: TextFile, layout: Layout) -> Table:
    """Open the file of cdr_csv, or one whose header or `--columns` gives other columns."""
    table = read_records(source, layout, Asterisk)
    return table if table.columns else replace(table, columns=_USUAL_COLUMNS).through(_in_usual_columns)


def _in_usual_columns(records: Iterator[TableRow]) -> Iterator[TableRow]:
    for record in records:
        line, cells, problem = record
        if problem:
            yield record
        elif len(cells) == _MIN_CELLS + 2:  # The usual record ends with `uniqueid` and `userfield`.
            cells += ("", "", "")
            yield record
        elif len(cells) < _MIN_CELLS or any(cells[_MAX_CELLS:]):
            problem = f"an Asterisk record has {_MIN_CELLS} to {_MAX_CELLS} cells, and this has {len(cells)}"
            yield TableRow(line, cells, damage_in(cells) or problem)
        else:
            cells[_MIN_CELLS:] = _in_optional_columns(cells[_MIN_CELLS:_MAX_CELLS])
            yield record


def _in_optional_columns(cells: list[str]) -> list[str]:
    """Spread the cells after `amaflags` over the five optional columns, with blanks for those that were not logged.

    One setting logs `uniqueid`, another `userfield`, and a third the last three columns together.
    """
    if len(cells) >= 3:
        leading = cells[:-3]
        last_three = cells[-3:]
    else:
        leading = cells
        last_three = ["", "", ""]
    if len(leading) == 2:
        return [*leading, *last_three]
    if not leading:
        return ["", "", *last_three]
    if _UNIQUEID.fullmatch(leading[0]):
        return [leading[0], "", *last_three]
    return ["", leading[0], *last_three]
