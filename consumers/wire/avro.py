"""Reading Avro as plain values.

fastavro reads the bytes. Its own logical types give objects that JSON cannot hold, round a decimal to its declared
precision, and know nothing of Debezium's. So each type that needs resolving is marked with ours before it is parsed.
"""

from collections.abc import Iterator, Sequence
from io import BytesIO
from typing import Any

import fastavro
from fastavro import _read_py
from fastavro.read import LOGICAL_READERS
from fastavro.schema import SchemaParseException, UnknownType

from tollbook.consumers.wire.errors import UnreadableMessage
from tollbook.consumers.wire.logical_types import logical_type
from tollbook.consumers.wire.plain_json import Plain, refuse_deep_nesting

_MARK = "tollbook"
_PRIMITIVES = ("null", "boolean", "int", "long", "float", "double", "bytes", "string")
_SHAPE_KEYS = ("type", "name", "namespace", "symbols", "size")
#: What fastavro raises for bytes that do not fit their schema.
_MISMATCHES = (ValueError, LookupError, ArithmeticError, TypeError, MemoryError)


def _resolve_marked(value: object, schema: Any, _reader_schema: object) -> Plain:
    resolved: Plain = schema[_MARK].resolve(value)
    return resolved


LOGICAL_READERS.update({f"{avro_type}-{_MARK}": _resolve_marked for avro_type in (*_PRIMITIVES, "fixed", "record")})


class AvroReader:
    """Reads what was written with one schema. Raises `ValueError` for a schema that is not valid Avro.

    `referenced` has the schemas that it refers to, each after those that it refers to in turn.
    """

    def __init__(self, schema: Plain, referenced: Sequence[Plain]) -> None:
        # As a record's one field, a value has the same bytes, and fastavro keeps the named types with the record.
        wrapper = {"type": "record", "name": "_Message", "fields": [{"name": "value", "type": schema}]}
        self._named: dict[str, Any] = {}
        try:
            for part in (*referenced, wrapper):
                self._schema: Any = fastavro.parse_schema(_marked(part, "value"), self._named)
        except UnknownType as error:
            raise ValueError(f"it uses the type {error.name!s:.80}, which no reference defines") from None
        except (SchemaParseException, TypeError, LookupError, AttributeError) as error:
            raise ValueError(f"it is not valid Avro ({error!s:.120})") from None

        parts = [part for named in self._named.values() for part in _parts(named)]
        arrays = [part for part in parts if isinstance(part, dict) and part["type"] == "array"]
        # A few bytes could claim billions of such items.
        if any(self._takes_no_bytes(array["items"], ()) for array in arrays):
            raise ValueError("it has an array of items that hold nothing")
        # The compiled reader crashes the process where a value nests too deeply; the one in Python raises an error.
        self._is_recursive = any(map(self._contains_itself, self._named))
        self._read: Any = _read_py.schemaless_reader if self._is_recursive else fastavro.schemaless_reader

    def read(self, body: bytes) -> Plain:
        stream = BytesIO(body)
        try:
            value: Plain = self._read(stream, self._schema)["value"]
        except RecursionError:
            raise UnreadableMessage("the Avro is nested too deeply") from None
        except EOFError:
            raise UnreadableMessage("the Avro ends too soon for its schema") from None
        except _MISMATCHES:
            raise UnreadableMessage("the Avro does not fit its schema") from None
        if stream.read(1):
            raise UnreadableMessage("the Avro goes on after all that its schema describes")
        if self._is_recursive:
            refuse_deep_nesting(value)
        return value

    def _contains_itself(self, name: str) -> bool:
        reached: set[str] = set()
        unvisited = [name]
        while unvisited:
            names = {part for part in _parts(self._named[unvisited.pop()]) if isinstance(part, str)}
            unvisited += (names & self._named.keys()) - reached
            reached |= names
        return name in reached

    def _takes_no_bytes(self, schema: Any, enclosing: tuple[str, ...]) -> bool:
        match schema:
            case "null" | {"type": "null"} | {"type": "fixed", "size": 0}:
                return True
            case {"type": "record", "fields": fields}:
                return all(self._takes_no_bytes(field["type"], enclosing) for field in fields)
            case str(name) if name in self._named and name not in enclosing:
                return self._takes_no_bytes(self._named[name], (*enclosing, name))
        return False


def _parts(schema: Any) -> Iterator[Any]:
    """A parsed schema and all that are written inside it. A type that is only named is given as its name."""
    yield schema
    match schema:
        case list(inner):
            pass
        case {"type": "record", "fields": fields}:
            inner = [field["type"] for field in fields]
        case {"type": "array", "items": item} | {"type": "map", "values": item}:
            inner = [item]
        case _:
            inner = []
    for part in inner:
        yield from _parts(part)


def _marked(schema: Any, column: str) -> Any:
    """A schema cut down to what decides its bytes, with our mark on each type that needs resolving."""
    if isinstance(schema, list):
        return [_marked(branch, column) for branch in schema]
    if isinstance(schema, str):
        return _marked({"type": schema}, column) if schema in _PRIMITIVES else schema

    marked = {key: schema[key] for key in _SHAPE_KEYS if key in schema}
    match schema["type"]:
        case "record" | "error":
            marked["type"] = "record"
            marked["fields"] = [
                {"name": field["name"], "type": _marked(field["type"], field["name"])} for field in schema["fields"]
            ]
        case "array":
            marked["items"] = _marked(schema["items"], column)
        case "map":
            marked["values"] = _marked(schema["values"], column)
        case inner if inner not in (*_PRIMITIVES, "enum", "fixed"):
            return _marked(inner, column)

    names = (schema.get("connect.name"), _full_name(schema), schema.get("logicalType"), schema["type"])
    if logical := logical_type(column, *names, scale=_scale(schema)):
        marked["logicalType"] = _MARK
        marked[_MARK] = logical
    return marked


def _full_name(schema: dict[str, Any]) -> str | None:
    """A named type's name with its namespace, by which a converter that writes no `connect.name` is understood."""
    name = schema.get("name", "")
    if "." in name:
        return str(name)
    return f"{schema['namespace']}.{name}" if schema.get("namespace") else None


def _scale(schema: dict[str, Any]) -> object:
    """A decimal's scale. Avro's own decimal has 0 unless it says otherwise, and Kafka Connect's has no default."""
    connect_scale = schema.get("connect.parameters", {}).get("scale")
    if "scale" in schema or connect_scale is not None:
        return schema.get("scale", connect_scale)
    return None if "connect.name" in schema else 0
