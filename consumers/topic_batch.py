"""Messages that are stored together with the offsets after them."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from kafka import TopicPartition

from tollbook.consumers import dead_letters, offsets
from tollbook.consumers.messages import Message, read_message
from tollbook.ledger.batches import Arrival
from tollbook.ledger.outages import described, is_outage
from tollbook.ledger.recording import Recorded, Reject, record
from tollbook.ledger.store import Ledger


class _Rehearsed(Exception):
    """Rolls a trial back."""


class Batch:
    def __init__(self) -> None:
        self.count = self.size = 0
        self._items: list[Arrival | Reject] = []
        self._fetched: list[tuple[TopicPartition, Sequence[Any]]] = []

    def add(self, partition: TopicPartition, records: Sequence[Any]) -> None:
        place = offsets.place(partition)
        self._items += [read_message(each.value, each.headers, place, each.offset) for each in records]
        self._fetched.append((partition, records))
        self.count += len(records)
        self.size += sum(each.serialized_value_size for each in records)

    def store(self, ledger: Ledger, moves: Sequence[offsets.Move]) -> Recorded:
        good = [each for each in self._items if isinstance(each, Arrival)]
        bad = [each for each in self._items if isinstance(each, Reject)]
        try:
            return self._commit(ledger, moves, good, bad)
        except offsets.Overtaken:
            raise
        except Exception as error:
            if is_outage(error) or not (culprits := _unstorable(ledger, good)):
                raise
        origins = {each.origin for each in culprits}
        return self._commit(ledger, moves, [each for each in good if each.origin not in origins], bad + culprits)

    def _commit(
        self, ledger: Ledger, moves: Sequence[offsets.Move], good: list[Arrival], bad: list[Reject]
    ) -> Recorded:
        with ledger.transaction(write=True) as session:
            offsets.move(session, moves)
            done = record(ledger, good, bad)
            if ids := {each.origin: each.id for each in done.rejects}:
                letters = {
                    ids[origin]: (partition, Message(each.key, each.value, each.headers))
                    for partition, records in self._fetched
                    for each in records
                    if (origin := f"{offsets.place(partition)}:{each.offset}") in ids
                }
                dead_letters.keep(session, letters)
        return done


def _unstorable(ledger: Ledger, arrivals: list[Arrival], limit: int = 100) -> list[Reject]:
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
            if is_outage(error):
                raise
            if len(some) == 1:
                found.append(Reject(some[0].origin, f"it could not be stored: {described(error)}", some[0].canonical))
            else:
                suspects += some[len(some) // 2 :], some[: len(some) // 2]
    return found if len(found) <= limit else []
