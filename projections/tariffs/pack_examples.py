"""Playing the example cases that a tariff pack carries, in memory."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import msgspec

from tollbook.domain.billing.history import AccountHistory
from tollbook.domain.drafting.bills import drafts
from tollbook.domain.errors import did_you_mean
from tollbook.domain.events import TYPES, AnyEvent, Event
from tollbook.domain.events.accounts import AccountOpened
from tollbook.domain.events.effective import only
from tollbook.domain.events.usage import UsageRecorded
from tollbook.domain.money import ZERO
from tollbook.domain.tariff.conditions import Terms
from tollbook.domain.tariff.line_kinds import LineKind
from tollbook.domain.tariff.pack import Tariff, TariffVersions
from tollbook.ledger.tariff_versions import as_version
from tollbook.packs import InvalidPack, read_examples
from tollbook.packs.shapes import convert


class Example(Terms, frozen=True):
    """An account that opens on `opened`, its events as [local time, type, data], and its bills' amounts by kind."""

    opened: date
    events: list[tuple[str, str, dict[str, Any]]]
    bills: dict[date, dict[LineKind, Decimal]]
    account: dict[str, Any] = {}


def play(folder: Path, tariff: Tariff) -> int:
    """Return how many examples there are. Raises where one does not give its amounts."""
    examples = read_examples(folder, Example)
    faults = [
        f"{folder}: example {name!r}: {fault}" for name, each in examples.items() for fault in _faults(each, tariff)
    ]
    if faults:
        raise InvalidPack(*faults)
    return len(examples)


def _faults(example: Example, tariff: Tariff) -> Iterator[str]:
    opening = {"name": "Example", "tariff": tariff.id, "timezone": "UTC", "bill_day": 1, "interest_percent": "0"}
    events: list[AnyEvent] = []
    told = [(str(example.opened), AccountOpened.TYPE, opening | example.account), *example.events]
    for number, (time, kind, data) in enumerate(told):
        try:
            if kind not in TYPES:
                raise ValueError(f"unknown event type {kind!r}{did_you_mean(kind, TYPES)}")
            typed, moment = convert(data, TYPES[kind]), datetime.fromisoformat(time)
            typed.check()
            zone = moment.tzinfo or ZoneInfo(told[0][2]["timezone"])
            moment = datetime.fromisoformat(moment.replace(tzinfo=zone).isoformat())
            events.append(Event("1.0", "/example", f"{number:04}", kind, "example", moment, typed))
        except (ValueError, msgspec.ValidationError) as error:
            yield f"{f'event {number}' if number else 'account'}: {error}"
            return
    calls, versions = only(UsageRecorded, events), TariffVersions((as_version(tariff, 1, None),))
    facts = [each for each in events if not isinstance(each.data, UsageRecorded)]
    history = AccountHistory("example", facts, lambda start, end: calls, lambda _: versions)
    bills = {each.bill.date: each.bill for each in drafts(history, max(example.bills, default=example.opened))}
    for day, expected in example.bills.items():
        if day not in bills:
            yield f"no bill is dated {day}"
            continue
        found: dict[Any, Decimal] = defaultdict(lambda: ZERO)
        for line in bills[day].lines:
            found[line.kind] += line.amount
        for name in sorted({*found, *expected}):
            if found[name] != expected.get(name, ZERO):
                yield f"{day}: {name} is {found[name]}, expected {expected.get(name, ZERO)}"
