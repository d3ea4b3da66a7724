"""Reading a feed's YAML file, over the feed that it extends, and naming the file, line and field of each fault."""

from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from tollbook.domain.errors import did_you_mean
from tollbook.feeds import checks
from tollbook.feeds.errors import InvalidFeed
from tollbook.feeds.feed import Feed
from tollbook.feeds.model import Definition
from tollbook.formats import typed_yaml
from tollbook.formats.yaml_documents import Document, InvalidYaml, override, place_of, read_yaml

T = TypeVar("T")
_BUNDLED = Path(__file__).parent / "bundled"


def bundled() -> list[str]:
    """The names of the feeds that come with the product."""
    return sorted(file.stem for file in _BUNDLED.glob("*.yaml"))


def file_of(feed: str | Path, folder: Path = Path()) -> Path:
    """The file of a bundled feed's name, or of a path from a folder."""
    if str(feed) in bundled():
        return _BUNDLED / f"{feed}.yaml"
    if not (folder / feed).is_file():
        raise InvalidFeed(f"{feed} is neither a feed's file nor a bundled feed{did_you_mean(str(feed), bundled())}")
    return folder / feed


def load(feed: str | Path) -> Feed:
    """The checked feed in a file, or a bundled one by its name. Raises `InvalidFeed`."""
    return _load_bundled(str(feed)) if str(feed) in bundled() else _load(file_of(feed))


@cache
def _load_bundled(name: str) -> Feed:
    return _load(file_of(name))


def _load(file: Path) -> Feed:
    document = _with_base(file, extended_by=())
    if "import" in document:
        raise InvalidFeed(f"{file} is a feed for tables, not for messages: give it to `tollbook import --feed`")
    definition = converted(document, Definition, file)
    problems = []
    for path, problem in checks.problems(definition):
        place = _place(document, path, str(file))
        hint = "" if place.startswith(str(file)) else f" ({file} inherits this, and null there removes it)"
        problems.append(f"{place}: {'.'.join(path) or 'feed'}: {problem}{hint}")
    if problems:
        raise InvalidFeed(*dict.fromkeys(problems))
    return Feed(definition)


def read_document(file: Path) -> Document:
    try:
        return read_yaml(file)
    except InvalidYaml as error:
        raise InvalidFeed(str(error)) from None


def converted(document: Document, target: type[T], file: Path) -> T:
    try:
        return typed_yaml.convert(document, target)
    except msgspec.ValidationError:
        raise InvalidFeed(*typed_yaml.problems(document, target, str(file), "feed")) from None


def _with_base(file: Path, extended_by: tuple[Path, ...]) -> Document:
    """A file's feed laid over the one that it extends, whose id, title and examples are not inherited."""
    document = read_document(file)
    document.pop("examples", None)
    base_name = document.pop("extends", None)
    if base_name is None:
        return _without_nulls(document)
    place = place_of(base_name, str(file))
    try:
        base_file = file_of(str(base_name), file.parent)
    except InvalidFeed as error:
        raise InvalidFeed(f"{place}: extends: {error}") from None
    extended_by = (*extended_by, file.resolve())
    if base_file.resolve() in extended_by:
        raise InvalidFeed(f"{place}: extends: the feed extends itself")
    base = _with_base(base_file, extended_by)
    inherited = {name: value for name, value in base.items() if name not in ("id", "title")}
    return _without_nulls(override(inherited, document))


def _without_nulls(document: Document) -> Document:
    """A mapping without the entries that are null or blank, at any depth. So null takes away what was inherited."""
    return {
        name: _without_nulls(value) if isinstance(value, dict) else value
        for name, value in document.items()
        if not typed_yaml.is_null(value, Document)
    }


def _place(document: Document, path: checks.Path, default: str) -> str:
    """The file and line of the innermost entry on a path that is written."""
    place = default
    value: Any = document
    for step in path:
        if not isinstance(value, dict) or step not in value:
            break
        key = next(key for key in value if key == step)
        value = value[step]
        place = place_of(value if isinstance(value, str) else key, place)
    return place
