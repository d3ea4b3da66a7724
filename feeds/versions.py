"""An entity's versions: putting its messages in order, and merging each into the state before it."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple

import msgspec

from tollbook.feeds.errors import Undecided
from tollbook.feeds.expressions import Scope, selector
from tollbook.feeds.model import EntityKind

#: A message's version. Each part starts with whether it is a time, so that a number is never compared with one.
Version = tuple[tuple[bool, Decimal | datetime], ...]
_MAX_TIED = 50
_canonical = msgspec.json.Encoder(decimal_format="number", order="sorted").encode


class Update(NamedTuple):
    """What one message says of one entity. `place` is the message's, in the list that was given.

    A tombstone has no version, so it counts as later than every other message.
    """

    is_tombstone: bool
    version: Version
    scope: Scope
    deletes: bool
    place: int

    @property
    def rank(self) -> tuple[bool, Version]:
        return self.is_tombstone, self.version


def in_order(updates: list[Update]) -> list[list[Update]]:
    """The distinct updates from the earliest on, in groups that have one version, in an order set by content alone."""
    by_content = {
        _canonical([update.scope.document, update.scope.known["message"], update.scope.known["key"]]): update
        for update in reversed(updates)
    }
    ordered = sorted((by_content[content] for content in sorted(by_content)), key=lambda update: update.rank)
    return [list(tied) for _, tied in groupby(ordered, key=lambda update: update.rank)]


def other_orders(groups: list[list[Update]]) -> Iterator[list[list[Update]]]:
    """Other orders that tied updates may have had: the reverse, and enough turns for each to be first and last."""
    most_tied = max(map(len, groups), default=0)
    if most_tied > _MAX_TIED:
        raise Undecided(f"over {_MAX_TIED} of its messages have one version: the feed's `version` must tell them apart")
    for turn in range(1, most_tied):
        yield [tied[turn % len(tied) :] + tied[: turn % len(tied)] for tied in groups]
    if most_tied > 2:
        yield [tied[::-1] for tied in groups]


class Merger:
    """Merges an update into a state as a kind's `updates` and `lists` say. It changes neither."""

    def __init__(self, kind: EntityKind) -> None:
        self._updates = kind.updates or "whole"
        self._list_keys = {name: selector(key) for name, key in kind.lists.items()}

    def merged(self, state: Any, update: Any) -> Any:
        return update if self._updates == "whole" else self._merged_value(state, update, name="")

    def _merged_value(self, old: Any, new: Any, name: str) -> Any:
        if new is None and self._updates == "partial":
            return old
        if isinstance(old, dict) and isinstance(new, dict):
            return old | {field: self._merged_value(old.get(field), value, field) for field, value in new.items()}
        if isinstance(old, list) and isinstance(new, list) and name in self._list_keys:
            return self._merged_items(self._by_key(old, name), self._by_key(new, name))
        return new

    def _merged_items(self, old: Mapping[bytes, Any], new: Mapping[bytes, Any]) -> list[Any]:
        items = dict(old)
        for key, item in new.items():
            items[key] = self._merged_value(old.get(key), item, name="")
        return list(items.values())

    def _by_key(self, items: list[Any], name: str) -> dict[bytes, Any]:
        """A list's items by their keys. One that has no key is known by its content."""
        by_key = {}
        for item in items:
            try:
                key = self._list_keys[name].select(Scope(item, {}, {}))
            except Undecided:
                key = None
            by_key[_canonical(item if key is None else str(key))] = item
        return by_key
