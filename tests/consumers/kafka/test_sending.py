"""`publish`, against a real broker."""

import json

from tests.consumers.kafka.sample_messages import noise
from tests.support.kafka_topics import create_topic
from tests.support.sample_events import payments


def test_publishing_a_file_with_bad_lines_loses_none(cli, kafka, topic, consume, sqlite_story, tmp_path, monkeypatch):
    good = [json.dumps(payment).encode() for payment in payments(1, 2)]
    (tmp_path / "mixed.jsonl").write_bytes(b"\n".join([good[0], b"not json", b"[1]", good[1], good[1]]))
    monkeypatch.setenv("TOLLBOOK_BROKERS", kafka.brokers)
    status, out, err = cli("publish", tmp_path / "mixed.jsonl", "--topic", f"{topic}-new", "--json")
    assert (status, json.loads(out)) == (0, {"sent": 5, "invalid": 2, "unsent": 0})
    assert "mixed.jsonl:2: not valid JSON" in err
    assert consume(topic=f"{topic}-new") == (2, 1, 2)
    assert sum(item.status == "rejected" for item in sqlite_story.book.suspense()) == 2


def test_a_line_too_large_for_the_broker_is_named_and_the_rest_is_sent(cli, kafka, topic, consume, tmp_path):
    small = create_topic(kafka, f"{topic}-small", 1, **{"max.message.bytes": "20000"})
    first, last = (json.dumps(payment).encode() for payment in payments(1, 2))
    (tmp_path / "f.jsonl").write_bytes(b"\n".join([first, noise(100_000), noise(600_000), last]))
    status, out, err = cli("publish", tmp_path / "f.jsonl", "--brokers", kafka.brokers, "--topic", small)
    assert (status, out) == (1, f"2 sent to {small}; 2 not sent\n")
    assert "f.jsonl:2: not sent" in err
    assert consume(topic=small) == (2, 0, 0)


def test_a_file_that_is_cut_short_fails_the_publishing(cli, kafka, topic, consume, tmp_path):
    (tmp_path / "cut.json").write_text(json.dumps(payments(1, 3))[:-20])
    status, _, err = cli("publish", tmp_path / "cut.json", "--brokers", kafka.brokers, "--topic", topic)
    assert (status, consume()) == (1, (2, 0, 0))
    assert "is not closed" in err
