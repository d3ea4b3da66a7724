"""Routes that answer with msgspec values, and the OpenAPI document that describes them."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, get_type_hints

import msgspec
import orjson
from fastapi import APIRouter, FastAPI, HTTPException, Response
from fastapi.openapi.utils import get_openapi

from tollbook.domain.events.codec import json_schema
from tollbook.ledger.entries import TRANSCODER

F = TypeVar("F", bound=Callable[..., Any])
PREFIX = "/api/v1"
PROBLEM = "application/problem+json"
POSITION, BEHIND = "Tollbook-Log-Position", "Tollbook-Accounts-Behind"
_REFERENCE = "#/components/schemas/"
_HEADERS = {
    POSITION: "The answer reflects every entry of the log up to this one.",
    BEHIND: "How many accounts' balances, circuits, outages, plans, disputes and suspense are older than that.",
}

api = APIRouter(prefix=PREFIX)
_answers: dict[str, Any] = {}


class Problem(msgspec.Struct, frozen=True):
    """An error, as RFC 9457 has it."""

    title: str
    status: int
    detail: str
    type: str = "about:blank"


class Refusal(HTTPException):
    """A problem with members of its own."""

    def __init__(self, status: int, detail: str, members: dict[str, Any]) -> None:
        super().__init__(status, detail)
        self.members = members


def answer(value: object, status: int = 200, media_type: str = "application/json") -> Response:
    return Response(TRANSCODER.encode(value), status, media_type=media_type)


def route(path: str, tag: str, method: str = "GET", **options: Any) -> Callable[[F], F]:
    """Add a route. Its return type is its schema, and what it returns is masked for its `caller`."""

    def add(work: F) -> F:
        @wraps(work)
        def respond(**arguments: Any) -> Response:
            found = work(**arguments)
            return found if isinstance(found, Response) else answer(arguments["caller"].shown(found))

        name = work.__name__
        _answers[name] = get_type_hints(work)["return"]
        api.add_api_route(
            path, respond, methods=[method], tags=[tag], operation_id=name, response_model=None, **options
        )
        return work

    return add


def download(media_type: str) -> dict[str, Any]:
    """The options of a route that answers with a file."""
    return {"response_class": Response, "responses": {200: {"content": {media_type: {}}}}}


def document(app: FastAPI) -> dict[str, Any]:
    found = get_openapi(title=app.title, version=app.version, description=app.description, routes=app.routes)
    typed = {name: kind for name, kind in _answers.items() if kind is not Response}
    (problem, *references), schemas = msgspec.json.schema_components(
        [Problem, *typed.values()], ref_template=_REFERENCE + "{name}"
    )
    by_name = dict(zip(typed, references, strict=True))
    for operation in (each for path in found["paths"].values() for each in path.values()):
        responses = operation["responses"]
        good = responses["200"]
        good["headers"] = {
            name: {"description": text, "schema": {"type": "integer"}} for name, text in _HEADERS.items()
        }
        if reference := by_name.get(operation["operationId"]):
            good["content"] = {"application/json": {"schema": reference}}
        failure = {"description": "The reason is in `detail`.", "content": {PROBLEM: {"schema": problem}}}
        operation["responses"] = {"200": good, "4XX": failure, "503": failure}
        for parameter in operation.get("parameters", ()):
            # A query has no null: a parameter is given or left out.
            parameter["schema"] |= parameter["schema"].pop("anyOf", [{}])[0]
    events = orjson.loads(orjson.dumps(json_schema()).replace(b"#/$defs/", _REFERENCE.encode()))
    assert not schemas.keys() & events["$defs"].keys(), "an answer and an event have one name"
    found["components"]["schemas"] = schemas | events["$defs"] | {"CloudEvent": {"oneOf": events["oneOf"]}}
    return found
