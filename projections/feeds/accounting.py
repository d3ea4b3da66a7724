"""Accounting for every message of a feed: applied, ignored, waiting or rejected, and why."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby, islice
from typing import NamedTuple

from msgspec import Struct
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from tollbook.ledger.entries import BATCH_KINDS, WAITING_CHAIN
from tollbook.ledger.feeds import index, messages
from tollbook.ledger.feeds.messages import cited_in
from tollbook.ledger.feeds.outcomes import Outcome
from tollbook.ledger.feeds.setbacks import Setbacks
from tollbook.ledger.feeds.survey import MessageRow
from tollbook.ledger.schema.feeds import HAS_ENTITY, feed_messages
from tollbook.ledger.schema.intake import rejects
from tollbook.ledger.schema.operations import resolutions
from tollbook.ledger.schema.routing import waiting
from tollbook.ledger.store import Ledger

#: The status of a reject whose message a later version of its feed has read without fault.
SUPERSEDED = "superseded"
_MESSAGES_AT_ONCE = 1000
_EVENT_DISMISSED = Outcome("ignored", "an event that it gave was dismissed")


class MessageStatus(Struct, frozen=True):
    """What became of a message, and the `entities` that it is about. One that could not be decoded has no `id`."""

    id: str | None
    origin: str
    status: str
    reason: str
    entities: list[str]


class ReasonCount(Struct, frozen=True):
    status: str
    reason: str
    messages: int


class MessageCounts(Struct, frozen=True):
    """How many of a feed's messages have each status, and each reason. A duplicate is not kept, nor counted."""

    feed: str
    statuses: dict[str, int]
    reasons: list[ReasonCount]


class CitingReject(NamedTuple):
    """A reject of a kept `message`, or of the record that it gave."""

    id: str
    message: bytes
    reason: str


def message_counts(ledger: Ledger, feed: str) -> MessageCounts:
    with ledger.transaction() as session:
        by_outcome = Counter(outcome for _, outcome in _kept(ledger, session, feed, entity=None))
        by_outcome.update(Outcome(message.status, message.reason) for message in _undecoded(session, feed))
    statuses = dict.fromkeys(("applied", "ignored", "waiting", "rejected"), 0)
    for outcome, count in by_outcome.items():
        statuses[outcome.status] += count
    reasons = [ReasonCount(*outcome, count) for outcome, count in by_outcome.most_common() if outcome.reason]
    return MessageCounts(feed, statuses, reasons)


def message_statuses(ledger: Ledger, feed: str, status: str | None, entity: str | None) -> Iterator[MessageStatus]:
    """A feed's messages in the order in which they were kept: all, or those of one status or entity."""
    with ledger.transaction() as session:
        kept = (message for message in _kept(ledger, session, feed, entity) if status in (None, message[1].status))
        while chunk := list(islice(kept, _MESSAGES_AT_ONCE)):
            loaded = messages.load(ledger, feed, (rows[0].location for rows, _ in chunk))
            for rows, outcome in chunk:
                message = loaded[rows[0].location]
                yield MessageStatus(message.id.hex(), message.origin, *outcome, entities_of(rows))
        if entity is None:
            yield from (message for message in _undecoded(session, feed) if status in (None, message.status))


def entities_of(rows: list[MessageRow]) -> list[str]:
    return sorted(row.entity for row in rows if row.entity)


def setbacks_of(ledger: Ledger, session: Session, feed: str) -> Setbacks:
    """What keeps the events of a feed's messages off the bills at present."""
    setbacks = Setbacks(feed)
    outcomes = {}
    for row in session.execute(select(waiting).where(waiting.c.status.in_(("waiting", "dismissed")))):
        is_open = row.status == "waiting"
        outcomes[row.sequence] = Outcome("waiting", f"{row.about}: {row.reason}") if is_open else _EVENT_DISMISSED
    for entry in ledger.entries_at(WAITING_CHAIN, BATCH_KINDS, sorted(outcomes)):
        setbacks.add_unplaced(entry, outcomes[entry.sequence])
    for reject in rejects_of_kept_messages(session, feed, "rejected"):
        setbacks.add(reject.message, Outcome("rejected", reject.reason))
    for reject in rejects_of_kept_messages(session, feed, "dismissed"):
        setbacks.add(reject.message, _EVENT_DISMISSED)
    return setbacks


def rejects_of_kept_messages(session: Session, feed: str, status: str) -> list[CitingReject]:
    """The rejects of one status whose origins cite a feed's messages."""
    query = select(rejects.c.id, rejects.c.origin, rejects.c.reason).where(
        rejects.c.origin.startswith("message "), rejects.c.status == status
    )
    citing = [
        CitingReject(reject_id, message, reason)
        for reject_id, origin, reason in session.execute(query)
        if (message := cited_in(origin))
    ]
    rows = index.rows_of_messages(session, {reject.message for reject in citing})
    of_feed = {row.message for row in rows if row.feed == feed}
    return [reject for reject in citing if reject.message in of_feed]


def _kept(
    ledger: Ledger, session: Session, feed: str, entity: str | None
) -> Iterator[tuple[list[MessageRow], Outcome]]:
    """The rows and the outcome of each kept message. They are streamed."""
    setbacks = setbacks_of(ledger, session, feed)
    query = select(feed_messages).where(feed_messages.c.feed == feed)
    if entity is not None:
        query = query.where(HAS_ENTITY, feed_messages.c.entity == entity)
    query = query.order_by(feed_messages.c.sequence, feed_messages.c.line, feed_messages.c.entity)
    all_rows = map(MessageRow._make, session.execute(query.execution_options(yield_per=_MESSAGES_AT_ONCE)))
    for _, group in groupby(all_rows, key=lambda row: row.message):
        rows = list(group)
        yield rows, setbacks.outcome_of(rows)


def _undecoded(session: Session, feed: str) -> Iterator[MessageStatus]:
    """The messages that are only rejects, since their bytes could not be decoded. A retried one has been kept since."""
    query = (
        select(rejects.c.origin, rejects.c.reason, rejects.c.status, resolutions.c.note)
        .outerjoin(resolutions, resolutions.c.reject == rejects.c.id)
        .where(rejects.c.feed == feed, rejects.c.status != "retried")
        .order_by(rejects.c.received_at, func.length(rejects.c.origin), rejects.c.origin)
    )
    for origin, reason, status, note in session.execute(query):
        if cited_in(origin):
            continue
        if status == "dismissed":
            yield MessageStatus(None, origin, "ignored", f"dismissed: {note}", [])
        else:
            yield MessageStatus(None, origin, "rejected", reason, [])
