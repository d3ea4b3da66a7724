"""Avro and JSON under a registry's schemas."""

import json
from contextlib import suppress
from decimal import Decimal
from random import Random
from uuid import UUID

import pytest

from tests.support.schema_registry import avro, record
from tollbook.consumers.wire.errors import RegistryMisconfigured, UnreadableMessage

CENTS = {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2}
CHECK = record("Check", number="string", amount=CENTS, memos={"type": "array", "items": ["null", "string"]})
A_CHECK = {"number": "1041", "amount": Decimal("531.64"), "memos": ["March", None]}


def test_a_key_and_a_value_are_read_each_by_its_own_schema(registry, decoder):
    key = registry.register("long") + avro("long", 7)
    value = registry.register(CHECK) + avro(CHECK, A_CHECK)
    assert decoder.decode(key, value) == (7, A_CHECK, "Avro")
    assert decoder.decode(key, None) == (7, None, "tombstone")
    assert len(registry.requests) == 2


def test_a_header_may_name_the_schema(registry, decoder):
    guid = UUID(int=41)
    registry.answers[f"/schemas/guids/{guid}"] = {"schema": json.dumps(CHECK)}
    for header in (b"\x01" + guid.bytes, registry.register(CHECK)):
        assert decoder.decode(None, avro(CHECK, A_CHECK), [("__value_schema_id", header)]).value == A_CHECK


@pytest.mark.parametrize(
    ("schema", "bare", "value", "plain"),
    [
        ({"logicalType": "timestamp-micros"}, "long", 1, "1970-01-01T00:00:00.000001Z"),
        ({"logicalType": "local-timestamp-millis"}, "long", 1000, "1970-01-01T00:00:01"),
        ({"logicalType": "date"}, "int", 31, "1970-02-01"),
        ({"logicalType": "uuid"}, "string", str(UUID(int=1)), str(UUID(int=1))),
        ({"logicalType": "decimal", "precision": 2, "scale": 1}, "bytes", (1299).to_bytes(2), Decimal("129.9")),
        ({"logicalType": "decimal", "precision": 2}, "bytes", b"\x0c", Decimal(12)),
    ],
)
def test_avros_own_logical_types_are_plain_and_never_rounded(registry, decoder, schema, bare, value, plain):
    assert decoder.decode(None, registry.register({"type": bare, **schema}) + avro(bare, value)).value == plain


def test_references_are_followed_and_each_is_fetched_once(registry, decoder):
    money = registry.reference("bank.Money", record("bank.Money", amount=CENTS))
    fee = registry.reference("bank.Fee", record("bank.Fee", charged="Money"), references=[money])
    frame = registry.register(record("Deposit", fee="bank.Fee", net="bank.Money"), references=[fee, money])
    body = avro(CENTS, Decimal("0.25")) + avro(CENTS, Decimal("99.75"))
    deposit = {"fee": {"charged": {"amount": Decimal("0.25")}}, "net": {"amount": Decimal("99.75")}}
    assert decoder.decode(None, frame + body).value == deposit
    assert len(registry.requests) == 3


def test_a_reference_to_a_deleted_subject_is_still_found(registry, decoder):
    reference = registry.reference("Check", CHECK)
    registry.answers["/subjects/Check/versions/1?deleted=true"] = registry.answers.pop("/subjects/Check/versions/1")
    frame = registry.register("Check", references=[reference])
    assert decoder.decode(None, frame + avro(CHECK, A_CHECK)).value == A_CHECK


def test_a_json_schema_is_followed_through_its_references(registry, decoder):
    days = {"$defs": {"day": {"title": "io.debezium.time.Date"}}, "items": {"$ref": "#/$defs/day"}}
    properties = {"days": {"$ref": "days.json"}, "due": {"title": "date"}, "other": {"$ref": "unlisted.json"}}
    references = [registry.reference("days.json", days, schemaType="JSON")]
    frame = registry.register({"properties": properties}, schemaType="JSON", references=references)
    decoded = decoder.decode(None, frame + b'{"days": [1], "due": 5, "other": 1.10}')
    assert decoded == (None, {"days": ["1970-01-02"], "due": 5, "other": Decimal("1.10")}, "JSON Schema")


def test_protobuf_is_named_and_refused(registry, decoder):
    registry.answers["/schemas/ids/1"] = {"schema": 'syntax = "proto3";', "schemaType": "PROTOBUF"}
    with pytest.raises(UnreadableMessage, match="schema 1: it is Protobuf, which Tollbook does not read"):
        decoder.decode(None, b"\0\0\0\0\1\0\x08\x01")


def test_apicurios_own_framing_is_named_and_refused(registry, decoder):
    for value, headers in [(b"\0" + (7).to_bytes(8), []), (b"\x02", [("apicurio.value.globalId", bytes(8))])]:
        with pytest.raises(UnreadableMessage, match="as-confluent=true"):
            decoder.decode(None, value, headers)
    assert not registry.requests


def test_damaged_avro_is_refused_with_its_cause(registry, decoder):
    frame, body = registry.register(CHECK), avro(CHECK, A_CHECK)
    damages = {body[:-3]: "ends too soon", body + b"\0": "goes on after", avro("long", 2**40): "ends too soon"}
    for damaged, cause in damages.items():
        with pytest.raises(UnreadableMessage, match=f"under the registry's schema 1: the Avro {cause}"):
            decoder.decode(None, frame + damaged)
    with pytest.raises(UnreadableMessage, match="its key: under the registry's schema 1"):
        decoder.decode(frame, frame + body)


def test_no_damage_raises_anything_but_a_refusal(registry, decoder):
    frame, random = registry.register(CHECK), Random(1)
    survivors = 0
    for _ in range(2000):
        body = bytearray(avro(CHECK, A_CHECK))
        place = random.randrange(len(body))
        body[place : place + 1] = random.choice([random.randbytes(1), b"\xff" * random.randrange(12)])
        with suppress(UnreadableMessage):
            assert decoder.decode(None, frame + body).value.keys() == A_CHECK.keys()
            survivors += 1
    assert 0 < survivors < 2000


def test_a_schema_may_contain_itself_but_not_without_end(registry, decoder):
    frame = registry.register(record("Item", part=["null", "Item"]))
    assert decoder.decode(None, frame + b"\x02\x00").value == {"part": {"part": None}}
    for depth in (100, 900_000):
        with pytest.raises(UnreadableMessage, match="nested too deeply"):
            decoder.decode(None, frame + b"\x02" * depth + b"\x00")


@pytest.mark.parametrize(
    ("schema", "cause"),
    [
        (record("Row", source="Source"), "the type Source, which no reference defines"),
        ({"type": "record", "name": "Row"}, "not valid Avro"),
        ({"type": "array", "items": record("Nothing")}, "an array of items that hold nothing"),
    ],
)
def test_a_schema_that_cannot_be_used_is_no_fault_of_the_message(registry, decoder, schema, cause):
    with pytest.raises(RegistryMisconfigured, match=cause):
        decoder.decode(None, registry.register(schema) + avro("long", 2**60))
