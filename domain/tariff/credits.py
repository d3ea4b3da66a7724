"""Service-level credits: each is a measure, and a ladder that says what the measure earns."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Literal

from msgspec import Meta

from tollbook.domain.events.services import Cause
from tollbook.domain.tariff.conditions import Terms, When
from tollbook.domain.tariff.lifecycle import Days

Count = Annotated[int, Meta(ge=1)]
Measure = Literal["outage-minutes", "outage-seconds", "availability-percent", "repair-hours", "business-days-late"]


class CreditTier(Terms, frozen=True):
    """What a measure earns within the bounds `at_least`, `above` and `below`: the sum of these, up to `most`.

    - `amount`, for each circuit and leg, as is `most`;
    - `percent` of the base;
    - one of the base's `parts` for `every` so much of the measure, and for a `remainder` of at least so much;
    - the price of so many originating `minutes`, for each trunk;
    - the order's one-time charges, with `installation`.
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
            raise ValueError("a rung needs one of `amount`, `percent`, `parts`, `minutes` and `installation`")
        for name in ("at_least", "above", "below", "amount", "percent", "most"):
            if (value := getattr(self, name)) is not None and not (value.is_finite() and value >= 0):
                raise ValueError(f"`{name}` must be a number, 0 or more")

    def holds(self, measure: Fraction) -> bool:
        return (
            (self.at_least is None or measure >= Fraction(self.at_least))
            and (self.above is None or measure > Fraction(self.above))
            and (self.below is None or measure < Fraction(self.below))
        )


class Credit(Terms, frozen=True):
    """The first rung of the `ladder` that holds is paid. Only outages and delays with one of the `causes` count.

    The base is a month of the service's recurring charges, or of the elements named in `of`. With
    `assumed_usage` it is a month of its usage charges, in a period that is billed on assumed minutes.
    `once_a` limits a credit for outages to one a circuit, and the credit named in `unless` displaces it for a month.
    `grandfathered` is the last day of a credit, except within a plan's term that was running on that day.
    `threshold` must be missed by all the account's services together: the mean of `repair-hours`, or for
    `business-days-late` the percentage on time. `averaged` takes availability over all of a service's circuits.
    `claim_days` is the time after the month's end within which the customer must ask.
    `doubt` says why the filed text leaves the credit uncertain.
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
        if self.measure != "business-days-late" and any(rung.installation for rung in self.ladder):
            raise ValueError("`installation` is for the measure business-days-late")

    @property
    def per_outage(self) -> bool:
        return self.measure in ("outage-minutes", "outage-seconds")


class Least(Terms, frozen=True):
    """An outage, or the outages of one incident, that would earn less than `amount` earn nothing."""

    amount: Decimal
    clause: str


class Joining(Terms, frozen=True):
    """Outages of `least_seconds` or more that begin `within_seconds` of the first are one."""

    within_seconds: Count
    least_seconds: int = 0


class ExcludedOrders(Terms, frozen=True):
    """`when` sees the service's facts, and whether its order was `held` or `changed`."""

    when: When
    reason: str
    clause: str


class ServiceLevels(Terms, frozen=True):
    """The credits that a product earns with no plan.

    With `cap` (its clause), the credits for a billing period's outages stop at that period's charges.
    The exclusions give the clause to cite for a cause that earns nothing. `excluded_orders` are left out of
    every measure of lateness, a plan's too.
    """

    credits: dict[str, Credit] = {}
    cap: str | None = None
    least: Least | None = None
    joining: Joining | None = None
    outage_exclusions: dict[Cause, str] = {}
    delay_exclusions: dict[Cause, str] = {}
    excluded_orders: dict[str, ExcludedOrders] = {}

    def __post_init__(self) -> None:
        for credit in self.credits.values():
            if credit.unless and credit.unless not in self.credits:
                raise ValueError(f"`unless` names {credit.unless!r}, which is not among the credits")


class Eligibility(Terms, frozen=True):
    """Conditions that only raise a warning: services in so many `states`; so many `transactions` a month, missed for
    no more than `grace_months` in a row; and a start within `enrolment_days` of one of the `enrolment` periods."""

    clause: str
    states: int = 0
    transactions: int = 0
    grace_months: int = 0
    enrolment: tuple[tuple[date, date], ...] = ()
    enrolment_days: Days = 0


class ServiceLevelPlan(Terms, frozen=True):
    """Credits that a customer subscribes to, by calendar months from `since` through `until`.

    They displace the product's credits that are named in `replaces`. Notice by `notice_day` ends the plan with that
    month, and later notice with the next. A month with fewer than `least_transactions` orders and outages earns
    nothing. With `cap` (its clause), all of a month's credits stop at its installation and one month's charges.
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
