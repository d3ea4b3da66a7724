"""Checking that the derived events are what each stored feed makes of its kept messages, and that its tables agree."""

from collections import defaultdict
from collections.abc import Iterator

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from tollbook.ledger.entries import (
    WAITING_CHAIN,
    Entry,
    FeedBody,
    FeedPublished,
    MessageDismissed,
    dismissals_chain,
    feed_chain,
    messages_chain,
)
from tollbook.ledger.feeds import index
from tollbook.ledger.feeds.dismissals import reasons_in
from tollbook.ledger.feeds.messages import cited_in
from tollbook.ledger.feeds.replay import FeedReplay, events_in
from tollbook.ledger.feeds.revisions import content_of
from tollbook.ledger.feeds.survey import MessageRow
from tollbook.ledger.feeds.versions import event_source, version_in
from tollbook.ledger.schema.feeds import derived_events, feed_messages
from tollbook.ledger.withdrawn import Withdrawn
from tollbook.projections.audit.report import Problem, Unchecked

_DERIVE_AGAIN = "if a new release reads the feed otherwise, `tollbook feed publish` derives again"


def belongs_in_feed_chain(chain: str, entry: Entry) -> bool:
    """Whether one of a feed's entries is in the chain that holds its kind."""
    if isinstance(entry.body, FeedPublished):
        true_body = version_in(entry)._replace(number=entry.sequence).body
        return chain == feed_chain(entry.body.name) and entry.body == true_body
    if isinstance(entry.body, MessageDismissed):
        return chain.startswith(dismissals_chain(""))
    return chain.startswith(messages_chain(""))


class FeedCheck:
    """Takes in every intact chain: the feeds' dismissals, then their versions, their messages, and the rest.

    With a `session`, the feeds' tables are compared too.
    """

    def __init__(self, session: Session | None) -> None:
        self._session = session
        #: The replay of each feed under its latest version, by the source of its events.
        self._replays: dict[str, FeedReplay] = {}
        #: By source and chain, the stored events that cite a message and that the feed does not make of it.
        self._strays: dict[tuple[str, str], list[str]] = defaultdict(list)
        self._dismissed: dict[bytes, str] = {}
        self._chains_with_no_feed: set[str] = set()
        self._is_checked = False
        self._row_count = 0
        self._has_wrong_row = False

    def add(self, entry: Entry, withdrawn: Withdrawn) -> None:
        if isinstance(entry.body, FeedPublished):
            self._replays[event_source(entry.body.name)] = FeedReplay(version_in(entry), self._dismissed)
        elif isinstance(entry.body, MessageDismissed):
            self._dismissed |= reasons_in([entry])
        elif isinstance(entry.body, FeedBody):
            replay = self._replays.get(event_source(entry.chain.removeprefix(messages_chain(""))))
            if replay:
                self._compare_rows(replay.add(entry))
            else:
                self._chains_with_no_feed.add(entry.chain)
        elif self._replays and (remainder := withdrawn.remainder(entry)):
            self._match_events(remainder)

    def check(self) -> Iterator[Problem]:
        """The problems, once every entry of the log has been added."""
        self._is_checked = True
        for chain in sorted(self._chains_with_no_feed):
            yield Problem("removed", f"the log has the messages of a feed, in {chain}, and lacks the feed", chain)
        for (source, chain), ids in self._strays.items():
            feed = self._replays[source].version.name
            yield _feed_problem(feed, f"its messages do not give these events of {chain}", ids)
        for replay in self._replays.values():
            feed = replay.version.name
            if missing := replay.expected.unmatched:
                yield _feed_problem(feed, "the log lacks events that its messages give", sorted(missing))
            if entities := self._entities_that_differ(replay):
                yield _feed_problem(feed, "its messages give other events than were derived for these", entities)
        yield from self._check_tables()

    def not_checked(self) -> Iterator[Unchecked]:
        if self._replays and not self._is_checked:
            yield Unchecked("the events that feeds derived", "part of the log is damaged")

    def _match_events(self, entry: Entry) -> None:
        for event, origin in events_in(entry):
            replay = self._replays.get(event.source)
            if replay and not replay.expected.match(event, is_waiting=entry.chain == WAITING_CHAIN):
                # Someone may have sent an event of their own under the feed's source. It took the id if it came first.
                replay.expected.unmatched.discard(event.id)
                if cited_in(origin):
                    self._strays[event.source, entry.chain].append(event.id)

    def _entities_that_differ(self, replay: FeedReplay) -> list[str]:
        """The entities whose standing revisions are not the events that they should have."""
        proposed = {}
        all_rows = []
        for entity, rows in replay.survey.derive():
            proposed[entity.name] = {name: content_of(derived.event) for name, derived in entity.events.items()}
            all_rows += rows
        self._compare_rows(all_rows)
        existing = {
            entity: {name: revision.content for name, revision in by_name.items() if not revision.is_voided}
            for entity, by_name in replay.revisions.items()
        }
        return [name for name in sorted({*proposed, *existing}) if proposed.get(name, {}) != existing.get(name, {})]

    def _compare_rows(self, expected: list[MessageRow]) -> None:
        self._row_count += len(expected)
        if self._session and set(expected).difference(
            index.rows_of_messages(self._session, {row.message for row in expected})
        ):
            self._has_wrong_row = True

    def _check_tables(self) -> Iterator[Problem]:
        if self._session is None:
            return
        wrong_tables = []
        if self._has_wrong_row or self._row_count != self._session.scalar(
            select(func.count()).select_from(feed_messages)
        ):
            wrong_tables.append(feed_messages)
        expected_rows = {tuple(row.values()) for replay in self._replays.values() for row in replay.revision_rows()}
        if expected_rows != set(map(tuple, self._session.execute(select(derived_events)))):
            wrong_tables.append(derived_events)
        for table in wrong_tables:
            yield Problem("table", f"table {table.name} disagrees with the log: `tollbook rebuild` makes it again")


def _feed_problem(feed: str, fault: str, names: list[str]) -> Problem:
    others = f" and {len(names) - 1:,} more" if len(names) > 1 else ""
    return Problem("feed", f"feed {feed}: {fault}: {names[0]}{others}; {_DERIVE_AGAIN}", messages_chain(feed))
