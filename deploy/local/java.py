"""What the servers that run on Java share: their jars, which Maven fetches once, and how they start and end."""

import fcntl
import hashlib
import os
import re
import shutil
import signal
import subprocess
import threading
from abc import abstractmethod
from collections.abc import Mapping
from pathlib import Path

from .server import START_SECONDS, Missing, Server, listening, require, run, wait_for

INSTALL_JAVA = "Java 17 or later (apt-get install openjdk-17-jre-headless)"
JVM_OPTIONS = (
    "-XX:+UseSerialGC",
    "-Djava.net.preferIPv4Stack=true",
    "-Dorg.slf4j.simpleLogger.showDateTime=true",
)
#: For one of several servers on a machine: it is small, and starts fast at the cost of later speed.
LIGHT_JVM_OPTIONS = ("-Xms64m", "-Xmx256m", "-XX:TieredStopAtLevel=1", "-Xverify:none")


class JavaServer(Server):
    """A server that is one Java process."""

    jvm_options: tuple[str, ...] = LIGHT_JVM_OPTIONS
    start_seconds = START_SECONDS

    def __init__(self, folder: Path | str) -> None:
        super().__init__(folder, pid_file="pid")

    def start(self) -> None:
        if self.pid is None:
            self._launch(self._prepare())
        ended_or_ready = wait_for(lambda: self.pid is None or self._is_ready(), self.start_seconds)
        if not ended_or_ready or self.pid is None:
            self.kill()
            raise self._failure("did not start")

    def stop(self) -> None:
        self._end(signal.SIGTERM, signal.SIGKILL)

    def kill(self) -> None:
        self._end(signal.SIGKILL)

    @abstractmethod
    def _prepare(self) -> list[str | Path]:
        """Write what the server needs into its folder, and return its command, which must name a file there."""

    def _is_ready(self) -> bool:
        return listening(self.port)

    def _java(self) -> list[str]:
        """The start of a command that runs a Java which is new enough for Kafka."""
        java = require("java", INSTALL_JAVA)
        version = re.search(r'version "(\d+)', run(java, "-version"))
        if version and int(version[1]) < 17:
            raise Missing(f"{java} is too old for Kafka: install {INSTALL_JAVA}")
        return [java, *JVM_OPTIONS, *self.jvm_options]

    def _write_properties(self, properties: Mapping[str, str], name: str = "server") -> Path:
        file = self.folder / f"{name}.properties"
        file.write_text("".join(f"{key}={_escaped(value)}\n" for key, value in properties.items()))
        return file

    def _launch(self, command: list[str | Path]) -> None:
        """Start the process, without waiting for it to be ready."""
        with self.log.open("a") as log:
            process = subprocess.Popen(
                command, cwd=self.folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            )
        self._pid_file.write_text(str(process.pid))
        threading.Thread(target=process.wait, daemon=True).start()  # Leaves no zombie.
        # A command line reads as empty for a moment while the program loads.
        wait_for(lambda: self.pid is not None or process.returncode is not None, START_SECONDS)


def jars(name: str) -> Path:
    """The cached folder of all that `NAME.pom.xml` names, with its archives unpacked.

    One process at a time fills it, and it appears only when whole.
    """
    pom = Path(__file__).with_name(f"{name}.pom.xml")
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").resolve() / "tollbook"
    folder = cache / f"{name}-{hashlib.sha256(pom.read_bytes()).hexdigest()[:12]}"
    cache.mkdir(parents=True, exist_ok=True)
    with (cache / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            maven = require("mvn", "Maven (apt-get install maven)")
            partial = folder.with_suffix(".partial")
            shutil.rmtree(partial, ignore_errors=True)
            run(maven, "-B", "-q", "-f", pom, "dependency:copy-dependencies", f"-DoutputDirectory={partial}")
            for archive in partial.glob("*.tar.gz"):
                run("tar", "-xzf", archive, cwd=partial)
                archive.unlink()
            partial.rename(folder)
    return folder


def _escaped(value: str) -> str:
    """A value as a Java properties file spells it: in ASCII, with UTF-16 escapes."""

    def escape(match: re.Match[str]) -> str:
        code_units = match[0].encode("utf-16-be").hex(" ", 2).split()
        return "".join(f"\\u{unit}" for unit in code_units)

    return re.sub(r"[^ -~]|\\", escape, value)
