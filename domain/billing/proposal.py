"""A proposal: how the bill that is being drafted would change what earlier bills charged."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from tollbook.domain.money import ZERO


class Revision(NamedTuple):
    """What would be added to a charge that was billed before, and the day on which the charge falls due."""

    change: Decimal
    day: date


@dataclass(frozen=True)
class Proposal:
    """The `revisions` by the charge's name, and the total of the charges that no bill has carried.

    Only a write-off depends on `new_charges`, so it is zero for an account that has none.
    """

    revisions: dict[str, Revision] = field(default_factory=dict)
    new_charges: Decimal = ZERO
