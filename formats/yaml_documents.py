"""Reading YAML with every scalar as text that knows its line, so no number meets a float and errors have a place."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, Self

import yaml

from tollbook.domain.errors import TollbookError
from tollbook.formats.text import read_text

MAX_DEPTH = 30
MAX_VALUES = 500_000

#: A mapping read from YAML. Its keys are `Scalar`s, and its values are `Scalar`s, lists and further mappings.
Document = dict[str, Any]


class InvalidYaml(TollbookError):
    """A file is not YAML, or is not one mapping within the limits."""


class Scalar(str):
    """The text of a YAML key or value, with its `place`, such as `metro/tariff.yaml:12`."""

    place: str

    @classmethod
    def at(cls, text: str, place: str) -> Self:
        scalar = cls(text)
        scalar.place = place
        return scalar


def place_of(value: object, default: str = "") -> str:
    """Return the file and line on which a scalar stands, or on which a mapping or list begins."""
    if isinstance(value, dict | list) and value:
        return place_of(next(iter(value)), default)
    return value.place if isinstance(value, Scalar) else default


def read_yaml(file: Path) -> Document:
    """Return the mapping that a file holds. An empty file holds an empty one."""
    try:
        documents = _Builder(file).documents()
    except yaml.YAMLError as error:
        raise _syntax_error(file, error) from None
    if not documents:
        return {}
    if len(documents) > 1:
        raise InvalidYaml(f"{file}: a file holds one YAML document")
    if not isinstance(documents[0], dict):
        raise InvalidYaml(f"{file}:1: expected lines such as `name: value`")
    return documents[0]


def override(base: Document, overrides: Document) -> Document:
    """Merge mappings key by key. Any other value replaces the one in `base`."""
    merged = base | overrides
    for key, value in overrides.items():
        if isinstance(base.get(key), dict) and isinstance(value, dict):
            merged[key] = override(base[key], value)
    return merged


def _syntax_error(file: Path, error: yaml.YAMLError) -> InvalidYaml:
    place = str(file)
    cause = str(error).partition("\n")[0]
    if isinstance(error, yaml.MarkedYAMLError):
        cause = error.problem or cause
        if error.problem_mark:
            place = f"{file}:{error.problem_mark.line + 1}"
    return InvalidYaml(f"{place}: not valid YAML: {cause}")


class _Anchored(NamedTuple):
    """A value that has an anchor, and how many values it is made of."""

    value: object
    size: int


class _Builder:
    """Builds a file's values from the YAML parser's events.

    An alias counts as all the values that it stands for, so a small file cannot grow past the limit by repeating them.
    """

    def __init__(self, file: Path) -> None:
        self._file = file
        self._value_count = 0
        self._anchors: dict[str, _Anchored] = {}
        loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)  # The faster one is not in every build of PyYAML.
        self._events: Iterator[Any] = yaml.parse(read_text(file), loader)

    def documents(self) -> list[object]:
        documents = []
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                documents.append(self._value(next(self._events), depth=0))
        return documents

    def _value(self, event: Any, depth: int) -> object:
        """Build the value that starts with an event."""
        place = f"{self._file}:{event.start_mark.line + 1}"
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise InvalidYaml(f"{place}: no anchor is named {event.anchor!r}")
            anchored = self._anchors[event.anchor]
            count_before = self._count(1 + anchored.size, depth, place)
            value = anchored.value
        else:
            count_before = self._count(1, depth, place)
            value = self._written_value(event, depth, place)
        if event.anchor:
            self._anchors[event.anchor] = _Anchored(value, self._value_count - count_before)
        return value

    def _count(self, values: int, depth: int, place: str) -> int:
        """Count some values against the limits, and return the count before them."""
        count_before = self._value_count
        self._value_count += values
        if depth > MAX_DEPTH or self._value_count > MAX_VALUES:
            raise InvalidYaml(f"{place}: over the limits of {MAX_DEPTH} levels and {MAX_VALUES:,} values")
        return count_before

    def _written_value(self, event: Any, depth: int, place: str) -> object:
        """Build a scalar, list or mapping."""
        if isinstance(event, yaml.ScalarEvent):
            if not event.value.replace("\n", "").isprintable():
                raise InvalidYaml(f"{place}: control characters are not allowed")
            return Scalar.at(event.value, place)
        members = []
        while not isinstance(member_event := next(self._events), yaml.CollectionEndEvent):
            members.append(self._value(member_event, depth + 1))
        if isinstance(event, yaml.MappingStartEvent):
            return _mapping(members, place)
        return members


def _mapping(keys_and_values: list[object], place: str) -> Document:
    mapping: Document = {}
    for key, value in zip(keys_and_values[::2], keys_and_values[1::2], strict=True):
        if not isinstance(key, Scalar):
            raise InvalidYaml(f"{place}: a key must be plain text")
        if key in mapping:
            raise InvalidYaml(f"{key.place}: {key!r} is given twice")
        mapping[key] = value
    return mapping
