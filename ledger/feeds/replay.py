"""Replaying the chain of a feed's messages under one version of the feed, to learn what the ledger should hold."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from msgspec.structs import replace
from zstandard import ZstdError

from tollbook.domain.events import AnyEvent, Event
from tollbook.ledger.batches import Batch, records_with_origins
from tollbook.ledger.entries import Entry, MessagesKept, UnreadableEntry
from tollbook.ledger.feeds import outcomes
from tollbook.ledger.feeds.messages import Location, messages_in
from tollbook.ledger.feeds.outcomes import Outcome, Reading
from tollbook.ledger.feeds.revisions import Revision, content_of, revisions_in
from tollbook.ledger.feeds.survey import MessageRow, Survey
from tollbook.ledger.feeds.versions import FeedVersion, event_source


def events_in(entry: Entry) -> list[tuple[AnyEvent, str]]:
    """The event or the records that an entry holds, each with its origin."""
    if isinstance(entry.body, Batch):
        try:
            return records_with_origins(entry.body, entry.attachment)
        except (ZstdError, ValueError, TypeError) as error:
            raise UnreadableEntry(f"its records cannot be unpacked: {error}") from None
    return [(entry.body, entry.origin)] if isinstance(entry.body, Event) else []


class FeedReplay:
    """Takes in a chain's entries in order, and then has the `survey` of its messages and the events `expected` of them.

    `revisions` are the latest that the chain records, by entity and name. `dismissed` has the reason for each
    message that a person dismissed.
    """

    def __init__(self, version: FeedVersion, dismissed: Mapping[bytes, str]) -> None:
        self.version = version
        self._dismissed = dismissed
        self.survey = Survey(version)
        self.expected = ExpectedEvents()
        self.revisions: dict[str, dict[str, Revision]] = defaultdict(dict)

    def add(self, entry: Entry) -> list[MessageRow]:
        """Take in the next entry. Returns the rows of its messages that are about no entity."""
        if not isinstance(entry.body, MessagesKept):
            for revision in revisions_in(entry):
                self._add_revision(revision)
            return []
        rows = []
        for location, reading in self.readings_in(entry):
            rows += self.survey.add(location, reading)
            for record in reading.records:
                self.expected.add(record.event.id, content_of(record.event))
        return rows

    def readings_in(self, entry: Entry) -> Iterator[tuple[Location, Reading]]:
        """What the feed makes of each message that an entry keeps."""
        for location, message in messages_in(self.version.name, entry).items():
            if message.id in self._dismissed:
                yield location, Reading(message, Outcome("ignored", self._dismissed[message.id]))
            else:
                yield location, outcomes.read(self.version, message)

    def revision_rows(self) -> list[dict[str, Any]]:
        """The feed's rows of the table `derived_events`."""
        feed = self.version.name
        return [revision.as_row(feed) for by_name in self.revisions.values() for revision in by_name.values()]

    def _add_revision(self, revision: Revision) -> None:
        before = self.revisions[revision.entity].get(revision.name)
        if before and not before.is_voided:
            void = before.void(event_source(self.version.name))
            self.expected.add(void.id, content_of(void))
        if not revision.is_voided:
            self.expected.add(revision.event_id, revision.content)
        self.revisions[revision.entity][revision.name] = revision


class ExpectedEvents:
    """The ids that a feed's events should have in the ledger, each with a digest of its content.

    Where messages give one id several contents, any one of them may be stored: the others were rejected.
    """

    def __init__(self) -> None:
        #: The ids that no stored event has matched yet.
        self.unmatched: set[str] = set()
        self._contents: dict[str, tuple[str, ...]] = {}
        #: The contents that were matched, of the ids that have several.
        self._matched_rivals: set[tuple[str, str]] = set()
        #: Of each event that waits for an account, a digest of what placing it by hand would leave unchanged.
        self._waiting: set[tuple[str, str]] = set()

    def add(self, event_id: str, content: str) -> None:
        self.unmatched.add(event_id)
        contents = self._contents.get(event_id, ())
        if content not in contents:
            self._contents[event_id] = (*contents, content)

    def match(self, event: AnyEvent, *, is_waiting: bool) -> bool:
        """Whether a stored event is an expected one. Those that wait for an account must be given first."""
        content = content_of(event)
        contents = self._contents.get(event.id, ())
        if content not in contents:
            return (event.id, content_of(unaddressed(event))) in self._waiting
        self.unmatched.discard(event.id)
        if len(contents) > 1:
            self._matched_rivals.add((event.id, content))
        if is_waiting:
            self._waiting.add((event.id, content_of(unaddressed(event))))
        return True

    def is_matched(self, event: AnyEvent) -> bool:
        """Whether an expected event has been found stored, and not merely another with its id."""
        if len(self._contents[event.id]) > 1:
            return (event.id, content_of(event)) in self._matched_rivals
        return event.id not in self.unmatched


def unaddressed(event: AnyEvent) -> AnyEvent:
    """An event without what placing it by hand may set: its account and its service."""
    if "service" not in event.data.__struct_fields__:
        return replace(event, subject="")
    return replace(event, subject="", data=replace(event.data, service=""))
