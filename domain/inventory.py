"""An account's orders and services, joined up from their events and checked against the tariff."""

from collections import defaultdict
from datetime import date
from typing import Any

from tollbook.domain.aggregates.account import Account
from tollbook.domain.aggregates.order import Order
from tollbook.domain.aggregates.service import Service
from tollbook.domain.calendar import DAY
from tollbook.domain.charges import Note, sources
from tollbook.domain.enrolment import Enrolment
from tollbook.domain.errors import Unbillable
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.services import OrderPlaced, ServiceChanged, ServiceDiscontinued, ServiceInstalled
from tollbook.domain.facts import Facts, first, only
from tollbook.domain.limits import broken, check_attributes
from tollbook.domain.tariff.conditions import Value, holds
from tollbook.domain.tariff.pack import Versions


class Inventory:
    """What lacks its other half, or is refused, is in `notes` instead."""

    def __init__(self, account: Account, facts: Facts, tariffs: Versions, before: date) -> None:
        self._account, self._tariffs = account, tariffs
        self.orders: dict[str, Order] = {}
        self.services: dict[str, Service] = {}
        self.enrolment = Enrolment(account, facts, tariffs, self.describe)
        self.notes: list[Note] = self.enrolment.notes
        streams = facts.streams("service")
        for name, events in facts.streams("order").items():
            self._add_order(name, events, streams, before)
        held = {order.placed.data.service: order for order in self.orders.values() if order.billed_from}
        begun = [self._begin(name, streams.get(name, []), held.get(name)) for name in sorted({*streams, *held})]
        for service in sorted(filter(None, begun), key=lambda service: (service.start, not self._carries(service))):
            if self._admits(service, f"service {service.id}"):
                self._end(service, streams.get(service.id, []))
                self.services[service.id] = service
        for name, order in list(self.orders.items()):
            ordered = Service.ordered(order, account.day(order.placed))
            if not (order.installed or order.billed_from or self._admits(ordered, f"order {name}")):
                del self.orders[name]
        self._add_shared()

    def describe(self, service: Service, day: date) -> dict[str, Value]:
        """A service's own facts on a day, with the account's beneath them."""
        given: dict[str, Any] = self._account.attributes(day) | service.attributes_on(day)
        given |= {"product": service.product, "quantity": service.quantity_on(day)}
        return self._tariffs.on(day).describe(service.product, given, day)

    def _wait(self, about: str, reason: str, *events: AnyEvent) -> None:
        self.notes.append(Note("waiting", about, reason, sources(*events)))

    def _warn(self, about: str, reason: str, *events: AnyEvent) -> None:
        self.notes.append(Note("warning", about, reason, sources(*events)))

    def _add_order(self, name: str, events: list[AnyEvent], services: dict[str, list[AnyEvent]], before: date) -> None:
        placed = first(OrderPlaced, events)
        if not placed:
            return self._wait(f"order {name}", "no order.placed has arrived", *events)
        installed = first(ServiceInstalled, services.get(placed.data.service, []))
        if installed and installed.data.order != name and (installed.data.order or installed.time < placed.time):
            installed = None
        product = self._tariffs.on(self._account.day(placed)).products.get(placed.data.product)
        acceptance = product.ordering.acceptance if product else None
        self.orders[name] = order = Order.fold(events, installed, self._account, acceptance, before)
        for event, reason in order.ignored:
            self._warn(f"order {name}", f"{event.type} is not applied: {reason}", event)
        if installed and not order.billed_from and (order.cancelled or order.lapsed_on):
            self._warn(f"order {name}", "installed after its cancellation: both are billed", *order.events)

    def _begin(self, name: str, events: list[AnyEvent], held: Order | None) -> Service | None:
        installs = only(ServiceInstalled, events)
        for event in installs[1:]:
            self._wait(
                f"service {name}", "installed twice: void one install, or give the new service its own id", event
            )
        if not installs:
            if held and held.billed_from:
                return Service.ordered(held, held.billed_from)
            self._wait(f"service {name}", "no service.installed has arrived", *events)
            return None
        install = installs[0]
        data, day = install.data, self._account.day(install)
        candidates = [self.orders.get(data.order)] if data.order else self.orders.values()
        order = next((order for order in candidates if order and order.installed is install), None)
        if order:
            service = Service.ordered(order, order.billed_from or day)
        elif data.product:
            service = Service(name, data.product, 1, {}, {}, day, [install])
        else:
            lack = "is for another service" if data.order in self.orders else "has not arrived"
            self._wait(f"service {name}", f"its order {data.order} {lack}", *events)
            return None
        service.product, service.quantity = data.product or service.product, data.quantity or service.quantity
        service.attributes |= data.attributes
        service.rates |= data.rates
        return service

    def _admits(self, service: Service, about: str) -> bool:
        tariff = self._tariffs.on(service.start)
        try:
            if service.start > (self._account.closed_on or date.max):
                raise Unbillable(f"it starts after the account's closing on {self._account.closed_on}")
            check_attributes(tariff, service.product, service.attributes)
            self.describe(service, service.start)
            product = tariff.product(service.product)
            asked_on = self._account.day(service.order.placed) if service.order else service.start
            if offer := product.offer:
                kin = {name for name, each in tariff.products.items() if each.offer == offer}
                existing = offer.existing_may_add and any(each.product in kin for each in self.services.values())
                if refusal := offer.refusal(
                    product.title, asked_on, cut_over=self._account.opened_on, existing=existing
                ):
                    raise Unbillable(refusal)
            if product.only_on_request:
                raise Unbillable(f"{product.title} is not installed: its work is sent as charge.incurred")
            self._hold_to_limits(service, service.start, asked_on, about, service.events)
        except Unbillable as error:
            self._wait(about, str(error), *service.events)
            return False
        return True

    def _hold_to_limits(self, service: Service, day: date, asked_on: date, about: str, events: list[AnyEvent]) -> None:
        limits = [
            limit
            for limit in self._tariffs.on(day).product(service.product).limits
            if (not limit.closed or asked_on >= max(limit.closed, self._account.opened_on))
            and (not limit.attachment or service.order is None or service.order.installed)
        ]
        for limit, reason in broken(limits, service, day, self.services, self.describe):
            if not limit.warn:
                raise Unbillable(reason)
            self._warn(about, reason, *events)

    def _carries(self, service: Service) -> bool:
        """Whether other services may attach to this one, which is then admitted first."""
        product = self._tariffs.on(service.start).products.get(service.product)
        return not (product and any(limit.attachment for limit in product.limits))

    def _end(self, service: Service, events: list[AnyEvent]) -> None:
        account, about = self._account, f"service {service.id}"
        for change in only(ServiceChanged, events):
            day = max(account.day(change), service.start)
            service.changes.append((day, change))
            try:
                check_attributes(self._tariffs.on(day), service.product, change.data.attributes)
                self.describe(service, day)
                self._hold_to_limits(service, day, service.start, about, [change])
                service.events.append(change)
            except Unbillable as error:
                service.changes.pop()
                self._wait(about, str(error), change)
        closed_on = account.closed_on or date.max
        for event in only(ServiceDiscontinued, events):
            if account.day(event) < service.start:
                self._wait(about, f"discontinued before its start on {service.start}", event)
            elif account.day(event) > closed_on:
                self._warn(about, f"discontinued after the account's closing, which ended it on {closed_on}", event)
            elif service.discontinued:
                self._warn(about, "discontinued twice: the earlier one counts", event)
            else:
                service.discontinued, service.end = event, account.day(event)
                service.events.append(event)
                if event.data.requested_on:
                    self._give_notice(service, service.end, event.data.requested_on)
        if service.order and service.order.billed_from and service.order.cancelled and not service.order.installed:
            through_cancellation = account.day(service.order.cancelled) + DAY
            service.end = min(service.end or closed_on, through_cancellation)
        if account.closing and not service.end:
            service.end = closed_on
            service.events.append(account.closing)

    def _give_notice(self, service: Service, end: date, requested_on: date) -> None:
        tariff = self._tariffs.on(service.start)
        context = self.describe(service, service.start)
        own = next((each for each in tariff.product(service.product).notice if holds(each.when, context)), None)
        subscription = self.enrolment.covering(service, max(service.start, end - DAY))
        for notice in filter(None, [own, subscription.plan.service_notice if subscription else None]):
            if (earliest := notice.earliest_end(requested_on, tariff.calendar)) > end:
                service.end = end = earliest
                service.end_reason = f"notice on {requested_on} ends billing on {earliest} ({notice.clause})"

    def _add_shared(self) -> None:
        """One service for each unbroken stretch of time in which a shared product is needed."""
        stretches: dict[str, list[Service]] = defaultdict(list)
        for member in list(self.services.values()):
            for product, by in self._tariffs.on(member.start).product(member.product).shares.items():
                context = self.describe(member, member.start)
                name = " ".join([product, *(str(context.get(each, "")) for each in by)])
                last = stretches[name][-1] if stretches[name] else None
                if last and (last.end is None or member.start <= last.end):
                    last.end = last.end and member.end and max(last.end, member.end)
                    continue
                attributes = {each: context[each] for each in (*by, "state") if each in context}
                label = f"{name} from {member.start}" if last else name
                shared = Service(label, product, 1, attributes, {}, member.start, member.events[:1], end=member.end)
                stretches[name].append(shared)
        self.services |= {shared.id: shared for each in stretches.values() for shared in each}
