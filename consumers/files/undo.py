"""Undoing an import: withdrawing what it stored, and forgetting its rejects and its duplicates.

The log keeps the rows, and a bill that carried them stays as it is. The next bill corrects it.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import orjson
from sqlalchemy import ColumnElement, Table, exists, select
from sqlalchemy.orm import Session

from tollbook.consumers.files.imports import change_status
from tollbook.domain.errors import NotFound
from tollbook.domain.events import AnyEvent, Event, Identity
from tollbook.domain.events.codec import encode
from tollbook.ledger.batches import Batch
from tollbook.ledger.entries import BATCH_KINDS, WAITING_CHAIN
from tollbook.ledger.routing.plans import hold_directory
from tollbook.ledger.schema.imports import import_entries, import_rejects, import_steps, imports
from tollbook.ledger.schema.log import log_index
from tollbook.ledger.store import Ledger
from tollbook.ledger.withdrawals import Place, records_of
from tollbook.ledger.writer import Reject, UsageDuplicates, WriteBatch, add_to_duplicate_usage

_LARGEST_ID = 2**63 - 1
#: Rows that routing may have stored again elsewhere, by their origin and identity, both of which they keep.
_MovedRows = dict[tuple[str, Identity], AnyEvent]


@dataclass
class Undone:
    """How many stored rows an undo `withdrew`, and how many `rejects` it took out of suspense.

    `import_again` has the ids of the standing imports that may have had some of those rows as duplicates.
    """

    withdrawn: int = 0
    rejects: int = 0
    import_again: list[int] = field(default_factory=list)


def undo_import(ledger: Ledger, import_id: int) -> Undone:
    """Undo an import, in one transaction for each of its own. An undo that was cut short goes on where it stopped."""
    query = select(import_steps.c.step).where(import_steps.c.import_id == import_id).order_by(import_steps.c.step)
    with ledger.transaction() as session:
        steps = list(session.scalars(query)) if 0 < import_id <= _LARGEST_ID else []
    if not steps:
        raise NotFound(f"there is no import {import_id}: `tollbook imports` lists them")
    undone = Undone()
    for step in reversed(steps):
        with ledger.transaction(write=True) as session:
            hold_directory(session.connection())  # So that no row moves while it is looked for.
            _Step(ledger, session, import_id, step).undo(undone)
    if undone.withdrawn:
        undone.import_again = _imports_that_may_share_rows(ledger, import_id)
    return undone


def _imports_that_may_share_rows(ledger: Ledger, import_id: int) -> list[int]:
    """The standing imports of the same kind that had duplicates at the times of this import's rows.

    Times are compared, and not identities, since a file that grows each day would store all of its own again each day.
    """
    kind = select(imports.c.kind).where(imports.c.id == import_id).scalar_subquery()
    query = (
        select(import_steps.c.import_id, import_steps.c.first_duplicate, import_steps.c.last_duplicate)
        .join(imports, imports.c.id == import_steps.c.import_id)
        .where(imports.c.kind == kind, import_steps.c.first_duplicate.is_not(None), ~import_steps.c.is_undone)
    )
    with ledger.transaction() as session:
        steps = session.execute(query).all()
        if not steps:
            return []
        sequences = _sequences_by_chain(session, import_entries.c.import_id == import_id)
    sharing: set[int] = set()
    for first, last in _time_spans(ledger, sequences):
        sharing.update(
            step.import_id for step in steps if step.first_duplicate <= last and first <= step.last_duplicate
        )
    return sorted(sharing)


def _time_spans(ledger: Ledger, sequences: Mapping[str, list[int]]) -> Iterator[tuple[int, int]]:
    """The Unix times of the earliest and the latest row in each of some entries."""
    for chain, chain_sequences in sequences.items():
        for entry in ledger.entries_at(chain, ("fact", *BATCH_KINDS), chain_sequences):
            if isinstance(entry.body, Event):
                first = last = entry.body.time
            else:
                assert isinstance(entry.body, Batch)
                first, last = entry.body.first, entry.body.last
            yield int(first.timestamp()), int(last.timestamp())


def _sequences_by_chain(session: Session, condition: ColumnElement[bool]) -> dict[str, list[int]]:
    """The sequences of the imported entries that meet a condition."""
    query = select(import_entries.c.chain, import_entries.c.sequence).where(condition)
    sequences = defaultdict(list)
    for chain, sequence in session.execute(query.order_by(import_entries.c.sequence)):
        sequences[chain].append(sequence)
    return sequences


class _Step:
    """One transaction of an import, as it is undone."""

    def __init__(self, ledger: Ledger, session: Session, import_id: int, step: int) -> None:
        self._ledger = ledger
        self._session = session
        self._import_id = import_id
        self._step = step

    def undo(self, undone: Undone) -> None:
        marking = import_steps.update().where(self._owns(import_steps), ~import_steps.c.is_undone)
        duplicates_json = self._session.scalar(
            marking.values(is_undone=True).returning(import_steps.c.usage_duplicates)
        )
        if duplicates_json is None:
            return
        usage_duplicates = orjson.loads(duplicates_json)
        sequences = _sequences_by_chain(self._session, self._owns(import_entries))
        moved_rows = self._moved_rows(sequences)
        places: dict[str, list[Place]] = defaultdict(list)
        for chain, chain_sequences in sequences.items():
            places[chain] += map(Place, chain_sequences)
        for chain, place in self._present_places(moved_rows):
            places[chain].append(place)

        batch = WriteBatch()
        # A chain that has only duplicates is named too, since its lock guards their count.
        for chain in {*places, *usage_duplicates}:
            batch.withdraw(chain, places[chain], f"import {self._import_id} was undone", "undo")
        undone.withdrawn += batch.store(self._ledger).withdrawn
        fewer = {chain: UsageDuplicates(*(-count for count in counts)) for chain, counts in usage_duplicates.items()}
        add_to_duplicate_usage(self._session, fewer)
        undone.rejects += self._restore_rejects(moved_rows)

    def _owns(self, table: Table) -> ColumnElement[bool]:
        return (table.c.import_id == self._import_id) & (table.c.step == self._step)

    def _moved_rows(self, sequences: Mapping[str, list[int]]) -> _MovedRows:
        """The step's rows that routing has withdrawn, and those that waited, which a user may have placed."""
        moved_rows = {}
        for chain, chain_sequences in sequences.items():
            withdrawn = self._ledger.withdrawn(chain)
            touched = [
                sequence
                for sequence in chain_sequences
                if chain == WAITING_CHAIN or withdrawn.has_entry(sequence) or withdrawn.has_part_of(sequence)
            ]
            for entry in self._ledger.entries_at(chain, BATCH_KINDS, touched):
                for _, event, origin in records_of(entry):
                    if not event.subject:
                        moved_rows[origin, event.identity] = event
        return moved_rows

    def _present_places(self, moved_rows: _MovedRows) -> Iterator[tuple[str, Place]]:
        """Each place at which a row was stored again, either by routing or by a user who gave it an account.

        No index has a call's place, so the batches of those times are searched. Those that an import stored are not,
        since another import of the same file may have the same origins and identities.
        """
        if not moved_rows:
            return
        times = [event.time.timestamp() for event in moved_rows.values()]
        is_imported = (import_entries.c.chain == log_index.c.chain) & (
            import_entries.c.sequence == log_index.c.sequence
        )
        query = select(log_index.c.chain, log_index.c.sequence).where(
            log_index.c.kind.in_(BATCH_KINDS),
            log_index.c.last_call >= int(min(times)),
            log_index.c.first_call <= int(max(times)),
            ~exists().where(is_imported),
        )
        for chain, sequence in self._session.execute(query).all():
            (entry,) = self._ledger.entries_at(chain, BATCH_KINDS, [sequence])
            for place, event, origin in records_of(entry):
                row = moved_rows.get((origin, event.identity))
                if row and _is_stored_as(row, event):
                    yield chain, place

    def _restore_rejects(self, moved_rows: _MovedRows) -> int:
        """Reopen the rejects that the step corrected. Close those that it made, and return how many."""
        change_status(self._session, self._rejects_of_no_other(is_correction=True), ["corrected"], "rejected")
        made = self._rejects_of_no_other(is_correction=False)
        # A row that waited is rejected later, if another event takes its identity.
        made += [Reject(origin, "", encode(event)).id for (origin, _), event in moved_rows.items()]
        change_status(self._session, made, ["dismissed", "corrected"], "undone")
        return change_status(self._session, made, ["rejected"], "undone")

    def _rejects_of_no_other(self, *, is_correction: bool) -> list[str]:
        """The rejects that this step made, or corrected, and that no standing step also made, or corrected."""
        others = import_rejects.alias()
        stands = (import_steps.c.import_id == others.c.import_id) & (import_steps.c.step == others.c.step)
        query = select(import_rejects.c.reject).where(
            self._owns(import_rejects),
            import_rejects.c.is_correction == is_correction,
            ~exists().where(
                others.c.reject == import_rejects.c.reject,
                others.c.is_correction == is_correction,
                stands & ~import_steps.c.is_undone,
            ),
        )
        return list(self._session.scalars(query))


def _is_stored_as(row: AnyEvent, stored: AnyEvent) -> bool:
    """Whether a stored record is a row as it was, or with the account and perhaps the service that a user gave it."""
    if not stored.subject:
        return stored == row
    return stored.time == row.time
