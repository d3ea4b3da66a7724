"""How a bill's lines are arranged for a reader, on paper and on screen."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal

from tollbook.domain.billing.bill import BillIssued, Line
from tollbook.domain.money import total

_PAYMENTS, _DEPOSITS = "Payments", "Deposits received, held apart"
_ADJUSTMENTS, _OTHER = "Adjustments", "Other charges and credits"
_CIRCUITS, _USAGE, _LEVIES = "Monthly charges by circuit", "Usage", "Taxes and surcharges"
_BY_KIND = {
    "payment": _PAYMENTS,
    "refund": _PAYMENTS,
    "deposit_received": _DEPOSITS,
    "adjustment": _ADJUSTMENTS,
    "dispute_credit": _ADJUSTMENTS,
    "write_off": _ADJUSTMENTS,
    "recurring": _CIRCUITS,
    "usage": _USAGE,
    "surcharge": _LEVIES,
    "tax": _LEVIES,
}


@dataclass(frozen=True)
class Section:
    """Lines in groups, by heading. A section that is not `charged` is cash, and no part of the bill's total."""

    title: str
    charged: bool
    groups: dict[str, list[Line]]

    @property
    def total(self) -> Decimal:
        return total(line.amount for lines in self.groups.values() for line in lines)


def sections(issued: BillIssued) -> list[Section]:
    """Every line once. A charge that corrects an earlier one is an adjustment, whatever its kind."""
    titles = _PAYMENTS, _DEPOSITS, _ADJUSTMENTS, _OTHER, _CIRCUITS, _USAGE, _LEVIES
    found: dict[str, dict[str, list[Line]]] = {title: defaultdict(list) for title in titles}
    for line in issued.bill.receipts:
        found[_BY_KIND[line.kind]][""].append(line)
    for line in issued.bill.lines:
        title = _ADJUSTMENTS if line.adjusts else _BY_KIND.get(line.kind, _OTHER)
        heading = line.service or "Account"
        if title == _USAGE:
            inputs = issued.bases[line.id].derivation.inputs
            office, jurisdiction = inputs.get("end office"), inputs.get("jurisdiction")
            heading = " · ".join(filter(None, [office and f"End office {office}", jurisdiction, line.service]))
        found[title][heading].append(line)
    return [Section(title, title not in titles[:2], dict(sorted(groups.items()))) for title, groups in found.items()]
