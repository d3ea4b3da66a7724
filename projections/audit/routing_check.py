"""What the tables of routing should hold for one chain, worked out from its entries alone."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from tollbook.ledger.batches import WaitingBatch
from tollbook.ledger.entries import Entry, WaitingResolved
from tollbook.ledger.routing import rows
from tollbook.ledger.routing.rows import ANY_BATCH, DirectoryRow
from tollbook.ledger.schema.routing import directory
from tollbook.ledger.withdrawn import Withdrawn
from tollbook.projections.accounts.status_rows import Rows


class ExpectedRouting:
    """The rows of `directory` and `waiting` that the entries which were added give."""

    def __init__(self, withdrawn: Withdrawn) -> None:
        self._withdrawn = withdrawn
        self._directory_rows: dict[int, list[DirectoryRow]] = {}
        self._waiting_rows: dict[int, dict[str, object]] = {}
        self._usage_names: set[str] = set()

    def add(self, entry: Entry) -> None:
        if isinstance(entry.body, WaitingResolved):
            for sequence in entry.body.entries:
                self._directory_rows.pop(sequence, None)
                if sequence in self._waiting_rows:
                    self._waiting_rows[sequence]["status"] = entry.body.status
        elif remainder := self._withdrawn.remainder(entry):
            self._directory_rows[entry.sequence] = rows.directory_rows(remainder)
            self._usage_names.update(name for name, _ in rows.routed_usage_in(remainder))
            if isinstance(remainder.body, WaitingBatch):
                self._waiting_rows[entry.sequence] = rows.waiting_row(entry.sequence, remainder.body)

    def directory_rows(self, session: Session, chain: str) -> Rows:
        """A note of routed usage outlives the usage, and only makes routing look, so any that is stored is expected."""
        notes = directory.c.chain == chain, directory.c.sequence == ANY_BATCH, directory.c.role == "usage"
        usage_names = self._usage_names.union(session.scalars(select(directory.c.name).where(*notes)))
        expected = [DirectoryRow(chain, ANY_BATCH, "usage", name) for name in usage_names]
        expected += [row for entry_rows in self._directory_rows.values() for row in entry_rows]
        return [row._asdict() for row in expected]

    def waiting_rows(self) -> Rows:
        return list(self._waiting_rows.values())
