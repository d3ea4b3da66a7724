"""Finding gaps and overlaps in a rate table's tiers and dates."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from datetime import date
from decimal import Decimal
from itertools import combinations, pairwise
from typing import NamedTuple

from tollbook.domain.calendar import DAY
from tollbook.domain.tariff.conditions import matches, span
from tollbook.domain.tariff.tables import Row
from tollbook.packs.rate_tables import SourceRow


class _Tier(NamedTuple):
    """A range such as `1..25` in one row. An open end is infinite."""

    bottom: Decimal
    top: Decimal
    place: str


def problems(table: list[SourceRow]) -> Iterator[str]:
    """Yield a message for each gap and overlap in a table that has prices.

    A row is compared only with those that fill the same columns: a row with more blanks is a fallback for them.
    """
    if all(row.rate is None for row, _ in table):
        return
    for rows in _group_by(table, lambda row: tuple(row.when)):
        columns = list(rows[0].row.when)
        yield from _overlaps(rows, columns)
        for column in columns:
            if any(".." in row.when[column] for row, _ in rows):
                yield from _tier_gaps(rows, columns, column)
        yield from _date_gaps(rows, columns)


def _group_by(rows: list[SourceRow], key: Callable[[Row], Hashable]) -> list[list[SourceRow]]:
    groups = defaultdict(list)
    for source_row in rows:
        groups[key(source_row.row)].append(source_row)
    return list(groups.values())


def _conditions(row: Row, columns: list[str]) -> tuple[Hashable, ...]:
    """Return a row's conditions in some columns, in a form that is equal for `1` and `1.0`, or for `WA` and `wa`."""
    return tuple(span(row.when[column]) or row.when[column].casefold() for column in columns)


def _overlaps(rows: list[SourceRow], columns: list[str]) -> Iterator[str]:
    # Rows that differ in a column of single values cannot overlap, which spares comparing most pairs.
    literal_columns = [column for column in columns if not any(is_pattern(row.when[column]) for row, _ in rows)]
    for group in _group_by(rows, lambda row: _conditions(row, literal_columns)):
        for first, second in combinations(group, 2):
            if _dates_overlap(first.row, second.row) and _conditions_overlap(first.row, second.row):
                yield f"{second.place}: overlaps the row at {first.place}"


def is_pattern(condition: str) -> bool:
    return any(mark in condition for mark in ("|", "..", "!", "*"))


def _dates_overlap(first: Row, second: Row) -> bool:
    latest_start = max(first.since or date.min, second.since or date.min)
    earliest_end = min(first.until or date.max, second.until or date.max)
    return latest_start <= earliest_end


def _conditions_overlap(first: Row, second: Row) -> bool:
    return all(some_value_matches_both(condition, second.when[column]) for column, condition in first.when.items())


def some_value_matches_both(first: str, second: str) -> bool:
    """Say whether two conditions share a value.

    If they do, they share a value or bound that one of them names, or a value that neither names. So those are tried.
    """
    candidates = [*_values_named_in(first), *_values_named_in(second), "any other value"]
    return any(matches(first, value) and matches(second, value) for value in candidates)


def _values_named_in(condition: str) -> Iterator[str | None]:
    """Yield 1, 25 and 40 for `1..25|40`. `false` names the absence of a value."""
    for option in condition.lstrip("!").split("|"):
        for value in map(str.strip, option.split("..")):
            if value.casefold() == "false":
                yield None
            elif value:
                yield value


def _tier_gaps(rows: list[SourceRow], columns: list[str], column: str) -> Iterator[str]:
    """Yield the gaps between one column's ranges, among rows that agree in their dates and other conditions."""
    other_columns = [other for other in columns if other != column]
    for group in _group_by(rows, lambda row: (_conditions(row, other_columns), row.since, row.until)):
        for lower, upper in pairwise(sorted(_tiers(group, column))):
            if not (lower.top.is_finite() and upper.bottom.is_finite()):
                continue
            step = _finest_step(lower.top, upper.bottom)
            next_value = lower.top + step
            if upper.bottom > next_value and not any(matches(row.when[column], next_value) for row, _ in group):
                yield f"{upper.place}: {column}: no tier covers {next_value} to {upper.bottom - step}"


def _tiers(rows: list[SourceRow], column: str) -> Iterator[_Tier]:
    for row, place in rows:
        condition = row.when[column]
        if ".." in condition and (bounds := span(condition)):
            yield _Tier(bounds[0], bounds[1], place)


def _finest_step(first: Decimal, second: Decimal) -> Decimal:
    """Return the last decimal place that either number uses: 1 for 25 and 26, and 0.01 for 24.99 and 25."""
    exponent = min(int(first.as_tuple().exponent), int(second.as_tuple().exponent), 0)
    return Decimal(1).scaleb(exponent)


def _date_gaps(rows: list[SourceRow], columns: list[str]) -> Iterator[str]:
    """Yield the days that no row covers, between rows that have the same conditions."""
    for group in _group_by(rows, lambda row: _conditions(row, columns)):
        by_start = sorted(group, key=lambda source_row: source_row.row.since or date.min)
        for (earlier, _), (later, place) in pairwise(by_start):
            if earlier.until and later.since and later.since > earlier.until + DAY:
                yield f"{place}: from: no rate covers {earlier.until + DAY} to {later.since - DAY}"
