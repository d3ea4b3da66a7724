"""Event files as people save them, and their limits."""

import gzip
import json
import tracemalloc
from decimal import Decimal

import pytest

from tests.consumers.files.samples import (
    EVENTS,
    NAME,
    PLAIN,
    call,
    checked,
    lines,
)
from tollbook.consumers.files.event_files import read_events
from tollbook.formats import text
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.writer import Reject
from tollbook.projections.audit.verification import verify


@pytest.fixture
def read(tmp_path):
    def read(content, name="events.jsonl"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return list(read_events(tmp_path / name))

    return read


SAVED = {
    "plain": PLAIN.encode(),
    "no last newline": PLAIN.strip().encode(),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "files joined, given with a mark": b"".join(lines(given).encode("utf-8-sig") for given in EVENTS),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-be"),
    "windows-1252": PLAIN.encode("cp1252"),
    "crlf and blank lines": PLAIN.replace("\n", "\r\n \r\n").encode(),
    "cr": PLAIN.replace("\n", "\r").encode(),
    "gzip": gzip.compress(PLAIN.encode("utf-16")),
    "array": json.dumps(EVENTS).encode(),
    "indented array": json.dumps(EVENTS, indent=2, ensure_ascii=False).replace("\n", "\r\n").encode("cp1252"),
    "indented objects": "\n".join(json.dumps(given, indent=2) for given in EVENTS).encode(),
    "other case": PLAIN.replace('"type": "usage', '"Type": "USAGE').replace('"amount"', '"Amount"').encode(),
    "dollars": PLAIN.replace("1234.50", "$1,234.50").encode(),
    "numbers spelled otherwise": PLAIN.replace('"1234.50"', "1234.5").replace(": 60", ": 60.0").encode(),
}


@pytest.mark.parametrize("chunk", [23, 1 << 18])
@pytest.mark.parametrize("form", SAVED)
def test_a_file_gives_the_same_events_however_it_was_saved(read, monkeypatch, form, chunk):
    monkeypatch.setattr(text, "_CHUNK_BYTES", chunk)
    opened, paid, called = (item.event.data for item in read(SAVED[form]))
    assert (opened.name, paid.amount, called.seconds) == (NAME, Decimal("1234.50"), 60)
    assert [item.canonical for item in read(SAVED[form])] == [checked(item).canonical for item in EVENTS]


def test_each_event_knows_its_line(read):
    assert [item.origin[-2:] for item in read("\r\n" + lines(call("a")) + "\n{\n" + lines(call("b")))] == [
        ":2",
        ":4",
        ":5",
    ]
    array = read(f"[\n{json.dumps(call('a'))},\n\n7, {{}},\n{json.dumps(call('b'))}]")
    assert [(type(item), item.origin[-2:]) for item in array] == [
        (IncomingEvent, ":2"),
        (Reject, ":4"),
        (Reject, ":4"),
        (IncomingEvent, ":5"),
    ]


def test_deep_nesting_is_refused(read):
    (refused,) = read('{"x":' + "[" * 100_000 + "]" * 100_000 + "}")
    assert "nested too deeply" in refused.reason


def test_an_endless_line_is_refused_without_being_held(tmp_path):
    with gzip.open(tmp_path / "long.gz", "wb", 1) as file:
        file.writelines([b'{"x":"', *[b"a" * 1_000_000] * 60, b'"}\n', lines(call("a")).encode()])
    tracemalloc.start()
    refused, good = read_events(tmp_path / "long.gz")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "over the limit of 1,000,000 bytes" in refused.reason
    assert (good.number, peak < 10_000_000) == (2, True)


def test_a_file_that_is_cut_short_keeps_what_came_before_and_says_so(read):
    *good, cut = read(gzip.compress(lines(*(call(str(n)) for n in range(4000))).encode())[:-300])
    assert good
    assert "cut short" in cut.reason
    assert f"nothing after line {len(good):,} was read" in cut.reason
    assert "array is not closed" in read(json.dumps(EVENTS)[:-1])[3].reason
    assert "not closed" in read(json.dumps(EVENTS)[:-9])[2].reason


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"account,seconds\n" * 500, "`tollbook import` reads tables"),
        (b"%PDF-1.7\n" * 500, "this is a PDF"),
        (lines(call("Москва")).encode("cp1251"), "not valid UTF-8"),
        (lines(call("é")).encode().replace(b"F", b"\xff"), "not valid UTF-8"),
    ],
    ids=["table", "pdf", "another code page", "damaged"],
)
def test_what_is_not_an_event_file_is_one_reject(read, content, reason):
    (refused,) = read(content)
    assert reason in refused.reason


def test_a_code_page_is_named_or_else_the_guess_is_shown(cli, tmp_path):
    file, db = tmp_path / "e.jsonl", f"sqlite:///{tmp_path}/l.db"
    file.write_bytes(lines(call("Москва")).encode("cp1251"))
    assert cli("ingest", file, "--encoding", "cp1251", "--db", db) == (0, "1 accepted, 0 duplicate, 0 rejected\n", "")
    assert "unknown encoding 'zip'" in cli("ingest", file, "--encoding", "zip", "--db", db)[2]
    file.write_bytes(SAVED["windows-1252"])
    assert "read as Windows-1252; --encoding" in cli("ingest", file, "--db", db)[2]


def test_any_file_name_can_be_stored(book, tmp_path):
    file = tmp_path / "caf\udce9\n.jsonl"
    file.write_bytes(SAVED["plain"] + b'{"subject": "\\u0000", "type": "\\u0000"}\n')
    done = book.ingest(file)
    assert (done.accepted, done.rejected) == (3, 1)
    assert "caf\\udce9\\n.jsonl:4" in done.problems[0]
    assert verify(book._ledger).ok
