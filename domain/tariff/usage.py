"""How a product's calls are measured, classified and split before its usage elements price them."""

from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Literal

from msgspec import Meta

from tollbook.domain.calendar import Weekday
from tollbook.domain.tariff.attributes import Attribute
from tollbook.domain.tariff.conditions import Terms, When
from tollbook.domain.tariff.offers import Limit

#: Facts that a rule gives to the calls that it matches.
Sets = dict[str, str]
NumberFact = Literal["jurisdiction", "scope", "intrastate_toll", "toll_free", "valid_calling"]
TimeOfDay = Annotated[str, Meta(pattern=r"^(([01][0-9]|2[0-3]):[0-5][0-9]|24:00)$")]
Seconds = Annotated[int, Meta(ge=1, le=3600)]


class CallClass(Terms, frozen=True):
    """With a `clause`, the class is named in the derivation of the lines that it reaches."""

    sets: Sets
    when: When = {}
    clause: str = ""


class Exclusion(Terms, frozen=True):
    """Calls that this tariff does not charge for."""

    when: When
    reason: str
    clause: str


class Threshold(Terms, frozen=True):
    """Once over `percent` of one service's seconds in a period match `of`, `sets` applies to the calls of every
    service that agrees with it on the attributes in `across`. Only calls that match `among` are counted."""

    of: When
    percent: Annotated[int, Meta(ge=0, le=100)]
    sets: Sets
    clause: str
    among: When = {}
    across: tuple[str, ...] = ("service",)


class Split(Terms, frozen=True):
    """A percentage of the matching calls takes `sets`, and the remainder takes `rest`.

    Each of several `factors` takes its percentage of what those before it left. An unreported one is `default`.
    """

    factors: tuple[str, ...]
    clause: str
    when: When = {}
    default: Decimal | None = None
    sets: Sets = {}
    rest: Sets = {}
    since: date | None = None
    until: date | None = None


class RatePeriod(Terms, frozen=True):
    """From `start` up to `end` in the account's time, on `days` or else daily. It may run past midnight."""

    name: str
    start: TimeOfDay = "00:00"
    end: TimeOfDay = "24:00"
    days: tuple[Weekday, ...] = ()


class PerCall(Terms, frozen=True):
    """Each call is rounded up by itself. Each minute has the first of `rate_periods` in which it starts."""

    initial_seconds: Seconds = 60
    increment_seconds: Seconds = 60
    rate_periods: tuple[RatePeriod, ...] = ()


class Addition(Terms, frozen=True):
    """Time that is not recorded: the attribute named by `seconds` is added for each matching call."""

    seconds: str
    clause: str
    when: When = {}


class Assumed(Terms, frozen=True):
    """An unmeasured service is billed at least the attribute `minutes` a month, for each unit of its quantity.

    The attribute `originating_percent` divides those minutes between the directions that have no records.
    """

    when: When
    minutes: str
    originating_percent: str
    clause: str


class Prepaid(Terms, frozen=True):
    """Calls draw down the attribute `opening` plus the service's charges for the element `top_up`."""

    top_up: str
    opening: str
    clause: str


class UsageTerms(Terms, frozen=True, dict=True):
    """`fields` are the record's fields and attributes that count. `from_numbers` are those that telephone numbers
    supply where the record does not. Every matching one of `classes` applies, in order.

    A period's seconds are totalled for each service and rate, then rounded up to minutes. With `total_by`, they are
    instead totalled for each value of those facts, rounded up, split, and rounded to the nearest minute. With
    `per_call`, each call is rounded. A usage element is priced by the minute, or by the call where `per` has `calls`.
    """

    clause: str
    fields: dict[str, Attribute] = {}
    from_numbers: tuple[NumberFact, ...] = ()
    classes: tuple[CallClass, ...] = ()
    excluded: tuple[Exclusion, ...] = ()
    needs: tuple[Limit, ...] = ()
    thresholds: tuple[Threshold, ...] = ()
    additions: tuple[Addition, ...] = ()
    assumed: Assumed | None = None
    total_by: tuple[str, ...] = ()
    per_call: PerCall | None = None
    splits: tuple[Split, ...] = ()
    prepaid: Prepaid | None = None

    def __post_init__(self) -> None:
        if self.per_call and (self.total_by or self.assumed):
            raise ValueError("`per_call` goes with neither `total_by` nor `assumed`")

    @cached_property
    def facts(self) -> set[str]:
        """What a usage element's conditions and table may ask about, beyond the service's attributes."""
        given = [each.sets for each in self.classes] + [each.sets for each in self.thresholds]
        given += [each.sets | each.rest for each in self.splits]
        return {"service", "calls", "rate_period", *self.fields}.union(*given)
