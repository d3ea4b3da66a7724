"""Flags on usage that is dated where no bill will look for it: far ahead, or years before the cut-over."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.history import ALWAYS, Call, Reading
from tollbook.domain.calendar import add_months
from tollbook.domain.events import in_order
from tollbook.domain.events.likely_causes import EPOCH_ERRORS_END, likely_cause, likely_cause_in_1970
from tollbook.domain.events.notes import Note, sources

#: Calls from before the cut-over may be loaded for a plan's review, which looks back no further than this.
_MONTHS_BEFORE_CUT_OVER = 36
_MOST_CITED = 20
_MEND = "Void what is wrong, and send it again with the right time"


class _ServiceYear(NamedTuple):
    """What makes stray records one item in suspense. `noun` is "call" or "reading"."""

    noun: str
    service: str
    year: int


@dataclass
class _StrayCalls:
    """How many records there are, and the `earliest` few. A switch with a wrong clock may send millions."""

    noun: str
    count: int = 0
    earliest: list[Call | Reading] = field(default_factory=list)

    def add(self, call: Call | Reading) -> None:
        self.count += 1
        if len(self.earliest) < _MOST_CITED or in_order(call) < in_order(self.earliest[-1]):
            self.earliest = sorted([*self.earliest, call], key=in_order)[:_MOST_CITED]

    @property
    def dated(self) -> str:
        day = self.earliest[0].time.date()
        if self.count == 1:
            return f"a {self.noun} is dated {day}"
        return f"{self.count:,} {self.noun}s are dated from {day} on"

    def note(self, reason: str) -> Note:
        return Note("warning", f"{self.noun}s on {self.earliest[0].data.service}", reason, sources(*self.earliest))


def notes(context: BillingContext) -> Iterator[Note]:
    """The flags on stray calls. A call has arrived by today, so one dated a month past the next bill is far ahead."""
    account = context.account
    beginning_of_time, end_of_time = ALWAYS

    too_old = max(account.midnight(add_months(account.opened_on, -_MONTHS_BEFORE_CUT_OVER)), EPOCH_ERRORS_END)
    for strays in _strays(context, beginning_of_time, too_old):
        time = strays.earliest[0].time
        cause = likely_cause_in_1970(time) if time < EPOCH_ERRORS_END else "probably a wrong year, or an unset clock"
        yield strays.note(f"{strays.dated}, years before the cut-over, and not billed: {cause}. {_MEND}")

    for strays in _strays(context, account.midnight(add_months(context.before, 1)), end_of_time):
        cause = likely_cause(strays.earliest[0].time.date(), context.before)
        yield strays.note(f"{strays.dated}, which is yet to come, and not billed until then: {cause}. {_MEND}")


def _strays(context: BillingContext, start: datetime, end: datetime) -> list[_StrayCalls]:
    """The calls and readings from `start` up to `end`, less the voided ones, by service and year."""
    voided = context.history.effective_events.voided
    by_service_year: dict[_ServiceYear, _StrayCalls] = {}
    records_by_noun: dict[str, Iterable[Call | Reading]] = {
        "call": context.history.calls(start, end),
        "reading": context.history.readings(start, end),
    }
    for noun, records in records_by_noun.items():
        for record in records:
            if start <= record.time < end and record.identity not in voided:
                key = _ServiceYear(noun, context.state.aliases.service_of(record), record.time.year)
                by_service_year.setdefault(key, _StrayCalls(noun)).add(record)
    return [by_service_year[key] for key in sorted(by_service_year)]
