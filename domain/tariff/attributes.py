"""Attributes: the facts that a product asks of a service, and the ones that it can work out from those."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import ceil, isqrt
from typing import Any, Literal

from tollbook.domain.errors import Unbillable, did_you_mean
from tollbook.domain.events.fields import FIRST_YEAR, LAST_YEAR
from tollbook.domain.tariff.conditions import Facts, Terms, Value, as_number, matches, trimmed
from tollbook.domain.tariff.tables import Table

#: A doubt on a row that was looked up travels with the facts, under a name that starts with this.
_DOUBT_PREFIX = "?"
_FLAGS = {"true": True, "false": False}
_MAX_NUMBER = 10**12
_MAX_PLACES = 10


class Lookup(Terms, frozen=True):
    """A way to read an attribute from a table: the `column` of the first row of `table` that matches.

    `by` maps each column to match to the attribute that it must match. `table: offices.csv, column: zone,
    by: {office: end_office}` gives the `zone` of the row whose `office` is the service's `end_office`.

    Where no row matches, the service waits in suspense, unless the lookup is `optional`.
    """

    table: str
    column: str
    by: dict[str, str]
    optional: bool = False

    def read(self, facts: dict[str, Value], table: Table, day: date) -> str | None:
        """The cell that these facts lead to, if any. A doubt on its row is added to `facts`."""
        criteria = {column: facts[attribute] for column, attribute in self.by.items()}
        row = table.find(criteria, day, columns=criteria)
        if row is None:
            if self.optional:
                return None
            raise Unbillable(self._no_such_row(criteria, table))
        if row.doubt:
            looked_up = " ".join(map(str, criteria.values()))
            facts[f"{_DOUBT_PREFIX}{self.table}, {looked_up}"] = row.doubt
        return row.when.get(self.column)

    def _no_such_row(self, criteria: Facts, table: Table) -> str:
        looked_up = ", ".join(f"{attribute} {criteria[column]}" for column, attribute in self.by.items())
        cells = [row.when.get(column, "") for row in table.rows for column in criteria]
        *_, last_value = criteria.values()
        return f"{self.table} has no {looked_up}{did_you_mean(str(last_value), cells)}"


def lookup_doubts(facts: Facts) -> list[str]:
    """The doubts that `Lookup.read` left among these facts, each after the table and row that it is about."""
    return [
        f"{name.removeprefix(_DOUBT_PREFIX)}: {doubt}"
        for name, doubt in facts.items()
        if name.startswith(_DOUBT_PREFIX)
    ]


class Attribute(Terms, frozen=True):
    """A fact that a service, an account, a plan or a call may be given, such as its speed.

    `{type: integer, allowed: 1..24, default: 1}` takes a whole number from 1 to 24, and is 1 where none is given. One
    that is not given is worked out, if it can be, from the attributes that are listed before it.

    - `type`: the kind of value. A list is written `a|b`.
    - `title`: the description that `tariff show` prints.
    - `allowed`: a condition that the value must meet, such as `1..24` or `east|west`.
    - `required`: whatever lacks a value for it waits in suspense.
    - `lookup`: reads the value from a table.
    - `distance`: `[v1, h1, v2, h2]` names four attributes that hold V and H coordinates. The value is the airline miles
      between the two points.
    - `highest`: with `[a_zone, z_zone]`, the value is the highest of those attributes.
    - `default`: the value where none is given or can be worked out.
    """

    type: Literal["text", "integer", "number", "flag", "list", "date"] = "text"
    title: str = ""
    allowed: str = ""
    default: str | None = None
    required: bool = False
    lookup: Lookup | None = None
    distance: tuple[str, str, str, str] | None = None
    highest: tuple[str, ...] = ()

    def read(self, name: str, given: object) -> Value:
        """A given value in the attribute's type. Raises `Unbillable` where it does not fit or is not `allowed`."""
        value = self._convert(trimmed(given))
        if value is None:
            raise Unbillable(f"attribute {name!r} must be of type {self.type}, not {given!r}")
        members = value if isinstance(value, tuple) else [value]
        if not all(matches(self.allowed, member) for member in members):
            raise Unbillable(f"attribute {name!r} must be {self.allowed}, not {given!r}")
        return value

    def _convert(self, given: object) -> Value | None:
        if isinstance(given, list | tuple):
            return tuple(given) if self.type == "list" else None
        text = str(given)
        if self.type == "text":
            return text
        if self.type == "list":
            return tuple(map(str.strip, text.split("|")))
        if self.type == "flag":
            return _FLAGS.get(text.casefold())
        if self.type == "date":
            return _iso_date(text)
        return self._convert_number(text)

    def _convert_number(self, text: str) -> int | Decimal | None:
        number = as_number(text)
        if number is None or not 0 <= number <= _MAX_NUMBER or number != round(number, _MAX_PLACES):
            return None
        if number == int(number):
            return int(number)
        return number if self.type == "number" else None

    def derive(self, facts: dict[str, Value], tables: Mapping[str, Table], day: date) -> str | int | None:
        """The value of an attribute that was not given: what follows from the facts so far, or else the default."""
        if self.lookup and all(name in facts for name in self.lookup.by.values()):
            return self.lookup.read(facts, tables[self.lookup.table], day) or self.default
        if self.distance and all(name in facts for name in self.distance):
            coordinates = [int(str(facts[name])) for name in self.distance]
            return _airline_miles(*coordinates)
        candidates = [str(facts[name]) for name in self.highest if name in facts]
        return max(candidates, key=_by_number_then_text, default=self.default)


def _iso_date(text: str) -> str | None:
    """A date as YYYY-MM-DD, which is how facts hold one, or None if the text is no date that events may have."""
    try:
        day = date.fromisoformat(text)
    except ValueError:
        return None
    return str(day) if FIRST_YEAR <= day.year <= LAST_YEAR else None


def _by_number_then_text(value: str) -> tuple[Decimal, str]:
    return as_number(value) or Decimal(0), value


def _airline_miles(v1: int, h1: int, v2: int, h2: int) -> int:
    """The V&H distance: the square root of a tenth of the squared differences, rounded up to a whole mile."""
    squared_miles = ceil(Fraction((v1 - v2) ** 2 + (h1 - h2) ** 2, 10))
    miles = isqrt(squared_miles)
    return miles if miles**2 == squared_miles else miles + 1


def resolve(
    declared: Mapping[str, Attribute], given: Mapping[str, Any], tables: Mapping[str, Table], day: date
) -> dict[str, Value]:
    """The given facts, checked against the `declared` attributes, with everything that follows from them."""
    facts: dict[str, Value] = {name: trimmed(value) for name, value in given.items()}
    for name, attribute in declared.items():
        value = given[name] if name in given else attribute.derive(facts, tables, day)
        if value is not None:
            facts[name] = attribute.read(name, value)
        elif attribute.required:
            raise Unbillable(f"attribute {name!r} is required")
    return facts
