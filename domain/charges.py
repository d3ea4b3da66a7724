"""What rules produce: charges with their derivations, and notes on what could not be charged."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from tollbook.domain.calendar import Period
from tollbook.domain.errors import Unbillable
from tollbook.domain.events import AnyEvent, Identity

Kind = Literal[
    "recurring",
    "nonrecurring",
    "usage",
    "surcharge",
    "tax",
    "discount",
    "cancellation",
    "minimum_period",
    "shortfall",
    "termination",
    "sla_credit",
    "late_fee",
    "dispute_credit",
    "interest",
    "adjustment",
    "write_off",
    "deposit",
]
#: Cash that a bill reports beside its lines.
ReceiptKind = Literal["payment", "refund", "deposit_received"]


class Why(Struct, frozen=True, omit_defaults=True):
    """An amount's derivation. `doubts` are rates that the filed text leaves uncertain."""

    formula: str
    inputs: dict[str, str] = {}
    sources: tuple[Identity, ...] = ()
    doubts: tuple[str, ...] = ()


def sources(*events: AnyEvent | None) -> tuple[Identity, ...]:
    return tuple(dict.fromkeys(event.identity for event in events if event))


class Charge(Struct, frozen=True, kw_only=True):
    """An amount that is owed, already rounded.

    `key` names it for ever: a bill carries the difference between the amount and what earlier bills carried under
    that key, so a key holds no price or quantity. `day` is when it fell due. A `periodic` charge depends on nothing
    dated after its period, which lets a bill run leave it alone until a fact from that period or before turns up.
    Its key fixes its period.
    """

    key: tuple[str, ...]
    kind: Kind | ReceiptKind
    day: date
    description: str
    clause: str
    amount: Decimal
    why: Why
    service: str | None = None
    element: str | None = None
    period: Period | None = None
    quantity: str | None = None
    rate: Decimal | None = None
    periodic: bool = False

    @property
    def name(self) -> str:
        """The kind and key, as bills store them."""
        return "\t".join((self.kind, *self.key))


class Note(Struct, frozen=True):
    """Why something was not charged or credited. All but `no_credit` show in suspense.

    A note with a `day` belongs to that day's period, as a periodic charge does.
    """

    status: Literal["waiting", "unpriced", "warning", "no_credit"]
    about: str
    reason: str
    sources: tuple[Identity, ...] = ()
    day: date | None = None


Outcome = Charge | Note


@contextmanager
def suspending(found: list[Outcome], about: str, *events: AnyEvent | None, day: date | None = None) -> Iterator[None]:
    """Turn a missing price or fact inside the block into a note."""
    try:
        yield
    except Unbillable as error:
        found.append(Note("unpriced", about, str(error), sources(*events), day))


def total(amounts: Iterable[Decimal]) -> Decimal:
    return sum(amounts, Decimal("0.00"))
