"""The facts that a product asks of a service, and the ones that it can work out."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from math import isqrt
from typing import Any, Literal

from tollbook.domain.errors import Unbillable, did_you_mean
from tollbook.domain.tariff.conditions import Terms, Value, as_number, matches
from tollbook.domain.tariff.tables import Table

#: Starts the name of a fact that records a doubt on a row that was looked up.
DOUBT = "?"


class Lookup(Terms, frozen=True):
    """The `column` of the row of `table` that matches. `by` maps the table's columns to attributes.

    Where no row matches, the service waits, unless the lookup is `optional`.
    """

    table: str
    column: str
    by: dict[str, str]
    optional: bool = False


class Attribute(Terms, frozen=True):
    """A given value wins, then one that is worked out from the attributes listed before, then the `default`.

    `allowed` is a condition. `distance` names the V and H coordinates of two ends; `highest` names attributes.
    """

    type: Literal["text", "integer", "number", "flag", "list"] = "text"
    title: str = ""
    allowed: str = ""
    default: str | None = None
    required: bool = False
    lookup: Lookup | None = None
    distance: tuple[str, str, str, str] | None = None
    highest: tuple[str, ...] = ()

    def read(self, name: str, given: Any) -> Value:
        value: Value | None = None
        if self.type == "flag":
            value = {"true": True, "false": False}.get(str(given).casefold())
        elif self.type == "list":
            value = tuple(given) if isinstance(given, list | tuple) else tuple(str(given).split("|"))
        elif self.type == "text":
            value = None if isinstance(given, list | tuple) else str(given)
        elif (number := as_number(str(given))) is not None and 0 <= number <= 10**12 and number == round(number, 10):
            value = int(number) if number == int(number) else number if self.type == "number" else None
        if value is None:
            raise Unbillable(f"attribute {name!r} must be of type {self.type}, not {given!r}")
        if not all(matches(self.allowed, each) for each in (value if isinstance(value, tuple) else [value])):
            raise Unbillable(f"attribute {name!r} must be {self.allowed}, not {given!r}")
        return value

    def derive(self, known: dict[str, Value], tables: Mapping[str, Table], day: date) -> object:
        if self.lookup and all(name in known for name in self.lookup.by.values()):
            wanted = {column: known[name] for column, name in self.lookup.by.items()}
            row = tables[self.lookup.table].find(wanted, day, wanted)
            if row is None and not self.lookup.optional:
                listed = [each.when.get(column, "") for each in tables[self.lookup.table].rows for column in wanted]
                asked = ", ".join(f"{name} {known[name]}" for name in self.lookup.by.values())
                raise Unbillable(
                    f"{self.lookup.table} has no {asked}{did_you_mean(str([*wanted.values()][-1]), listed)}"
                )
            if row and row.doubt:
                known[f"{DOUBT}{self.lookup.table}, {' '.join(map(str, wanted.values()))}"] = row.doubt
            return (row and row.when.get(self.lookup.column)) or self.default
        if self.distance and all(name in known for name in self.distance):
            return _airline_miles(*(int(str(known[name])) for name in self.distance))
        present = [str(known[name]) for name in self.highest if name in known]
        return max(present, key=lambda text: (as_number(text) or Decimal(0), text), default=self.default)


def _airline_miles(v1: int, h1: int, v2: int, h2: int) -> int:
    """The V&H distance, rounded up to a whole mile."""
    tenth = -(-((v1 - v2) ** 2 + (h1 - h2) ** 2) // 10)
    return isqrt(tenth - 1) + 1 if tenth else 0


def resolve(
    declared: Mapping[str, Attribute], given: Mapping[str, Any], tables: Mapping[str, Table], day: date
) -> dict[str, Value]:
    """The given facts, checked, with everything that follows from them."""
    known: dict[str, Value] = {name: tuple(value) if type(value) is list else value for name, value in given.items()}
    for name, attribute in declared.items():
        value = given[name] if name in given else attribute.derive(known, tables, day)
        if value is not None:
            known[name] = attribute.read(name, value)
        elif attribute.required:
            raise Unbillable(f"attribute {name!r} is required")
    return known
