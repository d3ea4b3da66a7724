"""What entities and usage share: finding the things that a message tells of. Also usage, which needs no more."""

from typing import Any

from tollbook.feeds.errors import Undecided
from tollbook.feeds.events import EventMaker
from tollbook.feeds.expressions import Scope, selector
from tollbook.feeds.model import Definition, Kind
from tollbook.feeds.outcomes import DerivedEvent, SourceMessage
from tollbook.feeds.values import Conditions, Reader, named_values

NO_EVENT_APPLIES = "none of the feed's events applies to it"


def names_of(message: SourceMessage) -> dict[str, Any]:
    """The `$names` that every expression has."""
    return {"message": message.value, "key": message.key, "tombstone": message.value is None}


class CompiledKind:
    """A `Kind`, ready to read messages."""

    def __init__(self, name: str, kind: Kind, feed: Definition) -> None:
        self.name = name
        self.read_id = Reader(kind.id, feed, "text")
        self._when = selector(kind.when) if kind.when else None
        self._select = selector(kind.select) if kind.select else None
        self._let = named_values(kind.let, feed)
        self._ignore = Conditions(kind.ignore)
        self._wait = Conditions(kind.wait)
        self._makers = [EventMaker(event, rule, feed) for event, rule in sorted(kind.events.items())]

    def things_in(self, message: Scope) -> list[Scope]:
        """A scope for each thing of this kind that a message tells of. A tombstone has one, with no document."""
        if self._when and not self._when.holds(message):
            return []
        if self._select is None or message.document is None:
            return [Scope(message.document, dict(message.known), self._let)]
        selected = self._select.select(message)
        if selected is None:
            return []
        documents = selected if isinstance(selected, list) else [selected]
        return [Scope(document, dict(message.known), self._let) for document in documents]

    def reason_to_ignore(self, scope: Scope) -> str:
        """Why a thing is ignored, or "". Raises `Undecided` if it is not, and the feed makes it wait."""
        if reason := self._ignore.reason(scope):
            return reason
        if reason := self._wait.reason(scope):
            raise Undecided(reason)
        return ""


class CompiledUsage(CompiledKind):
    def records(self, scope: Scope) -> tuple[list[DerivedEvent], str]:
        """The events of one use, and why it is ignored if it has none. Raises `Undecided`."""
        if reason := self.reason_to_ignore(scope):
            return [], reason
        use_id = scope.known["id"]
        events = [
            maker.make(f"{self.name}/{use_id}/{maker.name}", scope) for maker in self._makers if maker.applies(scope)
        ]
        return events, "" if events else NO_EVENT_APPLIES
