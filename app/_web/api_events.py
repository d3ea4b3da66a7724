"""Posting events, through the same validation and storage as Kafka's."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Any
from urllib.parse import unquote_to_bytes

import msgspec
from fastapi import Depends, HTTPException, Request

from tollbook._web.access import Writer, log_position
from tollbook._web.routing import Refusal, route
from tollbook.consumers.intake import Ingested, ingest, validate
from tollbook.consumers.kafka.messages import read_messages
from tollbook.consumers.kafka.records import Record
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.writer import Reject

MAX_BYTES, MAX_EVENTS = 10_000_000, 50_000
_ONE: dict[str, Any] = {"$ref": "#/components/schemas/CloudEvent"}
_MANY = {"type": "array", "items": _ONE, "maxItems": MAX_EVENTS}
#: A form on another site can send none of these.
_BODIES = {
    "application/cloudevents+json": _ONE,
    "application/cloudevents-batch+json": _MANY,
    "application/json": {"oneOf": [_ONE, _MANY]},
}
_LINES = "application/x-ndjson"


async def read_body(request: Request, limit: int) -> bytes:
    body, declared = bytearray(), request.headers.get("content-length", "")
    too_big = HTTPException(413, f"the body is over the limit of {limit:,} bytes")
    if declared.isdecimal() and int(declared) > limit:
        raise too_big
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise too_big
    return bytes(body)


async def _body(request: Request, _: Writer) -> bytes:
    if _media_type(request) not in (*_BODIES, _LINES):
        raise HTTPException(415, f"the Content-Type must be {', '.join(_BODIES)} or {_LINES}")
    return await read_body(request, MAX_BYTES)


def _media_type(request: Request) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()


def _items(request: Request, body: bytes, place: str) -> Iterator[IncomingEvent | Reject]:
    kind, headers = _media_type(request), request.headers.items()
    binary = [
        (f"ce_{name[3:]}", unquote_to_bytes(text.encode("latin-1"))) for name, text in headers if name[:3] == "ce-"
    ]
    if binary and kind == "application/json":
        return iter(read_messages([Record(1, None, body, tuple(binary))], place))
    raws = [body]
    if kind == _LINES:
        raws = body.rstrip().split(b"\n", MAX_EVENTS)
    elif body.lstrip().startswith(b"["):
        with suppress(ValueError, RecursionError):  # It is then rejected whole, with the reason.
            raws = list(map(bytes, msgspec.json.decode(body, type=list[msgspec.Raw])))
    if len(raws) > MAX_EVENTS:
        raise HTTPException(413, f"the body is over the limit of {MAX_EVENTS:,} events")
    return (validate(raw.strip(), place, number) for number, raw in enumerate(raws, 1) if raw.strip())


_REQUEST = {"required": True, "content": {name: {"schema": schema} for name, schema in _BODIES.items()}}


@route("/events", "events", "POST", openapi_extra={"requestBody": _REQUEST})
def post_events(caller: Writer, request: Request, body: Annotated[bytes, Depends(_body)]) -> Ingested:
    """Store CloudEvents: one, an array, JSON Lines (`application/x-ndjson`), or one in binary mode.

    Posting again changes nothing. If any is rejected the answer is a 422 problem with the same counts: the good ones
    are stored all the same, and the bad ones are kept in suspense.
    """
    if not (body := body.removeprefix(b"\xef\xbb\xbf")).strip() and "ce-type" not in request.headers:
        raise HTTPException(400, "the body is empty")
    counts = ingest(caller.ledger, _items(request, body, f"http/{caller.name or 'localhost'}"))
    caller.position = log_position(caller.ledger)
    if counts.rejected:
        fields = caller.shown(vars(counts))
        raise Refusal(422, f"{counts.rejected:,} rejected and kept in suspense: {fields['problems'][0]}", fields)
    return counts
