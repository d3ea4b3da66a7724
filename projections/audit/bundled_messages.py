"""The source messages in an account's bundle: choosing those that show no other customer, and checking them.

The chain of a feed's messages holds every customer's, so it is never in a bundle. A message is proved by the account's
own chain instead: its id is its digest, and the origin of each derived event cites one.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, Literal

from msgspec import Struct
from sqlalchemy import select
from sqlalchemy.orm import Session

from tollbook.domain.events import AnyEvent
from tollbook.domain.events.accounts import EventVoided
from tollbook.domain.routing.names import service_name
from tollbook.ledger.entries import Entry, FeedPublished, UnreadableEntry, feed_chain
from tollbook.ledger.feeds import index, messages, outcomes, versions
from tollbook.ledger.feeds.messages import Message, cited_in, decode_exactly, message_id
from tollbook.ledger.feeds.replay import events_in, unaddressed
from tollbook.ledger.feeds.revisions import content_of, entity_in, latest_revisions
from tollbook.ledger.feeds.survey import MessageRow
from tollbook.ledger.feeds.versions import FeedVersion, event_source, feed_of_source
from tollbook.ledger.schema.base import NAMES_PER_QUERY, in_chunks
from tollbook.ledger.schema.routing import directory
from tollbook.ledger.store import Ledger
from tollbook.ledger.withdrawals import stored_events, stored_records
from tollbook.ledger.withdrawn import Withdrawn
from tollbook.projections.audit.report import Problem, Unchecked

_MESSAGES_AT_ONCE = 1000


class MessageLine(Struct, frozen=True, forbid_unknown_fields=True):
    """A bundle's line for one source message. `message` is the JSON of `[key, value]`, as text.

    One that is about several entities has a line for each. `entity` is empty for usage.
    """

    topic: Literal["source.message/1"]
    feed: str
    entity: str
    id: str
    origin: str
    message: str


#: How such a line begins.
MESSAGE_LINE_START = b'{"topic":"source.message/1"'


class MessagesToBundle:
    """The messages behind one account's events, and the `feed_chains` that read them.

    Whatever may show another customer is left out: a feed that names another account, a message that names one or
    gives an event that is not this account's, and all the messages of an entity that has such a message.
    """

    def __init__(self, ledger: Ledger, session: Session, account: str) -> None:
        self._ledger = ledger
        self._session = session
        self._account = account
        self._other_accounts = set(ledger.accounts()) - {account}
        #: By feed, the message that each of the account's derived events cites, by the event's id.
        self._cited: dict[str, dict[str, bytes | None]] = defaultdict(dict)
        if versions.published_names(ledger):
            for _, event, origin in chain(stored_events(ledger, account), stored_records(ledger, account)):
                if feed := feed_of_source(event.source):
                    self._cited[feed][event.id] = cited_in(origin)
        self.feed_chains = [feed_chain(feed) for feed in sorted(self._cited) if self._may_show_feed(feed)]

    def lines(self) -> Iterator[MessageLine]:
        for feed, cited in sorted(self._cited.items()):
            rows = list(index.rows_of_messages(self._session, set(filter(None, cited.values()))))
            if rows:
                version = versions.current(self._ledger, feed)
                yield from self._usage_lines(version, [row for row in rows if not row.entity])
                yield from self._entity_lines(version, {row.entity for row in rows if row.entity})

    def _may_show_feed(self, feed: str) -> bool:
        """Whether no version names another account, in a table of codes or in quotes within an expression."""
        entries = self._ledger.entries(feed_chain(feed), "feed")
        texts = _texts_in([decode_exactly(entry.attachment) for entry in entries])
        return self._other_accounts.isdisjoint(texts.union(*(re.split("['\"`]", text) for text in texts)))

    def _usage_lines(self, version: FeedVersion, rows: list[MessageRow]) -> Iterator[MessageLine]:
        own_ids = self._cited[version.name]
        for locations in in_chunks(sorted(row.location for row in rows), _MESSAGES_AT_ONCE):
            for _, message in sorted(messages.load(self._ledger, version.name, locations).items()):
                records = outcomes.read(version, message).records
                is_all_own = bool(records) and all(record.event.id in own_ids for record in records)
                if is_all_own and self._other_accounts.isdisjoint(_texts_in(message.parsed())):
                    yield _line(version.name, "", message)

    def _entity_lines(self, version: FeedVersion, entities: set[str]) -> Iterator[MessageLine]:
        own_entities = self._wholly_own(version.name, entities)
        for entity in sorted(own_entities):
            rows = list(index.rows_of_entities(self._session, version.name, [entity]))
            all_rows = index.rows_of_messages(self._session, (row.message for row in rows))
            if not own_entities.issuperset(row.entity for row in all_rows):
                continue
            loaded = messages.load(self._ledger, version.name, (row.location for row in rows))
            texts = {text for message in loaded.values() for text in _texts_in(message.parsed())}
            if self._other_accounts.isdisjoint(texts) and not self._names_a_service_of_another(texts):
                yield from (_line(version.name, entity, message) for _, message in sorted(loaded.items()))

    def _wholly_own(self, feed: str, entities: set[str]) -> set[str]:
        """The entities of which this account has every event that was ever derived."""
        own_ids = self._cited[feed]
        return {
            entity
            for entity, by_name in latest_revisions(self._session, feed, sorted(entities)).items()
            if all(event_id in own_ids for revision in by_name.values() for event_id in revision.event_ids_so_far())
        }

    def _names_a_service_of_another(self, texts: set[str]) -> bool:
        """Whether any text is the id or the number of a service that other accounts have had, and this one has not."""
        holders: dict[str, set[str]] = defaultdict(set)
        given = select(directory.c.name, directory.c.chain).where(directory.c.role == "gives")
        names = sorted({service_name(text) for text in texts if text.isprintable()})
        for chunk in in_chunks(names, NAMES_PER_QUERY):
            for name, holder in self._session.execute(given.where(directory.c.name.in_(chunk))):
                holders[name].add(holder)
        return any(self._account not in accounts for accounts in holders.values())


def _line(feed: str, entity: str, message: Message) -> MessageLine:
    return MessageLine("source.message/1", feed, entity, message.id.hex(), message.origin, message.text.decode())


def _texts_in(document: Any) -> set[str]:
    """Every name and value in a JSON document, as text."""
    texts = set()
    unread = [document]
    while unread:
        value = unread.pop()
        if isinstance(value, dict):
            unread += [*value, *value.values()]
        elif isinstance(value, list | tuple):
            unread += value
        else:
            texts.add(str(value))
    return texts


class BundledMessagesCheck:
    """Checks that a bundle's derived events are what its feeds make of its messages. It takes in the entries first."""

    def __init__(self, lines: Iterable[tuple[int, MessageLine | None]]) -> None:
        """`lines` are the bundle's messages, each after its line's number. One that is malformed is None."""
        self._lines = lines
        self._versions: dict[str, FeedVersion] = {}
        #: By feed and id, the derived events that are still to be proved, and a digest of each without its account.
        self._unproved: dict[tuple[str, str], str] = {}
        #: The feeds and entities of the events that cite each message.
        self._citing: dict[bytes, set[tuple[str, str]]] = defaultdict(set)
        self._ids_by_entity: dict[tuple[str, str], set[str]] = defaultdict(set)

    def add(self, entry: Entry, withdrawn: Withdrawn) -> None:
        if isinstance(entry.body, FeedPublished):
            self._versions[entry.body.name] = versions.version_in(entry)
        elif remainder := withdrawn.remainder(entry):
            for event, origin in events_in(remainder):
                if feed := feed_of_source(event.source):
                    self._add_event(feed, event, cited_in(origin))

    def check(self) -> Iterator[Problem]:
        by_entity: dict[tuple[str, str], list[Message]] = defaultdict(list)
        for number, line in self._lines:
            message = _true_message(line)
            if line is None or message is None:
                yield Problem("edited", f"the source message on line {number} does not match its id", position=number)
            elif line.entity:
                by_entity[line.feed, line.entity].append(message)
            elif not self._prove_usage(line.feed, message):
                yield Problem("feed", f"the source message on line {number} does not give the records that cite it")
        for (feed, entity), about_it in by_entity.items():
            if not self._prove_entity(feed, entity, about_it):
                yield Problem("feed", f"feed {feed}: the messages about {entity} do not give its events")

    def not_checked(self) -> Iterator[Unchecked]:
        if self._unproved:
            why = "their messages or their feed are not in the bundle, which leaves out what may show another customer"
            yield Unchecked(f"that a feed derived some events from source messages ({len(self._unproved):,})", why)

    def _add_event(self, feed: str, event: AnyEvent, cited: bytes | None) -> None:
        entity = entity_in(event.id)
        if cited:
            self._citing[cited].add((feed, entity))
        if isinstance(event.data, EventVoided) and event.data.source == event_source(feed):
            self._unproved.pop((feed, event.data.id), None)
            self._ids_by_entity[feed, entity].discard(event.data.id)
        elif cited:
            self._unproved[feed, event.id] = content_of(unaddressed(event))
            if entity:
                self._ids_by_entity[feed, entity].add(event.id)

    def _prove_usage(self, feed: str, message: Message) -> bool:
        """Whether a message is cited, and gives records that are stored. Without its feed, only the first is known."""
        if message.id not in self._citing:
            return False
        if feed not in self._versions:
            return True
        records = [record.event for record in outcomes.read(self._versions[feed], message).records]
        stored = [self._unproved.pop((feed, record.id), None) for record in records]
        return bool(records) and stored == [content_of(unaddressed(record)) for record in records]

    def _prove_entity(self, feed: str, name: str, about_it: list[Message]) -> bool:
        """Whether an entity's events cite one of some messages, and are just what those give."""
        if not any((feed, name) in self._citing.get(message.id, ()) for message in about_it):
            return False
        if feed not in self._versions:
            return True
        version = self._versions[feed]
        entities = [outcomes.read(version, message).entities.get(name) for message in about_it]
        if None in entities or entities[0] is None:
            return False
        derived = outcomes.derive(version, name, entities[0], about_it).events.values()
        stored = [self._unproved.pop((feed, event_id)) for event_id in self._ids_by_entity[feed, name]]
        return sorted(stored) == sorted(content_of(unaddressed(event)) for event, _ in derived)


def _true_message(line: MessageLine | None) -> Message | None:
    """The message on a line, if it is a key and a value whose digest is the line's id."""
    if line is None:
        return None
    text = line.message.encode()
    message = Message(message_id(line.feed, text), text, line.origin, 0)
    try:
        message.parsed()
    except UnreadableEntry:
        return None
    return message if message.id.hex() == line.id else None
