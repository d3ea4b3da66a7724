"""Change-data capture: Debezium on Kafka Connect, which streams PostgreSQL's rows as Avro through a schema registry."""

from pathlib import Path

from .broker import Kafka
from .database import USER, Postgres
from .java import JavaServer, jars
from .server import HOST, START_SECONDS

#: These start slowly on a busy machine.
_START_SECONDS = 3 * START_SECONDS


class SchemaRegistry(JavaServer):
    """Apicurio Registry on loopback, with its schemas in memory. `url` is its Confluent-compatible API."""

    start_seconds = _START_SECONDS

    def __init__(self, folder: Path | str) -> None:
        super().__init__(folder)
        (self.port,) = self._ports(1)
        self.url = f"http://{HOST}:{self.port}/apis/ccompat/v6"
        self.native_url = f"http://{HOST}:{self.port}/apis/registry/v2"

    def _prepare(self) -> list[str | Path]:
        settings = {
            "quarkus.http.host": HOST,
            "quarkus.http.port": self.port,
            "java.io.tmpdir": f"{self.folder}/",  # This is also how its process is recognized.
        }
        (runner,) = jars("registry").glob("*-runner.jar")
        return [*self._java(), *(f"-D{name}={value}" for name, value in settings.items()), "-jar", runner]


class Debezium(JavaServer):
    """A Kafka Connect worker on loopback that streams each table of the database `postgres` to `PREFIX.SCHEMA.TABLE`.

    It is ready before its snapshot is taken.
    """

    start_seconds = _START_SECONDS

    def __init__(
        self,
        folder: Path | str,
        kafka: Kafka,
        registry: SchemaRegistry,
        postgres: Postgres,
        topic_prefix: str,
    ) -> None:
        super().__init__(folder)
        (self.port,) = self._ports(1)
        self._worker = {
            "bootstrap.servers": kafka.brokers,
            "listeners": f"http://{HOST}:{self.port}",
            "offset.storage.file.filename": str(self.folder / "offsets"),
            "plugin.discovery": "service_load",  # Scanning every class for plugins would slow the start.
            "key.converter": "org.apache.kafka.connect.json.JsonConverter",
            "value.converter": "org.apache.kafka.connect.json.JsonConverter",
        }
        self._connector = {
            "name": "debezium",
            "connector.class": "io.debezium.connector.postgresql.PostgresConnector",
            "topic.prefix": topic_prefix,
            "plugin.name": "pgoutput",
            "database.hostname": HOST,
            "database.port": str(postgres.port),
            "database.user": USER,
            "database.dbname": "postgres",
            **_avro_converter("key", registry),
            **_avro_converter("value", registry),
        }

    def check(self) -> None:
        """Raise an error with the end of the log if the worker has ended, or has given up on its connector."""
        if self.pid is None or b"Task threw an uncaught and unrecoverable exception" in self.log.read_bytes():
            raise self._failure("has stopped streaming")

    def _prepare(self) -> list[str | Path]:
        worker = self._write_properties(self._worker)
        connector = self._write_properties(self._connector, "connector")
        program = "org.apache.kafka.connect.cli.ConnectStandalone"
        return [*self._java(), "-cp", jars("connect") / "*", program, worker, connector]


def _avro_converter(part: str, registry: SchemaRegistry) -> dict[str, str]:
    """The settings that have a message's key or value written as Avro, in Confluent's framing."""
    prefix = f"{part}.converter.apicurio.registry"
    return {
        f"{part}.converter": "io.apicurio.registry.utils.converter.AvroConverter",
        f"{prefix}.url": registry.native_url,
        f"{prefix}.auto-register": "true",
        f"{prefix}.as-confluent": "true",
        f"{prefix}.use-id": "contentId",
        f"{prefix}.headers.enabled": "false",
    }
