"""The classes that a pack's YAML fills in, each with its fields and what its docstring says of them."""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from inspect import getdoc
from typing import Any, NamedTuple

from msgspec import inspect

from tollbook.domain.tariff.pack import Tariff
from tollbook.packs.examples import Example
from tollbook.packs.reading import SECTIONS_WITH_TEMPLATES

#: The fields that mean the same wherever they stand.
COMMON_FIELDS = {
    "title": "What bills and messages call it.",
    "clause": "The clause of the tariff that is cited for it.",
}
_FROM_OTHER_FILES = ("tables", "prefix_tables")
_LIST_ITEM = re.compile(r"- ((?:`\w+`(?:, )?)+): (.*)")
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z`])")


class Item(NamedTuple):
    """An item in a docstring's list: the `names` of some fields, and their `meaning`."""

    names: list[str]
    meaning: str


class Section(NamedTuple):
    """One class, and the `path` at which a pack first has it. Its docstring is `paragraphs` and then `items`."""

    cls: type
    path: tuple[str, ...]
    fields: dict[str, inspect.Field]
    paragraphs: list[str]
    items: list[Item]

    @property
    def takes_templates(self) -> bool:
        return self.path[1:] == ("NAME",) and self.path[0] in SECTIONS_WITH_TEMPLATES

    def meaning_of(self, field: str) -> str:
        """A field's item, or else the sentences that name it, or "" where the docstring does not."""
        for item in self.items:
            if field in item.names:
                return item.meaning
        mention = re.compile(rf"`{field}`|(`|\{{|, ){field}:|^ +{field}:", re.MULTILINE)
        sentences = (sentence for paragraph in self.paragraphs for sentence in _SENTENCE_END.split(paragraph))
        return " ".join(filter(mention.search, sentences)).strip() or COMMON_FIELDS.get(field, "")


@cache
def sections() -> dict[type, Section]:
    """Every class, from the tariff down, each after the first one that holds it."""
    known: dict[type, Section] = {}
    _add(inspect.type_info(Tariff), (), known)
    _add(inspect.type_info(Example), ("examples", "NAME"), known)
    return known


def _add(kind: inspect.Type, path: tuple[str, ...], known: dict[type, Section]) -> None:
    kind = without_none(kind)
    if isinstance(kind, inspect.DictType):
        _add(kind.value_type, (*path, "NAME"), known)
    elif isinstance(kind, inspect.CollectionType):
        _add(kind.item_type, path, known)
    elif isinstance(kind, inspect.StructType) and kind.cls not in known:
        fields = {field.name: field for field in kind.fields if path or field.name not in _FROM_OTHER_FILES}
        blocks = (getdoc(kind.cls) or "").split("\n\n")
        paragraphs = [_unwrapped(block) for block in blocks if not block.startswith("- ")]
        items = [item for block in blocks if block.startswith("- ") for item in _items(block)]
        section = known[kind.cls] = Section(kind.cls, path, fields, paragraphs, items)
        for name in dict.fromkeys([*(name for item in section.items for name in item.names), *fields]):
            _add(fields[name].type, (*path, name), known)


def _unwrapped(block: str) -> str:
    """A paragraph on one line. An indented one is an example in YAML, and stays as it is."""
    return block if block.startswith(" ") else " ".join(block.split())


def _items(block: str) -> Iterator[Item]:
    for text in re.split(r"\n(?=- )", block):
        item = _LIST_ITEM.fullmatch(_unwrapped(text))
        assert item, f"an item of a docstring's list starts with its fields and a colon: {text}"
        yield Item(re.findall(r"\w+", item[1]), item[2][0].upper() + item[2][1:])


def without_none(kind: inspect.Type) -> inspect.Type:
    """The type of an optional field's value."""
    if isinstance(kind, inspect.UnionType):
        (kind,) = (member for member in kind.types if not isinstance(member, inspect.NoneType))
    return kind


def default_of(field: inspect.Field) -> Any:
    """A field's default as YAML would have it, or None where there is none or it only means "not given"."""
    default = field.default
    if field.required or not default or not isinstance(default, bool | int | str | tuple | Decimal):
        return None
    if isinstance(default, tuple):
        return list(default)
    return int(default) if isinstance(default, Decimal) else default
