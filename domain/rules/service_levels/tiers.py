"""What a measurement earns before any limit: the tier that it reaches on the credit's ladder, and that tier's price."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from tollbook.domain.billing.charges import Derivation
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, calendar_month
from tollbook.domain.errors import Unbillable
from tollbook.domain.events.effective import only
from tollbook.domain.events.notes import Note, sources
from tollbook.domain.events.tickets import TicketClaimed
from tollbook.domain.money import format_number, percent, rounded, total
from tollbook.domain.rules import usage
from tollbook.domain.rules.service_levels.measurements import CreditRefused, EarnedCredit, Measurement, format_measure
from tollbook.domain.rules.service_levels.service_charges import (
    ExplainedAmount,
    credit_base,
    one_time_charges,
    usage_named,
)
from tollbook.domain.tariff.conditions import Facts, holds
from tollbook.domain.tariff.credits import Credit, CreditTier, Measure

_UNITS: dict[Measure, str] = {
    "outage-minutes": "minutes",
    "outage-seconds": "seconds",
    "downtime-minutes": "minutes",
    "availability-percent": "percent",
    "repair-hours": "hours",
    "business-days-late": "business days",
    "calendar-days-late": "days",
}


def credit_for(context: BillingContext, measurement: Measurement) -> EarnedCredit | Note:
    """The credit that a measurement earns, or a note that says why it earns none or cannot be priced."""
    try:
        tier = _tier_reached(measurement)
        claimed_on = _claimed_on(context, measurement)
        _check_usage_is_rated(context, measurement)
        price = _price_tier(context, measurement, tier)
    except CreditRefused as refusal:
        return measurement.refused(str(refusal))
    except Unbillable as error:
        return measurement.unpriced(error)

    due = measurement.complete_on
    inputs = dict(measurement.inputs)
    if claimed_on:
        due = max(due, claimed_on)
        inputs["claimed"] = str(claimed_on)
    return EarnedCredit(
        measurement=measurement,
        amount=rounded(price.amount),
        due=due,
        formula=price.derivation.formula,
        inputs=inputs | price.derivation.inputs,
        priced_by=price.derivation.sources,
        doubts=price.derivation.doubts,
    )


# Whether a credit is earned


def _tier_reached(measurement: Measurement) -> CreditTier:
    """The narrowest tier that is for this service and holds the measured value. Of several such, the first."""
    credit, facts = measurement.credit, measurement.coverage.facts
    tiers = [tier for tier in credit.ladder if holds(tier.when, facts)]
    reached = [tier for tier in tiers if tier.holds(measurement.value)]
    for tier in reached:
        if not any(other.narrows(tier) for other in reached):
            return tier
    if not tiers and any(tier.holds(measurement.value) for tier in credit.ladder):
        raise Unbillable(f"{credit.title} ({credit.clause}) {_why_no_tier_applies(credit, facts)}")
    ladder = tiers or credit.ladder
    widest = [tier for tier in ladder if not any(tier.narrows(other) for other in ladder)]
    measured = f"{format_measure(measurement.value)} {_unit_of(credit)}"
    raise CreditRefused(f"{measured}, and it needs {_describe_bounds(widest[-1])}")


def _unit_of(credit: Credit) -> str:
    return credit.metric or _UNITS[credit.measure]


def _why_no_tier_applies(credit: Credit, facts: Facts) -> str:
    """Name the attributes that the service lacks for a tier that would otherwise be for it."""
    missing: set[str] = set()
    for tier in credit.ladder:
        testable = {name: condition for name, condition in tier.when.items() if name in facts}
        if holds(testable, facts):
            missing |= tier.when.keys() - facts.keys()
    if missing:
        return f"needs the service's attribute {' or '.join(sorted(missing))}"
    return "has no amount for it"


def _describe_bounds(tier: CreditTier) -> str:
    bounds = {"at least": tier.at_least, "more than": tier.above, "less than": tier.below}
    return " and ".join(f"{words} {format_number(bound)}" for words, bound in bounds.items() if bound is not None)


def _claimed_on(context: BillingContext, measurement: Measurement) -> date | None:
    """The day of the customer's first claim, or None if the credit needs none. Refused without a claim in time."""
    claim_days = measurement.credit.claim_days
    if claim_days is None:
        return None
    last_of_month = calendar_month(measurement.day).end - DAY
    deadline = last_of_month + claim_days * DAY
    claims = only(TicketClaimed, measurement.events)
    if not claims:
        raise CreditRefused(f"it must be claimed by {deadline}, and no ticket.claimed has arrived")
    claimed_on = min(context.account.day(claim) for claim in claims)
    if claimed_on > deadline:
        raise CreditRefused(f"it must be claimed by {deadline}, and it was claimed on {claimed_on}")
    return claimed_on


def _check_usage_is_rated(context: BillingContext, measurement: Measurement) -> None:
    """Refuse a credit until the period's usage charges are known, where its base or its cap may depend on them."""
    service, credit = measurement.service, measurement.credit
    product = context.product(service, measurement.day)
    has_usage = product.usage or product.billed("usage")
    may_depend = measurement.outage or measurement.is_under_period_cap or usage_named(product, credit.of)
    if not (has_usage and may_depend):
        return
    period = context.account.cycle.period_of(measurement.day)
    if period.end > context.before:
        raise CreditRefused("it is worked out when the billing period is over")
    if credit.assumed_usage and not usage.billed_on_assumed_minutes(context, service, period):
        raise CreditRefused("the period is billed on actual usage")


# What a tier pays


def _price_tier(context: BillingContext, measurement: Measurement, tier: CreditTier) -> ExplainedAmount:
    """The sum of all that a tier gives, up to its `most` for each circuit."""
    components = _components(context, measurement, tier)
    amount = sum((component.amount for component in components), Fraction(0))
    derivations = [component.derivation for component in components]
    formula = " + ".join(derivation.formula for derivation in derivations)
    if tier.most is not None:
        circuits = measurement.affected.circuits
        most = circuits * Fraction(tier.most)
        if amount > most:
            amount = most
            formula = f"min({formula}, {_times(circuits, tier.most)})"
    inputs = {name: value for derivation in derivations for name, value in derivation.inputs.items()}
    return ExplainedAmount.drawing_on(derivations, amount, formula, inputs)


def _components(context: BillingContext, measurement: Measurement, tier: CreditTier) -> list[ExplainedAmount]:
    components = []
    if tier.installation:
        components.append(_installation_refund(context, measurement))
    if tier.amount is not None:
        components.append(_fixed_amount(measurement, tier.amount))
    if tier.minutes:
        components.append(_price_of_minutes(context, measurement, tier.minutes))
    if tier.percent is not None:
        base = _affected_base(context, measurement)
        components.append(base.times(percent(tier.percent), f"{format_number(tier.percent)}%"))
    if tier.parts:
        components.append(_parts_of_base(context, measurement, tier))
    return components


def _installation_refund(context: BillingContext, measurement: Measurement) -> ExplainedAmount:
    charges = one_time_charges(context, measurement.service)
    amount = total(charge.amount for charge in charges)
    inputs = {charge.description: str(charge.amount) for charge in charges}
    derivations = [charge.derivation for charge in charges]
    return ExplainedAmount.drawing_on(derivations, Fraction(amount), f"{amount} one-time charges", inputs)


def _fixed_amount(measurement: Measurement, amount: Decimal) -> ExplainedAmount:
    """So much for each leg of each circuit that is affected."""
    count = measurement.affected.circuits * measurement.affected.legs
    return ExplainedAmount(count * Fraction(amount), Derivation(_times(count, amount)))


def _price_of_minutes(context: BillingContext, measurement: Measurement, minutes: int) -> ExplainedAmount:
    """What so many originating minutes would cost, for each trunk that is out."""
    service, trunks = measurement.service, measurement.affected.circuits
    rate, rate_formula = usage.minute_rate(context, service, measurement.day, direction="originating")
    derivation = Derivation(
        formula=f"{minutes} min x ({rate_formula}) x {trunks}",
        inputs={"trunks out of service": str(trunks)},
        sources=sources(*service.events),
    )
    return ExplainedAmount(minutes * rate * trunks, derivation)


def _parts_of_base(context: BillingContext, measurement: Measurement, tier: CreditTier) -> ExplainedAmount:
    """`every: 30, parts: 1440` credits 1/1440 of the base for each 30 minutes, and for a long enough remainder."""
    assert tier.parts
    assert tier.every
    periods, remainder = divmod(int(measurement.value), tier.every)
    if tier.remainder and remainder >= tier.remainder:
        periods += 1
    counted = str(periods)
    if tier.most_parts and periods > tier.most_parts:
        counted += f", of which {tier.most_parts} count"
        periods = tier.most_parts
    inputs = {f"periods of {tier.every} {_unit_of(measurement.credit)}": counted}
    base = _affected_base(context, measurement)
    return base.times(Fraction(periods, tier.parts), f"{periods}/{tier.parts}", inputs)


def _affected_base(context: BillingContext, measurement: Measurement) -> ExplainedAmount:
    """The credit's base, cut down to the circuits and legs that are affected."""
    affected = measurement.affected
    base = credit_base(context, measurement.service, measurement.day, measurement.credit)
    installed = measurement.service.quantity_on(measurement.day)
    if affected.circuits != installed:
        base = base.times(Fraction(affected.circuits, installed), f"{affected.circuits}/{installed}")
    if affected.share_of_charge != 1:
        base = base.times(affected.share_of_charge, f"{format_number(100 * affected.share_of_charge)}%")
    return base


def _times(count: int, amount: Decimal) -> str:
    """The formula for `count` times an amount, which leaves out a count of one."""
    return format_number(amount) if count == 1 else f"{count} x {format_number(amount)}"
