"""What rules produce: charges with their derivations, and notes on what could not be charged."""

from datetime import date
from decimal import Decimal

from msgspec import Struct

from tollbook.domain.calendar import Period
from tollbook.domain.errors import Unbillable
from tollbook.domain.events import AnyEvent, Identity
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.tariff.line_kinds import LineKind, ReceiptKind

#: No event can hold a tab, so no part of a key does.
_NAME_SEPARATOR = "\t"
#: The `Charge.name` under which a correction of the opening balance is billed.
OPENING_BALANCE = _NAME_SEPARATOR.join(("adjustment", "opening-balance"))


class Derivation(Struct, frozen=True, omit_defaults=True):
    """How an amount was worked out: its formula, the formula's `inputs` by name, and the events behind it.

    `doubts` say which of the rates used are left uncertain by the filed text.
    """

    formula: str
    inputs: dict[str, str] = {}
    sources: tuple[Identity, ...] = ()
    doubts: tuple[str, ...] = ()


class Charge(Struct, frozen=True, kw_only=True):
    """An amount that is owed, already rounded. A credit is negative.

    `key` identifies the charge for ever, among those of its `kind`. A bill has the difference between `amount` and
    what earlier bills charged under the same key, so a key holds no price or quantity. `day` is when it fell due.

    A `periodic` charge depends on nothing dated after its period, which its key fixes. So a bill run can leave it
    alone until an event arrives that is dated in that period or before.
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
        """The kind and key in one string, such as bills store."""
        return _NAME_SEPARATOR.join((self.kind, *self.key))


def key_in_name(name: str) -> tuple[str, ...]:
    """The key from which a `Charge.name` was made."""
    _kind, *key = name.split(_NAME_SEPARATOR)
    return tuple(key)


def base_of_discount(name: str) -> str:
    """The name of the charge that a plan's discount reduces. It ends the discount's own name."""
    after_plan_and_terms = key_in_name(name)[3:]
    return _NAME_SEPARATOR.join(after_plan_and_terms)


#: What a rule gives for one item: a charge, or a note on why there is none.
Outcome = Charge | Note


class suspending:
    """Where the block lacks a price or a fact, leave it and add an `unpriced` note to `outcomes`.

    It is entered for every element of every service, and a class is four times as quick as `contextmanager`.
    """

    def __init__(self, outcomes: list[Outcome], about: str, *events: AnyEvent | None, day: date | None = None) -> None:
        self._outcomes = outcomes
        self._about = about
        self._events = events
        self._day = day

    def __enter__(self) -> None:
        pass

    def __exit__(self, _type: object, error: BaseException | None, _traceback: object) -> bool:
        if not isinstance(error, Unbillable):
            return False
        self._outcomes.append(Note("unpriced", self._about, str(error), sources(*self._events), self._day))
        return True
