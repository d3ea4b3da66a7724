"""Checking a tariff pack against its own examples, by drafting each example's bills in memory."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import msgspec

from tollbook.domain.billing.bill import BillIssued
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import AccountHistory
from tollbook.domain.drafting.bills import drafts
from tollbook.domain.errors import did_you_mean
from tollbook.domain.events import TYPES, AnyEvent, Event
from tollbook.domain.events.accounts import AccountOpened
from tollbook.domain.events.effective import only
from tollbook.domain.events.usage import UsageMetered, UsageRecorded
from tollbook.domain.money import ZERO, total
from tollbook.domain.rules import owed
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
    """Yield the example's first invalid event, or else how its bills differ from those expected, and its notes."""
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
    history = _history(events, tariff)
    last_day = max(example.bills, default=example.opened)
    bills = {draft.bill.date: draft for draft in drafts(history, last_day)}
    differences: list[str] = []
    for day, expected in example.bills.items():
        if day in bills:
            differences += _wrong_amounts(bills[day], expected)
        else:
            differences.append(f"no bill is dated {day}")
    yield from differences
    if differences:
        _charges, notes = owed(BillingContext(history.after(*bills.values()), last_day))
        yield from (f"note on {note.about}: {note.reason}" for note in notes)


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


def _history(events: list[AnyEvent], tariff: Tariff) -> AccountHistory:
    calls = only(UsageRecorded, events)
    readings = only(UsageMetered, events)
    other_events = [event for event in events if not isinstance(event.data, UsageRecorded | UsageMetered)]
    versions = TariffVersions((as_version(tariff, 1, None),))
    return AccountHistory(
        _ACCOUNT,
        other_events,
        lambda start, end: calls,
        lambda tariff_id: versions,
        readings=lambda start, end: readings,
    )


def _wrong_amounts(issued: BillIssued, expected_by_kind: dict[LineKind, Decimal]) -> Iterator[str]:
    """Yield each kind of line whose total is not as expected, with the formulas of its lines."""
    bill = issued.bill
    expected = {str(kind): amount for kind, amount in expected_by_kind.items()}
    for kind in sorted({*expected, *(line.kind for line in bill.lines)}):
        lines = [line for line in bill.lines if line.kind == kind]
        billed_amount = total(line.amount for line in lines)
        expected_amount = expected.get(kind, ZERO)
        if billed_amount != expected_amount:
            problem = f"{bill.date}: {kind} is {billed_amount}, expected {expected_amount}"
            for line in lines:
                problem += f"\n    {line.amount} {line.description}: {issued.bases[line.id].derivation.formula}"
            yield problem
