"""Assumed minutes: a service whose calls are not measured is billed at least so many minutes a month."""

from datetime import date
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.proration import prorated_days
from tollbook.domain.billing.service_facts import pricing_facts
from tollbook.domain.calendar import Period
from tollbook.domain.money import format_number
from tollbook.domain.rules.usage.call_facts import required_number
from tollbook.domain.rules.usage.classification import check_requirements, classify
from tollbook.domain.rules.usage.portions import Portion, total_minutes
from tollbook.domain.rules.usage.terms import rating_change_days, usage_terms
from tollbook.domain.tariff.conditions import Facts, Value, holds
from tollbook.domain.tariff.usage import Assumed


class _UnmeasuredPart(NamedTuple):
    """Days from `start` on which a service was not measured, with its facts and the `minutes` assumed for them."""

    start: date
    facts: dict[str, Value]
    minutes: Fraction


def assumed_portions(
    context: BillingContext, service: Service, period: Period, recorded: list[Portion]
) -> list[Portion]:
    """The minutes by which an unmeasured service's records fall short of what the tariff assumes.

    `recorded` are the period's portions on all services. The shortfall is shared among the unmeasured parts of the
    period by their assumed minutes, and then between the directions.
    """
    terms = usage_terms(context, service, max(period.start, service.start))
    if not (terms and terms.assumed):
        return []
    parts = _unmeasured_parts(context, service, period, terms.assumed)
    starts = {part.start for part in parts}
    on_service = [portion for portion in recorded if portion.service is service and portion.day in starts]
    assumed_minutes = sum((part.minutes for part in parts), Fraction(0))
    recorded_minutes = total_minutes(on_service)
    shortfall = assumed_minutes - recorded_minutes
    if shortfall <= 0:
        return []

    recorded_directions = {portion.facts.get("direction") for portion in on_service}
    shortfall_formula = f"{format_number(assumed_minutes)} min assumed - {format_number(recorded_minutes)} recorded"
    portions = []
    for part in parts:
        for direction, direction_share in _direction_shares(terms.assumed, part.facts, recorded_directions).items():
            share = direction_share * part.minutes / assumed_minutes
            if not share:
                continue
            facts = classify(terms, part.facts | {"direction": direction})
            check_requirements(terms, facts)
            portions.append(
                Portion(
                    group=None,
                    service=service,
                    day=part.start,
                    terms=terms,
                    facts=facts,
                    minutes=shortfall * share,
                    calls=Fraction(0),
                    steps=[f"({shortfall_formula}) x {format_number(share)} {direction} ({terms.assumed.clause})"],
                )
            )
    return portions


def _unmeasured_parts(
    context: BillingContext, service: Service, period: Period, assumed: Assumed
) -> list[_UnmeasuredPart]:
    """The parts of a period in which the service was in place and not measured, each with its prorated minutes."""
    served = period.overlap(max(service.start, context.account.opened_on), service.end)
    if not served:
        return []
    changes = filter(served.holds, rating_change_days(context, service, period))
    parts = [Period(start, end) for start, end in pairwise(sorted({served.start, *changes, served.end}))]
    days_a_month = context.tariff(period.start).payment.days_a_month
    unmeasured = []
    for part, days in zip(parts, prorated_days(parts, period, days_a_month), strict=True):
        facts = pricing_facts(context, service, part.start) | {"service": service.id}
        if holds(assumed.when, facts):
            minutes_a_unit = required_number(facts, assumed.minutes, assumed.clause)
            minutes_a_month = minutes_a_unit * required_number(facts, "quantity", assumed.clause)
            minutes_a_month *= service.billed_share(part.start)
            unmeasured.append(_UnmeasuredPart(part.start, facts, minutes_a_month * days / days_a_month))
    return unmeasured


def _direction_shares(assumed: Assumed, facts: Facts, recorded_directions: set[Value | None]) -> dict[str, Fraction]:
    """How a shortfall divides between the directions. It goes to those without records, if there are any."""
    originating = required_number(facts, assumed.originating_percent, assumed.clause)
    percentages = {"originating": originating, "terminating": 100 - originating}
    unrecorded = {
        direction: percentage
        for direction, percentage in percentages.items()
        if percentage and direction not in recorded_directions
    }
    weights = unrecorded or percentages
    return {direction: weight / sum(weights.values()) for direction, weight in weights.items()}
