"""`publish` and `consume --until-idle`, against a real broker."""

import json
from base64 import b64decode
from contextlib import closing
from datetime import date
from importlib.resources import files
from random import Random

import pytest
from kafka import KafkaProducer, TopicPartition
from kafka.admin import NewPartitions

from deploy.local.server import HOST, free_ports
from tests.support.kafka_topics import admin_of, create_topic, read_topic, send
from tests.support.processes import eventually
from tests.support.sample_events import opening, payments
from tollbook import Tollbook
from tollbook.consumers.intake import Ingested
from tollbook.consumers.kafka import batch as topic_batch
from tollbook.consumers.kafka import brokers, consumer, dead_letters, offsets
from tollbook.ledger.schema.operations import offsets as offsets_table
from tollbook.ledger.store import Appender


@pytest.fixture
def consume(cli, kafka, topic, tmp_path):
    """Consume the topic until idle, and give (accepted, duplicate, rejected). Standard error is left in `.err`."""

    def run(*more, db=f"sqlite:///{tmp_path}/story.db", topic=topic):
        status, out, run.err = cli(
            "consume", "--brokers", kafka.brokers, "--topic", topic, "--until-idle", "--json", "--db", db, *more
        )
        assert status == (1 if not out or json.loads(out)["rejected"] else 0), run.err
        return tuple(json.loads(out).values()) if out else None

    return run


def binary(whole):
    headers = [(f"ce_{name}", value.encode()) for name, value in whole.items() if name != "data"]
    return [*headers, ("content-type", b"application/json")]


def noise(size):
    return Random(1).randbytes(size // 2).hex().encode()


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
    assert all(each.key.decode() == json.loads(each.value)["subject"] for each in read_topic(kafka, topic) if each.key)


def test_every_new_ledger_reads_a_topic_from_its_start(kafka, topic, consume, tmp_path):
    assert consume() == (0, 0, 0)
    send(kafka, topic, payments(1, 5))
    assert consume() == consume(db=f"sqlite:///{tmp_path}/other.db") == (5, 0, 0)


def test_several_topics_are_read_together(kafka, topic, consume):
    second = create_topic(kafka, f"{topic}-2", 1)
    send(kafka, topic, payments(1, 2))
    send(kafka, second, payments(2, 3))
    assert consume(second) == (3, 1, 0)


def test_publishing_a_file_with_bad_lines_loses_none(cli, kafka, topic, consume, sqlite_story, tmp_path, monkeypatch):
    good = [json.dumps(each).encode() for each in payments(1, 2)]
    (tmp_path / "mixed.jsonl").write_bytes(b"\n".join([good[0], b"not json", b"[1]", good[1], good[1]]))
    monkeypatch.setenv("TOLLBOOK_BROKERS", kafka.brokers)
    status, out, err = cli("publish", tmp_path / "mixed.jsonl", "--topic", f"{topic}-new", "--json")
    assert (status, json.loads(out)) == (0, {"sent": 5, "invalid": 2, "unsent": 0})
    assert "mixed.jsonl:2: not valid JSON" in err
    assert consume(topic=f"{topic}-new") == (2, 1, 2)
    assert sum(each.status == "rejected" for each in sqlite_story.book.suspense()) == 2


def test_a_line_too_large_for_the_broker_is_named_and_the_rest_is_sent(cli, kafka, topic, consume, tmp_path):
    small = create_topic(kafka, f"{topic}-small", 1, **{"max.message.bytes": "20000"})
    first, last = (json.dumps(each).encode() for each in payments(1, 2))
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


def test_binary_and_structured_mode_are_the_same_event(kafka, topic, consume):
    (paid,) = payments(1, 1)
    paid["data"]["amount"] = "1234567890.10"
    as_number = json.dumps(paid["data"]).replace('"1234567890.10"', "1234567890.10").encode()
    send(kafka, topic, [as_number], headers=[*binary(paid), ("ce_traceparent", b"00-ab")], partition=0)
    send(kafka, topic, [paid], headers=[("content-type", b"application/cloudevents+json; charset=UTF-8")], partition=0)
    send(kafka, topic, [paid], headers=[("ce_type", b"ignored"), ("Content-Type", b"application/cloudevents+json")])
    assert consume() == (1, 2, 0)


def test_bad_messages_are_kept_whole_and_forwarded_with_their_reasons(cli, kafka, topic, consume, db):
    first, second = payments(1, 2)
    changed = first | {"data": {"payment": "p1", "amount": "9.00"}}
    smuggled = json.dumps(second["data"]).encode() + b', "subject": "BAN-2"'
    send(kafka, topic, [first, b"\xff\x00", None, changed], key=b"k", partition=1, headers=[("trace", b"7")])
    send(kafka, topic, [smuggled, None], headers=binary(second), key=b"k", partition=1)
    send(kafka, topic, [b"{}"], headers=[("ce_id", b"\xff")], partition=1)
    send(kafka, topic, [second], partition=1)
    assert consume(db=db) == (2, 0, 6)

    originals = {f"{topic}/1:{each.offset}": each for each in read_topic(kafka, topic)}
    letters = {
        dict(each.headers)["tollbook_origin"].decode(): each for each in read_topic(kafka, f"{topic}.dead-letters")
    }
    reasons = ["JSON", "tombstone", "other content", "data: not valid JSON", "`data`", "not UTF-8"]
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
        raise brokers.NoTopic(name)

    small = create_topic(kafka, f"{topic}-dead", 1, **{"max.message.bytes": "20000"})
    send(kafka, topic, [noise(100_000), *payments(1, 1)], partition=0)
    with monkeypatch.context() as patched:
        patched.setattr(dead_letters, "require_topic", missing)
        assert consume("--dead-letters", small) == (1, 0, 1)
    assert "dead letters stay in the database" in consume.err
    assert consume("--dead-letters", small) == (0, 0, 0)
    (letter,) = read_topic(kafka, small)
    assert [name for name, _ in letter.headers][-2:] == ["tollbook_reason", "tollbook_omitted"]


def test_an_event_that_the_store_fails_on_is_rejected_alone(kafka, topic, consume, monkeypatch):
    def add(appender, chain, body, *more, real=Appender.add):
        if body.id == "p4":
            raise OverflowError("too large")
        return real(appender, chain, body, *more)

    monkeypatch.setattr(Appender, "add", add)
    send(kafka, topic, payments(1, 9))
    assert consume() == (8, 0, 1)
    assert ":3: it could not be stored: OverflowError: too large" in consume.err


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
    for at, codec in enumerate(["gzip", "snappy", "lz4", "zstd"]):
        send(kafka, topic, payments(10 * at, 10 * at + 9), compression_type=codec)
    assert consume() == (40, 0, 0)


def test_aborted_and_open_transactions_are_not_billed(cli, kafka, topic, consume, tmp_path):
    def transact(events):
        producer.begin_transaction()
        for each in events:
            producer.send(topic, json.dumps(each).encode(), partition=0)
        producer.flush()

    def settled():
        with admin_of(kafka) as admin:
            return brokers.offset_ranges(admin, [topic]) == brokers.offset_ranges(admin, [topic], committed=False)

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
    eventually(lambda: settled() and consume() == (0, 0, 0) and _stored(tmp_path, topic) == 12)
    assert cli(*wait)[0] == 0


def _stored(tmp_path, topic):
    with Tollbook(f"sqlite:///{tmp_path}/story.db") as book, book._ledger.transaction() as session:
        return sum(row.next_offset for row in session.execute(offsets_table.select()) if row.topic == topic)


def test_a_recreated_topic_is_read_from_its_start(kafka, topic, consume):
    send(kafka, topic, payments(1, 3))
    assert consume() == (3, 0, 0)
    with admin_of(kafka) as admin:
        admin.delete_topics([topic])
    create_topic(kafka, topic)
    send(kafka, topic, payments(3, 9))
    assert consume() == (6, 1, 0)
    assert f"topic {topic} was recreated" in consume.err


def test_offsets_lost_to_retention_stop_the_consumer_until_the_loss_is_accepted(kafka, topic, consume, tmp_path):
    assert consume() == (0, 0, 0)
    send(kafka, topic, payments(1, 5), partition=2)
    with admin_of(kafka) as admin:
        admin.delete_records({TopicPartition(topic, 2): 3})
    for _ in range(2):
        assert consume() is None
        assert f"retention deleted messages that this ledger had not read: {topic}/2 offsets 0 to 2" in consume.err
    assert consume("--accept-loss") == (2, 0, 0)
    assert consume() == (0, 0, 0)
    assert consume(db=f"sqlite:///{tmp_path}/new.db") == (2, 0, 0)
    assert f"{topic}/2 starts at offset 3" in consume.err


def test_a_partition_that_is_shorter_than_what_was_read_is_read_again(kafka, topic, consume, sqlite_story):
    send(kafka, topic, payments(1, 2), partition=0)
    consume()
    send(kafka, topic, payments(3, 3), partition=0)
    with sqlite_story.ledger.transaction(write=True) as session:
        session.execute(offsets_table.update().where(offsets_table.c.partition == 0).values(next_offset=50))
    assert consume() == (1, 2, 0)
    assert "ends before offset 50" in consume.err


def test_added_partitions_are_read_and_a_compacted_topic_is_warned_of(kafka, topic, consume):
    compacted = create_topic(kafka, f"{topic}-compact", 1, **{"cleanup.policy": "compact"})
    assert consume(topic=compacted) == (0, 0, 0)
    assert "is compacted" in consume.err
    with admin_of(kafka) as admin:
        admin.create_partitions({compacted: NewPartitions(2)})
        eventually(lambda: len(brokers.offset_ranges(admin, [compacted])) == 2)
    send(kafka, compacted, payments(1, 2), partition=1)
    assert consume(topic=compacted) == (2, 0, 0)


def test_a_consumer_that_was_overtaken_stores_nothing_twice(kafka, topic, consume, book, db, monkeypatch):
    def store_late(batch, ledger, moves):
        monkeypatch.undo()
        consumer.catch_up(ledger, cluster, wanted, rival)
        return batch.store(ledger, moves)

    send(kafka, topic, [*payments(1, 4), b"bad"], partition=0)
    cluster, wanted, rival = (
        brokers.Brokers(kafka.brokers),
        consumer.ConsumerOptions([topic], until_idle=True),
        Ingested(),
    )
    monkeypatch.setattr(topic_batch.Batch, "store", store_late)
    assert consume(db=db) == (0, 0, 0)
    assert (rival.accepted, rival.duplicate, rival.rejected) == (4, 0, 1)


def test_offsets_do_not_move_unless_their_events_are_stored(kafka, topic, consume, db, monkeypatch):
    def crash(session, letters):
        raise SystemExit(1)

    send(kafka, topic, [*payments(1, 4), b"bad"], partition=0)
    with monkeypatch.context() as patched:
        patched.setattr(dead_letters, "keep", crash)
        assert consume(db=db) is None
    assert consume(db=db) == (4, 0, 1)


def test_a_consumer_follows_a_database_that_went_back_in_time(kafka, topic, sqlite_story, monkeypatch):
    monkeypatch.setattr(consumer, "SURVEY_SECONDS", 0)
    send(kafka, topic, payments(1, 4), partition=0)
    counts = Ingested()
    with closing(
        consumer.consume(sqlite_story.ledger, brokers.Brokers(kafka.brokers), consumer.ConsumerOptions([topic]), counts)
    ) as steps:
        eventually(lambda: next(steps) or counts.accepted == 4)
        with sqlite_story.ledger.transaction(write=True) as session:
            session.execute(offsets_table.update().where(offsets_table.c.partition == 0).values(next_offset=1))
        eventually(lambda: next(steps) or counts.duplicate == 3)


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


def test_no_two_ledgers_share_a_consumer_group(book, sqlite_story):
    assert offsets.group_of(book._ledger) == offsets.group_of(book._ledger) != offsets.group_of(sqlite_story.ledger)


def test_a_bill_run_waits_for_the_consumers_or_bills_nothing(cli, kafka, topic, consume, sqlite_story, tmp_path):
    send(kafka, topic, opening("BAN-1"))
    consume()
    send(kafka, topic, payments(1, 2), partition=0)
    bill = "bill", "--through", "2025-02-01", "--db", f"sqlite:///{tmp_path}/story.db", "--brokers", kafka.brokers
    status, _, err = cli(*bill, "--wait-for", topic, "--wait-seconds", 0)
    assert (status, sqlite_story.book.bills()) == (1, [])
    assert f"still behind, {topic}/0 by 2" in err
    consume()
    assert cli(*bill, "--wait-for", topic)[0] == 0
    assert str(sqlite_story.book.bills()[0].payments) == "2.00"


def test_a_missing_topic_and_an_absent_broker_are_named(cli, topic, consume, monkeypatch, tmp_path):
    assert consume(topic=topic + "x") is None
    assert f"there is no topic '{topic}x' (did you mean '{topic}'?)" in consume.err
    monkeypatch.setattr(brokers, "WAIT_SECONDS", 0.5)
    (tmp_path / "empty.jsonl").touch()
    nobody = f"{HOST}:{free_ports(1)[0]}"
    status, _, err = cli("publish", tmp_path / "empty.jsonl", "--brokers", nobody, "--topic", "t")
    assert status == 1
    assert f"Kafka at {nobody} cannot be reached" in err
