"""Messages that are stored together with the offsets after them."""

from collections.abc import Sequence
from contextlib import suppress

from kafka import TopicPartition

from tollbook.consumers.kafka import dead_letters, offsets
from tollbook.consumers.kafka.messages import Message, read_messages
from tollbook.consumers.kafka.records import Record
from tollbook.ledger.batches import IncomingEvent
from tollbook.ledger.retry import describe_error, is_transient
from tollbook.ledger.store import Ledger
from tollbook.ledger.writer import Recorded, Reject, WriteBatch, record

#: Events are let go a few at a time, while they are still in the processor's cache.
_RUN = 512


class _Rehearsed(Exception):
    """Rolls a trial back."""


class Batch:
    def __init__(self) -> None:
        self.count = 0
        self.pending = WriteBatch()
        self._fetched: list[tuple[TopicPartition, Sequence[Record]]] = []

    def add(self, partition: TopicPartition, records: Sequence[Record]) -> None:
        for at in range(0, len(records), _RUN):
            self.pending.add(*_sorted_out(read_messages(records[at : at + _RUN], offsets.place(partition))))
        self._fetched.append((partition, records))
        self.count += len(records)

    def store(self, ledger: Ledger, moves: Sequence[offsets.Move]) -> Recorded:
        try:
            return self._commit(ledger, moves, self.pending)
        except offsets.Overtaken:
            raise
        except Exception as error:
            if is_transient(error):
                raise
            items = [each for at, records in self._fetched for each in read_messages(records, offsets.place(at))]
            good, bad = _sorted_out(items)
            if not (culprits := _unstorable(ledger, good)):
                raise
        origins, rest = {each.origin for each in culprits}, WriteBatch()
        rest.add([each for each in good if each.origin not in origins], bad + culprits)
        return self._commit(ledger, moves, rest)

    def _commit(self, ledger: Ledger, moves: Sequence[offsets.Move], pending: WriteBatch) -> Recorded:
        with ledger.transaction(write=True) as session:
            offsets.move(session, moves)
            done = pending.store(ledger)
            if ids := {each.origin: each.id for each in done.rejects}:
                letters = {
                    ids[origin]: (partition, Message(each.key, each.value, each.headers))
                    for partition, records in self._fetched
                    for each in records
                    if (origin := f"{offsets.place(partition)}:{each.offset}") in ids
                }
                dead_letters.keep(session, letters)
        return done


def _sorted_out(items: list[IncomingEvent | Reject]) -> tuple[list[IncomingEvent], list[Reject]]:
    good = [each for each in items if isinstance(each, IncomingEvent)]
    return good, [each for each in items if isinstance(each, Reject)] if len(good) < len(items) else []


def _unstorable(ledger: Ledger, arrivals: list[IncomingEvent], limit: int = 100) -> list[Reject]:
    """Find, by halving, the valid events that the store fails on. Past `limit`, the fault is the store's own."""
    found: list[Reject] = []
    suspects = [arrivals] if arrivals else []
    while suspects and len(found) <= limit:
        some = suspects.pop()
        try:
            with suppress(_Rehearsed), ledger.transaction(write=True):
                record(ledger, some)
                raise _Rehearsed
        except Exception as error:
            if is_transient(error):
                raise
            if len(some) == 1:
                found.append(
                    Reject(some[0].origin, f"it could not be stored: {describe_error(error)}", some[0].canonical)
                )
            else:
                suspects += some[len(some) // 2 :], some[: len(some) // 2]
    return found if len(found) <= limit else []
