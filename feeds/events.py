"""Making one event by a feed's rule, and having the ledger's own codec validate it."""

from typing import Any

import msgspec
from msgspec import inspect

from tollbook.domain.events import codec
from tollbook.feeds.errors import Refused, Undecided
from tollbook.feeds.expressions import Scope, selector
from tollbook.feeds.model import Definition, EventRule, statuses_in
from tollbook.feeds.outcomes import DerivedEvent
from tollbook.feeds.values import Reader

_TYPE_NAMES: dict[type[inspect.Type], str] = {
    inspect.StrType: "text",
    inspect.LiteralType: "text",
    inspect.IntType: "whole",
    inspect.CustomType: "decimal",
    inspect.BoolType: "flag",
    inspect.DateType: "date",
    inspect.ListType: "list",
}
_encode = msgspec.json.Encoder(decimal_format="number").encode


def type_of_field(event_type: str, path: str) -> str | None:
    """The type to which a field of an event's data, such as `due_date` or `rates.port`, is converted, if to any."""
    name, _, entry = path.partition(".")
    field_type = codec.field_types(event_type)[name]
    if entry and isinstance(field_type, inspect.DictType):
        field_type = field_type.value_type
    return _TYPE_NAMES.get(type(field_type))


class EventMaker:
    """A compiled `EventRule`. `entering` is empty unless it makes an event for each change of status."""

    def __init__(self, name: str, rule: EventRule, feed: Definition) -> None:
        self.name = name
        self.entering = statuses_in(rule.entering)
        self.leaving = statuses_in(rule.leaving)
        self.each = selector(rule.each) if rule.each else None
        self._type = rule.type
        self._when = selector(rule.when) if rule.when else None
        self._account = Reader(rule.account, feed, "text") if rule.account else None
        self._time = Reader(rule.time, feed, "time")
        # Sorted, so that `attributes` comes before the `attributes.speed` that adds to it.
        self._fields = [
            (*path.partition(".")[::2], Reader(value, feed, type_of_field(rule.type, path)))
            for path, value in sorted(rule.data.items())
        ]

    def applies(self, scope: Scope) -> bool:
        return self._when is None or self._when.holds(scope)

    def items(self, scope: Scope) -> list[Any]:
        """The list that `each` selects. Raises `Undecided` if it is anything else but null."""
        assert self.each
        items = self.each.select(scope)
        if items is None:
            return []
        if not isinstance(items, list):
            raise Undecided(f"`{self.each.text}` is not a list")
        return items

    def make(self, name: str, scope: Scope, latest_message: int = 0) -> DerivedEvent:
        """The event, under a name. Raises `Undecided`."""
        envelope = {
            "specversion": "1.0",
            "source": "feed",
            "id": "unnamed",
            "type": self._type,
            "time": self._time(scope),
            "data": self._data(scope),
        }
        if self._account and (account := self._account(scope)):
            envelope["subject"] = account
        try:
            event = codec.parse(_encode(envelope))
        except (codec.InvalidEvent, UnicodeError) as error:
            raise Refused(f"its {self._type} is not valid: {error}") from None
        return DerivedEvent(name, event.subject, event.time, event.data, latest_message)

    def _data(self, scope: Scope) -> dict[str, Any]:
        data: dict[str, Any] = {}
        for field, entry, read in self._fields:
            value = read(scope)
            if value is None:
                continue
            if not entry:
                data[field] = value
            elif isinstance(data.setdefault(field, {}), dict):
                data[field] = data[field] | {entry: value}
        return data
