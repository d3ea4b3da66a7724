"""What the local servers share: a folder, a loopback port, and a process known by its recorded pid."""

import os
import shutil
import signal
import socket
import subprocess
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

HOST = "127.0.0.1"
START_SECONDS = 120
STOP_SECONDS = 30


class Missing(Exception):
    """A tool is not installed. The message says what to install."""


class Failed(Exception):
    """A tool or a server did not do its job. The message holds its last output."""


class Server(ABC):
    """A server whose whole state is in one folder, so another process can take it over from there."""

    port: int

    def __init__(self, folder: Path | str, pid_file: str) -> None:
        self.folder = Path(folder).resolve()
        self.folder.mkdir(parents=True, exist_ok=True)
        self.log = self.folder / "server.log"
        self._pid_file = self.folder / pid_file

    @abstractmethod
    def start(self) -> None:
        """Return once the server takes connections. A restart keeps the port and the data."""

    @abstractmethod
    def stop(self) -> None:
        """Shut down cleanly, if running."""

    @abstractmethod
    def kill(self) -> None:
        """Crash, if running: the next start has to recover."""

    @property
    def pid(self) -> int | None:
        """The recorded pid, while that process lives and its command line names this server's folder."""
        try:
            pid = int(self._pid_file.read_text().split()[0])
        except (FileNotFoundError, IndexError, ValueError):
            return None
        return pid if f"{self.folder}{os.sep}" in _command_line(pid) else None

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _ports(self, count: int) -> list[int]:
        """Ports that were free when this folder was first used."""
        record = self.folder / "ports"
        if not record.exists():
            record.write_text(" ".join(map(str, free_ports(count))))
        return [int(port) for port in record.read_text().split()]

    def _end(self, *signals: signal.Signals) -> None:
        """Send each signal in turn, until the process is gone and its port is closed."""
        for signal_number in signals:
            if (pid := self.pid) is None:
                return
            with suppress(ProcessLookupError):
                os.kill(pid, signal_number)
            if wait_for(lambda: self.pid is None and not listening(self.port), STOP_SECONDS):
                return
        raise self._failure("did not stop")

    def _failure(self, what: str) -> Failed:
        """The error for a server that did not start or stop, with the end of its log."""
        lines = self.log.read_text(errors="replace").splitlines() if self.log.exists() else []
        return Failed("\n".join([f"{type(self).__name__} {what}. {self.log} ends:", *lines[-30:]]))


def free_ports(count: int) -> list[int]:
    """Distinct loopback ports that nothing uses now."""
    with ExitStack() as stack:
        # All are held open together, so that no port is given twice.
        listeners = [stack.enter_context(socket.create_server((HOST, 0))) for _ in range(count)]
        return [listener.getsockname()[1] for listener in listeners]


def listening(port: int) -> bool:
    """Whether something takes connections on a loopback port."""
    with socket.socket() as probe:
        probe.settimeout(1)
        return probe.connect_ex((HOST, port)) == 0


def wait_for(condition: Callable[[], bool], seconds: float) -> bool:
    """Wait until a condition holds. Return False if the time runs out first."""
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)
    return True


def require(tool: str, install: str) -> str:
    """The path of a tool. If it is missing, the error says what to `install`."""
    if (path := shutil.which(tool)) is None:
        raise Missing(f"{tool} is not on PATH: install {install}")
    return path


def run(*command: str | Path, cwd: Path | None = None) -> str:
    """Run a tool to its end, and return all that it printed."""
    finished = subprocess.run(
        command,
        cwd=cwd,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )
    if finished.returncode:
        raise Failed(f"{' '.join(map(str, command))} exited with {finished.returncode}:\n{finished.stdout[-4000:]}")
    return finished.stdout


def _command_line(pid: int) -> str:
    """The command line of a process, or nothing if there is no such process."""
    try:
        if Path("/proc/self").exists():
            return os.fsdecode(Path(f"/proc/{pid}/cmdline").read_bytes())
        return run("ps", "-ww", "-o", "args=", "-p", str(pid))
    except (OSError, Failed):
        return ""
