"""Finding source messages: one by its id, or those behind the events of an explanation."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from msgspec import Struct

from tollbook.domain.errors import NotFound
from tollbook.ledger.feeds import index, messages
from tollbook.ledger.feeds.messages import MESSAGE_ID, cited_in, encode_exactly
from tollbook.ledger.feeds.revisions import entity_in
from tollbook.ledger.feeds.setbacks import Setbacks
from tollbook.ledger.feeds.survey import MessageRow
from tollbook.ledger.store import Ledger
from tollbook.projections.feeds.accounting import entities_of, setbacks_of

#: Of an entity with more messages, an explanation has the last so many, and those that its events cite.
_MESSAGES_OF_AN_ENTITY = 20


class KeptMessage(Struct, frozen=True, kw_only=True):
    """A message of another system, as its `feed` read it: `raw` is the JSON of its key and value, decoded.

    `status` is `applied`, `ignored`, `waiting` or `rejected`. `entities` are the things that it is about.
    """

    id: str
    feed: str
    origin: str
    status: str
    reason: str
    entities: list[str]
    raw: str


def find_message(ledger: Ledger, message_id: str) -> KeptMessage:
    """The message with this id, which the origin of a derived event or call gives."""
    with ledger.transaction() as session:
        ids = [bytes.fromhex(message_id)] if MESSAGE_ID.fullmatch(message_id) else []
        rows = list(index.rows_of_messages(session, ids))
        if not rows:
            raise NotFound(f"there is no source message {message_id!r}")
        [message] = _kept_messages(ledger, rows, setbacks_of(ledger, session, rows[0].feed))
    return message


def messages_behind(ledger: Ledger, ids_and_origins: Iterable[tuple[str, str]]) -> list[KeptMessage]:
    """The messages that some events cite, and the others about the same entities, in the order in which they came."""
    cited = {(message, entity_in(event_id)) for event_id, origin in ids_and_origins if (message := cited_in(origin))}
    ids = {message for message, _ in cited}
    with ledger.transaction() as session:
        for row in list(index.rows_of_messages(session, ids)):
            if (row.message, row.entity) in cited:
                of_entity = sorted(index.rows_of_entities(session, row.feed, [row.entity]), key=_in_order_kept)
                ids.update(other.message for other in of_entity[-_MESSAGES_OF_AN_ENTITY:])
        # Events that are on a bill have had no setback, so none is looked for.
        return list(_kept_messages(ledger, list(index.rows_of_messages(session, ids)), Setbacks(feed="")))


def _kept_messages(ledger: Ledger, rows: list[MessageRow], setbacks: Setbacks) -> Iterator[KeptMessage]:
    for (feed, location), group in groupby(sorted(rows, key=_in_order_kept), key=_in_order_kept):
        own_rows = list(group)
        message = messages.load(ledger, feed, [location])[location]
        status, reason = setbacks.outcome_of(own_rows)
        yield KeptMessage(
            id=message.id.hex(),
            feed=feed,
            origin=message.origin,
            status=status,
            reason=reason,
            entities=entities_of(own_rows),
            raw=encode_exactly(message.parsed()._asdict()).decode(),
        )


def _in_order_kept(row: MessageRow) -> tuple[str, messages.Location]:
    return row.feed, row.location
