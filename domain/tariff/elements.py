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
    "request",
    "usage",
]


class Element(Terms, frozen=True):
    """`rate` is a price or a table's file name; without one, only a contract prices the element.

    One item's units are `units` times the attributes in `per`, less `free` and the attribute `less`, counted in
    started blocks of `block`, and held between `least` and `most`. A service has as many items as its quantity,
    unless `flat`. `additional` prices units after the service's first, or each item's first with `first_each`.
    The amount is then shared by each percentage attribute in `share`. `shared` names the channels that are given up
    to another service and the channels in all: only the rest are billed.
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
