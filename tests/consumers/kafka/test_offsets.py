"""The offsets that the ledger keeps, against a real broker."""

import pytest
from kafka import TopicPartition
from kafka.admin import NewPartitions

from tests.support.kafka_topics import admin_of, create_topic, running_consumer, send
from tests.support.processes import eventually
from tests.support.sample_events import opening, payments
from tollbook.consumers.intake import Ingested
from tollbook.consumers.kafka import brokers, consumer, dead_letters, offsets, topics
from tollbook.consumers.kafka.batch import MessageBatch
from tollbook.ledger.schema.operations import offsets as offsets_table


def test_every_new_ledger_reads_a_topic_from_its_start(kafka, topic, consume, tmp_path):
    assert consume() == (0, 0, 0)
    send(kafka, topic, payments(1, 5))
    assert consume() == consume(db=f"sqlite:///{tmp_path}/other.db") == (5, 0, 0)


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
    assert "has lost or changed what was read before offset 50" in consume.err


def test_added_partitions_are_read_and_a_compacted_topic_is_warned_of(kafka, topic, consume):
    compacted = create_topic(kafka, f"{topic}-compact", 1, **{"cleanup.policy": "compact"})
    assert consume(topic=compacted) == (0, 0, 0)
    assert "is compacted" in consume.err
    with admin_of(kafka) as admin:
        admin.create_partitions({compacted: NewPartitions(2)})
        eventually(lambda: len(topics.offset_ranges(admin, [compacted])) == 2)
    send(kafka, compacted, payments(1, 2), partition=1)
    assert consume(topic=compacted) == (2, 0, 0)


def test_a_consumer_that_was_overtaken_stores_nothing_twice(kafka, topic, consume, book, db, monkeypatch):
    def store_late(batch, ledger, updates):
        monkeypatch.undo()
        consumer.consume_until_idle(ledger, cluster, options, rival)
        return batch.store(ledger, updates)

    send(kafka, topic, [*payments(1, 4), b"bad"], partition=0)
    cluster = brokers.Brokers(kafka.brokers)
    options = consumer.ConsumerOptions([topic], until_idle=True)
    rival = Ingested()
    monkeypatch.setattr(MessageBatch, "store", store_late)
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
    monkeypatch.setattr(consumer, "HOUSEKEEPING_SECONDS", 0)
    send(kafka, topic, payments(1, 4), partition=0)
    counts = Ingested()
    with running_consumer(sqlite_story.ledger, kafka, topic, counts) as steps:
        eventually(lambda: next(steps) or counts.accepted == 4)
        with sqlite_story.ledger.transaction(write=True) as session:
            first_partition = offsets_table.update().where(offsets_table.c.partition == 0)
            session.execute(first_partition.values(next_offset=1, fingerprint=None))
        eventually(lambda: next(steps) or counts.duplicate == 3)


@pytest.mark.parametrize("keeps_partitions", [True, False])
def test_a_rebalance_during_a_seek_leads_to_another_seek(kafka, topic, sqlite_story, monkeypatch, keeps_partitions):
    def seek_partitions(member, partitions):
        monkeypatch.undo()
        if keeps_partitions:
            member._seek_partitions(partitions)
            member.on_partitions_revoked(partitions)
        else:
            member.on_partitions_revoked(partitions)
            member._client._subscription.assign_from_subscribed([])
            member._seek_partitions(partitions)
            member._client._subscription.assign_from_subscribed(partitions)
        member.on_partitions_assigned(partitions)

    send(kafka, topic, payments(1, 4))
    monkeypatch.setattr(consumer.LedgerConsumer, "_seek_partitions", seek_partitions)
    counts = Ingested()
    with running_consumer(sqlite_story.ledger, kafka, topic, counts) as steps:
        eventually(lambda: next(steps) or counts.accepted == 4)
    assert counts.duplicate == 0


def test_no_two_ledgers_share_a_consumer_group(book, sqlite_story):
    assert (
        offsets.default_group(book._ledger)
        == offsets.default_group(book._ledger)
        != offsets.default_group(sqlite_story.ledger)
    )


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
