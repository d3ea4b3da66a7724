"""The difference of two sets of charges: the adjustments that turn the existing items into the proposed ones.

On a bill, the existing items are the lines of earlier bills, and the proposed items are all that is owed:

    item          existing    proposed    adjustment
    March's port    300.00      300.00          none
    April's port    300.00      100.00       -200.00
    an expedite      50.00                    -50.00
    a late fee                    4.50          4.50

In a quote or a what-if, the existing items are the charges as things stand, and the proposed items as they would be.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Generic, TypeVar

from tollbook.domain.billing.bill import BilledLine
from tollbook.domain.billing.charges import Charge
from tollbook.domain.money import ZERO, total

Item = TypeVar("Item", BilledLine, Charge)


@dataclass(frozen=True)
class Adjustment(Generic[Item]):
    """The change to one charge, which `name` identifies.

    `existing` has its existing items in the order given, such as a line and that line's corrections. It is empty for
    a new charge. `proposed` is None for a charge that is not owed at all.
    """

    name: str
    existing: list[Item]
    proposed: Charge | None

    @property
    def existing_amount(self) -> Decimal:
        return total(item.amount for item in self.existing)

    @property
    def proposed_amount(self) -> Decimal:
        return self.proposed.amount if self.proposed else ZERO

    @property
    def amount(self) -> Decimal:
        """What must be added to the existing items. A credit is negative."""
        return self.proposed_amount - self.existing_amount


def compare(existing: Iterable[Item], proposed: Iterable[Charge]) -> list[Adjustment[Item]]:
    """An adjustment for each charge whose amount differs: first those that have existing items, then the new ones."""
    existing_by_name: dict[str, list[Item]] = defaultdict(list)
    for item in existing:
        existing_by_name[item.name].append(item)

    proposed_by_name: dict[str, Charge] = {}
    for charge in proposed:
        assert charge.name not in proposed_by_name, f"two charges have the key {charge.key}"
        proposed_by_name[charge.name] = charge

    names = dict.fromkeys([*existing_by_name, *proposed_by_name])
    adjustments = (Adjustment(name, existing_by_name[name], proposed_by_name.get(name)) for name in names)
    return [adjustment for adjustment in adjustments if adjustment.amount]


def subject_of(adjustment: Adjustment[Charge]) -> Charge:
    """The charge that describes an adjustment between two sets of charges: the proposed one, if there is one."""
    return adjustment.proposed or adjustment.existing[-1]
