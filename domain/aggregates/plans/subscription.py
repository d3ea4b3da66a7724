"""A subscription to a term or volume plan, and the terms that it runs through."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Self

from tollbook.domain.aggregates.base import Aggregate
from tollbook.domain.aggregates.limits import check_names
from tollbook.domain.aggregates.plans.term import Term
from tollbook.domain.calendar import DAY, add_months
from tollbook.domain.errors import Unbillable, did_you_mean
from tollbook.domain.events import AnyEvent, Event, Identity
from tollbook.domain.events.effective import first, only
from tollbook.domain.events.plans import PlanChanged, PlanStarted, PlanTerminated
from tollbook.domain.tariff.attributes import resolve
from tollbook.domain.tariff.conditions import Value, holds, matches
from tollbook.domain.tariff.plans import Conversion, Plan, Review
from tollbook.domain.tariff.tables import Table

if TYPE_CHECKING:
    from tollbook.domain.aggregates.state import AccountState


@dataclass(eq=False)
class Subscription(Aggregate):
    """A customer's subscription to one of the tariff's plans. It is in force from `start` up to `end`.

    Its first term runs from `origin`, which a conversion from another plan may set earlier than `start`; such a
    conversion may instead give it `credit_months` of time already served. `ended_on` is the day on which it was
    terminated, or gave way to its `successor`. `service_lists` has the lives that each of its events lists.
    `tables` are the tariff's, for the attributes that are looked up.

    A subscription that is transferred with its services starts on that day. `carried_from` is its original start.
    """

    KIND = "plan"

    id: str
    started: Event[PlanStarted]
    plan: Plan
    start: date
    origin: date
    tables: Mapping[str, Table] = field(repr=False)
    renewed: bool = False
    carried_from: date | None = None
    credit_months: int = 0
    changes: list[tuple[date, Event[PlanChanged]]] = field(default_factory=list)
    terminated: Event[PlanTerminated] | None = None
    ended_on: date | None = None
    successor: Subscription | None = None
    service_lists: dict[Identity, frozenset[str]] = field(default_factory=dict, repr=False)

    @property
    def product(self) -> str:
        """The plan's name in the tariff."""
        return self.started.data.product

    @property
    def events(self) -> list[AnyEvent]:
        """The events that were applied, and the start of its successor."""
        events: list[AnyEvent] = [self.started, *(event for _, event in self.changes)]
        if self.terminated:
            events.append(self.terminated)
        if self.successor:
            events.append(self.successor.started)
        return events

    @property
    def end(self) -> date | None:
        """The day on which it was ended or will expire, or None where it runs on."""
        last_term = self.term_on(date.max) if self.plan.expiry.then == "end" else None
        if not last_term:
            return self.ended_on
        return min(self.grace_end(last_term.end), self.ended_on or date.max)

    @property
    def subscribed_on(self) -> date:
        """The day on which it was taken out, on this account or on the one that it came from."""
        return self.carried_from or self.start

    def as_it_binds(self, in_service_since: date) -> Subscription:
        """The subscription as it binds units installed on a day. With `own_term`, their first term runs from then."""
        liability = self.plan.liability
        if not (liability and liability.own_term) or in_service_since <= self.origin:
            return self
        is_renewal = self.renewed and in_service_since < self.start
        return replace(self, origin=in_service_since, renewed=is_renewal)

    def in_force(self, day: date) -> bool:
        return self.start <= day < (self.end or date.max)

    def has_ended(self, day: date) -> bool:
        """Whether it has expired, been terminated or given way to a successor by a day."""
        end = self.end
        return end is not None and end <= day

    def termination_on(self, day: date) -> Event[PlanTerminated] | None:
        """The customer's termination, if the subscription was ended on this very day."""
        return self.terminated if self.ended_on == day else None

    def after_conversions(self) -> Subscription:
        """The subscription that this one has become through free conversions, or itself where there was none."""
        latest = self
        while latest.ended_on and latest.successor and latest.conversion(latest.successor, latest.ended_on):
            latest = latest.successor
        return latest

    def grace_end(self, expiry: date) -> date:
        """The end of the grace period that follows a term's expiry."""
        return add_months(expiry, self.plan.expiry.grace_months) + self.plan.expiry.grace_days * DAY

    def terms(self, through: date) -> Iterator[Term]:
        """The terms begun by a day, as they stood on it. A month-to-month subscription has none."""
        if self.started.data.term_months is None:
            return
        expiry = self.plan.expiry
        term = Term(self.origin, 0, self.started.data.term_months, self.renewed)
        extensions = [
            (day, event.data.term_months) for day, event in self.changes if day <= through and event.data.term_months
        ]
        while True:
            while extensions and extensions[0][0] < self.grace_end(term.end):
                _, months = extensions.pop(0)
                term = term._replace(months=months)
            yield term
            if expiry.then != "renew" or term.end > through:
                return
            term = Term(self.origin, term.offset + term.months, expiry.months or term.months, renewed=True)

    def term_on(self, day: date) -> Term | None:
        """The last term begun by a day, which may have expired."""
        return max(self.terms(day), default=None)

    def binding_term(self, day: date) -> Term | None:
        """The term that leaving on a day would break. There is none once it is served, or early in a renewal."""
        term = self.term_on(day)
        if not term or day >= term.end:
            return None
        in_grace = term.offset > 0 and day <= self.grace_end(term.start)
        return None if in_grace else term

    def listed_services(self, day: date) -> frozenset[str] | None:
        """The ids of the services that it lists on a day, or None where it is for all that are eligible."""
        events: list[AnyEvent] = [self.started, *self._changes_by(day)]
        for event in reversed(events):
            if event.identity in self.service_lists:
                return self.service_lists[event.identity]
        return None

    def attributes(self, day: date) -> dict[str, Value]:
        given = dict(self.started.data.attributes)
        for change in self._changes_by(day):
            given |= change.data.attributes
        return resolve(self.plan.attributes, given, self.tables, self.start)

    def reviews(self, day: date) -> list[Review]:
        """The plan's reviews that apply to this subscription on a day."""
        return [review for review in self.plan.reviews if holds(review.when, self.attributes(day))]

    def stated_commitment(self, day: date) -> Decimal | None:
        """The commitment that the customer last named. A review may have reset it since."""
        stated = [self.started.data.commitment, *(change.data.commitment for change in self._changes_by(day))]
        return next((Decimal(figure) for figure in reversed(stated) if figure is not None), None)

    def conversion(self, new: Subscription, day: date) -> Conversion | None:
        """The provision, if any, under which moving to another subscription on a day is free."""
        term = self.term_on(day)
        if not term:
            return None
        new_months = new.started.data.term_months or 0
        facts: dict[str, Value] = {
            "term_change": new_months - term.months,
            "commitment_change": (new.started.data.commitment or 0) - (self.stated_commitment(day) or 0),
            "beyond": new_months - max(term.months - term.served(day), 0),
        }
        offered = (conversion for conversion in self.plan.conversions if new.product in conversion.to)
        return next((conversion for conversion in offered if holds(conversion.when, facts)), None)

    def _changes_by(self, day: date) -> list[Event[PlanChanged]]:
        return [event for since, event in self.changes if since <= day]

    @classmethod
    def begin(cls, name: str, events: list[AnyEvent], state: AccountState) -> Self | None:
        """None, with no note, for a service-level plan: that is folded as a `Participation`."""
        started = first(PlanStarted, events)
        if not started:
            state.wait(f"plan {name}", "no plan.started has arrived", *events)
            return None
        day, product = state.account.day(started), started.data.product
        tariff = state.tariffs.on(day)
        if product in tariff.service_level_plans:
            return None
        if product not in tariff.plans:
            hint = did_you_mean(product, [*tariff.plans, *tariff.service_level_plans])
            state.wait(f"plan {name}", f"tariff {tariff.id} has no plan {product!r}{hint}", *events)
            return None
        subscription = cls(name, started, tariff.plans[product], start=day, origin=day, tables=tariff.tables)
        subscription._take_list(started, state)
        subscription._start_with_transfer(state)
        return subscription

    def _start_with_transfer(self, state: AccountState) -> None:
        """Start on the day that the earliest listed service is transferred in, if it is. The term keeps its origin."""
        lives = state.lives.among(self.listed_services(self.start) or ())
        earliest = min(lives, key=lambda life: (life.start, life.id), default=None)
        if earliest and earliest.install and earliest.install.data.transfer_from and earliest.start >= self.start:
            self.carried_from = self.start
            self.start = earliest.start

    def _take_list(self, event: Event[PlanStarted] | Event[PlanChanged], state: AccountState) -> None:
        """Keep the services that an event lists: under each id, the life in service on its day, or else the next."""
        if event.data.services is not None:
            day = state.account.day(event)
            life_ids = (state.lives.agreed_on(name, day) for name in event.data.services)
            self.service_lists[event.identity] = frozenset(life_ids)

    def apply(self, events: list[AnyEvent], state: AccountState) -> None:
        for repeated in only(PlanStarted, events)[1:]:
            reason = "started twice: void one start, send plan.changed, or give the new subscription its own id"
            state.wait(self.about, reason, repeated)
        for termination in only(PlanTerminated, events):
            self._terminate(termination, state)
        if closed_on := state.account.closed_on:
            self.ended_on = min(closed_on, self.ended_on or closed_on)
        for change in only(PlanChanged, events):
            try:
                self._change(change, state)
            except Unbillable as error:
                state.warn(self.about, f"plan.changed is not applied: {error}", change)

    def check_figures(self, event: Event[PlanStarted] | Event[PlanChanged], state: AccountState) -> None:
        """Raise `Unbillable` where the plan cannot take an event's attributes or commitment."""
        plan, figure = self.plan, event.data.commitment
        check_names(self.product, event.data.attributes, plan.attributes)
        resolve(plan.attributes, self.started.data.attributes | event.data.attributes, self.tables, self.start)
        if figure is None:
            return
        if not plan.commitment:
            state.warn(self.about, f"{plan.title} has no commitment: the figure is not used", event)
        elif plan.commitment.measure == "units" and figure != int(figure):
            raise Unbillable(f"`commitment` must be a whole number of {plan.commitment.unit}")
        elif figure < plan.commitment.least:
            least = f"{plan.commitment.least} {plan.commitment.unit}"
            state.warn(self.about, f"{plan.title} asks for at least {least} ({plan.clause})", event)

    def start_at_expiry(self, expiring: Term) -> None:
        """Wait for the term that this subscription renews to run out."""
        self.start = self.origin = max(self.start, expiring.end)

    def carry_over(self, old: Subscription, old_term: Term, conversion: Conversion | None) -> None:
        """Take from an earlier subscription that this is a renewal, and any time served that a conversion allows."""
        day, same_plan = self.start, old.product == self.product
        if same_plan and (old_term.renewed or day >= old_term.end):
            self.renewed = True
        # Time served carries over to another kind of plan even on the day of expiry.
        last_day = day - DAY if not same_plan and day > old.start else day
        served = old.binding_term(last_day)
        if conversion and served:
            if conversion.keeps_start:
                self.origin = min(self.origin, served.start)
            if conversion.credits_time:
                self.credit_months = served.served(day)

    def give_way_to(self, successor: Subscription) -> None:
        """End on the day that another subscription takes over, unless it has ended before."""
        self.successor = successor
        self.ended_on = min(successor.start, self.ended_on or date.max)

    def drop_changes_after(self, successor: Subscription, state: AccountState) -> None:
        """Take back the changes that are dated after another subscription took over."""
        for since, event in self.changes:
            if since > successor.start:
                reason = f"plan.changed is not applied: plan {successor.id} took over on {successor.start}"
                state.warn(self.about, reason, event)
        self.changes = [(since, event) for since, event in self.changes if since <= successor.start]

    def _terminate(self, event: Event[PlanTerminated], state: AccountState) -> None:
        account, notice = state.account, self.plan.notice
        day = account.day(event)
        if day < account.day(self.started):
            state.wait(self.about, f"terminated before its start on {self.start}", event)
        elif account.closed_on and day > account.closed_on:
            state.warn(self.about, "terminated after the account's closing, which ended it", event)
        elif self.terminated:
            state.warn(self.about, "terminated twice: the earlier one counts", event)
        else:
            if notice and event.data.requested_on:
                day = max(day, notice.earliest_end(event.data.requested_on, state.tariffs.on(day).calendar))
            self.terminated, self.ended_on = event, day

    def _change(self, event: Event[PlanChanged], state: AccountState) -> None:
        data, day = event.data, max(state.account.day(event), self.start)
        only_attributes = data.term_months is None and data.commitment is None and data.services is None
        if not (only_attributes or self.in_force(day)):
            raise Unbillable(f"the plan ended on {self.end}")
        if data.term_months:
            self._check_extension(data.term_months, day)
        if data.commitment is not None and not self.plan.increases:
            raise Unbillable(f"{self.plan.title} keeps its commitment: start a new plan to convert it")
        self.check_figures(event, state)
        self.changes.append((day, event))
        self._take_list(event, state)

    def _check_extension(self, months: int, day: date) -> None:
        term, increases = self.term_on(day), self.plan.increases
        if not (term and increases and increases.terms):
            raise Unbillable(f"{self.plan.title} keeps its term: start a new plan to convert it")
        if months < term.months or not matches(increases.terms, months):
            longer = spelled_terms(increases.terms)
            raise Unbillable(f"a term of {term.months} months may only grow, to {longer} ({increases.clause})")


def spelled_terms(condition: str) -> str:
    """A condition on a term's months in words: `12|24..60` is `12, 24 to 60`."""
    return condition.replace("false|", "").replace("|", ", ").replace("..", " to ")
