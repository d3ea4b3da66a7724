"""Deciding which column of an imported table holds which field of an event, by its headings and the user's options."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Literal, NamedTuple, Self

from tollbook.consumers.files.cells import RepeatedHour
from tollbook.domain.errors import TollbookError, did_you_mean
from tollbook.formats.notation import Notation
from tollbook.formats.tables import column_name

Format = Literal["csv", "asterisk", "freeswitch"]


class NeedsOption(TollbookError):
    """A file cannot be read until an option, which the message names, says how."""


class Condition(NamedTuple):
    """What `--where` asks of a row, as in `dcontext=outbound`, `dst!=911|411` or `channel=SIP/2*`.

    Letter case does not count. Only a `*` at the end stands for any text, so `*97` is itself.
    """

    text: str
    column: str
    is_negated: bool
    values: frozenset[str]
    beginnings: tuple[str, ...]

    @classmethod
    def parse(cls, text: str) -> Self:
        column, equals, alternatives = text.partition("=")
        if not (equals and column.removesuffix("!").strip()):
            raise NeedsOption(f"expected COLUMN=VALUE or COLUMN!=VALUE, got {text!r}")
        values = frozenset(value.strip().casefold() for value in alternatives.split("|"))
        beginnings = tuple(value[:-1] for value in values if value.endswith("*"))
        return cls(text, column.removesuffix("!"), column.endswith("!"), values, beginnings)

    def holds_for(self, cell: str) -> bool:
        text = cell.casefold()
        is_listed = text in self.values or (text != "" and text.startswith(self.beginnings))
        return is_listed != self.is_negated


@dataclass(frozen=True)
class Layout:
    """How a file is to be read: the options of `tollbook import`, under their names there.

    `map` gives a field's column, or several joined by `+`. `set` gives a field's value: for every row, or for the
    blank cells of a field that is also in `map`. `columns` names the columns of a file that has no header. A row
    is read only if it meets each of `where`.
    """

    format: Format = "csv"
    map: Mapping[str, str] = field(default_factory=dict)
    set: Mapping[str, str] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    columns: Sequence[str] = ()
    source: str | None = None
    timezone: str | None = None
    repeated_hour: RepeatedHour | None = None
    notation: Notation = field(default_factory=Notation)
    sheet: str | None = None
    where: Sequence[str] = ()
    outside_line: str | None = None

    def conditions(self) -> list[Condition]:
        return list(map(Condition.parse, self.where))

    def columns_in_options(self) -> list[str]:
        """The columns that `map` and `where` name."""
        texts = [*self.map.values(), *(condition.column for condition in self.conditions())]
        return [column_name(heading) for text in texts for heading in text.split("+")]

    def column_names(self) -> list[str]:
        """The standard spelling of `columns`. A column that was left blank is named by its number."""
        names = [column_name(heading).strip("_") for heading in self.columns]
        return [name or f"column_{number}" for number, name in enumerate(names, 1)]


class FieldSource(NamedTuple):
    """Where a field's value comes from: the cells in these columns, joined by spaces, or `default` if that is blank."""

    column_indexes: tuple[int, ...]
    default: str = ""

    def text_in(self, cells: list[str]) -> str:
        """The field's text in a row."""
        return " ".join([cells[index] for index in self.column_indexes]).strip() or self.default


def heading_key(heading: str) -> str:
    """A heading without its case, spaces and punctuation: `Circuit ID` and `circuit_id` are `circuitid`."""
    return re.sub(r"[\W_]+", "", heading.casefold().replace("#", "number"))


class Headings:
    """The fields that a table may hold, and the headings by which each is recognised without an option."""

    def __init__(self, synonyms_by_field: Mapping[str, Collection[str]]) -> None:
        self._synonyms_by_field = synonyms_by_field
        self._field_by_key: dict[str, str] = {}
        for name, synonyms in synonyms_by_field.items():
            for synonym in synonyms:
                self._field_by_key[heading_key(synonym)] = name
        # A field's own name wins over another field's synonym.
        for name in synonyms_by_field:
            self._field_by_key[heading_key(name)] = name

    def field_for(self, heading: str) -> str | None:
        """The field that a heading names, if any. `attributes.NAME` and `rates.NAME` take any name."""
        key = heading_key(heading)
        if key in self._field_by_key:
            return self._field_by_key[key]
        group, _, member = heading.strip().partition(".")
        if member and group.casefold() in ("attributes", "rates"):
            return f"{group.casefold()}.{member}"
        return None

    def expected_columns(self, layout: Layout) -> set[str]:
        """The names by which a header is found: those of the fields, and those that the options give."""
        headings = [*layout.map.values(), *layout.columns_in_options()]
        for name, synonyms in self._synonyms_by_field.items():
            headings += [name, *synonyms]
        return set(map(column_name, headings))

    def similar_field(self, heading: str) -> str | None:
        """The field whose heading this one may be a misspelling of."""
        similar_keys = get_close_matches(heading_key(heading)[:100], self._field_by_key, n=1, cutoff=0.85)
        return self._field_by_key[similar_keys[0]] if similar_keys else None

    def field_sources(
        self, columns: list[str], layout: Layout, field_by_column: Mapping[str, str] | None
    ) -> dict[str, FieldSource]:
        """The source of each field that the options or the columns give. The options come first.

        A switch's file has `field_by_column` in place of headings that speak for themselves.
        """
        defaults = {self.field_in_option(name, "--set"): value.strip() for name, value in layout.set.items()}
        indexes = {
            self.field_in_option(name, "--map"): column_indexes(text, columns) for name, text in layout.map.items()
        }
        unavailable = {index for text in layout.ignore for index in column_indexes(text, columns)}
        if field_by_column is None:
            # A mapped column is not also read by its heading, unless it is only part of the id.
            for name, mapped_indexes in indexes.items():
                if name != "id":
                    unavailable.update(mapped_indexes)
        candidates: dict[str, list[int]] = {}
        for index, column in enumerate(columns):
            name_in_file = self.field_for(column) if field_by_column is None else field_by_column.get(column)
            is_given_by_option = name_in_file in indexes or name_in_file in defaults
            if name_in_file and not is_given_by_option and index not in unavailable:
                candidates.setdefault(name_in_file, []).append(index)
        for name, candidate_indexes in candidates.items():
            indexes[name] = _choose_columns(name, candidate_indexes, columns)
        return {name: FieldSource(indexes.get(name, ()), defaults.get(name, "")) for name in [*indexes, *defaults]}

    def field_in_option(self, name: str, option: str) -> str:
        """The field that an option names. Raises `NeedsOption`, with a hint, if there is none."""
        if known_field := self.field_for(name):
            return known_field
        hint = did_you_mean(name, self._synonyms_by_field)
        if not hint:
            plain_fields = [known for known in self._synonyms_by_field if "." not in known]
            hint = f": try {', '.join(plain_fields)}"
        raise NeedsOption(f"{option}: no field {name!r}{hint}")


def _choose_columns(field_name: str, candidates: list[int], columns: list[str]) -> tuple[int, ...]:
    """A field's one column, or its columns of date and of time in that order. Any others need `--map`."""
    # A table of payments with two columns like `bill` was read before that field was, so it cannot be refused.
    if len(candidates) == 1 or field_name == "bill":
        return (candidates[0],)
    dates_first = sorted(candidates, key=lambda index: "date" not in columns[index])
    names = [columns[index] for index in dates_first]
    if len(names) == 2 and "date" in names[0] and names[1].endswith("time"):
        return tuple(dates_first)
    rivals = " and ".join(map(repr, names))
    raise NeedsOption(f"columns {rivals} could each be `{field_name}`: choose with --map {field_name}=COLUMN")


def column_indexes(text: str, columns: list[str]) -> tuple[int, ...]:
    """The indexes of the columns that an option names, such as `Day+At`. A column's own name may hold a `+`."""
    headings = [text] if column_name(text) in columns else text.split("+")
    indexes = []
    for name in map(column_name, headings):
        if name not in columns:
            hint = did_you_mean(name, columns) or f": there are {', '.join(columns):.300}"
            raise NeedsOption(f"no column {name!r}{hint}")
        indexes.append(columns.index(name))
    return tuple(indexes)
