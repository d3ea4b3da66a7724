"""The minimum period: what leaves early owes the rest of it."""

from datetime import date
from fractions import Fraction

from tollbook.domain.aggregates.plans.term import Term
from tollbook.domain.aggregates.service import Departure, Service
from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.pricing import doubts_of, pricing_facts
from tollbook.domain.calendar import Period, add_months
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.money import ZERO, rounded, total
from tollbook.domain.rules.early_termination import in_months, month_of, rate_increase_waiver
from tollbook.domain.rules.recurring import as_billed
from tollbook.domain.tariff.conditions import holds
from tollbook.domain.tariff.lifecycle import MinimumPeriod


def charges(context: BillingContext) -> list[Outcome]:
    found: list[Outcome] = []
    for service in context.services.values():
        departures = service.departures()
        for number, gone in enumerate(departures):
            if context.account.opened_on <= gone.end <= context.before:
                with suspending(found, f"service {service.id}", *service.events):
                    terms = _minimum(context, service, gone)
                    if terms and gone.end < add_months(gone.start, terms.months):
                        found.append(_rest(context, service, gone, terms, number, whole=len(departures) == 1))
    return found


def _minimum(context: BillingContext, service: Service, gone: Departure) -> MinimumPeriod | None:
    """The plan's minimum period for what was added after its start, or else the product's."""
    subscription = context.plans.covering(service, gone.last_day)
    if subscription and subscription.plan.minimum_period and gone.start > subscription.start:
        return subscription.plan.minimum_period
    facts = pricing_facts(context, service, gone.last_day)
    return next(
        (each for each in context.product(service, gone.last_day).minimum_period if holds(each.when, facts)), None
    )


def reached_on(context: BillingContext, service: Service, gone: Departure) -> date:
    terms = _minimum(context, service, gone)
    return add_months(gone.start, terms.months if terms else 0)


def _rest(
    context: BillingContext, service: Service, gone: Departure, terms: MinimumPeriod, number: int, *, whole: bool
) -> Outcome:
    """One month is topped up from what was billed. Of a longer period, the months left are owed at today's rates."""
    day, events = gone.last_day, service.events
    if terms.rate_rise and (
        rise := rate_increase_waiver(
            context, terms.rate_rise, [service], terms.elements, since=gone.start, day=day, notice_on=gone.end
        )
    ):
        return Note("no_credit", f"service {service.id}", f"no minimum period is owed: {rise}", sources(*events))
    items = month_of(context, service, day, terms.elements, quantity=gone.quantity)
    month, days = total(rounded(each.amount) for each in items), context.tariff(day).payment.days_a_month
    inputs = {"in service from": str(gone.start), "ended": str(gone.end), "a month": str(month)}
    if terms.months > 1:
        left = Term(gone.start, 0, terms.months, False).months_left(gone.end, days)
        amount, formula = rounded(Fraction(month) * left), f"{month} x {in_months(left, days)} months left"
        cost = getattr(gone.event.data, "unrecovered_cost", None) if gone.event else None
        if cost is not None and cost < amount:
            amount, formula = rounded(cost), f"the lesser of {formula} and the unrecovered cost of {cost}"
    else:
        if whole and gone.end == service.end and not terms.elements:
            billed = total(
                as_billed(context, service, period) for period in context.account.cycle.periods(gone.start, day)
            )
        else:
            billed = rounded(Fraction(month) * Fraction((gone.end - gone.start).days, days))
        amount, formula = max(month - billed, ZERO), f"1 x {month} - {billed} charged for days served"
    return Charge(
        key=("minimum-period", service.id, *([str(number)] if number else [])),
        kind="minimum_period",
        day=gone.end,
        description=f"Rest of the {terms.months}-month minimum period",
        clause=terms.clause,
        amount=amount,
        derivation=Derivation(
            formula,
            inputs | ({} if whole else {"quantity": str(gone.quantity)}),
            sources(*events, *(event for each in items for event in each.events)),
            doubts_of(items),
        ),
        service=service.id,
        period=Period(gone.end, add_months(gone.start, terms.months)),
    )
