"""A bill's lines: one for each adjustment, in the order in which they are printed."""

from datetime import date
from typing import NamedTuple, get_args

from tollbook.domain.billing.bill import Basis, BilledLine, Line
from tollbook.domain.billing.charges import Charge
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.drafting.adjustments import Adjustment
from tollbook.domain.drafting.corrections import correction
from tollbook.domain.money import rounded
from tollbook.domain.tariff.line_kinds import RECEIPTS, LineKind

_KIND_RANKS = {kind: rank for rank, kind in enumerate((*get_args(LineKind), *RECEIPTS))}


class _DraftLine(NamedTuple):
    """A line that has no number yet. `adjusts` is the id of the earlier line that it corrects, if any."""

    charge: Charge
    adjusts: str | None


class _PrintOrder(NamedTuple):
    """What lines are sorted by: each service's charges, then those of the account as a whole, then the receipts."""

    is_receipt: bool
    is_for_whole_account: bool
    service: str
    kind_rank: int
    day: date
    key: tuple[str, ...]


def lay_out(
    context: BillingContext, bill_number: str, adjustments: list[Adjustment[BilledLine]]
) -> tuple[list[Line], dict[str, Basis]]:
    """The numbered lines for these adjustments, and the basis of each line by its id."""
    draft_lines = [_draft_line(context, adjustment) for adjustment in adjustments]
    draft_lines.sort(key=_print_order)

    lines = []
    bases = {}
    for ordinal, (charge, adjusts) in enumerate(draft_lines, start=1):
        line = _line(f"{bill_number}.{ordinal}", charge, adjusts)
        lines.append(line)
        bases[line.id] = Basis(charge.name, charge.day, charge.periodic, charge.derivation)
    return lines, bases


def _draft_line(context: BillingContext, adjustment: Adjustment[BilledLine]) -> _DraftLine:
    """The line for an adjustment: a new charge as it is, or else a correction of the charge's latest line."""
    if adjustment.proposed and not adjustment.existing:
        return _DraftLine(adjustment.proposed, adjusts=None)
    return _DraftLine(correction(context, adjustment), adjusts=adjustment.existing[-1].line.id)


def _print_order(draft_line: _DraftLine) -> _PrintOrder:
    charge = draft_line.charge
    return _PrintOrder(
        is_receipt=charge.kind in RECEIPTS,
        is_for_whole_account=charge.service is None,
        service=charge.service or "",
        kind_rank=_KIND_RANKS[charge.kind],
        day=charge.day,
        key=charge.key,
    )


def _line(line_id: str, charge: Charge, adjusts: str | None) -> Line:
    return Line(
        id=line_id,
        kind=charge.kind,
        description=charge.description,
        clause=charge.clause,
        amount=rounded(charge.amount),
        service=charge.service,
        element=charge.element,
        period_start=charge.period.start if charge.period else None,
        period_end=charge.period.end if charge.period else None,
        quantity=charge.quantity,
        rate=charge.rate,
        adjusts=adjusts,
    )
