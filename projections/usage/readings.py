"""The meter readings behind a bill's line, and whether each of an account's is billed, waiting or not billable."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import NamedTuple, cast

from msgspec import Struct

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import ALWAYS, AccountHistory, Reading
from tollbook.domain.calendar import Period
from tollbook.domain.events import Identity
from tollbook.domain.rules.meters.lines import is_metered, metered_element
from tollbook.domain.rules.meters.rating import ReadingDisposition, meter_rating_of
from tollbook.domain.rules.meters.tallies import ReadingSummarizer, reading_timeline
from tollbook.domain.tariff.meters import ReadingTally
from tollbook.ledger.batches import ReadingBatch, records_with_origins
from tollbook.ledger.store import Ledger
from tollbook.projections.audit.as_of import history_known_at
from tollbook.projections.bills.bill_tables import issued_line, ledger_accounts
from tollbook.projections.usage.summaries import with_summaries
from tollbook.projections.usage.summaries.receipts import ReadingReceipts
from tollbook.projections.usage.two_ratings import ReadingsRatedTwice, TwoRatings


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
    """The readings of one meter that have one status for one reason, and the sum of their quantities.

    Duplicates, rejects and readings on no account are only counted, so they have no `meter` or `quantity`.
    """

    account: str | None
    meter: str | None
    status: str
    reason: str
    readings: int
    quantity: Decimal | None


class _Status(NamedTuple):
    status: str
    reason: str = ""


_VOIDED = _Status("not_billable", "voided")
_NOT_OPEN = _Status("suspense", "the account is not open under a published tariff")


class _Stored(NamedTuple):
    """A reading, the sequence of its batch, and where it came from."""

    reading: Reading
    sequence: int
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
                yield _Stored(cast(Reading, reading), batch.sequence, origin)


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
    history = with_summaries(ledger, history_known_at(ledger, issued.bill.account, issued.bill.number))
    context = BillingContext(history, issued.bill.date, basis.day)
    period = context.account.cycle.period_of(basis.day)
    rating = meter_rating_of(context, period)
    groups = rating.measured_groups.get(metered_element(basis.key), set())
    in_period = _stored(ledger, history, *context.span_of(period))
    unvoided = (stored for stored in in_period if stored.reading.identity not in context.events.voided)
    return {stored.reading.identity: stored for stored in unvoided if rating.sorter.group_of(stored.reading) in groups}


# All of an account's


def account_readings(ledger: Ledger, account: str) -> Iterator[ReadingRow]:
    """Each stored reading of an account with its status, in the order of arrival. They are streamed."""
    # An unknown account is refused here, before the first row is asked for.
    name = ledger_accounts(ledger, account)[0]
    return ReadingStatuses(ledger, name).rows()


class ReadingStatuses:
    """The statuses of one account's readings, of which its batches say that they hold so many as were `received`.

    A period is rated by all that is known now, and by what the last bill knew. What both rate is billed.
    """

    def __init__(self, ledger: Ledger, account: str) -> None:
        self._ledger = ledger
        self._ratings = TwoRatings(ledger, account, ReadingReceipts)
        self.received = self._ratings.received.records

    def rows(self) -> Iterator[ReadingRow]:
        for stored in _stored(self._ledger, self._ratings.history, *ALWAYS):
            yield stored.row(*self._status_of(stored))

    def _status_of(self, stored: _Stored) -> _Status:
        ratings = self._ratings
        if stored.reading.identity in ratings.voided:
            return _VOIDED
        if ratings.now is None:
            return _NOT_OPEN
        period, billed = ratings.periods_of(stored.reading, stored.sequence)
        rating = meter_rating_of(ratings.now, period)
        disposition = rating.dispositions[rating.sorter.group_of(stored.reading)]
        if not (ratings.at_last_bill and billed):
            return _status(disposition, None)
        billed_rating = meter_rating_of(ratings.at_last_bill, billed)
        return _status(disposition, billed_rating.dispositions[billed_rating.sorter.group_of(stored.reading)])

    def counts(self) -> list[MeterCount]:
        """The readings by meter, status and reason. They are read one by one only where the account is not open."""
        ratings = self._ratings
        tallies: dict[tuple[str, _Status], ReadingTally] = defaultdict(ReadingTally)
        if ratings.now:
            for reading in ratings.voided_records():
                tallies[reading.data.meter, _VOIDED].add(Decimal(reading.data.quantity), keep_sample=False)
        elif self.received:
            for row in self.rows():
                tallies[row.meter, _Status(row.status, row.reason)].add(row.quantity, keep_sample=False)
        for period in ratings.periods:
            for meter, status, tally in self._tallies_in(period):
                tallies[meter, status].add_tally(tally)
        return [
            MeterCount(ratings.history.id, meter, *status, tally.count, tally.total)
            for (meter, status), tally in sorted(tallies.items())
            if tally.count
        ]

    def _tallies_in(self, period: Period) -> Iterator[tuple[str, _Status, ReadingTally]]:
        """A period's readings, first as if no bill knew them. Those that the last one did are then moved."""
        now, then = self._ratings.now, self._ratings.at_last_bill
        assert now
        rating = meter_rating_of(now, period)
        for group, tally in rating.tallies.items():
            yield group.meter, _status(rating.dispositions[group], None), tally
        for billed in self._ratings.billed_periods(period) if rating.tallies else ():
            assert then
            summarizer = ReadingsRatedTwice.of(ReadingSummarizer.of(now, period), ReadingSummarizer.of(then, billed))
            timelines = partial(reading_timeline, now, period), partial(reading_timeline, then, billed)
            for (group, billed_group), known in self._ratings.known_to_both(summarizer, *timelines).items():
                disposition = rating.dispositions[group]
                billed_disposition = meter_rating_of(then, billed).dispositions[billed_group]
                yield group.meter, _status(disposition, None), ReadingTally(-known.count, known.total.copy_negate())
                yield group.meter, _status(disposition, billed_disposition), known


def _status(now: ReadingDisposition, at_last_bill: ReadingDisposition | None) -> _Status:
    if now.status != "rated":
        return _Status(*now)
    return _Status("billed" if at_last_bill == now else "not_yet_billed")
