"""Remembering between writes where each number's calls belong, until an event touches that number."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from weakref import WeakKeyDictionary

from sqlalchemy import Connection, func, select

from tollbook.domain.events import Event
from tollbook.domain.events.accounts import AccountClosed, EventVoided
from tollbook.domain.events.services import (
    OrderCancelled,
    OrderPlaced,
    ServiceChanged,
    ServiceDiscontinued,
    ServiceInstalled,
)
from tollbook.domain.routing.assignments import Timeline
from tollbook.domain.routing.directory import Placement
from tollbook.domain.routing.names import UsageKey, names_given, usage_name
from tollbook.ledger.entries import WAITING_CHAIN, WITHDRAWAL_TOPIC, Entry, Withdrawal, read_entry, topic_holding
from tollbook.ledger.routing.lookups import Lookups, Sought
from tollbook.ledger.schema.log import events
from tollbook.ledger.store import Ledger

_MOST_TIMELINES = 500_000
#: After more changes than this, starting afresh is cheaper than finding out what they touch.
_MOST_CHANGES = 20_000
_HASH_BYTES = 64
_SHAPING = (OrderPlaced, OrderCancelled, ServiceInstalled, ServiceChanged, ServiceDiscontinued, AccountClosed)
#: The topics of the entries that can change whose a service is.
_TOPICS = (WITHDRAWAL_TOPIC, *(topic_holding(data_type.TYPE) for data_type in (*_SHAPING, EventVoided)))


class Timelines:
    """Timelines that hold for the log up to the entry at `position`. Its `hash` shows that it was not rolled back."""

    def __init__(self) -> None:
        self.position = 0
        self.hash: bytes | None = None
        self.by_key: dict[UsageKey, Timeline[Placement]] = {}
        #: A number may be written in several ways, and each has a key.
        self._keys_by_name: dict[str, set[UsageKey]] = defaultdict(set)

    def add(self, timelines: Mapping[UsageKey, Timeline[Placement]]) -> None:
        for key, timeline in timelines.items():
            self._keys_by_name[usage_name(key)].add(key)
            self.by_key[key] = timeline

    def forget(self, names: Iterable[str]) -> None:
        for name in names:
            for key in self._keys_by_name.pop(name, ()):
                del self.by_key[key]


_caches: WeakKeyDictionary[Ledger, Timelines] = WeakKeyDictionary()


def timelines_of(ledger: Ledger, connection: Connection) -> Timelines:
    """The timelines that still hold. The caller holds the directory's lock, and may add those of untouched names."""
    timelines = _caches.get(ledger)
    if timelines is None or not _catch_up(timelines, ledger, connection):
        timelines = _caches[ledger] = Timelines()
    timelines.position = ledger.last_position()
    timelines.hash = _hash_at(timelines.position, connection)
    return timelines


def _catch_up(timelines: Timelines, ledger: Ledger, connection: Connection) -> bool:
    """Forget the names that were touched since the timelines' position. Returns False if none of them can be kept."""
    if not 0 < len(timelines.by_key) <= _MOST_TIMELINES or _hash_at(timelines.position, connection) != timelines.hash:
        return False
    changes = select(events.c.topic, events.c.originator_version, events.c.state).where(
        events.c.id > timelines.position, events.c.topic.in_(_TOPICS)
    )
    rows = connection.execute(changes.limit(_MOST_CHANGES)).all()
    if len(rows) == _MOST_CHANGES:
        return False
    timelines.forget(_names_touched_by([read_entry(*row) for row in rows], ledger, Lookups(ledger, connection)))
    return True


def _names_touched_by(entries: list[Entry], ledger: Ledger, lookups: Lookups) -> set[str]:
    """The names whose holders some stored entries may have changed."""
    entries = [entry for entry in entries if entry.chain != WAITING_CHAIN]
    for entry in list(entries):
        if isinstance(entry.body, Withdrawal) and entry.body.has_events:
            entries += ledger.entries_at(entry.chain, ["fact"], sorted(entry.body.entries))

    given: set[Sought] = set()
    whole_accounts = set()
    for entry in entries:
        if isinstance(entry.body, Event) and isinstance(entry.body.data, AccountClosed | EventVoided):
            whole_accounts.add(entry.chain)
        elif isinstance(entry.body, Event):
            given.update((name, entry.chain) for name in names_given(entry.body))

    names = {name for name, _ in given}
    names.update(name for stored in lookups.events_giving(given) for name in names_given(stored.event))
    return names.union(*map(lookups.names_on, whole_accounts))


def _hash_at(position: int, connection: Connection) -> bytes | None:
    stated_hash: bytes | None = connection.scalar(
        select(func.substr(events.c.state, 1, _HASH_BYTES)).where(events.c.id == position)
    )
    return stated_hash
