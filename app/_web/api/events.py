"""The API's routes to post events or a feed's messages, which are stored as from Kafka, and to look input up."""

import re
from codecs import BOM_UTF8
from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Any

import msgspec
from fastapi import Depends, HTTPException, Request

from tollbook._web.access import Caller, Reader, Writer, log_position
from tollbook._web.api import binary_mode
from tollbook._web.api.routing import route
from tollbook._web.params import Id
from tollbook._web.problems import DetailedRefusal
from tollbook._web.queries import Rejected, rejected, source_message
from tollbook._web.request_body import read_body
from tollbook._web.tokens import LOCAL_CALLER
from tollbook.consumers.feeds.batch import ingest_messages
from tollbook.consumers.feeds.raw_messages import from_text
from tollbook.consumers.intake import Ingested, ingest, validate
from tollbook.consumers.kafka.messages import read_messages
from tollbook.consumers.kafka.records import Record
from tollbook.consumers.wire.decoder import Decoder
from tollbook.consumers.wire.errors import RegistryMisconfigured
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import Reject
from tollbook.projections.feeds.source_messages import KeptMessage

MAX_BYTES = 10_000_000
MAX_EVENTS = 50_000
_ONE_EVENT: dict[str, Any] = {"$ref": "#/components/schemas/CloudEvent"}
_EVENT_ARRAY = {"type": "array", "items": _ONE_EVENT, "maxItems": MAX_EVENTS}
#: The body's schema for each media type. A form on another site can send none of these types.
_BODY_SCHEMAS = {
    "application/cloudevents+json": _ONE_EVENT,
    "application/cloudevents-batch+json": _EVENT_ARRAY,
    "application/json": {"oneOf": [_ONE_EVENT, _EVENT_ARRAY]},
}
_JSON_LINES = "application/x-ndjson"
#: Matched whole, since a browser reads `application/json, text/plain` as its last part, which a form can send.
_JSON_MEDIA_TYPE = re.compile(r"text/json|application/([\w.+-]+\+)?json")
#: In binary mode, data of no stated type is taken to be JSON. HTTP clients put the second in place of the first.
_UNSTATED_MEDIA_TYPES = ("", "application/octet-stream")
_COMPRESSION = re.compile(r"gzip|deflate|compress|zstd|\bbr\b", re.IGNORECASE)


async def _checked_body(request: Request, _: Writer) -> bytes:
    """The body of a post. Depending on `Writer` means that nothing is read until the caller is known to be one."""
    media_type = _media_type(request)
    if not (_is_json(media_type) or media_type == _JSON_LINES or _is_binary_mode(request)):
        raise HTTPException(415, f"the Content-Type must be {', '.join(_BODY_SCHEMAS)} or {_JSON_LINES}")
    if _COMPRESSION.search(request.headers.get("content-encoding", "")):
        raise HTTPException(415, "the body must not be compressed", {"Accept-Encoding": "identity"})
    return await read_body(request, MAX_BYTES)


def _media_type(request: Request) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()


def _is_json(media_type: str) -> bool:
    return _JSON_MEDIA_TYPE.fullmatch(media_type) is not None


def _is_binary_mode(request: Request) -> bool:
    """Whether the body is one event's data, and the rest of the event is in headers, which no form can send."""
    media_type = _media_type(request)
    if media_type.startswith("application/cloudevents"):
        return False
    may_be_json = _is_json(media_type) or media_type in _UNSTATED_MEDIA_TYPES
    return may_be_json and any(name.startswith(binary_mode.PREFIX) for name in request.headers)


def _incoming_events(ledger: Ledger, request: Request, body: bytes, origin: str) -> Iterator[IncomingEvent | Reject]:
    """Each event of a post, validated, or its reject."""
    if _is_binary_mode(request):
        headers = binary_mode.as_kafka_headers(ledger, request.headers)
        return iter(read_messages([Record(1, None, body, headers)], origin))
    return (validate(text, origin, number) for number, text in _numbered_texts(request, body))


def _numbered_texts(request: Request, body: bytes) -> list[tuple[int, bytes]]:
    """The text of each event or message of a post, after its number there."""
    if not body.strip():
        raise HTTPException(400, "the body is empty")
    texts = _split_events(body, _media_type(request))
    if len(texts) > MAX_EVENTS:
        raise HTTPException(413, f"the body is over the limit of {MAX_EVENTS:,} events")
    return [(number, text.strip()) for number, text in enumerate(texts, 1) if text.strip()]


def _split_events(body: bytes, media_type: str) -> list[bytes]:
    """The text of each event in a body: its lines, the elements of its array, or else the whole of it."""
    if media_type == _JSON_LINES:
        return body.rstrip().split(b"\n", MAX_EVENTS)
    if body.lstrip().startswith(b"["):
        with suppress(ValueError, RecursionError):  # A broken array is rejected whole, with the reason.
            return list(map(bytes, msgspec.json.decode(body, type=list[msgspec.Raw])))
    return [body]


_REQUEST_BODY = {"required": True, "content": {name: {"schema": schema} for name, schema in _BODY_SCHEMAS.items()}}


@route("/events", "events", "POST", openapi_extra={"requestBody": _REQUEST_BODY})
def post_events(caller: Writer, request: Request, body: Annotated[bytes, Depends(_checked_body)]) -> Ingested:
    """Store CloudEvents: one, an array, JSON Lines (`application/x-ndjson`), or one in binary mode.

    Posting again changes nothing. If any is rejected the answer is a 422 problem with the same counts: the good ones
    are stored all the same, and the bad ones are kept in suspense.
    """
    body = body.removeprefix(BOM_UTF8)
    return _answer(caller, ingest(caller.ledger, _incoming_events(caller.ledger, request, body, _origin(caller))))


_MESSAGES_BODY = {"required": True, "content": {"application/json": {"schema": {"type": ["object", "array"]}}}}


@route("/feeds/{feed}", "events", "POST", openapi_extra={"requestBody": _MESSAGES_BODY})
def post_messages(
    caller: Writer, feed: Id, request: Request, body: Annotated[bytes, Depends(_checked_body)]
) -> Ingested:
    """Store another system's messages through a feed: one, an array, or JSON Lines. The answer is as for events."""
    texts = _numbered_texts(request, body.removeprefix(BOM_UTF8))
    messages = (from_text(text, _origin(caller), number) for number, text in texts)
    try:
        counts = ingest_messages(caller.ledger, feed, Decoder(), messages)
    except RegistryMisconfigured:
        raise HTTPException(415, "a message needs a schema registry, which only `ingest` and `consume` use") from None
    return _answer(caller, counts)


@route("/feeds/{feed}/listener/{notification}", "events", "POST", openapi_extra={"requestBody": _MESSAGES_BODY})
def post_notification(
    caller: Writer, feed: Id, notification: Id, request: Request, body: Annotated[bytes, Depends(_checked_body)]
) -> Ingested:
    """The same, at the path that a TM Forum hub adds to a listener's address. The body alone says what it is."""
    return post_messages(caller, feed, request, body)


def _origin(caller: Caller) -> str:
    return f"http/{caller.name or LOCAL_CALLER}"


def _answer(caller: Caller, counts: Ingested) -> Ingested:
    """The counts of a post, or a problem that has them if anything was rejected."""
    caller.position = log_position(caller.ledger)
    if counts.rejected:
        members = caller.mask(vars(counts))
        detail = f"{counts.rejected:,} rejected and kept in suspense: {members['problems'][0]}"
        raise DetailedRefusal(422, detail, members)
    return counts


@route("/rejects/{id:id}", "events")
def reject(caller: Reader, id: Id) -> Rejected:
    """Input that was rejected, with its reason."""
    return rejected(caller, id)


@route("/messages/{id}", "events")
def message(caller: Reader, id: Id) -> KeptMessage:
    """A feed's source message, by the id in the origin of an event or a call that was derived from it."""
    return source_message(caller, id)
