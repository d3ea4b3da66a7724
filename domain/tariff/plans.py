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
    """When a new subscription counts as the renewal of a term, and so starts at its expiry.

    `months: 6, days: 90` takes one that is ordered in the term's last six months, and warns if it comes with fewer
    than 90 days left.
    """

    months: Months
    days: Days
    clause: str


class Expiry(Terms, frozen=True):
    """What follows a plan's term. It may `end`, `continue` at its rates with no obligation, or `renew`.

    `then: renew, months: 12, grace_days: 60` renews for a year, where the default is the same term again. During the
    grace (`grace_days` or `grace_months`), the plan's rates hold, and the customer may leave or choose another plan at
    no cost. `renewal_order` says when a new subscription counts as the renewal.
    """

    then: Literal["end", "continue", "renew"] = "end"
    clause: str = ""
    grace_days: Days = 0
    grace_months: Months = 0
    months: Annotated[int, Meta(ge=1, le=600)] | None = None
    renewal_order: RenewalOrder | None = None


class Increases(Terms, frozen=True):
    """The right of a subscription to raise its commitment, and to lengthen its term while keeping its start.

    `terms: 36|60` allows a longer term of 36 or 60 months.
    """

    clause: str
    terms: str | None = None


class Conversion(Terms, frozen=True):
    """A move to another plan that owes no liability.

    - `to`: the plans to which the customer may move.
    - `when`: the moves that are free. It may test `term_change` and `commitment_change` (new less old), and `beyond`
      (the new term less the months left). So `{beyond: 0..}` asks for a new term that is at least as long as what is
      left of the old one.
    - `keeps_start`: the new term starts where the old one did.
    - `credits_time`: the months served shorten the new term's liability.
    - `paid_months`: the move is free only if no bill was overdue in so many months before it.
    """

    to: tuple[str, ...]
    clause: str
    when: When = {}
    keeps_start: bool = False
    credits_time: bool = False
    paid_months: Months | None = None


class Reset(Terms, frozen=True):
    """How a review moves the commitment, in one of two ways.

    - `to_count_after_days`: the count becomes the commitment: at once after a shortfall, or else after so many days in
      which the customer has named no other figure.
    - `over_percent`, `adds_percent`: with 30 and 50, a count that is more than 30% above the commitment raises it by
      half of the excess, rounded up. So 140 raises a commitment of 100 to 120.
    """

    clause: str
    to_count_after_days: Days | None = None
    over_percent: Decimal | None = None
    adds_percent: Decimal = Decimal(100)


class BuyDown(Terms, frozen=True):
    """The right to lower the commitment within `days` after a review, at a price.

    `percent: 20` charges 20% of the review's rate for each unit given up and each month left of the term. With
    `months`, it is for that many months instead.
    """

    clause: str
    days: Days
    percent: Decimal = Decimal(100)
    months: Months | None = None


class LowCount(Terms, frozen=True):
    """A count so low that the company may end the plan.

    `percent: 50, months: 3` raises a warning once it has been under half of the commitment for three months in a row.
    """

    percent: Decimal
    months: Annotated[int, Meta(ge=1, le=600)]
    clause: str


class Review(Terms, frozen=True):
    """The check of a commitment in units on each anniversary, which charges for a shortfall.

    With `allowance: 3, months: 4`, a commitment of 100, a count of 90 and a rate of 150.00 owe 7 x 150.00 x 4.

    - `count`: how units are counted: those in service on the `last-day`, their average at the `month-ends`, or the
      average of those that served `whole-months`.
    - `paid_only`: whole months count only if they were paid for.
    - `allowance`: the percentage of the commitment that may be missed at no cost.
    - `whole_units`: rounds the commitment less its allowance to the nearest unit.
    - `rate`: the monthly price of a unit that is short: the `lowest` or `average` among the services, the `unweighted`
      mean of the different rates, that of the `predominant` kind, or what was `billed` over the months measured for
      each unit counted.
    - `months`, `percent`: each unit that is short costs `percent` of the rate for so many `months`, by default those
      that were measured.
    - `on_termination`: the clause under which a plan that ends between anniversaries has a last review.
    - `due_after_months`: the shortfall is charged so many months after the review.
    - `reset`, `buy_down`: how the commitment may move afterwards.
    - `low_count`: when to warn that the company may end the plan.
    - `when`: the subscriptions that have this review, by their attributes.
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
    """One step of a liability's schedule: the `percent` that is owed of each month left that matches `when`.

    `{percent: 50, when: {month: 1..12}}` owes half of each month left of the first year. `when` sees the `month` of the
    term, from 1; `own_month`, which is counted from a conversion; `ended_in`, the month of leaving; `term_months`; and
    `renewed`.
    """

    percent: Decimal
    when: When = {}


class TimeCredit(Terms, frozen=True):
    """Months that are taken off the end of a first term when its liability is worked out.

    `when` sees the subscription's attributes, `term_months`, and `oldest_months`: the age of its oldest service at its
    start. `{months: 6, when: {oldest_months: 24..}}` takes off six months for a service of two years or more.
    """

    months: Months
    clause: str
    when: When = {}


class Rerating(Terms, frozen=True):
    """What the months served would have cost more on a shorter term, which is one of `terms`.

    With `terms: [12, 36]`, a customer who leaves in month 20 is rerated at the longest term served, of 12 months. With
    `round_up` it is the term that was running, of 36; a first year then takes no term at all.

    It applies where `when` holds for `term_months`, to terms begun by `begun_by`.
    """

    clause: str
    terms: tuple[int, ...]
    round_up: bool = False
    begun_by: date | None = None
    when: When = {}


class Liability(Terms, frozen=True):
    """What is owed for leaving before a term's end: a percentage of each month that is left.

        on: service
        schedule: [{percent: 50, when: {month: 1..12}}, {percent: 20}]

    Here a service that leaves after 9 of 24 months owes 3 months at 50% and 12 at 20%.

    - `on`: whether the liability is owed for each `service` that leaves, or only when the whole `plan` ends.
    - `schedule`: the percentage of each month left, from the first step that matches. Without a schedule, it is the
      subscription's attribute `liability_percent`.
    - `own_term`: a service that is installed after the plan began has a whole first term from its own start, and renews
      from that. By default it shares the plan's term. This is for a plan that does not end at expiry.
    - `on_commitment`: each month left is valued at the commitment (units at the review's rate), and not at the
      services' charges.
    - `most_months`: the most months that are owed.
    - `from_last_service`: the plan's end is dated by the last disconnection.
    - `time_credits`: months that come off the term. The first entry whose conditions hold applies.
    - `rate_rise`: waives the liability after a price rise.
    - `cap`: the liability is at most what the months served would have cost more on a shorter term.
    - `repays`: adds to the liability what the months served would have cost more on a shorter term.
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
    own_term: bool = False


class Waiver(Terms, frozen=True):
    """A ground for leaving without liability, such as an upgrade, which an event names in its `waiver`.

    With `still_counts`, the term's later reviews count the units that left.
    """

    title: str
    clause: str
    still_counts: bool = False


class DiscountTier(Terms, frozen=True):
    """One row of a discount's table, for a volume from `least` up to the next tier's.

    `{least: 1000, percent: {"12": 5, "36": 10}}` gives 5% on a term of 12 months, and 10% on one of 36.
    """

    least: Decimal
    percent: dict[str, Decimal]


class Clawback(Terms, frozen=True):
    """The return of a one-time discount, where the plan ends within `months` of it.

    With `months: 24`, leaving after 18 returns all of it, or 6/24 if it is `prorated`. A service that leaves
    while its plan runs on returns nothing until `plan.terminated` ends the plan.
    """

    months: Annotated[int, Meta(ge=1, le=600)]
    prorated: bool = False


class Discount(Terms, frozen=True):
    """A share off some charges.

    `{percent: 100, on: [nonrecurring], most: 2000}` waives one-time charges up to 2,000.00. Of several discounts, each
    is on what those before it leave: those that hold a rate come first, and then the rest by name.

    - `on`, `elements`: the kinds of charge that are discounted, and their names or tags. By default, all are.
    - `percent`: the percentage that comes off.
    - `tiers`, `by`: percentages that depend on the term and the volume. The volume is the `commitment`, or the period's
      `spend` on the plan's monthly elements.
    - `holds_rate`: takes off whatever a monthly price has risen since the term began.
    - `most`, `most_each`: the most that comes off one-time charges, in dollars: for the whole subscription, and for
      each service.
    - `clawback`: takes one-time discounts back if the plan ends early.
    - `forfeited`: the clause that withholds the discount on overdue bills.
    - `when`: the services that are discounted. It may test their facts and the subscription's attributes.
    """

    title: str
    clause: str
    elements: tuple[str, ...] = ()
    on: tuple[Literal["recurring", "nonrecurring", "usage"], ...] = ("recurring", "nonrecurring", "usage")
    percent: Decimal = Decimal(0)
    tiers: tuple[DiscountTier, ...] = ()
    by: Literal["commitment", "spend"] = "commitment"
    holds_rate: bool = False
    most: Decimal | None = None
    most_each: Decimal | None = None
    clawback: Clawback | None = None
    forfeited: str | None = None
    when: When = {}


class Commitment(Terms, frozen=True):
    """What a subscription commits to. A review, a liability, a discount's tiers or a rate table gives it an effect.

    - `measure`: whether the commitment is a number of units, or dollars a month or a year.
    - `unit`: what messages call the thing that is counted.
    - `per`: the name of an attribute. A service counts as its quantity times that attribute.
    - `also_counts`: `{ds3: 28}` counts each unit of that other product as 28.
    - `least`: the lowest commitment on offer. A lower one raises a warning.
    - `optional`: a subscription need not state a commitment.
    """

    unit: str
    measure: Literal["units", "monthly-revenue", "annual-revenue"] = "units"
    per: str | None = None
    least: Decimal = Decimal(0)
    optional: bool = False
    also_counts: dict[str, int] = {}


class Plan(Terms, frozen=True):
    """A term or volume plan. `{products: [ds3], terms: 12|36}` may be taken for one year or three.

    Rate tables give its prices, by testing `plan`, `term_months` and `commitment`. A subscription keeps the plan's
    rules as they were on its first day.

    - `products`, `when`: the products whose services the plan may cover, and conditions on a service's attributes on
      its first day.
    - `terms`: the lengths that may be chosen, as a condition on `term_months`, such as `12|36`.
    - `elements`: the names or tags of the monthly charges that reviews and liabilities count. By default they count
      all.
    - `attributes`: the facts that a subscription may have.
    - `offer`: closes or withdraws the plan.
    - `required_months`: the shortest term for which the products are sold. A service in no plan that leaves sooner
      raises a warning.
    - `commitment`, `reviews`: the volume that the customer commits to, and the yearly checks that charge for a
      shortfall.
    - `increases`: lets a subscription change its commitment, and lengthen its term.
    - `expiry`: what follows the term.
    - `liability`: the price of leaving early.
    - `conversions`, `waivers`: the moves to other plans, and the other grounds for leaving, that owe no liability.
    - `discounts`: percentages off the charges of the plan's services.
    - `notice`, `service_notice`: the notice for ending the plan, and the notice for disconnecting one of its services.
    - `minimum_period`: the minimum period of the services that start after the subscription does.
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
        commits_units = self.commitment is not None and self.commitment.measure == "units"
        if self.reviews:
            if matches(self.terms, None):
                raise ValueError("a plan with a review needs `terms`, such as 12|36")
            if not commits_units or (self.commitment and self.commitment.optional):
                raise ValueError("a plan with a review needs a `commitment` in units")
        if self.liability and self.liability.on_commitment:
            if not (self.commitment and self.liability.on == "plan"):
                raise ValueError("a liability `on_commitment` needs `on: plan` and a `commitment`")
            if commits_units and not self.reviews:
                raise ValueError("a liability `on_commitment` in units needs a review, to give its rate")
