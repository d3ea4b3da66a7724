"""Rounding pools: a tariff with `total_by` totals minutes, such as for each end office, and rounds each total up."""

from collections import defaultdict
from fractions import Fraction
from math import ceil

from tollbook.domain.money import format_number
from tollbook.domain.rules.usage.call_groups import FactPairs
from tollbook.domain.rules.usage.portions import Portion, total_minutes
from tollbook.domain.tariff.conditions import Value

#: What like calls share, whatever their day: their service, and their records' facts or, if assumed, their direction.
_CallKind = tuple[str, FactPairs | Value]


def round_pools(portions: list[Portion]) -> None:
    """Round each pool up once, and change its portions' minutes to whole ones that add up to the result."""
    pools: dict[tuple[str, tuple[str, ...]], list[Portion]] = defaultdict(list)
    for portion in portions:
        if portion.terms.total_by:
            pools[portion.service.product, portion.rounding_pool].append(portion)
    for pool in pools.values():
        _round_pool(pool)


def _round_pool(pool: list[Portion]) -> None:
    """Share a pool's whole minutes first among the kinds of call, and then among each kind's days.

    That way, a day on which nothing changed for one kind of call moves no minute to another service.
    """
    exact_minutes = total_minutes(pool)
    pool_minutes = ceil(exact_minutes)
    of_the_pool = ""
    if len(pool) > 1:
        of_the_pool = f" of the {pool_minutes} that {format_number(60 * exact_minutes)} s round up to"

    kinds = _by_kind_of_call(pool)
    minutes_by_kind = _apportion(pool_minutes, [total_minutes(portions) for portions in kinds])
    for portions, kind_minutes in zip(kinds, minutes_by_kind, strict=True):
        minutes_by_portion = _apportion(kind_minutes, [portion.minutes for portion in portions])
        for portion, minutes in zip(portions, minutes_by_portion, strict=True):
            portion.minutes = Fraction(minutes)
            portion.steps.append(f"{minutes} min{of_the_pool} ({portion.terms.clause})")


def _by_kind_of_call(pool: list[Portion]) -> list[list[Portion]]:
    """A pool's portions of each kind. The kinds are in order of their `repr`, which settles ties for a minute."""
    by_kind: dict[_CallKind, list[Portion]] = defaultdict(list)
    for portion in pool:
        facts = portion.group.facts if portion.group else portion.facts["direction"]
        by_kind[portion.service.id, facts].append(portion)
    return [by_kind[kind] for kind in sorted(by_kind, key=repr)]


def _apportion(total: int, exact: list[Fraction]) -> list[int]:
    """Whole numbers near the exact ones that add up to `total`.

    The largest remainders are rounded up, and the earlier of two that are equal.
    """
    if len(exact) == 1:
        return [total]
    whole = [int(number) for number in exact]
    left_over = total - sum(whole)
    largest_remainder_first = sorted(range(len(exact)), key=lambda index: -(exact[index] % 1))
    for index in largest_remainder_first[:left_over]:
        whole[index] += 1
    return whole
