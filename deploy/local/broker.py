"""Apache Kafka in KRaft mode, as one node or as a cluster, run from the jars that pom.xml names."""

import fcntl
import hashlib
import os
import re
import shutil
import signal
import subprocess
import threading
import uuid
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Self

from .server import HOST, START_SECONDS, Missing, Server, listening, require, run, wait_for

POM = Path(__file__).with_name("pom.xml")
INSTALL_JAVA = "Java 17 or later (apt-get install openjdk-17-jre-headless)"
JVM_OPTIONS = (
    "-XX:+UseSerialGC",
    "-Djava.net.preferIPv4Stack=true",
    "-Dorg.slf4j.simpleLogger.showDateTime=true",
)
#: A cluster's nodes share one machine and restart often, so they are small, and start fast at the cost of later speed.
CLUSTER_JVM_OPTIONS = ("-Xms64m", "-Xmx256m", "-XX:TieredStopAtLevel=1", "-Xverify:none")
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


class Kafka(Server):
    """A broker on loopback. `properties` add to the broker's settings, or replace them.

    `brokers` is the listener named CLIENT. The node talks to itself on two others, so a test of SASL or TLS
    secures CLIENT alone, in `listener.security.protocol.map` and `listener.name.client.*`.
    """

    def __init__(self, folder: Path | str, properties: Mapping[str, str] | None = None) -> None:
        super().__init__(folder, pid_file="pid")
        self.port, internal, controller = self._ports(3)
        self.brokers = f"{HOST}:{self.port}"
        self.cluster_id = uuid.uuid4().hex[:22]
        self.jvm_options: tuple[str, ...] = ("-Xmx512m",)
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

    def start(self) -> None:
        if self.pid is None:
            self._launch()
        # The broker opens its port only when it is ready to serve.
        ended_or_ready = wait_for(lambda: self.pid is None or listening(self.port), START_SECONDS)
        if not ended_or_ready or self.pid is None:
            self.kill()
            raise self._failure("did not start")

    def stop(self) -> None:
        self._end(signal.SIGTERM, signal.SIGKILL)

    def kill(self) -> None:
        self._end(signal.SIGKILL)

    def last_segment(self, topic: str, partition: int) -> Path:
        """The file to which this broker appends a partition. Cutting it after a `kill` is what a power cut does."""
        return max((self._data / f"{topic}-{partition}").glob("*.log"))

    def _launch(self) -> None:
        """Format the data folder if it is new, and start the broker's process without waiting for it to be ready."""
        java = [_java(), *JVM_OPTIONS, *self.jvm_options, "-cp", str(_jars() / "*")]
        config = self.folder / "server.properties"
        config.write_text("".join(f"{name}={_escaped(value)}\n" for name, value in self.properties.items()))
        if not (self._data / "meta.properties").exists():
            run(*java, "kafka.tools.StorageTool", "format", "--config", config, "--cluster-id", self.cluster_id)
        with self.log.open("a") as log:
            process = subprocess.Popen(
                [*java, "kafka.Kafka", config], stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            )
        self._pid_file.write_text(str(process.pid))
        threading.Thread(target=process.wait, daemon=True).start()  # Leaves no zombie.
        # A command line reads as empty for a moment while the program loads.
        wait_for(lambda: self.pid is not None or process.returncode is not None, START_SECONDS)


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
        node.jvm_options = CLUSTER_JVM_OPTIONS
        node.properties["node.id"] = str(node_id)
        node.properties["process.roles"] = role
        node.properties["controller.quorum.voters"] = f"0@{self.controller.brokers}"
        del node.properties["advertised.listeners"]


def together(action: Callable[[Kafka], None], nodes: Iterable[Kafka]) -> None:
    """Start or end several nodes at once."""
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(action, nodes))


def _escaped(value: str) -> str:
    """A value as a Java properties file spells it: in ASCII, with UTF-16 escapes."""

    def escape(match: re.Match[str]) -> str:
        code_units = match[0].encode("utf-16-be").hex(" ", 2).split()
        return "".join(f"\\u{unit}" for unit in code_units)

    return re.sub(r"[^ -~]|\\", escape, value)


def _java() -> str:
    """The path of a Java that is new enough for Kafka."""
    java = require("java", INSTALL_JAVA)
    version = re.search(r'version "(\d+)', run(java, "-version"))
    if version and int(version[1]) < 17:
        raise Missing(f"{java} is too old for Kafka: install {INSTALL_JAVA}")
    return java


def _jars() -> Path:
    """The cached folder of the broker's jars. One process at a time fills it, and it appears only when whole."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").resolve() / "tollbook"
    jars = cache / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:12]}"
    cache.mkdir(parents=True, exist_ok=True)
    with (cache / "kafka.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not jars.exists():
            maven = require("mvn", "Maven (apt-get install maven)")
            partial = jars.with_suffix(".partial")
            shutil.rmtree(partial, ignore_errors=True)
            run(maven, "-B", "-q", "-f", POM, "dependency:copy-dependencies", f"-DoutputDirectory={partial}")
            partial.rename(jars)
    return jars
