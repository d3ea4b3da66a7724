"""A product's terms for ordering and for leaving."""

from datetime import date
from decimal import Decimal
from typing import Annotated

from msgspec import Meta

from tollbook.domain.calendar import DAY, Calendar, add_months
from tollbook.domain.tariff.conditions import Terms, When, unreachable
from tollbook.domain.tariff.elements import Occasion

Days = Annotated[int, Meta(ge=0, le=3660)]
Months = Annotated[int, Meta(ge=0, le=600)]
#: A monthly charge for the longest term that `Months` allows.
_MAX_PERCENT = 60_000
#: The names by which a cancellation may take all of a product's elements that are billed on some occasions.
CHARGE_GROUPS: dict[str, tuple[Occasion, ...]] = {
    "monthly-charges": ("monthly-in-advance", "monthly-in-arrears"),
    "installation-charges": ("installation",),
    "order-charges": ("order",),
}


class Acceptance(Terms, frozen=True):
    """How long a customer may hold an order past its original due date.

    `days: 30` cancels the order once 30 days have passed. With `may_bill`, the customer may choose to be billed for the
    service from then instead.
    """

    days: Days
    clause: str
    may_bill: bool = False


class Postponement(Terms, frozen=True):
    """How far a customer may move an order past its original due date.

    `days: 30` cancels an order on the day that its customer asks for a date more than 30 days later. `when`
    sees the attributes that were ordered.
    """

    days: Days
    clause: str
    when: When = {}


class CancellationShare(Terms, frozen=True):
    """What cancelling an order costs, in percentages of its other charges at the order's own prices.

    - `percent_of`: `{port: 200, port-installation: 35}` charges two months of the port and 35% of its installation. In
      place of an element, `monthly-charges`, `installation-charges` or `order-charges` names all of that kind.
    - `prorated`: scales the percentages by the business days spent. An order that is cancelled after 4 of the 10 up to
      its due date owes 4/10.
    - `in_full`: charges that are added whole, however early and however few units are cancelled.
    - `when`: the cancellations that the entry prices. It may test the service's facts, the calendar `days` since the
      order, and the `milestone` reached.
    - `partial_clause`: the clause that is cited where only some of the order's quantity is cancelled.
    """

    percent_of: Annotated[dict[str, Decimal], Meta(min_length=1)]
    clause: str
    when: When = {}
    prorated: bool = False
    in_full: tuple[str, ...] = ()
    partial_clause: str = ""

    def __post_init__(self) -> None:
        for name, share in self.percent_of.items():
            if not (share.is_finite() and 0 <= share <= _MAX_PERCENT):
                raise ValueError(f"the percentage of {name!r} must be a number from 0 to {_MAX_PERCENT}")


class Ordering(Terms, frozen=True):
    """What follows when an order is cancelled, moved, held or expedited.

    - `cancellation`: prices a cancelled order as a share of other charges. The first entry whose conditions hold
      applies.
    - `milestones`: the stages of the work, in order. A cancellation's price may depend on the furthest one reached.
    - `acceptance`: how long the customer may put off accepting the service.
    - `postponement`: how far the customer may move the due date. The first entry whose conditions hold applies.
    - `expedite_if_missed`: an expedite is charged even when the company misses its date.
    """

    acceptance: Acceptance | None = None
    expedite_if_missed: bool = False
    cancellation: tuple[CancellationShare, ...] = ()
    milestones: tuple[str, ...] = ()
    postponement: tuple[Postponement, ...] = ()

    def __post_init__(self) -> None:
        if problem := next(unreachable([share.when for share in self.cancellation]), None):
            raise ValueError(f"in `cancellation`, {problem}")


class Notice(Terms, frozen=True):
    """The notice that a customer must give. Billing runs at least `days` and then `business_days` from that day.

    `business_days: 2` bills a service whose notice came on a Friday up to Tuesday. With `next_month`, billing also runs
    through the month after the notice: one given on March 10 is billed through April 30.

    In a product's list, `when` sees the service's attributes on its first day.
    """

    clause: str
    business_days: Days = 0
    days: Days = 0
    next_month: bool = False
    when: When = {}

    def earliest_end(self, given_on: date, calendar: Calendar) -> date:
        """The first day that is not billed, after a notice given on a day."""
        end = calendar.add_business_days(given_on + self.days * DAY, self.business_days)
        if self.next_month:
            end = max(end, add_months(given_on, 2, on_day=1))
        return end


class RateRise(Terms, frozen=True):
    """A price rise that lets the customer leave without a liability.

    `percent: 10, within_days: 60` frees a customer who gives notice within 60 days of a rise of more than 10%. With
    `inclusive`, exactly 10% is enough. Without `within_days`, the rise may be of any age.

    In a plan's liability, `when` sees the subscription's attributes.
    """

    clause: str
    percent: Decimal = Decimal(0)
    inclusive: bool = False
    within_days: Days | None = None
    when: When = {}


class MinimumPeriod(Terms, frozen=True):
    """The least time for which a service's monthly charges are owed.

    With `months: 12`, a service that leaves after 9 months owes 3 more. That covers the charges named or tagged in
    `elements`, or by default all of them. `rate_rise` waives it after a price rise. In a product's list, `when` sees
    the service's facts on its last day.
    """

    months: Months
    clause: str
    when: When = {}
    elements: tuple[str, ...] = ()
    rate_rise: RateRise | None = None
