"""What each bill charged, in the light of the corrections that have followed it.

A charge counts on its bill at the least that it has since come to. An increase counts on the bill that carries it:

    bill        line   the charge comes to   counts on the bill
    March     300.00                300.00               100.00
    April    -200.00                100.00                 0.00
    May        50.00                150.00                50.00

A charge and its discounts are corrected as one. Otherwise a discount would stay behind as a credit, on a bill that has
lost the charge.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import accumulate

from msgspec.structs import replace

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.bill import BilledLine, Line, Summary
from tollbook.domain.billing.charges import OPENING_BALANCE, Charge, base_of_discount, key_in_name
from tollbook.domain.billing.context import BillingContext, once_per_context
from tollbook.domain.billing.proposal import Proposal, Revision
from tollbook.domain.money import ZERO, total
from tollbook.domain.tariff.line_kinds import RECEIPTS

#: Stands for the date of the bill that is being drafted.
NEXT_BILL = date.max
#: Stands for the date of the opening balance, which comes before every bill.
_OPENING = date.min
#: These kinds of line count by their own events, and so not again with the bill that reports them.
_NOT_CHARGES = frozenset({*RECEIPTS, "write_off", "dispute_credit"})
#: The id of the line that stands for the opening balance. No real line has this id.
_BROUGHT_FORWARD_ID = ""


@dataclass(frozen=True)
class BilledCharge:
    """A charge's `lines` on issued bills, oldest first, and any `revision` of it on the bill being drafted.

    `deferred_to` is set where the charge may have been billed too soon: it belongs on the first bill after that day.
    """

    lines: list[BilledLine]
    revision: Revision | None
    deferred_to: date | None

    @property
    def amount(self) -> Decimal:
        """What the charge has come to."""
        change = self.revision.change if self.revision else ZERO
        return self.billed_by(date.max) + change

    @property
    def is_corrected(self) -> bool:
        return self.revision is not None or len(self.lines) > 1

    def net_of(self, discount: "BilledCharge") -> "BilledCharge":
        """The charge and a discount on it as one charge, which has one line on each bill."""
        lines_by_date: dict[date, BilledLine] = {}
        for billed in sorted([*self.lines, *discount.lines], key=lambda billed: billed.bill_date):
            amount = billed.amount
            if same_bill := lines_by_date.get(billed.bill_date):
                amount += same_bill.amount
            lines_by_date[billed.bill_date] = replace(billed, line=replace(billed.line, amount=amount))
        revision = self.revision or discount.revision
        if self.revision and discount.revision:
            revision = Revision(self.revision.change + discount.revision.change, self.revision.day)
        return BilledCharge(list(lines_by_date.values()), revision, self.deferred_to)

    def billed_by(self, day: date) -> Decimal:
        """What the charge came to on the bills dated up to a day."""
        return total(billed.amount for billed in self.lines if billed.bill_date <= day)

    def shares(self) -> Iterator[tuple[BilledLine, Decimal]]:
        """Each line, with the amount that counts on its bill."""
        running_totals = [*accumulate(billed.amount for billed in self.lines), self.amount]
        counted = ZERO
        for index, billed in enumerate(self.lines):
            least_since = min(running_totals[index:])
            yield billed, least_since - counted
            counted = least_since


class BilledCharges:
    """An account's issued `bills`, their charges `by_name`, and three measures of each bill by its date.

    - `as_issued` is the bill's total as the customer saw it, write-offs aside.
    - `least` has each charge at the least that it has since come to. This is what bears late fees.
    - `present` has each charge whole, at its present amount, on the first bill that rightly carried it.

    A credit bill's measures are negative. The opening balance falls due with the first bill, so `least` has it there.
    The other two measures have it under a date of its own.
    """

    def __init__(self, context: BillingContext) -> None:
        self.bills = _issued_bills(context)
        self._dates = [bill.date for bill in self.bills]
        self.as_issued = {bill.date: bill.total for bill in self.bills}
        if self.bills:
            self.as_issued[self._dates[0]] += self.bills[0].previous_balance
        self.least = self.as_issued | {NEXT_BILL: ZERO}
        for billed in context.history.billed_lines:
            if billed.line.kind == "write_off" and billed.bill_date <= context.before:
                self.as_issued[billed.bill_date] -= billed.amount
            if billed.line.kind in ("write_off", "dispute_credit") and billed.bill_date <= context.before:
                self.least[billed.bill_date] -= billed.amount
        self.present = self.least | {NEXT_BILL: context.proposal.new_charges}

        self.by_name: dict[str, BilledCharge] = {}
        for name, lines in _lines_by_name(context).items():
            revision = context.proposal.revisions.get(name)
            self.by_name[name] = BilledCharge(lines, revision, _deferred_to(context, lines, revision))
        for charge in _corrected_net_of_discounts(self.by_name):
            self._apply_corrections(charge)
        for charge in self.by_name.values():
            if charge.deferred_to and not charge.is_corrected:
                self._apply_corrections(charge)
        self._set_opening_balance_apart(context)

    def first_bill_after(self, day: date) -> date:
        """The date of the first bill that could carry what happened on a day."""
        index = bisect_right(self._dates, day)
        return self._dates[index] if index < len(self._dates) else NEXT_BILL

    def late_fees(self) -> dict[date, Decimal]:
        """The part of each bill's `least` that is late fees, by the bill's date."""
        fees = dict.fromkeys(self._dates, ZERO)
        for charge in self.by_name.values():
            if charge.lines[0].line.kind == "late_fee":
                for billed, share in charge.shares():
                    fees[billed.bill_date] += share
        return fees

    def _apply_corrections(self, charge: BilledCharge) -> None:
        """Move a charge's amounts to the bills on which they count. A credit is never deferred."""
        earliest_bill = charge.lines[0].bill_date
        if charge.deferred_to and charge.amount > 0:
            earliest_bill = max(earliest_bill, self.first_bill_after(charge.deferred_to))
        for billed, share in charge.shares():
            self.least[billed.bill_date] -= billed.amount
            self.least[max(billed.bill_date, earliest_bill)] += share
            self.present[billed.bill_date] -= billed.amount
        self.present[earliest_bill] += charge.amount

    def _set_opening_balance_apart(self, context: BillingContext) -> None:
        """Date the opening balance ahead of the first bill, since cash may be held against it from the first day."""
        if not self.bills:
            self.as_issued[_OPENING] = self.present[_OPENING] = context.account.opening.data.opening_balance or ZERO
            return
        first_bill = self.bills[0]
        self.as_issued[_OPENING] = first_bill.previous_balance
        self.as_issued[first_bill.date] -= self.as_issued[_OPENING]
        self.present[_OPENING] = self.by_name[OPENING_BALANCE].amount
        self.present[first_bill.date] -= self.present[_OPENING]


def _corrected_net_of_discounts(by_name: dict[str, BilledCharge]) -> list[BilledCharge]:
    """The charges that were corrected, each joined with those of its discounts that were corrected too."""
    corrected = {name: charge for name, charge in by_name.items() if charge.is_corrected}
    discount_names = [name for name, charge in corrected.items() if charge.lines[0].line.kind == "discount"]
    for name in discount_names:
        base_name = base_of_discount(name)
        if base_name in corrected:
            corrected[base_name] = corrected[base_name].net_of(corrected.pop(name))
    return list(corrected.values())


def _deferred_to(context: BillingContext, lines: list[BilledLine], revision: Revision | None) -> date | None:
    """The day on which a charge truly arose, if that has proved to be later than its first line supposed."""
    first_line = lines[0]
    if first_line.periodic:
        return service_start_after_bill(context, first_line)
    day = revision.day if revision else lines[-1].day
    return day if day > first_line.day else None


def service_start_after_bill(context: BillingContext, billed: BilledLine) -> date | None:
    """The start of a line's service, if that has proved to be too late for the line's bill to have known of it."""
    service = service_behind(context, billed)
    return service.start if service and service.start >= billed.bill_date else None


def service_behind(context: BillingContext, billed: BilledLine) -> Service | None:
    """The life of a line's service: the life that the line's key names, or else the life that had the id on its day."""
    name = billed.line.service or ""
    for life in context.state.lives.of(name):
        if life.id in key_in_name(billed.name):
            return context.services.get(life.id)
    return context.state.service_on(name, billed.day)


def proposal_of(context: BillingContext, charges: Iterable[Charge]) -> Proposal:
    """How a bill with these charges, which are all that is owed in the window, would change the earlier bills."""
    proposed = {charge.name: charge for charge in charges if charge.kind not in _NOT_CHARGES}
    revisions = {}
    for name, lines in _lines_by_name(context).items():
        if not lines[-1].is_recomputed(context.floor):
            continue
        existing_amount = total(billed.amount for billed in lines if billed.line.id != _BROUGHT_FORWARD_ID)
        if revision := _revision(lines[-1], existing_amount, proposed.pop(name, None)):
            revisions[name] = revision
    if not context.state.write_offs:
        return Proposal(revisions)
    return Proposal(revisions, new_charges=total(charge.amount for charge in proposed.values()))


def _revision(latest: BilledLine, existing_amount: Decimal, charge: Charge | None) -> Revision | None:
    """The change from what was billed to what is owed, or None where there is none."""
    if charge is None:
        return Revision(-existing_amount, latest.day) if existing_amount else None
    # A periodic charge is deferred by its service's start and not by its own day, so its moves do not matter.
    has_moved = charge.day != latest.day and not charge.periodic
    if charge.amount != existing_amount or has_moved:
        return Revision(charge.amount - existing_amount, charge.day)
    return None


def unbilled_credits(context: BillingContext, charges: Iterable[Charge], day: date) -> Decimal:
    """The total of the credits among these charges that were earned by a day, and that no bill had carried by then.

    Discounts are left out, since each is billed together with the charge that it reduces.
    """
    lines_by_name = _lines_by_name(context)
    credits = ZERO
    for charge in charges:
        is_credit = charge.amount < 0 and charge.kind not in _NOT_CHARGES and charge.kind != "discount"
        if is_credit and not charge.periodic and charge.day <= day:
            lines = lines_by_name.get(charge.name)
            if not lines or lines[0].bill_date > day:
                credits -= charge.amount
    return credits


def _issued_bills(context: BillingContext) -> list[Summary]:
    return [bill for bill in context.history.bills if bill.date <= context.before]


@once_per_context
def _lines_by_name(context: BillingContext) -> dict[str, list[BilledLine]]:
    """The lines of each charge that was billed, oldest first. The opening balance is a charge of the first bill."""
    lines_by_name = defaultdict(list)
    if bills := _issued_bills(context):
        lines_by_name[OPENING_BALANCE].append(_brought_forward(context, bills[0]))
    for billed in context.history.billed_lines:
        if billed.line.kind not in _NOT_CHARGES and billed.bill_date <= context.before:
            lines_by_name[billed.name].append(billed)
    return dict(lines_by_name)


def _brought_forward(context: BillingContext, first_bill: Summary) -> BilledLine:
    """The first bill's previous balance, as if it were a line."""
    line = Line(
        id=_BROUGHT_FORWARD_ID, kind="adjustment", description="", clause="", amount=first_bill.previous_balance
    )
    return BilledLine(line, first_bill.date, OPENING_BALANCE, context.account.opened_on, periodic=False)
