"""Partitions that lose their tails, on a real broker whose files are cut as a power cut would cut them."""

import json
import os
from contextlib import closing

from kafka import KafkaProducer, TopicPartition

from tests.support.kafka_topics import admin_of, create_topic, read_topic, running_consumer, send
from tests.support.processes import eventually
from tests.support.sample_events import payments
from tollbook.consumers.intake import Ingested
from tollbook.consumers.kafka import consumer, monitoring, topics
from tollbook.consumers.kafka.bookmarks import Bookmark, find_lost_tails
from tollbook.ledger.schema.operations import offsets as offsets_table

WARNING = "has lost or changed what was read"


def size_on_disk(kafka, topic):
    return kafka.last_segment(topic, 0).stat().st_size


def cut_the_power(kafka, flushed_sizes):
    """Restart the broker with only so many bytes of each topic's first partition."""
    kafka.kill()
    for topic, size in flushed_sizes.items():
        os.truncate(kafka.last_segment(topic, 0), size)
    kafka.start()


def transact(kafka, topic, events, *, commit):
    with closing(KafkaProducer(bootstrap_servers=kafka.brokers, transactional_id=topic)) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        for payment in events:
            producer.send(topic, json.dumps(payment).encode(), partition=0)
        producer.flush()
        if commit:
            producer.commit_transaction()
        else:
            producer.abort_transaction()
    with admin_of(kafka) as admin:
        eventually(
            lambda: topics.offset_ranges(admin, [topic]) == topics.offset_ranges(admin, [topic], committed=False),
            "the transaction's marker",
        )


def test_a_tail_that_was_lost_and_filled_again_is_noticed_on_resuming_and_by_the_bill_run(
    cli, kafka, topic, consume, tmp_path
):
    def bill(name):
        ledger = "--db", f"sqlite:///{tmp_path}/story.db", "--brokers", kafka.brokers
        return cli("bill", "--through", "today", "--wait-for", name, "--wait-seconds", 0, *ledger)

    # Each topic keeps 5 messages, loses 10 offsets that were read, and is then given this many new messages.
    refills = {f"{topic}-longer": 15, f"{topic}-as-long": 10, f"{topic}-shorter": 9, f"{topic}-aborted": 10}
    flushed_sizes = {}
    for number, name in enumerate(refills):
        create_topic(kafka, name, 1)
        send(kafka, name, payments(100 * number, 100 * number + 4))
        flushed_sizes[name] = size_on_disk(kafka, name)
        if name.endswith("aborted"):
            transact(kafka, name, payments(100 * number + 5, 100 * number + 13), commit=False)
        else:
            send(kafka, name, payments(100 * number + 5, 100 * number + 14))
        consume(topic=name)
        assert bill(name)[0] == 0

    cut_the_power(kafka, flushed_sizes)
    noticed_before = monitoring.LOST_TAILS._value.get()
    for number, (name, count) in enumerate(refills.items()):
        send(kafka, name, payments(100 * number + 51, 100 * number + 50 + count))
        status, _, err = bill(name)
        assert status == 1
        assert (" by 5" if count > 10 else ", which lost its tail") in err
        assert consume(topic=name) == (count, 5, 0)
        assert f"{name}/0 {WARNING} before offset 15" in consume.err
        assert bill(name)[0] == 0
        assert consume(topic=name) == (0, 0, 0)
    assert monitoring.LOST_TAILS._value.get() == noticed_before + len(refills)


def test_a_running_consumer_notices_a_lost_tail_even_where_the_leader_epoch_is_used_again(
    kafka, topic, sqlite_story, monkeypatch
):
    # The client's own check goes by epochs. With no housekeeping either, only the check of each fetch is left.
    monkeypatch.setattr("kafka.consumer.fetcher.Fetcher.maybe_validate_positions", lambda _: None)
    monkeypatch.setattr(
        "kafka.consumer.fetcher.Fetcher.PartitionRecords.leader_epoch",
        property(lambda _: -1, lambda *_: None),
        raising=False,
    )
    monkeypatch.setattr(consumer, "HOUSEKEEPING_SECONDS", 3600)
    quiet = create_topic(kafka, f"{topic}-quiet", 1)
    flushed_sizes = {}
    for name, first in (topic, 0), (quiet, 100):
        send(kafka, name, payments(first + 1, first + 5), partition=0)
        flushed_sizes[name] = size_on_disk(kafka, name)
        send(kafka, name, payments(first + 6, first + 15), partition=0)

    busy_counts, quiet_counts = Ingested(), Ingested()
    with (
        running_consumer(sqlite_story.ledger, kafka, topic, busy_counts, group=topic) as busy_steps,
        running_consumer(sqlite_story.ledger, kafka, quiet, quiet_counts, group=quiet) as quiet_steps,
    ):
        eventually(lambda: next(busy_steps) or busy_counts.accepted == 15)
        monkeypatch.setattr(consumer, "HOUSEKEEPING_SECONDS", 0)
        eventually(lambda: next(quiet_steps) or quiet_counts.accepted == 15)
        cut_the_power(kafka, flushed_sizes)
        send(kafka, topic, payments(21, 35), partition=0)
        send(kafka, quiet, payments(121, 130), partition=0)  # Exactly as many as were lost, so nothing is fetched.
        eventually(lambda: next(busy_steps) or busy_counts.accepted == 30, "the longer tail")
        eventually(lambda: next(quiet_steps) or quiet_counts.accepted == 25, "the tail of the same length")
    assert (busy_counts.duplicate, quiet_counts.duplicate) == (5, 5)


def test_markers_aborted_messages_and_retention_are_not_taken_for_a_lost_tail(kafka, topic, consume):
    transact(kafka, topic, payments(1, 3), commit=True)
    assert consume() == (3, 0, 0)
    transact(kafka, topic, payments(4, 6), commit=False)
    assert consume() == (0, 0, 0)
    send(kafka, topic, payments(7, 9), partition=0, linger_ms=200)
    assert consume() == (3, 0, 0)
    for first_kept in 10, 11:  # Inside the last batch, and then past it.
        with admin_of(kafka) as admin:
            admin.delete_records({TopicPartition(topic, 0): first_kept})
        assert consume() == (0, 0, 0)
        assert WARNING not in consume.err
    send(kafka, topic, payments(10, 11), partition=0)
    assert consume() == (2, 0, 0)
    assert WARNING not in consume.err


def test_a_batch_that_compaction_has_rewritten_is_read_again_once(kafka, topic, consume):
    settings = {"cleanup.policy": "compact", "segment.ms": "100", "min.cleanable.dirty.ratio": "0"}
    compacted = create_topic(kafka, f"{topic}-compact", 1, **settings)
    send(kafka, compacted, payments(1, 3), linger_ms=200)
    assert consume(topic=compacted) == (3, 0, 0)

    def is_compacted():
        send(kafka, compacted, payments(4, 4, "BAN-2"))  # Only a segment that has been closed is compacted.
        return read_topic(kafka, compacted)[0].offset == 2

    eventually(is_compacted, "compaction")
    assert consume(topic=compacted)[0] == 1
    assert WARNING in consume.err
    assert consume(topic=compacted) == (0, 0, 0)


def test_an_offset_with_no_fingerprint_is_read_on_from_and_then_gets_one(kafka, topic, consume, sqlite_story):
    send(kafka, topic, payments(1, 3), partition=0)
    consume()
    with sqlite_story.ledger.transaction(write=True) as session:
        session.execute(offsets_table.update().values(fingerprint=None))
    send(kafka, topic, payments(4, 5), partition=0)
    assert consume() == (2, 0, 0)
    with sqlite_story.ledger.transaction() as session:
        assert session.execute(offsets_table.select().where(offsets_table.c.partition == 0)).one().fingerprint


def test_the_bookmarks_of_many_partitions_on_one_broker_are_all_checked(kafka, topic):
    name = create_topic(kafka, f"{topic}-wide", 16)
    for partition in range(16):
        send(kafka, name, payments(partition, partition), partition=partition)
    sound = [(TopicPartition(name, partition), Bookmark(1)) for partition in range(15)]
    last = TopicPartition(name, 15)
    with admin_of(kafka) as admin:
        assert find_lost_tails(admin, [*sound, (last, Bookmark(1, "another batch"))]) == {last}
