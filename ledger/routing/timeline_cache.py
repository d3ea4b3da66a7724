"""Remembering between writes where each number's calls belong, for as long as no service changes."""

from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from sqlalchemy import Connection, func, select

from tollbook.domain.events.accounts import AccountClosed, EventVoided
from tollbook.domain.events.services import (
    OrderCancelled,
    OrderPlaced,
    ServiceChanged,
    ServiceDiscontinued,
    ServiceInstalled,
)
from tollbook.domain.routing.directory import Placement
from tollbook.domain.routing.names import UsageKey
from tollbook.domain.routing.tenures import Timeline
from tollbook.ledger.entries import WITHDRAWAL_TOPIC, topic_holding
from tollbook.ledger.schema.log import events
from tollbook.ledger.store import Ledger

_MOST_TIMELINES = 500_000
_HASH_BYTES = 64
_SHAPING = (OrderPlaced, OrderCancelled, ServiceInstalled, ServiceChanged, ServiceDiscontinued, AccountClosed)
#: The topics of the entries that can change whose a service is.
_TOPICS = (WITHDRAWAL_TOPIC, *(topic_holding(data_type.TYPE) for data_type in (*_SHAPING, EventVoided)))


@dataclass
class _Cache:
    """`timelines` that hold for the log up to the entry at `position`. Its `hash` shows that it was not rolled back."""

    position: int = 0
    hash: bytes | None = None
    timelines: dict[UsageKey, Timeline[Placement]] = field(default_factory=dict)


_caches: WeakKeyDictionary[Ledger, _Cache] = WeakKeyDictionary()


def timelines_of(ledger: Ledger, connection: Connection) -> dict[UsageKey, Timeline[Placement]]:
    """The timelines that still hold. The caller holds the directory's lock, changes no service, and may add more."""
    cache = _caches.setdefault(ledger, _Cache())
    if cache.timelines and not _still_holds(cache, connection):
        cache.timelines = {}
    cache.position = ledger.last_position()
    cache.hash = _hash_at(cache.position, connection)
    return cache.timelines


def _still_holds(cache: _Cache, connection: Connection) -> bool:
    if len(cache.timelines) > _MOST_TIMELINES or _hash_at(cache.position, connection) != cache.hash:
        return False
    changes = select(events.c.id).where(events.c.id > cache.position, events.c.topic.in_(_TOPICS))
    return connection.scalar(changes.limit(1)) is None


def _hash_at(position: int, connection: Connection) -> bytes | None:
    stated_hash: bytes | None = connection.scalar(
        select(func.substr(events.c.state, 1, _HASH_BYTES)).where(events.c.id == position)
    )
    return stated_hash
