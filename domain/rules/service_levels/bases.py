"""The charges that a credit is a share of, and those that cap it. Both are net of a plan's discounts."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge, Derivation
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import PricedElement, doubts_of, price_element
from tollbook.domain.calendar import Period
from tollbook.domain.events.notes import sources
from tollbook.domain.events.services import ChargeIncurred
from tollbook.domain.money import format_number, rounded, total
from tollbook.domain.rules import usage
from tollbook.domain.rules.one_time import installation
from tollbook.domain.rules.plans.discounting import Granted, grant
from tollbook.domain.rules.recurring import MONTHLY, as_billed, for_period, monthly_items
from tollbook.domain.tariff.credits import Credit


@dataclass(frozen=True)
class Base:
    """An amount for all of a service's circuits."""

    amount: Fraction
    derivation: Derivation


def bookings(context: BillingContext) -> dict[str, Service]:
    """Use by the day or hour is a `charge.incurred` with no service. A ticket names it by that event's id."""
    found = {}
    for event in reversed(context.events.of(ChargeIncurred)):
        if event.data.product and not event.data.service:
            data, day = event.data, context.account.day(event)
            attributes = data.attributes | {"element": data.element}
            found[event.id] = Service(event.id, event.data.product, data.quantity, attributes, {}, day, [event])
    return found


def is_booking(context: BillingContext, service: Service) -> bool:
    return service.id not in context.services


def _booked(context: BillingContext, service: Service) -> list[PricedElement]:
    name = service.attributes["element"]
    element = context.product(service, service.start).billed("request").get(name)
    return [found] if element and (found := price_element(context, service, name, element, service.start)) else []


def base(context: BillingContext, service: Service, day: date, credit: Credit) -> Base:
    """A month of the service, or one day or hour of a booking."""
    if credit.assumed_usage:
        return _month_of_usage(context, service, context.account.cycle.period_of(day))
    if is_booking(context, service):
        count = service.quantity
        return _sum(
            [
                (each, count * each.price.rate, f"{count} x {format_number(each.price.rate)}")
                for each in _booked(context, service)
            ]
        )
    return _month(context, service, day, credit.of)


def _month(context: BillingContext, service: Service, day: date, of: tuple[str, ...] = ()) -> Base:
    parts, granted = [], _discounts(context, service, context.account.cycle.period_of(day))
    granted = [each for each in granted if each.base.period and each.base.period.holds(day)]
    for priced in monthly_items(context, service, day):
        if not of or priced.name in of:
            off = total(rounded(priced.amount * each.share) for each in granted if each.base.element == priced.name)
            parts.append((priced, rounded(priced.amount) - off, priced.formula + (f" - {off} discount" if off else "")))
    return _sum(parts)


def _sum(parts: list[tuple[PricedElement, Decimal, str]]) -> Base:
    amount = total(amount for _, amount, _ in parts)
    inputs = {each.element.title: formula for each, _, formula in parts}
    events = sources(*(event for each, _, _ in parts for event in each.events))
    doubts = doubts_of(each for each, _, _ in parts)
    return Base(Fraction(amount), Derivation(str(amount), inputs, events, doubts))


def _discounted(context: BillingContext, service: Service) -> bool:
    return any(each.plan.discounts for each in context.plans.candidates(service))


def _discounts(context: BillingContext, service: Service, period: Period) -> list[Granted]:
    """Those on the service's recurring charges. They may depend on what the account's other services cost."""
    if not _discounted(context, service):
        return []
    kept = context.once(_kept_discounts)
    if period not in kept:
        found = (
            each
            for other in context.services.values()
            for each in for_period(context, other, period, date.min, MONTHLY)
        )
        kept[period] = grant(context, [each for each in found if isinstance(each, Charge)])
    return [each for each in kept[period] if each.base.service == service.id]


def _kept_discounts(_: BillingContext) -> dict[Period, list[Granted]]:
    return {}


def _usage(context: BillingContext, service: Service, period: Period) -> list[Charge]:
    found = usage.for_period(context, period) if context.product(service, period.start).usage else []
    return [each for each in found if isinstance(each, Charge) and each.service == service.id]


def _month_of_usage(context: BillingContext, service: Service, period: Period) -> Base:
    """A part period's charges are scaled up to a month."""
    charged = _usage(context, service, period)
    amount, month = total(each.amount for each in charged), context.tariff(period.start).payment.days_a_month
    served = period.overlap(max(service.start, context.account.opened_on), service.end)
    days = min(served.days, month) if served and served != period else month
    inputs = {each.description: each.derivation.formula for each in charged}
    events = tuple(source for each in charged for source in each.derivation.sources)
    doubts = tuple(doubt for each in charged for doubt in each.derivation.doubts)
    formula = str(amount) if days == month else f"{amount} x {month}/{days}"
    return Base(Fraction(amount) * month / days, Derivation(formula, inputs, events, doubts))


def one_time_charges(context: BillingContext, service: Service) -> list[Charge]:
    """Those of the service's order, with their discounts. One that has no price yet is in suspense by itself."""
    granted = context.once(_installation_discounts) if _discounted(context, service) else []
    charged = [each for each in installation(context, service) if isinstance(each, Charge)]
    return [*charged, *(each.charge() for each in granted if each.base.service == service.id)]


def _installation_discounts(context: BillingContext) -> list[Granted]:
    found = (each for service in context.services.values() for each in installation(context, service))
    return grant(context, [each for each in found if isinstance(each, Charge)])


def period_charges(context: BillingContext, service: Service, period: Period) -> Decimal:
    if is_booking(context, service):
        return total(rounded(each.amount) for each in _booked(context, service))
    recurring = as_billed(context, service, period) - total(
        each.amount for each in _discounts(context, service, period)
    )
    return recurring + total(each.amount for each in _usage(context, service, period))


def month_charges(context: BillingContext, service: Service, day: date, month: Period) -> Decimal:
    """One month's recurring charges, and the installation if it fell in this month."""
    installed = one_time_charges(context, service) if month.holds(service.start) else []
    return rounded(_month(context, service, day).amount) + total(each.amount for each in installed)
