"""The web server's response times: a page or a bill may take at most twice as long with 10,000 accounts as with 100."""

import random
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date, datetime, timedelta
from functools import partial
from itertools import chain
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from fastapi.testclient import TestClient

from benchmarks._shared import PACIFIC, event, opening, scaled, timed
from tollbook import Tollbook
from tollbook._web.server import create_app
from tollbook.projections.accounts.account_status import catch_up

_REQUESTS = 100
_PATHS = {
    "account page": "/accounts/{}",
    "bill page": "/bills/{}-0002",
    "bill as JSON": "/api/v1/bills/{}-0002",
    "bill as PDF": "/api/v1/bills/{}-0002/pdf",
    "overview (no target)": "/",
}


def _events(account: str) -> Iterator[dict[str, Any]]:
    """Three circuits, an outage and a payment."""
    start = datetime(2025, 1, 1, tzinfo=PACIFIC)
    failed_at = start + timedelta(days=34)
    circuit = {"product": "ds1", "attributes": {"access_lines": 2}}
    yield opening(account, start)
    for n in range(3):
        yield event(account, f"{account}/{n}", "service.installed", start, service=f"DS1-{n}", **circuit)
    yield event(account, f"{account}/out", "ticket.opened", failed_at, ticket="T1", service="DS1-0")
    yield event(account, f"{account}/up", "ticket.closed", failed_at + timedelta(hours=5), ticket="T1", cause="company")
    yield event(account, f"{account}/paid", "payment.received", failed_at, payment="P1", amount="1000.00")


def _client(stack: ExitStack, accounts: int) -> TestClient:
    """A client of a server whose ledger has so many accounts, billed and projected."""
    folder = stack.enter_context(TemporaryDirectory())
    book = stack.enter_context(Tollbook(f"sqlite:///{folder}/ledger.db"))
    book.record(chain.from_iterable(_events(f"BAN-{n}") for n in range(accounts)))
    book.bill(date(2025, 3, 1))
    catch_up(book._ledger)
    return TestClient(create_app(book._ledger), "http://localhost", client=("127.0.0.1", 0))


def _fetch(client: TestClient, path: str) -> None:
    client.get(path).raise_for_status()


def _median_milliseconds(clients: dict[int, TestClient], path: str, chance: random.Random) -> list[float]:
    """The median time of a path on each ledger, for random accounts. `clients` is keyed by the number of accounts."""
    seconds: dict[int, list[float]] = {size: [] for size in clients}
    is_about_one_account = "{}" in path
    # The ledgers take turns, so that a busy moment slows both alike.
    for _ in range(_REQUESTS if is_about_one_account else 10):
        for size, client in clients.items():
            account = f"BAN-{chance.randrange(size)}"
            seconds[size].append(timed(partial(_fetch, client, path.format(account))))
    return [1000 * median(samples) for samples in seconds.values()]


def main() -> None:
    small_size = 100
    large_size = max(scaled(10_000), small_size + 1)
    chance = random.Random(1)
    with ExitStack() as stack:
        clients = {size: _client(stack, size) for size in (small_size, large_size)}
        print(f"{'median ms':<22}{small_size:>8,}{large_size:>8,}   ratio (target: at most 2)")
        for name, path in _PATHS.items():
            with_few, with_many = _median_milliseconds(clients, path, chance)
            print(f"{name:<22}{with_few:>8.1f}{with_many:>8.1f}{with_many / with_few:>8.2f}")
