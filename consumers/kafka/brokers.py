"""Reaching Kafka: the settings, the clients, what their errors mean, and what a topic holds now."""

import logging
import os
import re
import ssl
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, OffsetSpec, TopicPartition, errors
from kafka.net.compat import KafkaNetClient

from tollbook.domain.errors import TollbookError, did_you_mean
from tollbook.ledger.retry import Unavailable

T = TypeVar("T")
PREFIX = "TOLLBOOK_KAFKA_"
WAIT_SECONDS = 10
_SETTINGS = {
    "SECURITY_PROTOCOL": "security_protocol",
    "SASL_MECHANISM": "sasl_mechanism",
    "SASL_USERNAME": "sasl_plain_username",
    "SASL_PASSWORD": "sasl_plain_password",
    "SSL_CAFILE": "ssl_cafile",
    "SSL_CERTFILE": "ssl_certfile",
    "SSL_KEYFILE": "ssl_keyfile",
    "SSL_PASSWORD": "ssl_password",
    "SESSION_SECONDS": "session_seconds",
}
_CHOICES = {
    "SECURITY_PROTOCOL": ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"),
    "SASL_MECHANISM": ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"),
}
_ADDRESS = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+)(?::(\d{1,5}))?")


class NoTopic(Unavailable):
    """A service waits for it, since it may be about to be created."""


class OffsetRange(NamedTuple):
    """The offsets that a partition holds: from `first`, up to but not including `end`."""

    topic_id: str
    first: int
    end: int


class _LastComplaint(logging.Handler):
    """The client reports a refused handshake as a timeout, and gives the cause only to its log."""

    text = ""

    def emit(self, record: logging.LogRecord) -> None:
        if found := re.fullmatch(r"Bootstrap connection to \S+ failed: (.*) \(backoff .*", record.getMessage()):
            self.text = found[1][:300]


_complaint = _LastComplaint()
logging.getLogger("kafka").addHandler(_complaint)


class Brokers:
    """A cluster's addresses, with the security settings of the `TOLLBOOK_KAFKA_` variables."""

    def __init__(self, addresses: str, environment: Mapping[str, str] = os.environ) -> None:
        listed = [each.strip() for each in addresses.split(",")]
        if not all((found := _ADDRESS.fullmatch(each)) and int(found[2] or 1) < 2**16 for each in listed):
            raise TollbookError("the brokers must be a list of host:port, such as kafka-1:9092,kafka-2:9092")
        self.addresses = ",".join(listed)
        settings = _settings(environment)
        self._session_ms = 1000 * int(settings.pop("session_seconds", 30))
        self._shared = settings | {
            "bootstrap_servers": listed,
            "client_id": "tollbook",
            "bootstrap_timeout_ms": 1000 * WAIT_SECONDS,
            "reconnect_backoff_max_ms": 2000,
        }

    @contextmanager
    def admin(self) -> Iterator[KafkaAdminClient]:
        with self._client(KafkaAdminClient, lambda admin: admin.close()) as admin:
            yield admin

    @contextmanager
    def consumer(self, group: str | None) -> Iterator[KafkaConsumer]:
        """It sees committed messages only, and never chooses an offset by itself."""
        with self._client(
            KafkaConsumer,
            lambda consumer: consumer.close(autocommit=False, timeout_ms=2000),
            group_id=group,
            enable_auto_commit=False,
            auto_offset_reset="none",
            isolation_level="read_committed",
            allow_auto_create_topics=False,
            session_timeout_ms=self._session_ms,
            heartbeat_interval_ms=min(1000, self._session_ms // 3),
            metadata_max_age_ms=10_000,
            fetch_max_wait_ms=100,
            fetch_max_bytes=2 * 2**20,
            metrics_enabled=False,
        ) as consumer:
            yield consumer

    @contextmanager
    def producer(self) -> Iterator[KafkaProducer]:
        """It keeps order, waits for all replicas, and leaves the limit on a message's size to the broker.

        It is not idempotent: such a producer fails for good at one refused message, and a repeat harms nobody.
        """
        with self._client(
            KafkaProducer,
            lambda producer: producer.close(timeout=1),
            acks="all",
            enable_idempotence=False,
            max_in_flight_requests_per_connection=1,
            compression_type="zstd",
            linger_ms=10,
            batch_size=256 * 1024,
            max_request_size=64 * 2**20,
            max_block_ms=1000 * WAIT_SECONDS,
            delivery_timeout_ms=45_000,
            metrics_enabled=False,
        ) as producer:
            yield producer

    @contextmanager
    def _client(self, kind: Callable[..., T], close: Callable[[T], None], **settings: Any) -> Iterator[T]:
        networks = []

        def network(**configs: Any) -> KafkaNetClient:
            networks.append(KafkaNetClient(**configs))
            # kafka-python 3.0 does not hand this on, so a consumer would create a deleted topic again.
            networks[0].cluster.config["allow_auto_create_topics"] = configs.get("allow_auto_create_topics", False)
            return networks[0]

        _complaint.text, client = "", None
        try:
            client = kind(**self._shared, **settings, kafka_client=network)
            yield client
        except errors.KafkaError as error:
            raise self._worded(error) from None
        finally:
            try:
                if client is not None:
                    close(client)
                elif networks:
                    networks[0].close()  # A client that failed to start leaves its thread running.
            except errors.KafkaError as error:
                logging.getLogger("tollbook").info("Kafka at %s was not left cleanly: %s", self.addresses, error)

    def _worded(self, error: Exception) -> TollbookError:
        if isinstance(error, errors.RetriableError | errors.UnknownBrokerIdError | errors.CommitFailedError):
            cause = _complaint.text or str(error)
            if "disconnected" in cause:
                cause += f"; a broker hangs up on a wrong protocol, certificate or password: check {PREFIX}*"
            return Unavailable(f"Kafka at {self.addresses} cannot be reached: {cause}")
        return TollbookError(f"Kafka at {self.addresses} refused: {error}")


def offset_ranges(
    admin: KafkaAdminClient, topics: Sequence[str], *, committed: bool = True
) -> dict[TopicPartition, OffsetRange]:
    """Every partition of some topics. With `committed`, it ends before the first transaction that is still open."""

    def ask() -> dict[TopicPartition, OffsetRange]:
        ids = _partitions(admin, topics)
        isolation = "read_committed" if committed else "read_uncommitted"
        first, end = (
            admin.list_partition_offsets(dict.fromkeys(ids, which), isolation)
            for which in (OffsetSpec.EARLIEST, OffsetSpec.LATEST)
        )
        return {each: OffsetRange(ids[each], first[each].offset, end[each].offset) for each in sorted(ids)}

    # One broker's restart, or the election after it, is not yet an outage.
    deadline = time.monotonic() + WAIT_SECONDS
    while time.monotonic() < deadline:
        try:
            return ask()
        except errors.RetriableError:
            time.sleep(0.2)
    return ask()


def _partitions(admin: KafkaAdminClient, topics: Sequence[str]) -> dict[TopicPartition, str]:
    ids = {}
    for topic in admin.describe_topics(list(topics)):
        name, problem = topic["name"], errors.for_code(topic["error_code"])
        if problem is errors.UnknownTopicOrPartitionError:
            raise NoTopic(f"there is no topic {name!r}{did_you_mean(name, admin.list_topics())}")
        if problem is not errors.NoError:
            raise problem(name)
        for partition in topic["partitions"]:
            ids[TopicPartition(name, partition["partition_index"])] = str(topic.get("topic_id") or name)
    return ids


def _settings(environment: Mapping[str, str]) -> dict[str, Any]:
    given = {
        name.removeprefix(PREFIX): value for name, value in environment.items() if name.startswith(PREFIX) and value
    }
    for name, value in given.items():
        # Kubernetes adds variables such as _PORT and _SERVICE_HOST for a service named tollbook-kafka.
        if (
            name not in _SETTINGS
            and (hint := did_you_mean(name, _SETTINGS))
            and not name.startswith(("PORT", "SERVICE_"))
        ):
            raise TollbookError(f"{PREFIX}{name} is not a setting{hint}")
        if value not in _CHOICES.get(name, [value]):
            raise TollbookError(f"{PREFIX}{name} must be one of {', '.join(_CHOICES[name])}")
        if name in _SETTINGS and name.endswith("FILE") and not os.path.isfile(value):
            raise TollbookError(f"{PREFIX}{name}: there is no file {value}")
    if not re.fullmatch(r"[1-9]\d?|[12]\d\d", given.get("SESSION_SECONDS", "30")):
        raise TollbookError(f"{PREFIX}SESSION_SECONDS must be a whole number from 1 to 299")
    protocol = given.get("SECURITY_PROTOCOL", "PLAINTEXT")
    for family in "SASL", "SSL":
        if family not in protocol and (unused := [name for name in given if name.startswith(family)]):
            raise TollbookError(f"{PREFIX}{unused[0]} is set, but {PREFIX}SECURITY_PROTOCOL is {protocol}")
    for name in ("SASL_MECHANISM", "SASL_USERNAME", "SASL_PASSWORD") if "SASL" in protocol else ():
        if name not in given:
            raise TollbookError(f"{protocol} needs {PREFIX}{name}")
    settings = {_SETTINGS[name]: value for name, value in given.items() if name in _SETTINGS}
    return _with_tls(settings) if "SSL" in protocol else settings


def _with_tls(settings: dict[str, Any]) -> dict[str, Any]:
    """The broker's certificate and host name are always checked."""
    authority, certificate, key, password = (
        settings.pop(f"ssl_{name}", None) for name in ("cafile", "certfile", "keyfile", "password")
    )
    try:
        context = ssl.create_default_context(cafile=authority)
        if certificate:
            context.load_cert_chain(certificate, key, password or "")
    except OSError as error:
        raise TollbookError(
            f"the files in {PREFIX}SSL_* cannot be loaded as PEM, with that password: {error}"
        ) from None
    return settings | {"ssl_context": context}
