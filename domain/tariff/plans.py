"""Term and volume plans: a term with its expiry, a commitment with its review, discounts, and a liability schedule."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta

from tollbook.domain.tariff.attributes import Attribute
from tollbook.domain.tariff.conditions import Terms, When, matches
from tollbook.domain.tariff.lifecycle import Days, MinimumPeriod, Months, Notice, RateRise
from tollbook.domain.tariff.offers import Offer


class RenewalOrder(Terms, frozen=True):
    """A new subscription in a term's last `months` starts at its expiry. It is expected `days` before that."""

    months: Months
    days: Days
    clause: str


class Expiry(Terms, frozen=True):
    """After its term a plan ends, continues at its rates with no obligation, or renews (for `months`, if given).

    During the grace, its rates hold and the customer may leave or choose another plan at no cost.
    """

    then: Literal["end", "continue", "renew"] = "end"
    clause: str = ""
    grace_days: Days = 0
    grace_months: Months = 0
    months: Annotated[int, Meta(ge=1, le=600)] | None = None
    renewal_order: RenewalOrder | None = None


class Increases(Terms, frozen=True):
    """A subscription may raise its commitment, and lengthen its term to one of `terms`, keeping its start."""

    clause: str
    terms: str | None = None


class Conversion(Terms, frozen=True):
    """A move to one of the plans in `to` that owes no liability.

    `when` sees `term_change` and `commitment_change` (new less old), and `beyond` (the new term less the months
    left). The new term starts where the old one did with `keeps_start`; with `credits_time`, the months served
    shorten its liability. With `paid_months`, no bill may have been overdue in that many months before.
    """

    to: tuple[str, ...]
    clause: str
    when: When = {}
    keeps_start: bool = False
    credits_time: bool = False
    paid_months: Months | None = None


class Reset(Terms, frozen=True):
    """How a review moves the commitment.

    With `to_count_after_days`, it becomes the count: at once after a shortfall, or else after so many silent days.
    With `over_percent`, a count so far above it adds `adds_percent` of the excess, rounded up.
    """

    clause: str
    to_count_after_days: Days | None = None
    over_percent: Decimal | None = None
    adds_percent: Decimal = Decimal(100)


class BuyDown(Terms, frozen=True):
    """Within `days` of a review, units are given up for `percent` of `months` (or the rest of the term) at its rate."""

    clause: str
    days: Days
    percent: Decimal = Decimal(100)
    months: Months | None = None


class LowCount(Terms, frozen=True):
    """A count under `percent` of the commitment for `months` in a row raises a warning."""

    percent: Decimal
    months: Annotated[int, Meta(ge=1, le=600)]
    clause: str


class Review(Terms, frozen=True):
    """On each anniversary: (commitment less `allowance` percent - count) x rate x `months` x `percent`.

    The count is that of the last day, the average of the month ends, or the average of the units that served whole
    months (and were paid for, with `paid_only`). Without `months`, the months measured are used. The rate is the
    lowest among the services, their average, the plain mean of the different rates, that of the most common kind,
    or what was billed over the months measured for each unit counted. `when` sees the subscription's attributes.
    """

    clause: str
    count: Literal["last-day", "month-ends", "whole-months"]
    rate: Literal["lowest", "average", "unweighted", "predominant", "billed"]
    months: Months | None = None
    percent: Decimal = Decimal(100)
    allowance: Decimal = Decimal(0)
    whole_units: bool = False
    paid_only: bool = False
    on_termination: str | None = None
    due_after_months: Months = 0
    reset: Reset | None = None
    buy_down: BuyDown | None = None
    low_count: LowCount | None = None
    when: When = {}


class Step(Terms, frozen=True):
    """`when` sees `month` (of the term, from 1), `own_month` (the same, counted from a conversion), `ended_in` (the
    month of leaving), `term_months` and `renewed`."""

    percent: Decimal
    when: When = {}


class TimeCredit(Terms, frozen=True):
    """Months taken off the end of a first term. `when` sees the subscription's attributes, `term_months`, and
    `oldest_months`: the age of its oldest service at its start."""

    months: Months
    clause: str
    when: When = {}


class Rerating(Terms, frozen=True):
    """What the months served would have cost more on a shorter term. It applies where `when` holds for
    `term_months`, to terms begun by `begun_by`. The shorter term is the longest one served, or with `round_up` the
    one that was running; a first year then takes no term at all."""

    clause: str
    terms: tuple[int, ...]
    round_up: bool = False
    begun_by: date | None = None
    when: When = {}


class Liability(Terms, frozen=True):
    """Each month left (`most_months` at most) costs the percentage of the first step of `schedule` that matches.

    It is owed for each `service` that leaves, or only when the whole `plan` ends; then a month is the services'
    charges, or with `on_commitment` the commitment (units at the review's rate). Without a schedule, the percentage
    is the subscription's attribute `liability_percent`. `from_last_service` dates the end by the last disconnection.
    """

    clause: str
    on: Literal["plan", "service"]
    schedule: tuple[Step, ...] = ()
    on_commitment: bool = False
    most_months: Months | None = None
    from_last_service: bool = False
    time_credits: tuple[TimeCredit, ...] = ()
    rate_rise: RateRise | None = None
    cap: Rerating | None = None
    repays: Rerating | None = None


class Waiver(Terms, frozen=True):
    """A ground for leaving without liability, which an event names. With `still_counts`, reviews count the units."""

    title: str
    clause: str
    still_counts: bool = False


class Tier(Terms, frozen=True):
    """From `least` up to the next tier: a percentage for each term, in months."""

    least: Decimal
    percent: dict[str, Decimal]


class Clawback(Terms, frozen=True):
    """A one-time discount is taken back if the plan ends within `months` of it: whole, or for the months left."""

    months: Annotated[int, Meta(ge=1, le=600)]
    prorated: bool = False


class Discount(Terms, frozen=True):
    """A share off the charges of the kinds in `on` and of `elements` (names or tags; by default all).

    `when` sees the service's facts and the subscription's attributes.

    It is `percent`, or comes from `tiers` by the commitment or by the period's `spend` on the plan's elements; with
    `holds_rate` it is whatever the price has risen since the term began. `most` and `most_each` cap the one-time
    discounts of the subscription and of each service. `forfeited` is the clause that withholds it on overdue bills.
    """

    title: str
    clause: str
    elements: tuple[str, ...] = ()
    on: tuple[Literal["recurring", "nonrecurring", "usage"], ...] = ("recurring", "nonrecurring", "usage")
    percent: Decimal = Decimal(0)
    tiers: tuple[Tier, ...] = ()
    by: Literal["commitment", "spend"] = "commitment"
    holds_rate: bool = False
    most: Decimal | None = None
    most_each: Decimal | None = None
    clawback: Clawback | None = None
    forfeited: str | None = None
    when: When = {}


class Commitment(Terms, frozen=True):
    """What is committed: units (each service's quantity times its attribute `per`), or dollars a month or a year.

    `also_counts` has other products whose units count, each with its weight. Under `least`, a warning is raised.
    """

    unit: str
    measure: Literal["units", "monthly-revenue", "annual-revenue"] = "units"
    per: str | None = None
    least: Decimal = Decimal(0)
    optional: bool = False
    also_counts: dict[str, int] = {}


class Plan(Terms, frozen=True):
    """A plan for the services of `products` that match `when`. A subscription keeps the terms of its first day.

    `terms` is a condition on `term_months`. Reviews and liabilities see the monthly charges named or tagged in
    `elements`, or all of them. `notice` is for ending the plan and `service_notice` for a disconnection.
    `minimum_period` is for services that start after the subscription does. With `required_months`, the products are
    sold for no less, so one that leaves sooner in no plan raises a warning.
    """

    title: str
    clause: str
    products: tuple[str, ...]
    when: When = {}
    terms: str = ""
    required_months: Months = 0
    elements: tuple[str, ...] = ()
    attributes: dict[str, Attribute] = {}
    offer: Offer | None = None
    commitment: Commitment | None = None
    expiry: Expiry = Expiry()
    increases: Increases | None = None
    conversions: tuple[Conversion, ...] = ()
    reviews: tuple[Review, ...] = ()
    liability: Liability | None = None
    waivers: dict[str, Waiver] = {}
    discounts: dict[str, Discount] = {}
    notice: Notice | None = None
    service_notice: Notice | None = None
    minimum_period: MinimumPeriod | None = None

    def __post_init__(self) -> None:
        liability, units = self.liability, self.commitment and self.commitment.measure == "units"
        if self.reviews and matches(self.terms, None):
            raise ValueError("a plan with a review needs `terms`, such as 12|36")
        if self.reviews and not (self.commitment and units and not self.commitment.optional):
            raise ValueError("a plan with a review needs a `commitment` in units")
        if liability and liability.on_commitment and not (self.commitment and liability.on == "plan"):
            raise ValueError("a liability `on_commitment` needs `on: plan` and a `commitment`")
        if liability and liability.on_commitment and units and not self.reviews:
            raise ValueError("a liability `on_commitment` in units needs a review, to give its rate")
