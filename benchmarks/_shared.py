"""What the benchmarks share: their scale, measuring time and memory, and generated events."""

import os
import random
import resource
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta, timezone
from multiprocessing import get_context
from typing import Any, TypeVar
from uuid import UUID

import orjson

T = TypeVar("T")
PACIFIC = timezone(timedelta(hours=-8))


def scaled(size: int) -> int:
    """A size, multiplied by `BENCH_SCALE`: 0.1 runs a benchmark at a tenth of its size."""
    return max(1, round(size * float(os.environ.get("BENCH_SCALE", "1"))))


def timed(work: Callable[[], object]) -> float:
    """The seconds that some work takes. `BENCH_CLOCK=cpu` counts processor time, for tuning on a busy machine."""
    clock = _processor_seconds if os.environ.get("BENCH_CLOCK") == "cpu" else time.perf_counter
    start = clock()
    work()
    return clock() - start


def _processor_seconds() -> float:
    """The processor time of this process, and of the commands that it has waited for."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e6


def in_new_process(work: Callable[..., T], *args: object) -> T:
    """Call a function in a process of its own, so that the peak of memory is its alone."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(work, *args).result()


def event(account: str, id: str, type: str, time: datetime, **data: object) -> dict[str, Any]:
    envelope = {"specversion": "1.0", "source": "/bench", "id": id, "type": type, "subject": account}
    return envelope | {"time": time.isoformat(), "data": data}


def opening(account: str, time: datetime) -> dict[str, Any]:
    """The event that opens an account in Washington, billed on the first of the month."""
    terms = {"tariff": "ziply-fia", "state": "WA", "timezone": "America/Los_Angeles", "interest_percent": "12"}
    return event(account, f"{account}/opened", "account.opened", time, name=account, bill_day=1, **terms)


def trunk_groups(accounts: int) -> Iterator[dict[str, Any]]:
    """Accounts that open on 1 January 2025, each with one Feature Group D service."""
    start = datetime(2025, 1, 1, tzinfo=PACIFIC)
    attributes = {"end_office": "EVRTWAXA", "zone": 1, "route": "direct", "piu": 60}
    for account in (f"BAN-{n}" for n in range(accounts)):
        yield opening(account, start)
        data = {"service": "FGD-1", "product": "fgd", "attributes": attributes}
        yield event(account, f"{account}/installed", "service.installed", start - timedelta(days=90), **data)


def calls(count: int, accounts: int, seed: int = 1) -> Iterator[bytes]:
    """A month of those services' calls in order of time, as JSON lines with random ids, in random accounts."""
    chance = random.Random(seed)
    start = datetime(2025, 1, 1, tzinfo=PACIFIC)
    kinds = [
        {"direction": direction} | jurisdiction
        for direction in ("originating", "terminating")
        for jurisdiction in ({"jurisdiction": "interstate"}, {"jurisdiction": "intrastate"}, {})
    ]
    for n in range(count):
        id = str(UUID(int=chance.getrandbits(128)))
        time = start + timedelta(seconds=n * 31 * 86_400 // count)
        data = {"service": "FGD-1", "seconds": int(chance.expovariate(1 / 180)), **chance.choice(kinds)}
        account = f"BAN-{chance.randrange(accounts)}"
        yield orjson.dumps(event(account, id, "usage.recorded", time, **data)) + b"\n"
