"""What an account owes: a pure function of its events and its tariff, with one module for each mechanism."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from types import ModuleType

from msgspec.structs import replace

from tollbook.domain.billing.charges import Charge, Outcome
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.events.notes import Note
from tollbook.domain.rules import (
    additions,
    discontinuances,
    levies,
    minimum_period,
    minimums,
    one_time,
    orders,
    plans,
    receivables,
    recurring,
    service_levels,
    usage,
)

#: Each of these has a function `charges(context)`, and none sees what another charged.
RULES = (
    recurring,
    one_time,
    additions,
    orders,
    usage,
    minimums,
    minimum_period,
    discontinuances,
    plans,
    service_levels,
    receivables,
)
#: These read the open items, and so depend on what the bill being drafted corrects.
READ_THE_BALANCE = (plans, receivables)
#: These see the charges made before them. What they derive from a periodic charge is periodic too.
LAYERS = (plans.discounts, levies.charges_on)
#: The read tables hold cents in 64 bits, which leaves room for the sum of thousands of such lines.
MAX_AMOUNT = Decimal(10**13)
#: The rounds beyond one for each bill: to find the corrections, to shrink a write-off, and to see that nothing moves.
_SPARE_ROUNDS = 3


def owed(context: BillingContext) -> tuple[list[Charge], list[Note]]:
    """The account's charges, and the notes on what could not be charged.

    Charges count from the cut-over on. Periodic ones, and their notes, are left out before the window.

    A correction changes an earlier bill's debt, which changes its late fees, which change the debt of the next bill.
    So whatever reads the balance is computed again until the corrections stand still. Each round settles at least one
    more bill, and a bill that corrects nothing takes one round.
    """
    settled = {rule: _outcomes_of(context, rule) for rule in RULES if rule not in READ_THE_BALANCE}
    for _round in range(len(context.history.bills) + _SPARE_ROUNDS):
        outcomes = _all_outcomes(context, settled)
        charges = _billable_charges(context, outcomes)
        proposal = receivables.proposal_of(context, charges)
        if proposal == context.proposal:
            break
        context = context.supposing(proposal)
    else:
        reason = "its corrections keep changing one another, so its late fees and write-offs need checking"
        outcomes.append(Note("warning", f"account {context.history.id}", reason))
    outcomes += receivables.cash_warnings(context, charges)
    return [_under_plain_id(context, charge) for charge in charges], _current_notes(context, outcomes)


def _all_outcomes(context: BillingContext, settled: dict[ModuleType, list[Outcome]]) -> list[Outcome]:
    """The outcomes of every rule and layer. Those of the rules in `settled` are not computed again."""
    outcomes: list[Outcome] = [*context.state.notes]
    for rule in RULES:
        outcomes += settled[rule] if rule in settled else _outcomes_of(context, rule)
    for layer in LAYERS:
        charges_so_far = _billable_charges(context, outcomes)
        outcomes += _hold_back_oversized(context, layer(context, charges_so_far))
    return outcomes


def _outcomes_of(context: BillingContext, rule: ModuleType) -> list[Outcome]:
    return list(_hold_back_oversized(context, rule.charges(context)))


def _under_plain_id(context: BillingContext, charge: Charge) -> Charge:
    """The charge as a bill shows it. Among the rules its `service` is one life of an id, which stays in its key."""
    name = charge.service and context.state.lives.name_of(charge.service)
    return charge if name == charge.service else replace(charge, service=name)


def _hold_back_oversized(context: BillingContext, outcomes: Iterable[Outcome]) -> Iterator[Outcome]:
    """The outcomes, with a note in place of any charge that is too large to store."""
    for outcome in outcomes:
        if isinstance(outcome, Note) or abs(outcome.amount) <= MAX_AMOUNT:
            yield outcome
        elif outcome.day >= context.account.opened_on:
            yield _oversized_note(context, outcome)


def _oversized_note(context: BillingContext, charge: Charge) -> Note:
    name = _under_plain_id(context, charge).service
    about = f"service {name}" if name else f"account {context.history.id}"
    reason = f"{charge.description} is over the limit of {MAX_AMOUNT:,} a line: check the quantity and the rate"
    period_start = context.account.cycle.period_of(charge.day).start if charge.periodic else None
    return Note("unpriced", about, reason, charge.derivation.sources, period_start)


def _billable_charges(context: BillingContext, outcomes: list[Outcome]) -> list[Charge]:
    """The periodic charges in the window, and all the others from the cut-over on."""
    cut_over = context.account.opened_on
    window_start = max(context.since, cut_over)
    charges = (outcome for outcome in outcomes if isinstance(outcome, Charge))
    return [charge for charge in charges if charge.day >= (window_start if charge.periodic else cut_over)]


def _current_notes(context: BillingContext, outcomes: list[Outcome]) -> list[Note]:
    """The notes, each once, less those that belong to a period before the window."""
    notes = dict.fromkeys(outcome for outcome in outcomes if isinstance(outcome, Note))
    return [note for note in notes if note.day is None or note.day >= context.since]
