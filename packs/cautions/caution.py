"""A caution about one term of a pack, and how it finds the file and line that it is about."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

from tollbook.domain.errors import did_you_mean
from tollbook.domain.tariff.conditions import Terms, When, unreachable
from tollbook.formats.yaml_documents import Document, place_of

#: The keys that lead to a term, such as `("plans", "term", "reviews", 1)`. A list's entries count from 1.
Path = tuple[str | int, ...]


class Caution(NamedTuple):
    """The `path` of a term, and the `cause` for warning of it."""

    path: Path
    cause: str


class _Conditional(Protocol):
    @property
    def when(self) -> When: ...


def idle(path: Path, field: str, why: str) -> Caution:
    """The caution that a field does nothing. `why` continues the sentence, as "without `tiers`" does."""
    return Caution((*path, field), f"has no effect {why}")


def idle_if_given(path: Path, terms: Terms, fields: Iterable[str], why: str) -> Iterator[Caution]:
    """The same caution for each of some fields that the terms give."""
    return (idle(path, field, why) for field in fields if getattr(terms, field))


def unknown(path: Path, names: Iterable[str], known: Collection[str], noun: str) -> Iterator[Caution]:
    """A caution for each of the names that is not known."""
    for name in names:
        if name not in known:
            yield Caution(path, f"there is no {noun} {name!r}{did_you_mean(name, known)}")


def out_of_order(path: Path, entries: Sequence[_Conditional]) -> Iterator[Caution]:
    """A caution for each entry that an earlier one displaces, in a list of which the first that holds applies."""
    for problem in unreachable([entry.when for entry in entries]):
        yield Caution(path, problem)


def worded(cautions: Iterable[Caution], document: Document) -> Iterator[str]:
    """The cautions as messages, one for each term as it is written.

    A template may hold terms that suit only some of its users. So a term that several products or plans share is
    reported only if the same is wrong with it in all of them.
    """
    uses: Counter[Hashable] = Counter()
    _count_uses("", document, uses)
    paths_by_fault: dict[tuple[Hashable, str, str], list[Path]] = defaultdict(list)
    for path, cause in dict.fromkeys(cautions):
        key, value = _written_at(path, document)
        paths_by_fault[_identity(key, value), place_of(value) or place_of(key), cause].append(path)
    for (identity, place, cause), paths in paths_by_fault.items():
        if len(paths) >= uses[identity]:
            yield f"{place or place_of(document)}: {'.'.join(map(str, paths[0]))}: {cause}"


def _written_at(path: Path, document: Document) -> tuple[str, object]:
    """The key and the value that a path leads to or, where the pack leaves it out, the nearest that holds it."""
    key = ""
    value: object = document
    for step in path:
        if isinstance(value, dict) and step in value:
            key = next(written for written in value if written == step)
            value = value[step]
        elif isinstance(value, list) and isinstance(step, int):
            key = ""
            value = value[step - 1]
        else:
            break
    return key, value


def _count_uses(key: str, value: object, uses: Counter[Hashable]) -> None:
    uses[_identity(key, value)] += 1
    if isinstance(value, dict):
        for member_key, member in value.items():
            _count_uses(member_key, member, uses)
    elif isinstance(value, list):
        for member in value:
            _count_uses("", member, uses)


def _identity(key: str, value: object) -> Hashable:
    """What the copies of one written term have in common: they are made of the very same scalars."""
    if isinstance(value, dict) and value:
        return key, *(_identity(member_key, member) for member_key, member in value.items())
    if isinstance(value, list) and value:
        return key, *(_identity("", member) for member in value)
    return key, id(value)
