"""Verification: the hash chains, every bill, and whatever else is kept beside the log."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from functools import cache

from tollbook.domain.tariff.pack import TariffPublished, TariffVersions
from tollbook.ledger.entries import UnreadableEntry, tariff_chain
from tollbook.ledger.store import Ledger
from tollbook.projections.audit import state
from tollbook.projections.audit.chains import Chain, scan, title
from tollbook.projections.audit.checkpoints import Checkpoint, check
from tollbook.projections.audit.log import Log, TableLog
from tollbook.projections.audit.replay import Replay
from tollbook.projections.audit.report import Problem, Verification
from tollbook.projections.audit.tables import TableCheck


def verify(ledger: Ledger, checkpoints: Sequence[Checkpoint] = (), public_key: str | None = None) -> Verification:
    """Check one snapshot of a ledger, beside any writers, and keep the result for the dashboard."""
    with ledger.transaction() as session:
        found = Audit(TableLog(session), TableCheck(session)).run(checkpoints, public_key)
    state.remember(ledger, found)
    return found


class Audit:
    """One verification of a log. It holds one account at a time."""

    def __init__(self, log: Log, tables: TableCheck | None = None) -> None:
        self._log, self._tables, self._began = log, tables, datetime.now(UTC)
        self.scan = scan(log)
        self.problems = list(self.scan.breaks)
        self._published: dict[str, list[TariffPublished]] = {}
        self._doubted = {each.chain for each in self.problems}
        self._versions = cache(self._first_versions)
        self._calls = self._bills = 0

    def run(self, checkpoints: Sequence[Checkpoint], public_key: str | None, *, whole: bool = True) -> Verification:
        """A log that is not `whole` need not have every chain that a checkpoint names."""
        chains, checked = self.scan.chains, []
        for checkpoint in checkpoints:
            passed, problems = check(checkpoint, public_key, self._log, chains, whole=whole)
            checked += [passed] if passed else []
            self.problems += problems
        if self._tables:
            self.problems += self._tables.heads(chains, self._doubted)
        for chain in sorted(chains.values(), key=lambda chain: (chain.is_account, chain.name)):
            if not chain.broken:
                self.problems += self._read(chain)
        if self._tables:
            self.problems += self._tables.finish(chains, complete=not self._doubted)
        problems = [each for each in self.problems if each.kind != "rules"]
        return Verification(
            ok=not problems,
            at=self._began,
            position=self.scan.position,
            chains=len(chains),
            entries=self.scan.entries,
            calls=self._calls,
            bills=self._bills,
            problems=sorted(problems, key=lambda each: each.kind == "table"),
            rule_changes=[each for each in self.problems if each.kind == "rules"],
            checkpoints=checked,
        )

    def _first_versions(self, count: int, tariff: str) -> TariffVersions | None:
        published = self._published.get(tariff_chain(tariff), [])
        return TariffVersions(tuple(published[:count])) if 0 < count <= len(published) else None

    def _read(self, chain: Chain) -> Iterator[Problem]:
        replay, tables = Replay(chain.name, self._log, self._versions), self._tables
        if tables:
            tables.begin()
        for row in self._log.at(chain.positions):
            try:
                entry = row.read()
                if row.aggregate != str(entry.originator_id):
                    raise UnreadableEntry("it is filed under another aggregate")
                if isinstance(entry.body, TariffPublished):
                    self._published.setdefault(chain.name, []).append(entry.body)
                replay.add(entry, row.position)
                if tables:
                    tables.add(entry, row.position)
            except UnreadableEntry as error:
                self._doubted.add(chain.name)
                cause = str(error).removesuffix("; run `tollbook verify`")
                message = f"{title(chain.name)}, entry {row.sequence} was forged, or needs a newer Tollbook: {cause}"
                yield Problem("unreadable", message, chain.name, row.sequence, row.position)
                return
        self._calls += replay.calls
        if any(tariff_chain(issued.bill.tariff) in self._doubted for *_, issued in replay.bills):
            return
        self._bills += len(replay.bills)
        yield from replay.check_bills()
        if tables:
            yield from tables.compare(replay)
