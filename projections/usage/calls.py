"""The individual calls behind a bill's line, each with where it came from."""

from collections.abc import Iterator
from datetime import datetime

from msgspec import Struct

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import Call
from tollbook.domain.billing.pricing import format_value
from tollbook.domain.errors import NotFound
from tollbook.domain.rules.usage.meter import FIELDS
from tollbook.domain.rules.usage.prepaid import ELEMENT
from tollbook.domain.rules.usage.rating import rating_of
from tollbook.ledger.batches import with_origins
from tollbook.ledger.store import Ledger
from tollbook.projections.audit.as_of import history_known_at
from tollbook.projections.bills.bill_tables import issued_line


class CallRow(Struct, frozen=True, kw_only=True):
    """A usage record. `facts` are its other fields, and `origin` is the file and line, or topic and offset.

    Behind a line, `status` is `billed`; where the line adjusts another, it is `added`, `removed` or `unchanged`.
    `billed_seconds` is the call's time on that line, where the tariff rounds calls one by one.
    """

    source: str
    id: str
    time: datetime
    service: str
    seconds: int
    calls: int
    calling: str | None
    called: str | None
    facts: str
    billed_seconds: int | None = None
    status: str
    reason: str = ""
    origin: str


def call_row(call: Call, origin: str, status: str, reason: str = "", billed_seconds: int | None = None) -> CallRow:
    data = call.data
    facts = {name: value for name in FIELDS if (value := getattr(data, name))} | (data.attributes or {})
    return CallRow(
        source=call.source,
        id=call.id,
        time=call.time,
        service=data.service,
        seconds=data.seconds,
        calls=data.calls,
        calling=data.calling,
        called=data.called,
        facts=" ".join(
            f"{name}={format_value(tuple(each) if type(each) is list else each)}" for name, each in facts.items()
        ),
        billed_seconds=billed_seconds,
        status=status,
        reason=reason,
        origin=origin,
    )


def calls_behind(ledger: Ledger, line: str) -> Iterator[CallRow]:
    """The calls that a line charges for, as its bill knew them, in the order of their arrival. They are streamed."""
    now = _Line(ledger, line)
    before = _Line(ledger, now.adjusts) if now.adjusts else None
    if not (now.charged or (before and before.charged)):
        raise NotFound(f"line {line} is not rated from calls: `tollbook explain {line}` shows what it comes from")
    return _rows(ledger, now, before)


def _rows(ledger: Ledger, now: "_Line", before: "_Line | None") -> Iterator[CallRow]:
    history, (start, end) = now.context.history, map(now.context.instant, now.period)
    for entry in ledger.batches(history.id, start, end, history.chain_length):
        for call, origin in with_origins(entry.attachment):
            if start <= call.time < end:
                charged, seconds = now.charges(call, entry.sequence)
                was_charged = before is not None and before.charges(call, entry.sequence)[0]
                if charged:
                    status = "billed" if before is None else "unchanged" if was_charged else "added"
                    yield call_row(call, origin, status, billed_seconds=seconds)
                elif was_charged:
                    reason = "voided" if call.identity in now.context.events.voided else "rated otherwise"
                    yield call_row(call, origin, "removed", reason)


class _Line:
    """A line's period, rated again from what its bill knew."""

    def __init__(self, ledger: Ledger, name: str) -> None:
        issued, line = issued_line(ledger, name)
        basis, bill = issued.bases[name], issued.bill
        self.adjusts = line.adjusts
        self.context = BillingContext(history_known_at(ledger, bill.account, bill.number), bill.date, basis.day)
        self.period = self.context.account.cycle.period_of(basis.day)
        rating = rating_of(self.context, self.period)
        self._read = rating.meter.read
        behind = rating.behind.get(basis.key)
        #: The groups of calls on the line, each with the rate periods whose time it prices.
        self.charged = behind.rate_periods if behind else {}
        self._timed = bool(behind and not behind.by_the_call)
        if line.element == ELEMENT:
            lines = (each.rate_periods for each in rating.behind.values())
            self.charged = {group: set() for groups in lines for group in groups if group.service == line.service}

    def charges(self, call: Call, sequence: int) -> tuple[bool, int | None]:
        """Whether the line charges for a call of that batch, and for how many seconds if it was rounded by itself."""
        if sequence > self.context.history.chain_length or call.identity in self.context.events.voided:
            return False, None
        group, billed = self._read(call)
        if group not in self.charged:
            return False, None
        return True, sum(billed[name] for name in self.charged[group]) if billed and self._timed else None
