"""Opening and closing Kafka's clients, and turning their errors into messages for an operator."""

import logging
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, errors
from kafka.net.compat import KafkaNetClient

from tollbook.consumers.kafka.settings import PREFIX, parse_addresses, read_settings
from tollbook.domain.errors import TollbookError
from tollbook.ledger.retry import Unavailable

Client = TypeVar("Client")
#: How long a client waits for its first connection, and a producer for a topic.
WAIT_SECONDS = 10
_TRANSIENT_ERRORS = (errors.RetriableError, errors.UnknownBrokerIdError, errors.CommitFailedError)
log = logging.getLogger("tollbook")


class _ConnectionFailureListener(logging.Handler):
    """Listens to the client's log, and keeps the `cause` of the last failure to connect.

    The client reports a refused handshake as a timeout, and gives the cause only to its log.
    """

    cause = ""

    def emit(self, record: logging.LogRecord) -> None:
        failure = re.fullmatch(r"Bootstrap connection to \S+ failed: (.*) \(backoff .*", record.getMessage())
        if failure:
            self.cause = failure[1][:300]


_last_connection_failure = _ConnectionFailureListener()
logging.getLogger("kafka").addHandler(_last_connection_failure)


class Brokers:
    """A Kafka cluster: its addresses, with the security settings of the `TOLLBOOK_KAFKA_` variables."""

    def __init__(self, addresses: str, environment: Mapping[str, str] = os.environ) -> None:
        servers = parse_addresses(addresses)
        settings = read_settings(environment)
        self.addresses = ",".join(servers)
        self._session_ms = 1000 * settings.session_seconds
        self._common_options = settings.security | {
            "bootstrap_servers": servers,
            "client_id": "tollbook",
            "bootstrap_timeout_ms": 1000 * WAIT_SECONDS,
            "reconnect_backoff_max_ms": 2000,
        }

    @contextmanager
    def admin(self) -> Iterator[KafkaAdminClient]:
        """A client for questions about topics."""
        with self._open_client(KafkaAdminClient, lambda admin: admin.close()) as admin:
            yield admin

    @contextmanager
    def consumer(self, group: str | None) -> Iterator[KafkaConsumer]:
        """A consumer that sees committed messages only, and never chooses an offset by itself."""
        with self._open_client(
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
        """A producer that keeps order, waits for all replicas, and leaves the limit on a message's size to the broker.

        It is not idempotent: such a producer fails for good at one refused message, and a repeat harms nobody.
        """
        with self._open_client(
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
    def _open_client(
        self, client_type: Callable[..., Client], close: Callable[[Client], None], **options: object
    ) -> Iterator[Client]:
        """A client that is closed afterwards. Kafka's errors, from its start or its use, become Tollbook's."""
        networks: list[KafkaNetClient] = []

        def open_network(**configs: object) -> KafkaNetClient:
            networks.append(KafkaNetClient(**configs))
            # kafka-python 3.0 does not hand this on, so a consumer would create a deleted topic again.
            networks[0].cluster.config["allow_auto_create_topics"] = configs.get("allow_auto_create_topics", False)
            return networks[0]

        _last_connection_failure.cause = ""
        client = None
        try:
            client = client_type(**self._common_options, **options, kafka_client=open_network)
            yield client
        except errors.KafkaError as error:
            raise self._as_tollbook_error(error) from None
        finally:
            try:
                if client is not None:
                    close(client)
                elif networks:
                    networks[0].close()  # A client that failed to start leaves its thread running.
            except errors.KafkaError as error:
                log.info("Kafka at %s was not left cleanly: %s", self.addresses, error)

    def _as_tollbook_error(self, error: Exception) -> TollbookError:
        """`Unavailable` for an error that may pass, and a plain `TollbookError` for a refusal."""
        if not isinstance(error, _TRANSIENT_ERRORS):
            return TollbookError(f"Kafka at {self.addresses} refused: {error}")
        cause = _last_connection_failure.cause or str(error)
        # The client's log line is all that there is to go by, and it decides no more than this hint.
        if "disconnected" in cause:
            cause += f"; a broker hangs up on a wrong protocol, certificate or password: check {PREFIX}*"
        return Unavailable(f"Kafka at {self.addresses} cannot be reached: {cause}")
