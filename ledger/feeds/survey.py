"""A survey of messages under one version of their feed: what becomes of each, and what each entity should have.

Intake surveys the new messages and the earlier ones of the same entities. A replay surveys them all.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from tollbook.ledger.feeds import outcomes
from tollbook.ledger.feeds.messages import Location, Message
from tollbook.ledger.feeds.outcomes import DerivedEntity, Outcome, Reading
from tollbook.ledger.feeds.versions import FeedVersion

if TYPE_CHECKING:
    from tollbook.feeds import Entity


class MessageRow(NamedTuple):
    """A row of the table `feed_messages`."""

    message: bytes
    entity: str
    feed: str
    sequence: int
    line: int
    status: str
    reason: str

    @property
    def location(self) -> Location:
        return Location(self.sequence, self.line)


class Survey:
    """Gathers messages by their `entities`, which it holds by name. Other messages are not held."""

    def __init__(self, version: FeedVersion) -> None:
        self.version = version
        self.entities: dict[str, Entity] = {}
        self._messages: dict[str, dict[Location, Message]] = defaultdict(dict)

    def add(self, location: Location, reading: Reading) -> list[MessageRow]:
        """Take in a message. Returns its row if it is about no entity. Otherwise its rows come from `derive`."""
        if not reading.entities:
            return [self._row(reading.message, "", location, reading.outcome)]
        self.entities |= reading.entities
        for name in reading.entities:
            self.add_about(name, location, reading.message)
        return []

    def add_about(self, entity: str, location: Location, message: Message) -> None:
        """Take in a message that is known to be about one of the entities."""
        self._messages[entity][location] = message

    def derive(self) -> Iterator[tuple[DerivedEntity, list[MessageRow]]]:
        """What each entity should have, and the rows of its messages."""
        for name, entity in self.entities.items():
            located = sorted(self._messages[name].items())
            derived = outcomes.derive(self.version, name, entity, [message for _, message in located])
            rows = [self._row(message, name, location, derived.outcome) for location, message in located]
            yield derived, rows

    def _row(self, message: Message, entity: str, location: Location, outcome: Outcome) -> MessageRow:
        return MessageRow(message.id, entity, self.version.name, *location, *outcome)
