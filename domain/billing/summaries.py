"""Summaries of usage: the tallies of the calls or readings of some span of time. The rules read no single record.

A `Summarizer` is plain data, and so are the terms that it is given for each name that the records go by. It sees no
context. So the same summarizer and terms always give the same tallies, and whoever keeps a summary can tell whether it
still holds by comparing those two.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import datetime, tzinfo
from functools import cache
from typing import Any, ClassVar, Generic, Literal, TypeVar

from msgspec import Struct

from tollbook.domain.billing.history import ALWAYS, AccountHistory, Call, Reading
from tollbook.domain.events import Identity
from tollbook.domain.routing.names import UsageKey

Record = TypeVar("Record", Call, Reading)
Terms = TypeVar("Terms")
Group = TypeVar("Group")
Tally = TypeVar("Tally")
RecordKind = Literal["calls", "readings"]


class Summarizer(Struct, Generic[Record, Terms, Group, Tally], frozen=True):
    """A way to tally the `RECORDS` from `start` up to `end` by group. It may take them in any number of steps."""

    RECORDS: ClassVar[RecordKind]
    start: datetime
    end: datetime

    def add(
        self, tallies: dict[Group, Tally], records: Iterable[Record], terms_of: Callable[[UsageKey], Terms]
    ) -> None:
        """Add some records, which are all of the span and not voided, to the tallies."""
        raise NotImplementedError

    @property
    def span_name(self) -> str:
        """What the span is known by. A summary supersedes the older ones of its type with the same name."""
        return str(self.start.date())

    def counted(self, records: Iterable[Record], voided: Collection[Identity]) -> Iterator[Record]:
        """Those of some records that are of the span, and not voided."""

        # Times compare twenty times faster when they share one `tzinfo`, as decoded times with one offset do.
        @cache
        def bounds_in(zone: tzinfo | None) -> tuple[datetime, datetime]:
            start = self.start if self.start in ALWAYS else self.start.astimezone(zone)
            end = self.end if self.end in ALWAYS else self.end.astimezone(zone)
            return start, end

        zone = None
        local_start, local_end = self.start, self.end
        for record in records:
            if record.time.tzinfo is not zone:
                zone = record.time.tzinfo
                local_start, local_end = bounds_in(zone)
            if local_start <= record.time < local_end and not (voided and record.identity in voided):
                yield record


class SummarizedRecords(ABC, Generic[Record]):
    """A history's `calls` or `readings`, from a source that can answer for them without reading them all.

    A history whose records are filtered or added to has another source, so no summary is ever taken for theirs.
    """

    @abstractmethod
    def __call__(self, start: datetime, end: datetime) -> Iterable[Record]: ...

    @abstractmethod
    def summarize(
        self,
        summarizer: Summarizer[Record, Terms, Group, Tally],
        terms_of: Callable[[UsageKey], Terms],
        voided: Collection[Identity],
    ) -> dict[Group, Tally]: ...

    @abstractmethod
    def targets_of_voids(self, voided: Collection[Identity]) -> list[Record]:
        """The records that have these identities."""


def summarize(
    history: AccountHistory,
    summarizer: Summarizer[Any, Terms, Group, Tally],
    terms_of: Callable[[UsageKey], Terms],
    voided: Collection[Identity],
) -> dict[Group, Tally]:
    """The tallies of a history's records, less the voided ones."""
    read = history.calls if summarizer.RECORDS == "calls" else history.readings
    if isinstance(read, SummarizedRecords):
        return read.summarize(summarizer, terms_of, voided)
    tallies: dict[Group, Tally] = {}
    summarizer.add(tallies, summarizer.counted(read(summarizer.start, summarizer.end), voided), terms_of)
    return tallies


def targets_of_voids(read: Callable[[datetime, datetime], Iterable[Record]], voided: set[Identity]) -> list[Record]:
    """Those of a history's `calls` or `readings` that have these identities."""
    if not voided:
        return []
    if isinstance(read, SummarizedRecords):
        return read.targets_of_voids(voided)
    return [record for record in read(*ALWAYS) if record.identity in voided]
