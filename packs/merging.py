"""Combining the parts of a pack: its several YAML files, and the templates that an entry names under `like`."""

from collections.abc import Iterable
from typing import Any

from tollbook.domain.errors import did_you_mean
from tollbook.formats.yaml_documents import Document, override, place_of
from tollbook.packs.errors import InvalidPack

_MAX_TEMPLATE_DEPTH = 10


def merge_files(earlier: Document, later: Document) -> Document:
    """Merge the documents of two files.

    Mappings merge key by key, and two lists under `like` are joined. On any other value the files must agree.
    """
    merged = earlier | later
    for key, later_value in later.items():
        if key not in earlier:
            continue
        earlier_value = earlier[key]
        if isinstance(earlier_value, dict) and isinstance(later_value, dict):
            merged[key] = merge_files(earlier_value, later_value)
        elif key == "like" and isinstance(earlier_value, list) and isinstance(later_value, list):
            merged[key] = earlier_value + later_value
        elif earlier_value != later_value:
            other_place = place_of(earlier_value, "another file")
            raise InvalidPack(f"{place_of(later_value)}: {key!r} is also set at {other_place}")
    return merged


def apply_templates(entry: object, templates: object) -> object:
    """Return a product or plan with the values of the templates that it names under `like`.

    A later template overrides an earlier one, and the entry overrides them all. Neither argument has been validated
    yet, so what is not a mapping is passed over here.
    """
    if not isinstance(entry, dict):
        return entry
    usable: dict[str, Document] = {}
    if isinstance(templates, dict):
        usable = {name: template for name, template in templates.items() if isinstance(template, dict)}
    return _expand(entry, usable, enclosing=())


def unused_templates(entries: Iterable[object], templates: object) -> list[str]:
    """Return the names of the templates that no entry is `like`, by itself or through another template."""
    if not isinstance(templates, dict):
        return []
    unused = dict(templates)
    waiting = list(entries)
    while waiting:
        waiting += [unused.pop(name) for name in _likes(waiting.pop()) if name in unused]
    return list(unused)


def _likes(entry: object) -> list[Any]:
    """What an entry has under `like`, which may be one name or a list of them."""
    names = entry.get("like", []) if isinstance(entry, dict) else []
    return names if isinstance(names, list) else [names]


def _expand(entry: Document, templates: dict[str, Document], enclosing: tuple[str, ...]) -> Document:
    """Apply templates to an entry, or to a template. `enclosing` names the templates that led to this one."""
    if "like" not in entry:
        return entry
    inherited: Document = {}
    for name in _likes(entry):
        place = place_of(name)
        if not isinstance(name, str) or name not in templates:
            raise InvalidPack(f"{place}: like: there is no template {name!r}{did_you_mean(str(name), templates)}")
        if name in enclosing or len(enclosing) > _MAX_TEMPLATE_DEPTH:
            raise InvalidPack(f"{place}: like: template {name!r} includes itself, or is nested too deeply")
        template = _expand(templates[name], templates, (*enclosing, name))
        inherited = override(inherited, template)
    overrides = {key: value for key, value in entry.items() if key != "like"}
    return override(inherited, overrides)
