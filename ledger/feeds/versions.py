"""A feed's versions in the log. A ledger takes a bundled feed when it first needs it, and others as published."""

from functools import cache, lru_cache
from hashlib import sha256
from typing import TYPE_CHECKING, NamedTuple

from tollbook.domain.errors import NotFound, TollbookError, did_you_mean
from tollbook.ledger.entries import Entry, FeedPublished, UnreadableEntry, feed_chain
from tollbook.ledger.feeds.messages import decode_exactly, encode_exactly
from tollbook.ledger.store import Ledger

_SOURCE_PREFIX = "tollbook:feed/"

if TYPE_CHECKING:
    from tollbook.feeds import Feed


class FeedVersion(NamedTuple):
    """A feed's `content` as the log holds it. `number` is 0 for a bundled feed that the ledger has not taken."""

    name: str
    number: int
    content: bytes

    @property
    def feed(self) -> "Feed":
        """It is always made from the stored content, so a replay sees just what intake saw."""
        return _from_content(self.content)

    @property
    def digest(self) -> str:
        return sha256(self.content).hexdigest()

    @property
    def body(self) -> FeedPublished:
        return FeedPublished(self.name, self.number, self.digest)


def as_version(feed: "Feed", number: int) -> FeedVersion:
    return FeedVersion(feed.id, number, encode_exactly(feed.content))


def version_in(entry: Entry) -> FeedVersion:
    """The version that an entry of a feed's chain holds."""
    assert isinstance(entry.body, FeedPublished)
    try:
        _from_content(entry.attachment)
    except (TollbookError, ValueError) as error:
        raise UnreadableEntry(f"version {entry.sequence} of feed {entry.body.name} cannot be read: {error}") from None
    return FeedVersion(entry.body.name, entry.body.version, entry.attachment)


def latest(ledger: Ledger, name: str) -> FeedVersion | None:
    """A feed's latest version in the log, or None."""
    chain = feed_chain(name)
    with ledger.transaction():
        entry = next(ledger.entries_at(chain, ("feed",), [ledger.head(chain).length]), None)
    return version_in(entry) if entry else None


def current(ledger: Ledger, name: str) -> FeedVersion:
    """The version that reads a feed's messages: the latest in the log, or else the bundled feed of that name."""
    from tollbook import feeds

    if name.isprintable() and (version := latest(ledger, name)):
        return version
    if name in feeds.bundled():
        return bundled(name)
    hint = did_you_mean(name, {*published_names(ledger), *feeds.bundled()})
    raise NotFound(f"there is no feed {name!r}{hint or ': `tollbook feed publish` adds one from its file'}")


def published_names(ledger: Ledger) -> list[str]:
    prefix = feed_chain("")
    return [chain.removeprefix(prefix) for chain in sorted(ledger.heads()) if chain.startswith(prefix)]


def event_source(feed: str) -> str:
    """The `source` of every event that a feed derives."""
    return _SOURCE_PREFIX + feed


def feed_of_source(source: str) -> str | None:
    return source.removeprefix(_SOURCE_PREFIX) if source.startswith(_SOURCE_PREFIX) else None


@cache
def bundled(name: str) -> FeedVersion:
    from tollbook import feeds

    return as_version(feeds.load(name), 0)


@lru_cache(maxsize=16)
def _from_content(content: bytes) -> "Feed":
    from tollbook import feeds

    return feeds.from_content(decode_exactly(content))
