"""What an account owes: a pure function of its facts and its tariff, with one module for each mechanism."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

from tollbook.domain.billing.charges import Charge, Outcome
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.events.notes import Note
from tollbook.domain.rules import (
    levies,
    minimum_period,
    one_time,
    orders,
    plans,
    receivables,
    recurring,
    service_levels,
    usage,
)

RULES = (recurring, one_time, orders, usage, minimum_period, plans, service_levels, receivables)
#: These see the charges made before them. What they derive from a periodic charge is periodic too.
LAYERS = (plans.discounts, levies.on)
#: The read tables hold cents in 64 bits, which leaves room for the sum of thousands of such lines.
MAX_AMOUNT = Decimal(10**13)


def owed(context: BillingContext) -> tuple[list[Charge], list[Note]]:
    """Every charge from the cut-over on, less the periodic ones before the window; and what could not be charged."""
    found: list[Outcome] = [*context.state.notes]
    for rule in RULES:
        found += _within_limit(context, rule.charges(context))
    for layer in LAYERS:
        found += _within_limit(context, layer(context, _counted(context, found)))
    notes = (each for each in found if isinstance(each, Note) and (each.day is None or each.day >= context.since))
    return _counted(context, found), list(dict.fromkeys(notes))


def _within_limit(context: BillingContext, outcomes: Iterable[Outcome]) -> Iterator[Outcome]:
    for each in outcomes:
        if isinstance(each, Note) or abs(each.amount) <= MAX_AMOUNT:
            yield each
        elif each.day >= context.account.opened_on:
            about = f"service {each.service}" if each.service else f"account {context.history.id}"
            reason = f"{each.description} is over the limit of {MAX_AMOUNT:,} a line: check the quantity and the rate"
            day = context.account.cycle.period_of(each.day).start if each.periodic else None
            yield Note("unpriced", about, reason, each.derivation.sources, day)


def _counted(context: BillingContext, found: list[Outcome]) -> list[Charge]:
    opened_on = context.account.opened_on
    since = max(context.since, opened_on)
    return [each for each in found if isinstance(each, Charge) and each.day >= (since if each.periodic else opened_on)]
