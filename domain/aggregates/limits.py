"""The limits that a tariff sets on what may be ordered: a product's attributes, their values, and capacity."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING

from tollbook.domain.errors import Unbillable, did_you_mean
from tollbook.domain.tariff.conditions import Facts, as_number, holds
from tollbook.domain.tariff.offers import Attachment, Limit
from tollbook.domain.tariff.pack import Tariff

if TYPE_CHECKING:
    from tollbook.domain.aggregates.service import Service
    from tollbook.domain.aggregates.state import AccountState


def check_names(owner: str, given: Iterable[str], declared: Iterable[str]) -> None:
    """Raise `Unbillable` for an attribute that a product or plan does not declare."""
    if unknown := {*given} - {*declared}:
        name = min(unknown)
        raise Unbillable(f"{owner} has no attribute {name!r}{did_you_mean(name, declared)}")


def check_attributes(tariff: Tariff, product: str, given: Iterable[str]) -> None:
    """Raise `Unbillable` for an attribute that neither the product nor its tariff declares."""
    check_names(product, given, {*tariff.attributes, *tariff.product(product).attributes, "state"})


def check_limits(service: Service, day: date, state: AccountState, *, asked_on: date) -> Iterator[str]:
    """Hold a service to its product's limits on a day, beside the services that are already admitted.

    Yields the reason for each broken limit that only warns, and raises `Unbillable` at one that refuses.
    """
    for limit in state.tariffs.on(day).product(service.product).limits:
        if _binds(limit, service, asked_on, state) and (reason := _breach(limit, service, day, state)):
            if not limit.warn:
                raise Unbillable(reason)
            yield reason


def _binds(limit: Limit, service: Service, asked_on: date, state: AccountState) -> bool:
    """A limit spares what is older than it, or comes by transfer. An order takes no capacity until its install."""
    if limit.closed and (service.transfer_from or asked_on < max(limit.closed, state.account.opened_on)):
        return False
    still_on_order = service.order is not None and not service.order.installed
    return not (limit.attachment and still_on_order)


def _breach(limit: Limit, service: Service, day: date, state: AccountState) -> str | None:
    facts = state.describe(service, day)
    if not holds(limit.when, facts):
        return None
    if not holds(limit.require, facts):
        return f"{limit.reason} ({limit.clause})"
    if limit.attachment and (overload := _overload(limit.attachment, service, day, state)):
        return f"{limit.reason} ({limit.clause}): {overload}"
    return None


def _overload(terms: Attachment, service: Service, day: date, state: AccountState) -> str | None:
    """Why a service does not fit one of the services that it runs between, such as a virtual circuit's two ports."""
    facts = state.describe(service, day)
    load = _number(facts, terms.load)
    for name in (str(facts[attribute]) for attribute in terms.ends if attribute in facts):
        end = state.service_on(name, day)
        if not (end and end.serves(day) and terms.capacity in state.describe(end, day)):
            hint = "" if end else did_you_mean(name, state.service_names)
            return f"{name} is not in service on {day}{hint}"
        capacity = _number(state.describe(end, day), terms.capacity)
        if load * 100 > capacity * terms.each_percent:
            return f"{load} is over {terms.each_percent}% of the {capacity} of {name}"
        total = load * service.quantity_on(day)
        for other in state.services.values():
            if other is not service and _is_attached(other, name, terms, day):
                total += _number(state.describe(other, day), terms.load) * other.quantity_on(day)
        if total * 100 > capacity * terms.total_percent:
            return f"{total} in all is over {terms.total_percent}% of the {capacity} of {name}"
    return None


def _is_attached(service: Service, end: str, terms: Attachment, day: date) -> bool:
    attributes = service.attributes_on(day)
    return service.serves(day) and any(attributes.get(attribute) == end for attribute in terms.ends)


def _number(facts: Facts, name: str) -> Decimal:
    return as_number(str(facts.get(name))) or Decimal(0)
