"""Gaps and overlaps in a rate table's tiers and dates."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from itertools import combinations, pairwise

from tollbook.domain.calendar import DAY
from tollbook.domain.tariff.conditions import matches, span
from tollbook.domain.tariff.tables import Row

Placed = tuple[Row, str]


def problems(rows: list[Placed]) -> Iterator[str]:
    """Rows are compared with those that fill the same columns: a row with more blanks is a fallback for them."""
    if not any(row.rate is not None for row, _ in rows):
        return
    for alike in _grouped(rows, lambda row: tuple(row.when)):
        columns = list(alike[0][0].when)
        plain = [name for name in columns if not any(_is_pattern(row.when[name]) for row, _ in alike)]
        for group in _grouped(alike, lambda row: _cells(row, plain)):  # noqa: B023
            for (first, first_place), (second, place) in combinations(group, 2):
                if _overlap(first, second):
                    yield f"{place}: overlaps the row at {first_place}"
        for name in columns:
            if any(".." in row.when[name] for row, _ in alike):
                yield from _tier_gaps(alike, name)
        for dated in _grouped(alike, lambda row: _cells(row, columns)):  # noqa: B023
            for (first, _), (second, place) in pairwise(sorted(dated, key=lambda each: each[0].since or date.min)):
                if first.until and second.since and second.since > first.until + DAY:
                    yield f"{place}: from: no rate covers {first.until + DAY} to {second.since - DAY}"


def _grouped(rows: list[Placed], key: Callable[[Row], object]) -> list[list[Placed]]:
    groups = defaultdict(list)
    for each in rows:
        groups[key(each[0])].append(each)
    return list(groups.values())


def _cells(row: Row, columns: list[str]) -> tuple[object, ...]:
    return tuple(span(row.when[name]) or row.when[name].casefold() for name in columns)


def _is_pattern(cell: str) -> bool:
    return any(mark in cell for mark in ("|", "..", "!", "*"))


def _overlap(first: Row, second: Row) -> bool:
    dates = max(first.since or date.min, second.since or date.min) <= min(
        first.until or date.max, second.until or date.max
    )
    return dates and all(_meet(cell, second.when[name]) for name, cell in first.when.items())


def _meet(one: str, other: str) -> bool:
    """Whether some value matches both cells. If one does, then so does a value or a bound that they name."""
    named = [
        each.strip() for cell in (one, other) for option in cell.lstrip("!").split("|") for each in option.split("..")
    ]
    values = [None if each.casefold() == "false" else each for each in (*named, "any other value") if each]
    return any(matches(one, value) and matches(other, value) for value in values)


def _tier_gaps(rows: list[Placed], name: str) -> Iterator[str]:
    others = [each for each in rows[0][0].when if each != name]
    for group in _grouped(rows, lambda row: (_cells(row, others), row.since, row.until)):
        tiers = sorted(
            (bounds, place) for row, place in group if ".." in row.when[name] and (bounds := span(row.when[name]))
        )
        for ((_, top), _), ((bottom, _), place) in pairwise(tiers):
            if top.is_finite() and bottom.is_finite():
                step = Decimal(1).scaleb(min(int(top.as_tuple().exponent), int(bottom.as_tuple().exponent), 0))
                if bottom > top + step and not any(matches(row.when[name], top + step) for row, _ in group):
                    yield f"{place}: {name}: no tier covers {top + step} to {bottom - step}"
