"""FreeSWITCH's call records: the files of mod_cdr_csv and mod_json_cdr, or a table with the same columns."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, ClassVar
from urllib.parse import unquote

import msgspec

from tollbook.consumers.files.event_files import json_blocks
from tollbook.consumers.files.layouts import Layout
from tollbook.consumers.files.switches.base import (
    CALL_ID,
    CHARGED_FROM,
    CHARGED_SECONDS,
    Switch,
    lost_seconds,
    read_records,
)
from tollbook.formats.other_formats import is_json
from tollbook.formats.tables import Table, column_name
from tollbook.formats.text import TableRow, TextFile
from tollbook.formats.workbooks import is_workbook

#: The template that mod_cdr_csv ships as its default.
_USUAL_COLUMNS = [
    *("caller_id_name", "caller_id_number", "destination_number", "context", "start_stamp", "answer_stamp"),
    *("end_stamp", "duration", "billsec", "hangup_cause", "uuid", "bleg_uuid", "accountcode"),
    *("read_codec", "write_codec"),
]
#: Enough to pair the two legs of a call whose records are 10,000 rows apart, as each record names up to two legs.
_LEGS_REMEMBERED = 20_000
#: A leg of a call, as its account and uuid.
_Leg = tuple[str, str]
#: A FreeSWITCH record, as its uuid and line.
_Record = tuple[str, int]


class FreeSwitch(Switch):
    """A call that has an answer time is charged from then, for its `billsec`. Any other is a free call.

    A switch may log both legs of a call, the caller's (A) and the callee's (B), and the A leg's record names the B leg.
    Whichever record comes second gets a problem, so that the call is billed once.
    """

    NAME = "FreeSWITCH"
    FORMAT = "freeswitch"
    COLUMNS = _USUAL_COLUMNS
    KNOWN_BY = frozenset({"uuid", "start_stamp", "billsec"})
    FIELD_BY_COLUMN: ClassVar = {
        "accountcode": "account",
        "caller_id_number": "calling",
        "destination_number": "called",
    }

    def __init__(self, table: Table, layout: Layout, *, needs_ids: bool) -> None:
        super().__init__(table, layout, needs_ids=needs_ids)
        #: The record that first named each leg of a recent charged call.
        self._recent_legs: dict[_Leg, _Record] = {}

    @property
    def added_columns(self) -> list[str]:
        return [CALL_ID, CHARGED_FROM, CHARGED_SECONDS] if self.is_own_file else [CHARGED_FROM, CHARGED_SECONDS]

    def calls(self, records: list[TableRow]) -> list[TableRow]:
        if len(self._recent_legs) > 2 * _LEGS_REMEMBERED:
            self._recent_legs = dict(list(self._recent_legs.items())[-_LEGS_REMEMBERED:])
        return list(map(self._call, records))

    def _call(self, row: TableRow) -> TableRow:
        line, cells, problem = row
        if problem:
            if self.is_own_file and len(cells) > 2:
                problem += ": --columns names those of another template"
            return TableRow(line, cells, problem)
        record = dict(zip(self.columns, cells, strict=True))
        answered_at = record.get("answer_stamp", record["start_stamp"])
        time = answered_at or record["start_stamp"]
        seconds = record["billsec"] if answered_at else "0"
        if seconds != "0" and (other_line := self._line_of_other_leg(record, line)):
            problem = f"the other leg of this call is on line {other_line}: have the switch log only A legs"
            return TableRow(line, cells, problem)
        if not self.is_own_file:
            return TableRow(line, [*cells, time, seconds])
        problem = lost_seconds(time) if time.count(":") == 1 else ""
        return TableRow(line, [*cells, record["uuid"].lower(), time, seconds], problem)

    def _line_of_other_leg(self, record: dict[str, str], line: int) -> int | None:
        """Remember a record's legs, and return the line of the call's other record if that came before."""
        uuid = record["uuid"].lower()
        account = record.get("accountcode", "")
        other_line = None
        for leg_uuid in filter(None, (uuid, record.get("bleg_uuid", "").lower())):
            first_uuid, first_line = self._recent_legs.setdefault((account, leg_uuid), (uuid, line))
            # Two records that only share a B leg count as two calls.
            if first_uuid != uuid and leg_uuid in (first_uuid, uuid):
                other_line = first_line
        return other_line


def open_file(source: TextFile, layout: Layout, left_out: Counter[str]) -> Table:
    """Open a file of mod_cdr_csv or of mod_json_cdr. In JSON, any variable that an option names is a column too."""
    if not is_workbook(source.path) and is_json(source.peek()):
        columns = list(dict.fromkeys([*_USUAL_COLUMNS, *layout.columns_in_options()]))
        return Table(columns, 0, _json_records(source, columns, left_out), layout.notation)
    table = read_records(source, layout, FreeSwitch)
    if table.columns:
        return table
    return table.under(_USUAL_COLUMNS)


class _Step(msgspec.Struct):
    """One step of a call through the dialplan."""

    caller_profile: dict[str, Any] = {}


class _JsonRecord(msgspec.Struct):
    """As much of a mod_json_cdr record as is read. The latest step of `callflow` is its first."""

    variables: dict[str, Any]
    callflow: list[_Step] | _Step = []

    def cells(self) -> dict[str, str]:
        """Return its values by column name. The switch percent-encodes the variables, but not the caller's profile."""
        steps = self.callflow if isinstance(self.callflow, list) else [self.callflow]
        profile = steps[0].caller_profile if steps else {}
        cells = {column_name(name): unquote(str(value)) for name, value in self.variables.items() if value is not None}
        cells |= {column_name(name): value for name, value in profile.items() if isinstance(value, str) and value}
        if "answer_stamp" not in cells and cells.get("billsec", "0") != "0":
            cells["answer_stamp"] = cells.get("start_stamp", "")
        return cells


_decode_record = msgspec.json.Decoder(_JsonRecord, float_hook=str).decode


def _json_records(source: TextFile, columns: list[str], left_out: Counter[str]) -> Iterator[TableRow]:
    """Yield the record of each A leg. Each leg has a file of its own, but a B leg names the leg that began it."""
    for raw_records, line_numbers in json_blocks(source):
        for raw, line in zip(raw_records, line_numbers, strict=True):
            try:
                cells = _decode_record(raw).cells()
            except (msgspec.DecodeError, ValueError, RecursionError) as error:
                yield TableRow(line, [raw.decode(errors="backslashreplace")], f"not a record of mod_json_cdr: {error}")
                continue
            if cells.get("originating_leg_uuid") or cells.get("originator"):
                left_out["the B leg of a call"] += 1
            else:
                yield TableRow(line, [cells.get(column, "").strip() for column in columns])
