"""Verifying a ledger: its hash chains, its checkpoints, every bill, and the tables that are derived from the log."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from functools import cache

from tollbook.domain.tariff.pack import TariffPublished, TariffVersions
from tollbook.ledger.entries import UnreadableEntry, tariff_chain
from tollbook.ledger.store import Ledger
from tollbook.projections.audit.chains import Chain, chain_title
from tollbook.projections.audit.checkpoint_check import check_checkpoint
from tollbook.projections.audit.checkpoints import Checkpoint
from tollbook.projections.audit.hash_scan import scan_hashes
from tollbook.projections.audit.last_verification import store_last_verification
from tollbook.projections.audit.raw_log import RawEntry, RawLog, TableLog
from tollbook.projections.audit.replay import Replay
from tollbook.projections.audit.report import CheckedCheckpoint, Problem, Verification
from tollbook.projections.audit.table_check import TableCheck


def verify(ledger: Ledger, checkpoints: Sequence[Checkpoint] = (), public_key: str | None = None) -> Verification:
    """Verify one snapshot of a ledger, beside any writers, and keep the result for the dashboard."""
    with ledger.transaction() as session:
        verification = Audit(TableLog(session), TableCheck(session)).run(checkpoints, public_key)
    store_last_verification(ledger, verification)
    return verification


class Audit:
    """One verification of a log. Making it checks the hashes, and `run` does the rest, one account at a time.

    A bundle has no `tables` to check.
    """

    def __init__(self, log: RawLog, tables: TableCheck | None = None) -> None:
        self._log = log
        self._tables = tables
        self._started_at = datetime.now(UTC)
        self.scan = scan_hashes(log)
        self.problems = list(self.scan.breaks)
        #: The chains that are broken or unreadable. None stands for a damaged entry whose chain is not known.
        self._damaged_chains = {problem.chain for problem in self.problems}
        self._publications_by_chain: dict[str, list[TariffPublished]] = {}
        self._cached_tariff_at_version = cache(self._tariff_at_version)
        self._call_count = 0
        self._bill_count = 0

    def run(
        self, checkpoints: Sequence[Checkpoint], public_key: str | None, *, whole_ledger: bool = True
    ) -> Verification:
        """Finish the verification. A log that is not the `whole_ledger` may lack chains that a checkpoint names."""
        chains = self.scan.chains
        passed_checkpoints = []
        for checkpoint in checkpoints:
            outcome = check_checkpoint(checkpoint, public_key, self._log, chains, whole_ledger=whole_ledger)
            if isinstance(outcome, CheckedCheckpoint):
                passed_checkpoints.append(outcome)
            else:
                self.problems += outcome
        if self._tables:
            self.problems += self._tables.check_heads(chains, self._damaged_chains)
        # Tariffs come first, since the accounts' bills are computed from them.
        for chain in sorted(chains.values(), key=lambda chain: (chain.is_account, chain.name)):
            if not chain.broken:
                self.problems += self._check_chain(chain)
        if self._tables:
            self.problems += self._tables.check_leftovers(chains, saw_every_entry=not self._damaged_chains)
        return self._result(passed_checkpoints)

    def _result(self, passed_checkpoints: list[CheckedCheckpoint]) -> Verification:
        rule_changes = [problem for problem in self.problems if problem.kind == "rules"]
        failures = [problem for problem in self.problems if problem.kind != "rules"]
        failures.sort(key=lambda problem: problem.kind == "table")  # What a rebuild would mend comes last.
        return Verification(
            ok=not failures,
            at=self._started_at,
            position=self.scan.last_position,
            chains=len(self.scan.chains),
            entries=self.scan.entry_count,
            calls=self._call_count,
            bills=self._bill_count,
            problems=failures,
            rule_changes=rule_changes,
            checkpoints=passed_checkpoints,
        )

    def _check_chain(self, chain: Chain) -> Iterator[Problem]:
        """Read an intact chain, recompute its bills, and compare the tables with it."""
        replay = Replay(chain.name, self._log, self._cached_tariff_at_version)
        if self._tables:
            self._tables.start_chain()
        for raw in self._log.entries_at(chain.positions):
            try:
                self._read_entry(raw, replay)
            except UnreadableEntry as error:
                self._damaged_chains.add(chain.name)
                about = f"{chain_title(chain.name)}, entry {raw.sequence}"
                message = f"{about} was forged, or needs a newer Tollbook: {error.cause}"
                yield Problem("unreadable", message, chain.name, raw.sequence, raw.position)
                return
        self._call_count += replay.call_count
        tariff_chains = {tariff_chain(logged.issued.bill.tariff) for logged in replay.bills}
        if tariff_chains & self._damaged_chains:
            return  # A damaged tariff would make honest bills look wrong.
        self._bill_count += len(replay.bills)
        yield from replay.check_bills()
        if self._tables:
            yield from self._tables.check_chain(replay)

    def _read_entry(self, raw: RawEntry, replay: Replay) -> None:
        """Decode an entry, and show it to everything that needs it."""
        entry = raw.read()
        if raw.aggregate != str(entry.originator_id):
            raise UnreadableEntry("it is filed under another aggregate")
        if isinstance(entry.body, TariffPublished):
            self._publications_by_chain.setdefault(replay.account, []).append(entry.body)
        replay.add(entry, raw.position)
        if self._tables:
            self._tables.add(entry, raw.position)

    def _tariff_at_version(self, version: int, tariff: str) -> TariffVersions | None:
        """A tariff as it stood when this version was its latest, or None if the log has no such version."""
        publications = self._publications_by_chain.get(tariff_chain(tariff), [])
        if not 0 < version <= len(publications):
            return None
        return TariffVersions(tuple(publications[:version]))
