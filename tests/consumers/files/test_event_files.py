"""Event files as people save them, their limits, and storing each event once."""

import gzip
import json
import random
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest

from tests.support.story import event
from tollbook.consumers import intake
from tollbook.consumers.files.event_files import read_events
from tollbook.consumers.intake import validate, validate_many
from tollbook.formats import text
from tollbook.ledger import batches, identities
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.schema.intake import recent_identities
from tollbook.ledger.writer import Reject, duplicates_by_account, rejects_by_account
from tollbook.projections.audit.verifying import verify

NAME = 'Cœur "Télécom" {\\}'
OPENED = {"name": NAME, "tariff": "ziply-fia", "timezone": "America/Los_Angeles", "bill_day": 1}


def call(id, seconds=60, subject="BAN-1", **data):
    return event(
        "2025-01-15", "usage.recorded", id=id, subject=subject, data={"service": "F", "seconds": seconds} | data
    )


def payment(amount):
    return event("2025-01-09", "payment.received", id="p", data={"payment": "P", "amount": amount})


def lines(*events):
    return "".join(json.dumps(each, ensure_ascii=False) + "\n" for each in events)


def checked(given):
    return validate(json.dumps(given).encode(), "test", 1)


def stored_calls(ledger, account="BAN-1"):
    entries = ledger.entries(account, "usage")
    return [(each.id, each.data.seconds) for entry in entries for each in batches.unpack(entry.attachment)]


@pytest.fixture
def read(tmp_path):
    def read(content, name="events.jsonl"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return list(read_events(tmp_path / name))

    return read


EVENTS = [event("2025-01-01", "account.opened", id="a", data=OPENED), payment("1234.50"), call("c")]
PLAIN = lines(*EVENTS)
SAVED = {
    "plain": PLAIN.encode(),
    "no last newline": PLAIN.strip().encode(),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "files joined, each with a mark": b"".join(lines(each).encode("utf-8-sig") for each in EVENTS),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-be"),
    "windows-1252": PLAIN.encode("cp1252"),
    "crlf and blank lines": PLAIN.replace("\n", "\r\n \r\n").encode(),
    "cr": PLAIN.replace("\n", "\r").encode(),
    "gzip": gzip.compress(PLAIN.encode("utf-16")),
    "array": json.dumps(EVENTS).encode(),
    "indented array": json.dumps(EVENTS, indent=2, ensure_ascii=False).replace("\n", "\r\n").encode("cp1252"),
    "indented objects": "\n".join(json.dumps(each, indent=2) for each in EVENTS).encode(),
    "other case": PLAIN.replace('"type": "usage', '"Type": "USAGE').replace('"amount"', '"Amount"').encode(),
    "dollars": PLAIN.replace("1234.50", "$1,234.50").encode(),
    "numbers spelled otherwise": PLAIN.replace('"1234.50"', "1234.5").replace(": 60", ": 60.0").encode(),
}


@pytest.mark.parametrize("chunk", [23, 1 << 18])
@pytest.mark.parametrize("form", SAVED)
def test_a_file_gives_the_same_events_however_it_was_saved(read, monkeypatch, form, chunk):
    monkeypatch.setattr(text, "_CHUNK_BYTES", chunk)
    opened, paid, called = (each.event.data for each in read(SAVED[form]))
    assert (opened.name, paid.amount, called.seconds) == (NAME, Decimal("1234.50"), 60)
    assert [each.canonical for each in read(SAVED[form])] == [checked(each).canonical for each in EVENTS]


def test_each_event_knows_its_line(read):
    assert [each.origin[-2:] for each in read("\r\n" + lines(call("a")) + "\n{\n" + lines(call("b")))] == [
        ":2",
        ":4",
        ":5",
    ]
    array = read(f"[\n{json.dumps(call('a'))},\n\n7, {{}},\n{json.dumps(call('b'))}]")
    assert [(type(each), each.origin[-2:]) for each in array] == [
        (IncomingEvent, ":2"),
        (Reject, ":4"),
        (Reject, ":4"),
        (IncomingEvent, ":5"),
    ]


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        (call("a") | {"type": "usage.recorde"}, "did you mean 'usage.recorded'"),
        (call("a", tollfree=True), "unknown field 'tollfree' (did you mean 'toll_free'?)"),
        (call("a", direction="orginating"), "did you mean 'originating'"),
        (call("a", seconds=10**12 + 1), "data.seconds"),
        (call("a", seconds=1.5), "data.seconds"),
        (call("a", seconds=True), "data.seconds"),
        (call("a", service="F\x1b[2J"), "data.service: control characters"),
        (call("a\x85"), "id: control characters"),
        (call("a", attributes={"a\n": 1}), "data.attributes: control characters"),
        (call("a", attributes={"a": {"b": 1}}), "must be a flag, a number, a name"),
        (call("a", subject="$tariff/x"), "cannot start with $"),
        (call("a") | {"time": "2025-01-15T10:00:00"}, "with its offset"),
        (call("a") | {"time": "2100-01-15T10:00:00Z"}, "1970 to 2099"),
        (call("a") | {"type": "payment.received"}, "unknown field 'service'"),
        (payment("1,234"), "expected a decimal"),
        (payment("1.005"), "more than 2 decimal places"),
        (payment("1e999999"), "outside the limits"),
    ],
)
def test_a_bad_event_is_refused_with_its_cause_alone_and_among_good_calls(given, reason):
    assert reason in checked(given).reason
    raws = [json.dumps(each).encode() for each in (call("before"), given, call("after"))]
    assert [getattr(each, "reason", None) for each in validate_many(raws, "f", [1, 2, 3])] == [
        None,
        checked(given).reason,
        None,
    ]


def test_a_backslash_before_a_letter_is_no_control_character():
    assert checked(call("C:\\new\\u0001")).event.id == "C:\\new\\u0001"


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


def test_the_first_content_wins_within_a_batch_as_across_them(book):
    for first, second in ((1, 2), (2, 1)):  # One of the two has the lower digest.
        id = f"{first} first"
        done = book.record([call(id, first), call(id, second), call(id, first)])
        assert (done.accepted, done.duplicate, done.rejected) == (1, 1, 1)
        again = book.record([call(id, second), call(id, first)])
        assert (again.accepted, again.duplicate, again.rejected) == (0, 1, 1)
    assert stored_calls(book._ledger) == [("1 first", 1), ("2 first", 2)]


def test_duplicate_and_rejected_calls_are_counted_by_account(book):
    book.record([call("a", 10), call("a", 10), call("b", 20, "BAN-2"), payment("1"), payment("1"), payment("x")])
    book.record([call("a", 10), call("b", 21, "BAN-2"), call("c", 5, direction="up"), call("d", 7) | {"subject": 1}])
    assert duplicates_by_account(book._ledger) == {"BAN-1": (2, 20)}
    assert rejects_by_account(book._ledger) == {"BAN-1": (1, 5), "BAN-2": (1, 21), None: (1, 7)}


def test_each_call_is_stored_once_across_many_batches_and_merges(book, monkeypatch):
    monkeypatch.setattr(intake, "BATCH_BYTES", 20_000)
    monkeypatch.setattr(identities, "MERGE_AT", 200)
    monkeypatch.setattr(batches, "MAX_CALLS", 25)
    chance, firsts, sent = random.Random(4), {}, []
    for _ in range(2000):
        n = chance.randrange(900)
        sent.append(call(f"c{n}", n + (chance.random() < 0.05), f"BAN-{n % 3}"))
        firsts.setdefault(f"c{n}", sent[-1]["data"]["seconds"])
    conflicts = sum(firsts[each["id"]] != each["data"]["seconds"] for each in sent)
    done = book.record(sent)
    assert (done.accepted, done.rejected, done.duplicate) == (len(firsts), conflicts, 2000 - len(firsts) - conflicts)
    assert sorted(each for n in range(3) for each in stored_calls(book._ledger, f"BAN-{n}")) == sorted(firsts.items())
    with book._ledger.transaction() as session:
        assert len(session.execute(recent_identities.select()).all()) < 400
    assert verify(book._ledger).ok


def test_a_batch_is_bounded_by_its_bytes(sqlite_story, monkeypatch):
    monkeypatch.setattr(intake, "BATCH_BYTES", 300_000)
    wide = {"attributes": {"a": ["x" * 250] * 10}}
    sqlite_story.book.record(call(f"c{n}", **wide) for n in range(300))
    assert [each.body.records for each in sqlite_story.ledger.entries("BAN-1", "usage")] == [128, 128, 44]


def test_writers_that_race_for_identities_store_each_once(book):
    def send(account):
        return book.record(call(f"c{n}", subject=account) for n in range(500)).accepted

    with ThreadPoolExecutor(4) as writers:
        assert sum(writers.map(send, ["A", "B", "C", "A"])) == 500
    assert sum(len(stored_calls(book._ledger, account)) for account in "ABC") == 500
