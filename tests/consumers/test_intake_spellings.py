"""One event in its many spellings: each is read alike, and is a duplicate of the others."""

import json
from base64 import b64encode
from contextlib import closing

import pytest
import zstandard

from tests.consumers.files.samples import call, checked, payment
from tests.support.manual_pages import ROOT
from tests.support.story import event
from tests.support.web_clients import client
from tollbook import Tollbook
from tollbook.consumers.intake import validate, validate_many
from tollbook.ledger.writer import duplicates_by_account

#: Some events, and the ledger that the first release made of them.
RELEASED = ROOT / "tests/ledger/spellings"
CLOSING = event("2025-01-09", "account.closed", id="end", data={})


def counts(done):
    return done.accepted, done.duplicate, done.rejected


def without_data(given, **members):
    return {name: value for name, value in given.items() if name != "data"} | members


@pytest.mark.parametrize(
    ("sent", "read"),
    [
        ("2025-01-31T23:59:59.9999999-08:00", "2025-01-31T23:59:59.999999-08:00"),
        ("2025-01-31T23:59:59.9999995Z", "2025-01-31T23:59:59.999999+00:00"),
        ("2025-01-31T23:59:59.9999994Z", "2025-01-31T23:59:59.999999+00:00"),
        ("2099-12-31T23:59:59.999999999999Z", "2099-12-31T23:59:59.999999+00:00"),
        ("2025-01-31T10:00:00.123456789Z", "2025-01-31T10:00:00.123456+00:00"),
        ("2025-01-31T10:00:00.0000009Z", "2025-01-31T10:00:00+00:00"),
        (r"2025-01-31T23:59:59\u002e9999999Z", "2025-01-31T23:59:59.999999+00:00"),
        ("2016-12-31T23:59:60Z", "2016-12-31T23:59:59.999999+00:00"),
        ("2017-01-01T05:29:60.5+05:30", "2017-01-01T05:29:59.999999+05:30"),
    ],
)
def test_a_time_is_cut_to_a_microsecond_and_stays_in_its_day(sent, read):
    raw = json.dumps(call("a") | {"time": "TIME"}).replace("TIME", sent).encode()
    neighbour = call("1.9999999")
    before, among_calls = validate_many([json.dumps(neighbour).encode(), raw], "f", [1, 2])
    assert among_calls == validate(raw, "f", 2)
    assert (among_calls.event.time.isoformat(), before.event.time.isoformat()) == (read, neighbour["time"])


@pytest.mark.parametrize(
    ("plain", "respelled"),
    [
        (CLOSING, without_data(CLOSING)),
        (CLOSING, CLOSING | {"data": None}),
        (CLOSING, without_data(CLOSING, data_base64=None)),
        (call("a"), without_data(call("a"), data_base64=b64encode(b'{"service": "F", "seconds": 60}').decode())),
        (
            payment("0.10"),
            payment("") | {"data": None, "data_base64": b64encode(b'{"payment":"P","amount":0.1}').decode()},
        ),
        (call("a"), call("a") | {"datacontenttype": None, "dataschema": None, "data_base64": None}),
        (call("a"), call("a", calls=None, toll_free=None, calling=None, attributes=None)),
        (call("a"), call("a", calls=1, toll_free=False)),
    ],
)
def test_other_spellings_give_the_same_canonical_bytes(plain, respelled):
    assert checked(respelled).canonical == checked(plain).canonical


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        (without_data(call("a")), "data: `seconds` is missing"),
        (call("a", seconds=None), "data: `seconds` is missing"),
        (call("a", tollfree=None), "unknown field 'tollfree'"),
        (without_data(call("a"), data_base64="e30=!"), "data_base64: not valid Base64"),
        (without_data(call("a"), data_base64=7), "data_base64: not valid Base64"),
        (without_data(call("a"), data_base64=b64encode(b"<a/>").decode()), "data_base64: not valid JSON"),
        (call("a") | {"time": "2025-01-15T10:07:60Z"}, "expected a time"),
        (call("a", direction="UTF-8"), "is not one of originating, terminating"),
        (call("a", **{"UTF-8": 1}), "unknown field 'UTF-8'"),
    ],
)
def test_what_no_spelling_explains_is_refused_with_its_cause(given, reason):
    assert reason in checked(given).reason


@pytest.mark.parametrize(("byte", "reason"), [(b"\xff", "not valid UTF-8"), (b"\x1b", "not valid JSON")])
def test_a_stray_byte_in_a_string_is_refused(byte, reason):
    assert reason in validate(json.dumps(call("?")).encode().replace(b"?", byte), "f", 1).reason


@pytest.mark.parametrize("first", [call("a"), payment("1.00")], ids=["call", "payment"])
def test_the_same_instant_with_another_offset_is_a_duplicate(book, first):
    same = ["2025-01-15T10:00:00-08:00", "2025-01-15T18:00:00Z", "2025-01-15T23:45:00.000+05:45"]
    other = ["2025-01-15T10:00:00-07:00", "2025-01-15T17:59:59.999999Z", "2025-01-15T18:00:00.000001Z"]
    events = [first | {"time": time} for time in (*same, *other)]
    assert counts(book.record(events)) == (1, 2, 3)
    assert counts(book.record([*events, first | {"time": same[1], "subject": "BAN-2"}])) == (0, 3, 4)
    assert book.verify().ok


def test_a_call_with_empty_attributes_is_a_duplicate_of_one_with_none(sqlite_story):
    sent = [call("a"), call("a", attributes={}), call("b", attributes={}), call("b"), call("b", attributes={"x": 1})]
    assert counts(sqlite_story.book.record(sent)) == (2, 2, 1)
    assert duplicates_by_account(sqlite_story.ledger) == {"BAN-1": (2, 120)}


@pytest.fixture
def released_url(tmp_path):
    (tmp_path / "old.db").write_bytes(zstandard.decompress((RELEASED / "format_1.db.zst").read_bytes()))
    return f"sqlite:///{tmp_path}/old.db"


def test_events_that_the_first_release_stored_are_known_in_any_spelling(released_url, cli):
    stored = {given["id"]: given for given in map(json.loads, (RELEASED / "events.jsonl").read_text().splitlines())}
    in_another_zone = [
        stored[kind + number] | {"time": time}
        for kind in "pc"
        for number, time in {
            "0": "2025-01-15T13:00:00-05:00",
            "1": "2025-01-15T18:00:00.5Z",
            "2": "2025-01-15T19:00:00.1234564+01:00",
            "3": "2025-01-15T10:00:00.123456789-08:00",
            "4": "2025-02-01T07:59:59.9999999Z",
        }.items()
    ]
    for command in ("verify", "rebuild", "verify"):
        with closing(Tollbook(released_url)) as book:
            assert counts(book.ingest(RELEASED / "events.jsonl")) == (0, 12, 0)
            assert counts(book.record(in_another_zone)) == (0, 10, 0)
        assert cli(command, "--db", released_url)[0] == 0


def test_an_event_that_the_first_release_stored_with_quotes_in_its_id_is_not_counted_twice(released_url):
    sent = event("2025-01-15T10:00", "payment.received", id='"quoted"', data={"payment": "q", "amount": "1.00"})
    headers = {f"ce-{name}": value for name, value in without_data(sent).items()}
    with closing(Tollbook(released_url)) as book:
        answer = client(book).post("/api/v1/events", json=sent["data"], headers=headers)
    assert (answer.json()["accepted"], answer.json()["duplicate"]) == (0, 1)
