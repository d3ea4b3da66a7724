"""The call-record files of Asterisk (cdr_csv) and FreeSWITCH (mod_cdr_csv), as tables of calls.

Each row gains three cells: the call's id, the time from which it is charged, and its charged seconds.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from hashlib import blake2b

from tollbook.consumers.files.layouts import Layout, NeedsOption
from tollbook.formats.notation import Notation
from tollbook.formats.tables import Table, fitted, read_records
from tollbook.formats.text import TableRow, TextFile

_ASTERISK = [
    *("accountcode", "src", "dst", "dcontext", "clid", "channel", "dstchannel", "lastapp", "lastdata"),
    *("start", "answer", "end", "duration", "billsec", "disposition", "amaflags"),
    *("uniqueid", "userfield", "peeraccount", "linkedid", "sequence"),
]
_UNANSWERED = {"NO ANSWER", "BUSY", "FAILED", "CONGESTION", "CANCEL"}
#: The template that mod_cdr_csv ships as its default.
_FREESWITCH = [
    *("caller_id_name", "caller_id_number", "destination_number", "context", "start_stamp", "answer_stamp"),
    *("end_stamp", "duration", "billsec", "hangup_cause", "uuid", "bleg_uuid", "accountcode"),
    *("read_codec", "write_codec"),
]
_GAINED = ["call_id", "charged_from", "charged_seconds"]
_PUNCTUATION = re.compile(r"\.00?$|\W")
_LEGS_WITHIN_ROWS = 10_000

#: The field that each column holds.
PRESET = dict(zip(_GAINED, ("id", "time", "seconds"), strict=True)) | {
    "accountcode": "account",
    "src": "calling",
    "dst": "called",
    "caller_id_number": "calling",
    "destination_number": "called",
}


def read_calls(source: TextFile, layout: Layout) -> Table:
    records, notation = read_records(source, _widest, layout.notation, layout.sheet)
    if layout.format == "asterisk":
        if layout.columns:
            raise NeedsOption("Asterisk's columns are fixed: read a cdr_custom file with --format csv")
        return Table([*_ASTERISK, *_GAINED], 0, _to_the_second(_asterisk(records, notation)), notation)
    columns = layout.column_names() or _FREESWITCH
    for needed in ("uuid", "start_stamp", "billsec"):
        if needed not in columns:
            raise NeedsOption(f"--columns must include {needed}")
    return Table([*columns, *_GAINED], 0, _to_the_second(_freeswitch(records, columns)), notation)


def _widest(top: list[TableRow]) -> tuple[int, int]:
    return max((len(each.cells) for each in top), default=0), 0


def _calls_only(records: Iterator[TableRow]) -> Iterator[TableRow]:
    """The switches write no title or header, but people add them."""
    started = False
    for record in records:
        line, cells, problem = record
        title = not (started or problem or any(cells[1:]) or line > 10)
        header = not any(map(str.isdigit, reversed(cells))) and "billsec" in map(str.lower, cells)
        if not (title or header):
            started = True
            yield record


def _to_the_second(calls: Iterator[TableRow]) -> Iterator[TableRow]:
    for call in calls:
        if not call.problem and call.cells[-2].count(":") == 1:
            problem = f"{call.cells[-2]!r:.60} has lost its seconds in a spreadsheet: import the switch's own file"
            yield call._replace(problem=problem)
        else:
            yield call


def _asterisk(records: Iterator[TableRow], notation: Notation) -> Iterator[TableRow]:
    for line, cells, problem in _calls_only(records):
        if not problem and not (len(cells) >= 16 and not any(cells[21:])):
            problem = f"an Asterisk record has 16 to 21 cells, and this has {len(cells)}"
        elif not problem and (outcome := cells[14].upper()) != "ANSWERED" and outcome not in _UNANSWERED:
            problem = f"disposition: {cells[14]!r:.60} is not ANSWERED, {', '.join(sorted(_UNANSWERED))}"
        if problem:
            yield TableRow(line, cells, problem)
            continue
        start, answer, _, _, billsec = cells[9:14]
        # An unanswered call can show a `billsec`.
        time, seconds = (answer or start, billsec) if outcome == "ANSWERED" else (start, "0")
        yield TableRow(line, [*cells[:16], *_optional(cells[16:21]), _call_id(cells, time, notation), time, seconds])


def _call_id(cells: list[str], time: str, notation: Notation) -> str:
    """`uniqueid` names a channel, which has a record for each party that it reaches, and may not be logged at all.

    So the id is made of the channels and the time, read so that saving the file in a spreadsheet does not change it.
    """
    billsec = cells[13]
    with suppress(ValueError):  # The row is refused when its cells are read.
        time, billsec = str(notation.moment(time)), str(notation.whole(billsec))
    dialled = _PUNCTUATION.sub("", cells[2]).lstrip("0")
    return digest("\n".join([dialled, *cells[5:8], time, billsec, cells[14]]).casefold())


def _optional(cells: list[str]) -> list[str]:
    """`uniqueid`, `userfield` and the last three are each logged or not, by a setting."""
    first, last = (cells[:-3], cells[-3:]) if len(cells) >= 3 else (cells, ["", "", ""])
    if len(first) == 1 and not re.fullmatch(r"(.+-)?[0-9]{9,10}\.[0-9]+", first[0]):
        first = ["", first[0]]
    return [*first, "", ""][:2] + last


def _freeswitch(records: Iterator[TableRow], columns: list[str]) -> Iterator[TableRow]:
    # The line of the record that first showed each leg of an account's recent answered calls.
    legs: dict[tuple[str, str], tuple[str, int]] = {}
    for line, cells, problem in fitted(_calls_only(records), columns):
        if problem:
            hint = ": --columns names those of another template" if len(cells) > 2 else ""
            yield TableRow(line, cells, problem + hint)
            continue
        call = dict(zip(columns, cells, strict=True))
        uuid, answer = call["uuid"].lower(), call.get("answer_stamp", call["start_stamp"])
        charged = [answer, call["billsec"]] if answer else [call["start_stamp"], "0"]
        if charged[1] != "0":
            for leg in filter(None, (uuid, call.get("bleg_uuid", "").lower())):
                first, at = legs.setdefault((call.get("accountcode", ""), leg), (uuid, line))
                if first != uuid and leg in (first, uuid):
                    problem = f"the other leg of this call is on line {at}: have the switch log only A legs"
            if len(legs) > 4 * _LEGS_WITHIN_ROWS:
                legs = dict(list(legs.items())[-2 * _LEGS_WITHIN_ROWS :])
        yield TableRow(line, cells, problem) if problem else TableRow(line, [*cells, uuid, *charged])


def digest(text: str) -> str:
    """An id for a call that has none."""
    return blake2b(text.encode(errors="surrogatepass"), digest_size=16).hexdigest()
