"""Tables of calls that are read a block at a time, against the same tables read a line and a row at a time."""

import random
from datetime import datetime, timedelta

import pytest

from tollbook.consumers.files import importer
from tollbook.consumers.files.call_blocks import CallBlockReader
from tollbook.consumers.files.importer import Importer
from tollbook.consumers.files.layouts import Layout
from tollbook.domain.errors import TollbookError
from tollbook.formats import csv_input
from tollbook.formats.text import LineBlock, TextFile
from tollbook.ledger.batches import IncomingEvent

#: Zones, each with a day on which its clocks change.
CLOCK_CHANGES = [
    ("America/Denver", "2025-03-09"),
    ("America/Havana", "2025-11-02"),
    ("America/Santiago", "2025-04-05"),
    ("Europe/London", "2025-10-26"),
]
ODD_CELLS = [
    *("", " ", " 7 ", "007", "1,200", "60.5", "0:02:05", "-1", "9" * 13, "9" * 30, "1.23457E+15", "4255550101.0"),
    *("a\N{NO-BREAK SPACE}b", "é", "٣", "a\x01b", 'say "hi"', "a\\b", "two\nlines", "$1", "x" * 300, "YES", "Local"),
    *("2025-02-30 10:00:00", "1969-12-31 23:59:59", "2025-03-01T10:00:00Z", "2025-03-01 10:00:00+05:45", "3/17/25"),
    *("2025-03-01 10:00:00.9999999", "2025-03-01 23:59:60", "2025-03-01 10:00", "1741111202", "01/02/2025 10:00"),
]
ASTERISK = "accountcode src dst dcontext clid channel dstchannel lastapp lastdata start answer end duration billsec"
ASTERISK = [*ASTERISK.split(), "disposition", "amaflags", "uniqueid", "userfield"]
OWN = ["id", "account", "service", "calling", "called", "direction", "toll_free", "call_type", "calls"]


def usual_cell(rng, column, time):
    if column in ("time", "start", "answer", "end"):
        return time
    choices = {
        "day": [time[:10]],
        "clock": [time[11:]],
        "direction": ["originating", "Terminating", ""],
        "toll_free": ["y", "no", ""],
        "call_type": ["Direct", ""],
        "calls": ["1", "2"],
        "disposition": ["ANSWERED", "ANSWERED", "BUSY"],
        "called": ["2065550101", "+442079460123", "912065550101", "(206) 555-0101", ""],
    }
    return rng.choice(choices.get(column, [str(rng.randrange(2000))]))


def random_table(rng):
    """A table's text, and its layout."""
    zone, clock_change = rng.choice(CLOCK_CHANGES)
    options = {"timezone": zone, "repeated_hour": rng.choice(["first", "second"]), "set": {"service": "T"}}
    kind = rng.choice(["own", "own", "mapped", "asterisk", "asterisk table"])
    if kind == "own":
        columns = ["time", "seconds", *rng.sample(OWN, rng.randint(1, len(OWN)))]
        options["outside_line"] = rng.choice([None, "9"])
        options["set"] = {} if "service" in columns else options["set"]
    elif kind == "mapped":
        columns = ["day", "clock", "seconds", "port", "line"]
        options["map"] = {"time": "day+clock", "id": "day+clock+port", "service": "line"}
    else:
        columns = ASTERISK
    table = [] if kind == "asterisk" else [columns]
    time = datetime.fromisoformat(clock_change) - timedelta(days=2)
    offset = rng.choice(["", "", "-07:00"])
    for _ in range(60):
        time += timedelta(seconds=rng.randrange(12_000))
        row = [usual_cell(rng, column, f"{time}{offset}") for column in columns]
        if rng.random() < 0.15:
            row[rng.randrange(len(row))] = rng.choice(ODD_CELLS)
        table.append(row)

    def written(cell):
        return '"' + cell.replace('"', '""') + '"' if set(cell) & set(',"\n') else cell

    text = "".join(",".join(map(written, row)) + "\n" for row in table)
    return text, Layout("asterisk" if kind == "asterisk" else "csv", **options)


def all_that_is_read(ledger, layout, file):
    """Each reject, each event's bytes and origin, and the message of any error that ends the import."""
    items = []
    try:
        for item in Importer(ledger, "usage", layout).read(TextFile(file)):
            items.append((item.canonical, item.origin, item.uncut) if isinstance(item, IncomingEvent) else item)
    except TollbookError as error:
        items.append(str(error))
    return items


def test_blocks_give_the_events_rejects_and_errors_that_single_rows_do(sqlite_story, tmp_path, monkeypatch):
    monkeypatch.setattr(importer, "_ROWS_IN_BLOCK", 4)
    monkeypatch.setattr(csv_input, "_LINES_IN_BLOCK", 5)
    file = tmp_path / "calls.csv"
    read_block = CallBlockReader.events
    blocks = []

    def read_and_note(reader, rows, place):
        blocks.append(read_block(reader, rows, place))
        return blocks[-1]

    for seed in range(90):
        text, layout = random_table(random.Random(seed))
        file.write_text(text, "utf-8")
        monkeypatch.setattr(CallBlockReader, "events", read_and_note)
        in_blocks = all_that_is_read(sqlite_story.ledger, layout, file)
        with monkeypatch.context() as slow:
            slow.setattr(CallBlockReader, "events", lambda *_: None)
            slow.setattr(csv_input, "_cells_of_sound_rows", lambda *_: None)
            assert in_blocks == all_that_is_read(sqlite_story.ledger, layout, file), seed
    assert len(blocks) / 2 < sum(map(bool, blocks)) < len(blocks)


@pytest.mark.parametrize("delimiter", csv_input.DELIMITERS)
def test_lines_are_split_alike_in_blocks_and_one_by_one(delimiter, monkeypatch):
    rng = random.Random(delimiter)
    pieces = [b"a", b"b c", *[delimiter.encode(), b'"', b" "] * 2, b'""', b",", b"\t", b"\x1c", b"\xc2\xa0", b"\xff"]
    monkeypatch.setattr(csv_input, "_LINES_IN_BLOCK", 2)

    def random_line():
        cells = [b"".join(rng.choices(pieces, k=rng.randint(0, 3))) for _ in range(rng.randint(1, 2))]
        return delimiter.encode().join(rng.choice([cell, b'"%b"' % cell]) for cell in cells)

    for _ in range(3000):
        lines = [random_line() for _ in range(rng.choice([1, 1, 5]))]
        one_by_one = csv_input._rows_line_by_line(LineBlock(lines, range(1, len(lines) + 1)), iter([]), delimiter)
        assert list(csv_input.CsvText(lines, delimiter).rows) == list(one_by_one), lines


@pytest.mark.parametrize("time", ["0001-01-01 00:00:00+05:00", "9999-12-31 23:59:59-05:00"])
def test_a_call_at_an_end_of_the_calendar_is_rejected(time, sqlite_story, tmp_path):
    file = tmp_path / "calls.csv"
    file.write_text(f"account,service,time,seconds,calling,called\nBAN-1,TRUNK-1,{time},60,2065550100,2065550101\n")
    [reject] = all_that_is_read(sqlite_story.ledger, Layout(), file)
    assert reject.reason == "time: must be in the years 1970 to 2099"
