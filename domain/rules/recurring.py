"""Monthly charges: whole periods, and parts of them by the day."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from tollbook.domain.aggregates.service import Service
from tollbook.domain.books import Books
from tollbook.domain.calendar import Period
from tollbook.domain.charges import Charge, Note, Outcome, suspending, total
from tollbook.domain.errors import Unbillable
from tollbook.domain.money import rounded, show
from tollbook.domain.pricing import Item, item, items, steady_parts
from tollbook.domain.tariff.elements import Occasion

MONTHLY: tuple[Occasion, ...] = ("monthly-in-advance", "monthly-in-arrears")


def charges(books: Books) -> Iterator[Outcome]:
    for period in books.periods:
        ended, flag = period.end <= books.before, books.tariff(period.start).payment.arrears_flag
        if ended or not (flag and books.account.has(flag, period.start)):
            for service in books.services.values():
                yield from for_period(
                    books, service, period, books.account.opened_on, MONTHLY if ended else MONTHLY[:1]
                )


def monthly_items(books: Books, service: Service, day: date) -> list[Item]:
    """A whole month of the service at one day's prices, surcharges aside."""
    return [each for each in items(books, service, day, *MONTHLY) if each.element.kind in (None, "recurring")]


def as_billed(books: Books, service: Service, period: Period) -> Decimal:
    """The service's recurring charges for a period, whether or not that was before the cut-over."""
    found = for_period(books, service, period, date.min, MONTHLY)
    for note in found:
        if isinstance(note, Note):
            raise Unbillable(note.reason)
    return total(each.amount for each in found if isinstance(each, Charge) and each.kind == "recurring")


def for_period(
    books: Books, service: Service, period: Period, not_before: date, occasions: tuple[Occasion, ...]
) -> list[Outcome]:
    served = period.overlap(max(service.start, not_before), service.end)
    if not served:
        return []
    found: list[Outcome] = []
    runs: dict[str, list[tuple[Period, Item]]] = defaultdict(list)
    for part in steady_parts(books, service, served):
        with suspending(found, f"service {service.id}", *service.events, day=period.start):
            for name, element in books.product(service, part.start).billed(*occasions).items():
                with suspending(found, f"service {service.id}", *service.events, day=period.start):
                    if priced := item(books, service, name, element, part.start):
                        _extend(runs[name], part, priced)
    for name, parts in runs.items():
        found += _element_charges(books, service, period, name, parts)
    return found


def _extend(parts: list[tuple[Period, Item]], part: Period, priced: Item) -> None:
    if parts and parts[-1][0].end == part.start and parts[-1][1].formula == priced.formula:
        parts[-1] = Period(parts[-1][0].start, part.end), parts[-1][1]
    else:
        parts.append((part, priced))


def _element_charges(
    books: Books, service: Service, period: Period, name: str, parts: list[tuple[Period, Item]]
) -> Iterator[Charge]:
    """One charge for each rate. In a period served whole, the last part takes what is left of the month."""
    month = books.tariff(period.start).payment.days_a_month
    whole, left = sum(part.days for part, _ in parts) == period.days, month
    by_rate: dict[Decimal, list[tuple[Period, Item, int]]] = defaultdict(list)
    for part, priced in parts:
        days = left if whole and part.end == period.end else min(part.days, left)
        left -= days
        by_rate[priced.price.rate].append((part, priced, days))
    for number, (rate, shares) in enumerate(by_rate.items()):
        last = shares[-1][1]
        covered = Period(shares[0][0].start, shares[-1][0].end)
        formula = " + ".join(each.formula + ("" if days == month else f" x {days}/{month}") for _, each, days in shares)
        notice = {"notice": service.end_reason} if service.end_reason and covered.end == service.end else {}
        why = last.why(formula, *(event for _, each, _ in shares[:-1] for event in each.events), **notice)
        yield Charge(
            key=("monthly", service.id, name, str(period.start), str(number)),
            kind=last.element.kind or "recurring",
            day=covered.start,
            description=last.element.title,
            clause=last.price.clause,
            amount=rounded(sum(each.amount * Fraction(days, month) for _, each, days in shares)),
            why=why,
            service=service.id,
            element=name,
            period=covered,
            quantity=show(last.units),
            rate=rate,
            periodic=True,
        )
