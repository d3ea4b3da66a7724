"""A column has the same plain value in Kafka Connect's envelope, in Avro, and under a JSON Schema."""

import json
from base64 import b64encode
from decimal import Decimal

import pytest

from tests.support.schema_registry import avro, record
from tollbook.consumers.wire.decoder import Decoder
from tollbook.consumers.wire.errors import UnreadableMessage

CONNECT = "org.apache.kafka.connect.data."
TIME = "io.debezium.time."
AVRO_TYPES = {"int32": "int", "int64": "long", "float32": "float", "float64": "double"}
#: 2025-07-04 is day 20,273, and 16:30:05 is second 59,405 of it.
DAY, SECOND = 20_273, 59_405
MOMENT = DAY * 86_400 + SECOND
PLACEHOLDER = "__debezium_unavailable_value"


def as_json(value):
    return json.dumps(value, default=lambda raw: b64encode(raw).decode()).encode()


def envelope(field, value):
    schema = {"type": "struct", "fields": [{"field": "cell", **field}]}
    return as_json({"schema": schema, "payload": {"cell": value}})


@pytest.fixture(params=["envelope", "avro", "json schema"])
def read_column(request, registry, decoder):
    def read(kind, name, value, **parameters):
        if request.param == "envelope":
            message = envelope({"type": kind, "name": name, "parameters": parameters}, value)
        elif request.param == "avro":
            column = {"type": AVRO_TYPES.get(kind, kind), "connect.name": name, "connect.parameters": parameters}
            schema = record("Row", cell=["null", column])
            message = registry.register(schema) + avro(schema, {"cell": value})
        else:
            column = {"title": name, "connect.type": kind, "connect.parameters": parameters}
            schema = {"properties": {"cell": {"oneOf": [{"type": "null"}, column]}}}
            message = registry.register(schema, schemaType="JSON") + as_json({"cell": value})
        return decoder.decode(None, message).value["cell"]

    return read


def test_each_logical_type_has_its_plain_value(read_column):
    columns = [
        ("int32", TIME + "Date", DAY, "2025-07-04"),
        ("int32", TIME + "Date", None, None),
        ("int32", CONNECT + "Date", -1, "1969-12-31"),
        ("int32", TIME + "Date", 2_146_025_292, "infinity"),
        ("int32", TIME + "Time", SECOND * 10**3 + 7, "16:30:05.007"),
        ("int32", CONNECT + "Time", SECOND * 10**3, "16:30:05"),
        ("int64", TIME + "MicroTime", 86_400 * 10**6, "24:00:00"),
        ("int64", TIME + "NanoTime", SECOND * 10**9 + 7, "16:30:05.000000007"),
        ("int64", TIME + "Timestamp", MOMENT * 10**3 + 7, "2025-07-04T16:30:05.007"),
        ("int64", CONNECT + "Timestamp", MOMENT * 10**3, "2025-07-04T16:30:05"),
        ("int64", TIME + "MicroTimestamp", -1, "1969-12-31T23:59:59.999999"),
        ("int64", TIME + "MicroTimestamp", -9_223_372_036_832_400_000, "-infinity"),
        ("int64", TIME + "NanoTimestamp", MOMENT * 10**9 - 1, "2025-07-04T16:30:04.999999999"),
        ("int64", TIME + "NanoTimestamp", 2**63 - 1, "infinity"),
        ("string", TIME + "IsoDate", "2025-07-04Z", "2025-07-04"),
        ("string", TIME + "IsoTimestamp", "2025-07-04T16:30:05Z", "2025-07-04T16:30:05"),
        ("string", TIME + "ZonedTimestamp", "2025-07-04T16:30:05Z", "2025-07-04T16:30:05Z"),
        ("string", TIME + "ZonedTime", "16:30:05Z", "16:30:05Z"),
        ("int64", TIME + "MicroDuration", 90_500_000, Decimal("90.5")),
        ("string", "io.debezium.data.Json", '{"rate": 0.10}', {"rate": Decimal("0.10")}),
        ("string", "io.debezium.data.Enum", "active", "active"),
        ("string", "io.debezium.data.Uuid", "0-1", "0-1"),
        ("float32", None, 265.82000732421875, Decimal("265.82")),
        ("float32", None, 3.4028234663852886e38, Decimal("3.4028235e38")),
        ("float64", None, 0.1, Decimal("0.1")),
        ("bytes", None, b"abc", "YWJj"),
    ]
    assert [read_column(kind, name, value) for kind, name, value, _ in columns] == [plain for *_, plain in columns]


def test_a_decimal_is_exact_and_keeps_its_places(read_column):
    for digits, scale, text in [(-1200, 2, "-12.00"), (12, -2, "1200"), (10**40 + 1, 2, f"{10**38}.01")]:
        unscaled = digits.to_bytes(18, signed=True)
        assert str(read_column("bytes", CONNECT + "Decimal", unscaled, scale=str(scale))) == text


@pytest.mark.parametrize(
    ("value", "parameters", "cause"),
    [
        (b"\x01", {}, "cell: a decimal of unknown scale"),
        (b"\x01", {"scale": "2000000000"}, "cell: a number has over 1,000 digits"),
        (b"", {"scale": "2"}, "cell: the value is not of its type"),
    ],
)
def test_a_decimal_in_doubt_is_refused(read_column, value, parameters, cause):
    with pytest.raises(UnreadableMessage, match=cause):
        read_column("bytes", CONNECT + "Decimal", value, **parameters)


def test_a_variable_scale_decimal_brings_its_scale_even_with_no_schema(registry, decoder):
    name, rate = "io.debezium.data.VariableScaleDecimal", {"scale": 5, "value": (725).to_bytes(2)}
    schema = record("Row", cell=record(name, scale="int", value="bytes"))
    rows = [
        decoder.decode(None, envelope({"type": "struct", "name": name}, rate)).value,
        decoder.decode(None, registry.register(schema) + avro(schema, {"cell": rate})).value,
        decoder.decode(None, as_json({"op": "c", "source": {}, "after": {"cell": rate}})).value["after"],
    ]
    assert rows == [{"cell": Decimal("0.00725")}] * 3


def test_types_are_resolved_in_arrays_maps_and_keys():
    day = {"type": "int32", "name": TIME + "Date"}
    key = envelope({"type": "array", "items": day}, [0])
    decoded = Decoder().decode(key, envelope({"type": "map", "keys": day, "values": {"type": "double"}}, [[1, "NaN"]]))
    assert decoded == ({"cell": ["1970-01-01"]}, {"cell": [["1970-01-02", "NaN"]]}, "Kafka Connect JSON")


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ({"type": "int32", "name": TIME + "Date"}, "2025", "cell: the value is not of its type"),
        ({"type": "struct", "fields": []}, {"amount": "AQ=="}, "does not fit its schema"),
        ({"type": "string"}, [], "does not fit its schema"),
        ({}, 1, "does not fit its schema"),
    ],
)
def test_a_payload_that_does_not_fit_its_schema_is_refused(field, value, cause):
    with pytest.raises(UnreadableMessage, match=cause):
        Decoder().decode(None, envelope(field, value))


def test_a_column_that_was_not_sent_is_left_out():
    unsent = {
        "text": PLACEHOLDER,
        "bytea": PLACEHOLDER.encode(),
        "texts": [PLACEHOLDER],
        "integers": list(PLACEHOLDER.encode()),
        "uuids": ["b68a35a7-17ad-35b3-af2a-ae46edb4545a"],
        "hstore": {PLACEHOLDER: PLACEHOLDER},
    }
    row = {"id": 1, "memo": None}
    change = {"op": "u", "source": {}, "before": None, "after": row | unsent}
    assert Decoder().decode(None, as_json(change)).value["after"] == row
    assert Decoder().decode(None, as_json(row | unsent)).value == row
    assert (
        Decoder().decode(None, envelope({"type": "string", "name": "io.debezium.data.Json"}, PLACEHOLDER)).value == {}
    )
