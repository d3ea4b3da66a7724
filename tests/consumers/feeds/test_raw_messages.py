"""How a file holds a message's key and a tombstone, and how a reject keeps a message whole."""

import json
from base64 import b64encode

import pytest

from tests.support.feed_stories import call
from tollbook.consumers.feeds.raw_messages import RawMessage, from_text

FRAMED = b"\0\0\0\0\x07\x02\xff"


@pytest.mark.parametrize(
    ("text", "key", "value"),
    [
        ('{"id": 1.10}', None, b'{"id": 1.10}'),
        ('{"key": {"id": 1}, "value": {"amount": 1.10}}', b'{"id": 1}', b'{"amount": 1.10}'),
        ('{"offset": 6, "key": "{\\"id\\":1}", "headers": null, "value": null}', b'{"id":1}', None),
        ('{"topic": "t", "ts": 1, "key": "R123", "payload": "{}"}', b"R123", b"{}"),
        (
            json.dumps({"key": b64encode(b'{"id":1}').decode(), "value": b64encode(FRAMED).decode()}),
            b'{"id":1}',
            FRAMED,
        ),
        ('{"key": "k", "value": 2, "unit": "s"}', None, b'{"key": "k", "value": 2, "unit": "s"}'),
        ('{"key": "cut', None, b'{"key": "cut'),
    ],
)
def test_a_record_gives_its_key_and_value_and_anything_else_is_a_value(text, key, value):
    message = from_text(text.encode(), "file", 1)
    assert (message.key, message.value) == (key, value)


@pytest.mark.parametrize("key", [None, b"", b"k", b"AAAAAAAA", b"\xff", FRAMED])
@pytest.mark.parametrize("value", [None, b"{}", b"not JSON", b'{"key": 1, "value": 2}', FRAMED])
@pytest.mark.parametrize("headers", [(), (("__value_schema_id", FRAMED),)])
def test_a_rejected_message_reads_back_whole(key, value, headers):
    message = RawMessage("topic/0", 5, key, value, headers)
    assert from_text(message.as_text(), "topic/0", 5) == message


def test_a_file_is_ingested_through_a_feed_and_each_fault_names_its_line(office, cli, tmp_path):
    file = tmp_path / "messages.jsonl"
    lines = [json.dumps(call("c1")), '{"key": "c1", "value": null}', "{oops", json.dumps(call("c2", type="X"))]
    file.write_text("\n".join(lines))

    status, out, err = cli("ingest", "--feed", "office", file, "--json", "--db", office.ledger.engine.url)

    assert status == 1
    assert json.loads(out) == {"accepted": 2, "duplicate": 0, "rejected": 1, "waiting": 1, "ignored": 1}
    assert "messages.jsonl:3: not valid JSON" in err
    assert office.totals() == {"BAN-1 usage": "0.24"}
