"""Monthly charges for services: whole billing periods, and parts of them by the day."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from tollbook.domain.aggregates.service import Cut, Service
from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.increments import beyond, count_units
from tollbook.domain.billing.pricing import PricedElement, applicable_elements, price_element, price_elements
from tollbook.domain.billing.proration import prorated_days
from tollbook.domain.billing.service_facts import pricing_facts, split_at_rate_changes
from tollbook.domain.billing.units import Share
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.errors import Unbillable
from tollbook.domain.events.notes import Note
from tollbook.domain.money import format_number, rounded, total
from tollbook.domain.tariff.elements import Element, Occasion

IN_ADVANCE: tuple[Occasion, ...] = ("monthly-in-advance",)
MONTHLY: tuple[Occasion, ...] = (*IN_ADVANCE, "monthly-in-arrears")


class _Item(NamedTuple):
    """What has its own bill lines: a rate element, or the element's units that the event `cut_by` cancelled."""

    element_name: str
    cut_by: tuple[str, ...]


class _Stretch(NamedTuple):
    """Consecutive days on which a rate element had one price and one quantity."""

    period: Period
    priced: PricedElement


class _ProratedStretch(NamedTuple):
    """A stretch that is charged as so many `days` of the tariff's month."""

    period: Period
    priced: PricedElement
    days: int
    days_a_month: int

    @property
    def amount(self) -> Fraction:
        if self.days == self.days_a_month:
            return self.priced.amount
        return self.priced.amount * Fraction(self.days, self.days_a_month)

    @property
    def formula(self) -> str:
        if self.days == self.days_a_month:
            return self.priced.formula
        return f"{self.priced.formula} x {self.days}/{self.days_a_month}"


def charges(context: BillingContext) -> Iterator[Outcome]:
    """Every service's monthly charges, for each period of the window."""
    for period in context.periods:
        if occasions := _occasions_due(context, period):
            for service in context.services.values():
                yield from for_period(context, service, period, context.account.opened_on, occasions)


def _occasions_due(context: BillingContext, period: Period) -> tuple[Occasion, ...]:
    """Which of a period's monthly charges are due: all once it is over, and until then those billed in advance."""
    if period.end <= context.before:
        return MONTHLY
    arrears_flag = context.tariff(period.start).payment.arrears_flag
    pays_in_arrears = arrears_flag and context.account.has(arrears_flag, period.start)
    return () if pays_in_arrears else IN_ADVANCE


def monthly_items(context: BillingContext, service: Service, day: date) -> list[PricedElement]:
    """A whole month of the service at one day's prices, surcharges aside."""
    monthly = price_elements(context, service, day, *MONTHLY)
    return [priced for priced in monthly if priced.element.line_kind == "recurring"]


def recurring_total(context: BillingContext, service: Service, period: Period) -> Decimal:
    """The total of the service's recurring charges for a period, whether or not that was before the cut-over."""
    charges = context.once_settled(period, service, "recurring", lambda: recurring_charges(context, service, period))
    return total(charge.amount for charge in charges)


def recurring_charges(context: BillingContext, service: Service, period: Period) -> list[Charge]:
    """The service's charges for a period, surcharges aside, even before the cut-over.

    Raises `Unbillable` where any monthly element has no price.
    """
    recurring = []
    for outcome in for_period(context, service, period, date.min, MONTHLY):
        if isinstance(outcome, Note):
            raise Unbillable(outcome.reason)
        if outcome.kind == "recurring":
            recurring.append(outcome)
    return recurring


def for_period(
    context: BillingContext, service: Service, period: Period, not_before: date, occasions: tuple[Occasion, ...]
) -> list[Outcome]:
    """A service's monthly charges for the days that it served in a period, leaving out any before `not_before`."""
    served = period.overlap(max(service.start, not_before), service.end)
    if not served:
        return []
    cuts = [cut for cut in service.cuts if served.start < cut.end <= served.end]
    outcomes: list[Outcome] = []
    stretches: dict[_Item, list[_Stretch]] = defaultdict(list)
    for part in split_at_rate_changes(context, service, served):
        with suspending(outcomes, service.about, *service.events, day=period.start):
            for name, element in applicable_elements(context, service, part.start, occasions).items():
                # An element that has no price must not hold back the others.
                with suspending(outcomes, service.about, *service.events, day=period.start):
                    for cut, priced in _price_apart(context, service, name, element, part.start, cuts):
                        item = _Item(name, cut.event.identity if cut else ())
                        _add_or_lengthen(stretches[item], part, _less_suspension(service, part.start, priced))
    for item, of_item in stretches.items():
        outcomes += _item_charges(context, service, period, item, of_item)
    return outcomes


def _price_apart(
    context: BillingContext, service: Service, name: str, element: Element, day: date, cuts: list[Cut]
) -> Iterator[tuple[Cut | None, PricedElement]]:
    """A month of an element at a day's prices: for each cut of its order that is still to come, and for the rest.

    The cancelled part of an order owes the charges that it has accrued by itself, so they are a line of their own.
    """
    priced = price_element(context, service, name, element, day)
    quantity = service.quantity_on(day)
    for cut in cuts:
        if priced and day < cut.end and cut.quantity < quantity:
            quantity -= cut.quantity
            rest = {"quantity": quantity}
            if cancelled := beyond(priced, count_units(element, pricing_facts(context, service, day) | rest)):
                yield cut, cancelled
            priced = price_element(context, service, name, element, day, rest)
    if priced:
        yield None, priced


def _less_suspension(service: Service, day: date, priced: PricedElement) -> PricedElement:
    suspension = service.suspension_on(day)
    if not suspension or service.billed_share(day) == 1:
        return priced
    return priced.with_share(Share(service.billed_share(day), f"{format_number(suspension.billed_percent)}%"))


def _add_or_lengthen(stretches: list[_Stretch], part: Period, priced: PricedElement) -> None:
    """Add a stretch, or lengthen the last one where this part follows it and is priced alike."""
    last = stretches[-1] if stretches else None
    if last and last.period.end == part.start and last.priced.formula == priced.formula:
        stretches[-1] = _Stretch(Period(last.period.start, part.end), last.priced)
    else:
        stretches.append(_Stretch(part, priced))


def _item_charges(
    context: BillingContext, service: Service, period: Period, item: _Item, stretches: list[_Stretch]
) -> Iterator[Charge]:
    """One item's charges for a period: one for each rate that it had."""
    days_a_month = context.tariff(period.start).payment.days_a_month
    charged_days = prorated_days([stretch.period for stretch in stretches], period, days_a_month)
    by_rate: dict[Decimal, list[_ProratedStretch]] = defaultdict(list)
    for (part, priced), days in zip(stretches, charged_days, strict=True):
        by_rate[priced.price.rate].append(_ProratedStretch(part, priced, days, days_a_month))
    for number, (rate, at_this_rate) in enumerate(by_rate.items()):
        latest = at_this_rate[-1].priced
        covered = Period(at_this_rate[0].period.start, at_this_rate[-1].period.end)
        yield Charge(
            key=("monthly", service.id, latest.name, str(period.start), str(number), *item.cut_by),
            kind=latest.element.line_kind,
            day=covered.start,
            description=f"{latest.element.title}, cancelled part" if item.cut_by else latest.element.title,
            clause=latest.price.clause,
            amount=rounded(sum(stretch.amount for stretch in at_this_rate)),
            derivation=_derivation(service, at_this_rate, covered),
            service=service.id,
            element=latest.name,
            period=covered,
            quantity=format_number(latest.units),
            rate=rate,
            periodic=True,
        )


def _derivation(service: Service, stretches: list[_ProratedStretch], covered: Period) -> Derivation:
    """The sum of the stretches, with the latest one's inputs, and any notice period or suspension that they hold."""
    *earlier, latest = stretches
    formula = " + ".join(stretch.formula for stretch in stretches)
    earlier_events = [event for stretch in earlier for event in stretch.priced.events]
    inputs = {}
    if service.end_reason and latest.period.end == service.end:
        inputs["notice"] = service.end_reason
    for suspension in service.suspensions:
        if suspended := covered.overlap(suspension.start, suspension.end):
            share = f"{format_number(suspension.billed_percent)}% is billed through {suspended.end - DAY}"
            inputs[f"suspended on {suspension.start}"] = share
    return latest.priced.derivation(formula, *earlier_events, **inputs)
