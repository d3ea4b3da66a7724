"""Flags on usage that is dated where no bill will look for it: far ahead, or years before the cut-over."""

from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from functools import cache
from typing import NamedTuple

from msgspec import Struct

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import ALWAYS, Call, Reading
from tollbook.domain.billing.summaries import Record, Summarizer, summarize
from tollbook.domain.calendar import add_months
from tollbook.domain.events import in_order
from tollbook.domain.events.likely_causes import EPOCH_ERRORS_END, likely_cause, likely_cause_in_1970
from tollbook.domain.events.notes import Note
from tollbook.domain.routing.assignments import Timeline
from tollbook.domain.routing.names import UsageKey, usage_key

#: Calls from before the cut-over may be loaded for a plan's review, which looks back no further than this.
_MONTHS_BEFORE_CUT_OVER = 36
_MOST_CITED = 20
_MEND = "Void what is wrong, and send it again with the right time"


class _ServiceYear(NamedTuple):
    """What makes stray records one item in suspense. `noun` is "call" or "reading"."""

    noun: str
    service: str
    year: int


class _Strays(Struct):
    """How many records there are, and the time, source and id of the `earliest` few. A switch may send millions."""

    count: int = 0
    earliest: list[tuple[datetime, str, str]] = []

    def add(self, record: Call | Reading) -> None:
        self.count += 1
        if len(self.earliest) < _MOST_CITED or in_order(record) < self.earliest[-1]:
            self.earliest = sorted([*self.earliest, in_order(record)])[:_MOST_CITED]

    @property
    def first_time(self) -> datetime:
        return self.earliest[0][0]

    def note(self, item: _ServiceYear, reason: str) -> Note:
        dated = f"{self.count:,} {item.noun}s are dated from {self.first_time.date()} on"
        if self.count == 1:
            dated = f"a {item.noun} is dated {self.first_time.date()}"
        cited = tuple((source, record_id) for _, source, record_id in self.earliest)
        return Note("warning", f"{item.noun}s on {item.service}", f"{dated}, {reason}. {_MEND}", cited)


class _StraySummarizer(Summarizer[Record, Timeline[str], _ServiceYear, _Strays], frozen=True):
    """Tallies the records before or after some time, by service and year."""

    def add(
        self,
        tallies: dict[_ServiceYear, _Strays],
        records: Iterable[Record],
        terms_of: Callable[[UsageKey], Timeline[str]],
    ) -> None:
        noun = self.RECORDS.removesuffix("s")
        services_of = cache(terms_of)
        for record in records:
            service = services_of(usage_key(record.data)).at(record.time)
            tallies.setdefault(_ServiceYear(noun, service, record.time.year), _Strays()).add(record)

    @property
    def span_name(self) -> str:
        return "long ago" if self.start in ALWAYS else "far ahead"


class StrayCalls(_StraySummarizer[Call], frozen=True):
    RECORDS = "calls"


class StrayReadings(_StraySummarizer[Reading], frozen=True):
    RECORDS = "readings"


def notes(context: BillingContext) -> Iterator[Note]:
    """The flags on stray calls. A call has arrived by today, so one dated a month past the next bill is far ahead."""
    account = context.account
    beginning_of_time, end_of_time = ALWAYS

    too_old = max(context.instant(add_months(account.opened_on, -_MONTHS_BEFORE_CUT_OVER)), EPOCH_ERRORS_END)
    for item, strays in _strays(context, beginning_of_time, too_old):
        time = strays.first_time
        cause = likely_cause_in_1970(time) if time < EPOCH_ERRORS_END else "probably a wrong year, or an unset clock"
        yield strays.note(item, f"years before the cut-over, and not billed: {cause}")

    for item, strays in _strays(context, context.instant(add_months(context.before, 1)), end_of_time):
        cause = likely_cause(strays.first_time.date(), context.before)
        yield strays.note(item, f"which is yet to come, and not billed until then: {cause}")


def _strays(context: BillingContext, start: datetime, end: datetime) -> list[tuple[_ServiceYear, _Strays]]:
    """The calls and readings from `start` up to `end`, less the voided ones, by service and year."""
    history = context.history
    tallies: dict[_ServiceYear, _Strays] = {}
    for summarizer in (StrayCalls(start, end), StrayReadings(start, end)):
        tallies |= summarize(history, summarizer, context.state.aliases.timeline, history.effective_events.voided)
    return sorted(tallies.items())
