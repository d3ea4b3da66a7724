"""Ingesting calls that give only their calling number, beside the same calls with their account and service."""

import random
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from uuid import UUID

import orjson

from benchmarks._shared import PACIFIC, event, in_new_process, scaled, timed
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


def seconds_to_ingest(file: Path, count: int, lines: int) -> float:
    with TemporaryDirectory() as folder, Tollbook(f"sqlite:///{folder}/ledger.db") as book:
        book.record(inventory(lines))

        def ingest() -> None:
            counts = book.ingest(file)
            assert (counts.accepted, counts.waiting) == (count, 0)

        return timed(ingest)


def rate(count: int, lines: int, *, are_named: bool) -> float:
    with TemporaryDirectory() as folder:
        file = Path(folder, "calls.jsonl")
        with file.open("wb") as calls_file:
            calls_file.writelines(calls(count, lines, are_named=are_named))
        return count / in_new_process(seconds_to_ingest, file, count, lines)


def main() -> None:
    count = scaled(1_000_000)
    # A process reads each number's history once, so the fewer calls a number makes, the more that weighs.
    for lines, limit in ((scaled(5000), " (at least 70%)"), (scaled(100_000), "")):
        named = rate(count, lines, are_named=True)
        routed = rate(count, lines, are_named=False)
        print(
            f"{count:,} calls from {lines:,} numbers: {routed:,.0f} a second routed, {named:,.0f} with their accounts, "
            f"{routed / named:.0%}{limit}",
            flush=True,
        )
