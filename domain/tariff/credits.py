"""Service-level credits: each has a measure, and a ladder of tiers that says what the measure earns."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import asdict

from tollbook.domain.events.services import Cause
from tollbook.domain.tariff.commitments import Percent
from tollbook.domain.tariff.conditions import Terms, When, covers
from tollbook.domain.tariff.lifecycle import Days
from tollbook.domain.tariff.offers import Exclusion

Count = Annotated[int, Meta(ge=1)]
Measure = Literal[
    "outage-minutes",
    "outage-seconds",
    "downtime-minutes",
    "availability-percent",
    "repair-hours",
    "business-days-late",
    "calendar-days-late",
    "reported",
]
#: The names by which a credit's base takes all of a service's recurring charges, and all of its usage.
MONTHLY_CHARGES, USAGE_CHARGES = "monthly-charges", "usage-charges"


class CreditTier(Terms, frozen=True):
    """One tier of a credit's ladder: what a measure earns within some bounds. It earns the sum of all that it gives.

    - `at_least`, `above`, `below`: the bounds of the measure. `at_least` includes its value, and the other two do not.
    - `when`: the services that the tier is for. It may test the same facts as the credit's `when`.
    - `amount`: a fixed sum for each circuit and leg that is affected.
    - `percent`: a percentage of the credit's base, which is usually the monthly charge.
    - `every`, `parts`: `every: 30, parts: 1440` credits 1/1440 of the base for each 30 minutes.
    - `remainder`: with `remainder: 16`, a last 16 minutes or more earn one part too.
    - `most_parts`: the most parts that are credited.
    - `minutes`: credits the price of so many originating minutes, for each trunk that is out.
    - `installation`: credits all of a late order's one-time charges.
    - `most`: the most that the tier earns for each circuit, in dollars.
    """

    when: When = {}
    at_least: Decimal | None = None
    above: Decimal | None = None
    below: Decimal | None = None
    amount: Decimal | None = None
    percent: Decimal | None = None
    parts: Count | None = None
    every: Count | None = None
    remainder: Count | None = None
    minutes: Count | None = None
    installation: bool = False
    most: Decimal | None = None
    most_parts: Count | None = None

    def __post_init__(self) -> None:
        if (self.parts is None) != (self.every is None) or ((self.remainder or self.most_parts) and not self.every):
            raise ValueError("`parts` and `every` go together, and `remainder` and `most_parts` need them")
        if self.amount is None and self.percent is None and not (self.parts or self.minutes or self.installation):
            raise ValueError("a tier needs one of `amount`, `percent`, `parts`, `minutes` and `installation`")
        for name, value in asdict(self).items():
            if isinstance(value, Decimal) and not (value.is_finite() and value >= 0):
                raise ValueError(f"`{name}` must be a number, 0 or more")

    def holds(self, measure: Fraction) -> bool:
        """Whether a measure is within the tier's bounds."""
        return (
            (self.at_least is None or measure >= Fraction(self.at_least))
            and (self.above is None or measure > Fraction(self.above))
            and (self.below is None or measure < Fraction(self.below))
        )

    def includes(self, other: "CreditTier") -> bool:
        """Whether it applies wherever the other tier does."""
        return covers(self.when, other.when) and self.floor <= other.floor and other.ceiling <= self.ceiling

    def narrows(self, other: "CreditTier") -> bool:
        """Whether it applies to only some of what the other tier does, as `above: 45` does beside `above: 10`."""
        return other.includes(self) and not self.includes(other)

    @property
    def floor(self) -> tuple[Decimal, bool]:
        """Its lower bound, and whether that value itself is left out. A higher floor compares as greater."""
        floors = [(Decimal("-Infinity"), False)]
        if self.at_least is not None:
            floors.append((self.at_least, False))
        if self.above is not None:
            floors.append((self.above, True))
        return max(floors)

    @property
    def ceiling(self) -> Decimal:
        return Decimal("Infinity") if self.below is None else self.below


class Credit(Terms, frozen=True):
    """A credit for outages, a late install or poor performance: a measure, and a ladder of what it earns.

        measure: outage-minutes
        ladder:
          - {at_least: 60, every: 60, parts: 720}
          - {at_least: 480, percent: 50}

    Here an outage of three hours earns 3/720 of the base, and one of eight hours half of it.

    - `measure`: what the ladder's bounds are compared with. `outage-minutes` and `outage-seconds` are each outage's
      length. `downtime-minutes` is all the downtime in a calendar month, to the second. `availability-percent` and
      `repair-hours` (the longest repair) count the outages that began in a calendar month. Days late are an order's, up
      to its install. `reported` is the mean of a calendar month's `service.measured` events.
    - `metric`: under `measure: reported`, the `metric` of the events that count, such as `latency-ms`.
    - `ladder`: what each range of the measure earns. Of the tiers that hold, the narrowest is paid, whatever their
      order. Where two only overlap, the first is paid.
    - `of`: the base: the charges, less discounts, that `percent` and `parts` are taken of. Name monthly or usage
      elements, `usage-charges`, or `monthly-charges`, which is the default.
    - `assumed_usage`: the base is a month of usage, and the credit is only for periods billed on assumed minutes.
    - `when`: the services that earn the credit. It may test their facts, and an outage's `nxx_isolation`.
    - `causes`: the causes of an outage or a delay that earn the credit.
    - `once_a`: a circuit earns the credit for only one outage in a month or a billing period.
    - `unless`: the name of another of the product's credits. In a month that earns that credit, this one is not given.
    - `capped`: whether the credit counts toward the product's `cap`. By default, those for single outages, downtime and
      reports do.
    - `grandfathered`: the credit's last day, except within a plan's term that was running on that day.
    - `threshold`: a target that the account's services must miss together before any earns the credit: their mean
      `repair-hours`, or the percentage of installs on time.
    - `averaged`: availability is taken over all of a service's circuits.
    - `claim_days`: the credit needs a `ticket.claimed` within so many days of the month's end.
    - `doubt`: why the published text leaves the credit uncertain, which `explain` shows.
    """

    title: str
    clause: str
    measure: Measure
    ladder: Annotated[tuple[CreditTier, ...], Meta(min_length=1)]
    when: When = {}
    causes: tuple[Cause, ...] = ("company",)
    of: tuple[str, ...] = ()
    assumed_usage: bool = False
    once_a: Literal["month", "period"] | None = None
    unless: str | None = None
    grandfathered: date | None = None
    threshold: Decimal | None = None
    averaged: bool = False
    claim_days: Days | None = None
    doubt: str = ""
    metric: str | None = None
    capped: bool | None = None

    def __post_init__(self) -> None:
        if (self.measure == "reported") != bool(self.metric):
            raise ValueError("`measure: reported` and `metric` go together")
        if self.metric and self.causes != ("company",):
            raise ValueError("`causes` is for outages and late installs: a report has no cause")
        if self.assumed_usage and self.measure in ("downtime-minutes", "calendar-days-late", "reported"):
            raise ValueError("`assumed_usage` is for single outages: for this measure, write `of: [usage-charges]`")
        if self.threshold is not None and not (self.measure == "repair-hours" or self.for_late_install):
            raise ValueError("`threshold` is for the measure repair-hours, and for late installs")
        if (self.once_a or self.unless) and not self.per_outage:
            raise ValueError("`once_a` and `unless` are for the measures outage-minutes and outage-seconds")
        if self.claim_days is not None and not self.for_outages:
            raise ValueError("`claim_days` is for credits that come from tickets")
        if not self.for_late_install and any(tier.installation for tier in self.ladder):
            raise ValueError("`installation` is for the measures business-days-late and calendar-days-late")

    @property
    def for_late_install(self) -> bool:
        return self.measure in ("business-days-late", "calendar-days-late")

    @property
    def for_outages(self) -> bool:
        return not self.for_late_install and self.measure != "reported"

    @property
    def under_period_cap(self) -> bool:
        """Whether its product's `cap` applies to it."""
        if self.capped is not None:
            return self.capped
        return self.per_outage or self.measure in ("downtime-minutes", "reported")

    @property
    def per_outage(self) -> bool:
        """Whether each outage is measured by itself, and not with the rest of its month."""
        return self.measure in ("outage-minutes", "outage-seconds")


class LeastCredit(Terms, frozen=True):
    """The smallest credit that is given.

    With `amount: 1.00`, an outage, or the outages of one incident, that would earn 0.74 earn nothing.
    """

    amount: Decimal
    clause: str


class Joining(Terms, frozen=True):
    """Which short outages count as one.

    `within_seconds: 300, least_seconds: 30` joins outages of 30 seconds or more that begin within five minutes of the
    first.
    """

    within_seconds: Count
    least_seconds: int = 0


class ServiceLevels(Terms, frozen=True):
    """The credits that a product earns with no plan, and the limits on them.

    - `credits`: the product's credits. Each is worked out by itself, and they add up.
    - `cap`: a clause to cite, and not an amount. With it, a billing period's `capped` credits stop at that period's
      charges.
    - `cap_percent`: the share of those charges at which the `cap` stops the credits.
    - `least`: the smallest credit that is given.
    - `joining`: which short outages count as one.
    - `outage_exclusions`, `delay_exclusions`: the clause to cite for a cause that earns nothing, as in
      `{customer: "4.3"}`.
    - `excluded_orders`: the orders that earn nothing for being late, under a service-level plan too.
    """

    credits: dict[str, Credit] = {}
    cap: str | None = None
    cap_percent: Percent = 100
    least: LeastCredit | None = None
    joining: Joining | None = None
    outage_exclusions: dict[Cause, str] = {}
    delay_exclusions: dict[Cause, str] = {}
    excluded_orders: dict[str, Exclusion] = {}

    def __post_init__(self) -> None:
        if self.cap_percent != 100 and not self.cap:
            raise ValueError("`cap_percent` needs `cap`, the clause to cite")
        for credit in self.credits.values():
            if credit.unless and credit.unless not in self.credits:
                raise ValueError(f"`unless` names {credit.unless!r}, which is not among the credits")


class Eligibility(Terms, frozen=True):
    """The conditions for being in a service-level plan. Breaking one only raises a warning.

    - `states`: the least number of states in which the customer has services.
    - `transactions`, `grace_months`: with 35 and 2, the customer needs 35 orders and outages a month, and the third
      month in a row with fewer raises a warning.
    - `enrolment`, `enrolment_days`: the enrolment periods, each as its first and last day. The plan must start during
      one, or within so many days after it.
    """

    clause: str
    states: int = 0
    transactions: int = 0
    grace_months: int = 0
    enrolment: tuple[tuple[date, date], ...] = ()
    enrolment_days: Days = 0


class ServiceLevelPlan(Terms, frozen=True):
    """A plan of credits that a customer subscribes to. It runs by calendar months.

    - `products`: the products whose services the plan covers.
    - `credits`: the credits that those services earn.
    - `replaces`: the products' own credits that are not given under the plan.
    - `since`, `until`: the first and last days on which the plan runs.
    - `notice_day`: with 20, a notice by the 20th ends the plan with that month, and a later one with the next.
    - `may_return`: whether a customer who has left may subscribe again.
    - `least_transactions`: a month with fewer orders and outages earns nothing.
    - `cap`: the clause under which all of a month's credits stop at its installation and one month's charges.
    - `eligibility`: conditions of membership, which only raise warnings.
    """

    title: str
    clause: str
    products: tuple[str, ...]
    credits: dict[str, Credit]
    replaces: tuple[str, ...] = ()
    since: date | None = None
    until: date | None = None
    notice_day: Annotated[int, Meta(ge=0, le=31)] = 31
    may_return: bool = True
    least_transactions: int = 0
    cap: str | None = None
    eligibility: Eligibility | None = None
