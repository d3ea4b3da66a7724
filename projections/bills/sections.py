"""How a bill's lines are arranged for a reader, on paper and on screen."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal

from tollbook.domain.billing.bill import BillIssued, Line
from tollbook.domain.money import total

_PAYMENTS = "Payments"
_DEPOSITS = "Deposits received, held apart"
_ADJUSTMENTS = "Adjustments"
_OTHER = "Other charges and credits"
_CIRCUITS = "Monthly charges by circuit"
_USAGE = "Usage"
_TAXES = "Taxes and surcharges"
_CASH_TITLES = (_PAYMENTS, _DEPOSITS)
_TITLES_IN_ORDER = (*_CASH_TITLES, _ADJUSTMENTS, _OTHER, _CIRCUITS, _USAGE, _TAXES)
_TITLE_BY_KIND = {
    "payment": _PAYMENTS,
    "refund": _PAYMENTS,
    "deposit_received": _DEPOSITS,
    "adjustment": _ADJUSTMENTS,
    "dispute_credit": _ADJUSTMENTS,
    "write_off": _ADJUSTMENTS,
    "recurring": _CIRCUITS,
    "usage": _USAGE,
    "surcharge": _TAXES,
    "tax": _TAXES,
}


@dataclass(frozen=True)
class Section:
    """A titled part of a bill, with its lines in `groups` by heading.

    A section that is not `charged` is cash, and no part of the bill's total.
    """

    title: str
    charged: bool
    groups: dict[str, list[Line]]

    @property
    def total(self) -> Decimal:
        return total(line.amount for lines in self.groups.values() for line in lines)


def sections(issued: BillIssued) -> list[Section]:
    """A bill's sections in order, empty ones included. Every line and every receipt is in exactly one."""
    groups_by_title: dict[str, dict[str, list[Line]]] = {title: defaultdict(list) for title in _TITLES_IN_ORDER}
    for receipt in issued.bill.receipts:
        title = _TITLE_BY_KIND[receipt.kind]
        groups_by_title[title][""].append(receipt)  # Cash has no headings.
    for line in issued.bill.lines:
        title = _title_for(line)
        heading = _usage_heading(line, issued) if title == _USAGE else _service_heading(line)
        groups_by_title[title][heading].append(line)
    return [
        Section(title, charged=title not in _CASH_TITLES, groups=dict(sorted(groups.items())))
        for title, groups in groups_by_title.items()
    ]


def _title_for(line: Line) -> str:
    """The section of a line. One that corrects an earlier line is an adjustment, whatever its kind."""
    if line.adjusts:
        return _ADJUSTMENTS
    return _TITLE_BY_KIND.get(line.kind, _OTHER)


def _service_heading(line: Line) -> str:
    return line.service or "Account"


def _usage_heading(line: Line, issued: BillIssued) -> str:
    """A usage line's end office, jurisdiction and service: whichever of them it has."""
    inputs = issued.bases[line.id].derivation.inputs
    end_office = inputs.get("end office")
    parts = [f"End office {end_office}" if end_office else None, inputs.get("jurisdiction"), line.service]
    return " · ".join(part for part in parts if part)
