"""Groups of calls that are rated alike, and their totals. Rating works on these, and never on single calls."""

from datetime import date, datetime
from operator import attrgetter
from typing import Literal, NamedTuple

from msgspec import Struct

from tollbook.domain.events import Identity
from tollbook.domain.tariff.decks import DeckRate

#: The fields of a usage record that may become facts of the call.
FACT_FIELDS = (
    "direction",
    "jurisdiction",
    "toll_free",
    "on_net",
    "intrastate_toll",
    "call_type",
    "scope",
    "payphone",
)
#: Gives a record's service, and then its `FACT_FIELDS`.
record_fields = attrgetter("service", *FACT_FIELDS)

#: Why a record cannot be rated: it has no seconds or, where calls are taken one by one, it sums up several or is
#: too long to be one. A sound record has "".
Flaw = Literal["", "empty", "summary", "too long"]
#: The value of a fact that a record gives. A number is kept as text.
RecordValue = bool | str | tuple[str, ...]
#: Facts as pairs of name and value, which can be hashed.
FactPairs = tuple[tuple[str, RecordValue], ...]


class CallGroup(NamedTuple):
    """What calls that are rated alike have in common.

    Groups are put in order by their `repr`. That order shows on bills and settles ties in rounding, so the order of
    these fields, and the way in which their values print, must not change.
    """

    #: The id of the service's life.
    service: str
    #: The first of the days over which the service's facts and prices hold still.
    day: date
    facts: FactPairs = ()
    #: The rate periods that each call runs through, beginning with the one in which it starts.
    rate_periods: tuple[str, ...] = ()
    flaw: Flaw = ""
    #: Attributes of the records that the product does not ask of a call.
    unknown_attributes: tuple[str, ...] = ()
    #: Set for calls made on `day` ahead of a factor's report: reports from this moment on do not apply to them.
    before_report: datetime | None = None
    #: What the calls' rows in the product's deck say, if they have rows.
    row: DeckRate | None = None


class Tally(Struct, array_like=True, gc=False):
    """A group's totals. `billed_seconds` are after rounding, by rate period, where calls are rounded one by one.

    `cost` adds up the calls' costs where each is rounded, in units of the last decimal place that is kept. Where the
    price is not known until the calls are classified, `lengths` counts them by rate period and billed seconds instead.
    `long_calls` counts the records that are too long to be one call, and `longest` has the seconds and the identity of
    the one that suspense names.
    """

    records: int = 0
    calls: int = 0
    seconds: int = 0
    billed_seconds: dict[str, int] = {}
    cost: int = 0
    long_calls: int = 0
    longest: tuple[int, Identity] | None = None
    lengths: dict[str, dict[int, int]] = {}

    def count_lengths(self, rate_period: str, billed_seconds: list[int]) -> None:
        """Add some calls' billed seconds in one rate period to `lengths`."""
        calls_by_length = self.lengths.setdefault(rate_period, {})
        for seconds in billed_seconds:
            calls_by_length[seconds] = calls_by_length.get(seconds, 0) + 1


def tally_of(tallies: dict[CallGroup, Tally], group: CallGroup) -> Tally:
    """A group's tally, which is begun if it has none."""
    tally = tallies.get(group)
    if tally is None:
        tally = tallies[group] = Tally(billed_seconds=dict.fromkeys(group.rate_periods, 0))
    return tally
