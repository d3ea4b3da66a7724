"""What an account's batches say that they hold. It is the control total, and says which periods have any usage."""

from collections.abc import Iterable
from datetime import UTC, date

from msgspec import Struct

from tollbook.domain.billing.history import Call, Reading
from tollbook.domain.billing.summaries import Record, Summarizer
from tollbook.ledger.batches import Batch, UsageBatch, records_in
from tollbook.ledger.entries import Entry

#: A batch that spans more days than this may have a record with a wrong date, and none on most of them.
_MOST_DAYS_ASSUMED = 31


class Receipt(Struct, array_like=True):
    """The records, and their seconds, of the batches that begin on one day."""

    records: int = 0
    seconds: int = 0


class Receipts(Summarizer[Record, None, date, Receipt], frozen=True):
    """Tallies whole batches, voided records included. Every day in UTC that may have a record gets a tally."""

    def add_batches(self, tallies: dict[date, Receipt], batches: Iterable[Entry]) -> None:
        for entry in batches:
            assert isinstance(entry.body, Batch)
            days = _days_of(entry.body, entry.attachment)
            for day in days:
                tallies.setdefault(day, Receipt())
            tallies[days[0]].records += entry.body.records
            if isinstance(entry.body, UsageBatch):
                tallies[days[0]].seconds += entry.body.seconds


class CallReceipts(Receipts[Call], frozen=True):
    RECORDS = "calls"


class ReadingReceipts(Receipts[Reading], frozen=True):
    RECORDS = "readings"


def _days_of(batch: Batch, attachment: bytes) -> list[date]:
    first, last = (time.astimezone(UTC).toordinal() for time in (batch.first, batch.last))
    if last - first <= _MOST_DAYS_ASSUMED:
        return [date.fromordinal(day) for day in range(first, last + 1)]
    return sorted({record.time.astimezone(UTC).date() for record in records_in(batch, attachment)})
