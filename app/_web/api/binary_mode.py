"""Reading an event's attributes from `ce-` headers, by the CloudEvents binding for HTTP."""

import re
from urllib.parse import unquote_to_bytes

from fastapi import HTTPException
from starlette.datastructures import Headers as HttpHeaders

from tollbook.consumers.kafka.records import Headers
from tollbook.ledger import identities
from tollbook.ledger.store import Ledger

PREFIX = "ce-"
#: HTTP's quoted string, such as `"a \"b\""`.
_QUOTED = re.compile(rb'"((?:[^"\\]|\\.)*)"')
_ESCAPED = re.compile(rb"\\(.)")


def as_kafka_headers(ledger: Ledger, headers: HttpHeaders) -> Headers:
    """The `ce-` headers as a Kafka message would carry them: without their quotes, and then percent-decoded."""
    sent = _attributes_as_sent(headers)
    if not _is_stored_with_quotes(ledger, sent):
        sent = {name: _without_quotes(value) for name, value in sent.items()}
    return tuple((f"ce_{name}", unquote_to_bytes(value)) for name, value in sent.items())


def _attributes_as_sent(headers: HttpHeaders) -> dict[str, bytes]:
    attributes: dict[str, bytes] = {}
    for header, text in headers.items():
        if header.startswith(PREFIX):
            value = text.encode("latin-1").strip(b" \t")
            if attributes.setdefault(header.removeprefix(PREFIX), value) != value:
                raise HTTPException(400, f"the header {header:.80} is given twice, with different values")
    return attributes


def _without_quotes(value: bytes) -> bytes:
    quoted = _QUOTED.fullmatch(value)
    return _ESCAPED.sub(rb"\1", quoted[1]) if quoted else value


def _is_stored_with_quotes(ledger: Ledger, sent: dict[str, bytes]) -> bool:
    """Whether the ledger has this event with the quotes as part of its `source` or `id`, as format 1 read them.

    Without them it would have another identity, and be counted twice.
    """
    identity = sent.get("source", b""), sent.get("id", b"")
    if not any(map(_QUOTED.fullmatch, identity)):
        return False
    source, event_id = (unquote_to_bytes(part).decode(errors="replace") for part in identity)
    with ledger.transaction() as session:
        return identities.is_taken(session, (source, event_id))
