"""Splits: dividing minutes by a factor that the customer reports, such as the percentage of interstate use."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from tollbook.domain.errors import Unbillable
from tollbook.domain.money import format_number, percent
from tollbook.domain.rules.usage.call_facts import describe_facts, parse_facts, required_number
from tollbook.domain.rules.usage.classification import check_not_excluded
from tollbook.domain.rules.usage.portions import Dispositions, NotBillable, Portion
from tollbook.domain.tariff.conditions import Facts, Value, holds
from tollbook.domain.tariff.usage import Split


def apply_splits(portions: list[Portion], dispositions: Dispositions) -> list[Portion]:
    """The billable parts of the portions, after all of their splits. The other parts are set aside."""
    return [part for portion in portions for part in _split(portion, portion.terms.splits, dispositions)]


def _split(portion: Portion, splits: tuple[Split, ...], dispositions: Dispositions) -> Iterator[Portion]:
    """Divide a portion by the first split, and each of its parts by the later ones."""
    if not splits:
        yield portion
        return
    split, later_splits = splits[0], splits[1:]
    if not _applies(split, portion):
        yield from _split(portion, later_splits, dispositions)
        return
    try:
        parts = _divide(portion, split)
    except Unbillable as error:
        dispositions.set_aside(portion.service.id, portion.group, portion.share, error)
        return
    for part in parts:
        try:
            check_not_excluded(part.terms, part.facts)
        except NotBillable as exclusion:
            dispositions.set_aside(part.service.id, part.group, part.share, exclusion)
        else:
            yield from _split(part, later_splits, dispositions)


def _applies(split: Split, portion: Portion) -> bool:
    if split.since and portion.day < split.since:
        return False
    if split.until and portion.day > split.until:
        return False
    return holds(split.when, portion.facts)


def _divide(portion: Portion, split: Split) -> list[Portion]:
    """The part that the factors take, and the rest. A part of nothing is left out."""
    factors = _factors(split, portion.facts)
    rest = Fraction(1)
    for name in factors:
        # Each factor takes its percentage of what those before it left.
        rest *= 1 - percent(required_number(factors, name, split.clause))
    if not 0 <= rest <= 1:
        raise Unbillable(f"{describe_facts(factors)} is not a percentage ({split.clause})")
    return [
        replace(
            portion,
            facts=portion.facts | parse_facts(sets),
            minutes=portion.minutes * share,
            calls=portion.calls * share,
            share=portion.share * share,
            steps=[*portion.steps, f"x {format_number(100 * share)}% by {describe_facts(factors)} ({split.clause})"],
        )
        for share, sets in ((1 - rest, split.sets), (rest, split.rest))
        if share
    ]


def _factors(split: Split, facts: Facts) -> dict[str, Value]:
    """The value of each of a split's factors. Raises `Unbillable` if one is not reported and has no default."""
    factors = {name: value for name in split.factors if (value := facts.get(name, split.default)) is not None}
    if missing := set(split.factors) - factors.keys():
        raise Unbillable(f"these calls are split by the factor {min(missing)} ({split.clause}): send factor.reported")
    return factors
