"""Publishing a version of a feed, which derives everything again from the messages that the ledger has kept."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import TYPE_CHECKING

from msgspec import Struct
from sqlalchemy import select
from sqlalchemy.orm import Session

from tollbook.consumers.feeds.writing import reject_of, revise
from tollbook.consumers.intake import BATCH_BYTES
from tollbook.formats.text import printable
from tollbook.ledger import locks
from tollbook.ledger.entries import WAITING_CHAIN, Entry, MessagesKept, feed_chain, messages_chain
from tollbook.ledger.feeds import dismissals, index, versions
from tollbook.ledger.feeds.messages import cited_in
from tollbook.ledger.feeds.outcomes import DerivedEntity
from tollbook.ledger.feeds.replay import FeedReplay
from tollbook.ledger.feeds.versions import FeedVersion
from tollbook.ledger.schema.base import in_chunks
from tollbook.ledger.schema.feeds import feed_messages
from tollbook.ledger.schema.intake import rejects
from tollbook.ledger.store import Ledger
from tollbook.ledger.withdrawals import stored_events, stored_records
from tollbook.ledger.writer import Reject, WriteBatch
from tollbook.projections.audit.what_if import WhatIf, effect_since
from tollbook.projections.feeds.accounting import SUPERSEDED, message_counts, rejects_of_kept_messages

if TYPE_CHECKING:
    from tollbook.feeds import Feed

_ORIGIN = "feed publish"
_ENTITIES_AT_ONCE = 5000


class Publication(Struct, frozen=True, kw_only=True):
    """What a `version` of a feed does to the ledger. It `is_new` unless it was the latest already.

    `before` and `after` count the kept messages by status. `revised` is how many events of entities are added, changed
    or voided; `withdrawn` and `recorded` how many records of usage are taken back and stored. `accounts` are those
    whose charges or suspense change, through their next bills. Unless it `is_stored`, all this was rolled back.
    """

    feed: str
    version: int
    is_new: bool
    is_stored: bool
    before: dict[str, int]
    after: dict[str, int]
    revised: int
    withdrawn: int
    recorded: int
    accounts: list[WhatIf]


class _RollBack(Exception):
    """Raised to store nothing of a publication."""


def publish(ledger: Ledger, feed: "Feed", *, dry_run: bool = False, may_change_bills: bool = True) -> Publication:
    """Add a version of a feed and derive again, in one transaction.

    It derives again even if the version is the latest already, since a new release may read the messages otherwise.
    The transaction is rolled back after a dry run, and where bills would change without `may_change_bills`.
    """
    with suppress(_RollBack), ledger.transaction(write=True) as session:
        # As for a rebuild, all other writers wait. So this one may append many times, and the effect is its own alone.
        locks.hold(session.connection(), locks.Lock.DERIVED_TABLES)
        heads_before = ledger.heads()
        counts_before = message_counts(ledger, feed.id).statuses
        version, is_new = _add_version(ledger, feed)
        deriver = _Deriver(ledger, session, version)
        deriver.run()
        accounts = list(_effects(ledger, {chain: head.length for chain, head in heads_before.items()}))
        publication = Publication(
            feed=feed.id,
            version=version.number,
            is_new=is_new,
            is_stored=not dry_run and (may_change_bills or not accounts),
            before=counts_before,
            after=message_counts(ledger, feed.id).statuses,
            revised=deriver.revised,
            withdrawn=deriver.withdrawn,
            recorded=deriver.recorded,
            accounts=accounts,
        )
        if not publication.is_stored:
            raise _RollBack
    return publication


def _add_version(ledger: Ledger, feed: "Feed") -> tuple[FeedVersion, bool]:
    """The feed as the latest version in the log, and whether it had to be added."""
    latest = versions.latest(ledger, feed.id)
    version = versions.as_version(feed, latest.number + 1 if latest else 1)
    if latest and latest.content == version.content:
        return latest, False
    with ledger.appending([feed_chain(feed.id)]) as appender:
        appender.add(feed_chain(feed.id), version.body, _ORIGIN, version.content)
    return version, True


def _effects(ledger: Ledger, lengths_before: dict[str, int]) -> Iterator[WhatIf]:
    heads = ledger.heads()
    for account in ledger.accounts():
        length_before = lengths_before.get(account, 0)
        if heads[account].length > length_before:
            effect = effect_since(ledger, account, length_before)
            if effect and (effect.lines or effect.suspense):
                yield effect


class _Deriver:
    """Brings a feed's events, its index and its rejects to what one version makes of the kept messages."""

    def __init__(self, ledger: Ledger, session: Session, version: FeedVersion) -> None:
        self.revised = 0
        self.withdrawn = 0
        self.recorded = 0
        self._ledger = ledger
        self._session = session
        self._feed = version.name
        self._replay = FeedReplay(version, dismissals.reasons_of(ledger, version.name))
        self._batch = WriteBatch()
        self._rejects: dict[str, Reject] = {}

    def run(self) -> None:
        earlier_rejects = {reject.id for reject in rejects_of_kept_messages(self._session, self._feed, "rejected")}
        had_usage = self._has_usage()
        self._session.execute(feed_messages.delete().where(feed_messages.c.feed == self._feed))
        for entry in self._entries():
            index.store_rows(self._session, self._replay.add(entry))
        if had_usage:
            self._withdraw_unexpected()
        self._revise_entities()
        self._add_missing_records()
        self._update_rejects(earlier_rejects)

    def _has_usage(self) -> bool:
        """Whether any message was applied as usage. If none was, the accounts' calls need not be searched."""
        rows = feed_messages.c
        query = select(rows.message).where(rows.feed == self._feed, rows.entity == "", rows.status == "applied")
        return self._session.scalar(query.limit(1)) is not None

    def _entries(self) -> Iterator[Entry]:
        name = messages_chain(self._feed)
        return self._ledger.entries_at(name, ("messages", "revisions"), range(1, self._ledger.head(name).length + 1))

    def _withdraw_unexpected(self) -> None:
        """Take back the records that the feed made before, and no longer makes just so."""
        source = versions.event_source(self._feed)
        for name in (WAITING_CHAIN, *self._ledger.accounts()):
            places = [
                place
                for place, event, origin in chain(stored_events(self._ledger, name), stored_records(self._ledger, name))
                if event.source == source
                and not self._replay.expected.match(event, is_waiting=name == WAITING_CHAIN)
                and cited_in(origin)
            ]
            if places:
                reason = f"version {self._replay.version.number} of feed {self._feed} reads its message otherwise"
                self._batch.withdraw(name, places, reason, _ORIGIN)
        self.withdrawn = self._batch.store(self._ledger).withdrawn
        self._batch = WriteBatch()

    def _revise_entities(self) -> None:
        """Give each entity its events, and void those of any that the new version does not know."""
        survey = self._replay.survey
        entities = [DerivedEntity(name, {}) for name in self._replay.revisions if name not in survey.entities]
        rows = []
        for entity, entity_rows in survey.derive():
            entities.append(entity)
            rows += entity_rows
        index.store_rows(self._session, rows)
        for chunk in in_chunks(entities, _ENTITIES_AT_ONCE):
            self.revised += revise(self._ledger, self._session, self._batch, self._feed, chunk, _ORIGIN)
            self._store_batch()

    def _add_missing_records(self) -> None:
        """Read the messages once more, for the records that are not stored, and for those that are invalid."""
        expected = self._replay.expected
        for entry in self._entries():
            if not isinstance(entry.body, MessagesKept):
                continue
            for _, reading in self._replay.readings_in(entry):
                if reading.outcome.status == "rejected":
                    self._batch.add([], [reject_of(self._feed, reading.message, reading.outcome.reason)])
                for record in reading.records:
                    if not expected.is_matched(record.event):
                        expected.match(record.event, is_waiting=False)
                        self._batch.add([record])
            if self._batch.size >= BATCH_BYTES:
                self.recorded += self._store_batch()
        self.recorded += self._store_batch()

    def _store_batch(self) -> int:
        """Store what has been gathered, and return how many events were accepted."""
        recorded = self._batch.store(self._ledger)
        self._rejects |= {reject.id: reject for reject in recorded.rejects}
        self._batch = WriteBatch()
        return recorded.accepted

    def _update_rejects(self, earlier: set[str]) -> None:
        """Close the rejects that no longer arise, and give the others their present reasons."""
        may_change = rejects.c.status.in_(("rejected", SUPERSEDED))
        for reject_id in sorted(earlier | self._rejects.keys()):
            changes = {"status": SUPERSEDED}
            if reject := self._rejects.get(reject_id):
                changes = {"status": "rejected", "reason": printable(reject.reason)}
            self._session.execute(rejects.update().where(rejects.c.id == reject_id, may_change).values(changes))
