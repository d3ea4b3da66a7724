"""A client of a Confluent-compatible schema registry, which fetches each schema once.

No answer of a registry rejects a message, not even "there is no such schema". A registry says that too when it is the
wrong one, or lags, or was restored from an old backup, and rejecting would then drain a good topic into suspense. Only
an operator can tell that the message is at fault, and says so in `TOLLBOOK_REGISTRY_REJECT_IDS`.
"""

import ssl
import time
from contextlib import closing
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException, HTTPResponse, HTTPSConnection
from typing import Literal, Protocol
from urllib.parse import quote, urlsplit

import msgspec

from tollbook.consumers.wire.errors import RegistryMisconfigured, RegistryUnavailable, UnreadableMessage
from tollbook.consumers.wire.framing import SchemaId
from tollbook.consumers.wire.plain_json import Plain
from tollbook.consumers.wire.settings import PREFIX, RegistrySettings
from tollbook.consumers.wire.typed_json import JsonSchemaReader

TIMEOUT_SECONDS = 10.0
MAX_ANSWER_BYTES = 10_000_000
_PASSING_STATUSES = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
_LOGIN_STATUSES = (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)


class Reader(Protocol):
    """Reads the bytes that were written with one schema."""

    def read(self, body: bytes) -> Plain: ...


class _Reference(msgspec.Struct, frozen=True):
    """A schema's use of another, which it knows by `name`."""

    name: str
    subject: str
    version: int


class _Schema(msgspec.Struct, rename="camel"):
    """A schema as the registry gives it."""

    schema: str
    schema_type: Literal["AVRO", "JSON", "PROTOBUF"] | None = None
    references: list[_Reference] | None = None


class _NotFound(Exception):
    """The registry answered 404."""


class _ProtobufReader:
    def read(self, body: bytes) -> Plain:
        raise UnreadableMessage("it is Protobuf, which Tollbook does not read: have it sent as Avro or JSON")


class Registry:
    """The schemas of one registry. An id names the same schema for ever, so none is fetched twice."""

    def __init__(self, settings: RegistrySettings) -> None:
        self._settings = settings
        self._readers: dict[SchemaId, tuple[str, Reader]] = {}

    def reader(self, schema_id: SchemaId) -> tuple[str, Reader]:
        """The name of a schema's format, and the reader of its messages."""
        if schema_id not in self._readers:
            self._readers[schema_id] = self._fetch_reader(schema_id)
        return self._readers[schema_id]

    def _fetch_reader(self, schema_id: SchemaId) -> tuple[str, Reader]:
        if str(schema_id) in self._settings.rejected_ids:
            raise UnreadableMessage(f"that id is in {PREFIX}REJECT_IDS")
        way_past = f"To reject such messages instead, add {schema_id} to {PREFIX}REJECT_IDS"
        if not self._settings.url:
            raise RegistryMisconfigured(
                f"a message names schema {schema_id} of a registry: give --registry, or set {PREFIX}URL. {way_past}"
            )
        try:
            schema = self._get(f"/schemas/{'ids' if isinstance(schema_id, int) else 'guids'}/{schema_id}")
            return self._make_reader(schema)
        except _NotFound as missing:
            raise self._unavailable(
                f"has nothing at {missing}, which a message needs. Is it the producer's registry? {way_past}"
            ) from None
        except (ValueError, RecursionError) as error:
            raise self._misconfigured(f"has a schema {schema_id} that cannot be used: {error}. {way_past}") from None

    def _make_reader(self, schema: _Schema) -> tuple[str, Reader]:
        if schema.schema_type == "PROTOBUF":
            return "Protobuf", _ProtobufReader()
        definition = msgspec.json.decode(schema.schema)
        referenced: dict[_Reference, Plain] = {}
        self._add_references(schema, referenced, set())
        if schema.schema_type == "JSON":
            by_name = {reference.name: other for reference, other in referenced.items()}
            return "JSON Schema", JsonSchemaReader(definition, by_name)

        from tollbook.consumers.wire.avro import AvroReader

        return "Avro", AvroReader(definition, list(referenced.values()))

    def _add_references(self, schema: _Schema, referenced: dict[_Reference, Plain], begun: set[_Reference]) -> None:
        """Fetch all that a schema refers to, and add each after those that it refers to in turn."""
        for reference in schema.references or ():
            if reference in begun:
                continue
            begun.add(reference)
            path = f"/subjects/{quote(reference.subject, safe='')}/versions/{reference.version}"
            try:
                other = self._get(path)
            except _NotFound:
                other = self._get(f"{path}?deleted=true")  # A subject may be deleted while its messages remain.
            self._add_references(other, referenced, begun)
            referenced[reference] = msgspec.json.decode(other.schema)

    def _get(self, path: str) -> _Schema:
        status, body = self._request(path)
        if status == HTTPStatus.NOT_FOUND:
            raise _NotFound(path)
        if status in _LOGIN_STATUSES:
            refusal = "refuses the login" if self._settings.authorization else "needs a login"
            raise self._misconfigured(f"{refusal} (HTTP {status}): check {PREFIX}USERNAME and {PREFIX}PASSWORD")
        if status in _PASSING_STATUSES or status >= HTTPStatus.INTERNAL_SERVER_ERROR:
            raise self._unavailable(f"answers HTTP {status}")
        if status != HTTPStatus.OK:  # A redirect is not followed, since the login would go with it.
            raise self._misconfigured(f"answers HTTP {status} for {path}: check its URL")
        try:
            return msgspec.json.decode(body, type=_Schema)
        except (ValueError, RecursionError):
            raise self._unavailable(f"answers {path} with something other than a schema") from None

    def _request(self, path: str) -> tuple[int, bytes]:
        address = urlsplit(self._settings.url)
        headers = {"Accept": "application/vnd.schemaregistry.v1+json, application/json"}
        if self._settings.authorization:
            headers["Authorization"] = self._settings.authorization
        if address.scheme == "https":
            connection: HTTPConnection = HTTPSConnection(
                address.netloc, timeout=TIMEOUT_SECONDS, context=self._settings.tls
            )
        else:
            connection = HTTPConnection(address.netloc, timeout=TIMEOUT_SECONDS)
        try:
            with closing(connection):
                connection.request("GET", address.path + path, headers=headers)
                with connection.getresponse() as response:
                    return response.status, self._read_body(response)
        except ssl.SSLCertVerificationError as error:
            problem = f"has a certificate that is not trusted ({error.verify_message})"
            raise self._misconfigured(f"{problem}: check its URL and {PREFIX}CAFILE") from None
        except TimeoutError:
            raise self._unavailable(f"did not answer within {TIMEOUT_SECONDS:g} seconds") from None
        except OSError as error:
            raise self._unavailable(f"cannot be reached: {error.strerror or error}") from None
        except HTTPException:
            raise self._unavailable("does not answer in HTTP") from None

    def _read_body(self, response: HTTPResponse) -> bytes:
        deadline = time.monotonic() + TIMEOUT_SECONDS
        body = bytearray()
        while chunk := response.read1(2**16):
            body += chunk
            if time.monotonic() > deadline:
                raise TimeoutError
            if len(body) > MAX_ANSWER_BYTES:
                raise self._misconfigured(f"answers with over {MAX_ANSWER_BYTES:,} bytes: check its URL")
        return bytes(body)

    def _unavailable(self, problem: str) -> RegistryUnavailable:
        return RegistryUnavailable(f"the schema registry at {self._settings.url} {problem}")

    def _misconfigured(self, problem: str) -> RegistryMisconfigured:
        return RegistryMisconfigured(f"the schema registry at {self._settings.url} {problem}")
