"""Ingesting calls that give only their calling number, beside the same calls with their account and service."""

import random
import shutil
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from uuid import UUID

import orjson

from benchmarks._commands import compile_package, run_command
from benchmarks._shared import PACIFIC, event, scaled
from tollbook import Tollbook

ACCOUNTS = 200
START = datetime(2025, 1, 1, tzinfo=PACIFIC)
#: One line in this many is ported to the next account in the middle of the month.
PORTED_EVERY = 100
PORTED_AT = START + timedelta(days=15)


def number_of(line: int) -> str:
    return f"206{2_000_000 + line}"


def account_of(line: int, time: datetime) -> str:
    is_ported = line % PORTED_EVERY == 0 and time >= PORTED_AT
    return f"BAN-{(line + 1 if is_ported else line) % ACCOUNTS}"


def inventory(lines: int) -> Iterator[dict[str, Any]]:
    """The accounts, and so many residential lines among them, each with its number as an alias."""
    terms = {"tariff": "verizon-ld", "timezone": "America/Los_Angeles", "bill_day": 1}
    for account in (f"BAN-{n}" for n in range(ACCOUNTS)):
        yield event(account, f"{account}/opened", "account.opened", START, name=account, **terms)
    for line in range(lines):
        service = f"L-{line}"
        data = {"service": service, "product": "ldmts-residential", "aliases": [f"+1{number_of(line)}"]}
        first, last = account_of(line, START), account_of(line, PORTED_AT)
        yield event(first, f"{service}/installed", "service.installed", START.replace(year=2012), **data)
        if first != last:
            yield event(first, f"{service}/ended", "service.discontinued", PORTED_AT, service=service)
            yield event(last, f"{service}/ported", "service.installed", PORTED_AT, **data)


def calls(count: int, lines: int, *, are_named: bool) -> Iterator[bytes]:
    """A month of calls from random lines. They are the same calls whether or not they name their accounts."""
    chance = random.Random(1)
    for n in range(count):
        line = chance.randrange(lines)
        time = START + timedelta(seconds=n * 31 * 86_400 // count)
        data = {"calling": number_of(line), "seconds": chance.randrange(600), "call_type": "direct"}
        call = event(account_of(line, time), str(UUID(int=chance.getrandbits(128))), "usage.recorded", time, **data)
        if are_named:
            call["data"]["service"] = f"L-{line}"
        else:
            del call["subject"]
        yield orjson.dumps(call) + b"\n"


def rate(count: int, lines: int, with_inventory: Path, *, are_named: bool) -> float:
    """The calls a second that `tollbook ingest` stores in a copy of a ledger that has the lines."""
    with TemporaryDirectory() as folder:
        ledger = Path(shutil.copy(with_inventory, folder))
        file = Path(folder, "calls.jsonl")
        with file.open("wb") as calls_file:
            calls_file.writelines(calls(count, lines, are_named=are_named))
        cost, output = run_command(ledger, "ingest", file, "--json")
    assert orjson.loads(output) == {"accepted": count, "duplicate": 0, "rejected": 0}
    return count / cost.seconds


def main() -> None:
    compile_package()
    count = scaled(1_000_000)
    # A process looks each number up once, so the fewer calls a number makes, the more that weighs.
    for lines, limit in ((scaled(20_000), " (at least 70%)"), (scaled(100_000), "")):
        with TemporaryDirectory() as folder:
            ledger = Path(folder, "ledger.db")
            with Tollbook(f"sqlite:///{ledger}") as book:
                book.record(inventory(lines))
            named = rate(count, lines, ledger, are_named=True)
            routed = rate(count, lines, ledger, are_named=False)
        print(
            f"{count:,} calls from {lines:,} numbers: {routed:,.0f} a second routed, {named:,.0f} with their accounts, "
            f"{routed / named:.0%}{limit}",
            flush=True,
        )
