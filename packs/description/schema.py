"""A JSON Schema of one YAML file of a pack, as people write it.

It requires no field, since another file or a template may give it. Tollbook reads every scalar as text, so a number may
be quoted and a clause need not be, and null takes away what a template gave.
"""

from typing import Any

from msgspec import inspect

from tollbook.domain.tariff.pack import Tariff
from tollbook.packs.description.sections import Section, default_of, sections, without_none
from tollbook.packs.examples import Example
from tollbook.packs.old_spellings import OLD_FIELDS

Schema = dict[str, Any]

_SCALARS: dict[str, Schema] = {
    "text": {"type": ["string", "number", "boolean", "null"]},
    "integer": {"type": ["integer", "string", "null"], "pattern": r"^-?\d+$"},
    "number": {"type": ["number", "string", "null"], "pattern": r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"},
    "flag": {"enum": [True, False, "true", "false", None]},
    "date": {"type": ["string", "null"], "pattern": r"^\d{4}-\d\d-\d\d$"},
}
_SCALAR_NAMES: dict[type, str] = {
    inspect.StrType: "text",
    inspect.IntType: "integer",
    inspect.DecimalType: "number",
    inspect.BoolType: "flag",
    inspect.DateType: "date",
}
_LIKE = {
    "description": "The templates that lie beneath it. A later one overrides an earlier one.",
    "type": ["array", "string"],
    "items": {"type": "string"},
}


def json_schema() -> Schema:
    definitions = {cls.__name__: _of_section(section) for cls, section in sections().items()}
    root = definitions.pop(Tariff.__name__)
    templated = [_reference(cls.__name__) for cls, section in sections().items() if section.takes_templates]
    root["properties"]["templates"] = {
        "description": "Terms that products and plans share, by the name that `like` gives.",
        **_mapping({"anyOf": templated}),
    }
    root["properties"]["examples"] = {
        "description": "Cases that `tariff check` runs.",
        **_mapping(_reference(Example.__name__)),
    }
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": dialect, "title": "A file of a Tollbook tariff pack", **root, "$defs": definitions | _SCALARS}


def _of_section(section: Section) -> Schema:
    properties = {}
    for name, field in section.fields.items():
        properties[name] = {"description": section.meaning_of(name), **_of_type(field.type)}
        if (default := default_of(field)) is not None:
            properties[name]["default"] = default
    if section.takes_templates:
        properties["like"] = _LIKE
    for name, successor in OLD_FIELDS.get(section.cls, {}).items():
        properties[name] = {"description": f"An old spelling of {successor}.", "deprecated": True}
    return {
        "description": section.paragraphs[0],
        "type": ["object", "null"],
        "properties": properties,
        "additionalProperties": False,
    }


def _of_type(kind: inspect.Type) -> Schema:
    match kind := without_none(kind):
        case inspect.StructType():
            return _reference(kind.cls.__name__)
        case inspect.LiteralType():
            quoted = [str(value) for value in kind.values if not isinstance(value, str)]
            return {"enum": [*kind.values, *quoted, None]}
        case inspect.DictType():
            schema = _mapping(_of_type(kind.value_type))
            if isinstance(kind.key_type, inspect.LiteralType):
                schema["propertyNames"] = {"enum": list(kind.key_type.values)}
            return schema
        case inspect.CollectionType():
            return {"type": ["array", "null"], "items": _of_type(kind.item_type)}
        case inspect.TupleType():
            members = [_of_type(member) for member in kind.item_types]
            return {"type": ["array", "null"], "prefixItems": members, "minItems": len(members), "items": False}
        case inspect.IntType():
            bounds = {"minimum": kind.ge, "maximum": kind.le}
            return _reference("integer") | {name: bound for name, bound in bounds.items() if bound is not None}
        case inspect.AnyType():
            return {}
    return _reference(_SCALAR_NAMES[type(kind)])


def _mapping(values: Schema) -> Schema:
    return {"type": ["object", "null"], "additionalProperties": values}


def _reference(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}
