"""The OpenAPI document: FastAPI's description of the routes, with the schemas of the answers and the events added."""

from typing import Any

import msgspec
import orjson
from fastapi import FastAPI, Response
from fastapi.openapi.utils import get_openapi

from tollbook._web.api.routing import BEHIND_HEADER, POSITION_HEADER, answer_types
from tollbook._web.problems import PROBLEM_MEDIA_TYPE, Problem
from tollbook.domain.events.codec import json_schema
from tollbook.projections.audit import report

JsonObject = dict[str, Any]
_SCHEMAS_PATH = "#/components/schemas/"
#: msgspec tells two classes of one name apart by their modules. Generated clients depend on the names that were
#: released, so these stay wherever the classes live.
_RELEASED_SCHEMA_NAMES = {
    Problem: "tollbook._web.routing.Problem",
    report.Problem: "tollbook.projections.audit.report.Problem",
}
_HEADER_DESCRIPTIONS = {
    POSITION_HEADER: "The answer reflects every entry of the log up to this one.",
    BEHIND_HEADER: "How many accounts' balances, circuits, outages, plans, disputes and suspense are older than that.",
}


def openapi_document(app: FastAPI) -> JsonObject:
    document = get_openapi(title=app.title, version=app.version, description=app.description, routes=app.routes)
    json_answers = {operation_id: kind for operation_id, kind in answer_types.items() if kind is not Response}
    (problem_reference, *references), answer_schemas = msgspec.json.schema_components(
        [Problem, *json_answers.values()], ref_template=_SCHEMAS_PATH + "{name}"
    )
    answer_references = dict(zip(json_answers, references, strict=True))
    for operations in document["paths"].values():
        for operation in operations.values():
            _describe_responses(operation, answer_references.get(operation["operationId"]), problem_reference)
            _drop_null_from_parameters(operation)
    event_schemas = _event_schemas()
    assert not answer_schemas.keys() & event_schemas.keys(), "an answer and an event have one name"
    document["components"]["schemas"] = answer_schemas | event_schemas
    return _with_released_names(document)


def _with_released_names(document: JsonObject) -> JsonObject:
    """The document with each schema that is named after its module renamed, in its references too."""
    text = orjson.dumps(document).decode()
    for struct, released_name in _RELEASED_SCHEMA_NAMES.items():
        text = text.replace(f"{struct.__module__}.{struct.__qualname__}", released_name)
    renamed: JsonObject = orjson.loads(text)
    return renamed


def _describe_responses(operation: JsonObject, answer_schema: JsonObject | None, problem_schema: JsonObject) -> None:
    """Give an operation its answer and its errors. One that answers with a file has no `answer_schema`."""
    success = operation["responses"]["200"]
    success["headers"] = {
        name: {"description": description, "schema": {"type": "integer"}}
        for name, description in _HEADER_DESCRIPTIONS.items()
    }
    if answer_schema:
        success["content"] = {"application/json": {"schema": answer_schema}}
    failure = {"description": "The reason is in `detail`.", "content": {PROBLEM_MEDIA_TYPE: {"schema": problem_schema}}}
    operation["responses"] = {"200": success, "4XX": failure, "503": failure}


def _drop_null_from_parameters(operation: JsonObject) -> None:
    """Describe an optional parameter by its own type alone. A query has no null: a parameter is given or left out."""
    for parameter in operation.get("parameters", ()):
        schema = parameter["schema"]
        if "anyOf" in schema:
            own_type, *_null = schema.pop("anyOf")
            schema.update(own_type)


def _event_schemas() -> JsonObject:
    """The schema of each event, and `CloudEvent` for any of them, with references as OpenAPI writes them."""
    events = orjson.loads(orjson.dumps(json_schema()).replace(b"#/$defs/", _SCHEMAS_PATH.encode()))
    return {**events["$defs"], "CloudEvent": {"oneOf": events["oneOf"]}}
