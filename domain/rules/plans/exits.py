"""Exits from a plan: the days on which services, or the whole subscription, leave it and may owe a liability."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

from tollbook.domain.aggregates.departures import Departure, Removal
from tollbook.domain.aggregates.plans.commitment import CommitmentTracker
from tollbook.domain.aggregates.plans.subscription import Subscription
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import PricedElement
from tollbook.domain.calendar import DAY
from tollbook.domain.events import AnyEvent, Event
from tollbook.domain.events.plans import PlanTerminated
from tollbook.domain.events.services import ServiceChanged
from tollbook.domain.rules.minimum_period import minimum_period_end
from tollbook.domain.rules.monthly_prices import price_departure, price_month
from tollbook.domain.tariff.conditions import Facts
from tollbook.domain.tariff.plans import Liability

#: An event by which the customer leaves. It may name a waiver.
ExitEvent = Removal | Event[PlanTerminated]


@dataclass(frozen=True, kw_only=True)
class Exit:
    """Some services' leaving of a subscription on `day`.

    `leaving` has each service with the quantity that leaves, and `service` is set where one leaves by itself.
    `successor` is the subscription that they move to, if any. The liability counts from `counted_from`, which a
    minimum period may put later than `day`. `key` tells this exit from the subscription's others.
    `departure` says what part of `service` leaves, where that matters.
    """

    subscription: Subscription
    key: tuple[str, ...]
    day: date
    counted_from: date
    leaving: list[tuple[Service, int]]
    cause: ExitEvent | None
    successor: Subscription | None = None
    service: Service | None = None
    departure: Departure | None = None

    @property
    def binding(self) -> Subscription:
        """The subscription as it binds the departing units, whose term may run from their own install."""
        if self.departure:
            return self.subscription.as_it_binds(self.departure.bound_from)
        return self.subscription

    @property
    def due_on(self) -> date:
        """The day on which the liability falls due. A whole plan's is its end, even where it counts from earlier."""
        if self.service:
            return self.day
        return self.subscription.ended_on or self.day

    @property
    def last_day(self) -> date:
        """The last day under the plan, whose prices the liability uses."""
        last_day = max(self.day - DAY, self.subscription.start)
        return max(last_day, self.service.start) if self.service else last_day

    @property
    def notice_on(self) -> date:
        """The day of the customer's notice, or of the exit itself where no event gives one."""
        if self.cause is None or isinstance(self.cause.data, ServiceChanged):
            return self.day
        return self.cause.data.requested_on or self.day

    @property
    def events(self) -> list[AnyEvent]:
        """The events of the subscription and of the services, the cause, and the successor's start."""
        events = list(self.subscription.events)
        for service, _ in self.leaving:
            events += service.events
        if self.cause:
            events.append(self.cause)
        if self.successor:
            events.append(self.successor.started)
        return events

    def price_month(self, context: BillingContext, overrides: Facts | None = None) -> list[PricedElement]:
        """A month of the plan's elements for all that leaves, at the last day's prices."""
        elements = self.subscription.plan.elements
        if self.service and self.departure:
            return price_departure(context, self.service, self.departure, self.last_day, elements, overrides)
        items = []
        for service, quantity in self.leaving:
            facts = {"quantity": quantity, **(overrides or {})}
            items += price_month(context, service, self.last_day, elements, overrides=facts)
        return items


def exits(context: BillingContext, tracker: CommitmentTracker, terms: Liability) -> Iterator[Exit]:
    """A subscription's exits: each service's or the whole plan's, whichever its liability is on."""
    if terms.on == "plan":
        yield from _end_of_plan(tracker)
        return
    for service in tracker.services:
        yield from _disconnections(context, tracker.subscription, service)
        yield from _moves_out_of_plan(context, tracker, service)


def is_transferred(service: Service, by: date) -> bool:
    """Whether a service has gone to another account by a day, and taken its liabilities along."""
    return bool(service.transfer_to and service.end and service.end <= by)


def _end_of_plan(tracker: CommitmentTracker) -> Iterator[Exit]:
    subscription = tracker.subscription
    day = tracker.ended_on
    # A renewal that is called off before it begins has no term to break.
    if day and day >= subscription.start:
        staying = [service for service in tracker.members(day - DAY) if not is_transferred(service, day)]
        yield Exit(
            subscription=subscription,
            key=(),
            day=day,
            counted_from=day,
            leaving=[(service, service.quantity_on(day - DAY)) for service in staying],
            cause=subscription.terminated,
            successor=subscription.successor,
        )


def _disconnections(context: BillingContext, subscription: Subscription, service: Service) -> Iterator[Exit]:
    """The exits of a service's units that were taken out of service while the subscription covered them."""
    for departure in service.departures(with_pieces=True):
        if context.plans.covering(service, departure.last_day) is subscription:
            yield Exit(
                subscription=subscription,
                key=(service.id, *departure.key),
                day=departure.end,
                counted_from=max(departure.end, minimum_period_end(context, service, departure)),
                leaving=[(service, departure.quantity)],
                cause=_cause_of(departure, subscription),
                service=service,
                departure=departure,
            )


def _cause_of(departure: Departure, subscription: Subscription) -> ExitEvent | None:
    """A disconnection's own event, unless that names no waiver and the plan's termination by the same day does."""
    had_ended = subscription.ended_on is not None and subscription.ended_on <= departure.end
    termination = subscription.terminated if had_ended else None
    if termination and termination.data.waiver and not departure.waiver:
        return termination
    return departure.event


def _moves_out_of_plan(context: BillingContext, tracker: CommitmentTracker, service: Service) -> Iterator[Exit]:
    """The exits of a service that stays in service, and passes to another plan or to none."""
    subscription = tracker.subscription
    for day in _days_cover_may_change(context, service):
        if service.serves(day) and tracker.covers(service, day - DAY) and not tracker.covers(service, day):
            # Units that are disconnected on this very day have an exit of their own.
            quantity = min(service.quantity_on(day), service.quantity_on(day - DAY))
            exit_ = Exit(
                subscription=subscription,
                key=(service.id, str(day)),
                day=day,
                counted_from=day,
                leaving=[(service, quantity)],
                cause=subscription.termination_on(day),
                successor=context.plans.covering(service, day),
                service=service,
            )
            liability = subscription.plan.liability
            if liability and liability.own_term:
                yield from _by_own_start(exit_, service)
            else:
                yield exit_


def _by_own_start(exit_: Exit, service: Service) -> Iterator[Exit]:
    """A service's exit divided among its units and pieces that came on different days, since each has its own term."""
    for number, departure in enumerate(service.departures_if_ended(exit_.day)):
        key = (*exit_.key, str(number)) if number else exit_.key
        yield replace(exit_, key=key, leaving=[(service, departure.quantity)], departure=departure)


def _days_cover_may_change(context: BillingContext, service: Service) -> list[date]:
    """The days, in order, on which a subscription that may cover a service started, was changed or was ended."""
    days = set()
    for subscription in context.plans.candidates(service):
        days.add(subscription.start)
        days.update(day for day, _ in subscription.changes)
        if subscription.ended_on:
            days.add(subscription.ended_on)
    return sorted(days)
