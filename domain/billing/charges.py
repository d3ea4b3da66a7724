"""What rules produce: charges with their derivations, and notes on what could not be charged."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal

from msgspec import Struct

from tollbook.domain.calendar import Period
from tollbook.domain.errors import Unbillable
from tollbook.domain.events import AnyEvent, Identity
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.tariff.line_kinds import LineKind, ReceiptKind


class Derivation(Struct, frozen=True, omit_defaults=True):
    """An amount's derivation. `doubts` are rates that the filed text leaves uncertain."""

    formula: str
    inputs: dict[str, str] = {}
    sources: tuple[Identity, ...] = ()
    doubts: tuple[str, ...] = ()


class Charge(Struct, frozen=True, kw_only=True):
    """An amount that is owed, already rounded.

    `key` names it for ever: a bill carries the difference between the amount and what earlier bills carried under
    that key, so a key holds no price or quantity. `day` is when it fell due. A `periodic` charge depends on nothing
    dated after its period, which lets a bill run leave it alone until a fact from that period or before turns up.
    Its key fixes its period.
    """

    key: tuple[str, ...]
    kind: LineKind | ReceiptKind
    day: date
    description: str
    clause: str
    amount: Decimal
    derivation: Derivation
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


Outcome = Charge | Note


@contextmanager
def suspending(found: list[Outcome], about: str, *events: AnyEvent | None, day: date | None = None) -> Iterator[None]:
    """Turn a missing price or fact inside the block into a note."""
    try:
        yield
    except Unbillable as error:
        found.append(Note("unpriced", about, str(error), sources(*events), day))
