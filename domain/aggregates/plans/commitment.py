"""A commitment over time: the units that count toward it, its reviews, and the changes that follow from them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor
from typing import TYPE_CHECKING, NamedTuple

from tollbook.domain.aggregates.plans.subscription import Subscription
from tollbook.domain.aggregates.plans.term import Term
from tollbook.domain.aggregates.service import Service
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.events.plans import PlanChanged
from tollbook.domain.money import nearest_whole, percent
from tollbook.domain.tariff.plans import Review

if TYPE_CHECKING:
    from tollbook.domain.aggregates.state import AccountState

YEAR = 12
#: How much of a service's month was paid for.
Paid = Callable[[Service, date], Fraction]


class Level(NamedTuple):
    """The commitment from a day on, and the event or clause that set it."""

    since: date
    value: Decimal
    event: AnyEvent | None = None
    reason: str = ""


class ReviewPeriod(NamedTuple):
    """The whole months that a review on `day` looks back over. It is `early` where the plan ended between reviews."""

    day: date
    start: date
    months: list[Period]
    early: bool = False


class Reduction(NamedTuple):
    day: date
    units: Decimal
    review: Review
    event: Event[PlanChanged]
    new_commitment: Decimal


@dataclass
class Measure:
    """A review's figures. `upgraded` units are gone, and count all the same."""

    commitment: Decimal
    least: Fraction
    counts: list[int]
    upgraded: int

    @property
    def count(self) -> Fraction:
        return Fraction(sum(self.counts), len(self.counts))

    @property
    def short(self) -> Fraction:
        return max(self.least - self.upgraded - self.count, Fraction(0))


class CommitmentTracker:
    """One subscription's services and commitment. It needs no prices, since prices depend on it."""

    def __init__(self, state: AccountState, subscription: Subscription, services: list[Service]) -> None:
        self._state, self.subscription, self.services = state, subscription, services
        self.levels: list[Level] = []
        self.reductions: list[Reduction] = []
        self.notes: list[Note] = []
        self._per: dict[tuple[str, int], int] = {}
        if subscription.plan.commitment:
            self._run()

    def level(self, day: date) -> Level | None:
        return next((level for level in reversed(self.levels) if level.since <= day), None)

    def covers(self, service: Service, day: date) -> bool:
        return service.serves(day) and self._state.plans.covering(service, day) is self.subscription

    def members(self, day: date) -> list[Service]:
        return [service for service in self.services if self.covers(service, day)]

    def units(self, service: Service, day: date, quantity: int | None = None) -> int:
        terms, key = self.subscription.plan.commitment, (service.id, sum(since <= day for since, _ in service.changes))
        if key not in self._per:
            per = self._state.describe(service, day).get(terms.per, 1) if terms and terms.per else 1
            self._per[key] = per if isinstance(per, int) else 1
        return self._per[key] * (quantity or service.quantity_on(day))

    def count(self, day: date) -> int:
        terms = self.subscription.plan.commitment
        weights = terms.also_counts if terms else {}
        others = [each for each in self._state.services.values() if each.product in weights] if weights else []
        own = sum(self.units(each, day) for each in self.members(day))
        return own + sum(weights[each.product] * self.units(each, day) for each in others if each.serves(day))

    def whole_month(self, month: Period, paid: Paid | None = None) -> int:
        """The units that served all of a month."""
        found = 0
        for service in self.members(month.start):
            if self.covers(service, month.end - DAY):
                days = [month.start, *(day for day, _ in service.changes if month.holds(day))]
                found += floor(
                    min(self.units(service, day) for day in days) * (paid(service, month.start) if paid else 1)
                )
        return found

    def measure(self, review: Review, window: ReviewPeriod, paid: Paid | None = None) -> Measure:
        last_day = window.day - DAY
        if review.count == "whole-months":
            counts = [self.whole_month(month, paid if review.paid_only else None) for month in window.months]
        else:
            days = [last_day] if review.count == "last-day" else [month.end - DAY for month in window.months]
            counts = [self.count(day) for day in days]
        level = self.level(last_day) or self.levels[0]
        least = Fraction(level.value) * (1 - percent(review.allowance))
        least = Fraction(nearest_whole(least)) if review.whole_units else least
        return Measure(level.value, least, counts, self._upgraded(window.day))

    def _upgraded(self, day: date) -> int:
        """The units that left the term under a waiver that keeps them in the count."""
        waivers, term = self.subscription.plan.waivers, self.subscription.term_on(day - DAY)
        return sum(
            self.units(service, gone.last_day, gone.quantity)
            for service in self.services
            for gone in service.departures()
            if gone.waiver in waivers and waivers[gone.waiver or ""].still_counts
            if term and term.start < gone.end < day and self.covers(service, gone.last_day)
        )

    @property
    def ended_on(self) -> date | None:
        """The day from which liabilities count, once the plan has ended."""
        subscription, liability = self.subscription, self.subscription.plan.liability
        day = subscription.ended_on
        if day is None or day > self._state.before:
            return None
        running = day > subscription.start and subscription.binding_term(day)
        if liability and liability.from_last_service and running:
            ends = (each.end or day for each in self.services if each.start < day)
            return max(min(max(ends, default=day), day), subscription.start)
        return day

    def windows(self, through: date) -> Iterator[ReviewPeriod]:
        """The anniversaries and expiries up to a day, and then an end that fell between them."""
        subscription, ended_on = self.subscription, self.ended_on
        last = min(through, ended_on or subscription.ended_on or through)
        for term in subscription.terms(last):
            for first in range(0, term.months, YEAR):
                day = term.after(min(first + YEAR, term.months))
                if subscription.start < day <= last:
                    yield _window(term, first, day)
                elif ended_on and max(term.after(first), subscription.start) < ended_on < day and ended_on <= through:
                    yield _window(term, first, ended_on)._replace(early=True)

    def _run(self) -> None:
        """Take the customer's changes and the reviews in turn. The figure given for the cut-over stands until then."""
        subscription, opened_on = self.subscription, self._state.account.opened_on
        if (figure := subscription.started.data.commitment) is not None:
            self.levels.append(Level(subscription.start, Decimal(figure), subscription.started))
        changes = [(day, event) for day, event in subscription.changes if event.data.commitment is not None]
        windows = (
            [each for each in self.windows(self._state.before) if not each.early] if subscription.plan.reviews else []
        )
        reviewed = None
        for window in [*windows, None]:
            while changes and (window is None or changes[0][0] < window.day):
                self._change(*changes.pop(0), reviewed)
            if window and (reviewed := window.day) >= opened_on:
                for review in subscription.reviews(window.day):
                    self._reset(review, window)

    def _change(self, day: date, event: Event[PlanChanged], reviewed: date | None) -> None:
        subscription, wanted = self.subscription, Decimal(event.data.commitment or 0)
        now = self.level(day)
        term = subscription.binding_term(day - DAY)
        extension = event.data.term_months and (not term or term.end == day)  # sets its commitment afresh
        if now and wanted < now.value and day >= self._state.account.opened_on and not extension:
            review = next((each for each in subscription.reviews(day) if each.buy_down), None)
            if not (review and review.buy_down and reviewed and (day - reviewed).days <= review.buy_down.days):
                terms = review and review.buy_down
                when = (
                    f"only within {terms.days} days after a review ({terms.clause})" if terms else "only by a new plan"
                )
                reason = f"plan.changed is not applied: the commitment of {now.value} may be lowered {when}"
                self.notes.append(Note("warning", subscription.about, reason, sources(event)))
                return
            self.reductions.append(Reduction(day, now.value - wanted, review, event, wanted))
        self.levels = [*(level for level in self.levels if level.since <= day), Level(day, wanted, event)]

    def _reset(self, review: Review, window: ReviewPeriod) -> None:
        if not (terms := review.reset):
            return
        found, why = self.measure(review, window), f"reset by the review of {window.day} ({terms.clause})"
        excess = found.count - Fraction(found.commitment)
        if terms.to_count_after_days is not None:
            since = window.day if found.short else window.day + terms.to_count_after_days * DAY
            self.levels.append(Level(since, Decimal(ceil(found.count) + found.upgraded), reason=why))
        elif terms.over_percent is not None and excess > Fraction(found.commitment) * percent(terms.over_percent):
            self.levels.append(
                Level(window.day, found.commitment + ceil(excess * percent(terms.adds_percent)), reason=why)
            )


def _window(term: Term, first: int, day: date) -> ReviewPeriod:
    return ReviewPeriod(day, term.after(first), [term.month(number + 1) for number in range(first, term.served(day))])
