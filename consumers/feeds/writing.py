"""What a feed adds to one transaction: its index of messages, and the difference that its entities' events make.

what to append or void = the events that an entity should have, less those that were derived for it before
"""

from collections.abc import Mapping, Sequence

from msgspec.structs import replace
from sqlalchemy import select
from sqlalchemy.orm import Session

from tollbook.consumers.feeds.raw_messages import RawMessage
from tollbook.domain.events import AnyEvent
from tollbook.domain.events.accounts import EventVoided
from tollbook.domain.events.codec import encode
from tollbook.domain.events.effective import only
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.entries import BATCH_KINDS, WAITING_CHAIN, RevisionsMade, messages_chain
from tollbook.ledger.feeds import revisions, voids
from tollbook.ledger.feeds.messages import Message, encode_exactly
from tollbook.ledger.feeds.outcomes import DerivedEntity, incoming
from tollbook.ledger.feeds.revisions import Revision
from tollbook.ledger.feeds.versions import event_source
from tollbook.ledger.routing.plans import as_incoming
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.feeds import derived_events
from tollbook.ledger.schema.routing import waiting
from tollbook.ledger.store import Ledger
from tollbook.ledger.withdrawals import records_of
from tollbook.ledger.writer import Reject, WriteBatch


def revise(
    ledger: Ledger, session: Session, batch: WriteBatch, feed: str, entities: Sequence[DerivedEntity], origin: str
) -> int:
    """Add to a batch what brings some entities to the events that they should have. Returns how many events change.

    The caller holds the feed's lock.
    """
    earlier = revisions.latest_revisions(session, feed, [entity.name for entity in entities])
    changes = _Changes(feed, origin)
    for entity in entities:
        changes.compare(entity, earlier[entity.name])
    for event_id in sorted(voids.voided_by_hand(ledger, session.connection(), feed, changes.successors)):
        changes.append(voids.renewed_void(feed, changes.successors[event_id]), message=None)
    if changes.revisions:
        made = RevisionsMade(len(changes.revisions))
        batch.keep(messages_chain(feed), made, origin, revisions.pack(changes.revisions))
        _restore_dismissed(ledger, session, batch, changes.events)
        batch.add(changes.events)
        upsert(session, derived_events, [revision.as_row(feed) for revision in changes.revisions])
    return len(changes.revisions)


def _restore_dismissed(ledger: Ledger, session: Session, batch: WriteBatch, events: list[IncomingEvent]) -> None:
    """Store again each dismissed event that is about to be voided, since its void would wait for it for ever."""
    new_voids = only(EventVoided, (arrival.event for arrival in events))
    targets = {void.data.target for void in new_voids if not void.subject}
    if not targets:
        return
    dismissed = select(waiting.c.sequence).where(waiting.c.status == "dismissed", waiting.c.seconds.is_(None))
    for entry in ledger.entries_at(WAITING_CHAIN, BATCH_KINDS, sorted(session.scalars(dismissed))):
        for place, event, origin in records_of(entry):
            if event.identity in targets:
                batch.withdraw(WAITING_CHAIN, [place], "its feed voids it", origin)
                batch.add([as_incoming(event, origin)])


def reject_of(feed: str, message: Message, reason: str) -> Reject:
    """The reject for a kept message that its feed finds invalid. Its origin cites the message."""
    key, value = message.parsed()
    raw_key = None if key is None else encode_exactly(key)
    raw_value = None if value is None else encode_exactly(value)
    raw = RawMessage(message.place, message.number, raw_key, raw_value)
    return Reject(f"{message.citation}:{message.number}", reason, raw.as_text(), feed)


class _Changes:
    """The `events` to append, voids among them, and the `revisions` that record them.

    `successors` has each new revision but a first, by the id of the event before it.
    """

    def __init__(self, feed: str, origin: str) -> None:
        self._source = event_source(feed)
        self._origin = origin
        self.events: list[IncomingEvent] = []
        self.revisions: list[Revision] = []
        self.successors: dict[str, Revision] = {}

    def compare(self, entity: DerivedEntity, earlier: Mapping[str, Revision]) -> None:
        for name, derived in entity.events.items():
            before = earlier.get(name)
            revision = revisions.revision_of(derived.event, entity.name, name, before.number + 1 if before else 1)
            if before and not before.is_voided:
                if before.content == revision.content:
                    continue
                self.append(before.void(self._source), derived.latest)
            self.append(replace(derived.event, id=revision.event_id), derived.latest)
            self.revisions.append(revision)
            if before:
                self.successors[before.event_id] = revision
        for name, before in earlier.items():
            if name not in entity.events and not before.is_voided:
                self.append(before.void(self._source), entity.last_kept)
                self.revisions.append(replace(before, is_voided=True))

    def append(self, event: AnyEvent, message: Message | None) -> None:
        """Append an event. Its origin cites the message that led to it, if one did."""
        if message:
            self.events.append(incoming(event, message))
        else:
            self.events.append(IncomingEvent(event, encode(event), self._origin, 0))
