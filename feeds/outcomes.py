"""What goes into a feed, and what comes out: a message, what becomes of it, and the events that are derived."""

from datetime import datetime
from typing import Any, NamedTuple

from msgspec import Struct

from tollbook.domain.events import AnyEvent, Event, EventData


class SourceMessage(NamedTuple):
    """Another system's message, as JSON's values with `Decimal` for a float. A tombstone's `value` is None."""

    key: Any
    value: Any


class Entity(NamedTuple):
    """One thing in the other system, such as `Entity("ticket", "T-88")`. `kind` is its name in the feed."""

    kind: str
    id: str

    def __str__(self) -> str:
        return f"{self.kind} {self.id}"


class DerivedEvent(Struct, frozen=True, gc=False):
    """A valid event that has no identity yet. `subject` is empty where it has to be routed.

    `name` stays the same when its content is corrected. It is unique within its entity, or for usage within its feed.
    `latest_message` is the place, in the list that `derive` was given, of the latest of those that it came from.
    """

    name: str
    subject: str
    time: datetime
    data: EventData
    latest_message: int = 0

    @property
    def type(self) -> str:
        return self.data.TYPE

    def as_event(self, source: str, id: str) -> AnyEvent:
        return Event(
            specversion="1.0",
            source=source,
            id=id,
            type=self.data.TYPE,
            subject=self.subject,
            time=self.time,
            data=self.data,
        )


class Ignored(Struct, frozen=True):
    """The message has no bearing on a bill."""

    reason: str


class Invalid(Struct, frozen=True):
    """The message is wrong in itself, and is rejected."""

    reason: str


class Waiting(Struct, frozen=True):
    """The message may bear on a bill, but this version of the feed cannot tell how."""

    reason: str


class Stateless(Struct, frozen=True, gc=False):
    """The message is usage, and these are its records. No other message bears on them."""

    events: list[DerivedEvent]


class About(Struct, frozen=True):
    """The message tells of the state of these entities, whose events `Feed.derive` gives."""

    entities: list[Entity]


Outcome = Ignored | Invalid | Waiting | Stateless | About


class Derivation(Struct, frozen=True):
    """The events that an entity should have, in order of time.

    `waiting` says why its latest state cannot be billed, if so; `events` are then those of the latest one that could.
    `ignored` says why it has no events, where it has none and does not wait.
    """

    events: list[DerivedEvent]
    waiting: str = ""
    ignored: str = ""
