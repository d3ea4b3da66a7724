"""An account's term plans taken together: which one covers a service on a day, and what that means for its price."""

from __future__ import annotations

from collections import defaultdict
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

from tollbook.domain.aggregates.plans.commitment import CommitmentTracker
from tollbook.domain.aggregates.plans.subscription import Subscription
from tollbook.domain.aggregates.service import Service
from tollbook.domain.events import AnyEvent
from tollbook.domain.tariff.conditions import Value, holds

if TYPE_CHECKING:
    from tollbook.domain.aggregates.state import AccountState


class TermPlans:
    """The accepted `subscriptions` by id, oldest first, indexed by the services that they list."""

    def __init__(self, state: AccountState) -> None:
        self._state = state
        self.subscriptions: dict[str, Subscription] = {}
        #: The subscriptions that began with no list, and so are for every eligible service.
        self._blanket: list[Subscription] = []
        #: By service id, the subscriptions that list it at some time.
        self._listing: dict[str, list[Subscription]] = defaultdict(list)
        self._eligibility: dict[tuple[str, str, str], bool] = {}

    def add(self, subscription: Subscription) -> None:
        self.subscriptions[subscription.id] = subscription
        if subscription.started.data.services is None:
            self._blanket.append(subscription)
        for service_id in {service_id for listed in subscription.service_lists.values() for service_id in listed}:
            self._listing[service_id].append(subscription)

    def predecessors(self, new: Subscription) -> list[Subscription]:
        """The subscriptions that run up to a new one's start, and may have services in common with it."""
        listed = new.listed_services(new.start)
        if listed is None:
            earlier = list(self.subscriptions.values())
        else:
            sharing = (old for service_id in sorted(listed) for old in self._listing.get(service_id, ()))
            earlier = list(dict.fromkeys([*self._blanket, *sharing]))
        running = (old for old in earlier if not old.successor and new.start <= (old.end or date.max))
        return [old for old in running if {*old.plan.products} & {*new.plan.products}]

    def candidates(self, service: Service) -> list[Subscription]:
        """The subscriptions that may cover a service at some time."""
        subscriptions = dict.fromkeys([*self._listing.get(service.id, ()), *self._blanket])
        return [subscription for subscription in subscriptions if self._is_eligible(subscription, service)]

    def covering(self, service: Service, day: date) -> Subscription | None:
        """The subscription that covers a service on a day. One that lists the service beats a blanket one."""
        listing = self._listing.get(service.id)
        if listing and (subscription := self._latest(listing, service, day, blanket=False)):
            return subscription
        return self._latest(self._blanket, service, day, blanket=True)

    def under_term(self, service: Service, day: date, *, begun_by: date) -> bool:
        """Whether a term that had begun by a date still runs for the service on a day."""
        subscription = self.covering(service, day)
        term = subscription.term_on(day) if subscription else None
        return bool(term and term.start <= begun_by and day < term.end)

    def pricing_facts(self, service: Service, day: date) -> tuple[dict[str, Value], list[AnyEvent]]:
        """`plan`, `term_months` and `commitment` for a service on a day, with the events that set them."""
        subscription = self.covering(service, day)
        if not subscription:
            return {}, []
        facts: dict[str, Value] = {"plan": subscription.product}
        if term := subscription.term_on(day):
            facts["term_months"] = term.months
        if level := self.commitments[subscription.id].level(day):
            facts["commitment"] = level.value
        return facts, [subscription.started, *(event for since, event in subscription.changes if since <= day)]

    def change_days(self, service: Service) -> set[date]:
        """The days on which `pricing_facts` may change for a service."""
        return {day for subscription in self.candidates(service) for day in self._change_days[subscription.id]}

    @cached_property
    def commitments(self) -> dict[str, CommitmentTracker]:
        """Each subscription's commitment over time. It counts services, so it is read only once they are folded."""
        services: dict[str, list[Service]] = {name: [] for name in self.subscriptions}
        if self.subscriptions:
            for service in self._state.services.values():
                for subscription in self.candidates(service):
                    services[subscription.id].append(service)
        return {
            name: CommitmentTracker(self._state, subscription, services[name])
            for name, subscription in self.subscriptions.items()
        }

    @cached_property
    def _change_days(self) -> dict[str, set[date]]:
        return {
            name: {
                subscription.start,
                subscription.end or subscription.start,
                *(day for day, _ in subscription.changes),
                *(level.since for level in self.commitments[name].levels),
                *(term.end for term in subscription.terms(self._state.before)),
            }
            for name, subscription in self.subscriptions.items()
        }

    def _latest(
        self, subscriptions: list[Subscription], service: Service, day: date, *, blanket: bool
    ) -> Subscription | None:
        """The latest of these subscriptions that took the service in, if it is still in force.

        When that one ends, the service does not go back to the subscription that it left.
        """
        for subscription in reversed(subscriptions):
            if subscription.start > day or not self._is_eligible(subscription, service):
                continue
            listed = subscription.listed_services(day)
            includes_service = listed is None if blanket else service.id in (listed or ())
            if not includes_service:
                continue
            end = subscription.end or date.max
            if day < end or self._holds_through_notice(subscription, service, day):
                return subscription
            if max(service.start, subscription.start) < end:
                return None
        return None

    def _holds_through_notice(self, subscription: Subscription, service: Service, day: date) -> bool:
        """Whether a subscription that was ended still covers a disconnected service, which is serving out its notice.

        Otherwise the days of notice would lose the plan's price, and count toward the service's liability as well.
        """
        liability, ended_on = subscription.plan.liability, subscription.ended_on
        if not (liability and liability.on == "service" and ended_on and ended_on == subscription.end):
            return False
        if subscription.successor or not (service.discontinued and service.serves(day)):
            return False
        return service.start < ended_on and self._state.account.day(service.discontinued) <= ended_on

    def _is_eligible(self, subscription: Subscription, service: Service) -> bool:
        """Whether the plan is for this service's product, and its conditions held on the service's first day."""
        plan = subscription.plan
        if service.product not in plan.products:
            return False
        if not plan.when:
            return True
        key = subscription.id, service.id, service.product
        if key not in self._eligibility:
            self._eligibility[key] = holds(plan.when, self._state.describe(service, service.start))
        return self._eligibility[key]
