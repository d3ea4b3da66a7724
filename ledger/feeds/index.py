"""The table `feed_messages`, by which a message is known again, and an entity's messages are found without a scan."""

from collections.abc import Iterable, Iterator

from sqlalchemy import select
from sqlalchemy.orm import Session

from tollbook.ledger.feeds.survey import MessageRow
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.base import NAMES_PER_QUERY, in_chunks
from tollbook.ledger.schema.feeds import HAS_ENTITY, feed_messages


def rows_of_messages(session: Session, ids: Iterable[bytes]) -> Iterator[MessageRow]:
    for chunk in in_chunks(sorted(ids), NAMES_PER_QUERY):
        yield from map(
            MessageRow._make, session.execute(select(feed_messages).where(feed_messages.c.message.in_(chunk)))
        )


def rows_of_entities(session: Session, feed: str, entities: Iterable[str]) -> Iterator[MessageRow]:
    of_feed = select(feed_messages).where(feed_messages.c.feed == feed, HAS_ENTITY)
    for chunk in in_chunks(sorted(entities), NAMES_PER_QUERY):
        yield from map(MessageRow._make, session.execute(of_feed.where(feed_messages.c.entity.in_(chunk))))


def store_rows(session: Session, rows: Iterable[MessageRow]) -> None:
    """Insert or replace rows. They go in the table's order, which changes the fewest pages."""
    upsert(session, feed_messages, [row._asdict() for row in sorted(rows)])


def forget(session: Session, ids: Iterable[bytes]) -> None:
    """Delete the rows of messages that are about to be read again."""
    for chunk in in_chunks(sorted(ids), NAMES_PER_QUERY):
        session.execute(feed_messages.delete().where(feed_messages.c.message.in_(chunk)))
