"""Where the calls and readings are that an account's voids name. A void gives only a `source` and an `id`."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from heapq import merge
from operator import attrgetter

from msgspec import Struct
from sqlalchemy import select

from tollbook.domain.billing.history import Call, Reading
from tollbook.domain.events import Identity
from tollbook.domain.events.effective import is_a
from tollbook.domain.events.usage import UsageMetered, UsageRecorded
from tollbook.ledger import identities
from tollbook.ledger.batches import Batch, records_in
from tollbook.ledger.entries import Entry, Withdrawal
from tollbook.ledger.schema.log import log_index
from tollbook.ledger.store import Ledger
from tollbook.ledger.withdrawn import Withdrawn
from tollbook.projections.usage.summaries import rows
from tollbook.projections.usage.summaries.rows import CODE_VERSION, AnyBasis, Basis, SummaryRow

SUBJECT = "void targets"
KINDS = ("usage", "readings")
_SEQUENCES_AT_ONCE = 200


class Target(Struct, frozen=True, omit_defaults=True):
    """A call or a reading at a `line` of the batch at `sequence`. It may have been withdrawn since."""

    sequence: int
    line: int
    call: Call | None = None
    reading: Reading | None = None

    @property
    def record(self) -> Call | Reading:
        record = self.call or self.reading
        assert record
        return record

    @property
    def kind(self) -> str:
        return "usage" if self.call else "readings"


class VoidTargets:
    """Every record that has one of the `searched` identities, in an account's batches up to the sequence `through`.

    The log only grows, so this holds for any earlier length of the chain too, and each void is searched for once.
    """

    def __init__(self, ledger: Ledger, account: str) -> None:
        self._ledger = ledger
        self._account = account
        self._searched: set[Identity] = set()
        self._through = 0
        self._targets: list[Target] = []
        self._batches_read = 0

    def of(self, voided: set[Identity], chain_length: int) -> list[Target]:
        """The records with these identities in the chain's first so many entries, in the order of their arrival."""
        if not voided:
            return []
        if chain_length > self._through or not voided <= self._searched:
            self._catch_up(voided)
        known = (target for target in self._targets if target.sequence <= chain_length)
        return [target for target in known if target.record.identity in voided]

    def _catch_up(self, voided: set[Identity]) -> None:
        """Go on from the stored row, to the chain's end and to these voids."""
        with self._ledger.transaction() as session:
            earlier = rows.stored_rows(self._ledger, self._account, SUBJECT)
            grown_from = next(filter(self._start_from, earlier), None)
            head = self._ledger.head(self._account).length
            withdrawals = self._ledger.entries(self._account, "withdrawal")
            keys = {identities.key_of(identity): identity for identity in voided | self._searched}
            registered = {keys[key] for key in identities.contents_of(session, list(keys))}

        new = voided - self._searched
        self._batches_read = 0
        self._search(self._searched, range(self._through + 1, head + 1), registered, withdrawals)
        self._search(new, range(1, head + 1), registered, withdrawals)
        self._searched |= new
        self._through = head
        self._targets.sort(key=attrgetter("sequence", "line"))
        if new or self._batches_read:
            basis: Basis[None, None] = Basis(CODE_VERSION, SUBJECT, None, voided=sorted(self._searched))
            content = rows.packed(basis), rows.packed(self._targets)
            row = SummaryRow(self._account, SUBJECT, basis.digest(), head, head, *content)
            rows.store(self._ledger, row, earlier, grown_from)

    def _start_from(self, row: SummaryRow) -> bool:
        """Take over what a row knows. Returns False if it is damaged, or was made by other code."""
        with suppress(*rows.UNREADABLE):
            basis = rows.unpacked(row.basis, AnyBasis)
            if (basis.code, basis.kind) == (CODE_VERSION, SUBJECT) and isinstance(row.through, int):
                self._targets = rows.unpacked(row.tallies, list[Target])
                self._searched = set(basis.voided)
                self._through = row.through
                return True
        return False

    def _search(
        self, voided: set[Identity], sequences: range, registered: set[Identity], withdrawals: list[Entry]
    ) -> None:
        """Add the records with these identities in some batches, and read as few of those as will do.

        An identity is `registered` only while it has a record that is not withdrawn, and it has one such at most. So
        the search for those goes back from the newest batch until all are found. Withdrawn ones are looked for apart.
        """
        if not voided:
            return
        withdrawn = Withdrawn(withdrawals)
        unread = {sequence for sequence in _named_by(withdrawals) if sequence in sequences}
        sought = voided & registered
        sought -= _standing(self._targets, withdrawn)
        newest_first = merge(*(self._newest_first(kind, sequences) for kind in KINDS), reverse=True)
        while sought and (sequence := next(newest_first, None)):
            unread.discard(sequence)
            sought -= _standing(self._add_from([sequence], voided), withdrawn)
        self._add_from(sorted(unread), voided)

    def _add_from(self, sequences: list[int], voided: set[Identity]) -> list[Target]:
        targets = []
        for batch in self._ledger.entries_at(self._account, KINDS, sequences):
            targets += targets_in(batch, voided)
            self._batches_read += 1
        self._targets += targets
        return targets

    def _newest_first(self, kind: str, sequences: range) -> Iterator[int]:
        of_kind = log_index.c.chain == self._account, log_index.c.kind == kind, log_index.c.sequence >= sequences.start
        query = select(log_index.c.sequence).where(*of_kind).order_by(log_index.c.sequence.desc())
        end = sequences.stop
        while True:
            with self._ledger.transaction() as session:
                page = session.scalars(query.where(log_index.c.sequence < end).limit(_SEQUENCES_AT_ONCE)).all()
            if not page:
                return
            yield from page
            end = page[-1]


def targets_in(batch: Entry, voided: Collection[Identity]) -> list[Target]:
    """The records of a batch that have these identities."""
    assert isinstance(batch.body, Batch)
    targets = []
    for line, record in enumerate(records_in(batch.body, batch.attachment)):
        if (record.source, record.id) not in voided:
            continue
        if is_a(record, UsageRecorded):
            targets.append(Target(batch.sequence, line, call=record))
        elif is_a(record, UsageMetered):
            targets.append(Target(batch.sequence, line, reading=record))
    return targets


def _standing(targets: Iterable[Target], withdrawn: Withdrawn) -> set[Identity]:
    """The identities of those records that are not withdrawn."""
    return {target.record.identity for target in targets if not withdrawn.has_record(target.sequence, target.line)}


def _named_by(withdrawals: list[Entry]) -> Iterator[int]:
    """The sequences of the entries that were withdrawn, whole or in part."""
    for entry in withdrawals:
        assert isinstance(entry.body, Withdrawal)
        yield from entry.body.entries
        yield from (part.batch for part in entry.body.parts)
