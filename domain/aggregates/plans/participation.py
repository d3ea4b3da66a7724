"""A customer's participation in a service-level plan, which offers credits of its own month by month."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Self

from tollbook.domain.aggregates.base import Aggregate
from tollbook.domain.aggregates.service import Service
from tollbook.domain.calendar import DAY, Period, add_months, calendar_month
from tollbook.domain.errors import did_you_mean
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.effective import first, is_a
from tollbook.domain.events.plans import PlanChanged, PlanStarted, PlanTerminated
from tollbook.domain.tariff.conditions import Facts, matches
from tollbook.domain.tariff.credits import ServiceLevelPlan

if TYPE_CHECKING:
    from tollbook.domain.aggregates.state import AccountState


@dataclass
class Participation(Aggregate):
    """An accepted service-level plan. It is in force for `months`, which are whole calendar months.

    `listed_ids` are the lives of the services that it lists.
    """

    KIND = "plan"

    id: str
    started: Event[PlanStarted]
    terms: ServiceLevelPlan
    months: Period
    listed_ids: frozenset[str]
    terminated: Event[PlanTerminated] | None = None

    @property
    def events(self) -> list[AnyEvent]:
        return [self.started, self.terminated] if self.terminated else [self.started]

    def covers(self, service: Service, facts: Facts) -> bool:
        """Whether the plan is for this service's product and state, and lists it if it lists any."""
        data = self.started.data
        states = data.attributes.get("states", [])
        return (
            service.product in self.terms.products
            and (data.services is None or service.id in self.listed_ids)
            and matches(states if isinstance(states, str) else "|".join(states), facts.get("state"))
        )

    @classmethod
    def begin(cls, name: str, events: list[AnyEvent], state: AccountState) -> Self | None:
        """None, with no note, for any other kind of plan: that is folded as a `Subscription`."""
        started = first(PlanStarted, events)
        if not started:
            return None
        day = state.account.day(started)
        terms = state.tariffs.on(day).service_level_plans.get(started.data.product)
        if not terms:
            return None
        # It begins on the first of a month: on the day itself, or else the next.
        start = calendar_month(max(day, terms.since or date.min) - DAY).end
        end = terms.until + DAY if terms.until and terms.until < date.max else date.max
        listed_ids = frozenset(state.lives.agreed_on(listed, day) for listed in started.data.services or ())
        participation = cls(name, started, terms, Period(start, end), listed_ids)
        if refusal := participation._refusal(state):
            state.wait(participation.about, refusal, *events)
            return None
        return participation

    def apply(self, events: list[AnyEvent], state: AccountState) -> None:
        for event in events:
            if is_a(event, PlanTerminated) and not self.terminated and event.time >= self.started.time:
                self._terminate(event, state.account.day(event))
            elif is_a(event, PlanChanged):
                reason = "plan.changed is not applied to a service-level plan: end it and start another"
                state.warn(self.about, reason, event)
            elif event is not self.started:
                reason = f"{event.type} is not applied: a plan starts once, and ends once after that"
                state.warn(self.about, reason, event)

    def _terminate(self, event: Event[PlanTerminated], notice_on: date) -> None:
        """Notice by the plan's `notice_day` ends it with that month, and later notice with the next."""
        months_ahead = 1 if notice_on.day <= self.terms.notice_day else 2
        end = add_months(notice_on, months_ahead, on_day=1)
        self.terminated = event
        self.months = Period(self.months.start, min(self.months.end, end))

    def _refusal(self, state: AccountState) -> str | None:
        terms, data = self.terms, self.started.data
        if terms.until and self.months.start > terms.until:
            return f"{terms.title} is closed: it ended on {terms.until} ({terms.clause})"
        if unknown := data.attributes.keys() - {"states"}:
            name = min(unknown)
            return f"{data.product} has no attribute {name!r}{did_you_mean(name, ['states'])}"
        if not isinstance(data.attributes.get("states", []), str | list):
            return "attribute 'states' must be a list of names"
        for earlier in state.participations.values():
            has_left = earlier.terminated and earlier.terminated.time <= self.started.time
            if has_left and earlier.started.data.product == data.product and not terms.may_return:
                return f"the customer left {terms.title} as plan {earlier.id}, and may not return ({terms.clause})"
        return None
