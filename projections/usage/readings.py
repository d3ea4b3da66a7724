"""The meter readings behind a bill's line, and whether each of an account's is billed, waiting or not billable."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple, cast

from msgspec import Struct

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import ALWAYS, AccountHistory, Reading
from tollbook.domain.calendar import Period
from tollbook.domain.events import Identity
from tollbook.domain.rules.meters.lines import is_metered, metered_element
from tollbook.domain.rules.meters.rating import ReadingDisposition, meter_rating_of
from tollbook.domain.rules.meters.tallies import ReadingSummarizer
from tollbook.domain.tariff.meters import ReadingTally
from tollbook.ledger.batches import ReadingBatch, records_with_origins
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts.histories import next_bill_date
from tollbook.projections.audit.as_of import history_known_at
from tollbook.projections.bills.bill_tables import issued_line, ledger_accounts


class ReadingRow(Struct, frozen=True, kw_only=True):
    """A meter reading. `origin` is the file and line, or topic and offset.

    Behind a line, `status` is `billed`; where the line adjusts another, it is `added`, `removed` or `unchanged`.
    """

    source: str
    id: str
    time: datetime
    service: str
    meter: str
    quantity: Decimal
    status: str
    reason: str = ""
    origin: str


class MeterCount(Struct, frozen=True):
    """The readings of one meter that have one status for one reason, and the sum of their quantities."""

    account: str
    meter: str
    status: str
    reason: str
    readings: int
    quantity: Decimal


class _Stored(NamedTuple):
    """A reading, and where it came from."""

    reading: Reading
    origin: str

    def row(self, status: str, reason: str = "") -> ReadingRow:
        reading = self.reading
        return ReadingRow(
            source=reading.source,
            id=reading.id,
            time=reading.time,
            service=reading.data.service,
            meter=reading.data.meter,
            quantity=Decimal(reading.data.quantity),
            status=status,
            reason=reason,
            origin=self.origin,
        )


def _stored(ledger: Ledger, history: AccountHistory, start: datetime, end: datetime) -> Iterator[_Stored]:
    """The readings from `start` up to `end` that a history has, voided ones included, in the order of arrival."""
    for batch in ledger.batches(history.id, start, end, history.chain_length, "readings"):
        assert isinstance(batch.body, ReadingBatch)
        for reading, origin in records_with_origins(batch.body, batch.attachment):
            if start <= reading.time < end:
                yield _Stored(cast(Reading, reading), origin)


def _counted(context: BillingContext, period: Period) -> Iterator[Reading]:
    """The readings of a period that a context counts."""
    summarizer = ReadingSummarizer.of(context, period)
    return summarizer.counted(context.history.readings(summarizer.start, summarizer.end), context.events.voided)


# Behind a line


def readings_behind(ledger: Ledger, line_id: str) -> Iterator[ReadingRow]:
    """The readings that a line's measure was taken from, as its bill knew them. Other lines have none."""
    issued, line = issued_line(ledger, line_id)
    if not is_metered(issued.bases[line_id].key):
        return iter(())
    measured = _measured(ledger, line_id)
    if not line.adjusts:
        return (stored.row("billed") for stored in measured.values())
    earlier = _measured(ledger, line.adjusts)
    rows = [stored.row("unchanged" if identity in earlier else "added") for identity, stored in measured.items()]
    rows += [stored.row("removed") for identity, stored in earlier.items() if identity not in measured]
    return iter(rows)


def _measured(ledger: Ledger, line_id: str) -> dict[Identity, _Stored]:
    """The readings of a line's element, with its period rated again from what its bill knew."""
    issued, _line = issued_line(ledger, line_id)
    basis = issued.bases[line_id]
    history = history_known_at(ledger, issued.bill.account, issued.bill.number)
    context = BillingContext(history, issued.bill.date, basis.day)
    period = context.account.cycle.period_of(basis.day)
    rating = meter_rating_of(context, period)
    groups = rating.measured_groups.get(metered_element(basis.key), set())
    counted = {reading.identity for reading in _counted(context, period) if rating.sorter.group_of(reading) in groups}
    in_period = _stored(ledger, history, context.instant(period.start), context.instant(period.end))
    return {stored.reading.identity: stored for stored in in_period if stored.reading.identity in counted}


# All of an account's


def account_readings(ledger: Ledger, account: str) -> Iterator[ReadingRow]:
    """Each stored reading of an account with its status, a period at a time. They are streamed."""
    # An unknown account is refused here, before the first row is asked for.
    name = ledger_accounts(ledger, account)[0]
    return _rows_with_statuses(ledger, name)


def _rows_with_statuses(ledger: Ledger, account: str) -> Iterator[ReadingRow]:
    """A period is rated by all that is known now, and by what the last bill knew. What both rate is billed."""
    if next(ledger.batches(account, *ALWAYS, ledger.head(account)[0], "readings"), None) is None:
        return
    history = history_known_at(ledger, account)
    if not (history.account and history.versions):
        for stored in _stored(ledger, history, *ALWAYS):
            yield stored.row("suspense", "the account is not open under a published tariff")
        return
    days = {history.account.day(reading) for reading in history.readings(*ALWAYS)}
    periods = sorted({history.account.cycle.period_of(day) for day in days})
    last_bill = history.bills[-1] if history.bills else None
    at_last_bill = history_known_at(ledger, account, last_bill.number) if last_bill else None
    for period in periods:
        now = _dispositions(history, max(period.end, next_bill_date(history.account)), period)
        then = {}
        if last_bill and at_last_bill and period.end <= last_bill.date:
            then = _dispositions(at_last_bill, last_bill.date, period)
        start, end = history.account.midnight(period.start), history.account.midnight(period.end)
        for stored in _stored(ledger, history, start, end):
            identity = stored.reading.identity
            if identity not in now or identity in history.effective_events.voided:
                yield stored.row("not_billable", "voided")
            elif now[identity].status != "rated":
                yield stored.row(*now[identity])
            else:
                yield stored.row("billed" if then.get(identity) == now[identity] else "not_yet_billed")


def _dispositions(history: AccountHistory, bill_date: date, period: Period) -> dict[Identity, ReadingDisposition]:
    """What a bill of a date makes of each of a period's readings."""
    context = BillingContext(history, bill_date, bill_date)
    rating = meter_rating_of(context, period)
    return {
        reading.identity: rating.dispositions[rating.sorter.group_of(reading)] for reading in _counted(context, period)
    }


def meter_counts(ledger: Ledger, account: str) -> list[MeterCount]:
    """An account's stored readings, counted by meter, status and reason."""
    tallies: dict[tuple[str, str, str], ReadingTally] = defaultdict(ReadingTally)
    for row in _rows_with_statuses(ledger, account):
        tallies[row.meter, row.status, row.reason].add(row.quantity, keep_sample=False)
    return [MeterCount(account, *key, tally.count, tally.total) for key, tally in sorted(tallies.items())]


def readings_received(ledger: Ledger, account: str) -> int:
    """How many readings an account's batches say that they hold."""
    batches = ledger.batches(account, *ALWAYS, ledger.head(account)[0], "readings")
    return sum(batch.body.records for batch in batches if isinstance(batch.body, ReadingBatch))
