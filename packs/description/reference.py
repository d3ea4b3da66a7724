"""The reference of a pack's fields, in Markdown."""

import re
from collections.abc import Iterator
from textwrap import dedent, fill
from typing import get_args

from msgspec import inspect

from tollbook.domain.calendar import Weekday
from tollbook.domain.events.services import Cause
from tollbook.domain.tariff.line_kinds import LineKind
from tollbook.packs.description.sections import Item, Section, default_of, sections, without_none
from tollbook.packs.examples import Example
from tollbook.packs.old_spellings import OLD_FIELDS

_WIDTH = 120
_INTRODUCTION = """\
# The fields of a tariff pack

`tollbook tariff reference` prints this page from the format's own classes. [Tariffs](tariffs.md) is the guide, and
describes templates, tables and conditions.

A field in **bold** is required. Throughout, `title` is what bills and messages call a thing, and `clause` cites the
tariff. The examples leave both out."""
_SCALARS: dict[type, str] = {
    inspect.StrType: "text",
    inspect.IntType: "integer",
    inspect.DecimalType: "number",
    inspect.BoolType: "flag",
    inspect.DateType: "date",
    inspect.AnyType: "values",
}
#: Choices that are too many to spell out wherever they stand.
_NAMED_CHOICES = {
    frozenset(get_args(LineKind)): "[kind of line](billing.md#the-bill)",
    frozenset(get_args(Cause)): "[cause](service-levels.md#tickets)",
    frozenset(get_args(Weekday)): "`monday` to `sunday`",
}
#: The fields whose mapping of text holds conditions.
_CONDITIONS = ("when", "require", "of", "among")


def markdown() -> str:
    chapters = [section for section in sections().values() if _is_chapter(section)]
    contents = ", ".join(_link(chapter.cls) for chapter in chapters)
    blocks = [_INTRODUCTION, _wrapped(f"Contents: {contents}, and [old spellings](#old-spellings).")]
    for section in sorted(sections().values(), key=lambda section: _chapter_number(section, chapters)):
        blocks += _section_blocks(section)
    blocks += ["## Old spellings", "These still load, with the meaning that they had.", _old_spellings()]
    return "\n\n".join(blocks) + "\n"


def _is_chapter(section: Section) -> bool:
    """Whether it is the tariff, one of its parts, or one of the large parts of a product."""
    keys = [key for key in section.path if key != "NAME"]
    return len(keys) <= 1 or keys[1:] in (["charges"], ["usage"], ["service_levels"])


def _chapter_number(section: Section, chapters: list[Section]) -> int:
    """The number of the innermost chapter that a section is in."""
    return max(number for number, chapter in enumerate(chapters) if section.path[: len(chapter.path)] == chapter.path)


def _section_blocks(section: Section) -> Iterator[str]:
    yield f"{'##' if _is_chapter(section) else '###'} {_name(section.cls).capitalize()}"
    for paragraph in section.paragraphs:
        yield f"```yaml\n{dedent(paragraph)}\n```" if paragraph.startswith(" ") else _wrapped(paragraph)
    listed = {name for item in section.items for name in item.names}
    others = [_in_line(field) for name, field in section.fields.items() if name not in listed]
    if section.takes_templates:
        others.append("`like` (templates)")
    if not section.path:
        others += ["`templates`", f"`examples` ({_link(Example)} by name)"]
    if section.items:
        rows = [_row(section, item) for item in section.items]
        yield "\n".join(["| field | takes | meaning |", "| --- | --- | --- |", *rows])
    if others:
        yield _wrapped(f"{'Also' if section.items else 'Fields'}: {', '.join(others)}.")


def _row(section: Section, item: Item) -> str:
    fields = [section.fields[name] for name in item.names]
    takes = "; ".join(dict.fromkeys(map(_takes, fields)))
    cells = [", ".join(map(_field_name, fields)), takes, item.meaning]
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _in_line(field: inspect.Field) -> str:
    takes = _takes(field)
    return _field_name(field) if takes == "text" else f"{_field_name(field)} ({takes})"


def _field_name(field: inspect.Field) -> str:
    return f"**`{field.name}`**" if field.required else f"`{field.name}`"


def _takes(field: inspect.Field) -> str:
    """A field's type in words, and its default."""
    if field.name in _CONDITIONS and isinstance(field.type, inspect.DictType):
        return "conditions"
    words = _type_words(field.type)
    default = default_of(field)
    if default is None:
        return words
    shown = f"[{', '.join(default)}]" if isinstance(default, list) else str(default).lower()
    return f"{words}, default {shown}"


def _type_words(kind: inspect.Type) -> str:
    match kind := without_none(kind):
        case inspect.StructType():
            return _link(kind.cls)
        case inspect.LiteralType() if frozenset(kind.values) in _NAMED_CHOICES:
            return _NAMED_CHOICES[frozenset(kind.values)]
        case inspect.LiteralType():
            *others, last = (f"`{value}`" for value in kind.values)
            return f"{', '.join(others)} or {last}"
        case inspect.DictType():
            key = "name" if isinstance(kind.key_type, inspect.StrType) else _type_words(kind.key_type)
            return f"{_type_words(kind.value_type)} by {key}"
        case inspect.CollectionType():
            return f"list of {_type_words(kind.item_type)}"
        case inspect.TupleType():
            return f"[{', '.join(map(_type_words, kind.item_types))}]"
    return _SCALARS[type(kind)]


def _name(cls: type) -> str:
    """A class's name in words, such as `minimum period`."""
    return re.sub(r"(?<=.)(?=[A-Z])", " ", cls.__name__).lower()


def _link(cls: type) -> str:
    return f"[{_name(cls)}](#{_name(cls).replace(' ', '-')})"


def _wrapped(paragraph: str) -> str:
    """A paragraph in lines, none of which ends inside a link or a piece of code."""
    unbreakable = re.sub(r"`[^`]*`|\[[a-z ]*\]", lambda span: span[0].replace(" ", "\N{NO-BREAK SPACE}"), paragraph)
    return fill(unbreakable, _WIDTH, break_on_hyphens=False, break_long_words=False).replace("\N{NO-BREAK SPACE}", " ")


def _old_spellings() -> str:
    rows = [f"| {_link(cls)} | `{old}` | {new} |" for cls, fields in OLD_FIELDS.items() for old, new in fields.items()]
    return "\n".join(["| in | field | stands for |", "| --- | --- | --- |", *rows])
