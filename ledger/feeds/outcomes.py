"""What a version of a feed makes of kept messages, in the ledger's terms: a status for each, and events with ids."""

from collections.abc import Iterable, Sequence
from hashlib import sha256
from typing import TYPE_CHECKING, NamedTuple

from tollbook.domain.events import AnyEvent
from tollbook.domain.events.codec import encode
from tollbook.formats.text import printable
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.feeds.messages import Message
from tollbook.ledger.feeds.versions import FeedVersion, event_source

if TYPE_CHECKING:
    from tollbook.feeds import Entity

#: What may become of a message, the gravest first.
_STATUSES = ("rejected", "waiting", "applied", "ignored")
#: An id has 256 characters at most, and that of an entity's event has two such parts and a revision.
_LONGEST_PART = 116
_DIGEST_DIGITS = 24
_ESCAPES = str.maketrans({"%": "%25", "#": "%23", "@": "%40"})


class Outcome(NamedTuple):
    """What became of a message: its `status`, and the `reason` for any but `applied`."""

    status: str
    reason: str = ""


_APPLIED = Outcome("applied")


class Reading(NamedTuple):
    """One message as its feed reads it: usage with its `records`, or about some `entities`, by name, or neither."""

    message: Message
    outcome: Outcome
    records: Sequence[IncomingEvent] = ()
    entities: dict[str, "Entity"] = {}


class EntityEvent(NamedTuple):
    """An event that an entity should have, with no id yet, and the `latest` of the messages that it comes from."""

    event: AnyEvent
    latest: Message


class DerivedEntity(NamedTuple):
    """The `events` that the entity of this `name` should have, by their names, and the `outcome` of its messages.

    `last_kept` is the message that came last. An entity that a new version of its feed does not know has none.
    """

    name: str
    events: dict[str, EntityEvent]
    outcome: Outcome = _APPLIED
    last_kept: Message | None = None


def read(version: FeedVersion, message: Message) -> Reading:
    from tollbook.feeds import About, Ignored, Invalid, Stateless

    outcome = version.feed.read(message.parsed())
    if isinstance(outcome, Stateless):
        source = event_source(version.name)
        events = [derived.as_event(source, _shortened(derived.name, 2 * _LONGEST_PART)) for derived in outcome.events]
        return Reading(message, _APPLIED, [incoming(event, message) for event in events])
    if isinstance(outcome, About):
        entities = {_id_part(f"{entity.kind}/{entity.id}"): entity for entity in outcome.entities}
        return Reading(message, _APPLIED, entities=entities)
    if isinstance(outcome, Invalid):
        return Reading(message, Outcome("rejected", printable(outcome.reason)))
    return Reading(
        message, Outcome("ignored" if isinstance(outcome, Ignored) else "waiting", printable(outcome.reason))
    )


def derive(version: FeedVersion, name: str, entity: "Entity", messages: Sequence[Message]) -> DerivedEntity:
    """What an entity should have, by all of its messages in the order in which they were kept."""
    derivation = version.feed.derive(entity, [message.parsed() for message in messages])
    source = event_source(version.name)
    events = {
        _id_part(derived.name): EntityEvent(derived.as_event(source, ""), messages[derived.latest_message])
        for derived in derivation.events
    }
    outcome = _APPLIED
    if derivation.waiting:
        outcome = Outcome("waiting", printable(derivation.waiting))
    elif derivation.ignored:
        outcome = Outcome("ignored", printable(derivation.ignored))
    return DerivedEntity(name, events, outcome, messages[-1])


def incoming(event: AnyEvent, message: Message) -> IncomingEvent:
    """A derived event on its way into the log, with an origin that cites its message."""
    return IncomingEvent(event, encode(event), message.citation, message.number)


def gravest(outcomes: Iterable[Outcome]) -> Outcome:
    """The outcome that counts for a message which has several, such as one for each of its entities."""
    return min(outcomes, key=lambda outcome: _STATUSES.index(outcome.status))


def _id_part(name: str) -> str:
    """A name without the marks that join the parts of an event's id, so that two ids never run together."""
    return _shortened(name.translate(_ESCAPES), _LONGEST_PART)


def _shortened(name: str, length: int) -> str:
    if len(name) <= length:
        return name
    return f"{name[: length - _DIGEST_DIGITS]}~{sha256(name.encode()).hexdigest()[:_DIGEST_DIGITS]}"
