"""Exact arithmetic, and the one place where money is rounded."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

Exact = int | Decimal | Fraction
#: Every amount is in this currency, by its ISO 4217 code. Nothing is converted.
CURRENCY = "USD"
ZERO = Decimal("0.00")
#: A formula shows a fraction as a decimal if that ends within so many places.
_MAX_PLACES = 18


def nearest_whole(value: Exact) -> int:
    """The nearest whole number, with a half rounded away from zero."""
    return _nearest_quotient(*value.as_integer_ratio())


def _nearest_quotient(numerator: int, denominator: int) -> int:
    whole = (2 * abs(numerator) + denominator) // (2 * denominator)
    return whole if numerator >= 0 else -whole


def rounded(amount: Exact) -> Decimal:
    """An exact amount of dollars, to the cent."""
    return from_cents(to_cents(amount))


def to_cents(amount: Exact) -> int:
    """An exact amount of dollars, as the nearest whole number of cents."""
    numerator, denominator = amount.as_integer_ratio()
    return _nearest_quotient(100 * numerator, denominator)


def from_cents(cents: int) -> Decimal:
    return Decimal(f"{cents}e-2")


def percent(value: Exact) -> Fraction:
    """A percentage as a fraction: 25 gives 1/4."""
    return Fraction(value) / 100


def format_number(value: Exact) -> str:
    """A number for a formula, in full: decimals where they end (0.125), a fraction where they do not (1/3)."""
    if isinstance(value, Fraction) and value.denominator != 1:
        scale = 10**_MAX_PLACES
        if scale % value.denominator:
            return str(value)
        digits = value.numerator * scale // value.denominator
        value = Decimal(f"{digits}e-{_MAX_PLACES}").normalize()
    return format(value, "f") if isinstance(value, Decimal) else str(value)


def total(amounts: Iterable[Decimal]) -> Decimal:
    """The sum of some amounts, which is 0.00 where there are none."""
    return sum(amounts, ZERO)
