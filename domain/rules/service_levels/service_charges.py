"""What a service is charged, net of a plan's discounts: the base that a credit is a share of, and what caps it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, Self

from msgspec.structs import replace

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge, Derivation, Outcome
from tollbook.domain.billing.context import BillingContext, once_per_context
from tollbook.domain.billing.pricing import PricedElement, doubts_of
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.events.notes import sources
from tollbook.domain.money import ZERO, format_number, rounded, total
from tollbook.domain.rules import minimum_period, usage
from tollbook.domain.rules.one_time import installation
from tollbook.domain.rules.plans.discounting import GrantedDiscount, grant_discounts
from tollbook.domain.rules.recurring import MONTHLY, for_period, monthly_items, recurring_total
from tollbook.domain.rules.service_levels.bookings import is_booking, price_booking
from tollbook.domain.tariff.credits import MONTHLY_CHARGES, USAGE_CHARGES, Credit
from tollbook.domain.tariff.pack import Product


@dataclass(frozen=True)
class ExplainedAmount:
    """An exact amount on its way to becoming a credit, with its derivation so far."""

    amount: Fraction
    derivation: Derivation

    @classmethod
    def drawing_on(cls, derivations: list[Derivation], amount: Fraction, formula: str, inputs: dict[str, str]) -> Self:
        """An amount that is worked out from others, and so inherits their source events and doubts."""
        events = tuple(source for derivation in derivations for source in derivation.sources)
        doubts = tuple(doubt for derivation in derivations for doubt in derivation.doubts)
        return cls(amount, Derivation(formula, inputs, events, doubts))

    def plus(self, other: "ExplainedAmount") -> "ExplainedAmount":
        first, second = self.derivation, other.derivation
        formula = f"({first.formula} + {second.formula})"
        return self.drawing_on([first, second], self.amount + other.amount, formula, first.inputs | second.inputs)

    def times(self, factor: Fraction, written_as: str, inputs: dict[str, str] | None = None) -> "ExplainedAmount":
        """This amount multiplied by a factor, with any further `inputs` that explain the factor."""
        derivation = replace(
            self.derivation,
            formula=f"{self.derivation.formula} x {written_as}",
            inputs=self.derivation.inputs | (inputs or {}),
        )
        return ExplainedAmount(self.amount * factor, derivation)


# The base of a credit


class _ElementCharge(NamedTuple):
    """What one rate element adds to a base."""

    priced: PricedElement
    amount: Decimal
    formula: str


def credit_base(context: BillingContext, service: Service, day: date, credit: Credit) -> ExplainedAmount:
    """What a credit is a share of, for all of a service's circuits: a month of it, or a booking's day or hour."""
    if credit.assumed_usage:
        return _month_of_usage(context, service, context.account.cycle.period_of(day))
    if is_booking(context, service):
        return _one_unit_of_booking(context, service)
    recurring = _month_of_recurring(context, service, day, () if MONTHLY_CHARGES in credit.of else credit.of)
    usage_elements = usage_named(context.product(service, day), credit.of)
    if not usage_elements:
        return recurring
    used = _usage_as_billed(context, service, context.account.cycle.period_of(day), usage_elements)
    return recurring.plus(used) if recurring.amount else used


def usage_named(product: Product, names: tuple[str, ...]) -> set[str]:
    """The usage elements that a credit's `of` names. `usage-charges` leaves surcharges aside."""
    return {
        name
        for name, element in product.billed("usage").items()
        if name in names or (USAGE_CHARGES in names and element.kind in (None, "usage"))
    }


def _usage_as_billed(context: BillingContext, service: Service, period: Period, elements: set[str]) -> ExplainedAmount:
    """A billing period's charges for some usage elements, less their discounts."""
    charges = [charge for charge in _usage_charges(context, service, period) if charge.element in elements]
    if _may_be_discounted(context, service):
        names = {charge.name for charge in charges}
        discounts = _account_usage_discounts(context, period)
        charges += [discount.charge() for discount in discounts if discount.base.name in names]
    amount = total(charge.amount for charge in charges)
    inputs = {f"usage from {period.start} to {period.end - DAY}": str(amount)}
    derivations = [charge.derivation for charge in charges]
    return ExplainedAmount.drawing_on(derivations, Fraction(amount), str(amount), inputs)


def _month_of_recurring(
    context: BillingContext, service: Service, day: date, only_elements: tuple[str, ...] = ()
) -> ExplainedAmount:
    """A whole month of recurring charges, at the prices and discounts of one day."""
    in_period = _recurring_discounts(context, service, context.account.cycle.period_of(day))
    discounts = [discount for discount in in_period if discount.base.period and discount.base.period.holds(day)]
    elements = []
    for priced in monthly_items(context, service, day):
        if only_elements and priced.name not in only_elements:
            continue
        shares = [discount.share for discount in discounts if discount.base.element == priced.name]
        discounted_by = total(rounded(priced.amount * share) for share in shares)
        formula = f"{priced.formula} - {discounted_by} discount" if discounted_by else priced.formula
        elements.append(_ElementCharge(priced, rounded(priced.amount) - discounted_by, formula))
    return _sum_of_elements(elements)


def _one_unit_of_booking(context: BillingContext, booking: Service) -> ExplainedAmount:
    """One day or hour of a booking, however many were booked."""
    priced = price_booking(context, booking)
    if priced is None:
        return _sum_of_elements([])
    rate = priced.price.rate
    formula = f"{booking.quantity} x {format_number(rate)}"
    return _sum_of_elements([_ElementCharge(priced, booking.quantity * rate, formula)])


def _sum_of_elements(elements: list[_ElementCharge]) -> ExplainedAmount:
    amount = total(element.amount for element in elements)
    derivation = Derivation(
        formula=str(amount),
        inputs={element.priced.element.title: element.formula for element in elements},
        sources=sources(*(event for element in elements for event in element.priced.events)),
        doubts=doubts_of(element.priced for element in elements),
    )
    return ExplainedAmount(Fraction(amount), derivation)


def _month_of_usage(context: BillingContext, service: Service, period: Period) -> ExplainedAmount:
    """A period's usage charges, scaled up to a month if it is short, or the service was there for only part."""
    charges = _usage_charges(context, service, period)
    amount = total(charge.amount for charge in charges)
    inputs = {charge.description: charge.derivation.formula for charge in charges}
    derivations = [charge.derivation for charge in charges]
    as_charged = ExplainedAmount.drawing_on(derivations, Fraction(amount), str(amount), inputs)

    days_a_month = context.tariff(period.start).payment.days_a_month
    served = period.overlap(max(service.start, context.account.opened_on), service.end)
    if served and (served != period or period.is_short) and served.days < days_a_month:
        return as_charged.times(Fraction(days_a_month, served.days), f"{days_a_month}/{served.days}")
    return as_charged


# The charges that credits refund, or stop at


def one_time_charges(context: BillingContext, service: Service) -> list[Charge]:
    """The charges for a service's order, and their discounts. One that has no price yet is in suspense by itself."""
    discounts = _installation_discounts(context) if _may_be_discounted(context, service) else []
    charges = _charges_among(installation(context, service))
    return charges + [discount.charge() for discount in discounts if discount.base.service == service.id]


def billing_period_charges(context: BillingContext, service: Service, period: Period) -> Decimal:
    """A service's recurring, minimum-period and usage charges for a period, as billed. For a booking, its price."""
    if is_booking(context, service):
        priced = price_booking(context, service)
        return rounded(priced.amount) if priced else ZERO
    recurring = recurring_total(context, service, period)
    discounts = total(discount.amount for discount in _recurring_discounts(context, service, period))
    calls = total(charge.amount for charge in _usage_charges(context, service, period))
    return recurring - discounts + _minimum_period_total(context, service, period) + calls


def calendar_month_charges(context: BillingContext, service: Service, day: date, month: Period) -> Decimal:
    """One month's recurring charges at a day's prices, and the installation if it fell in this month.

    The month is whole however few days were served, so it already holds what a minimum period tops up.
    """
    one_time = one_time_charges(context, service) if month.holds(service.start) else []
    recurring = rounded(_month_of_recurring(context, service, day).amount)
    return recurring + total(charge.amount for charge in one_time)


def _minimum_period_total(context: BillingContext, service: Service, period: Period) -> Decimal:
    """What a service owes for the rest of a minimum period, for the units whose last day was in this period."""
    amounts = []
    for charge in _account_minimum_period_charges(context):
        # The charge falls due on the first day that is not served.
        last_day = max(service.start, charge.day - DAY)
        if charge.service == service.id and period.holds(last_day):
            amounts.append(charge.amount)
    return total(amounts)


@once_per_context
def _account_minimum_period_charges(context: BillingContext) -> list[Charge]:
    return _charges_among(minimum_period.charges(context))


def _usage_charges(context: BillingContext, service: Service, period: Period) -> list[Charge]:
    if not context.product(service, max(period.start, service.start)).billed("usage"):
        return []
    outcomes = context.once_settled(period, service, "usage", lambda: usage.for_period(context, period))
    return [charge for charge in _charges_among(outcomes) if charge.service == service.id]


def _charges_among(outcomes: Iterable[Outcome]) -> list[Charge]:
    return [outcome for outcome in outcomes if isinstance(outcome, Charge)]


# Discounts. One service's may depend on what the others cost, so they are worked out for the whole account.


def _may_be_discounted(context: BillingContext, service: Service) -> bool:
    return any(subscription.plan.discounts for subscription in context.plans.candidates(service))


def _recurring_discounts(context: BillingContext, service: Service, period: Period) -> list[GrantedDiscount]:
    if not _may_be_discounted(context, service):
        return []
    discounts = _account_recurring_discounts(context, period)
    return [discount for discount in discounts if discount.base.service == service.id]


@once_per_context
def _account_recurring_discounts(context: BillingContext, period: Period) -> list[GrantedDiscount]:
    return grant_discounts(context, _account_recurring_charges(context, period))


@once_per_context
def _account_usage_discounts(context: BillingContext, period: Period) -> list[GrantedDiscount]:
    """The discounts on a period's usage, among others: its recurring charges may choose their rate."""
    usage_charges = _charges_among(usage.for_period(context, period))
    return grant_discounts(context, [*_account_recurring_charges(context, period), *usage_charges])


def _account_recurring_charges(context: BillingContext, period: Period) -> list[Charge]:
    charges = []
    for service in context.services.values():
        charges += _charges_among(for_period(context, service, period, date.min, MONTHLY))
    return charges


@once_per_context
def _installation_discounts(context: BillingContext) -> list[GrantedDiscount]:
    charges = []
    for service in context.services.values():
        charges += _charges_among(installation(context, service))
    return grant_discounts(context, charges)
