"""How an issued bill differs from the same bill computed again."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from tollbook.domain.billing.bill import BillIssued, Line
from tollbook.domain.money import total

#: The fields of a bill's face that do not follow from its lines.
_FACE_FIELDS = ("date", "due_date", "tariff", "previous_balance")


class ChargeDifference(NamedTuple):
    """One charge's lines on an issued bill and on the recomputed one, where they come to different amounts.

    A bill is all that is owed less all that was billed. So `excess` is how far the charge has been overbilled by this
    bill and the earlier ones together.
    """

    issued: list[Line]
    recomputed: list[Line]

    @property
    def excess(self) -> Decimal:
        return _sum_of(self.issued) - _sum_of(self.recomputed)

    def describe(self) -> str:
        if not self.issued:
            return f"it lacks a line of {_sum_of(self.recomputed)} ({self.recomputed[0].description})"
        line = self.issued[0]
        stated = f"line {line.id} ({line.description}) is {_sum_of(self.issued)}"
        return f"{stated}; the log gives {_sum_of(self.recomputed)}"


def charge_differences(issued: BillIssued, recomputed: BillIssued) -> dict[str, ChargeDifference]:
    """The charges and receipts whose amounts differ, by key."""
    issued_lines = _lines_by_key(issued)
    recomputed_lines = _lines_by_key(recomputed)
    keys = dict.fromkeys([*issued_lines, *recomputed_lines])
    differences = {key: ChargeDifference(issued_lines[key], recomputed_lines[key]) for key in keys}
    return {key: difference for key, difference in differences.items() if difference.excess}


def other_differences(issued: BillIssued, recomputed: BillIssued) -> Iterator[str]:
    """What differs besides the lines' amounts and the wording: the bill's face, and what its lines are booked to."""
    for name in _FACE_FIELDS:
        stated = getattr(issued.bill, name)
        computed = getattr(recomputed.bill, name)
        if stated != computed:
            yield f"its {name} is {stated}; the log gives {computed}"
    recomputed_lines = {billed.key: billed.line for billed in recomputed.billed_lines}
    for billed in issued.billed_lines:
        counterpart = recomputed_lines.get(billed.key, billed.line)
        for name in ("kind", "service"):
            stated = getattr(billed.line, name)
            computed = getattr(counterpart, name)
            if stated != computed:
                yield f"the {name} of line {billed.line.id} is {stated}; the log gives {computed}"


def _lines_by_key(issued: BillIssued) -> defaultdict[str, list[Line]]:
    """A bill's lines and receipts. An honest bill has one for each key."""
    lines = defaultdict(list)
    for billed in issued.billed_lines:
        lines[billed.key].append(billed.line)
    return lines


def _sum_of(lines: list[Line]) -> Decimal:
    return total(line.amount for line in lines)
