"""Apache Kafka in KRaft mode, as one node or as a cluster, run from the jars that kafka.pom.xml names."""

import uuid
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Self

from .java import LIGHT_JVM_OPTIONS, JavaServer, jars
from .server import HOST, START_SECONDS, run

PROPERTIES = {
    "node.id": "1",
    "process.roles": "broker,controller",
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "INTERNAL",
    "listener.security.protocol.map": "CLIENT:PLAINTEXT,INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT",
    "offsets.topic.num.partitions": "1",
    "offsets.topic.replication.factor": "1",
    "transaction.state.log.num.partitions": "1",
    "transaction.state.log.replication.factor": "1",
    "transaction.state.log.min.isr": "1",
    "share.coordinator.state.topic.num.partitions": "1",
    "share.coordinator.state.topic.replication.factor": "1",
    "share.coordinator.state.topic.min.isr": "1",
    "group.initial.rebalance.delay.ms": "0",
    "group.min.session.timeout.ms": "500",
    "log.cleaner.dedupe.buffer.size": str(8 * 2**20),
    # Records stay, however old their timestamps are.
    "log.retention.ms": "-1",
    # After a crash, the broker cannot register again until its last lease has run out.
    "broker.session.timeout.ms": "5000",
    "broker.heartbeat.interval.ms": "500",
}
CLUSTER_PROPERTIES = {
    "default.replication.factor": "3",
    "offsets.topic.replication.factor": "3",
    "transaction.state.log.replication.factor": "3",
    "replica.fetch.backoff.ms": "200",
    # On a busy machine, the controller may be long in coming.
    "initial.broker.registration.timeout.ms": str(1000 * START_SECONDS),
}


class Kafka(JavaServer):
    """A broker on loopback, which opens its port only when it is ready. `properties` add to or replace its settings.

    `brokers` is the listener named CLIENT. The node talks to itself on two others, so a test of SASL or TLS
    secures CLIENT alone, in `listener.security.protocol.map` and `listener.name.client.*`.
    """

    def __init__(self, folder: Path | str, properties: Mapping[str, str] | None = None) -> None:
        super().__init__(folder)
        self.port, internal, controller = self._ports(3)
        self.brokers = f"{HOST}:{self.port}"
        self.cluster_id = uuid.uuid4().hex[:22]
        self.jvm_options = ("-Xmx512m",)
        self._data = self.folder / "data"
        listeners = f"CLIENT://{self.brokers},INTERNAL://{HOST}:{internal},CONTROLLER://{HOST}:{controller}"
        self.properties = {
            **PROPERTIES,
            "listeners": listeners,
            "advertised.listeners": listeners,
            "controller.quorum.voters": f"1@{HOST}:{controller}",
            "log.dirs": str(self._data),
            **(properties or {}),
        }

    def last_segment(self, topic: str, partition: int) -> Path:
        """The file to which this broker appends a partition. Cutting it after a `kill` is what a power cut does."""
        return max((self._data / f"{topic}-{partition}").glob("*.log"))

    def _prepare(self) -> list[str | Path]:
        java = [*self._java(), "-cp", str(jars("kafka") / "*")]
        config = self._write_properties(self.properties)
        if not (self._data / "meta.properties").exists():
            run(*java, "kafka.tools.StorageTool", "format", "--config", config, "--cluster-id", self.cluster_id)
        return [*java, "kafka.Kafka", config]


class KafkaCluster:
    """Three brokers on loopback, by their ids in `nodes`. The controller runs apart, so any of them may be killed."""

    def __init__(self, folder: Path | str) -> None:
        self.controller = Kafka(Path(folder) / "controller")
        self.nodes = {node_id: Kafka(Path(folder) / f"broker-{node_id}", CLUSTER_PROPERTIES) for node_id in (1, 2, 3)}
        self.brokers = ",".join(node.brokers for node in self.nodes.values())
        controller_address = self.controller.brokers
        self._join(self.controller, 0, "controller")
        self.controller.properties["listeners"] = f"CONTROLLER://{controller_address}"
        for node_id, node in self.nodes.items():
            self._join(node, node_id, "broker")
            node.properties["listeners"] = node.properties["listeners"].partition(",CONTROLLER")[0]

    def __enter__(self) -> Self:
        try:
            together(Kafka.start, [self.controller, *self.nodes.values()])
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        together(Kafka.kill, [*self.nodes.values(), self.controller])

    def _join(self, node: Kafka, node_id: int, role: str) -> None:
        """Make a node that would run alone a member of this cluster."""
        node.cluster_id = self.controller.cluster_id
        node.jvm_options = LIGHT_JVM_OPTIONS
        node.properties["node.id"] = str(node_id)
        node.properties["process.roles"] = role
        node.properties["controller.quorum.voters"] = f"0@{self.controller.brokers}"
        del node.properties["advertised.listeners"]


def together(action: Callable[[Kafka], None], nodes: Iterable[Kafka]) -> None:
    """Start or end several nodes at once."""
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(action, nodes))
