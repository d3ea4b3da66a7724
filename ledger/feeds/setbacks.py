"""What became of a message in the end: its feed may have made events of it that the ledger could not put on a bill."""

from collections.abc import Sequence

from tollbook.domain.events.accounts import EventVoided
from tollbook.ledger.entries import Entry
from tollbook.ledger.feeds.messages import cited_in
from tollbook.ledger.feeds.outcomes import Outcome, gravest
from tollbook.ledger.feeds.revisions import entity_in
from tollbook.ledger.feeds.survey import MessageRow
from tollbook.ledger.feeds.versions import event_source
from tollbook.ledger.withdrawals import records_of


class Setbacks:
    """The messages of one feed whose events wait for an account, were rejected for their ids, or were dismissed."""

    def __init__(self, feed: str) -> None:
        self._source = event_source(feed)
        self._by_message: dict[bytes, Outcome] = {}
        self._by_entity: dict[str, Outcome] = {}

    def add(self, message: bytes, outcome: Outcome) -> None:
        self._by_message[message] = gravest([self._by_message.get(message, outcome), outcome])

    def add_unplaced(self, entry: Entry, outcome: Outcome) -> None:
        """Take in an entry of the waiting chain. While an entity's event waits, so do all of the entity's messages."""
        for _, event, origin in records_of(entry):
            if event.source != self._source or isinstance(event.data, EventVoided):
                continue
            if outcome.status == "waiting" and (entity := entity_in(event.id)):
                self._by_entity[entity] = outcome
            elif message := cited_in(origin):
                self.add(message, outcome)

    def outcome_of(self, rows: Sequence[MessageRow]) -> Outcome:
        """What became of the message that has these rows."""
        in_feed = gravest(Outcome(row.status, row.reason) for row in rows)
        if in_feed.status != "applied":
            return in_feed
        setbacks = [self._by_message.get(rows[0].message), *(self._by_entity.get(row.entity) for row in rows)]
        return gravest(list(filter(None, setbacks)) or [in_feed])
