"""The kinds of value that events hold, each with its limits."""

import re
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any, ClassVar, Self

from msgspec import Meta

FIRST_YEAR = 1970
LAST_YEAR = 2099
MAX_QUANTITY = 10**9
_MAX_NAME_LENGTH = 256
_MAX_LIST_LENGTH = 100
#: The word that stands in place of a contract price to end it.
TARIFF_PRICE = "tariff"

#: The codec refuses control characters anywhere in an event, at a tenth of the cost of a pattern on each field.
_PRINTABLE = {"pattern": r"^[^\x00-\x1f\x7f-\x9f]*$"}
Name = Annotated[str, Meta(min_length=1, max_length=_MAX_NAME_LENGTH, extra_json_schema=_PRINTABLE)]
Text = Annotated[str, Meta(min_length=1, max_length=2000, extra_json_schema=_PRINTABLE)]
Quantity = Annotated[int, Meta(ge=1, le=MAX_QUANTITY)]
BillDay = Annotated[int, Meta(ge=1, le=31)]
#: The lines of a postal address, without the customer's name.
Address = Annotated[list[Name], Meta(max_length=8)]
#: An amount with a dollar sign or thousands separators. Commas need a dollar sign or a point beside them, because a
#: lone comma could be a decimal comma.
_FORMATTED_AMOUNT = re.compile(
    r"""
    -? (
        \$ -? [0-9]+ (\.[0-9]+)?                                         # $1234.50
      | (\$ -? | (?=.*\.)) [1-9][0-9]{0,2} (,[0-9]{3})+ (\.[0-9]+)?      # $1,234 or 1,234.50
    )
    """,
    re.VERBOSE,
)


def _as_decimal(value: object) -> Decimal | None:
    """The number that a value spells, if any. Python would also take `True`, `1_000` and `NaN`."""
    if isinstance(value, bool) or not isinstance(value, str | int | Decimal) or "_" in str(value):
        return None
    if isinstance(value, str) and _FORMATTED_AMOUNT.fullmatch(value):
        value = value.replace("$", "").replace(",", "")
    try:
        number = Decimal(value)
    except InvalidOperation:
        return None
    return None if number.is_nan() else number


class Number(Decimal):
    """A decimal that is read by its digits, from a string or a JSON number.

    It lies from `low` to `high`, has at most `places` decimal places, and is spelled with at least `shown_places`.
    """

    low: ClassVar[int] = 0
    high: ClassVar[int] = 10**12
    places: ClassVar[int] = 10
    shown_places: ClassVar[int] = 0

    @classmethod
    def read(cls, value: object) -> Self:
        """A given value in its one spelling, so that 1.5 and "1.50" make the same event. Raises `ValueError`."""
        number = _as_decimal(value)
        if number is None:
            raise ValueError(f'expected a decimal such as "1234.50", got {value!r:.60}')
        if not cls.low <= number <= cls.high:
            raise ValueError(f"{number:.20g} is outside the limits of {cls.low:,} to {cls.high:,}")
        padded = round(number, cls.places)
        if padded != number:
            raise ValueError(f"{number:.30g} has more than {cls.places} decimal places")
        whole, _, decimals = format(padded + 0, "f").partition(".")  # Adding 0 turns -0 into 0.
        decimals = decimals.rstrip("0").ljust(cls.shown_places, "0")
        return cls(f"{whole}.{decimals}" if decimals else whole)


class Rate(Number):
    """A price, which may have fractions of a cent."""

    shown_places = 2


class Money(Rate):
    """An amount in dollars and whole cents."""

    places = 2


class SignedMoney(Money):
    """An amount that may be negative."""

    low = -(10**12)


class Measure(Number):
    """A quantity in a meter's own unit, such as gigabytes or Mbps."""

    high = 10**15
    places = 12


class Percent(Number):
    high = 100


#: Contract prices, by the name of the element.
Rates = Annotated[dict[Name, Rate], Meta(max_length=1000)]
_RATE_OR_TARIFF = {
    "type": ["string", "number"],
    "minimum": Rate.low,
    "maximum": Rate.high,
    "description": f'A price, or "{TARIFF_PRICE}" to end one.',
}
#: Contract prices that may also be `TARIFF_PRICE`. `normalize_agreed_rates` makes a string of each.
AgreedRates = Annotated[dict[Name, Annotated[Any, Meta(extra_json_schema=_RATE_OR_TARIFF)]], Meta(max_length=1000)]
Attributes = Annotated[dict[Name, Any], Meta(max_length=100)]


def normalize_agreed_rates(rates: dict[str, Any]) -> None:
    """Hold each entry to a price or `TARIFF_PRICE`, and give it its one spelling, in place."""
    for name, value in rates.items():
        if isinstance(value, str) and value.strip().lower() == TARIFF_PRICE:
            rates[name] = TARIFF_PRICE
            continue
        try:
            rates[name] = format(Rate.read(value), "f")
        except ValueError as error:
            raise ValueError(f'rate {name!r} must be a price or "{TARIFF_PRICE}": {error}') from None


def normalize_attributes(attributes: dict[str, Any]) -> None:
    """Hold attributes to flags, numbers, names and lists of names, and give each number its one spelling, in place.

    A whole number becomes an integer, and any other is kept as a string of its digits.
    """
    for name, value in attributes.items():
        if isinstance(value, bool):
            continue
        if isinstance(value, Decimal | int):
            try:
                number = Number.read(value)
            except ValueError as error:
                raise ValueError(f"attribute {name!r}: {error}") from None
            attributes[name] = int(number) if number == int(number) else format(number, "f")
        else:
            members = value if isinstance(value, list) and len(value) <= _MAX_LIST_LENGTH else [value]
            if not all(isinstance(member, str) and 0 < len(member) <= _MAX_NAME_LENGTH for member in members):
                raise ValueError(
                    f"attribute {name!r} must be a flag, a number, a name or a list of up to {_MAX_LIST_LENGTH} names"
                )
