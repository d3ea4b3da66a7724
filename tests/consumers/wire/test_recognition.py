"""Another system's message that comes with no feed is rejected with its format's name and what to do."""

import json

import pytest

from tests.support.web_clients import client, token
from tollbook.consumers.files.event_files import read_events
from tollbook.consumers.intake import validate
from tollbook.consumers.kafka.messages import read_messages
from tollbook.consumers.kafka.records import Record

CHANGE = {"op": "d", "before": {"id": 4}, "after": None, "source": {"table": "checks"}}
NOTIFICATION = {"eventId": "n-1", "eventType": "TroubleTicketResolvedEvent"}


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (CHANGE, "a Debezium change event, not a Tollbook event: write a feed"),
        ({"schema": {"type": "struct"}, "payload": CHANGE}, "a Debezium change event in Kafka Connect's schema"),
        ({"schema": {"type": "int8"}, "payload": 4}, "this is Kafka Connect's schema envelope"),
        ({"specversion": "1.0", "type": "io.debezium.postgresql.datachangeevent"}, "a Debezium change event"),
        ({"offset": 3, "key": "4", "value": json.dumps(CHANGE)}, "a Debezium change event"),
        ({"offset": 3, "key": "4", "value": "AAAAAAkC"}, "in a schema registry's framing"),
        ({"offset": 3, "key": "4", "value": None}, "a Kafka record"),
        (
            {**NOTIFICATION, "event": {"troubleTicket": {"id": "7"}}},
            "read it with --feed tmf",
        ),
        ({**NOTIFICATION, "event": {"id": "7", "sellerId": "s"}}, "a MEF LSO notification"),
        ({**NOTIFICATION, "event": {}, "specversion": "1.0"}, "`type` is missing"),
    ],
)
def test_json_is_named_from_a_file_and_from_kafka(message, words, tmp_path):
    raw = json.dumps(message).encode()
    (tmp_path / "messages.jsonl").write_bytes(raw)
    (from_file,) = read_events(tmp_path / "messages.jsonl")
    (from_kafka,) = read_messages([Record(0, None, raw, ())], "topic")
    assert words in from_file.reason
    assert (from_kafka.reason, from_kafka.raw) == (from_file.reason, raw)


@pytest.mark.parametrize(
    ("value", "headers"),
    [(b"\0\0\0\0\x09\x02", ()), (b"\x02", (("__value_schema_id", b"\x01" * 17),))],
)
def test_a_registrys_framing_is_named(value, headers):
    (reject,) = read_messages([Record(0, None, value, headers)], "topic")
    assert "in a schema registry's framing" in reject.reason
    assert "--registry" in reject.reason


def test_a_post_is_answered_with_the_formats_name(sqlite_story):
    http = client(sqlite_story.book, token(sqlite_story.book, "writer"))
    assert "a Debezium change event" in http.post("/api/v1/events", json=CHANGE).text
    framed = http.post("/api/v1/events", content=b"\0\0\0\0\x09\x02", headers={"Content-Type": "application/json"})
    assert "in a schema registry's framing" in framed.text


def test_other_bytes_that_begin_with_a_zero_are_not_taken_for_it():
    for raw in (bytes(512), "{}".encode("utf-16-be")):
        assert validate(raw, "file", 1).reason.startswith("not valid JSON")
