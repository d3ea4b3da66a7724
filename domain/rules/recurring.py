"""Monthly charges: whole periods, and parts of them by the day."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import PricedElement, price_element, price_elements, split_at_rate_changes
from tollbook.domain.calendar import Period
from tollbook.domain.errors import Unbillable
from tollbook.domain.events.notes import Note
from tollbook.domain.money import format_number, rounded, total
from tollbook.domain.tariff.elements import Occasion

MONTHLY: tuple[Occasion, ...] = ("monthly-in-advance", "monthly-in-arrears")


def charges(context: BillingContext) -> Iterator[Outcome]:
    for period in context.periods:
        ended, flag = period.end <= context.before, context.tariff(period.start).payment.arrears_flag
        if ended or not (flag and context.account.has(flag, period.start)):
            for service in context.services.values():
                yield from for_period(
                    context, service, period, context.account.opened_on, MONTHLY if ended else MONTHLY[:1]
                )


def monthly_items(context: BillingContext, service: Service, day: date) -> list[PricedElement]:
    """A whole month of the service at one day's prices, surcharges aside."""
    return [
        each for each in price_elements(context, service, day, *MONTHLY) if each.element.kind in (None, "recurring")
    ]


def as_billed(context: BillingContext, service: Service, period: Period) -> Decimal:
    """The service's recurring charges for a period, whether or not that was before the cut-over."""
    found = for_period(context, service, period, date.min, MONTHLY)
    for note in found:
        if isinstance(note, Note):
            raise Unbillable(note.reason)
    return total(each.amount for each in found if isinstance(each, Charge) and each.kind == "recurring")


def for_period(
    context: BillingContext, service: Service, period: Period, not_before: date, occasions: tuple[Occasion, ...]
) -> list[Outcome]:
    served = period.overlap(max(service.start, not_before), service.end)
    if not served:
        return []
    found: list[Outcome] = []
    runs: dict[str, list[tuple[Period, PricedElement]]] = defaultdict(list)
    for part in split_at_rate_changes(context, service, served):
        with suspending(found, f"service {service.id}", *service.events, day=period.start):
            for name, element in context.product(service, part.start).billed(*occasions).items():
                with suspending(found, f"service {service.id}", *service.events, day=period.start):
                    if priced := price_element(context, service, name, element, part.start):
                        _extend(runs[name], part, priced)
    for name, parts in runs.items():
        found += _element_charges(context, service, period, name, parts)
    return found


def _extend(parts: list[tuple[Period, PricedElement]], part: Period, priced: PricedElement) -> None:
    if parts and parts[-1][0].end == part.start and parts[-1][1].formula == priced.formula:
        parts[-1] = Period(parts[-1][0].start, part.end), parts[-1][1]
    else:
        parts.append((part, priced))


def _element_charges(
    context: BillingContext, service: Service, period: Period, name: str, parts: list[tuple[Period, PricedElement]]
) -> Iterator[Charge]:
    """One charge for each rate. In a period served whole, the last part takes what is left of the month."""
    month = context.tariff(period.start).payment.days_a_month
    whole, left = sum(part.days for part, _ in parts) == period.days, month
    by_rate: dict[Decimal, list[tuple[Period, PricedElement, int]]] = defaultdict(list)
    for part, priced in parts:
        days = left if whole and part.end == period.end else min(part.days, left)
        left -= days
        by_rate[priced.price.rate].append((part, priced, days))
    for number, (rate, shares) in enumerate(by_rate.items()):
        last = shares[-1][1]
        covered = Period(shares[0][0].start, shares[-1][0].end)
        formula = " + ".join(each.formula + ("" if days == month else f" x {days}/{month}") for _, each, days in shares)
        notice = {"notice": service.end_reason} if service.end_reason and covered.end == service.end else {}
        why = last.derivation(formula, *(event for _, each, _ in shares[:-1] for event in each.events), **notice)
        yield Charge(
            key=("monthly", service.id, name, str(period.start), str(number)),
            kind=last.element.kind or "recurring",
            day=covered.start,
            description=last.element.title,
            clause=last.price.clause,
            amount=rounded(sum(each.amount * Fraction(days, month) for _, each, days in shares)),
            derivation=why,
            service=service.id,
            element=name,
            period=covered,
            quantity=format_number(last.units),
            rate=rate,
            periodic=True,
        )
