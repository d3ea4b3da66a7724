"""The limits that a tariff sets on what may be ordered."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal

from tollbook.domain.aggregates.service import Service
from tollbook.domain.errors import Unbillable, nearest
from tollbook.domain.tariff.conditions import Context, as_number, holds
from tollbook.domain.tariff.offers import Attachment, Limit
from tollbook.domain.tariff.pack import Tariff

Describe = Callable[[Service, date], Context]


def check_names(owner: str, given: Iterable[str], declared: Iterable[str]) -> None:
    for name in sorted({*given} - {*declared}):
        raise Unbillable(f"{owner} has no attribute {name!r}{nearest(name, declared)}")


def check_attributes(tariff: Tariff, product: str, given: Iterable[str]) -> None:
    check_names(product, given, {*tariff.attributes, *tariff.product(product).attributes, "state"})


def broken(
    limits: Iterable[Limit], service: Service, day: date, others: Mapping[str, Service], describe: Describe
) -> Iterator[tuple[Limit, str]]:
    """The limits that a service breaks on a day, beside the `others` already admitted, each with its reason."""
    for limit in limits:
        if holds(limit.when, context := describe(service, day)):
            if not holds(limit.require, context):
                yield limit, f"{limit.reason} ({limit.clause})"
            elif limit.attachment and (excess := _excess(limit.attachment, service, day, others, describe)):
                yield limit, f"{limit.reason} ({limit.clause}): {excess}"


def _excess(
    terms: Attachment, service: Service, day: date, others: Mapping[str, Service], describe: Describe
) -> str | None:
    context = describe(service, day)
    load = _number(context, terms.load)
    for name in (str(context[end]) for end in terms.ends if end in context):
        end = others.get(name)
        if not (end and end.serves(day) and terms.capacity in describe(end, day)):
            return f"{name} is not in service on {day}{'' if end else nearest(name, others)}"
        capacity = _number(describe(end, day), terms.capacity)
        if load * 100 > capacity * terms.each_percent:
            return f"{load} is over {terms.each_percent}% of the {capacity} of {name}"
        total = load * service.quantity_on(day)
        for other in others.values():
            attached = other.attributes_on(day)
            if other is not service and other.serves(day) and any(attached.get(each) == name for each in terms.ends):
                total += _number(describe(other, day), terms.load) * other.quantity_on(day)
        if total * 100 > capacity * terms.total_percent:
            return f"{total} in all is over {terms.total_percent}% of the {capacity} of {name}"
    return None


def _number(context: Context, name: str) -> Decimal:
    return as_number(str(context.get(name))) or Decimal(0)
