"""What a chain's withdrawals have taken back, and what they leave of its entries.

A *withdrawal* is how Tollbook takes back what it stored itself: an import that is undone, or an event that was routed
to the wrong account. Unlike a sender's `event.voided`, it names places in the chain and not identities. So one entry
takes back a million calls, and the same `source` and `id` can be stored again afterwards.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from tollbook.domain.events import Event
from tollbook.ledger import batches
from tollbook.ledger.batches import Batch
from tollbook.ledger.entries import Entry, Withdrawal


class Withdrawn:
    """The places that the withdrawals among some of a chain's entries take back."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self._whole_entries: set[int] = set()
        self._lines_by_batch: dict[int, set[int]] = defaultdict(set)
        for entry in entries:
            if isinstance(entry.body, Withdrawal):
                self._whole_entries.update(entry.body.entries)
                for part in entry.body.parts:
                    self._lines_by_batch[part.batch].update(part.lines)

    def has_entry(self, sequence: int) -> bool:
        """Whether the whole entry at this sequence was taken back at once."""
        return sequence in self._whole_entries

    def has_part_of(self, sequence: int) -> bool:
        """Whether some records of the batch at this sequence were taken back by themselves."""
        return sequence in self._lines_by_batch

    def has_record(self, sequence: int, line: int) -> bool:
        """Whether one record of the batch at this sequence is taken back."""
        return sequence in self._whole_entries or line in self._lines_by_batch.get(sequence, ())

    def remainder(self, entry: Entry) -> Entry | None:
        """What still counts of an entry, or None. Only events and batches can be taken back."""
        if not isinstance(entry.body, Event | Batch):
            return entry
        if entry.sequence in self._whole_entries:
            return None
        lines = self._lines_by_batch.get(entry.sequence)
        if not lines or isinstance(entry.body, Event):
            return entry
        if len(lines) >= entry.body.records:
            return None
        batch, attachment = batches.without_lines(entry.body, entry.attachment, lines)
        return replace(entry, body=batch, attachment=attachment)

    def remainders(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        """What still counts of some entries. The withdrawals themselves are left out."""
        for entry in entries:
            if not isinstance(entry.body, Withdrawal) and (remainder := self.remainder(entry)):
                yield remainder
