"""Which column of a table holds which field of an event."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Literal, NamedTuple

from tollbook.domain.errors import TollbookError, did_you_mean
from tollbook.formats.notation import Notation
from tollbook.formats.tables import column_name

Format = Literal["csv", "asterisk", "freeswitch"]


class NeedsOption(TollbookError):
    """A file cannot be read until an option, which the message names, says how."""


@dataclass(frozen=True)
class Layout:
    """What a user says of a file.

    `map` gives a field's column, or several joined by `+`. `set` gives a field's value: for every row, or for the
    blank cells of a field that is also in `map`. `columns` names the columns of a file that has no header.
    """

    format: Format = "csv"
    map: Mapping[str, str] = field(default_factory=dict)
    set: Mapping[str, str] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    columns: Sequence[str] = ()
    source: str | None = None
    timezone: str | None = None
    repeated_hour: Literal["first", "second"] | None = None
    notation: Notation = field(default_factory=Notation)
    sheet: str | None = None

    def column_names(self) -> list[str]:
        return [column_name(name).strip("_") or f"column_{n}" for n, name in enumerate(self.columns, 1)]


class Binding(NamedTuple):
    """A field's value is the cells at these places, joined by spaces, or else `default`."""

    places: tuple[int, ...]
    default: str = ""


def loose(name: str) -> str:
    """A name without its case, spaces and punctuation: `Circuit ID`, `circuit_id` and `Amount ($)` lose them all."""
    return re.sub(r"[\W_]+", "", name.casefold().replace("#", "number"))


class Headings:
    """The headings under which each field is found without being told."""

    def __init__(self, fields: Mapping[str, Collection[str]]) -> None:
        self.fields = list(fields)
        self._by_heading = {loose(each): name for name, others in fields.items() for each in others}
        self._by_heading |= {loose(name): name for name in fields}

    def field(self, heading: str) -> str | None:
        group, dot, name = heading.strip().partition(".")
        if loose(heading) not in self._by_heading and dot and name and group.casefold() in ("attributes", "rates"):
            return f"{group.casefold()}.{name}"
        return self._by_heading.get(loose(heading))

    def named(self, name: str, option: str) -> str:
        if found := self.field(name):
            return found
        plain = [each for each in self.fields if "." not in each]
        raise NeedsOption(
            f"{option}: no field {name!r}{did_you_mean(name, self.fields) or ': try ' + ', '.join(plain)}"
        )

    def resembled(self, heading: str) -> str | None:
        close = get_close_matches(loose(heading)[:100], self._by_heading, n=1, cutoff=0.85)
        return self._by_heading[close[0]] if close else None

    def bind(self, columns: list[str], layout: Layout, preset: Mapping[str, str] | None) -> dict[str, Binding]:
        """A switch's file has a `preset` in place of headings that speak for themselves."""
        values = {self.named(name, "--set"): value.strip() for name, value in layout.set.items()}
        places = {self.named(name, "--map"): _places(text, columns) for name, text in layout.map.items()}
        used = {at for name, each in places.items() if name != "id" for at in each}
        ignored = {at for each in layout.ignore for at in _places(each, columns)}
        found: dict[str, list[int]] = {}
        for at, column in enumerate(columns):
            name = self.field(column) if preset is None else preset.get(column)
            if name and name not in places and name not in values and at not in ignored and (preset or at not in used):
                found.setdefault(name, []).append(at)
        for name, ats in found.items():
            ats.sort(key=lambda at: "date" not in columns[at])
            date_and_time = len(ats) == 2 and "date" in columns[ats[0]] and columns[ats[1]].endswith("time")
            if len(ats) > 1 and not date_and_time:
                rivals = " and ".join(repr(columns[at]) for at in ats)
                raise NeedsOption(f"columns {rivals} could each be `{name}`: choose with --map {name}=COLUMN")
            places[name] = tuple(ats)
        return {name: Binding(places.get(name, ()), values.get(name, "")) for name in [*places, *values]}


def _places(text: str, columns: list[str]) -> tuple[int, ...]:
    names = [column_name(each) for each in ([text] if column_name(text) in columns else text.split("+"))]
    for name in names:
        if name not in columns:
            hint = did_you_mean(name, columns) or f": there are {', '.join(columns):.300}"
            raise NeedsOption(f"no column {name!r}{hint}")
    return tuple(map(columns.index, names))
