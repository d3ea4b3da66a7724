"""What each dispute's win is worth, so that nothing is forgiven twice.

A win and the later corrections of the lines that its dispute names are one credit, the larger. Where a dispute names no
lines, its win and the corrections of its bill together never exceed that bill.
"""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from tollbook.domain.aggregates.dispute import Dispute
from tollbook.domain.billing.bill import BilledLine
from tollbook.domain.billing.charges import OPENING_BALANCE
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY
from tollbook.domain.events import in_order
from tollbook.domain.money import ZERO, total
from tollbook.domain.rules.receivables.billed_charges import BilledCharges

#: These credits give the customer's own money back, so they make the charges of their bill no smaller.
_REPAYMENTS = ("deposit", "interest")


@dataclass(frozen=True)
class Award:
    """What a dispute gives back: its own `credit`, and the part of the win that is `corrected` on other lines.

    `warnings` say why the amount needs a second look. `credit_on_fees` is the part of `credit` that forgives late fees.
    """

    dispute: Dispute
    credit: Decimal
    corrected: Decimal
    warnings: list[str]
    credit_on_fees: Decimal

    @property
    def amount(self) -> Decimal:
        return self.credit + self.corrected


def awards(context: BillingContext, billed_charges: BilledCharges) -> list[Award]:
    """The award of each dispute, in order of bill date and then of opening. An open dispute is awarded zero."""
    if not context.state.disputes:
        return []
    disputable = _DisputableLines(context, billed_charges)
    # Disputes that name their lines go first, since the others can draw on any line.
    disputes = sorted(context.state.disputes.values(), key=lambda dispute: in_order(dispute.opened))
    disputes.sort(key=lambda dispute: not dispute.opened.data.lines)
    awarded = [disputable.award(dispute) for dispute in disputes]
    return sorted(awarded, key=lambda award: (award.dispute.bill_date, in_order(award.dispute.opened)))


class _Drawn(NamedTuple):
    """What was credited against some lines, and how much of that was against late fees."""

    credit: Decimal
    on_fees: Decimal


class _DisputableLines:
    """The lines of the disputed bills, and how much of each the disputes so far have used up."""

    def __init__(self, context: BillingContext, billed_charges: BilledCharges) -> None:
        self._account = context.account
        self._charges = billed_charges.by_name
        self._lines_by_bill: dict[date, list[BilledLine]] = defaultdict(list)
        for charge in self._charges.values():
            for billed in charge.lines:
                self._lines_by_bill[billed.bill_date].append(billed)
        self._credited_by_line: dict[str, Decimal] = defaultdict(Decimal)
        self._credited_by_charge: dict[str, Decimal] = defaultdict(Decimal)
        self._corrections_used_by_line: dict[str, Decimal] = defaultdict(Decimal)

    def award(self, dispute: Dispute) -> Award:
        """A dispute's award. A dispute that names a line which its bill lacks counts as naming none."""
        bill_lines = self._lines_by_bill[dispute.bill_date]
        named_ids = dispute.opened.data.lines
        unknown_ids = sorted(set(named_ids) - {billed.line.id for billed in bill_lines})
        if unknown_ids:
            warning = (
                f"the bill of {dispute.bill_date} has no charge {', '.join(unknown_ids):.200}, so the dispute counts "
                "against the whole bill: `tollbook bills` shows the lines' ids"
            )
            return self._award_on_bill(dispute, bill_lines, [warning])
        if named_ids:
            return self._award_on_lines(dispute, [billed for billed in bill_lines if billed.line.id in named_ids])
        return self._award_on_bill(dispute, bill_lines, [])

    def _award_on_lines(self, dispute: Dispute, lines: list[BilledLine]) -> Award:
        """The win, less the corrections that bills have made to these lines since the dispute was opened."""
        opened_on = self._account.day(dispute.opened)
        corrected = ZERO
        corrected_before = ZERO
        for billed in lines:
            charge = self._charges[billed.name]
            when_opened = self._part_of(billed, charge.billed_by(max(opened_on, billed.bill_date)))
            corrected_before += max(billed.amount, ZERO) - when_opened
            unused = when_opened - self._standing(billed) - self._corrections_used_by_line[billed.line.id]
            used = min(max(unused, ZERO), dispute.won - corrected)
            self._corrections_used_by_line[billed.line.id] += used
            corrected += used
        credit, on_fees = self._draw(lines, dispute.won - corrected)

        warnings = []
        if credit + corrected < dispute.won:
            warnings.append(f"{dispute.won} was won, but only {credit + corrected} was left of the lines that it names")
        elif credit and corrected_before:
            warnings.append(
                f"its lines had been credited {corrected_before} before it was opened, and {credit} is credited on "
                "top: check that it is not the same money"
            )
        return Award(dispute, credit, corrected, warnings, on_fees)

    def _award_on_bill(self, dispute: Dispute, bill_lines: list[BilledLine], warnings: list[str]) -> Award:
        """The win, up to what is left of the bill's own charges once its own credits and all corrections are off."""
        charge_lines = []
        own_credits = ZERO
        for billed in bill_lines:
            charge = self._charges[billed.name]
            first_line = charge.lines[0]
            if first_line.amount >= 0:
                charge_lines.append(billed)
            elif billed is first_line and billed.name != OPENING_BALANCE and billed.line.kind not in _REPAYMENTS:
                own_credits += max(-charge.amount, ZERO)
        left = max(total(map(self._room, charge_lines)) - own_credits, ZERO)
        corrections = total(max(billed.amount, ZERO) - self._standing(billed) for billed in charge_lines)
        credit, on_fees = self._draw(charge_lines, min(dispute.won, left))
        corrected = min(dispute.won - credit, corrections)

        if dispute.won and corrections:
            warnings = [
                *warnings,
                f"it names no lines, and its bill has also been corrected by {corrections}, so {credit} of the "
                f"{dispute.won} won is credited: if both are for one charge, void it and send it again with `lines`",
            ]
        elif credit < dispute.won:
            warnings = [*warnings, f"{dispute.won} was won, but only {credit} was left of the bill's charges"]
        return Award(dispute, credit, corrected, warnings, on_fees)

    def _draw(self, lines: list[BilledLine], amount: Decimal) -> _Drawn:
        """Credit an amount against these lines as far as they go."""
        credited = ZERO
        on_fees = ZERO
        for billed in lines:
            part = min(self._room(billed), amount - credited)
            self._credited_by_line[billed.line.id] += part
            self._credited_by_charge[billed.name] += part
            credited += part
            if billed.line.kind == "late_fee":
                on_fees += part
        return _Drawn(credited, on_fees)

    def _room(self, billed: BilledLine) -> Decimal:
        """What may still be credited on a line. A charge that was credited and billed again is forgiven only once."""
        charge = self._charges[billed.name]
        first_credit = min(charge.lines[0].amount, ZERO)
        left_of_charge = charge.amount - first_credit - self._credited_by_charge[billed.name]
        left_of_line = self._standing(billed) - self._credited_by_line[billed.line.id]
        return max(min(left_of_line, left_of_charge), ZERO)

    def _standing(self, billed: BilledLine) -> Decimal:
        """What the corrections of its charge have left of a line."""
        return self._part_of(billed, self._charges[billed.name].amount)

    def _part_of(self, billed: BilledLine, charge_amount: Decimal) -> Decimal:
        """How much of a line stands when its charge comes to an amount. For a credit line that is always zero."""
        billed_earlier = self._charges[billed.name].billed_by(billed.bill_date - DAY)
        return max(min(charge_amount - billed_earlier, billed.amount), ZERO)
