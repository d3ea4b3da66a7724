"""A month of a carrier's traffic, for the kinds of call that are priced one by one, and the files that carry it."""

import random
import shutil
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from importlib.resources import files
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple
from uuid import UUID

import orjson

from benchmarks._shared import PACIFIC, event

START = datetime(2025, 1, 1, tzinfo=PACIFIC)
ZONE = "America/Los_Angeles"
RETAIL_ACCOUNTS = 200
WHOLESALE_ACCOUNTS = 20
DECK_ROWS = 100_000
DESTINATIONS = 2000
_SERVICE = "TRUNK-1"
_LINES_AN_ACCOUNT = 50
_UNANSWERED_SHARE = 0.1


class Call(NamedTuple):
    id: str
    account: str
    time: datetime
    seconds: int
    calling: str
    called: str


def accounts(count: int, tariff: str, product: str) -> Iterator[dict[str, Any]]:
    """Accounts that open on 1 January 2025, each with one service that carries calls."""
    terms = {"tariff": tariff, "state": "WA", "timezone": ZONE, "bill_day": 1, "interest_percent": "12"}
    for account in (f"BAN-{n}" for n in range(count)):
        yield event(account, f"{account}/opened", "account.opened", START, name=account, **terms)
        data = {"service": _SERVICE, "product": product}
        yield event(account, f"{account}/installed", "service.installed", START.replace(year=2012), **data)


def retail_calls(count: int) -> Iterator[Call]:
    """Calls to any number in Washington."""

    def number(chance: random.Random) -> str:
        return f"{chance.choice((206, 253, 360, 425, 509))}{chance.randrange(2_000_000, 10_000_000)}"

    return _calls(count, RETAIL_ACCOUNTS, number)


def wholesale_calls(count: int) -> Iterator[Call]:
    """Calls abroad. The destination of rank n draws 1/n of the first one's calls, spread evenly over its prefixes."""
    destinations = _prefixes_by_destination()
    weights = list(accumulate(1 / rank for rank in range(1, DESTINATIONS + 1)))

    def number(chance: random.Random) -> str:
        [prefixes] = chance.choices(destinations, cum_weights=weights)
        return f"+{chance.choice(prefixes)}{chance.randrange(10**9):09}"[:13]

    return _calls(count, WHOLESALE_ACCOUNTS, number)


def _calls(count: int, account_count: int, called_number: Callable[[random.Random], str]) -> Iterator[Call]:
    """A month's calls in order of time, with random ids and accounts. Those that are answered average three minutes."""
    chance = random.Random(1)
    for n in range(count):
        account = chance.randrange(account_count)
        is_answered = chance.random() >= _UNANSWERED_SHARE
        yield Call(
            id=str(UUID(int=chance.getrandbits(128))),
            account=f"BAN-{account}",
            time=START + timedelta(seconds=n * 31 * 86_400 // count),
            seconds=1 + int(chance.expovariate(1 / 180)) if is_answered else 0,
            calling=f"206{2_000_000 + account * _LINES_AN_ACCOUNT + chance.randrange(_LINES_AN_ACCOUNT)}",
            called=called_number(chance),
        )


def _prefixes_by_destination() -> list[list[str]]:
    """The deck's prefixes. Each of 200 countries has a code, and nine networks with prefixes of 5 to 9 digits."""
    chance = random.Random(2)
    countries = [str(code) for code in chance.sample(range(200, 1000), DESTINATIONS // 10)]
    destinations = [[country] for country in countries]
    networks = [(country, set[str]()) for country in countries for _ in range(9)]
    taken = set(countries)
    while len(taken) < DECK_ROWS:
        country, prefixes = networks[len(taken) % len(networks)]
        digits = chance.randint(2, 6)
        prefix = f"{country}{chance.randrange(10**digits):0{digits}}"
        if prefix not in taken:
            taken.add(prefix)
            prefixes.add(prefix)
    destinations += [sorted(prefixes) for _, prefixes in networks]
    chance.shuffle(destinations)
    return destinations


def write_wholesale_pack(folder: Path) -> None:
    """The bundled sample price list, with a deck of the size that carriers send."""
    shutil.copytree(str(files("tollbook.tariffs") / "sample-wholesale"), folder)
    trunk = folder / "sip-trunk.yaml"
    without_examples, _, _ = trunk.read_text().partition("\nexamples:")  # They call the bundled deck's numbers.
    trunk.write_text(without_examples)
    chance = random.Random(3)
    with (folder / "sip-trunk.csv").open("w") as deck:
        deck.write("prefix,destination,rate,increments\n")
        for number, prefixes in enumerate(_prefixes_by_destination()):
            terms = f"Destination {number},0.{chance.randrange(50, 5000):04},{chance.choice(('1/1', '30/6', '60/60'))}"
            deck.writelines(f"{prefix},{terms}\n" for prefix in prefixes)


def json_lines(calls: Iterable[Call]) -> Iterator[bytes]:
    for id, account, time, seconds, calling, called in calls:
        data = {"service": _SERVICE, "seconds": seconds, "calling": calling, "called": called}
        yield orjson.dumps(event(account, id, "usage.recorded", time, **data)) + b"\n"


def csv_lines(calls: Iterable[Call]) -> Iterator[bytes]:
    """A table with a header, whose times are on the switch's clock."""
    yield b"id,account,service,time,seconds,calling,called\n"
    for id, account, time, seconds, calling, called in calls:
        yield f"{id},{account},{_SERVICE},{_clock(time)},{seconds},{calling},{called}\n".encode()


def asterisk_lines(calls: Iterable[Call]) -> Iterator[bytes]:
    """The file of Asterisk's cdr_csv, with its 18 usual columns."""
    for n, (_, account, time, seconds, calling, called) in enumerate(calls):
        ringing = 3 + n % 15
        start = _clock(time - timedelta(seconds=ringing) if seconds else time)
        answer = f'"{_clock(time)}"' if seconds else ""
        end = _clock(time + timedelta(seconds=seconds or ringing))
        yield (
            f'"{account}","{calling}","{called}","outbound","""Desk"" <{calling}>","PJSIP/{calling}-{2 * n:08x}",'
            f'"PJSIP/trunk-{2 * n + 1:08x}","Dial","PJSIP/{called}@trunk,60","{start}",{answer},"{end}",'
            f'{ringing + seconds},{seconds},"{"ANSWERED" if seconds else "NO ANSWER"}","DOCUMENTATION",'
            f'"{int(time.timestamp())}.{n}",""\n'
        ).encode()


def _clock(time: datetime) -> str:
    return time.isoformat(" ")[:19]


#: The options by which `tollbook import usage` reads those two.
CSV_OPTIONS = ("--timezone", ZONE)
ASTERISK_OPTIONS = ("--format", "asterisk", "--set", f"service={_SERVICE}", *CSV_OPTIONS)
