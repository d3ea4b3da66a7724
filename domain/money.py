"""Exact arithmetic, and the one place where money is rounded."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

Exact = int | Decimal | Fraction
ZERO = Decimal("0.00")


def nearest_whole(value: Exact) -> int:
    """Round half away from zero."""
    numerator, denominator = value.as_integer_ratio()
    whole = (2 * abs(numerator) + denominator) // (2 * denominator)
    return whole if numerator >= 0 else -whole


def rounded(amount: Exact) -> Decimal:
    """An exact amount of dollars, to the cent."""
    return from_cents(to_cents(amount))


def to_cents(amount: Exact) -> int:
    numerator, denominator = amount.as_integer_ratio()
    return nearest_whole(Fraction(100 * numerator, denominator))


def from_cents(cents: int) -> Decimal:
    return Decimal(f"{cents}e-2")


def percent(value: Exact) -> Fraction:
    return Fraction(value) / 100


def format_number(value: Exact) -> str:
    """A number for a formula, with nothing lost: decimals where they end, a fraction where they do not."""
    if isinstance(value, Fraction):
        if 10**18 % value.denominator:
            return str(value)
        value = Decimal(f"{value.numerator * 10**18 // value.denominator}e-18").normalize()
    return format(value, "f") if isinstance(value, Decimal) else str(value)


def total(amounts: Iterable[Decimal]) -> Decimal:
    """The sum of some amounts, which is 0.00 where there are none."""
    return sum(amounts, ZERO)
