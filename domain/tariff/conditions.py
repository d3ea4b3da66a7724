"""Conditions: how a rule's `when` and a rate table's cells match the facts of a service or a call."""

from collections.abc import Mapping
from decimal import Decimal, InvalidOperation
from functools import lru_cache

from msgspec import Struct

Value = bool | int | Decimal | str | tuple[str, ...]
Facts = Mapping[str, Value]
When = dict[str, str]


class Terms(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """The base of everything in a pack."""


def holds(when: Mapping[str, str], facts: Facts) -> bool:
    return all(matches(cell, facts.get(name)) for name, cell in when.items())


@lru_cache(maxsize=65536, typed=True)
def matches(cell: str, value: Value | None) -> bool:
    """Blank matches anything, `*` any value that is given, `a|b` either, `!a` all but, and `1..25` or `26..` a range.

    An absent value is `false`. A list matches when one of its members does.
    """
    if not cell:
        return True
    if cell.startswith("!"):
        return not matches(cell[1:], value)
    if "|" in cell:
        return any(matches(option.strip(), value) for option in cell.split("|"))
    if isinstance(value, tuple):
        return any(matches(cell, member) for member in value)
    if value is None or value is False:
        return cell.casefold() == "false"
    if cell == "*" or cell.casefold() == str(value).casefold():
        return True
    bounds, number = span(cell), as_number(str(value))
    return bounds is not None and number is not None and bounds[0] <= number <= bounds[1]


def span(cell: str) -> tuple[Decimal, Decimal] | None:
    """The numbers that a cell covers, ends included, or None where it is no number or range."""
    low, dots, high = cell.partition("..")
    ends = (low or "-Infinity", high or "Infinity") if dots else (cell, cell)
    start, end = as_number(ends[0]), as_number(ends[1])
    return None if start is None or end is None else (start, end)


def as_number(text: str) -> Decimal | None:
    try:
        number = Decimal(text)
    except InvalidOperation:
        return None
    return None if number.is_nan() else number
