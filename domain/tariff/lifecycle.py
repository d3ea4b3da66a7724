"""A product's terms for ordering and for leaving."""

from datetime import date
from decimal import Decimal
from typing import Annotated

from msgspec import Meta

from tollbook.domain.calendar import DAY, Calendar, add_months
from tollbook.domain.tariff.conditions import Terms, When

Days = Annotated[int, Meta(ge=0, le=3660)]
Months = Annotated[int, Meta(ge=0, le=600)]


class Acceptance(Terms, frozen=True):
    """A held order is cancelled once `days` have passed since its original date, or billed from then if `may_bill`."""

    days: Days
    clause: str
    may_bill: bool = False


class Ordering(Terms, frozen=True):
    """With `prorated_cancellation` (its clause), a cancelled order owes installation by the business days spent.

    An expedite is dropped when the company misses its date, unless `expedite_if_missed`.
    """

    prorated_cancellation: str | None = None
    partial_cancellation: str | None = None
    acceptance: Acceptance | None = None
    expedite_if_missed: bool = False


class Notice(Terms, frozen=True):
    """Billing runs at least this long after the customer's notice, and with `next_month` through the month after."""

    clause: str
    business_days: Days = 0
    days: Days = 0
    next_month: bool = False
    when: When = {}

    def earliest_end(self, given_on: date, calendar: Calendar) -> date:
        end = calendar.add_business_days(given_on + self.days * DAY, self.business_days)
        return max(end, add_months(given_on, 2, on_day=1)) if self.next_month else end


class RateRise(Terms, frozen=True):
    """Leaving is free after prices rose by more than `percent` (or just that, if `inclusive`).

    With `within_days`, only a rise so shortly before the notice counts. `when` sees the subscription's attributes.
    """

    clause: str
    percent: Decimal = Decimal(0)
    inclusive: bool = False
    within_days: Days | None = None
    when: When = {}


class MinimumPeriod(Terms, frozen=True):
    """The monthly charges named or tagged in `elements`, or all of them, are owed for at least this long."""

    months: Months
    clause: str
    when: When = {}
    elements: tuple[str, ...] = ()
    rate_rise: RateRise | None = None
