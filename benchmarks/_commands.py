"""Running `tollbook` as a user does, and measuring all that it takes, from the start of its process to the end."""

import compileall
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from threading import Event, Thread
from typing import NamedTuple

import tollbook

_SECONDS_BETWEEN_LOOKS = 0.05


class Cost(NamedTuple):
    """What a command took: `elapsed` and `processor` seconds, and the most `processes` and `megabytes` at one time."""

    elapsed: float
    processor: float
    processes: int
    megabytes: float

    @property
    def seconds(self) -> float:
        """The time that counts. `BENCH_CLOCK=cpu` makes that processor time, for tuning on a busy machine."""
        return self.processor if os.environ.get("BENCH_CLOCK") == "cpu" else self.elapsed

    def then(self, later: "Cost") -> "Cost":
        """The cost of this command and another after it."""
        return Cost(
            self.elapsed + later.elapsed,
            self.processor + later.processor,
            max(self.processes, later.processes),
            max(self.megabytes, later.megabytes),
        )


def compile_package() -> None:
    """Write the package's bytecode, as installing it does. A checkout with none is compiled at each start."""
    compileall.compile_dir(tollbook.__path__[0], quiet=1)


def run_command(ledger: Path, *arguments: object) -> tuple[Cost, str]:
    """Run a command on an SQLite ledger, and return its cost, with that of any processes it starts, and its output."""
    command = [sys.executable, "-m", "tollbook", "--db", f"sqlite:///{ledger}", *map(str, arguments)]
    looks: list[list[int]] = []
    has_ended = Event()
    times_before = os.times()
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:

        def watch() -> None:
            while not has_ended.wait(_SECONDS_BETWEEN_LOOKS):
                looks.append(_resident_bytes(process.pid))

        Thread(target=watch).start()
        try:
            output, errors = process.communicate()
        finally:
            has_ended.set()
    elapsed = time.perf_counter() - start
    assert process.returncode == 0, errors
    times = os.times()
    processor = times.children_user + times.children_system - times_before.children_user - times_before.children_system
    return Cost(elapsed, processor, max(map(len, looks), default=0), max(map(sum, looks), default=0) / 1e6), output


def _resident_bytes(process_id: int) -> list[int]:
    """The memory of a process and of each that it has started, as Linux tells it. Shared pages count in each."""
    sizes = []
    with suppress(OSError):
        pages = Path(f"/proc/{process_id}/statm").read_text().split()[1]
        sizes.append(int(pages) * os.sysconf("SC_PAGE_SIZE"))
        for children in Path(f"/proc/{process_id}/task").glob("*/children"):
            for child in children.read_text().split():
                sizes += _resident_bytes(int(child))
    return sizes
