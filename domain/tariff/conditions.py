"""Conditions: how a rule's `when` and a rate table's cells match the facts of a service or a call."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from typing import Any

from msgspec import Struct

from tollbook.domain.money import format_number

#: What a fact may be: a flag, a number, a name or a list of names.
Value = bool | int | Decimal | str | tuple[str, ...]
#: The named values that conditions test, such as a service's attributes.
Facts = Mapping[str, Value]
#: Conditions by the name of the fact that each tests. `{state: OR|WA, miles: 1..25}` needs both to match.
When = dict[str, str]


class Terms(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """The base of everything in a pack."""


def holds(when: Mapping[str, str], facts: Facts) -> bool:
    """Whether the facts meet every one of the conditions."""
    return all(matches(cell, facts.get(name)) for name, cell in when.items())


@lru_cache(maxsize=65536, typed=True)
def matches(cell: str, value: Value | None) -> bool:
    """Whether a value meets one condition, which is written as in a table's cell.

        (blank)         anything
        WA              that value, in any letter case, and with any spaces around it
        OR|WA           either
        !ID             all but
        1..25, 26..     a range, ends included
        *               any value that is given

    An absent value is `false`. A list matches when one of its members does, and a range when all of it does.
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
    if cell == "*" or cell.strip().casefold() == str(value).strip().casefold():
        return True
    bounds = span(cell)
    value_bounds = span(str(value))
    if bounds is None or value_bounds is None:
        return False
    return bounds[0] <= value_bounds[0] and value_bounds[1] <= bounds[1]


def options(cell: str) -> list[str]:
    """The alternatives that a condition names: `!1..5|9` names `1..5` and `9`."""
    return [option.strip() for option in cell.removeprefix("!").split("|")]


def trimmed(value: Any) -> Any:
    """A value as an event gave it, without the spaces around a name. A list becomes a tuple."""
    if isinstance(value, list | tuple):
        return tuple(map(trimmed, value))
    return value.strip() if isinstance(value, str) else value


def covers(wider: When, narrower: When) -> bool:
    """Whether the first conditions plainly hold wherever the second do, as `{days: 10..}` does for `{days: 30..}`."""
    return all(_cell_covers(cell, narrower.get(name, "")) for name, cell in wider.items())


def _cell_covers(wider: str, narrower: str) -> bool:
    if not wider or wider.casefold() == narrower.casefold():
        return True
    if not narrower or wider.startswith("!") or narrower.startswith("!"):
        return False
    if "|" in narrower:
        return all(_cell_covers(wider, option.strip()) for option in narrower.split("|"))
    if "|" in wider:
        return any(_cell_covers(option.strip(), narrower) for option in wider.split("|"))
    if wider == "*":
        return narrower.casefold() != "false"
    outer, inner = span(wider), span(narrower)
    return bool(outer and inner and outer[0] <= inner[0] and inner[1] <= outer[1])


def unreachable(conditions: Sequence[When]) -> Iterator[str]:
    """Describe each entry that can never apply, in a list of which the first whose conditions hold does."""
    for index, when in enumerate(conditions):
        for number, earlier in enumerate(conditions[:index], 1):
            if covers(earlier, when):
                yield f"entry {index + 1} never applies, since entry {number} holds wherever it does and comes first"
                break


def span(cell: str) -> tuple[Decimal, Decimal] | None:
    """The lowest and highest numbers that a cell covers, or None where it is no number or range."""
    if ".." in cell:
        low_text, _, high_text = cell.partition("..")
        low = as_number(low_text or "-Infinity")
        high = as_number(high_text or "Infinity")
    else:
        low = high = as_number(cell)
    if low is None or high is None:
        return None
    return low, high


def as_number(text: str) -> Decimal | None:
    """The number that a text spells, or None where it spells none."""
    try:
        number = Decimal(text)
    except InvalidOperation:
        return None
    return None if number.is_nan() else number


def format_value(value: Value) -> str:
    """A fact's value, as a derivation or a message shows it."""
    if isinstance(value, tuple):
        return ", ".join(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return value
    return format_number(value)


def shown_facts(names: Iterable[str], facts: Facts) -> dict[str, str]:
    """Those of the named facts that are given, as a derivation shows them."""
    return {name: format_value(facts[name]) for name in names if name in facts}
