"""An account's usage as two bills see it: its next and its last. What both of them rate is billed."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, Generic, TypeVar

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import ALWAYS, Call, Reading
from tollbook.domain.billing.summaries import Record, Summarizer, summarize, targets_of_voids
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.routing.names import UsageKey
from tollbook.domain.rules.meters.tallies import (
    ReadingGroup,
    ReadingSorter,
    ReadingSummarizer,
    ReadingTimeline,
)
from tollbook.domain.rules.usage.call_groups import CallGroup
from tollbook.domain.rules.usage.call_sorting import CallSorter, CallSummarizer
from tollbook.domain.rules.usage.intervals import CallTimeline
from tollbook.domain.tariff.meters import ReadingTally
from tollbook.ledger.store import Ledger
from tollbook.projections.accounts.histories import next_bill_date
from tollbook.projections.audit.as_of import history_known_at
from tollbook.projections.usage.summaries import with_summaries
from tollbook.projections.usage.summaries.receipts import Receipt, Receipts
from tollbook.projections.usage.summaries.running import StoredRecords

Terms = TypeVar("Terms")
Group = TypeVar("Group")
Tally = TypeVar("Tally")
#: Something as the next bill has it, and as the last one had it.
Both = tuple[Terms, Terms]


class CallsRatedTwice(Summarizer[Call, Both[CallTimeline], Both[CallGroup], Receipt], frozen=True):
    """Counts calls by their groups under both bills. It depends on all that the `summarizers` of the two do."""

    RECORDS = "calls"
    summarizers: Both[CallSummarizer]

    @classmethod
    def of(cls, now: CallSummarizer, then: CallSummarizer) -> "CallsRatedTwice":
        return cls(max(now.start, then.start), min(now.end, then.end), (now, then))

    def add(
        self,
        tallies: dict[Both[CallGroup], Receipt],
        records: Iterable[Call],
        terms_of: Callable[[UsageKey], Both[CallTimeline]],
    ) -> None:
        now = CallSorter(lambda key: terms_of(key)[0])
        then = CallSorter(lambda key: terms_of(key)[1])
        for call in records:
            tally = tallies.setdefault((now.group_of(call), then.group_of(call)), Receipt())
            tally.records += 1
            tally.seconds += call.data.seconds


class ReadingsRatedTwice(Summarizer[Reading, Both[ReadingTimeline], Both[ReadingGroup], ReadingTally], frozen=True):
    """Counts readings by their groups under both bills."""

    RECORDS = "readings"

    @classmethod
    def of(cls, now: ReadingSummarizer, then: ReadingSummarizer) -> "ReadingsRatedTwice":
        return cls(max(now.start, then.start), min(now.end, then.end))

    def add(
        self,
        tallies: dict[Both[ReadingGroup], ReadingTally],
        records: Iterable[Reading],
        terms_of: Callable[[UsageKey], Both[ReadingTimeline]],
    ) -> None:
        now = ReadingSorter(lambda key: terms_of(key)[0])
        then = ReadingSorter(lambda key: terms_of(key)[1])
        for reading in records:
            tally = tallies.setdefault((now.group_of(reading), then.group_of(reading)), ReadingTally())
            tally.add(reading.data.quantity, keep_sample=False)


class TwoRatings(Generic[Record]):
    """An account's calls or its readings, with the contexts that rate them `now` and rated them `at_last_bill`.

    `now` is None where there are no records, or the account is not open under a published tariff. `received` is what
    the batches say that they hold, and `periods` are those that may have any of it.
    """

    def __init__(self, ledger: Ledger, account: str, receipts_type: type[Receipts[Record]]) -> None:
        self._ledger = ledger
        self.history = history = with_summaries(ledger, history_known_at(ledger, account))
        records = history.calls if receipts_type.RECORDS == "calls" else history.readings
        assert isinstance(records, StoredRecords)
        self._records: StoredRecords[Any] = records
        receipts = summarize(history, receipts_type(*ALWAYS), lambda _: None, voided=())
        self.received = Receipt(
            records=sum(receipt.records for receipt in receipts.values()),
            seconds=sum(receipt.seconds for receipt in receipts.values()),
        )

        self.periods: list[Period] = []
        self.now: BillingContext | None = None
        if receipts and history.account and history.versions:
            # The receipts go by days in UTC, and a local day may be the one before or after.
            days = {day + shift * DAY for day in receipts for shift in (-1, 0, 1)}
            self.periods = sorted(set(map(history.account.cycle.period_of, days)))
            after_every_record = max(self.periods[-1].end, next_bill_date(history.account))
            self.now = BillingContext(history, after_every_record, after_every_record)
        self.voided = self.now.events.voided if self.now else history.effective_events.voided

    @cached_property
    def at_last_bill(self) -> BillingContext | None:
        if not self.history.bills:
            return None
        bill = self.history.bills[-1]
        history = with_summaries(self._ledger, history_known_at(self._ledger, self.history.id, bill.number))
        return BillingContext(history, bill.date, bill.date)

    def voided_records(self) -> list[Record]:
        return targets_of_voids(self._records, self.voided)

    def periods_of(self, record: Record, sequence: int) -> tuple[Period, Period | None]:
        """The period of an unvoided record from the batch at `sequence`: now, and on the last bill if that had it."""
        assert self.now
        period = self.now.account.cycle.period_of(self.now.account.day(record))
        then = self.at_last_bill
        if then is None or sequence > then.history.chain_length or record.identity in then.events.voided:
            return period, None
        day = then.account.day(record)
        return period, then.account.cycle.period_of(day) if day < then.before else None

    def billed_periods(self, period: Period) -> Iterator[Period]:
        """The last bill's periods that overlap one of today's. They differ from it if the bill day was moved since."""
        then = self.at_last_bill
        if not (self.now and then):
            return
        start, end = self.now.span_of(period)
        first_day, last_day = (time.astimezone(then.account.zone).date() for time in (start, end))
        for billed in then.account.cycle.periods(first_day, last_day):
            billed_start, billed_end = then.span_of(billed)
            if max(start, billed_start) < min(end, billed_end):
                yield billed

    def known_to_both(
        self,
        summarizer: Summarizer[Record, Both[Terms], Group, Tally],
        terms_now: Callable[[UsageKey], Terms],
        terms_then: Callable[[UsageKey], Terms],
    ) -> dict[Group, Tally]:
        """The tallies of the records that counted for the last bill, and still do."""
        assert self.at_last_bill
        records = replace(self._records, arrived_by=self.at_last_bill.history.chain_length)
        voided = self.voided | self.at_last_bill.events.voided
        return records.summarize(summarizer, lambda key: (terms_now(key), terms_then(key)), voided)
