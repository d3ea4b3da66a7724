"""JSON that has a schema: Kafka Connect's, in an envelope around it, or a JSON Schema from a registry.

A schema is read only for its logical types. Nothing is validated against it: the feed says what a message must hold.
"""

from collections.abc import Mapping, Sequence
from typing import Any, TypeGuard
from urllib.parse import unquote

from tollbook.consumers.wire.errors import UnreadableMessage
from tollbook.consumers.wire.logical_types import logical_type
from tollbook.consumers.wire.plain_json import Plain, read_json

#: What walking a schema raises where the schema is not one, or the value has another shape.
_MISMATCHES = (TypeError, ValueError, LookupError, AttributeError, RecursionError)


def is_connect_envelope(value: Plain) -> TypeGuard[dict[str, Any]]:
    if not isinstance(value, dict) or value.keys() != {"schema", "payload"}:
        return False
    schema = value["schema"]
    return schema is None or (isinstance(schema, dict) and "type" in schema)


def open_connect_envelope(envelope: dict[str, Any]) -> Plain:
    """An envelope's payload, with its logical types resolved."""
    try:
        return _by_connect_schema(envelope["payload"], envelope["schema"], "payload")
    except _MISMATCHES:
        raise UnreadableMessage("the payload of this Kafka Connect envelope does not fit its schema") from None


def _by_connect_schema(value: Plain, schema: Any, column: str) -> Plain:
    if value is None or schema is None:
        return value
    scale = (schema.get("parameters") or {}).get("scale")
    if logical := logical_type(column, schema.get("name"), schema["type"], scale=scale):
        return logical.resolve(value)
    match schema["type"], value:
        case "struct", dict():
            fields = {field["field"]: field for field in schema["fields"]}
            return {name: _by_connect_schema(member, fields[name], name) for name, member in value.items()}
        case "array", list():
            return [_by_connect_schema(item, schema["items"], column) for item in value]
        case "map", dict():
            return {name: _by_connect_schema(member, schema["values"], column) for name, member in value.items()}
        case "map", list():  # Pairs, since its keys are not text.
            return [_pair_by_connect_schema(pair, schema, column) for pair in value]
        case ("struct" | "array" | "map", _) | (_, dict() | list()):
            raise TypeError
    return value


def _pair_by_connect_schema(pair: Any, schema: Any, column: str) -> Plain:
    key, member = pair
    return [_by_connect_schema(key, schema["keys"], column), _by_connect_schema(member, schema["values"], column)]


class JsonSchemaReader:
    """Reads JSON under a JSON Schema, in which Confluent's converter gives a logical type's name as the `title`.

    `referenced` has the schemas that it refers to, by the names under which it does.
    """

    def __init__(self, schema: Plain, referenced: Mapping[str, Plain]) -> None:
        self._schema = schema
        self._referenced = referenced

    def read(self, body: bytes) -> Plain:
        value = read_json(body)
        try:
            resolved: Plain = self._resolve(value, [(self._schema, self._schema)], "value")
        except _MISMATCHES:
            raise UnreadableMessage("its JSON Schema cannot be followed") from None
        return resolved

    def _resolve(self, value: Any, schemas: Sequence[tuple[Any, Any]], column: str) -> Any:
        """A value by all the schemas that may describe it, each paired with the document that holds it."""
        if value is None or not schemas:
            return value
        branches = [branch for schema, document in schemas for branch in self._branches(schema, document)]
        logical_types = {
            logical_type(column, _connect_name(schema), schema.get("connect.type"), scale=_scale(schema))
            for schema, _ in branches
        } - {None}
        if len(logical_types) > 1:
            raise UnreadableMessage(f"{column:.80}: its schema allows several logical types, so its value is in doubt")
        if logical := next(iter(logical_types), None):
            return logical.resolve(value)
        if isinstance(value, dict):
            return {name: self._resolve(member, _of_member(branches, name), name) for name, member in value.items()}
        if isinstance(value, list):
            of_items = [(schema["items"], document) for schema, document in branches if "items" in schema]
            return [self._resolve(item, of_items, column) for item in value]
        return value

    def _branches(self, schema: Any, document: Any) -> list[tuple[Any, Any]]:
        """A schema, and all that it stands for through `$ref`, `oneOf`, `anyOf` and `allOf`."""
        if not isinstance(schema, dict):
            return []
        branches = [(schema, document)]
        if "$ref" in schema:
            branches += self._branches(*self._follow(schema["$ref"], document))
        for keyword in ("oneOf", "anyOf", "allOf"):
            for branch in schema.get(keyword, ()):
                branches += self._branches(branch, document)
        return branches

    def _follow(self, reference: str, document: Any) -> tuple[Any, Any]:
        """The schema at a `$ref`, and its document. One that the registry does not list is never fetched."""
        name, _, pointer = reference.partition("#")
        if name:
            document = self._referenced.get(name)
        schema = document
        for step in unquote(pointer).split("/")[1:]:
            if isinstance(schema, list):
                schema = schema[int(step)]
            elif schema is not None:
                schema = schema[step.replace("~1", "/").replace("~0", "~")]
        return schema, document


def _connect_name(schema: dict[str, Any]) -> str | None:
    """A schema's title, if it may be a logical type's. Anyone might title a field "date", and mean no count of days."""
    title = schema.get("title")
    return title if isinstance(title, str) and "." in title else None


def _scale(schema: dict[str, Any]) -> object:
    return schema.get("connect.parameters", {}).get("scale")


def _of_member(branches: Sequence[tuple[Any, Any]], name: str) -> list[tuple[Any, Any]]:
    """The schemas of one member of an object."""
    schemas = []
    for schema, document in branches:
        if member := schema.get("properties", {}).get(name, schema.get("additionalProperties")):
            schemas.append((member, document))
    return schemas
