"""A person's void of a derived event, which holds for the event's later revisions too.

Otherwise any correction from the source, or any new version of the feed, would put the event back on a bill.
"""

from collections import defaultdict
from collections.abc import Iterable

from msgspec.structs import replace
from sqlalchemy import Connection

from tollbook.domain.events import AnyEvent
from tollbook.domain.events.accounts import EventVoided
from tollbook.domain.events.effective import only, voided_identities
from tollbook.ledger.feeds.revisions import Revision
from tollbook.ledger.feeds.versions import event_source
from tollbook.ledger.routing.lookups import Lookups
from tollbook.ledger.store import Ledger

_RENEWED_SOURCE_PREFIX = "tollbook:renewed-void/"
_RENEWED_REASON = "an earlier revision of it was voided by hand"


def voided_by_hand(ledger: Ledger, connection: Connection, feed: str, event_ids: Iterable[str]) -> set[str]:
    """Those of a feed's events that stand voided by anyone but the feed."""
    source = event_source(feed)
    identities = [(source, event_id) for event_id in event_ids]
    if not identities:
        return set()
    lookups = Lookups(ledger, connection)
    voids = lookups.by_identity("voids", identities) + lookups.by_identity("follows", identities)
    by_hand = only(EventVoided, (void.event for void in voids if void.event.source != source))
    if not by_hand:
        return set()

    # A void counts only in its target's own chain, and only while it is not voided itself.
    targets = lookups.by_identity("is", (void.data.target for void in by_hand))
    lookups.load_closings_and_voids(arrivals=[], accounts=[])
    events_by_chain: dict[str, list[AnyEvent]] = defaultdict(list)
    for stored in lookups.loaded.values():
        if stored.event.source != source:
            events_by_chain[stored.chain].append(stored.event)
    voided = {chain: voided_identities(only(EventVoided, events)) for chain, events in events_by_chain.items()}
    return {target.event.id for target in targets if target.event.identity in voided.get(target.chain, ())}


def renewed_void(feed: str, revision: Revision) -> AnyEvent:
    """The void of a revision whose forerunner was voided by hand. It is not the feed's, so it is renewed in turn."""
    void = revision.void(event_source(feed))
    return replace(void, source=_RENEWED_SOURCE_PREFIX + feed, data=replace(void.data, reason=_RENEWED_REASON))
