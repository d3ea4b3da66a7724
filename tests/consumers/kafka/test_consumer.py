"""`consume --until-idle`, against a real broker."""

import json
from contextlib import closing
from datetime import date
from importlib.resources import files

import pytest
from kafka import KafkaProducer

from deploy.local.server import HOST, free_ports
from tests.consumers.kafka.sample_messages import binary_mode_headers
from tests.support.kafka_topics import admin_of, create_topic, read_topic, send
from tests.support.processes import eventually
from tests.support.sample_events import payments
from tollbook import Tollbook
from tollbook.consumers.kafka import brokers, topics
from tollbook.ledger.schema.operations import offsets as offsets_table


def test_the_demo_through_kafka_gives_the_same_bills_as_from_its_file(cli, kafka, topic, consume, db, tmp_path):
    demo = files("tollbook.examples") / "demo.jsonl"
    assert cli("publish", demo, "--brokers", kafka.brokers, "--topic", topic)[0] == 0
    with Tollbook(f"sqlite:///{tmp_path}/file.db") as from_file, Tollbook(db) as from_kafka:
        counts = from_file.ingest(demo)
        assert consume(db=db) == (counts.accepted, counts.duplicate, counts.rejected)
        expected = from_file.bill(date(2025, 12, 31))
        assert len(expected) > 10
        assert from_kafka.bill(date(2025, 12, 31)) == expected
    assert consume(db=db) == (0, 0, 0)
    assert all(
        message.key.decode() == json.loads(message.value)["subject"]
        for message in read_topic(kafka, topic)
        if message.key
    )


def test_several_topics_are_read_together(kafka, topic, consume):
    second = create_topic(kafka, f"{topic}-2", 1)
    send(kafka, topic, payments(1, 2))
    send(kafka, second, payments(2, 3))
    assert consume(second) == (3, 1, 0)


def test_binary_and_structured_mode_are_the_same_event(kafka, topic, consume):
    (paid,) = payments(1, 1)
    paid["data"]["amount"] = "1234567890.10"
    as_number = json.dumps(paid["data"]).replace('"1234567890.10"', "1234567890.10").encode()
    send(kafka, topic, [as_number], headers=[*binary_mode_headers(paid), ("ce_traceparent", b"00-ab")], partition=0)
    send(kafka, topic, [paid], headers=[("content-type", b"application/cloudevents+json; charset=UTF-8")], partition=0)
    send(kafka, topic, [paid], headers=[("ce_type", b"ignored"), ("Content-Type", b"application/cloudevents+json")])
    assert consume() == (1, 2, 0)


def test_a_header_name_that_is_not_utf_8_blocks_nothing(kafka, topic, consume):
    class Latin1(str):
        def encode(self, *_):
            return super().encode("latin-1")

    send(kafka, topic, [*payments(1, 1), b"bad"], headers=[(Latin1("café"), b"1")], partition=0)
    send(kafka, topic, payments(2, 2), partition=0)
    assert consume() == (2, 0, 1)


def test_reading_resumes_in_the_middle_of_a_record_batch(kafka, topic, consume, sqlite_story):
    consume()
    send(kafka, topic, payments(0, 9), partition=0, compression_type="gzip", linger_ms=200)
    with sqlite_story.ledger.transaction(write=True) as session:
        session.execute(offsets_table.update().where(offsets_table.c.partition == 0).values(next_offset=4))
    assert consume() == (6, 0, 0)


def test_every_compression_is_read(kafka, topic, consume):
    for index, codec in enumerate(["gzip", "snappy", "lz4", "zstd"]):
        send(kafka, topic, payments(10 * index, 10 * index + 9), compression_type=codec)
    assert consume() == (40, 0, 0)


def test_aborted_and_open_transactions_are_not_billed(cli, kafka, topic, consume, tmp_path):
    def transact(events):
        producer.begin_transaction()
        for payment in events:
            producer.send(topic, json.dumps(payment).encode(), partition=0)
        producer.flush()

    def settled():
        with admin_of(kafka) as admin:
            return topics.offset_ranges(admin, [topic]) == topics.offset_ranges(admin, [topic], committed=False)

    wait = "bill", "--through", "today", "--brokers", kafka.brokers, "--wait-for", topic, "--wait-seconds", 0
    wait += "--db", f"sqlite:///{tmp_path}/story.db"
    with closing(KafkaProducer(bootstrap_servers=kafka.brokers, transactional_id=topic)) as producer:
        producer.init_transactions()
        transact(payments(1, 3))
        producer.abort_transaction()
        transact(payments(4, 5))
        producer.commit_transaction()
        transact(payments(6, 9))
        assert consume() == (2, 0, 0)
        assert cli(*wait)[0] == 1
        producer.abort_transaction()
    # 9 messages and 3 markers.
    eventually(lambda: settled() and consume() == (0, 0, 0) and sum_of_stored_offsets(tmp_path, topic) == 12)
    assert cli(*wait)[0] == 0


def sum_of_stored_offsets(tmp_path, topic):
    with Tollbook(f"sqlite:///{tmp_path}/story.db") as book, book._ledger.transaction() as session:
        return sum(row.next_offset for row in session.execute(offsets_table.select()) if row.topic == topic)


@pytest.mark.parametrize(
    "wrong",
    [
        "consume --topic no/slash",
        "consume --topic t --accept-loss",
        "consume --topic t --dead-letters t",
        "consume --topic t --until-idle --group g",
    ],
)
def test_wrong_usage_has_status_2(cli, kafka, wrong):
    assert cli(*wrong.split(), "--brokers", kafka.brokers)[0] == 2


def test_a_missing_topic_and_an_absent_broker_are_named(cli, topic, consume, monkeypatch, tmp_path):
    assert consume(topic=topic + "x") is None
    assert f"there is no topic '{topic}x' (did you mean '{topic}'?)" in consume.err
    monkeypatch.setattr(brokers, "WAIT_SECONDS", 0.5)
    (tmp_path / "empty.jsonl").touch()
    nobody = f"{HOST}:{free_ports(1)[0]}"
    status, _, err = cli("publish", tmp_path / "empty.jsonl", "--brokers", nobody, "--topic", "t")
    assert status == 1
    assert f"Kafka at {nobody} cannot be reached" in err
