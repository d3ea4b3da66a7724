"""The indexes of the feeds' messages, and of the events that were derived from them. Both come from the log."""

from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, LargeBinary, Table, Text, case, select, text

from tollbook.ledger.schema.base import metadata

#: Written out in a query too, since SQLite uses a partial index only for the very same condition.
HAS_ENTITY = text("entity <> ''")
IS_WAITING = text("status = 'waiting'")

#: Where each kept message is in its feed's chain, and what the feed's latest version makes of it. A message has a row
#: for each entity that it is about, or else one row whose `entity` is empty.
feed_messages = Table(
    "feed_messages",
    metadata,
    Column("message", LargeBinary, primary_key=True),
    Column("entity", Text, primary_key=True),
    Column("feed", Text, nullable=False),
    Column("sequence", BigInteger, nullable=False),
    Column("line", Integer, nullable=False),
    Column("status", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Index("feed_messages_of_entity", "feed", "entity", sqlite_where=HAS_ENTITY, postgresql_where=HAS_ENTITY),
    Index("feed_messages_waiting", "feed", sqlite_where=IS_WAITING, postgresql_where=IS_WAITING),
    sqlite_with_rowid=False,
)

#: The latest revision of each event that was ever derived for an entity. See `ledger.feeds.revisions.Revision`.
derived_events = Table(
    "derived_events",
    metadata,
    Column("feed", Text, primary_key=True),
    Column("entity", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("number", Integer, nullable=False),
    Column("content", Text, nullable=False),
    Column("subject", Text, nullable=False),
    Column("time", Text, nullable=False),
    Column("is_voided", Boolean, nullable=False),
    sqlite_with_rowid=False,
)

_about = (
    case((feed_messages.c.entity == "", "messages"), else_=feed_messages.c.entity) + " of feed " + feed_messages.c.feed
)
#: What waits in the feeds, as items of suspense: each entity, and the other messages together by their reasons.
waiting_in_feeds = (
    select(_about.label("about"), feed_messages.c.reason)
    .where(IS_WAITING)
    .group_by(feed_messages.c.feed, feed_messages.c.entity, feed_messages.c.reason)
)

TABLES = (feed_messages, derived_events)
