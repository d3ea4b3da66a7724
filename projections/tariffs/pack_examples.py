"""Checking a tariff pack against its own examples, by drafting each example's bills in memory."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import msgspec

from tollbook.domain.billing.bill import Bill
from tollbook.domain.billing.history import AccountHistory
from tollbook.domain.drafting.bills import drafts
from tollbook.domain.errors import did_you_mean
from tollbook.domain.events import TYPES, AnyEvent, Event
from tollbook.domain.events.accounts import AccountOpened
from tollbook.domain.events.effective import only
from tollbook.domain.events.usage import UsageMetered, UsageRecorded
from tollbook.domain.money import ZERO
from tollbook.domain.tariff.line_kinds import LineKind
from tollbook.domain.tariff.pack import Tariff, TariffVersions
from tollbook.formats.typed_yaml import convert
from tollbook.ledger.tariff_versions import as_version
from tollbook.packs import InvalidPack, read_examples
from tollbook.packs.examples import Example, WrittenEvent

_ACCOUNT = "example"
_DEFAULT_OPENING = {"name": "Example", "timezone": "UTC", "bill_day": 1, "interest_percent": "0"}


def check_examples(folder: Path, tariff: Tariff) -> int:
    """Check a pack's examples, and return how many there are. Raises `InvalidPack` if any gives other amounts."""
    examples = read_examples(folder)
    problems = []
    for name, example in examples.items():
        for problem in _problems(example, tariff):
            problems.append(f"{folder}: example {name!r}: {problem}")
    if problems:
        raise InvalidPack(*problems)
    return len(examples)


def _problems(example: Example, tariff: Tariff) -> Iterator[str]:
    """Yield the example's first invalid event, or else each way in which its bills differ from those expected."""
    opening = _DEFAULT_OPENING | {"tariff": tariff.id} | example.account
    written_events = [(str(example.opened), AccountOpened.TYPE, opening), *example.events]
    events = []
    for number, written in enumerate(written_events):
        try:
            events.append(_read_event(written, number, opening["timezone"]))
        except (ValueError, msgspec.ValidationError) as error:
            label = "account" if number == 0 else f"event {number}"
            yield f"{label}: {error}"
            return
    bills = _draft_bills(events, tariff, through=max(example.bills, default=example.opened))
    for day, expected in example.bills.items():
        if day in bills:
            yield from _wrong_amounts(bills[day], expected)
        else:
            yield f"no bill is dated {day}"


def _read_event(written: WrittenEvent, number: int, account_zone: Any) -> AnyEvent:
    """Return an example's event. The opening is read first, which validates `account_zone` before it is used."""
    written_time, event_type, written_data = written
    if event_type not in TYPES:
        raise ValueError(f"unknown event type {event_type!r}{did_you_mean(event_type, TYPES)}")
    data = convert(written_data, TYPES[event_type])
    time = datetime.fromisoformat(written_time)
    data.check()
    if time.tzinfo is None:
        local_time = time.replace(tzinfo=ZoneInfo(account_zone))
        # A stored event has a fixed offset. Two times in one zone would subtract as if clocks never changed.
        time = datetime.fromisoformat(local_time.isoformat())
    return Event(
        specversion="1.0", source="/example", id=f"{number:04}", type=event_type, subject=_ACCOUNT, time=time, data=data
    )


def _draft_bills(events: list[AnyEvent], tariff: Tariff, through: date) -> dict[date, Bill]:
    calls = only(UsageRecorded, events)
    readings = only(UsageMetered, events)
    other_events = [event for event in events if not isinstance(event.data, UsageRecorded | UsageMetered)]
    versions = TariffVersions((as_version(tariff, 1, None),))
    history = AccountHistory(
        _ACCOUNT,
        other_events,
        lambda start, end: calls,
        lambda tariff_id: versions,
        readings=lambda start, end: readings,
    )
    return {draft.bill.date: draft.bill for draft in drafts(history, through)}


def _wrong_amounts(bill: Bill, expected_by_kind: dict[LineKind, Decimal]) -> Iterator[str]:
    expected = {str(kind): amount for kind, amount in expected_by_kind.items()}
    billed: dict[str, Decimal] = defaultdict(lambda: ZERO)
    for line in bill.lines:
        billed[line.kind] += line.amount
    for kind in sorted({*billed, *expected}):
        expected_amount = expected.get(kind, ZERO)
        if billed[kind] != expected_amount:
            yield f"{bill.date}: {kind} is {billed[kind]}, expected {expected_amount}"
