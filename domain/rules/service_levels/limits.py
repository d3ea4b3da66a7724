"""What stands between an earned credit and the bill: a plan's monthly threshold, the least amount, and the caps."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

from tollbook.domain.billing.context import BillingContext
from tollbook.domain.calendar import DAY, Period, calendar_month
from tollbook.domain.errors import Unbillable
from tollbook.domain.events.notes import Note
from tollbook.domain.money import ZERO, percent, rounded
from tollbook.domain.rules.service_levels.bookings import is_booking
from tollbook.domain.rules.service_levels.measurements import MONTH_NOT_OVER, CreditRefused, EarnedCredit, Measurement
from tollbook.domain.rules.service_levels.plan_conditions import monthly_transactions
from tollbook.domain.rules.service_levels.service_charges import billing_period_charges, calendar_month_charges


class _CapKey(NamedTuple):
    """What the credits that share a cap have in common."""

    service: str
    set_by: Literal["product", "plan"]
    span: Period


class _Cap(NamedTuple):
    """A limit on a service's credits: its `charges`, for all of its circuits, over a billing period or a month."""

    key: _CapKey
    charges: Decimal
    description: str


@dataclass
class _CapUse:
    """What has been `credited` under a cap so far, and the most `circuits` that any of those credits was about."""

    credited: Decimal = Decimal(0)
    circuits: int = 0


def apply_limits(context: BillingContext, credits: list[EarnedCredit]) -> Iterator[EarnedCredit | Note]:
    """Each credit as it may be billed, or a note that says which limit stops it."""
    incident_totals: dict[Hashable, Decimal] = defaultdict(Decimal)
    for earned in credits:
        incident_totals[_incident(earned.measurement)] += earned.amount
    cap_uses: dict[_CapKey, _CapUse] = defaultdict(_CapUse)
    for earned in sorted(credits, key=_order_of_falling_due):
        measurement = earned.measurement
        try:
            allowed = _require_plan_transactions(context, earned)
            _check_least_amount(allowed, incident_totals[_incident(measurement)])
            yield _apply_caps(context, allowed, cap_uses)
        except CreditRefused as refusal:
            yield measurement.refused(str(refusal))
        except Unbillable as error:
            yield measurement.unpriced(error)


def _order_of_falling_due(earned: EarnedCredit) -> tuple[object, ...]:
    """Credits use up a cap in the order in which they fall due, so that a later one never changes an earlier."""
    measurement = earned.measurement
    is_for_a_month = measurement.month is not None
    outage_began = (measurement.outage.began,) if measurement.outage else ()
    is_given_once = measurement.credit.once_a is not None
    return earned.due, is_for_a_month, outage_began, is_given_once, measurement.key


def _incident(measurement: Measurement) -> Hashable:
    """What credits are added up by for the least amount: a named incident, else one outage, else the credit alone."""
    if measurement.outage:
        return measurement.outage.incident or measurement.outage.id
    return measurement.key


def _require_plan_transactions(context: BillingContext, earned: EarnedCredit) -> EarnedCredit:
    """Refuse a plan's credit in a month with too few orders and outages. With enough, it is due at the month's end."""
    plan = earned.measurement.plan
    if not (plan and plan.terms.least_transactions):
        return earned
    month = calendar_month(earned.measurement.day)
    if month.end > context.before:
        raise CreditRefused(MONTH_NOT_OVER)
    count = monthly_transactions(context)[plan.id, month.start]
    least = plan.terms.least_transactions
    if count < least:
        raise CreditRefused(f"the plan needs {least} measured orders and outages in the month, and there were {count}")
    inputs = earned.inputs | {"measured orders and outages": str(count)}
    return replace(earned, due=max(earned.due, month.end - DAY), inputs=inputs)


def _check_least_amount(earned: EarnedCredit, incident_total: Decimal) -> None:
    """Refuse a credit of nothing, and an outage's credit where its whole incident earns less than the least amount."""
    least = earned.measurement.coverage.product_terms.least
    if least and incident_total < least.amount and not earned.measurement.credit.for_late_install:
        raise CreditRefused(
            f"{earned.formula} is {earned.amount}, and less than {least.amount} is not credited ({least.clause})"
        )
    if earned.amount <= 0:
        raise CreditRefused(f"{earned.formula} comes to nothing")


def _apply_caps(context: BillingContext, earned: EarnedCredit, cap_uses: dict[_CapKey, _CapUse]) -> EarnedCredit:
    """Cut a credit down to what is left under each of its caps, and count it against them in `cap_uses`."""
    measurement = earned.measurement
    caps = _caps_on(context, measurement)
    installed = measurement.service.quantity_on(measurement.day)
    # All of an outage's circuits count here, even those that have had this credit already.
    affected = measurement.outage.affected if measurement.outage else measurement.affected
    circuits = affected.circuits + measurement.circuits_down_longer
    for cap in caps:
        use = cap_uses[cap.key]
        use.circuits = max(use.circuits, circuits)
        # A cap is on the charges for the circuits that were affected.
        limit = rounded(Fraction(cap.charges) * Fraction(min(use.circuits, installed), installed))
        earned = _cut_to_limit(earned, limit, use.credited, cap.description)
    for cap in caps:
        cap_uses[cap.key].credited += earned.amount
    return earned


def _cut_to_limit(earned: EarnedCredit, limit: Decimal, credited: Decimal, description: str) -> EarnedCredit:
    """The credit, or as much of it as fits under a limit of which some is `credited` already."""
    remaining = max(limit - credited, ZERO)
    if not remaining:
        raise CreditRefused(f"credits have reached {description}, {limit}")
    if earned.amount <= remaining:
        return earned
    remaining_formula = f"{limit} - {credited} credited already" if credited else str(limit)
    return replace(
        earned,
        amount=remaining,
        formula=f"min({earned.formula}, {remaining_formula})",
        inputs=earned.inputs | {f"capped at {description}": str(limit)},
    )


def _caps_on(context: BillingContext, measurement: Measurement) -> list[_Cap]:
    """The product's cap, which is on some of its own credits, and a plan's cap, which is on every credit."""
    service, coverage = measurement.service, measurement.coverage
    caps = []
    if measurement.is_under_period_cap:
        charged_on = service.start if is_booking(context, service) else measurement.day
        period = context.account.cycle.period_of(charged_on)
        charges = billing_period_charges(context, service, period)
        description = f"the billing period's charges ({coverage.product_terms.cap})"
        if (share := coverage.product_terms.cap_percent) != 100:
            charges = rounded(Fraction(charges) * percent(share))
            description = f"{share}% of {description}"
        caps.append(_Cap(_CapKey(service.id, "product", period), charges, description))
    if coverage.plan and coverage.plan.terms.cap:
        month = calendar_month(measurement.day)
        charges = calendar_month_charges(context, service, measurement.day, month)
        description = f"the month's installation and monthly charges ({coverage.plan.terms.cap})"
        caps.append(_Cap(_CapKey(service.id, "plan", month), charges, description))
    return caps
