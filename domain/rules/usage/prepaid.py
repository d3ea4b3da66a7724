"""Prepaid balances: what was paid ahead offsets each period's calls, until it runs out."""

from decimal import Decimal

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext, once_per_context
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.events.notes import sources
from tollbook.domain.money import ZERO, rounded, total
from tollbook.domain.rules import one_time
from tollbook.domain.rules.usage.rating import rating_of
from tollbook.domain.rules.usage.terms import usage_terms
from tollbook.domain.tariff.usage import Prepaid

#: The element that a drawdown's line names.
DRAWDOWN_ELEMENT = "prepaid-balance"


def drawdowns(context: BillingContext, period: Period) -> list[Outcome]:
    """For each prepaid service with calls in a period, a credit for the part of them that its balance pays."""
    outcomes: list[Outcome] = []
    for service in context.services.values():
        terms = usage_terms(context, service, period.start)
        if terms and terms.prepaid and _cost_of_calls(context, service, period):
            with suspending(outcomes, service.about, *service.events, day=period.start):
                outcomes.append(_drawdown(context, service, terms.prepaid, period))
    return outcomes


def _drawdown(context: BillingContext, service: Service, terms: Prepaid, period: Period) -> Charge:
    """One period's drawdown. The balance comes from every period since the service began, so those are rated again."""
    first_day = max(service.start, context.account.opened_on)
    top_ups = _top_ups(context, service, terms, period)
    opening_balance = rounded(Decimal(str(context.describe(service, first_day).get(terms.opening, 0))))
    drawn_earlier = drawn = balance = cost = ZERO
    for billing_period in context.account.cycle.periods(first_day, period.end - DAY):
        drawn_earlier += drawn
        topped_up = total(top_up.amount for top_up in top_ups if top_up.day < billing_period.end)
        balance = opening_balance + topped_up - drawn_earlier
        cost = _cost_of_calls(context, service, billing_period)
        drawn = min(cost, balance)

    top_up_events = [source for top_up in top_ups for source in top_up.derivation.sources]
    derivation = Derivation(
        formula=f"-(the lesser of {cost} in calls and a balance of {balance})",
        inputs={
            "opening balance": str(opening_balance),
            "top-ups": str(total(top_up.amount for top_up in top_ups)),
            "drawn in earlier periods": str(drawn_earlier),
            "balance left": str(balance - drawn),
        },
        sources=tuple(dict.fromkeys([*sources(*service.events), *top_up_events])),
    )
    start = max(first_day, period.start)
    return Charge(
        key=("prepaid", service.id, str(period.start)),
        kind="usage",
        day=start,
        description="Drawn from the prepaid balance",
        clause=terms.clause,
        amount=-drawn,
        derivation=derivation,
        service=service.id,
        element=DRAWDOWN_ELEMENT,
        period=Period(start, period.end),
        periodic=True,
    )


def _cost_of_calls(context: BillingContext, service: Service, period: Period) -> Decimal:
    outcomes = rating_of(context, period).outcomes
    return total(charge.amount for charge in outcomes if isinstance(charge, Charge) and charge.service == service.id)


def _top_ups(context: BillingContext, service: Service, terms: Prepaid, period: Period) -> list[Charge]:
    """The charges that added to a service's balance, from the cut-over to the end of a period."""
    return [
        charge
        for charge in _one_time_charges(context)
        if charge.service == service.id
        and charge.element == terms.top_up
        and context.account.opened_on <= charge.day < period.end
    ]


@once_per_context
def _one_time_charges(context: BillingContext) -> list[Charge]:
    return [outcome for outcome in one_time.charges(context) if isinstance(outcome, Charge)]
