"""The charges that a credit is a share of, and those that cap it. Both are net of a plan's discounts."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from tollbook.domain.aggregates.service import Service
from tollbook.domain.books import Books
from tollbook.domain.calendar import Period
from tollbook.domain.charges import Charge, Why, sources, total
from tollbook.domain.events.services import ChargeIncurred
from tollbook.domain.money import rounded, show
from tollbook.domain.pricing import Item, doubts_of, item
from tollbook.domain.rules import usage
from tollbook.domain.rules.one_time import installation
from tollbook.domain.rules.plans.discounting import Granted, grant
from tollbook.domain.rules.recurring import MONTHLY, as_billed, for_period, monthly_items
from tollbook.domain.tariff.credits import Credit


@dataclass(frozen=True)
class Base:
    """An amount for all of a service's circuits."""

    amount: Fraction
    why: Why


def bookings(books: Books) -> dict[str, Service]:
    """Use by the day or hour is a `charge.incurred` with no service. A ticket names it by that event's id."""
    found = {}
    for event in reversed(books.facts.of(ChargeIncurred)):
        if event.data.product and not event.data.service:
            data, day = event.data, books.account.day(event)
            attributes = data.attributes | {"element": data.element}
            found[event.id] = Service(event.id, event.data.product, data.quantity, attributes, {}, day, [event])
    return found


def is_booking(books: Books, service: Service) -> bool:
    return service.id not in books.services


def _booked(books: Books, service: Service) -> list[Item]:
    name = service.attributes["element"]
    element = books.product(service, service.start).billed("request").get(name)
    return [found] if element and (found := item(books, service, name, element, service.start)) else []


def base(books: Books, service: Service, day: date, credit: Credit) -> Base:
    """A month of the service, or one day or hour of a booking."""
    if credit.assumed_usage:
        return _month_of_usage(books, service, books.account.cycle.period_of(day))
    if is_booking(books, service):
        count = service.quantity
        return _sum(
            [(each, count * each.price.rate, f"{count} x {show(each.price.rate)}") for each in _booked(books, service)]
        )
    return _month(books, service, day, credit.of)


def _month(books: Books, service: Service, day: date, of: tuple[str, ...] = ()) -> Base:
    parts, granted = [], _discounts(books, service, books.account.cycle.period_of(day))
    granted = [each for each in granted if each.base.period and each.base.period.holds(day)]
    for priced in monthly_items(books, service, day):
        if not of or priced.name in of:
            off = total(rounded(priced.amount * each.share) for each in granted if each.base.element == priced.name)
            parts.append((priced, rounded(priced.amount) - off, priced.formula + (f" - {off} discount" if off else "")))
    return _sum(parts)


def _sum(parts: list[tuple[Item, Decimal, str]]) -> Base:
    amount = total(amount for _, amount, _ in parts)
    inputs = {each.element.title: formula for each, _, formula in parts}
    events = sources(*(event for each, _, _ in parts for event in each.events))
    doubts = doubts_of(each for each, _, _ in parts)
    return Base(Fraction(amount), Why(str(amount), inputs, events, doubts))


def _discounted(books: Books, service: Service) -> bool:
    return any(each.plan.discounts for each in books.inventory.enrolment.candidates(service))


def _discounts(books: Books, service: Service, period: Period) -> list[Granted]:
    """Those on the service's recurring charges. They may depend on what the account's other services cost."""
    if not _discounted(books, service):
        return []
    kept = books.once(_kept_discounts)
    if period not in kept:
        found = (
            each for other in books.services.values() for each in for_period(books, other, period, date.min, MONTHLY)
        )
        kept[period] = grant(books, [each for each in found if isinstance(each, Charge)])
    return [each for each in kept[period] if each.base.service == service.id]


def _kept_discounts(_: Books) -> dict[Period, list[Granted]]:
    return {}


def _usage(books: Books, service: Service, period: Period) -> list[Charge]:
    found = usage.for_period(books, period) if books.product(service, period.start).usage else []
    return [each for each in found if isinstance(each, Charge) and each.service == service.id]


def _month_of_usage(books: Books, service: Service, period: Period) -> Base:
    """A part period's charges are scaled up to a month."""
    charged = _usage(books, service, period)
    amount, month = total(each.amount for each in charged), books.tariff(period.start).payment.days_a_month
    served = period.overlap(max(service.start, books.account.opened_on), service.end)
    days = min(served.days, month) if served and served != period else month
    inputs = {each.description: each.why.formula for each in charged}
    events = tuple(source for each in charged for source in each.why.sources)
    doubts = tuple(doubt for each in charged for doubt in each.why.doubts)
    formula = str(amount) if days == month else f"{amount} x {month}/{days}"
    return Base(Fraction(amount) * month / days, Why(formula, inputs, events, doubts))


def one_time_charges(books: Books, service: Service) -> list[Charge]:
    """Those of the service's order, with their discounts. One that has no price yet is in suspense by itself."""
    granted = books.once(_installation_discounts) if _discounted(books, service) else []
    charged = [each for each in installation(books, service) if isinstance(each, Charge)]
    return [*charged, *(each.charge() for each in granted if each.base.service == service.id)]


def _installation_discounts(books: Books) -> list[Granted]:
    found = (each for service in books.services.values() for each in installation(books, service))
    return grant(books, [each for each in found if isinstance(each, Charge)])


def period_charges(books: Books, service: Service, period: Period) -> Decimal:
    if is_booking(books, service):
        return total(rounded(each.amount) for each in _booked(books, service))
    recurring = as_billed(books, service, period) - total(each.amount for each in _discounts(books, service, period))
    return recurring + total(each.amount for each in _usage(books, service, period))


def month_charges(books: Books, service: Service, day: date, month: Period) -> Decimal:
    """One month's recurring charges, and the installation if it fell in this month."""
    installed = one_time_charges(books, service) if month.holds(service.start) else []
    return rounded(_month(books, service, day).amount) + total(each.amount for each in installed)
