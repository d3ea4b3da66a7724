"""An account's page and a bill must take at most twice as long with 10,000 accounts as with 100."""

import random
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date, datetime, timedelta
from functools import partial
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
    out, circuit = start + timedelta(days=34), {"product": "ds1", "attributes": {"access_lines": 2}}
    yield opening(account, start)
    for n in range(3):
        yield event(account, f"{account}/{n}", "service.installed", start, service=f"DS1-{n}", **circuit)
    yield event(account, f"{account}/out", "ticket.opened", out, ticket="T1", service="DS1-0")
    yield event(account, f"{account}/up", "ticket.closed", out + timedelta(hours=5), ticket="T1", cause="company")
    yield event(account, f"{account}/paid", "payment.received", out, payment="P1", amount="1000.00")


def _client(stack: ExitStack, accounts: int) -> TestClient:
    book = stack.enter_context(Tollbook(f"sqlite:///{stack.enter_context(TemporaryDirectory())}/ledger.db"))
    book.record(each for n in range(accounts) for each in _events(f"BAN-{n}"))
    book.bill(date(2025, 3, 1))
    catch_up(book._ledger)
    return TestClient(create_app(book._ledger), "http://localhost", client=("127.0.0.1", 0))


def _fetch(client: TestClient, path: str) -> None:
    client.get(path).raise_for_status()


def main() -> None:
    sizes, chance = (100, max(scaled(10_000), 101)), random.Random(1)
    with ExitStack() as stack:
        clients = {size: _client(stack, size) for size in sizes}
        print(f"{'median ms':<22}{sizes[0]:>8,}{sizes[1]:>8,}   ratio (target: at most 2)")
        for name, path in _PATHS.items():
            times: dict[int, list[float]] = {size: [] for size in sizes}
            # The two ledgers take turns, so that a busy moment slows both alike.
            for _ in range(_REQUESTS if "{}" in path else 10):
                for size, client in clients.items():
                    times[size].append(timed(partial(_fetch, client, path.format(f"BAN-{chance.randrange(size)}"))))
            few, many = (1000 * median(each) for each in times.values())
            print(f"{name:<22}{few:>8.1f}{many:>8.1f}{many / few:>8.2f}")
