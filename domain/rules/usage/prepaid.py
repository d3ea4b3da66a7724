"""Prepaid balances: what was paid ahead offsets each period's calls, until it runs out."""

from collections.abc import Iterator
from decimal import Decimal

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.charges import Charge, Derivation, Outcome, suspending
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, Period
from tollbook.domain.events.notes import sources
from tollbook.domain.money import ZERO, rounded, total
from tollbook.domain.rules import one_time
from tollbook.domain.rules.usage.meter import terms_of
from tollbook.domain.rules.usage.rating import rating_of
from tollbook.domain.tariff.usage import Prepaid

ELEMENT = "prepaid-balance"


def drawdowns(context: BillingContext, period: Period) -> list[Outcome]:
    found: list[Outcome] = []
    for service in context.services.values():
        terms = terms_of(context, service, period.start)
        if terms and terms.prepaid and _used(context, service, period):
            with suspending(found, f"service {service.id}", *service.events, day=period.start):
                found += _drawdown(context, service, terms.prepaid, period)
    return found


def _used(context: BillingContext, service: Service, period: Period) -> Decimal:
    outcomes = rating_of(context, period).outcomes
    return total(each.amount for each in outcomes if isinstance(each, Charge) and each.service == service.id)


def _one_time(context: BillingContext) -> list[Charge]:
    return [each for each in one_time.charges(context) if isinstance(each, Charge)]


def _drawdown(context: BillingContext, service: Service, terms: Prepaid, period: Period) -> Iterator[Charge]:
    """The balance comes from every period since the service began, so those are rated again."""
    begun = max(service.start, context.account.opened_on)
    top_ups = [
        each
        for each in context.once(_one_time)
        if (each.service, each.element) == (service.id, terms.top_up)
        and context.account.opened_on <= each.day < period.end
    ]
    opening = rounded(Decimal(str(context.describe(service, begun).get(terms.opening, 0))))
    earlier = drawn = balance = used = ZERO
    for each in context.account.cycle.periods(begun, period.end - DAY):
        earlier += drawn
        balance = opening + total(top_up.amount for top_up in top_ups if top_up.day < each.end) - earlier
        used = _used(context, service, each)
        drawn = min(used, balance)
    inputs = {"opening balance": opening, "top-ups": total(each.amount for each in top_ups)}
    inputs |= {"drawn in earlier periods": earlier, "balance left": balance - drawn}
    events = (*sources(*service.events), *(source for each in top_ups for source in each.derivation.sources))
    yield Charge(
        key=("prepaid", service.id, str(period.start)),
        kind="usage",
        day=max(begun, period.start),
        description="Drawn from the prepaid balance",
        clause=terms.clause,
        amount=-drawn,
        derivation=Derivation(
            f"-(the lesser of {used} in calls and a balance of {balance})",
            {name: str(amount) for name, amount in inputs.items()},
            tuple(dict.fromkeys(events)),
        ),
        service=service.id,
        element=ELEMENT,
        period=Period(max(begun, period.start), period.end),
        periodic=True,
    )
