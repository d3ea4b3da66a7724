"""Service-level credits: each has a measure, and a ladder of tiers that says what the measure earns."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import asdict

from tollbook.domain.events.services import Cause
from tollbook.domain.tariff.conditions import Terms, When
from tollbook.domain.tariff.lifecycle import Days

Count = Annotated[int, Meta(ge=1)]
Measure = Literal["outage-minutes", "outage-seconds", "availability-percent", "repair-hours", "business-days-late"]


class CreditTier(Terms, frozen=True):
    """One tier of a credit's ladder: what a measure earns within the bounds `at_least`, `above` and `below`.

    It earns the sum of those of these that are given:

    - `amount: 160` credits 160.00 for each circuit and leg.
    - `percent: 25` credits a quarter of the credit's base, which is usually the monthly charge.
    - `every: 30, parts: 1440` credits 1/1440 of the base for each 30 minutes. With `remainder: 16`, a last 16 minutes
      or more earn one part too.
    - `minutes: 300` credits the price of 300 originating minutes for each trunk.
    - `installation: true` credits the order's one-time charges.

    `most` caps that sum, for each circuit. `when` sees the service's facts.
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

    def __post_init__(self) -> None:
        if (self.parts is None) != (self.every is None) or (self.remainder and not self.every):
            raise ValueError("`parts` and `every` go together, and `remainder` needs them")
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


class Credit(Terms, frozen=True):
    """A credit for outages or for a late install. The first tier of its `ladder` that fits the `measure` is paid.

        measure: outage-minutes
        ladder:
          - {at_least: 480, percent: 50}
          - {at_least: 60, every: 60, parts: 720}

    Here an outage of three hours earns 3/720 of the base, and one of eight hours half of it.

    The base is a month of the service's recurring charges, or of the elements named in `of`. With `assumed_usage` it
    is a month of its usage charges, in a period that is billed on assumed minutes.

    - `causes`: only outages and delays with one of these count.
    - `once_a`: a circuit earns the credit for only one outage in a month or a billing period.
    - `unless`: the credit of that name displaces this one for a month.
    - `grandfathered`: the credit's last day, except within a plan's term that was running on that day.
    - `threshold`: what all the account's services together must miss first. It is the mean of `repair-hours`, or for
      `business-days-late` the percentage on time.
    - `averaged`: availability is taken over all of a service's circuits.
    - `claim_days`: the time after the month's end within which the customer must ask.
    - `doubt`: why the filed text leaves the credit uncertain.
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

    def __post_init__(self) -> None:
        if self.threshold is not None and self.measure not in ("repair-hours", "business-days-late"):
            raise ValueError("`threshold` is for the measures repair-hours and business-days-late")
        if (self.once_a or self.unless) and not self.per_outage:
            raise ValueError("`once_a` and `unless` are for the measures outage-minutes and outage-seconds")
        if self.claim_days is not None and self.measure == "business-days-late":
            raise ValueError("`claim_days` is for credits that come from tickets")
        if self.measure != "business-days-late" and any(tier.installation for tier in self.ladder):
            raise ValueError("`installation` is for the measure business-days-late")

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


class ExcludedOrders(Terms, frozen=True):
    """Orders that earn nothing for being late, and the `reason` to give.

    `when` sees the service's facts, and whether its order was `held` or `changed`: `when: {held: true}`.
    """

    when: When
    reason: str
    clause: str


class ServiceLevels(Terms, frozen=True):
    """The `credits` that a product earns with no plan, and the limits on them.

    - `cap` is the clause under which the credits for a billing period's outages stop at that period's charges.
    - `least` is the smallest credit, and `joining` says which short outages are one.
    - `outage_exclusions` and `delay_exclusions` give the clause to cite for a cause that earns nothing, as in
      `{customer: "4.3"}`.
    - `excluded_orders` are left out of every measure of lateness, a plan's too.
    """

    credits: dict[str, Credit] = {}
    cap: str | None = None
    least: LeastCredit | None = None
    joining: Joining | None = None
    outage_exclusions: dict[Cause, str] = {}
    delay_exclusions: dict[Cause, str] = {}
    excluded_orders: dict[str, ExcludedOrders] = {}

    def __post_init__(self) -> None:
        for credit in self.credits.values():
            if credit.unless and credit.unless not in self.credits:
                raise ValueError(f"`unless` names {credit.unless!r}, which is not among the credits")


class Eligibility(Terms, frozen=True):
    """The conditions for being in a service-level plan. Breaking one only raises a warning.

    - `states: 2` asks for services in two states.
    - `transactions: 35, grace_months: 2` asks for 35 orders and outages a month, and warns at the third month in a row
      with fewer.
    - `enrolment` has periods, each as its first and last day. The plan must start within `enrolment_days` of one.
    """

    clause: str
    states: int = 0
    transactions: int = 0
    grace_months: int = 0
    enrolment: tuple[tuple[date, date], ...] = ()
    enrolment_days: Days = 0


class ServiceLevelPlan(Terms, frozen=True):
    """A plan of `credits` that a customer subscribes to for its services of `products`.

    It runs by calendar months, from `since` through `until`.

    - `replaces` names the products' own credits that it displaces.
    - `notice_day: 20` lets a notice by the 20th end the plan with that month, and a later one with the next.
    - `may_return` says whether a customer who has left may subscribe again.
    - A month with fewer than `least_transactions` orders and outages earns nothing.
    - `cap` is the clause under which all of a month's credits stop at its installation and one month's charges.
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
