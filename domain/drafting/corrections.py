"""Corrections: how a bill words and explains a change to something that an earlier bill charged."""

from collections import defaultdict
from decimal import Decimal
from typing import cast

from msgspec.structs import replace

from tollbook.domain.billing.bill import BilledLine, Line
from tollbook.domain.billing.charges import Charge, Derivation, key_in_name
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import Period
from tollbook.domain.drafting.adjustments import Adjustment
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.accounts import EventVoided
from tollbook.domain.events.notes import sources
from tollbook.domain.events.receivables import PaymentReversed
from tollbook.domain.money import ZERO
from tollbook.domain.rules.receivables.billed_charges import service_behind, service_start_after_bill
from tollbook.domain.tariff.line_kinds import LineKind, ReceiptKind

_CORRECTED_TO = ", corrected to "
#: The kinds of charge that a change to any other charge, or to any payment, may alter.
_FOLLOW_THE_BALANCE = ("late_fee", "dispute_credit", "write_off")


def correction(context: BillingContext, adjustment: Adjustment[BilledLine]) -> Charge:
    """The charge or credit that brings what was billed to what is owed."""
    owed = adjustment.proposed or _nothing_owed(context, adjustment.existing[-1])
    description = _corrected_description(owed.description, owed.amount)
    if not adjustment.amount:
        description += ", with a new due date"
    derivation = _derivation(context, owed, adjustment)
    return replace(owed, amount=adjustment.amount, description=description, derivation=derivation)


def deferrals(
    context: BillingContext, existing: list[BilledLine], proposed: list[Charge]
) -> list[Adjustment[BilledLine]]:
    """An adjustment of zero for each charge that keeps its amount, but proves to belong on another bill.

    The move changes late fees and write-offs from then on. Ageing and later bill runs learn of it from the line.
    """
    existing_by_name = defaultdict(list)
    for billed in existing:
        existing_by_name[billed.name].append(billed)
    adjustments = []
    for charge in proposed:
        lines = existing_by_name.get(charge.name)
        if lines and charge.amount > 0 and _has_unrecorded_move(context, charge, lines):
            adjustment = Adjustment(charge.name, lines, charge)
            if not adjustment.amount:
                adjustments.append(adjustment)
    return adjustments


def _has_unrecorded_move(context: BillingContext, charge: Charge, lines: list[BilledLine]) -> bool:
    """Whether a charge belongs on another bill than its lines show."""
    first_line = lines[0]
    if first_line.periodic:
        # Any correction will do, since a charge that was corrected is read even outside the window.
        return len(lines) == 1 and service_start_after_bill(context, first_line) is not None
    recorded_day = lines[-1].day
    return charge.day != recorded_day and max(charge.day, recorded_day) >= first_line.bill_date


def _corrected_description(description: str, amount_owed: Decimal) -> str:
    """A correction's description, such as `Port, corrected to 1,200.00`."""
    return f"{description}{_CORRECTED_TO}{amount_owed:,}"


def _original_description(line: Line) -> str:
    """A line's description without what `_corrected_description` added. Bills store the original in no other form."""
    if not line.adjusts:
        return line.description
    original, _, _amount_owed = line.description.rpartition(_CORRECTED_TO)
    return original


def _derivation(context: BillingContext, owed: Charge, adjustment: Adjustment[BilledLine]) -> Derivation:
    """The derivation of what is owed, extended by the lines that billed it and the events that may have undone them."""
    formula = f"{owed.amount} owed - {adjustment.existing_amount} billed, where owed is {owed.derivation.formula}"
    billed_amounts = {f"billed on {billed.line.id}": str(billed.amount) for billed in adjustment.existing}
    # No rule sees an event that was voided or reversed, so no rule can cite the void or the reversal.
    undoings = sources(*_voids_behind(context, owed), *_reversals_behind(context, owed))
    return replace(
        owed.derivation,
        formula=formula,
        inputs=owed.derivation.inputs | billed_amounts,
        sources=tuple(dict.fromkeys((*owed.derivation.sources, *undoings))),
    )


def _nothing_owed(context: BillingContext, billed: BilledLine) -> Charge:
    """A charge of zero, to stand for a charge that was billed and that no rule proposes."""
    line = billed.line
    period = None
    if line.period_start and line.period_end:
        period = Period(line.period_start, line.period_end)
    return Charge(
        key=key_in_name(billed.name),
        kind=cast("LineKind | ReceiptKind", line.kind),
        day=billed.day,
        description=_original_description(line),
        clause=line.clause,
        amount=ZERO,
        derivation=_why_nothing_is_owed(context, billed),
        service=line.service,
        element=line.element,
        period=period,
        periodic=billed.periodic,
    )


def _why_nothing_is_owed(context: BillingContext, billed: BilledLine) -> Derivation:
    reason = "nothing: the facts that are known now do not give this charge"
    service = service_behind(context, billed)
    if service is None:
        return Derivation(reason)
    if billed.periodic and service.end and service.end <= billed.day:
        reason = f"nothing: the service ended on {service.end}"
    return Derivation(reason, sources=sources(*service.events))


def _voids_behind(context: BillingContext, charge: Charge) -> list[AnyEvent]:
    """The voids that may have changed a charge."""
    voids = context.events.of(EventVoided)
    if not voids:
        return []
    events = {event.identity: event for event in context.history.events}
    return [void for void in voids if _may_have_changed(context, charge, void, events.get(void.data.target))]


def _may_have_changed(context: BillingContext, charge: Charge, void: AnyEvent, target: AnyEvent | None) -> bool:
    """Whether a void may bear on a charge. Calls are not among the history's events, so no `target` means a call."""
    if charge.kind in _FOLLOW_THE_BALANCE:
        return True
    if target is None:
        return charge.kind == "usage" and context.account.day(void) >= charge.day
    if target.data.AGGREGATE == "payment":
        return target.data.aggregate_id in charge.key
    service = target.data.id_of("service")
    return service is None or service == charge.service


def _reversals_behind(context: BillingContext, charge: Charge) -> list[AnyEvent]:
    """The reversals that may have changed a charge: all, if it follows the balance, or else a payment's own."""
    reversals = context.events.of(PaymentReversed)
    if charge.kind in _FOLLOW_THE_BALANCE:
        return [*reversals]
    if charge.kind == "payment":
        return [reversal for reversal in reversals if reversal.data.payment in charge.key]
    return []
