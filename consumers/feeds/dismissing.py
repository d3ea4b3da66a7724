"""Dismissing a kept message along with its reject, so that no later version of its feed bills it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sqlalchemy.orm import Session

from tollbook.ledger import locks
from tollbook.ledger.entries import MessageDismissed, dismissals_chain
from tollbook.ledger.feeds import index, messages, outcomes, versions
from tollbook.ledger.feeds.messages import cited_in
from tollbook.ledger.feeds.survey import MessageRow
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import Reject


class RejectedMessages(NamedTuple):
    """The rows of the kept messages that are rejected as a `whole`, and of those of which only a `part` is.

    A part is one of a message's several events. The others may be on a bill, so such a message is never dismissed.
    """

    whole: list[MessageRow]
    part: list[MessageRow]


def hold_messages_of(ledger: Ledger, session: Session, rejects: Iterable[Reject]) -> RejectedMessages:
    """Lock the feeds of the kept messages that some rejects cite, and return those messages."""
    rejected = RejectedMessages([], [])
    ids = {message for reject in rejects if (message := cited_in(reject.origin))}
    if ids:
        locks.share(session.connection(), locks.Lock.DERIVED_TABLES)
    rows = list(index.rows_of_messages(session, ids))
    for feed in sorted({row.feed for row in rows}):
        locks.hold_for(session.connection(), locks.Lock.FEED, feed)
        version = versions.current(ledger, feed)
        of_feed = [row for row in rows if row.feed == feed]
        kept = messages.load(ledger, feed, (row.location for row in of_feed))
        for row in of_feed:
            is_part = row.entity or len(outcomes.read(version, kept[row.location]).records) > 1
            (rejected.part if is_part else rejected.whole).append(row)
    return rejected


def dismiss_messages(ledger: Ledger, session: Session, rows: Sequence[MessageRow], reason: str, origin: str) -> None:
    """Record that some messages are ignored for good. Their feeds are locked, so no one holds their chains."""
    if not rows:
        return
    with ledger.appending({dismissals_chain(row.feed) for row in rows}) as appender:
        for row in rows:
            appender.add(dismissals_chain(row.feed), MessageDismissed(row.message.hex(), reason), origin)
    index.store_rows(session, [row._replace(status="ignored", reason=reason) for row in rows])
