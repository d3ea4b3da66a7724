"""Consuming another system's messages through a feed."""

import json

import pytest

from tests.support.feed_stories import call, receipt
from tests.support.kafka_topics import read_topic, running_consumer, send
from tests.support.processes import eventually
from tests.support.schema_registry import avro, record, serving_registry
from tollbook.consumers import rejects
from tollbook.consumers.intake import Ingested
from tollbook.consumers.wire.decoder import Decoder
from tollbook.consumers.wire.errors import RegistryUnavailable
from tollbook.consumers.wire.settings import RegistrySettings
from tollbook.ledger.store import Appender


def as_bytes(*messages):
    return [json.dumps(message).encode() for message in messages]


def test_each_kind_of_reject_gets_its_dead_letter(office, consume, kafka, topic):
    bad = [b"not JSON", *as_bytes({"test": True}, call("c1", seconds=600))]
    send(kafka, topic, [*as_bytes(receipt(1, amount="100"), call("c1")), None, *bad], key=b"k", partition=0)

    assert consume("--feed", "office") == (2, 0, 3, 1)
    assert consume("--feed", "office") == (0, 0, 0)
    assert office.totals() == {"BAN-1 paid": "100.00", "BAN-1 usage": "0.24"}
    letters = read_topic(kafka, f"{topic}.dead-letters")
    assert sorted((letter.key, letter.value) for letter in letters) == sorted((b"k", value) for value in bad)
    assert rejects.retry(office.ledger, rejects.open_rejects(office.ledger)).rejected == 3


def test_a_batch_that_fails_moves_no_offset_and_keeps_no_message(office, kafka, topic, monkeypatch):
    send(kafka, topic, as_bytes(receipt(1, amount="100")))
    with monkeypatch.context() as patched:
        patched.setattr(Appender, "moved_heads", lambda _: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            office.book.consume(kafka.brokers, topic, feed="office")
    assert office.book.consume(kafka.brokers, topic, feed="office").accepted == 1


def test_a_running_consumer_takes_up_a_new_version_of_its_feed(office, kafka, topic):
    counts = Ingested()
    with running_consumer(office.ledger, kafka, topic, counts, feed="office") as steps:

        def consume_one(message):
            accepted = counts.accepted
            send(kafka, topic, as_bytes(message))
            eventually(lambda: next(steps) == 0 and counts.accepted > accepted, "the message")

        consume_one(call("c1", type="X"))
        office.publish(("{D: direct}", "{X: direct}"))
        consume_one(call("c2", type="X"))
    assert office.totals() == {"BAN-1 usage": "0.48"}


def test_a_registry_that_is_down_rejects_nothing(office, kafka, topic):
    fields = {"id": "string", "account": "string", "day": "string", "amount": "long"}
    schema = record("Change", version="long", receipt=record("Receipt", **fields))
    with serving_registry() as registry:
        send(kafka, topic, [registry.register(schema) + avro(schema, receipt(1, amount=100))])
        registry.interfere = lambda request: request.answer(503)
        options = {"feed": "office", "decoder": Decoder(RegistrySettings(registry.url)), "until_idle": True}
        consumer = running_consumer(office.ledger, kafka, topic, Ingested(), **options)
        with consumer as steps, pytest.raises(RegistryUnavailable):
            list(steps)
        assert office.suspense() == []

        registry.interfere = None
        assert office.book.consume(kafka.brokers, topic, feed="office", registry=registry.url).accepted == 1
    assert office.totals() == {"BAN-1 paid": "100.00"}
