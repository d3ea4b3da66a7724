"""Thresholds: once too much of a service's traffic is of one kind, all of its calls are reclassified."""

from collections import defaultdict
from fractions import Fraction

from tollbook.domain.money import format_number
from tollbook.domain.rules.usage.call_facts import describe_facts, parse_facts
from tollbook.domain.rules.usage.portions import Portion, total_minutes
from tollbook.domain.tariff.conditions import Value, holds
from tollbook.domain.tariff.usage import Threshold

#: A portion's values for the attributes in a threshold's `across`. Portions that share them are reclassified together.
_Scope = tuple[Value | None, ...]


def apply_thresholds(portions: list[Portion]) -> None:
    """Change the facts of the portions that a crossed threshold reaches, and add the reason to their steps."""
    for threshold in _distinct_thresholds(portions):
        subject = [portion for portion in portions if threshold in portion.terms.thresholds]
        crossings = _crossings(threshold, subject)
        for portion in subject:
            if step := crossings.get(_scope(threshold, portion)):
                portion.facts |= parse_facts(threshold.sets)
                portion.steps.append(step)


def _distinct_thresholds(portions: list[Portion]) -> list[Threshold]:
    thresholds = []
    for portion in portions:
        for threshold in portion.terms.thresholds:
            if threshold not in thresholds:
                thresholds.append(threshold)
    return thresholds


def _scope(threshold: Threshold, portion: Portion) -> _Scope:
    return tuple(portion.facts.get(name) for name in threshold.across)


def _crossings(threshold: Threshold, portions: list[Portion]) -> dict[_Scope, str]:
    """Each scope in which a service is over the threshold, with the step of the derivation that says so."""
    counted_by_service: dict[tuple[str, _Scope], list[Portion]] = defaultdict(list)
    for portion in portions:
        if holds(threshold.among, portion.facts):
            counted_by_service[portion.service.id, _scope(threshold, portion)].append(portion)
    crossings = {}
    for (service, scope), counted in counted_by_service.items():
        total = _measure(threshold, counted)
        matching = _measure(threshold, [portion for portion in counted if holds(threshold.of, portion.facts)])
        if 100 * matching > threshold.percent * total:
            unit = "calls" if threshold.count == "calls" else "s"
            crossings[scope] = (
                f"{describe_facts(parse_facts(threshold.sets))}, as {format_number(matching)} "
                f"of the {format_number(total)} {unit} on {service} have {describe_facts(threshold.of)}, "
                f"which is over {threshold.percent}% ({threshold.clause})"
            )
    return crossings


def _measure(threshold: Threshold, portions: list[Portion]) -> Fraction:
    if threshold.count == "calls":
        return sum((portion.calls for portion in portions), Fraction(0))
    return 60 * total_minutes(portions)
