"""A commitment over time: the units that count toward it, its reviews, and the changes that follow from them."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor
from typing import TYPE_CHECKING, NamedTuple

from tollbook.domain.aggregates.departures import Departure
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

#: In months.
MONTHS_A_YEAR = 12
#: The share that was paid of a service's charges for the month that starts on a day.
PaidShare = Callable[[Service, date], Fraction]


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
    """A buy-down: on `day` the customer gave up `units` of the commitment, as `review` allows."""

    day: date
    units: Decimal
    review: Review
    event: Event[PlanChanged]
    new_commitment: Decimal


@dataclass
class ReviewFigures:
    """What a review finds.

    `least` is the `commitment` less the review's allowance. `counts` has the units on the last day, or in each month.
    `upgraded` units have left under a waiver, and count all the same.
    """

    commitment: Decimal
    least: Fraction
    counts: list[int]
    upgraded: int

    @property
    def count(self) -> Fraction:
        """The average of the counts."""
        return Fraction(sum(self.counts), len(self.counts))

    @property
    def short(self) -> Fraction:
        """The units by which the customer fell short, or 0."""
        return max(self.least - self.upgraded - self.count, Fraction(0))


class CommitmentTracker:
    """One subscription's commitment over time, and the units that count toward it.

    It needs no prices, since prices depend on it. `services` are those that the subscription may cover. `levels` are
    the commitment's figures in turn, `reductions` its buy-downs, and `notes` report the changes that were refused.
    """

    def __init__(self, state: AccountState, subscription: Subscription, services: list[Service]) -> None:
        self._state = state
        self.subscription = subscription
        self.services = services
        self.levels: list[Level] = []
        self.reductions: list[Reduction] = []
        self.notes: list[Note] = []
        #: By a service's id and the number of its changes so far.
        self._known_units_of_one: dict[tuple[str, int], int] = {}
        if subscription.plan.commitment:
            self._fold_levels()

    def level(self, day: date) -> Level | None:
        """The commitment that is in force on a day."""
        return next((level for level in reversed(self.levels) if level.since <= day), None)

    def covers(self, service: Service, day: date) -> bool:
        """Whether a service is in service, and under this subscription, on a day."""
        return service.serves(day) and self._state.plans.covering(service, day) is self.subscription

    def members(self, day: date) -> list[Service]:
        """The services that the subscription covers on a day."""
        return [service for service in self.services if self.covers(service, day)]

    def units(self, service: Service, day: date) -> int:
        """The units that a service counts for on a day."""
        return self._units_of_one(service, day) * service.quantity_on(day)

    def _units_of_one(self, service: Service, day: date) -> int:
        """The service's value of the commitment's attribute `per`, or else 1."""
        commitment = self.subscription.plan.commitment
        if not (commitment and commitment.per):
            return 1
        changes_so_far = sum(1 for change in service.changes if change.day <= day)
        key = (service.id, changes_so_far)
        if key not in self._known_units_of_one:
            units = self._state.describe(service, day).get(commitment.per)
            self._known_units_of_one[key] = units if isinstance(units, int) else 1
        return self._known_units_of_one[key]

    def count(self, day: date) -> int:
        """The units in service on a day: those under the subscription, and those of products that also count."""
        count = sum(self.units(service, day) for service in self.members(day))
        commitment = self.subscription.plan.commitment
        if commitment and commitment.also_counts:
            for service in self._state.services.values():
                if service.product in commitment.also_counts and service.serves(day):
                    count += commitment.also_counts[service.product] * self.units(service, day)
        return count

    def whole_month_units(self, month: Period, paid: PaidShare | None = None) -> int:
        """The units that served all of a month. With `paid`, only those that were paid for."""
        count = 0
        for service in self.members(month.start):
            if not self.covers(service, month.end - DAY):
                continue
            change_days = [change.day for change in service.changes if month.holds(change.day)]
            units = min(self.units(service, day) for day in (month.start, *change_days))
            if paid:
                units = floor(units * paid(service, month.start))
            count += units
        return count

    def measure(self, review: Review, period: ReviewPeriod, paid: PaidShare | None = None) -> ReviewFigures:
        """What a review finds over a period."""
        counts = self._counts(review, period, paid)
        level = self.level(period.day - DAY) or self.levels[0]
        least = Fraction(level.value) * (1 - percent(review.allowance))
        if review.whole_units:
            least = Fraction(nearest_whole(least))
        return ReviewFigures(level.value, least, counts, self._upgraded_units(period.day))

    def _counts(self, review: Review, period: ReviewPeriod, paid: PaidShare | None) -> list[int]:
        if review.count == "last-day":
            return [self.count(period.day - DAY)]
        if review.count == "month-ends":
            return [self.count(month.end - DAY) for month in period.months]
        return [self.whole_month_units(month, paid if review.paid_only else None) for month in period.months]

    def _upgraded_units(self, review_day: date) -> int:
        """The units that left during the term, under a waiver that keeps them in the count."""
        term = self.subscription.term_on(review_day - DAY)
        if not term:
            return 0
        waivers = {name for name, waiver in self.subscription.plan.waivers.items() if waiver.still_counts}
        units = 0
        for service in self.services:
            for departure in service.departures(with_pieces=True):
                left_in_term = term.start < departure.end < review_day
                if departure.waiver in waivers and left_in_term and self.covers(service, departure.last_day):
                    units += self._units_leaving(service, departure)
        return units

    def _units_leaving(self, service: Service, departure: Departure) -> int:
        """The units of the commitment that a departure takes away."""
        commitment = self.subscription.plan.commitment
        counted = (commitment.per if commitment else None) or ""
        if departure.pieces_left is not None:
            return departure.quantity * departure.pieces_removed.get(counted, 0)
        return departure.quantity * departure.pieces.get(counted, self._units_of_one(service, departure.last_day))

    @property
    def ended_on(self) -> date | None:
        """The day from which liabilities count, once the plan has ended.

        It is the plan's own end, unless the tariff dates an early end by the last disconnection before it.
        """
        subscription = self.subscription
        end = subscription.ended_on
        if end is None or end > self._state.before:
            return None
        liability = subscription.plan.liability
        is_early = end > subscription.start and subscription.binding_term(end)
        if not (liability and liability.from_last_service and is_early):
            return end
        service_ends = [service.end or end for service in self.services if service.start < end]
        last_disconnection = min(max(service_ends, default=end), end)
        return max(last_disconnection, subscription.start)

    def review_periods(self, through: date) -> Iterator[ReviewPeriod]:
        """The review periods up to a day: one for each anniversary and expiry, and one for an end between them."""
        subscription = self.subscription
        ended_on = self.ended_on
        last_review_by = min(through, ended_on or subscription.ended_on or through)
        for term in subscription.terms(last_review_by):
            for months_before in range(0, term.months, MONTHS_A_YEAR):
                year_start = max(term.after(months_before), subscription.start)
                year_end = term.after(min(months_before + MONTHS_A_YEAR, term.months))
                if subscription.start < year_end <= last_review_by:
                    yield _review_period(term, months_before, year_end, early=False)
                elif ended_on and year_start < ended_on < year_end and ended_on <= through:
                    yield _review_period(term, months_before, ended_on, early=True)

    def _fold_levels(self) -> None:
        """Take the customer's changes and the reviews in order of date. On one day, the review comes first."""
        subscription = self.subscription
        first_commitment = subscription.started.data.commitment
        if first_commitment is not None:
            self.levels.append(Level(subscription.start, Decimal(first_commitment), subscription.started))

        changes = deque((day, event) for day, event in subscription.changes if event.data.commitment is not None)
        last_review = None
        for period in self._regular_review_periods():
            while changes and changes[0][0] < period.day:
                day, event = changes.popleft()
                self._change(day, event, last_review)
            last_review = period.day
            # The figure that was given for the cut-over already reflects the reviews before it.
            if period.day >= self._state.account.opened_on:
                for review in subscription.reviews(period.day):
                    self._reset(review, period)
        for day, event in changes:
            self._change(day, event, last_review)

    def _regular_review_periods(self) -> list[ReviewPeriod]:
        if not self.subscription.plan.reviews:
            return []
        return [period for period in self.review_periods(self._state.before) if not period.early]

    def _change(self, day: date, event: Event[PlanChanged], last_review: date | None) -> None:
        """Apply the customer's new commitment. A lower one must be a buy-down that the tariff allows."""
        new_commitment = Decimal(event.data.commitment or 0)
        level = self.level(day)
        if level and new_commitment < level.value and self._is_bound(day, event):
            review = next((review for review in self.subscription.reviews(day) if review.buy_down), None)
            if not (review and _allows_buy_down(review, day, last_review)):
                self._refuse_reduction(event, level, review)
                return
            self.reductions.append(Reduction(day, level.value - new_commitment, review, event, new_commitment))
        # The customer's figure takes the place of a reset that has not yet taken effect.
        self.levels = [earlier for earlier in self.levels if earlier.since <= day]
        self.levels.append(Level(day, new_commitment, event))

    def _is_bound(self, day: date, event: Event[PlanChanged]) -> bool:
        """Whether a change is held to the commitment in force.

        One from before the cut-over is not. Nor is one that extends a finished term, which commits afresh.
        """
        term = self.subscription.binding_term(day - DAY)
        is_extension = event.data.term_months and (not term or term.end == day)
        return day >= self._state.account.opened_on and not is_extension

    def _refuse_reduction(self, event: Event[PlanChanged], level: Level, review: Review | None) -> None:
        allowed = "only by a new plan"
        if review and review.buy_down:
            allowed = f"only within {review.buy_down.days} days after a review ({review.buy_down.clause})"
        reason = f"plan.changed is not applied: the commitment of {level.value} may be lowered {allowed}"
        self.notes.append(Note("warning", self.subscription.about, reason, sources(event)))

    def _reset(self, review: Review, period: ReviewPeriod) -> None:
        """Move the commitment after a review, where the tariff says so."""
        reset = review.reset
        if not reset:
            return
        measure = self.measure(review, period)
        reason = f"reset by the review of {period.day} ({reset.clause})"
        if reset.to_count_after_days is not None:
            since = period.day if measure.short else period.day + reset.to_count_after_days * DAY
            self.levels.append(Level(since, Decimal(ceil(measure.count) + measure.upgraded), reason=reason))
        elif reset.over_percent is not None:
            excess = measure.count - Fraction(measure.commitment)
            if excess > Fraction(measure.commitment) * percent(reset.over_percent):
                increase = ceil(excess * percent(reset.adds_percent))
                self.levels.append(Level(period.day, measure.commitment + increase, reason=reason))


def _allows_buy_down(review: Review, day: date, last_review: date | None) -> bool:
    if not (review.buy_down and last_review):
        return False
    return (day - last_review).days <= review.buy_down.days


def _review_period(term: Term, months_before: int, day: date, *, early: bool) -> ReviewPeriod:
    """The period that starts so many months into a term, and is reviewed on a day."""
    months = [term.month(number) for number in range(months_before + 1, term.served(day) + 1)]
    return ReviewPeriod(day, term.after(months_before), months, early)
