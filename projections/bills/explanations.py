"""Why a line is what it is, and why a ticket or an order did or did not lead to one."""

from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from typing import Any

import orjson
from msgspec import Struct
from sqlalchemy import select

from tollbook.domain.billing.bill import Line
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.errors import NotFound
from tollbook.domain.events import Event, Identity
from tollbook.domain.events.codec import encode
from tollbook.domain.rules import owed
from tollbook.ledger.entries import Entry
from tollbook.ledger.schema.bills import bill_lines
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts.histories import load_history, next_bill_date
from tollbook.projections.bills.bill_tables import issued_line

AGGREGATES = ("ticket", "order", "dispute", "plan", "service")


class SourceEvent(Struct, frozen=True):
    """A stored event: `time` is when it happened, `recorded_at` when the ledger learned of it, and from `origin`."""

    source: str
    id: str
    type: str
    time: datetime
    data: dict[str, Any]
    recorded_at: datetime
    origin: str


class Explanation(Struct, frozen=True, kw_only=True):
    """A line's derivation, as it was recorded with its bill. `doubts` are rates that the filed text leaves unsure."""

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


class Finding(Struct, frozen=True):
    """A charge or credit, with the `lines` that have carried it; or, with no `amount`, why there is none."""

    description: str
    amount: Decimal | None = None
    clause: str | None = None
    formula: str | None = None
    inputs: dict[str, str] = {}
    lines: list[str] = []


class Findings(Struct, frozen=True):
    """What came of a ticket, order, dispute, plan or service, monthly charges and usage aside."""

    account: str
    about: str
    findings: list[Finding]
    events: list[SourceEvent]


def source_events(entries: Iterable[Entry]) -> dict[Identity, SourceEvent]:
    return {
        event.identity: SourceEvent(
            event.source,
            event.id,
            event.type,
            event.time,
            orjson.loads(encode(event.data)),
            each.recorded_at,
            each.origin,
        )
        for each in entries
        if isinstance(event := each.body, Event)
    }


def explain_line(ledger: Ledger, name: str) -> Explanation:
    with ledger.transaction() as session:
        issued, line = issued_line(ledger, name)
        why, bill = issued.bases[name].derivation, issued.bill
        known = source_events(ledger.entries(bill.account, "fact"))
        later = session.scalars(select(bill_lines.c.id).where(bill_lines.c.adjusts == name)).all()
    return Explanation(
        account=bill.account,
        bill=bill.number,
        line=line,
        clause=line.clause,
        formula=why.formula,
        inputs=why.inputs,
        doubts=list(why.doubts),
        events=sorted((known[each] for each in why.sources if each in known), key=lambda event: event.time),
        adjusted_by=list(later),
        tariff=bill.tariff,
        tariff_version=issued.tariff_version,
    )


def explain_item(ledger: Ledger, name: str, account: str | None = None) -> Findings:
    """Without `account`, the id must belong to just one."""
    with ledger.transaction():
        streams = (
            (each, kind, ledger.stream(each, kind, name))
            for kind in AGGREGATES
            for each in ([account] if account else ledger.accounts())
        )
        matches = [match for match in streams if match[2]]
    if not matches:
        raise NotFound(f"there is no line, {', '.join(AGGREGATES[:-1])} or {AGGREGATES[-1]} {name!r}")
    if len(owners := sorted({match[0] for match in matches})) > 1:
        raise NotFound(f"{name!r} is on several accounts ({', '.join(owners[:5])}): name one")
    account, kind, entries = matches[0]
    own, (history, _) = source_events(entries), load_history(ledger, account)
    findings = [Finding("the account is not open under a published tariff")]
    if history.account and history.versions:
        before = next_bill_date(history.account)
        charges, notes = owed(context := BillingContext(history, before, before))
        findings = [
            Finding(
                each.description,
                each.amount,
                each.clause,
                each.derivation.formula,
                each.derivation.inputs,
                [carried.line.id for carried in history.billed_lines if carried.key == each.name],
            )
            for each in charges
            if not each.periodic and own.keys() & each.derivation.sources
        ]
        findings += [Finding(f"{each.about}: {each.reason}") for each in notes if own.keys() & each.sources]
        findings += [Finding(f"event {each[1]} is voided") for each in own if each in context.events.voided]
    return Findings(account, f"{kind} {name}", findings, sorted(own.values(), key=lambda event: event.time))
