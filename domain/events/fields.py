"""The kinds of value that events hold, each with its limits."""

import re
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any, ClassVar, Self

from msgspec import Meta

FIRST_YEAR, LAST_YEAR = 1970, 2099
MAX_QUANTITY = 10**9

#: The codec refuses control characters anywhere in an event, at a tenth of the cost of a pattern on each field.
_PRINTABLE = {"pattern": r"^[^\x00-\x1f\x7f-\x9f]*$"}
Name = Annotated[str, Meta(min_length=1, max_length=256, extra_json_schema=_PRINTABLE)]
Text = Annotated[str, Meta(min_length=1, max_length=2000, extra_json_schema=_PRINTABLE)]
Quantity = Annotated[int, Meta(ge=1, le=MAX_QUANTITY)]
#: Such as $1,234.50. A lone comma with no dollar sign could be a decimal comma.
_GROUPED = re.compile(r"-?(\$-?[0-9]+(\.[0-9]+)?|(\$-?|(?=.*\.))[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?)")


class Number(Decimal):
    """A decimal read by its digits, from a string or a JSON number."""

    low: ClassVar[int] = 0
    high: ClassVar[int] = 10**12
    places: ClassVar[int] = 10
    shown_places: ClassVar[int] = 0

    @classmethod
    def read(cls, value: object) -> Self:
        try:
            if isinstance(value, bool) or not isinstance(value, str | int | Decimal) or "_" in str(value):
                raise InvalidOperation
            grouped = isinstance(value, str) and _GROUPED.fullmatch(value)
            number = Decimal(re.sub("[$,]", "", grouped[0]) if grouped else value)
            if not cls.low <= number <= cls.high:
                raise ValueError(f"{number:.20g} is outside the limits of {cls.low:,} to {cls.high:,}")
        except InvalidOperation:
            raise ValueError(f'expected a decimal such as "1234.50", got {value!r:.60}') from None
        if round(number, cls.places) != number:
            raise ValueError(f"{number:.30g} has more than {cls.places} decimal places")
        whole, _, fraction = format(round(number, cls.places) + 0, "f").partition(".")
        return cls(f"{whole}.{fraction.rstrip('0').ljust(cls.shown_places, '0')}".rstrip("."))


class Rate(Number):
    shown_places = 2


class Money(Rate):
    places = 2


class SignedMoney(Money):
    low = -(10**12)


class Percent(Number):
    high = 100


Rates = Annotated[dict[Name, Rate], Meta(max_length=1000)]
Attributes = Annotated[dict[Name, Any], Meta(max_length=100)]


def plain_attributes(attributes: dict[str, Any]) -> None:
    """Hold attributes to flags, numbers, names and lists of names. A number with a point is kept as its digits."""
    for name, value in attributes.items():
        if isinstance(value, Decimal | int) and not isinstance(value, bool):
            try:
                number = Number.read(value)
            except ValueError as error:
                raise ValueError(f"attribute {name!r}: {error}") from None
            attributes[name] = int(number) if number == int(number) else format(number, "f")
        elif not isinstance(value, bool):
            names = value if isinstance(value, list) and len(value) <= 100 else [value]
            if not all(isinstance(each, str) and 0 < len(each) <= 256 for each in names):
                raise ValueError(f"attribute {name!r} must be a flag, a number, a name or a list of up to 100 names")
