"""What the tables of routing should hold for one chain, worked out from its entries alone."""

from sqlalchemy.orm import Session

from tollbook.ledger.batches import WaitingBatch
from tollbook.ledger.entries import Entry, WaitingResolved
from tollbook.ledger.routing import rows
from tollbook.ledger.routing.rows import DirectoryRow
from tollbook.ledger.withdrawn import Withdrawn
from tollbook.projections.accounts.status_rows import Rows


class ExpectedRouting:
    """The rows of `directory` and `waiting` that the entries which were added give."""

    def __init__(self, withdrawn: Withdrawn) -> None:
        self._withdrawn = withdrawn
        self._directory_rows: dict[int, list[DirectoryRow]] = {}
        self._waiting_rows: dict[int, dict[str, object]] = {}
        self._has_routed_usage = False

    def add(self, entry: Entry) -> None:
        if isinstance(entry.body, WaitingResolved):
            for sequence in entry.body.entries:
                self._directory_rows.pop(sequence, None)
                if sequence in self._waiting_rows:
                    self._waiting_rows[sequence]["status"] = entry.body.status
        elif remainder := self._withdrawn.remainder(entry):
            self._directory_rows[entry.sequence] = rows.directory_rows(remainder)
            self._has_routed_usage = self._has_routed_usage or rows.has_routed_records(remainder)
            if isinstance(remainder.body, WaitingBatch):
                self._waiting_rows[entry.sequence] = rows.waiting_row(entry.sequence, remainder.body)

    def directory_rows(self, session: Session, chain: str) -> Rows:
        """A note of routed usage outlives the usage, and only makes routing look, so one that is stored is expected."""
        expected = [row for entry_rows in self._directory_rows.values() for row in entry_rows]
        if self._has_routed_usage or rows.has_routed_usage(session.connection(), chain):
            expected.append(rows.routed_usage_row(chain))
        return [row._asdict() for row in expected]

    def waiting_rows(self) -> Rows:
        return list(self._waiting_rows.values())
