"""An account's inventory: which of its services and pending orders the tariff admits, and what they share."""

from collections import defaultdict
from dataclasses import replace
from datetime import date

from tollbook.domain.aggregates.limits import check_attributes, check_limits
from tollbook.domain.aggregates.service import Service
from tollbook.domain.aggregates.state import AccountState
from tollbook.domain.errors import Unbillable
from tollbook.domain.tariff.pack import Product, Tariff


def fold_services(state: AccountState) -> None:
    """Fold the services, oldest first, and leave out any service or pending order that the tariff does not allow."""
    streams = state.events.streams(Service.KIND) | {life.id: life.events for life in state.lives}
    begun = [Service.begin(life_id, streams[life_id], state) for life_id in sorted(streams)]
    # On one day, a port is admitted before the circuits that attach to it.
    for service in sorted(filter(None, begun), key=lambda service: (service.start, _attaches(service, state))):
        if _admit(service, service.about, state):
            service.apply(streams[service.id], state)
            state.services[service.id] = service
    for order in list(state.orders.values()):
        has_begun = order.installed or order.billed_from
        if not (has_begun or _admit(state.ordered(order), order.about, state)):
            del state.orders[order.id]
    state.services |= {service.id: service for service in _shared_services(state)}


def _attaches(service: Service, state: AccountState) -> bool:
    """Whether the service runs between others, and takes up their capacity."""
    product = state.tariffs.on(service.start).products.get(service.product)
    return bool(product and any(limit.attachment for limit in product.limits))


def _admit(service: Service, about: str, state: AccountState) -> bool:
    """Whether the tariff allows a service on its first day. If it does not, the service's events wait."""
    account, tariff = state.account, state.tariffs.on(service.start)
    asked_on = account.day(service.order.placed) if service.order else service.start
    # What comes by transfer was sold long ago, like what is older than the cut-over.
    cut_over = date.max if service.transfer_from else account.opened_on
    try:
        if account.closed_on and service.start > account.closed_on:
            raise Unbillable(f"it starts after the account's closing on {account.closed_on}")
        check_attributes(tariff, service.product, service.attributes)
        state.describe(service, service.start)
        _check_offered(tariff, tariff.product(service.product), asked_on, cut_over, state)
        for warning in check_limits(service, service.start, state, asked_on=asked_on):
            state.warn(about, warning, *service.events)
    except Unbillable as error:
        state.wait(about, str(error), *service.events)
        return False
    return True


def _check_offered(tariff: Tariff, product: Product, asked_on: date, cut_over: date, state: AccountState) -> None:
    """Raise `Unbillable` where the product could not be bought as a service on that day."""
    if offer := product.offer:
        same_offer = {name for name, other in tariff.products.items() if other.offer == offer}
        existing = offer.existing_may_add and any(other.product in same_offer for other in state.services.values())
        if refusal := offer.refusal(product.title, asked_on, cut_over=cut_over, existing=existing):
            raise Unbillable(refusal)
    if product.only_on_request:
        raise Unbillable(f"{product.title} is not installed: its work is sent as charge.incurred")


def _shared_services(state: AccountState) -> list[Service]:
    """The services that others bring with them, such as one charge for each LATA that has any ports.

    There is one for each unbroken stretch of time in which some service needs it. It comes and goes by transfer where
    its first and its last service do.
    """
    stretches: dict[str, list[Service]] = defaultdict(list)
    for member in state.services.values():
        for product, shared_by in state.tariffs.on(member.start).product(member.product).shares.items():
            facts = state.describe(member, member.start)
            name = " ".join([product, *(str(facts.get(attribute, "")) for attribute in shared_by)])
            last = stretches[name][-1] if stretches[name] else None
            if last and (last.end is None or member.start <= last.end):
                if last.end and last.end < (member.end or date.max):
                    stretches[name][-1] = replace(last, end=member.end, transfer_to=member.transfer_to)
                continue
            attributes = {attribute: facts[attribute] for attribute in (*shared_by, "state") if attribute in facts}
            label = f"{name} from {member.start}" if last else name
            shared = Service(label, product, 1, attributes, {}, member.start, member.events[:1], end=member.end)
            shared.transfer_from = member.transfer_from
            shared.first_installed = member.first_installed
            shared.transfer_to = member.transfer_to
            stretches[name].append(shared)
    return [shared for stretch in stretches.values() for shared in stretch]
