"""Portions of minutes, which are what gets priced, and the record of what became of each group's calls."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import Literal, NamedTuple

from tollbook.domain.aggregates.service import Service
from tollbook.domain.errors import Unbillable
from tollbook.domain.rules.usage.call_groups import CallGroup
from tollbook.domain.tariff.conditions import Value, format_value
from tollbook.domain.tariff.usage import UsageTerms


@dataclass(kw_only=True)
class Portion:
    """Some of a service's minutes and calls, with all the facts that price them."""

    #: The calls that it comes from, or None for assumed minutes.
    group: CallGroup | None
    #: The part of the group's seconds that it stands for.
    share: Fraction = Fraction(1)
    service: Service
    day: date
    terms: UsageTerms
    facts: dict[str, Value]
    minutes: Fraction
    calls: Fraction
    #: How its minutes came about, in words, for the derivation.
    steps: list[str]
    #: What all of the group's calls cost under a deck, where each call's cost is rounded.
    cost_of_group: Fraction | None = None
    #: Or else, how many of the group's calls were billed each number of seconds in the portion's rate period.
    calls_by_length: dict[int, int] | None = None

    @property
    def cost(self) -> Fraction | None:
        if self.cost_of_group is None or self.share == 1:
            return self.cost_of_group
        return self.cost_of_group * self.share

    @property
    def rounding_pool(self) -> tuple[str, ...]:
        """Its values for the facts by which the tariff totals minutes before it rounds them."""
        return tuple(format_value(self.facts.get(name, "")) for name in self.terms.total_by)


def total_minutes(portions: Iterable[Portion]) -> Fraction:
    return sum((portion.minutes for portion in portions), Fraction(0))


class NotBillable(Exception):
    """The tariff does not charge for these calls. Unlike `Unbillable`, this is final: they do not wait in suspense."""


class Disposition(NamedTuple):
    """What became of a `share` of a group's seconds."""

    status: Literal["rated", "suspense", "not_billable"]
    reason: str
    share: Fraction


class WaitingCalls(NamedTuple):
    """Why some of a service's calls wait in suspense."""

    service: str
    reason: str


class Dispositions:
    """What has become of a period's calls, filled in as they are rated. A group's shares come to 1 in the end."""

    def __init__(self) -> None:
        self.by_group: dict[CallGroup, list[Disposition]] = defaultdict(list)
        #: The calls that did not get as far as being priced, and may yet.
        self.waiting: list[WaitingCalls] = []

    def record(self, group: CallGroup | None, disposition: Disposition) -> None:
        """Record what became of a share of a group. Assumed minutes have no group, and no calls to account for."""
        if group:
            self.by_group[group].append(disposition)

    def set_aside(self, service: str, group: CallGroup | None, share: Fraction, why: Unbillable | NotBillable) -> None:
        """Record that a share of a group is not going to be priced."""
        if isinstance(why, Unbillable):
            self.waiting.append(WaitingCalls(service, str(why)))
            self.record(group, Disposition("suspense", str(why), share))
        else:
            self.record(group, Disposition("not_billable", str(why), share))
