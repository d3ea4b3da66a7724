"""YAML in which every scalar is text that knows its place, so no price meets a float and every error has a line."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import yaml

from tollbook.domain.errors import TollbookError, did_you_mean
from tollbook.formats.text import read_text

MAX_DEPTH, MAX_VALUES = 30, 500_000


class InvalidPack(TollbookError):
    """Each argument is one problem."""

    def __str__(self) -> str:
        return "\n".join([*self.args[:50], *([f"and {len(self.args) - 50} more"] if len(self.args) > 50 else [])])


class Placed(str):
    """Text with the file and line that it stands on."""

    place: str

    @classmethod
    def at(cls, text: str, place: str) -> Self:
        placed = cls(text)
        placed.place = place
        return placed


def place_of(value: Any, default: str) -> str:
    """Where a scalar stands, or where a mapping or list begins."""
    if isinstance(value, dict | list) and value:
        return place_of(next(iter(value)), default)
    return value.place if isinstance(value, Placed) else default


def read_yaml(file: Path) -> dict[str, Any]:
    try:
        document = _Reader(file).document()
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or str(error).partition("\n")[0]
        raise InvalidPack(f"{file}{f':{mark.line + 1}' if mark else ''}: not valid YAML: {cause}") from None
    if not isinstance(document, dict):
        raise InvalidPack(f"{file}:1: expected lines such as `name: value`")
    return document


class _Reader:
    def __init__(self, file: Path) -> None:
        self._file, self._count = file, 0
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._events: Iterator[Any] = yaml.parse(read_text(file), getattr(yaml, "CBaseLoader", yaml.BaseLoader))

    def document(self) -> Any:
        found = [
            self._value(next(self._events), 0) for each in self._events if isinstance(each, yaml.DocumentStartEvent)
        ]
        if len(found) > 1:
            raise InvalidPack(f"{self._file}: a file holds one YAML document")
        return found[0] if found else {}

    def _value(self, event: Any, depth: int) -> Any:
        place, before = f"{self._file}:{event.start_mark.line + 1}", self._count
        self._count += 1
        value: Any
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise InvalidPack(f"{place}: no anchor is named {event.anchor!r}")
            value, size = self._anchors[event.anchor]
            self._count += size
        if depth > MAX_DEPTH or self._count > MAX_VALUES:
            raise InvalidPack(f"{place}: over the limits of {MAX_DEPTH} levels and {MAX_VALUES:,} values")
        if isinstance(event, yaml.ScalarEvent):
            value = Placed.at(event.value, place)
            if not value.replace("\n", "").isprintable():
                raise InvalidPack(f"{place}: control characters are not allowed")
        elif not isinstance(event, yaml.AliasEvent):
            value = []
            while not isinstance(inner := next(self._events), yaml.CollectionEndEvent):
                value.append(self._value(inner, depth + 1))
            if isinstance(event, yaml.MappingStartEvent):
                value = _mapping(value, place)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before
        return value


def _mapping(flat: list[Any], place: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in zip(flat[::2], flat[1::2], strict=True):
        if not isinstance(key, Placed):
            raise InvalidPack(f"{place}: a key must be plain text")
        if key in found:
            raise InvalidPack(f"{key.place}: {key!r} is given twice")
        found[key] = value
    return found


def merge(base: dict[str, Any], over: dict[str, Any], *, across_files: bool = False) -> dict[str, Any]:
    """Mappings merge key by key. Anything else replaces a template's value, but two files may not disagree."""
    merged = base | over
    for key in base.keys() & over.keys():
        if isinstance(base[key], dict) and isinstance(over[key], dict):
            merged[key] = merge(base[key], over[key], across_files=across_files)
        elif across_files and key == "like" and isinstance(base[key], list) and isinstance(over[key], list):
            merged[key] = base[key] + over[key]
        elif across_files and base[key] != over[key]:
            raise InvalidPack(
                f"{place_of(over[key], '')}: {key!r} is also set at {place_of(base[key], 'another file')}"
            )
    return merged


def expand(entry: Any, templates: Any, within: tuple[str, ...] = ()) -> Any:
    """Lay the templates that `like` lists beneath an entry."""
    if not isinstance(entry, dict) or "like" not in entry:
        return entry
    known = (
        {name: each for name, each in templates.items() if isinstance(each, dict)}
        if isinstance(templates, dict)
        else {}
    )
    base: dict[str, Any] = {}
    for name in entry["like"] if isinstance(entry["like"], list) else [entry["like"]]:
        if not isinstance(name, str) or name not in known:
            raise InvalidPack(
                f"{place_of(name, '')}: like: there is no template {name!r}{did_you_mean(str(name), known)}"
            )
        if name in within or len(within) > 10:
            raise InvalidPack(f"{place_of(name, '')}: like: template {name!r} includes itself, or is nested too deeply")
        base = merge(base, expand(known[name], templates, (*within, name)))
    return merge(base, {key: value for key, value in entry.items() if key != "like"})
