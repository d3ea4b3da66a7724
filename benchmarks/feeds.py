"""TM Forum notifications through the `tmf` feed, from a file into SQLite, against the same facts as native events."""

import random
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import orjson

from benchmarks._shared import PACIFIC, event, opening, scaled, timed
from tollbook import Tollbook

ACCOUNTS = 200
START = datetime(2025, 1, 1, tzinfo=PACIFIC)
Json = dict[str, Any]


def accounts() -> Iterator[Json]:
    """Accounts that each have one Feature Group D service, whose id no other has."""
    attributes = {"end_office": "EVRTWAXA", "zone": 1, "route": "direct", "piu": 60}
    for number in range(ACCOUNTS):
        account = f"BAN-{number}"
        yield opening(account, START)
        data = {"service": f"FGD-{number}", "product": "fgd", "attributes": attributes}
        yield event(account, f"{account}/installed", "service.installed", START, **data)


def notification(kind: str, second: int, **resource: Json) -> Json:
    return {"eventType": kind, "eventTime": (START + timedelta(seconds=second)).isoformat(), "event": resource}


def payment_messages(number: int) -> Iterator[Json]:
    """A payment is created, corrected and completed."""
    name = f"P{number}"
    created = {"account": {"id": f"BAN-{number % ACCOUNTS}"}, "paymentDate": START.isoformat(), "status": "pending"}
    yield notification("PaymentCreateEvent", 0, payment={"id": name, **created, **amount(90)})
    yield notification("PaymentAttributeValueChangeEvent", 1, payment={"id": name, **amount(100)})
    yield notification("PaymentStateChangeEvent", 2, payment={"id": name, "status": "done"})


def amount(dollars: int) -> Json:
    return {"totalAmount": {"unit": "USD", "value": dollars}}


def native_payment(number: int) -> Json:
    return event(
        f"BAN-{number % ACCOUNTS}", f"P{number}", "payment.received", START, payment=f"P{number}", amount="100"
    )


def call_data(number: int) -> Json:
    return {"service": f"FGD-{number % ACCOUNTS}", "seconds": 1 + number % 600, "direction": "terminating"}


def usage_message(number: int) -> Json:
    characteristics = [{"name": name, "value": value} for name, value in call_data(number).items()]
    time = (START + timedelta(seconds=number)).isoformat()
    usage = {"id": f"U{number}", "usageDate": time, "usageCharacteristic": characteristics}
    return notification("UsageCreateEvent", number, usage=usage)


def native_call(number: int) -> Json:
    time = START + timedelta(seconds=number)
    return event(f"BAN-{number % ACCOUNTS}", f"U{number}", "usage.recorded", time, **call_data(number))


def ingest(lines: list[Json], feed: str | None = None) -> tuple[float, int]:
    """The seconds that a new ledger takes to ingest a file of these lines, and the bytes by which it grows."""
    with TemporaryDirectory() as folder:
        file = Path(folder, "input.jsonl")
        file.write_bytes(b"".join(orjson.dumps(line) + b"\n" for line in lines))
        database = Path(folder, "ledger.db")
        with Tollbook(f"sqlite:///{database}") as book:
            book.record(accounts())
        size_before = database.stat().st_size
        with Tollbook(f"sqlite:///{database}") as book:

            def ingest_all() -> None:
                counts = book.ingest(file, feed=feed)
                # A payment's messages are ignored for as long as it is pending.
                assert counts.accepted + counts.ignored == len(lines)

            seconds = timed(ingest_all)
            assert not book.suspense("BAN-0")
        return seconds, database.stat().st_size - size_before


def compare(what: str, messages: list[Json], native_events: list[Json]) -> None:
    seconds, stored_bytes = ingest(messages, feed="tmf")
    native_seconds, _ = ingest(native_events)
    print(
        f"{len(messages):,} messages of {what}: {seconds:.1f} s, {len(messages) / seconds:,.0f} a second, "
        f"{stored_bytes / len(messages):.0f} bytes a message on disk with its events\n"
        f"  {seconds / native_seconds:.1f} times the {native_seconds:.2f} s of {len(native_events):,} native events",
        flush=True,
    )


def compare_entities(history: int) -> None:
    """What one more message costs an entity that has many, against one that has few."""
    with TemporaryDirectory() as folder, Tollbook(f"sqlite:///{folder}/ledger.db") as book:
        book.record(accounts())
        book.record([*payment_messages(0), *payment_messages(1)], feed="tmf")

        def correct(name: str, seconds: Iterable[int]) -> None:
            kind = "PaymentAttributeValueChangeEvent"
            messages = [notification(kind, second, payment={"id": name, **amount(second)}) for second in seconds]
            assert book.record(messages, feed="tmf").accepted == len(messages)

        def one_more(name: str) -> float:
            posts: list[Callable[[], None]] = [partial(correct, name, [history + 10 + turn]) for turn in range(5)]
            return median(map(timed, posts))

        correct("P0", range(10, 10 + history))
        many = one_more("P0")
        few = one_more("P1")
    print(
        f"One more message for an entity that has {history:,}: {many * 1000:.0f} ms, {many / few:.1f} times a new one"
    )


def main() -> None:
    payments = range(scaled(20_000))
    shuffled = [message for number in payments for message in payment_messages(number)]
    random.Random(1).shuffle(shuffled)
    compare("payments, three each and shuffled", shuffled, list(map(native_payment, payments)))
    calls = range(scaled(200_000))
    compare("routed usage", list(map(usage_message, calls)), list(map(native_call, calls)))
    compare_entities(scaled(5000))
