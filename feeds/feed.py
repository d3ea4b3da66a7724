"""A feed that is ready for use: what it makes of one message, and of all the messages about one entity."""

from collections.abc import Sequence
from typing import Any

import msgspec

from tollbook.feeds.entities import CompiledEntity
from tollbook.feeds.errors import InvalidFeed, Missing, Refused, Undecided
from tollbook.feeds.expressions import Scope
from tollbook.feeds.kinds import CompiledKind, CompiledUsage, names_of
from tollbook.feeds.model import Definition
from tollbook.feeds.outcomes import (
    About,
    Derivation,
    DerivedEvent,
    Entity,
    Ignored,
    Invalid,
    Outcome,
    SourceMessage,
    Stateless,
    Waiting,
)
from tollbook.feeds.values import Conditions

_MAX_ID_LENGTH = 150


class Feed:
    """A compiled feed. `content` is all of it as plain JSON, from which `from_content` makes it again."""

    def __init__(self, definition: Definition) -> None:
        self.id = definition.id
        self.title = definition.title
        self.content: dict[str, Any] = msgspec.to_builtins(definition, order="sorted")
        self._reject = Conditions(definition.reject)
        self._ignore = Conditions(definition.ignore)
        self._wait = Conditions(definition.wait)
        self._usage = [CompiledUsage(name, kind, definition) for name, kind in sorted(definition.usage.items())]
        self._entities = {
            name: CompiledEntity(name, kind, definition) for name, kind in sorted(definition.entities.items())
        }

    def read(self, message: SourceMessage) -> Outcome:
        """What one message is to this feed. No other message bears on the answer."""
        try:
            return self._read(Scope(message.value, names_of(message), {}))
        except Refused as error:
            return Invalid(str(error))
        except Undecided as error:
            return Waiting(str(error))

    def derive(self, entity: Entity, messages: Sequence[SourceMessage]) -> Derivation:
        """The events that an entity should have, by the set of the messages that `read` finds to be about it."""
        if entity.kind not in self._entities:
            return Derivation([], ignored=f"the feed has no entity {entity.kind!r}")
        return self._entities[entity.kind].derive(entity.id, messages)

    def _read(self, message: Scope) -> Outcome:
        if reason := self._reject.reason(message):
            return Invalid(reason)
        if reason := self._ignore.reason(message):
            return Ignored(reason)
        if reason := self._wait.reason(message):
            return Waiting(reason)
        entities = self._entities_in(message)
        uses = [(kind, scope) for kind in self._usage for scope in kind.things_in(message)]
        if entities and uses:
            return Waiting(f"the feed takes it both as usage and for {entities[0]}: a `when` must choose")
        if entities:
            return About(entities)
        if uses:
            return _records(uses)
        return Ignored("it is about nothing that the feed reads")

    def _entities_in(self, message: Scope) -> list[Entity]:
        entities = []
        for kind in self._entities.values():
            for scope in kind.things_in(message):
                try:
                    kind.update_in(scope)
                except Missing as error:
                    raise Refused(f"the {kind.name} has no version: {error}") from None
                entities.append(Entity(kind.name, _id_of(kind, scope)))
        return list(dict.fromkeys(entities)) if entities else entities


def from_content(content: dict[str, Any]) -> Feed:
    """The feed that a ledger has stored. It is not checked again, so a stricter check never strands one."""
    try:
        return Feed(msgspec.convert(content, Definition))
    except (ValueError, LookupError) as error:
        raise InvalidFeed(f"the stored feed {content.get('id')} cannot be read by this release: {error}") from None


def _id_of(kind: CompiledKind, scope: Scope) -> str:
    try:
        thing_id: str = kind.read_id(scope)
    except Undecided as error:
        raise Refused(f"the {kind.name} has no id: {error}") from None
    if len(thing_id) > _MAX_ID_LENGTH or not thing_id.isprintable():
        raise Refused(f"the id of the {kind.name} is over {_MAX_ID_LENGTH} characters, or has a control character")
    return thing_id


def _records(uses: list[tuple[CompiledUsage, Scope]]) -> Stateless | Ignored:
    """The records of a message's uses. One use that cannot be read holds back the whole message."""
    records: list[DerivedEvent] = []
    ignored = ""
    for kind, scope in uses:
        if scope.known["tombstone"]:
            return Ignored("a tombstone takes back no usage")
        scope.known["id"] = _id_of(kind, scope)
        events, ignored = kind.records(scope)
        records += events
    return Stateless(records) if records else Ignored(ignored)
