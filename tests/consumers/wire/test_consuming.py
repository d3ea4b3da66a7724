"""`consume --feed` while its registry fails, against a real broker."""

import json

import pytest

from tests.support.kafka_topics import send
from tests.support.manual_pages import ROOT
from tests.support.schema_registry import avro, record
from tollbook.consumers.wire.settings import PREFIX

PAYMENT = record(
    "Payment",
    id="int",
    ban="string",
    amount={"type": "bytes", "logicalType": "decimal", "precision": 12, "scale": 2},
    received={"type": "int", "logicalType": "date"},
)
CHANGE = record("Change", op="string", source=record("Source", table="string", lsn="long"), after=PAYMENT)


@pytest.fixture
def consume(cli, kafka, topic, registry, sqlite_story, tmp_path):
    """Consumes a topic that holds one payment of 12.34, as Avro."""
    row = {"id": 1, "ban": "BAN-1", "amount": (1234).to_bytes(2), "received": "2025-01-10"}
    change = {"op": "c", "source": {"table": "payment", "lsn": 1}, "after": row}
    send(kafka, topic, [registry.register(CHANGE) + avro(CHANGE, change)])
    sqlite_story.open()
    db = ("--db", f"sqlite:///{tmp_path}/story.db")
    cli("feed", "publish", ROOT / "examples/debezium.yaml", *db)
    source = ("--brokers", kafka.brokers, "--topic", topic)
    return lambda *options: cli("consume", "--feed", "debezium", *source, "--until-idle", "--json", *options, *db)


def test_no_fault_of_the_registry_costs_a_message(consume, registry, sqlite_story, monkeypatch):
    status, _, err = consume()
    assert (status, f"set {PREFIX}URL" in " ".join(err.split())) == (1, True)

    monkeypatch.setenv(PREFIX + "USERNAME", "billing")
    monkeypatch.setenv(PREFIX + "PASSWORD", "tr0ub4dor")
    registry.interfere = lambda request: request.answer(401)
    status, out, err = consume("--registry", registry.url)
    assert (status, "refuses the login" in " ".join(err.split())) == (1, True)
    assert "tr0ub4dor" not in out + err

    faults = [503, 404]

    def recover(request):
        status = faults.pop()
        registry.interfere = recover if faults else None
        request.answer(status)

    registry.interfere = recover
    status, out, _ = consume("--registry", registry.url)
    assert (status, json.loads(out)["accepted"], faults) == (0, 1, [])
    assert str(sqlite_story.bill("2025-02-01").payments) == "12.34"
    assert sqlite_story.suspense() == []
