"""How a product's calls are measured, classified and split before its usage elements price them."""

from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Literal

from msgspec import Meta

from tollbook.domain.tariff.attributes import Attribute
from tollbook.domain.tariff.conditions import Terms, When
from tollbook.domain.tariff.decks import DESTINATION, CostRounding, Deck
from tollbook.domain.tariff.offers import Exclusion, Limit
from tollbook.domain.tariff.rate_periods import RatePeriod

#: Facts that a rule gives to the calls that it matches.
Sets = dict[str, str]
NumberFact = Literal[
    "jurisdiction", "scope", "intrastate_toll", "toll_free", "valid_calling", "called_kind", "unplaced"
]
LONGEST_INCREMENT_SECONDS = 3600
Seconds = Annotated[int, Meta(ge=1, le=LONGEST_INCREMENT_SECONDS)]
#: The fact by which a condition tests a call's length, as it was recorded.
SECONDS = "seconds"
#: No product's limit on a call's length is lower, so shorter calls need no look at their terms.
USUAL_LONGEST_CALL_HOURS = 24


class CallClass(Terms, frozen=True):
    """A class of calls: those that match `when` are given the facts in `sets`, for prices and later rules to test.

    `when: {toll_free: true}, sets: {direction: terminating}` prices toll-free calls as terminating ones. With a
    `clause`, the class is named in the derivation of the lines that it reaches.
    """

    sets: Sets
    when: When = {}
    clause: str = ""


class Threshold(Terms, frozen=True):
    """A share of some calls above which all the calls are priced differently.

        of: {valid_calling: false}
        percent: 10
        sets: {on_net: false}
        across: [lata]

    Once over 10% of one service's seconds in a period have no valid calling number, the calls of every service in its
    LATA are off-net. By default, only that service's are. Only calls that match `among` are counted.

    With `count: calls`, the share is of the answered calls, and not of their seconds. `clause` is cited on the lines.
    """

    of: When
    percent: Annotated[int, Meta(ge=0, le=100)]
    sets: Sets
    clause: str
    among: When = {}
    across: tuple[str, ...] = ("service",)
    count: Literal["seconds", "calls"] = "seconds"


class Split(Terms, frozen=True):
    """A division of the calls that match `when` by reported `factors`: their share takes `sets`, the rest `rest`.

        factors: [piu]
        default: 50
        sets: {jurisdiction: interstate}
        rest: {jurisdiction: intrastate}

    With a `piu` of 70, 1,000 minutes are 700 interstate and 300 intrastate. An unreported factor is `default`; without
    one, the calls wait. Each of several factors takes its percentage of what those before it left, so 40 and 10 take
    46%. The split applies from `since` through `until`.
    """

    factors: tuple[str, ...]
    clause: str
    when: When = {}
    default: Decimal | None = None
    sets: Sets = {}
    rest: Sets = {}
    since: date | None = None
    until: date | None = None


class PerCall(Terms, frozen=True):
    """How each call is rounded up by itself.

    `initial_seconds: 18, increment_seconds: 6` bills a call of 10 seconds as 18, and one of 20 as 24. Each minute
    belongs to the first of `rate_periods` in which it starts.

    With a `deck`, the call's row gives the increments, if it has any. `round_cost` rounds each call's cost too: under
    the deck's elements or, with no deck, under each element that is priced by the minute. Unless the deck has one rate
    a row, a call's part in each rate period is rounded by itself.
    """

    initial_seconds: Seconds = 60
    increment_seconds: Seconds = 60
    rate_periods: tuple[RatePeriod, ...] = ()
    deck: Deck | None = None
    round_cost: CostRounding | None = None

    @property
    def has_one_rate_a_row(self) -> bool:
        """Whether a call's row in the deck is all that its price depends on."""
        return self.deck is not None and not self.deck.rates


class Addition(Terms, frozen=True):
    """Time that is billed though not recorded, such as a call's set-up.

    `seconds: setup_seconds` adds the value of that attribute to each call that matches `when`.
    """

    seconds: str
    clause: str
    when: When = {}


class Assumed(Terms, frozen=True):
    """Assumed minutes: the least that an unmeasured service, one that matches `when`, is billed.

    `minutes` names the attribute that gives them, for a month and each unit of the service's quantity. Where that
    comes to 4,000 and 1,500 are recorded, 2,500 are added. `originating_percent` names the attribute that divides
    them between the directions that have no records.
    """

    when: When
    minutes: str
    originating_percent: str
    clause: str


class Prepaid(Terms, frozen=True):
    """A prepaid balance, which calls draw down.

    `opening: face_value, top_up: recharge` starts it at the attribute `face_value`, and adds the service's charges for
    the element `recharge`.
    """

    top_up: str
    opening: str
    clause: str


class UsageTerms(Terms, frozen=True, dict=True):
    """How a product's calls become the minutes that its usage elements price. The fields apply in the order below.

    By default, a period's seconds are totalled for each service, element and rate, and then rounded up to minutes. Any
    condition may test a call's recorded length, as in `seconds: ..6`, and under a deck its `destination`.

    - `fields`: the fields and attributes of a call's record that conditions may test. Other fields are ignored, and
      other attributes put the call in suspense. `called` and `calling` are not fields: a deck and `from_numbers` read
      them.
    - `longest_call_hours`: a record of one call that is longer raises a warning, or with `per_call` waits. A summary
      has no limit, so a total of many calls should give `calls`.
    - `from_numbers`: the facts that telephone numbers supply where the record does not.
    - `classes`: rules that give calls further facts. Every class that matches applies, in order.
    - `excluded`: calls that are not billable. They are looked for again after each split.
    - `needs`: calls that match `when` and not `require` wait in suspense.
    - `additions`: time that is added to each call.
    - `per_call`: rounds each call by itself, and may have a deck. A record that sums up several calls then waits in
      suspense.
    - `thresholds`: shares of calls above which the prices change.
    - `assumed`: the least that an unmeasured service is billed.
    - `total_by`: with `[end_office]`, seconds are totalled for each end office, rounded up, split, and rounded to the
      nearest minute.
    - `splits`: divisions of the calls by reported factors.
    - `prepaid`: a balance that pays for the calls.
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
    longest_call_hours: Annotated[int, Meta(ge=USUAL_LONGEST_CALL_HOURS, le=366 * 24)] = USUAL_LONGEST_CALL_HOURS

    def __post_init__(self) -> None:
        if self.per_call and (self.total_by or self.assumed):
            raise ValueError("`per_call` goes with neither `total_by` nor `assumed`")

    @property
    def deck(self) -> Deck | None:
        return self.per_call.deck if self.per_call else None

    @property
    def conditions(self) -> list[When]:
        """Every condition that these terms put to a call."""
        rules: list[CallClass | Exclusion | Limit | Addition | Split] = [
            *self.classes,
            *self.excluded,
            *self.needs,
            *self.additions,
            *self.splits,
        ]
        conditions = [rule.when for rule in rules]
        conditions += [need.require for need in self.needs]
        for threshold in self.thresholds:
            conditions += [threshold.of, threshold.among]
        return conditions

    @property
    def recorded_facts(self) -> set[str]:
        """The facts that a call has before any rule sets others, but for those that are only `from_numbers`."""
        names = {"service", SECONDS, *self.fields}
        if self.deck:
            names.add(DESTINATION)
        return names

    @cached_property
    def facts(self) -> set[str]:
        """What a usage element's conditions and table may ask about, beyond the service's attributes."""
        names = {"calls", "rate_period", *self.recorded_facts}
        for call_class in self.classes:
            names.update(call_class.sets)
        for threshold in self.thresholds:
            names.update(threshold.sets)
        for split in self.splits:
            names.update(split.sets, split.rest)
        return names
