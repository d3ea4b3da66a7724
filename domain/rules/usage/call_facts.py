"""The facts of calls: reading those that a tariff's rule sets, taking a number from them, and wording them."""

from fractions import Fraction
from functools import lru_cache

from tollbook.domain.errors import Unbillable
from tollbook.domain.tariff.conditions import Facts, Value, as_number, format_value
from tollbook.domain.tariff.usage import Sets


def parse_facts(sets: Sets) -> dict[str, Value]:
    """The facts that a rule sets, with their text read as a flag or a number where it is one."""
    return {name: _parse_value(text) for name, text in sets.items()}


@lru_cache(maxsize=1024)
def _parse_value(text: str) -> Value:
    if text in ("true", "false"):
        return text == "true"
    number = as_number(text)
    return text if number is None else number


def required_number(facts: Facts, name: str, clause: str) -> Fraction:
    """A fact that a clause needs as a number. Raises `Unbillable` if it is missing or is not one."""
    number = as_number(format_value(facts[name])) if name in facts else None
    if number is None:
        raise Unbillable(f"these calls need a number for {name!r} ({clause})")
    return Fraction(number)


def describe_facts(facts: Facts) -> str:
    """Facts as a bill shows them, such as "direction originating, piu 70"."""
    return ", ".join(f"{name} {format_value(value)}" for name, value in facts.items())
