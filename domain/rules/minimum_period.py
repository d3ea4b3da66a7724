"""The minimum period: a service, or part of one, that leaves before it is over owes the rest of it."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from tollbook.domain.aggregates.departures import Departure
from tollbook.domain.aggregates.plans.term import Term
from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import doubts_of
from tollbook.domain.billing.service_facts import pricing_facts
from tollbook.domain.calendar import DAY, Period, add_months
from tollbook.domain.events.effective import is_a
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.events.services import ServiceDiscontinued
from tollbook.domain.money import ZERO, rounded, total
from tollbook.domain.rules.formulas import format_months
from tollbook.domain.rules.monthly_prices import price_departure
from tollbook.domain.rules.rate_increases import rate_increase_waiver
from tollbook.domain.rules.recurring import recurring_total
from tollbook.domain.tariff.conditions import holds
from tollbook.domain.tariff.lifecycle import MinimumPeriod


def charges(context: BillingContext) -> list[Outcome]:
    """For each departure inside a minimum period, the charge for the rest of that period, or the waiver's note."""
    outcomes: list[Outcome] = []
    for service in context.services.values():
        for departure in service.departures(with_pieces=True):
            if not context.account.opened_on <= departure.end <= context.before:
                continue
            with suspending(outcomes, service.about, *service.events):
                terms = _terms_for(context, service, departure)
                if terms and departure.end < add_months(departure.bound_from, terms.months):
                    waiver = _transfer(service, departure, terms) or _waiver(context, service, departure, terms)
                    outcomes.append(waiver or _charge(context, service, departure, terms))
    return outcomes


def minimum_period_end(context: BillingContext, service: Service, departure: Departure) -> date:
    """The day on which the departing units' minimum period ends. Where they have none, it is their first day."""
    terms = _terms_for(context, service, departure)
    return add_months(departure.bound_from, terms.months) if terms else departure.bound_from


def _terms_for(context: BillingContext, service: Service, departure: Departure) -> MinimumPeriod | None:
    """The plan's minimum period for units that were added after the plan began, or else the product's."""
    last_day = departure.last_day
    subscription = context.plans.covering(service, last_day)
    if subscription and subscription.plan.minimum_period and departure.bound_from > subscription.subscribed_on:
        return subscription.plan.minimum_period
    facts = pricing_facts(context, service, last_day)
    product = context.product(service, last_day)
    return next((terms for terms in product.minimum_period if holds(terms.when, facts)), None)


def _transfer(service: Service, departure: Departure, terms: MinimumPeriod) -> Note | None:
    """The note that nothing is owed, where another account takes over the rest of the minimum period."""
    if not departure.transfer_to:
        return None
    end = add_months(departure.bound_from, terms.months)
    reason = f"no minimum period is owed: account {departure.transfer_to} takes it over, up to {end}"
    return Note("no_credit", service.about, reason, sources(*service.events))


def _waiver(context: BillingContext, service: Service, departure: Departure, terms: MinimumPeriod) -> Note | None:
    """The note that nothing is owed, where a rate increase lets the customer leave."""
    if not terms.rate_rise:
        return None
    reason = rate_increase_waiver(
        context,
        terms.rate_rise,
        [service],
        terms.elements,
        since=departure.start,
        last_day=departure.last_day,
        notice_on=departure.end,
    )
    if not reason:
        return None
    return Note("no_credit", service.about, f"no minimum period is owed: {reason}", sources(*service.events))


def _charge(context: BillingContext, service: Service, departure: Departure, terms: MinimumPeriod) -> Charge:
    """The charge for the rest of the minimum period."""
    items = price_departure(context, service, departure, departure.last_day, terms.elements)
    monthly = total(rounded(item.amount) for item in items)
    is_only_departure = len(service.departures(with_pieces=True)) == 1
    if terms.months > 1:
        amount, formula = _months_left(context, departure, terms, monthly)
    else:
        # A one-month minimum tops up what was billed. The service's own charges show that only if all of them count.
        is_whole_life = departure.bound_from == service.start and departure.end == service.end
        if is_only_departure and is_whole_life and not terms.elements:
            billed = _billed_in_all(context, service, departure)
        else:
            billed = _billed_by_the_day(context, service, departure, monthly)
        amount = max(monthly - billed, ZERO)
        formula = f"1 x {monthly} - {billed} charged for days served"

    inputs = {"in service from": str(departure.bound_from), "ended": str(departure.end), "a month": str(monthly)}
    if not is_only_departure:
        inputs["quantity"] = str(departure.quantity)
    inputs |= {f"{name} removed": str(count) for name, count in departure.pieces_removed.items()}
    price_events = [event for item in items for event in item.events]
    is_first_departure = departure.key == ("0",)
    return Charge(
        key=("minimum-period", service.id, *(() if is_first_departure else departure.key)),
        kind="minimum_period",
        day=departure.end,
        description=f"Rest of the {terms.months}-month minimum period",
        clause=terms.clause,
        amount=amount,
        derivation=Derivation(formula, inputs, sources(*service.events, *price_events), doubts_of(items)),
        service=service.id,
        period=Period(departure.end, add_months(departure.bound_from, terms.months)),
    )


def _months_left(
    context: BillingContext, departure: Departure, terms: MinimumPeriod, monthly: Decimal
) -> tuple[Decimal, str]:
    """The months left at the last day's rates, up to the company's unrecovered cost; and the formula."""
    days_a_month = context.tariff(departure.last_day).payment.days_a_month
    minimum_term = Term(departure.bound_from, offset=0, months=terms.months, renewed=False)
    months_left = minimum_term.months_left(departure.end, days_a_month)
    amount = rounded(Fraction(monthly) * months_left)
    formula = f"{monthly} x {format_months(months_left, days_a_month)} months left"
    if departure.event and is_a(departure.event, ServiceDiscontinued):
        cost = departure.event.data.unrecovered_cost
        if cost is not None and cost < amount:
            return rounded(cost), f"the lesser of {formula} and the unrecovered cost of {cost}"
    return amount, formula


def _billed_in_all(context: BillingContext, service: Service, departure: Departure) -> Decimal:
    """The service's recurring charges over every period in which it served."""
    periods = context.account.cycle.periods(departure.start, departure.last_day)
    return total(recurring_total(context, service, period) for period in periods)


def _billed_by_the_day(context: BillingContext, service: Service, departure: Departure, monthly: Decimal) -> Decimal:
    """The monthly charge, prorated for the days that the departing units served, here or before their transfer."""
    days_served = range((departure.end - departure.bound_from).days)
    days_billed = sum(service.billed_share(departure.bound_from + offset * DAY) for offset in days_served)
    days_a_month = context.tariff(departure.last_day).payment.days_a_month
    return rounded(Fraction(monthly) * days_billed / days_a_month)
