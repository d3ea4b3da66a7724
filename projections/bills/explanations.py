"""Explanations: why a bill's line is what it is, and why a ticket or an order did or did not lead to one."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from decimal import Decimal
from itertools import product
from typing import Any, NamedTuple, TypeVar

import orjson
from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import select

from tollbook.domain.aggregates.account import Account
from tollbook.domain.billing.bill import BillIssued, Line
from tollbook.domain.billing.charges import Charge
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import AccountHistory
from tollbook.domain.calendar import DAY
from tollbook.domain.errors import NotFound
from tollbook.domain.events import Event, Identity
from tollbook.domain.events.codec import encode
from tollbook.domain.events.effective import EffectiveEvents
from tollbook.domain.routing.names import how_routed
from tollbook.domain.routing.service_names import ServiceNames
from tollbook.domain.rules import owed
from tollbook.domain.rules.meters.lines import is_metered
from tollbook.ledger.entries import Entry
from tollbook.ledger.routing.rows import has_routed_usage, routed_records_in
from tollbook.ledger.routing.waiting import placed_by_hand
from tollbook.ledger.schema.bills import bill_lines
from tollbook.ledger.schema.log import log_index
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts.histories import load_history, next_bill_date
from tollbook.projections.bills.bill_tables import issued_line
from tollbook.projections.feeds.source_messages import KeptMessage, messages_behind
from tollbook.projections.usage.summaries import with_summaries

#: The kinds of aggregate that can be explained by their id.
_ITEM_KINDS = ("ticket", "order", "dispute", "plan", "service")
_WAYS_SHOWN = 3


class SourceEvent(Struct, frozen=True, omit_defaults=True):
    """A stored event: `time` is when it happened, `recorded_at` when the ledger learned of it, and from `origin`.

    Of one that named no account, `routed` says what it found this one by.
    """

    source: str
    id: str
    type: str
    time: datetime
    data: dict[str, Any]
    recorded_at: datetime
    origin: str
    routed: str | None = None


class Explanation(Struct, frozen=True, kw_only=True):
    """A line's derivation, as it was recorded with its bill. `doubts` are rates that the filed text leaves unsure.

    A `metered` line is rated from meter readings. Where usage of its service and period named no account,
    `routed_calls` says what that found this one by. `messages` are the source messages of derived events.
    """

    account: str
    bill: str
    line: Line
    clause: str
    formula: str
    inputs: dict[str, str]
    doubts: list[str]
    events: list[SourceEvent]
    adjusted_by: list[str]
    tariff: str
    tariff_version: int
    routed_calls: str | None = None
    metered: bool = False
    messages: list[KeptMessage] = []


class Finding(Struct, frozen=True):
    """A charge or credit, with the `lines` that have billed it; or, with no `amount`, why there is none."""

    description: str
    amount: Decimal | None = None
    clause: str | None = None
    formula: str | None = None
    inputs: dict[str, str] = {}
    lines: list[str] = []


class Findings(Struct, frozen=True):
    """What came of a ticket, order, dispute, plan or service, monthly charges and usage aside.

    `messages` are the source messages of the events that a feed derived.
    """

    account: str
    about: str
    findings: list[Finding]
    events: list[SourceEvent]
    messages: list[KeptMessage] = []


Answer = TypeVar("Answer", Explanation, Findings)


class _Item(NamedTuple):
    """A ticket, order, dispute, plan or service of one account, with its entries in the log."""

    account: str
    kind: str
    entries: list[Entry]


def source_events(entries: Iterable[Entry]) -> dict[Identity, SourceEvent]:
    """The events among some entries, by identity."""
    events = {}
    for entry in entries:
        event = entry.body
        if isinstance(event, Event):
            events[event.identity] = SourceEvent(
                source=event.source,
                id=event.id,
                type=event.type,
                time=event.time,
                data=orjson.loads(encode(event.data)),
                recorded_at=entry.recorded_at,
                origin=entry.origin,
                routed=how_routed(event),
            )
    return events


def events_known_to(ledger: Ledger, issued: BillIssued) -> dict[Identity, SourceEvent]:
    """The events that a bill can cite. Of one that was withdrawn and stored again, it cites the last that it knew."""
    return source_events(ledger.entries(issued.bill.account, "fact", log_index.c.sequence <= issued.log_position))


def explain_line(ledger: Ledger, name: str) -> Explanation:
    """The explanation of the issued line whose id is `name`."""
    with ledger.transaction() as session:
        issued, line = issued_line(ledger, name)
        account_events = events_known_to(ledger, issued)
        adjusting_lines = session.scalars(select(bill_lines.c.id).where(bill_lines.c.adjusts == name)).all()
    derivation = issued.bases[name].derivation
    sources = [account_events[identity] for identity in derivation.sources if identity in account_events]
    return Explanation(
        account=issued.bill.account,
        bill=issued.bill.number,
        line=line,
        clause=line.clause,
        formula=derivation.formula,
        inputs=derivation.inputs,
        doubts=list(derivation.doubts),
        events=_in_order_of_time(_noting_placement(ledger, sources)),
        routed_calls=_how_calls_were_routed(ledger, issued, line),
        adjusted_by=list(adjusting_lines),
        tariff=issued.bill.tariff,
        tariff_version=issued.tariff_version,
        metered=is_metered(issued.bases[name].key),
    )


def explain_item(ledger: Ledger, name: str, account: str | None = None) -> Findings:
    """What came of the ticket, order, dispute, plan or service whose id is `name`.

    Without `account`, the id must belong to just one account.
    """
    item = _find_item(ledger, name, account)
    events = source_events(item.entries)
    history, _ = load_history(ledger, item.account)
    findings = findings_from(events, with_summaries(ledger, history))
    return Findings(
        item.account, f"{item.kind} {name}", findings, _in_order_of_time(_noting_placement(ledger, events.values()))
    )


def with_messages(ledger: Ledger, answer: Answer) -> Answer:
    """An answer with its source messages. One may tell of several customers, so they are not for a customer's eyes."""
    return replace(answer, messages=messages_behind(ledger, ((event.id, event.origin) for event in answer.events)))


def _find_item(ledger: Ledger, name: str, account: str | None) -> _Item:
    """The item with this id. If an account has several, the first kind in `_ITEM_KINDS` is taken."""
    matches = []
    with ledger.transaction():
        accounts = [account] if account else ledger.accounts()
        for kind, account_id in product(_ITEM_KINDS, accounts):
            entries = ledger.stream(account_id, kind, name)
            if entries:
                matches.append(_Item(account_id, kind, entries))
    if not matches:
        raise NotFound(f"there is no line, {', '.join(_ITEM_KINDS[:-1])} or {_ITEM_KINDS[-1]} {name!r}")
    owners = sorted({item.account for item in matches})
    if len(owners) > 1:
        raise NotFound(f"{name!r} is on several accounts ({', '.join(owners[:5])}): name one")
    return matches[0]


def findings_from(events: Mapping[Identity, SourceEvent], history: AccountHistory) -> list[Finding]:
    """What some events have led to by the next bill date: one-time charges and credits, notes, and voids."""
    if not (history.account and history.versions):
        return [Finding("the account is not open under a published tariff")]
    bill_date = next_bill_date(history.account)
    context = BillingContext(history, bill_date, min(bill_date, history.window_start))
    charges, notes = owed(context)
    findings = []
    for charge in charges:
        if not charge.periodic and charge.kind != "late_fee" and events.keys() & charge.derivation.sources:
            findings.append(_finding_of_charge(charge, history))
    for note in notes:
        if events.keys() & note.sources:
            findings.append(Finding(f"{note.about}: {note.reason}"))
    for identity, event in events.items():
        if identity in context.events.voided:
            findings.append(Finding(f"event {event.id} is voided"))
    return findings


def _finding_of_charge(charge: Charge, history: AccountHistory) -> Finding:
    return Finding(
        description=charge.description,
        amount=charge.amount,
        clause=charge.clause,
        formula=charge.derivation.formula,
        inputs=charge.derivation.inputs,
        lines=[billed.line.id for billed in history.billed_lines if billed.key == charge.name],
    )


def _noting_placement(ledger: Ledger, events: Iterable[SourceEvent]) -> list[SourceEvent]:
    by_hand = placed_by_hand(ledger)
    return [replace(event, routed="by hand") if (event.source, event.id) in by_hand else event for event in events]


def _how_calls_were_routed(ledger: Ledger, issued: BillIssued, line: Line) -> str | None:
    """What the routed records of a usage line went by. The first batch that has any stands for all."""
    if line.kind != "usage" or not (line.period_start and line.period_end):
        return None
    account_id = issued.bill.account
    with ledger.transaction() as session:
        if not has_routed_usage(session.connection(), account_id):
            return None
    entries = ledger.event_entries(account_id, issued.log_position)
    events = EffectiveEvents(entry.body for entry in entries if isinstance(entry.body, Event))
    account = Account.fold(events)
    assert account, "a billed account is open"
    aliases = ServiceNames(account_id, events)
    start = account.midnight(line.period_start)
    end = account.midnight(line.period_end + DAY)
    for kind in ("usage", "readings"):
        for batch in ledger.batches(account_id, start, end, issued.log_position, kind):
            records = [record for record in routed_records_in(batch) if start <= record.time < end]
            if ways := {how_routed(record) or "" for record in records if aliases.service_of(record) == line.service}:
                return ", ".join(sorted(ways)[:_WAYS_SHOWN])
    return None


def _in_order_of_time(events: Iterable[SourceEvent]) -> list[SourceEvent]:
    return sorted(events, key=lambda event: event.time)
