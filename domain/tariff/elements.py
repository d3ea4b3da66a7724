"""A rate element: one priced thing, when it is billed, and how its units are counted."""

from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta

from tollbook.domain.tariff.conditions import Terms, When
from tollbook.domain.tariff.line_kinds import LineKind

Occasion = Literal[
    "monthly-in-advance",
    "monthly-in-arrears",
    "installation",
    "order",
    "date-change",
    "design-change",
    "expedite",
    "cancellation",
    "discontinuance",
    "request",
    "usage",
]


class Amortization(Terms, frozen=True):
    """A price that builds up to a date, or runs down from it, in equal monthly steps.

    `up_to` or `down_from` names the attribute that holds the date. With `months: 12`, `up_to` charges 1/12 in the
    twelfth month before it and all in the last; `down_from` charges all in the first month from it and 1/12 in the
    twelfth. Nothing is owed on other days, nor by a service that lacks the date or whose order is not before it.
    """

    months: Annotated[int, Meta(ge=1, le=600)]
    up_to: str = ""
    down_from: str = ""

    def __post_init__(self) -> None:
        if bool(self.up_to) == bool(self.down_from):
            raise ValueError("give either `up_to` or `down_from`")

    @property
    def attribute(self) -> str:
        return self.up_to or self.down_from


class Element(Terms, frozen=True):
    """A rate element: one priced thing in a product's `charges`, billed on the occasion that `bill` names.

    `{bill: monthly-in-advance, rate: 12.50, per: [miles], free: 5}` charges a 20-mile circuit 15 x 12.50 a month.

    The price:

    - `rate` is a price or a table's file name. Without one, only a contract prices the element.
    - `additional` prices the units after the service's first or, with `first_each`, after each item's first.
    - `doubt` says why the filed figure is uncertain.

    The units. A service has as many items as its quantity, or one if the element is `flat`. One item's units are:

    1. `units`, times each attribute in `per`;
    2. less the number `free`, and less the attribute named by `less`;
    3. counted in started blocks of `block`, so that 25 units in blocks of 24 are 2;
    4. held between `least` and `most`.

    The part that is billed:

    - `share: [billing_percent]` multiplies the amount by that percentage attribute.
    - `shared: [switched_channels, channels]` names the channels that are given up to another service and the channels
      in all. With 6 of 24 given up, 18/24 is billed.
    - `amortized` makes the charge for a cancellation or a discontinuance depend on the months to or from a date.

    `kind` is the kind of its lines, where that is not the occasion's usual one. `tags` are labels by which plans,
    minimum periods and levies can pick out elements.
    """

    title: str
    clause: str
    bill: Occasion
    rate: str | None = None
    additional: Decimal | None = None
    doubt: str = ""
    kind: LineKind | None = None
    when: When = {}
    units: Decimal = Decimal(1)
    per: tuple[str, ...] = ()
    free: int = 0
    less: str | None = None
    block: Annotated[int, Meta(ge=1)] | None = None
    least: int = 0
    most: int | None = None
    flat: bool = False
    first_each: bool = False
    share: tuple[str, ...] = ()
    shared: tuple[str, str] | None = None
    tags: tuple[str, ...] = ()
    amortized: Amortization | None = None

    def __post_init__(self) -> None:
        if self.amortized and self.bill not in ("cancellation", "discontinuance"):
            raise ValueError("`amortized` is for a charge that is billed on `cancellation` or `discontinuance`")
