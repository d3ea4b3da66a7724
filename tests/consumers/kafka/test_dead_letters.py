"""Rejected messages and their dead-letter topic, against a real broker."""

import json
from base64 import b64decode

from tests.consumers.kafka.sample_messages import binary_mode_headers, noise
from tests.support.kafka_topics import create_topic, read_topic, send
from tests.support.sample_events import payments
from tollbook.consumers.kafka import dead_letters, topics


def test_bad_messages_are_kept_whole_and_forwarded_with_their_reasons(cli, kafka, topic, consume, db):
    first, second = payments(1, 2)
    changed = first | {"data": {"payment": "p1", "amount": "9.00"}}
    smuggled = json.dumps(second["data"]).encode() + b', "subject": "BAN-2"'
    send(kafka, topic, [first, b"\xff\x00", None, changed], key=b"k", partition=1, headers=[("trace", b"7")])
    send(kafka, topic, [smuggled, None], headers=binary_mode_headers(second), key=b"k", partition=1)
    send(kafka, topic, [b"{}"], headers=[("ce_id", b"\xff")], partition=1)
    send(kafka, topic, [second], partition=1)
    assert consume(db=db) == (2, 0, 6)

    originals = {f"{topic}/1:{message.offset}": message for message in read_topic(kafka, topic)}
    letters = {
        dict(message.headers)["tollbook_origin"].decode(): message
        for message in read_topic(kafka, f"{topic}.dead-letters")
    }
    reasons = ["JSON", "tombstone", "other content", "data: not valid JSON", "data: `payment` is missing", "not UTF-8"]
    assert len(letters) == len(reasons)
    for offset, reason in enumerate(reasons, 1):
        letter, original = letters[f"{topic}/1:{offset}"], originals[f"{topic}/1:{offset}"]
        assert (letter.key, letter.value, letter.headers[:-3]) == (original.key, original.value, original.headers)
        assert reason in dict(letter.headers)["tollbook_reason"].decode()
    reject = dict(letters[f"{topic}/1:1"].headers)["tollbook_reject"].decode()
    assert b64decode(json.loads(cli("rejects", "show", reject, "--json", "--db", db)[1])["content_base64"]) == b"\xff\0"
    assert consume(db=db) == (0, 0, 0)
    assert len(read_topic(kafka, f"{topic}.dead-letters")) == len(reasons)


def test_a_dead_letter_topic_that_fails_blocks_nothing_and_is_served_later(kafka, topic, consume, monkeypatch):
    def missing(producer, name):
        raise topics.NoTopic(name)

    small = create_topic(kafka, f"{topic}-dead", 1, **{"max.message.bytes": "20000"})
    send(kafka, topic, [noise(100_000), *payments(1, 1)], partition=0)
    with monkeypatch.context() as patched:
        patched.setattr(dead_letters, "require_topic", missing)
        assert consume("--dead-letters", small) == (1, 0, 1)
    assert "dead letters stay in the database" in consume.err
    assert consume("--dead-letters", small) == (0, 0, 0)
    (letter,) = read_topic(kafka, small)
    assert [name for name, _ in letter.headers][-2:] == ["tollbook_reason", "tollbook_omitted"]
