"""Working out what one write does to routing: where its events go, and which stored ones move because of it.

The router follows the change outward. An event that arrives or is withdrawn *touches* the names that it gives. Any
stored event that was routed by a touched name must be placed again, and may touch more names in its turn. When no
more are found, they are all placed together.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from tollbook.domain.events import AnyEvent, Identity
from tollbook.domain.events.accounts import AccountClosed, EventVoided
from tollbook.domain.events.codec import parse
from tollbook.domain.routing.directory import Directory, Placement, Wait
from tollbook.domain.routing.names import names_given, questions_of, shapes_a_service
from tollbook.ledger import identities
from tollbook.ledger.columns import EventColumns
from tollbook.ledger.routing.lookups import Lookups, Sought, StoredEvent
from tollbook.ledger.routing.rows import Role
from tollbook.ledger.store import Ledger
from tollbook.ledger.withdrawals import Place

#: The places that a write takes out of each chain.
Removals = Mapping[str, set[Place]]


@dataclass(eq=False, slots=True)
class Arrival:
    """An event that is being written, at an `index` of its columns."""

    event: AnyEvent
    index: int


#: An event that the router deals with, one by one.
RoutedItem = Arrival | StoredEvent


def is_removed(removals: Removals, chain: str, place: Place) -> bool:
    places = removals.get(chain, ())
    return place in places or Place(place.sequence) in places or Place(place.sequence, place.line or 0) in places


class Router:
    """The events that one write concerns. Making it finds them, and `place` decides their `placements`.

    `touched` are the names whose holders may have changed. `clashes` maps each event whose source and id turn out to
    be another's to that other, the one with an account. It is sent there too, and found a duplicate or a conflict.
    """

    def __init__(self, ledger: Ledger, lookups: Lookups, columns: EventColumns, removals: Removals) -> None:
        self.touched: set[str] = set()
        self.placements: dict[RoutedItem, Placement] = {}
        self.clashes: dict[RoutedItem, RoutedItem] = {}
        self._ledger = ledger
        self._lookups = lookups
        self._removals = removals
        #: Used as a set that keeps its order.
        self._changed: dict[RoutedItem, None] = {}

        removed = lookups.at((chain, place.sequence) for chain, places in removals.items() for place in places)
        arrivals = [Arrival(incoming.event, index) for index, incoming in columns.other_events.items()]
        arrivals += self._voided_usage(columns)
        same_identity = lookups.by_identity("is", (arrival.event.identity for arrival in arrivals))
        self._arrivals = self._without_repeats(arrivals, same_identity)
        routed_before = [stored for stored in same_identity if not stored.event.subject]
        self.follow([*removed, *routed_before, *self._arrivals])

    @property
    def to_place(self) -> list[RoutedItem]:
        """The events that are to be placed."""
        return [item for item in self._changed if not item.event.subject and self._stands(item)]

    def follow(self, events: Sequence[RoutedItem]) -> None:
        """Take some events as changed, and then whatever depends on them, until there is no more."""
        while wave := [item for item in dict.fromkeys(events) if item not in self._changed]:
            self._changed |= dict.fromkeys(wave)
            changed_events = [item.event for item in wave]
            events = [
                *self._dependents_by_name(changed_events),
                *self._lookups.by_identity("follows", (event.identity for event in changed_events)),
                *self._targets_of(changed_events),
            ]

    def place(self, other_names: Iterable[str]) -> Directory:
        """Place the events `to_place`. The directory that is returned can answer for `other_names` too."""
        names = {question.name for item in self.to_place for question in questions_of(item.event)}
        self._lookups.events_giving({(name, None) for name in names.union(other_names)})
        arriving = [arrival.event for arrival in self._arrivals]
        self._lookups.load_closings_and_voids(arriving, (event.subject for event in arriving))
        while True:
            events = [item for item in self._in_order_of_arrival() if item not in self.clashes]
            settled = [item for item in events if item.event.subject or item not in self._changed]
            unplaced = [item for item in events if not item.event.subject and item in self._changed]
            directory = Directory(
                [(_account_of(item), item.event) for item in settled], [item.event for item in unplaced]
            )
            self.placements |= zip(unplaced, directory.placements, strict=True)
            if not (clashes := self._clashes_among(events)):
                break
            self.clashes |= clashes
        for loser, winner in self.clashes.items():
            if not loser.event.subject:
                self.placements[loser] = self._placement_of(winner)
        return directory

    def directory_before(self) -> Directory:
        """The directory as it was before this write, for the names that `place` has read."""
        return Directory([(_account_of(stored), stored.event) for stored in self._lookups.loaded.values()])

    def _stands(self, item: RoutedItem) -> bool:
        return isinstance(item, Arrival) or not is_removed(self._removals, item.chain, item.place)

    def _voided_usage(self, columns: EventColumns) -> list[Arrival]:
        """The arriving calls and readings that a void names, and that are therefore taken one by one."""
        if len(columns) == len(columns.other_events):
            return []
        roles: list[Role] = ["follows", "voids"] if columns.has_usage_to_route() else ["follows"]
        keys = self._lookups.keys_among(columns.fingerprints, roles)
        for incoming in columns.other_events.values():
            if isinstance(incoming.event.data, EventVoided):
                keys.add(identities.key_of(incoming.event.data.target))
        if not keys:
            return []
        indexes = [
            index
            for index, fingerprint in enumerate(columns.fingerprints)
            if fingerprint[: identities.KEY_BYTES] in keys and index not in columns.other_events
        ]
        return [Arrival(parse(line), index) for index, line in columns.canonical_lines(indexes)]

    def _without_repeats(self, arrivals: list[Arrival], same_identity: list[StoredEvent]) -> list[Arrival]:
        """The arrivals less those whose identity is taken for good. Those are put with the event that has it."""
        taken = self._taken(arrival.event.identity for arrival in arrivals)
        owners = {stored.event.identity: stored for stored in same_identity if not isinstance(stored.placement, Wait)}
        new_arrivals = []
        for arrival in sorted(arrivals, key=lambda arrival: arrival.index):
            owner = owners.get(arrival.event.identity)
            if owner and owner.event.subject and self._stands(owner):
                self.placements[arrival] = owner.placement
            elif owner is None and arrival.event.identity in taken and arrival.event.data.AGGREGATE != "usage":
                self.placements[arrival] = Wait(f"event {arrival.event.id}", "a call has its source and id")
            else:
                new_arrivals.append(arrival)
        return new_arrivals

    def _taken(self, sought: Iterable[Identity]) -> set[Identity]:
        by_key = {identities.key_of(identity): identity for identity in sought}
        with self._ledger.transaction() as session:
            return {by_key[key] for key in identities.contents_of(session, list(by_key))}

    def _dependents_by_name(self, events: list[AnyEvent]) -> list[StoredEvent]:
        """The routed events that asked for a name on which some events bear, or that shape the same services."""
        names = {name for event in events for name in names_given(event)}
        sought: set[Sought] = set()
        for event in events:
            if isinstance(event.data, AccountClosed):
                sought |= {(name, event.subject) for name in self._lookups.names_on(event.subject)}
            elif shapes_a_service(event.data) and event.subject:
                sought |= {(name, event.subject) for name in names_given(event)}
            elif shapes_a_service(event.data):
                sought |= {(name, None) for name in names_given(event)}
                sought |= {(question.name, None) for question in questions_of(event)}
        linked_events = self._lookups.events_giving(sought)
        names.update(name for name, _ in sought)
        names.update(name for stored in linked_events for name in names_given(stored.event))
        routed_by_them = self._lookups.by_name("asks", names - self.touched)
        self.touched |= names
        return routed_by_them + [
            stored for stored in linked_events if not stored.event.subject and shapes_a_service(stored.event.data)
        ]

    def _targets_of(self, events: list[AnyEvent]) -> list[StoredEvent]:
        """The stored events that the voids among some events name."""
        voids = [(event.subject, event.data.target) for event in events if isinstance(event.data, EventVoided)]
        if not voids:
            return []
        targets = self._lookups.by_identity("is", (target for _, target in voids))
        missing = {target for _, target in voids} - {stored.event.identity for stored in self._lookups.loaded.values()}
        if not missing:
            return targets
        taken = self._taken(missing)
        if missing - taken:
            targets += self._lookups.waiting_records(missing - taken)
        if followed := {target for account, target in voids if target in taken and not account}:
            targets += self._lookups.placed_records(followed, accounts=None)
        if taken - followed and (routed_to := self._lookups.accounts_with_routed_usage()):
            # Most often the call is on its void's own account, and then no other need be searched.
            at_home = self._lookups.placed_records(taken - followed, {account for account, _ in voids})
            elsewhere = taken - followed - {stored.event.identity for stored in at_home}
            targets += at_home + self._lookups.placed_records(elsewhere, routed_to)
        return targets

    def _in_order_of_arrival(self) -> list[RoutedItem]:
        """Every event that has been read or arrives. Of two with one identity, the first with an account keeps it."""
        stored = [stored for stored in self._lookups.loaded.values() if self._stands(stored)]
        stored.sort(key=lambda stored: (isinstance(stored.placement, Wait), stored.place.sequence))
        return [*stored, *self._arrivals]

    def _clashes_among(self, events: list[RoutedItem]) -> dict[RoutedItem, RoutedItem]:
        by_identity: dict[Identity, list[RoutedItem]] = defaultdict(list)
        for item in events:
            by_identity[item.event.identity].append(item)
        clashes: dict[RoutedItem, RoutedItem] = {}
        for rivals in by_identity.values():
            if len(rivals) > 1 and (winner := next(filter(self._has_account, rivals), None)):
                clashes |= {rival: winner for rival in rivals if rival is not winner}
        return clashes

    def _has_account(self, item: RoutedItem) -> bool:
        return isinstance(self._placement_of(item), str)

    def _placement_of(self, item: RoutedItem) -> Placement:
        if item in self.placements:
            return self.placements[item]
        return item.placement if isinstance(item, StoredEvent) else item.event.subject


def _account_of(item: RoutedItem) -> str | None:
    """The account that an event names or is stored on."""
    if isinstance(item, StoredEvent) and isinstance(item.placement, str):
        return item.placement
    return item.event.subject or None
