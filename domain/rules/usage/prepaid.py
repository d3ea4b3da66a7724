"""Prepaid balances: what was paid ahead offsets each period's calls, until it runs out."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge, Derivation, Outcome, key_in_name, suspending
from tollbook.domain.billing.context import BillingContext, once_per_context
from tollbook.domain.billing.history import AccountHistory
from tollbook.domain.calendar import Period
from tollbook.domain.events.notes import sources
from tollbook.domain.money import ZERO, rounded, total
from tollbook.domain.rules import one_time
from tollbook.domain.rules.usage.rating import rating_of
from tollbook.domain.rules.usage.terms import usage_terms
from tollbook.domain.tariff.usage import Prepaid

#: The element that a drawdown's line names.
DRAWDOWN_ELEMENT = "prepaid-balance"


class _Drawing(NamedTuple):
    """One period of a prepaid balance: what was `drawn_earlier`, the `balance` to draw on, and the calls' `cost`."""

    drawn_earlier: Decimal
    balance: Decimal
    cost: Decimal

    @property
    def drawn(self) -> Decimal:
        return min(self.cost, self.balance)


def may_be_prepaid(history: AccountHistory) -> bool:
    """Whether any version of the account's tariff has a prepaid product."""
    versions = history.versions.published if history.versions else ()
    products = (product for version in versions for product in version.tariff.products.values())
    return any(product.usage and product.usage.prepaid for product in products)


def drawdowns(context: BillingContext, period: Period) -> list[Outcome]:
    """For each prepaid service with calls in a period, a credit for the part of them that its balance pays."""
    outcomes: list[Outcome] = []
    for service in context.services.values():
        terms = _prepaid_terms(context, service, period.start)
        if terms and _cost_of_calls(context, service, period):
            with suspending(outcomes, service.about, *service.events, day=period.start):
                outcomes.append(_drawdown(context, service, terms, period))
    return outcomes


def _prepaid_terms(context: BillingContext, service: Service, day: date) -> Prepaid | None:
    """A service's prepaid terms on a day, or on its first day if that is later: its product may be new."""
    terms = usage_terms(context, service, max(day, _first_day(context, service)))
    return terms.prepaid if terms else None


def _drawdown(context: BillingContext, service: Service, terms: Prepaid, period: Period) -> Charge:
    first_day = _first_day(context, service)
    opening_balance = _opening_balance(context, service, terms)
    top_ups = [top_up for top_up in _top_ups(context, service, terms) if top_up.day < period.end]
    drawing = _drawings(context, service.id, terms).get(period, _Drawing(ZERO, ZERO, ZERO))
    drawn_earlier, balance, cost = drawing
    drawn = drawing.drawn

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


@once_per_context
def _drawings(context: BillingContext, service_id: str, terms: Prepaid) -> dict[Period, _Drawing]:
    """A service's balance through the periods that are over. Those that stand as billed are not rated again."""
    service = context.services[service_id]
    opening_balance = _opening_balance(context, service, terms)
    top_ups = _top_ups(context, service, terms)
    paid_in = [opening_balance, *(top_up.amount for top_up in top_ups)]
    start = _first_day(context, service)
    # No bill shows how a period without calls made good a negative balance, or what one drew under other terms.
    if min(paid_in) >= 0 and _has_always_had(context, service, terms):
        start = max(start, min(context.floor, context.history.window_start))
    drawn_earlier = _drawn_on_bills(context, service, before=start)
    drawings = {}
    for period in context.account.cycle.periods(start, context.before):
        if period.end <= context.before:
            topped_up = total(top_up.amount for top_up in top_ups if top_up.day < period.end)
            balance = opening_balance + topped_up - drawn_earlier
            drawings[period] = _Drawing(drawn_earlier, balance, _cost_of_calls(context, service, period))
            drawn_earlier += drawings[period].drawn
    return drawings


def _has_always_had(context: BillingContext, service: Service, terms: Prepaid) -> bool:
    days_of_versions = {_first_day(context, service), *context.tariffs.change_days}
    return all(_prepaid_terms(context, service, day) == terms for day in days_of_versions)


def _drawn_on_bills(context: BillingContext, service: Service, before: date) -> Decimal:
    """What the bills say that a service drew in its periods before a day."""
    if before <= _first_day(context, service):
        return ZERO
    lines = (billed for billed in context.history.billed_lines if billed.line.element == DRAWDOWN_ELEMENT)
    of_service = (billed for billed in lines if key_in_name(billed.name)[:2] == ("prepaid", service.id))
    return total(-billed.amount for billed in of_service if billed.day < before)


def _first_day(context: BillingContext, service: Service) -> date:
    return max(service.start, context.account.opened_on)


def _opening_balance(context: BillingContext, service: Service, terms: Prepaid) -> Decimal:
    facts = context.describe(service, _first_day(context, service))
    return rounded(Decimal(str(facts.get(terms.opening, 0))))


def _cost_of_calls(context: BillingContext, service: Service, period: Period) -> Decimal:
    outcomes = rating_of(context, period).outcomes
    return total(charge.amount for charge in outcomes if isinstance(charge, Charge) and charge.service == service.id)


def _top_ups(context: BillingContext, service: Service, terms: Prepaid) -> list[Charge]:
    """The charges that added to a service's balance, from the cut-over on."""
    return [
        charge
        for charge in one_time.charges(context)
        if isinstance(charge, Charge)
        and charge.service == service.id
        and charge.element == terms.top_up
        and context.account.opened_on <= charge.day
    ]
