"""Events on their way into the log, held compactly, and their division among the chains."""

from array import array
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain, count, filterfalse, repeat
from typing import cast

import msgspec

from tollbook.domain.billing.history import Call
from tollbook.domain.events.codec import decoder, parse_all
from tollbook.domain.events.usage import UsageMetered, UsageRecorded
from tollbook.domain.routing.assignments import Timeline
from tollbook.domain.routing.directory import Placement, Wait
from tollbook.domain.routing.names import UsageKey
from tollbook.ledger import identities
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.entries import WAITING_CHAIN

_CALLS = UsageRecorded.TYPE
_READINGS = UsageMetered.TYPE
_decode_times = msgspec.json.Decoder(list[datetime]).decode


def chain_of(placement: Placement) -> str:
    return WAITING_CHAIN if isinstance(placement, Wait) else placement


@dataclass
class ValidCalls:
    """Some valid calls from one `place`, as columns that are cheap to hand to another process.

    `accounts` has "" for a call that names none, and `usage_keys` has what each such call goes by. `times` is a JSON
    array, which is read several times as fast as pickled times are. `uncut` is as for an `IncomingEvent`.
    """

    place: str
    numbers: Sequence[int]
    lines: list[bytes]
    fingerprints: list[bytes]
    accounts: list[str]
    usage_keys: list[UsageKey]
    times: bytes
    seconds: list[int]
    uncut: list[bytes | None]

    @classmethod
    def parse(cls, raws: Sequence[bytes], place: str, numbers: Sequence[int]) -> "ValidCalls":
        """The calls in some events' JSON. Raises `InvalidEvent` if any is not plainly a valid call."""
        events, lines, uncut = parse_all(raws, _CALLS)
        calls = cast(list[Call], events)
        to_route = [call.data for call in calls if not call.subject]
        return cls(
            place,
            numbers,
            lines,
            fingerprints=identities.joined_fingerprints(events, lines),
            accounts=[call.subject for call in calls],
            usage_keys=[(data.service or data.calling or "", not data.service) for data in to_route],
            times=msgspec.json.encode([call.time for call in calls]),
            seconds=[call.data.seconds for call in calls],
            uncut=uncut,
        )

    def __iter__(self) -> Iterator[IncomingEvent]:
        """The calls as whole events again, for a reader that does not store them."""
        events = map(decoder(_CALLS).decode, self.lines)
        return map(IncomingEvent, events, self.lines, repeat(self.place), self.numbers, self.uncut)


class Records:
    """Some calls, or some readings: their `indexes` among the columns, and their canonical `lines`."""

    __slots__ = ("indexes", "lines")

    def __init__(self) -> None:
        self.indexes = array("q")
        self.lines: list[bytes] = []

    def append(self, index: int, line: bytes) -> None:
        self.indexes.append(index)
        self.lines.append(line)

    def extend(self, others: "Records") -> None:
        self.indexes += others.indexes
        self.lines += others.lines

    def indexed_lines(self) -> Iterator[tuple[int, bytes]]:
        """Each record's index and canonical bytes."""
        return zip(self.indexes, self.lines, strict=True)

    def in_batches(self, left_out: set[int], size: int) -> Iterator[tuple[list[int], bytes]]:
        """The indexes and text of each batch that these records make, without those that are `left_out`."""
        indexes, lines = self.indexes.tolist(), self.lines
        if left_out and not left_out.isdisjoint(indexes):
            lines = [line for index, line in self.indexed_lines() if index not in left_out]
            indexes = [index for index in indexes if index not in left_out]
        for start in range(0, len(indexes), size):
            yield indexes[start : start + size], b"\n".join([b"", *lines[start : start + size]])


@dataclass
class Layout:
    """Where some columns' events go: `usage` by its type and placement, and the other `events` by index.

    `routed_to` has the accounts that get usage which named none.
    """

    usage: dict[tuple[str, Placement], Records]
    events: dict[int, Placement]
    routed_to: set[str] = field(default_factory=set)

    def chains(self) -> set[str]:
        placements = {*self.events.values(), *(placement for _, placement in self.usage)}
        return set(map(chain_of, placements))

    def waiting(self) -> set[int]:
        """The indexes of the events that have no account."""
        indexes = {index for index, placement in self.events.items() if isinstance(placement, Wait)}
        for (_, placement), records in self.usage.items():
            if isinstance(placement, Wait):
                indexes.update(records.indexes)
        return indexes

    def placements_of(self, indexes: set[int]) -> dict[int, Placement]:
        placements = {index: self.events[index] for index in indexes & self.events.keys()}
        for (_, placement), records in self.usage.items():
            placements |= dict.fromkeys(indexes.intersection(records.indexes), placement)
        return placements


class EventColumns:
    """Events as columns, in order of arrival. They go by their index there.

    A call's objects are let go as it is added: holding them all would triple the memory, and slow every later pass.
    """

    def __init__(self) -> None:
        self.fingerprints: list[bytes] = []
        self.places: list[str] = []
        self.numbers = array("q")
        self.times: list[datetime] = []
        self.seconds = array("q")
        #: For each event, whether its time was cut where rounding would have raised it.
        self.was_cut = bytearray()
        #: The events that are not usage, whole, by index.
        self.other_events: dict[int, IncomingEvent] = {}
        #: By type: the usage that names its account, by account, and the rest, in order of arrival.
        self._named: dict[str, dict[str, Records]] = {_CALLS: defaultdict(Records), _READINGS: defaultdict(Records)}
        self._to_route = {kind: Records() for kind in self._named}
        #: By type: what each record to route goes by.
        self._keys: dict[str, list[UsageKey]] = {kind: [] for kind in self._named}

    def __len__(self) -> int:
        return len(self.fingerprints)

    def add(self, arrivals: Sequence[IncomingEvent]) -> int:
        """Take in more events, and return their size. The loop runs for every call, so it calls no function of ours."""
        events = [arrival.event for arrival in arrivals]
        lines = [arrival.canonical for arrival in arrivals]
        first_index = len(self.fingerprints)
        named_calls = self._named[_CALLS]
        calls_to_route = self._to_route[_CALLS]
        keys_of_calls = self._keys[_CALLS]
        seconds = []
        for index, event, line in zip(count(first_index), events, lines):
            if type(data := event.data) is UsageRecorded:
                if event.subject:
                    calls = named_calls[event.subject]
                else:
                    calls = calls_to_route
                    keys_of_calls.append((data.service or data.calling or "", not data.service))
                calls.indexes.append(index)
                calls.lines.append(line)
                seconds.append(data.seconds)
                continue
            if type(data) is not UsageMetered:
                self.other_events[index] = arrivals[index - first_index]
            elif event.subject:
                self._named[_READINGS][event.subject].append(index, line)
            else:
                self._to_route[_READINGS].append(index, line)
                self._keys[_READINGS].append((data.service, False))
            seconds.append(0)
        self.fingerprints += identities.joined_fingerprints(events, lines)
        self.places += [arrival.place for arrival in arrivals]
        self.numbers.fromlist([arrival.number for arrival in arrivals])
        self.times += [event.time for event in events]
        self.was_cut.extend([arrival.uncut is not None for arrival in arrivals])
        self.seconds.fromlist(seconds)
        return sum(map(len, lines))

    def add_calls(self, calls: ValidCalls) -> int:
        """What `add` does, for calls that are in columns already."""
        named_calls = self._named[_CALLS]
        calls_to_route = self._to_route[_CALLS]
        for index, account, line in zip(count(len(self)), calls.accounts, calls.lines):
            records = named_calls[account] if account else calls_to_route
            records.indexes.append(index)
            records.lines.append(line)
        self._keys[_CALLS] += calls.usage_keys
        self.fingerprints += calls.fingerprints
        self.places += repeat(calls.place, len(calls.lines))
        self.numbers.fromlist(list(calls.numbers))
        self.times += _decode_times(calls.times)
        self.was_cut.extend(map(bool, calls.uncut))
        self.seconds.fromlist(calls.seconds)
        return sum(map(len, calls.lines))

    def has_usage_to_route(self) -> bool:
        return any(self._keys.values())

    def usage_keys(self, other_than: Container[UsageKey] = ()) -> set[UsageKey]:
        """What the usage that names no account goes by."""
        return set(filterfalse(other_than.__contains__, chain(*self._keys.values())))

    def named_usage(self) -> list[int]:
        """The indexes of the usage that names its account."""
        groups = [records for named in self._named.values() for records in named.values()]
        return list(chain.from_iterable(records.indexes for records in groups))

    def canonical_lines(self, indexes: Collection[int]) -> list[tuple[int, bytes]]:
        """These events' indexes and canonical bytes, in order of arrival."""
        if not indexes:
            return []
        sought = set(indexes)
        lines = {index: self.other_events[index].canonical for index in sought & self.other_events.keys()}
        for kind in self._named:
            for records in (*self._named[kind].values(), self._to_route[kind]):
                if not sought.isdisjoint(records.indexes):
                    lines.update(records.indexed_lines())
        return [(index, lines[index]) for index in sorted(sought)]

    def lay_out(self, placements: Mapping[int, Placement], timelines: Mapping[UsageKey, Timeline[Placement]]) -> Layout:
        """Where each event goes: where it says, or else by `placements`, which is by index, or else by `timelines`."""
        events = {index: arrival.event.subject or placements[index] for index, arrival in self.other_events.items()}
        layout = Layout({}, events)
        for kind, named in self._named.items():
            routed = self._route(kind, placements, timelines)
            layout.routed_to.update(placement for placement in routed if isinstance(placement, str))
            for account in named.keys() & routed.keys():
                routed[account].extend(named[account])
            layout.usage |= {(kind, placement): records for placement, records in (named | routed).items()}
        return layout

    def _route(
        self, kind: str, placements: Mapping[int, Placement], timelines: Mapping[UsageKey, Timeline[Placement]]
    ) -> dict[Placement, Records]:
        """The usage of one type that names no account, by its placement. The loop runs for every call."""
        routed: dict[Placement, Records] = defaultdict(Records)
        times = self.times
        to_route = self._to_route[kind]
        their_timelines = [timelines[key] for key in self._keys[kind]]
        for index, line, (changes, answers) in zip(to_route.indexes, to_route.lines, their_timelines, strict=True):
            records = routed[placements.get(index) or answers[bisect_right(changes, times[index])]]
            records.indexes.append(index)
            records.lines.append(line)
        return routed
