"""Reading the call-record files of Asterisk (cdr_csv) and FreeSWITCH (mod_cdr_csv) as tables of calls.

Three cells are derived from each record and added to its end: the call's id, the time from which it is charged, and
its charged seconds.
"""

import re
from collections.abc import Iterator

from tollbook.consumers.files.layouts import Layout, NeedsOption
from tollbook.consumers.files.row_ids import digest
from tollbook.formats.notation import Notation
from tollbook.formats.tables import Score, Table, align_with_header, read_rows
from tollbook.formats.text import TableRow, TextFile

_DERIVED_COLUMNS = ["call_id", "charged_from", "charged_seconds"]
_CHARGED_FROM = -2  # Its index in a row.
#: The event's field that each column holds, for both switches.
FIELD_BY_COLUMN = {
    "call_id": "id",
    "charged_from": "time",
    "charged_seconds": "seconds",
    "accountcode": "account",
    "src": "calling",
    "dst": "called",
    "caller_id_number": "calling",
    "destination_number": "called",
}
_LAST_TITLE_LINE = 10

#: Every record has the columns up to `amaflags`. Settings decide which of the others are logged.
_ASTERISK_COLUMNS = [
    *("accountcode", "src", "dst", "dcontext", "clid", "channel", "dstchannel", "lastapp", "lastdata"),
    *("start", "answer", "end", "duration", "billsec", "disposition", "amaflags"),
    *("uniqueid", "userfield", "peeraccount", "linkedid", "sequence"),
]
_DST = _ASTERISK_COLUMNS.index("dst")
_CHANNEL = _ASTERISK_COLUMNS.index("channel")
_DSTCHANNEL = _ASTERISK_COLUMNS.index("dstchannel")
_LASTAPP = _ASTERISK_COLUMNS.index("lastapp")
_START = _ASTERISK_COLUMNS.index("start")
_ANSWER = _ASTERISK_COLUMNS.index("answer")
_BILLSEC = _ASTERISK_COLUMNS.index("billsec")
_DISPOSITION = _ASTERISK_COLUMNS.index("disposition")
_MIN_CELLS = _ASTERISK_COLUMNS.index("amaflags") + 1
_MAX_CELLS = len(_ASTERISK_COLUMNS)
_UNANSWERED = {"NO ANSWER", "BUSY", "FAILED", "CONGESTION", "CANCEL"}
#: What a spreadsheet may add to or drop from a dialled number: the `.0` of `2125550142.0`, and any punctuation.
_NUMBER_FORMATTING = re.compile(r"\.00?$|\W")
#: An Asterisk `uniqueid`, such as `1741111202.26` or `pbx-1741111202.26`.
_UNIQUEID = re.compile(r"(?P<system_name>.+-)?(?P<unix_time>[0-9]{9,10})\.(?P<counter>[0-9]+)")

#: The template that mod_cdr_csv ships as its default.
_FREESWITCH_COLUMNS = [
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


def read_calls(source: TextFile, layout: Layout) -> Table:
    """Open a switch's file as a table that has the switch's columns, and then the derived ones."""
    rows, notation = read_rows(source, _widest_row, layout.notation, layout.sheet)
    records = _without_titles_and_headers(rows)
    if layout.format == "asterisk":
        if layout.columns:
            raise NeedsOption("Asterisk's columns are fixed: read a cdr_custom file with --format csv")
        columns = _ASTERISK_COLUMNS
        calls = _asterisk_calls(records, notation)
    else:
        columns = layout.column_names() or _FREESWITCH_COLUMNS
        missing = [name for name in ("uuid", "start_stamp", "billsec") if name not in columns]
        if missing:
            raise NeedsOption(f"--columns must include {missing[0]}")
        calls = _freeswitch_calls(records, columns)
    return Table([*columns, *_DERIVED_COLUMNS], header_line=0, rows=_requiring_seconds(calls), notation=notation)


def _widest_row(top_rows: list[TableRow]) -> Score:
    return Score(max((len(row.cells) for row in top_rows), default=0))


def _without_titles_and_headers(rows: Iterator[TableRow]) -> Iterator[TableRow]:
    """Yield only the call records. The switches write no title or header, but people add them."""
    records_have_begun = False
    for row in rows:
        line, cells, problem = row
        is_title = not records_have_begun and line <= _LAST_TITLE_LINE and not problem and not any(cells[1:])
        # A record has numbers near its end, so looking from there settles most rows at once.
        has_number = any(map(str.isdigit, reversed(cells)))
        is_header = not has_number and "billsec" in map(str.lower, cells)
        if not is_title and not is_header:
            records_have_begun = True
            yield row


def _requiring_seconds(calls: Iterator[TableRow]) -> Iterator[TableRow]:
    """Give a problem to each call whose time has only hours and minutes, since a switch always writes the seconds."""
    for call in calls:
        if not call.problem and call.cells[_CHARGED_FROM].count(":") == 1:
            time = call.cells[_CHARGED_FROM]
            problem = f"{time!r:.60} has lost its seconds in a spreadsheet: import the switch's own file"
            yield call._replace(problem=problem)
        else:
            yield call


def _asterisk_calls(records: Iterator[TableRow], notation: Notation) -> Iterator[TableRow]:
    for record in records:
        line, cells, problem = record
        if problem:
            yield record
            continue
        if len(cells) < _MIN_CELLS or any(cells[_MAX_CELLS:]):
            problem = f"an Asterisk record has {_MIN_CELLS} to {_MAX_CELLS} cells, and this has {len(cells)}"
            yield TableRow(line, cells, problem)
            continue
        disposition = cells[_DISPOSITION].upper()
        if disposition == "ANSWERED":
            charged_from = cells[_ANSWER] or cells[_START]
            charged_seconds = cells[_BILLSEC]
        elif disposition in _UNANSWERED:
            charged_from = cells[_START]
            charged_seconds = "0"  # An unanswered call can show a `billsec`.
        else:
            problem = f"disposition: {cells[_DISPOSITION]!r:.60} is not ANSWERED, {', '.join(sorted(_UNANSWERED))}"
            yield TableRow(line, cells, problem)
            continue
        optional_cells = _in_optional_columns(cells[_MIN_CELLS:_MAX_CELLS])
        call_id = _asterisk_call_id(cells, charged_from, notation)
        yield TableRow(line, [*cells[:_MIN_CELLS], *optional_cells, call_id, charged_from, charged_seconds])


def _asterisk_call_id(cells: list[str], charged_from: str, notation: Notation) -> str:
    """Return the id of an Asterisk record. Ledgers store it, so the way that it is made must never change.

    `uniqueid` will not do: it names a channel, which has a record for each party that it reaches, and it may not be
    logged at all. So the id is made of the channels and the time, read so that saving the file in a spreadsheet does
    not change it.
    """
    try:
        time = str(notation.moment(charged_from))
        billsec = str(notation.whole(cells[_BILLSEC]))
    except ValueError:  # Both count as written. A bad cell that the event needs is refused when it is read.
        time = charged_from
        billsec = cells[_BILLSEC]
    dialled = _NUMBER_FORMATTING.sub("", cells[_DST]).lstrip("0")
    parts = [dialled, cells[_CHANNEL], cells[_DSTCHANNEL], cells[_LASTAPP], time, billsec, cells[_DISPOSITION]]
    return digest("\n".join(parts).casefold())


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


def _freeswitch_calls(records: Iterator[TableRow], columns: list[str]) -> Iterator[TableRow]:
    """Yield each record with its derived cells.

    A switch may log both legs of a call, the caller's (A) and the callee's (B), and the A leg's record names the B leg.
    Whichever record comes second gets a problem, so that the call is billed once.
    """
    recent_legs: dict[_Leg, _Record] = {}  # The record that first named each leg of a recent charged call.
    for line, cells, problem in align_with_header(records, columns):
        if problem:
            hint = ": --columns names those of another template" if len(cells) > 2 else ""
            yield TableRow(line, cells, problem + hint)
            continue
        record = dict(zip(columns, cells, strict=True))
        uuid = record["uuid"].lower()
        answered_at = record.get("answer_stamp", record["start_stamp"])
        charged_from = answered_at or record["start_stamp"]
        charged_seconds = record["billsec"] if answered_at else "0"
        if charged_seconds != "0":
            account = record.get("accountcode", "")
            for leg_uuid in filter(None, (uuid, record.get("bleg_uuid", "").lower())):
                first_uuid, first_line = recent_legs.setdefault((account, leg_uuid), (uuid, line))
                # Two records that only share a B leg count as two calls.
                if first_uuid != uuid and leg_uuid in (first_uuid, uuid):
                    problem = f"the other leg of this call is on line {first_line}: have the switch log only A legs"
            if len(recent_legs) > 2 * _LEGS_REMEMBERED:
                recent_legs = dict(list(recent_legs.items())[-_LEGS_REMEMBERED:])
        if problem:
            yield TableRow(line, cells, problem)
        else:
            yield TableRow(line, [*cells, uuid, charged_from, charged_seconds])
