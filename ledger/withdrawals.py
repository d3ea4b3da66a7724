"""Finding stored events by their places in a chain, and withdrawing them. `withdrawn.py` says what that means."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

from tollbook.domain.billing.history import ALWAYS
from tollbook.domain.events import AnyEvent, Event
from tollbook.ledger import identities
from tollbook.ledger.batches import Batch, records_in, records_with_origins
from tollbook.ledger.entries import BATCH_KINDS, WAITING_CHAIN, BatchPart, Entry, Withdrawal
from tollbook.ledger.schema.log import log_index
from tollbook.ledger.store import Appender, Ledger
from tollbook.ledger.withdrawn import Withdrawn


class Place(NamedTuple):
    """An entry of a chain, by its `sequence`; or with `line`, one record of that batch, counted from 0."""

    sequence: int
    line: int | None = None


class PlacedEvent(NamedTuple):
    """A stored event, call or meter reading, with its place in the chain and where it came from."""

    place: Place
    event: AnyEvent
    origin: str


def stored_events(ledger: Ledger, account: str) -> list[PlacedEvent]:
    """An account's events that are not withdrawn, calls and readings aside."""
    entries = ledger.event_entries(account)
    return [
        PlacedEvent(Place(entry.sequence), entry.body, entry.origin)
        for entry in entries
        if isinstance(entry.body, Event)
    ]


def stored_records(
    ledger: Ledger, account: str, start: datetime = ALWAYS[0], end: datetime = ALWAYS[1]
) -> Iterator[PlacedEvent]:
    """An account's calls and readings from `start` up to `end` that are not withdrawn.

    For the waiting chain, it gives the events of every type.
    """
    chain_length = ledger.head(account).length
    for kind in BATCH_KINDS:
        sequences, withdrawn = ledger.find_batches(account, kind, start, end, chain_length)
        for entry in ledger.entries_at(account, (kind,), sequences):
            for line, record in enumerate(records_of(entry)):
                # Only the withdrawals of these times were read, so a record of another time may be a withdrawn one.
                if start <= record.event.time < end and not withdrawn.has_record(entry.sequence, line):
                    yield record


def records_of(entry: Entry) -> Iterator[PlacedEvent]:
    """Every record of a batch as it was stored."""
    assert isinstance(entry.body, Batch)
    for line, (record, origin) in enumerate(records_with_origins(entry.body, entry.attachment)):
        yield PlacedEvent(Place(entry.sequence, line), record, origin)


def withdraw(
    ledger: Ledger, appender: Appender, account: str, places: Iterable[Place], reason: str, origin: str
) -> int:
    """Take back what is at some places, free its identities, and return how many events and records that was.

    The appender holds the account's chain. What is withdrawn already is passed over, so two writers may both try.
    """
    lines_by_sequence: dict[int, set[int | None]] = defaultdict(set)
    for sequence, line in places:
        lines_by_sequence[sequence].add(line)
    pending = [entry for entry in appender.added if entry.chain == account]
    is_after_them = log_index.c.sequence > min(lines_by_sequence, default=0)
    earlier = Withdrawn([*ledger.entries(account, "withdrawal", is_after_them), *pending])

    taking = _Taking(earlier)
    sequences = sorted(sequence for sequence in lines_by_sequence if not earlier.has_entry(sequence))
    for entry in ledger.entries_at(account, ("fact", *BATCH_KINDS), sequences):
        taken = taking.take(entry, lines_by_sequence[entry.sequence])
        identities.release(appender.session, taken, were_waiting=account == WAITING_CHAIN)
    if taking.count:
        appender.add(account, taking.as_withdrawal(reason), origin)
    return taking.count


class _Taking:
    """A withdrawal as it is put together, entry by entry."""

    def __init__(self, earlier: Withdrawn) -> None:
        self.count = 0
        self._earlier = earlier
        self._entries: list[int] = []
        self._parts: list[BatchPart] = []
        self._has_events = False
        self._record_times: list[datetime] = []

    def take(self, entry: Entry, asked_lines: set[int | None]) -> list[AnyEvent]:
        """Take some lines of an entry, or all of it where None is among them. Returns the events that they hold."""
        if isinstance(entry.body, Event):
            self._entries.append(entry.sequence)
            self._has_events = True
            self.count += 1
            return [entry.body]

        assert isinstance(entry.body, Batch)
        records = records_in(entry.body, entry.attachment)
        standing_lines = [line for line in range(len(records)) if not self._earlier.has_record(entry.sequence, line)]
        lines = standing_lines if None in asked_lines else [line for line in standing_lines if line in asked_lines]
        if not lines:
            return []
        if lines == standing_lines:
            self._entries.append(entry.sequence)
        else:
            self._parts.append(BatchPart(entry.sequence, tuple(lines)))
        taken = [records[line] for line in lines]
        times = [record.time for record in taken]
        self._record_times += [min(times), max(times)]
        self.count += len(taken)
        return taken

    def as_withdrawal(self, reason: str) -> Withdrawal:
        return Withdrawal(
            reason=reason,
            count=self.count,
            entries=tuple(self._entries),
            parts=tuple(self._parts),
            has_events=self._has_events,
            first=min(self._record_times, default=None),
            last=max(self._record_times, default=None),
        )
