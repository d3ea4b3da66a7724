"""A rate element: one priced thing, when it is billed, and how its units are counted."""

from decimal import Decimal
from fractions import Fraction
from math import ceil
from typing import Annotated, Literal

from msgspec import Meta

from tollbook.domain.tariff.conditions import Terms, When
from tollbook.domain.tariff.line_kinds import LineKind
from tollbook.domain.tariff.scales import Tier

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
#: A usage element with this among its `per` is charged by the call, and not by the minute.
CALLS = "calls"
#: The kind of line that each occasion makes, unless that is `nonrecurring`.
_USUAL_KINDS: dict[Occasion, LineKind] = {
    "monthly-in-advance": "recurring",
    "monthly-in-arrears": "recurring",
    "cancellation": "cancellation",
    "discontinuance": "termination",
    "usage": "usage",
}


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
    """A rate element: one priced thing in a product's charges.

    `{bill: monthly-in-advance, rate: 12.50, per: [miles], free: 5}` charges a 20-mile circuit 15 x 12.50 a month.

    A service has as many items as its quantity. One item's units are counted by the fields from `units` to `most`, in
    that order. On usage, the units are a period's minutes, calls or measure, and `free` to `most` count those:
    `free: 1000` includes 1,000 minutes for each item. But with `units`, or an attribute in `per`, they count these, and
    the result multiplies the rate: `per: [miles], free: 5` charges each minute for the miles beyond five.

    - `bill`: when the element is charged. A `request` is a `charge.incurred` event, and a `discontinuance` may be of
      part of a quantity.
    - `when`: the services that are charged. It may test their attributes, `quantity`, `plan`, `term_months` and
      `commitment`. An expedite adds `expedite_days`, a cancellation `days` and `milestone`, and usage the call's facts.
    - `rate`: a price, or the file name of a table or a deck. Without one, only a contract prices the element.
    - `additional`: the price of the units after the first. A contract gives it as `NAME-additional`, or else has one
      price for all.
    - `graduated`: prices each unit by the tier that it falls in. `rate` is the first tier.
    - `volume`: prices every unit by the highest tier that their total reaches. `rate` is the first tier.
    - `tiers_each`: the tiers, and the first unit's price, apply to each item separately. By default, the items' units
      are added up first.
    - `least_charge`, `most_charge`: the least and the most that the element costs a service, in dollars. The least is
      charged even with no usage.
    - `flat`: the service has one item, whatever its quantity.
    - `units`, `per`: one item has `units` times each attribute in `per`, so both multiply the charge. On usage, `per:
      [calls]` charges by the call.
    - `free`, `less`: the units that each item is not charged for: a fixed number, and the value of the attribute that
      `less` names. Nothing carries over.
    - `block`: the rate is for each started block of so many units: 25 units in blocks of 24 are charged as 2. `block:
      1` rounds up to whole units.
    - `least`, `most`: the fewest and the most units, or blocks, that an item is charged for.
    - `meters`: the product's meters whose measure is billed.
    - `take`: whether the `higher` of several meters is billed, or their `total`.
    - `prorated`: on usage, a part period has its share by days of the allowance, the tiers and the bounds, and of what
      a peak or a percentile costs. Otherwise it has them whole.
    - `share`: attributes that hold a percentage, such as `piu`. Each multiplies the amount.
    - `shared`: `[given_up, channels]` names the channels that go to another service, and the channels in all. With 6 of
      24 given up, 18/24 is billed.
    - `amortized`: makes the charge for a cancellation or a discontinuance depend on the months to or from a date.
    - `kind`: the kind of its lines. By default, a monthly charge is `recurring`, a discontinuance is `termination`,
      `usage` and `cancellation` keep their names, and the rest are `nonrecurring`.
    - `tags`: labels by which plans, minimum periods and levies can pick it out.
    - `doubt`: why the published price is uncertain, which `explain` shows.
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
    tiers_each: bool = False
    share: tuple[str, ...] = ()
    shared: tuple[str, str] | None = None
    tags: tuple[str, ...] = ()
    amortized: Amortization | None = None
    graduated: tuple[Tier, ...] = ()
    volume: tuple[Tier, ...] = ()
    least_charge: Decimal | None = None
    most_charge: Decimal | None = None
    meters: tuple[str, ...] = ()
    take: Literal["higher", "total"] | None = None
    prorated: bool = False

    def __post_init__(self) -> None:
        if self.amortized and self.bill not in ("cancellation", "discontinuance"):
            raise ValueError("`amortized` is for a charge that is billed on `cancellation` or `discontinuance`")
        if self.graduated and self.volume:
            raise ValueError("give either `graduated` or `volume` tiers")
        if (len(self.meters) > 1) != bool(self.take):
            raise ValueError("several `meters` and `take`, which is `higher` or `total`, go together")

    @property
    def line_kind(self) -> LineKind:
        return self.kind or _USUAL_KINDS.get(self.bill, "nonrecurring")

    def is_among(self, name: str, selection: tuple[str, ...]) -> bool:
        """Whether a list of element names and tags takes it in, under its `name`. An empty list takes in all."""
        return not selection or name in selection or any(tag in selection for tag in self.tags)

    @property
    def tiers(self) -> list[Tier]:
        """The tiers after the first, lowest first."""
        return sorted(self.graduated or self.volume, key=lambda tier: tier.above)

    @property
    def by_the_call(self) -> bool:
        return CALLS in self.per

    @property
    def counts_usage(self) -> bool:
        """Whether `free`, `less`, `block`, `least` and `most` count a period's usage, and not an item's attributes."""
        return self.bill == "usage" and self.units == 1 and set(self.per) <= {CALLS}

    @property
    def usage_block(self) -> int:
        """How much usage the rate is the price of."""
        return self.block if self.block and self.counts_usage else 1

    @property
    def is_linear(self) -> bool:
        """Whether it has neither tiers nor a least or greatest charge."""
        return not (self.graduated or self.volume) and self.least_charge is None and self.most_charge is None

    @property
    def counts_over_the_period(self) -> bool:
        """Whether the cost of some usage depends on what else was used in its period."""
        is_counted = bool(self.free or self.less or self.block or self.least or self.most)
        return not self.is_linear or (self.counts_usage and is_counted)

    @property
    def costs_usage_times_rate(self) -> bool:
        """Whether nothing but its rate goes into the cost of some usage."""
        return self.counts_usage and not (self.counts_over_the_period or self.share or self.shared)

    @property
    def has_floor(self) -> bool:
        """Whether it is billed on usage, and costs something in a period that has none."""
        return self.bill == "usage" and bool(self.least_charge or (self.least and self.counts_usage))

    def counted(self, units: Fraction, items: Fraction = Fraction(1), *, with_least: bool = True) -> Fraction:
        """The units beyond the allowance, as they are billed: in started blocks, and between the items' bounds."""
        if self.block:
            units = Fraction(ceil(units / self.block))
        if self.most:
            units = min(units, self.most * items)
        return max(units, self.least * items if with_least else Fraction(0))
