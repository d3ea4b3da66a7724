"""Classifying a group of calls: whether it can be billed, the facts that price it, and how many minutes it has."""

from dataclasses import replace
from datetime import date
from fractions import Fraction

from tollbook.domain.aggregates.service import Service
from tollbook.domain.billing.context import BillingContext
from tollbook.domain.billing.service_facts import pricing_facts
from tollbook.domain.errors import Unbillable, did_you_mean
from tollbook.domain.money import format_number
from tollbook.domain.rules.meters.usage_notes import service_in_place
from tollbook.domain.rules.usage.call_facts import describe_facts, parse_facts, required_number
from tollbook.domain.rules.usage.call_groups import CallGroup, Tally
from tollbook.domain.rules.usage.long_calls import why_too_long
from tollbook.domain.rules.usage.portions import NotBillable, Portion
from tollbook.domain.rules.usage.terms import required_usage_terms
from tollbook.domain.tariff.attributes import resolve
from tollbook.domain.tariff.conditions import Facts, Value, holds
from tollbook.domain.tariff.decks import DECK_RATE, DESTINATION, DeckRate
from tollbook.domain.tariff.usage import UsageTerms


def portions_of(context: BillingContext, group: CallGroup, tally: Tally) -> list[Portion]:
    """A group's calls as one portion or, where calls are rounded one by one, as one for each rate period.

    Raises `NotBillable` if the tariff does not charge for them, and `Unbillable` if they must wait in suspense.
    """
    if group.flaw == "empty":
        raise NotBillable("a call of zero seconds is free")
    if group.day < context.account.opened_on:
        raise NotBillable(f"the calls are from before the cut-over on {context.account.opened_on}")
    service = service_in_place(context, "calls", group.service, group.day)
    terms = required_usage_terms(context, service, group.day)
    _check_records(group, tally, service, terms)

    facts = classify(terms, _service_facts(context, service, group) | _call_facts(group))
    facts["service"] = service.id
    check_not_excluded(terms, facts)
    check_requirements(terms, facts)

    steps = _classification_steps(tally, terms, facts)
    added_seconds: Fraction | int = 0
    for addition in terms.additions:
        if holds(addition.when, facts):
            seconds_a_call = required_number(facts, addition.seconds, addition.clause)
            added_seconds += seconds_a_call * tally.calls
            steps.append(f"plus {format_number(seconds_a_call)} s a call ({addition.clause})")

    unrounded = Portion(
        group=group,
        service=service,
        day=group.day,
        terms=terms,
        facts=facts,
        minutes=Fraction(tally.seconds + added_seconds, 60),
        calls=Fraction(tally.calls),
        steps=steps,
    )
    if group.row:
        steps.append(_deck_step(group.row, terms))
    if terms.per_call and terms.per_call.round_cost and terms.per_call.has_one_rate_a_row:
        unrounded.cost_of_group = Fraction(tally.cost, 10**terms.per_call.round_cost.places)
    if terms.per_call:
        return _by_rate_period(unrounded, group.rate_periods, tally, added_seconds)
    return [unrounded]


def classify(terms: UsageTerms, facts: Facts) -> dict[str, Value]:
    """A call's facts, checked and with their defaults, plus those that each matching class sets, in order."""
    classified = resolve(terms.fields, facts, {}, date.min)
    for call_class in terms.classes:
        if holds(call_class.when, classified):
            classified |= parse_facts(call_class.sets)
    return classified


def check_not_excluded(terms: UsageTerms, facts: Facts) -> None:
    """Raise `NotBillable` for calls that the tariff leaves out, such as those under another tariff."""
    for exclusion in terms.excluded:
        if holds(exclusion.when, facts):
            raise NotBillable(f"{exclusion.reason} ({exclusion.clause})")


def check_requirements(terms: UsageTerms, facts: Facts) -> None:
    """Raise `Unbillable` for calls that lack something that the tariff needs of them."""
    for need in terms.needs:
        if holds(need.when, facts) and not holds(need.require, facts):
            raise Unbillable(f"{need.reason} ({need.clause})")


def _check_records(group: CallGroup, tally: Tally, service: Service, terms: UsageTerms) -> None:
    """Raise `Unbillable` for records that do not fit the product."""
    if group.flaw == "summary":
        how = "rounded one by one" if terms.per_call else "priced by their length"
        raise Unbillable(f"calls are {how} ({terms.clause}), so a summary cannot be rated")
    if group.flaw == "too long":
        raise Unbillable(why_too_long(tally, terms))
    if group.unknown_attributes:
        name = group.unknown_attributes[0]
        raise Unbillable(f"a call on {service.product} has no attribute {name!r}{did_you_mean(name, terms.fields)}")


def _call_facts(group: CallGroup) -> dict[str, Value]:
    """What the records say, and what their row in a deck does."""
    facts: dict[str, Value] = dict(group.facts)
    if group.row:
        facts |= {DESTINATION: group.row.destination, DECK_RATE: group.row.rate}
    return facts


def _deck_step(row: DeckRate, terms: UsageTerms) -> str:
    assert terms.deck
    increments = f", by {row.increments} s" if row.increments else ""
    return f"{terms.deck.file} has {row.rate} a minute{increments}"


def _service_facts(context: BillingContext, service: Service, group: CallGroup) -> dict[str, Value]:
    """The service's facts, with the factors that had been reported when the calls were made."""
    if group.before_report is None:
        return pricing_facts(context, service, group.day)
    facts = context.state.describe(service, group.day)
    for report in context.factor_reports(service, group.day):
        if report.time < group.before_report:
            facts |= report.data.factors
    plan_facts, _ = context.plans.pricing_facts(service, group.day)
    return facts | plan_facts


def _classification_steps(tally: Tally, terms: UsageTerms, facts: Facts) -> list[str]:
    """The first steps of a derivation: what was recorded, and each class with a clause that the calls are in."""
    noun = "call" if tally.calls == 1 else "calls"
    steps = [f"{tally.calls} {noun}, {tally.seconds} s"]
    for call_class in terms.classes:
        if call_class.clause and holds(call_class.when, facts):
            steps.append(f"{describe_facts(parse_facts(call_class.sets))} ({call_class.clause})")
    return steps


def _by_rate_period(
    unrounded: Portion, rate_periods: tuple[str, ...], tally: Tally, added_seconds: Fraction | int
) -> list[Portion]:
    """The portions of calls that were rounded one by one: one for each rate period that they run through."""
    if rate_periods == ("",):
        # Most products have no rate periods, and a deck's groups are many, so nothing is divided or copied.
        unrounded.minutes = Fraction(tally.billed_seconds[""] + added_seconds, 60)
        unrounded.calls_by_length = tally.lengths.get("")
        unrounded.steps.append(_rounding_step(unrounded, unrounded.minutes, ""))
        return [unrounded]
    portions = []
    for rate_period in rate_periods:
        seconds = Fraction(tally.billed_seconds[rate_period])
        share = seconds / sum(tally.billed_seconds.values())
        calls = Fraction(0)
        if rate_period == rate_periods[0]:
            # A call, and all that is charged by the call, belongs to the rate period in which it started.
            seconds += added_seconds
            calls = unrounded.calls
        minutes = seconds / 60

        facts = dict(unrounded.facts)
        if rate_period:
            facts["rate_period"] = rate_period
        steps = [*unrounded.steps, _rounding_step(unrounded, minutes, rate_period)]
        portion = replace(unrounded, share=share, facts=facts, minutes=minutes, calls=calls, steps=steps)
        portion.calls_by_length = tally.lengths.get(rate_period)
        portions.append(portion)
    return portions


def _rounding_step(portion: Portion, minutes: Fraction, rate_period: str) -> str:
    quantity = f"{format_number(minutes)} min {rate_period}".rstrip()
    return f"each call rounded up: {quantity} ({portion.terms.clause})"
