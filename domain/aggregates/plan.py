"""A subscription to a term or volume plan, and the terms that it runs through."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from tollbook.domain.calendar import DAY, Period, add_months
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.plans import PlanChanged, PlanStarted, PlanTerminated
from tollbook.domain.tariff.attributes import resolve
from tollbook.domain.tariff.conditions import Value, holds
from tollbook.domain.tariff.plans import Conversion, Plan, Review


def whole_months(start: date, day: date) -> int:
    months = (day.year - start.year) * 12 + day.month - start.month
    return months - (add_months(start, months) > day)


class Term(NamedTuple):
    """`months` months that begin `offset` months after `origin`, so that a start on the 31st never drifts."""

    origin: date
    offset: int
    months: int
    renewed: bool

    @property
    def start(self) -> date:
        return self.after(0)

    @property
    def end(self) -> date:
        return self.after(self.months)

    def after(self, months: int) -> date:
        return add_months(self.origin, self.offset + months)

    def month(self, number: int) -> Period:
        """A month of the term, from 1."""
        return Period(self.after(number - 1), self.after(number))

    def served(self, day: date) -> int:
        """The whole months before a day."""
        return whole_months(self.origin, day) - self.offset

    def left(self, day: date, days_a_month: int) -> dict[int, Fraction]:
        """How much is left of each month that is not over by a day."""
        first = self.served(day) + 1
        found = dict.fromkeys(range(first, self.months + 1), Fraction(1))
        if found and day > self.month(first).start:
            found[first] = min(Fraction((self.month(first).end - day).days, days_a_month), Fraction(1))
        return found

    def months_left(self, day: date, days_a_month: int) -> Fraction:
        return sum(self.left(day, days_a_month).values(), Fraction(0))


@dataclass(eq=False)
class Subscription:
    """In force from `start` up to `end`. Its first term runs from `origin`, which a conversion may set earlier.

    `ended_on` is the day on which it was terminated or gave way to its `successor`.
    """

    started: Event[PlanStarted]
    plan: Plan
    start: date
    origin: date
    renewed: bool = False
    credit_months: int = 0
    changes: list[tuple[date, Event[PlanChanged]]] = field(default_factory=list)
    terminated: Event[PlanTerminated] | None = None
    ended_on: date | None = None
    successor: "Subscription | None" = None

    @property
    def id(self) -> str:
        return self.started.data.plan

    @property
    def product(self) -> str:
        return self.started.data.product

    @property
    def about(self) -> str:
        return f"plan {self.id}"

    @property
    def events(self) -> list[AnyEvent]:
        ending = [self.terminated, self.successor and self.successor.started]
        return [self.started, *(event for _, event in self.changes), *(event for event in ending if event)]

    @property
    def end(self) -> date | None:
        term = self.term_on(date.max) if self.plan.expiry.then == "end" else None
        return min(filter(None, [self.ended_on, term and self.grace_end(term.end)]), default=None)

    def in_force(self, day: date) -> bool:
        return self.start <= day < (self.end or date.max)

    def grace_end(self, expiry: date) -> date:
        return add_months(expiry, self.plan.expiry.grace_months) + self.plan.expiry.grace_days * DAY

    def terms(self, through: date) -> Iterator[Term]:
        """The terms begun by a day, as they stood on it. A month-to-month subscription has none."""
        if self.started.data.term_months is None:
            return
        term, expiry = Term(self.origin, 0, self.started.data.term_months, self.renewed), self.plan.expiry
        longer = [(day, months) for day, event in self.changes if day <= through and (months := event.data.term_months)]
        while True:
            while longer and longer[0][0] < self.grace_end(term.end):
                term = term._replace(months=longer.pop(0)[1])
            yield term
            if expiry.then != "renew" or term.end > through:
                return
            term = Term(self.origin, term.offset + term.months, expiry.months or term.months, True)

    def term_on(self, day: date) -> Term | None:
        """The last term begun by a day, which may have expired."""
        return max(self.terms(day), default=None)

    def binding_term(self, day: date) -> Term | None:
        """The term that leaving on a day would break: none once it is served, or in the grace before a renewal."""
        term = self.term_on(day)
        in_grace = term and term.offset and day <= self.grace_end(term.start)
        return term if term and day < term.end and not in_grace else None

    def names(self, day: date) -> frozenset[str] | None:
        """The services that it lists, or None for all that are eligible."""
        listed = (event for since, event in reversed(self.changes) if since <= day and event.data.services is not None)
        event: AnyEvent = next(listed, self.started)
        if event.identity not in self._names:
            self._names[event.identity] = None if event.data.services is None else frozenset(event.data.services)
        return self._names[event.identity]

    @cached_property
    def _names(self) -> dict[object, frozenset[str] | None]:
        return {}

    def attributes(self, day: date) -> dict[str, Value]:
        given = dict(self.started.data.attributes)
        for since, event in self.changes:
            given |= event.data.attributes if since <= day else {}
        return resolve(self.plan.attributes, given, {}, self.start)

    def reviews(self, day: date) -> list[Review]:
        return [review for review in self.plan.reviews if holds(review.when, self.attributes(day))]

    def stated_commitment(self, day: date) -> Decimal | None:
        """The figure that the customer last named."""
        stated = [
            self.started.data.commitment,
            *(event.data.commitment for since, event in self.changes if since <= day),
        ]
        return next((Decimal(each) for each in reversed(stated) if each is not None), None)

    def conversion(self, new: "Subscription", day: date) -> Conversion | None:
        """The provision, if any, under which moving to another subscription on a day is free."""
        term, months = self.term_on(day), new.started.data.term_months or 0
        if not term:
            return None
        facts: dict[str, Value] = {
            "term_change": months - term.months,
            "commitment_change": (new.started.data.commitment or 0) - (self.stated_commitment(day) or 0),
            "beyond": months - max(term.months - term.served(day), 0),
        }
        return next(
            (each for each in self.plan.conversions if new.product in each.to and holds(each.when, facts)), None
        )
