"""Holding the indexes and read tables to the log."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from sqlalchemy import Table, inspect, select
from sqlalchemy.orm import Session

from tollbook.domain.billing.bill import RULES_VERSION, BillIssued
from tollbook.domain.errors import TollbookError
from tollbook.ledger import identities
from tollbook.ledger.entries import Entry
from tollbook.ledger.schema import log
from tollbook.ledger.schema.account_status import TABLES as STANDING
from tollbook.ledger.schema.account_status import standing
from tollbook.ledger.schema.bills import bill_lines, bills
from tollbook.ledger.store import index_row
from tollbook.projections.accounts.account_status import rows_of
from tollbook.projections.accounts.status_rows import Rows
from tollbook.projections.audit.chains import Chain, Scan, title
from tollbook.projections.audit.replay import Replay
from tollbook.projections.audit.report import Problem
from tollbook.projections.bills import bill_tables

#: Tables whose rows are each a copy of part of one entry.
COPIES = (log.log_index, bills, bill_lines)
#: Everything that can be made again from the log.
DERIVED = (log.chains, *identities.TABLES, *COPIES, *STANDING)
CLAIMS_AT_ONCE = 50_000
_MEND = "`tollbook rebuild` makes it again"


def copies(entry: Entry, position: int) -> Iterator[tuple[Table, Rows]]:
    yield log.log_index, [index_row(entry, position)]
    if isinstance(entry.body, BillIssued):
        face, lines = bill_tables.rows_of(entry.body)
        yield from ((bills, [face]), (bill_lines, lines))


def refuse_damage(session: Session, found: Scan, consequence: str) -> None:
    """Signing or rebuilding a damaged log would hide the damage."""
    heads = TableCheck(session).heads(found.chains, ())
    if damage := [*found.breaks, *(each for each in heads if each.kind != "table")]:
        raise TollbookError(f"{damage[0].message}; {consequence}: see `tollbook verify`")


class TableCheck:
    """Is shown each chain's entries in turn, and compares the tables with what those give."""

    def __init__(self, session: Session) -> None:
        self._session = session
        names = set(inspect(session.connection()).get_table_names())
        self._present = {table for table in DERIVED if table.name in names}
        self._expected: dict[Table, Rows] = defaultdict(list)
        self._claims: list[identities.Claim] = []
        self._claimed = self._unclaimed = 0

    def heads(self, chains: Mapping[str, Chain], doubted: Collection[str | None]) -> Iterator[Problem]:
        """A chain cannot show that its own end is missing, but a careless remover leaves its head behind."""
        if log.chains not in self._present:
            return
        kept = {row.chain: (row.sequence, row.hash) for row in self._session.execute(select(log.chains))}
        for name in sorted({*chains, *kept}.difference(doubted), key=str):
            chain, about = chains.get(name, Chain(name)), title(str(name))
            length, last = kept.get(name, (0, Chain.hash))
            if (length, last) == (chain.length, chain.hash):
                continue
            if isinstance(length, int) and length > chain.length:
                message = f"{about}, entry {chain.length + 1} was removed: table chains says that it had {length}"
                yield Problem("removed", message, name, chain.length + 1)
            elif length == chain.length > 0:
                message = f"{about}, entry {length} was edited: table chains has another hash for it"
                yield Problem("edited", message, name, length, chain.positions[-1])
            elif isinstance(length, int) and 0 < length < chain.length:
                message = f"{about}, entry {length + 1} was inserted: table chains says that it ends before"
                yield Problem("inserted", message, name, length + 1, chain.positions[length])
            else:
                yield Problem("table", f"table chains lacks the head of {about}: {_MEND}", str(name))

    def begin(self) -> None:
        self._expected.clear()

    def add(self, entry: Entry, position: int) -> None:
        for table, rows in copies(entry, position):
            self._expected[table] += rows
        self._claims += identities.claims_in(entry)
        if len(self._claims) >= CLAIMS_AT_ONCE:
            self._look_up_claims()

    def compare(self, replay: Replay) -> Iterator[Problem]:
        for table in COPIES:
            yield from self._differences(table, replay.account, self._expected[table])
        if standing in self._present:
            try:
                expected = self._standing(replay)
            except Exception as error:  # Whatever a row holds, it must not stop the audit.
                about = f"table {standing.name} cannot be checked for {title(replay.account)}"
                yield Problem("table", f"{about} ({error!r}): {_MEND}", replay.account)
            else:
                for table, rows in expected.items():
                    yield from self._differences(table, replay.account, rows)

    def _standing(self, replay: Replay) -> dict[Table, Rows]:
        """These tables may lag behind the log, so they are held to the part of it that they say they have seen."""
        mark = self._session.execute(select(standing).where(standing.c.account == replay.account)).first()
        if not mark or mark.failed or mark.rules_version != RULES_VERSION:
            return {}
        issued = [each for sequence, _, each in replay.bills if sequence <= mark.log_position]
        return rows_of(replay.history(min(mark.log_position, replay.length), mark.tariff_version, issued), mark.day)

    def finish(self, chains: Mapping[str, Chain], *, complete: bool) -> Iterator[Problem]:
        """`complete` says that every entry was shown."""
        for table in DERIVED:
            if table not in self._present:
                yield Problem("table", f"table {table.name} is missing: {_MEND}")
            elif table in (*COPIES, *STANDING):
                for name in sorted({*self._session.scalars(select(_owner(table)).distinct())} - {*chains}, key=str):
                    yield Problem("table", f"table {table.name} has rows of {title(str(name))}, which the log lacks")
        self._look_up_claims()
        if self._unclaimed:
            yield Problem("table", f"table identities is wrong about {self._unclaimed:,} stored events: {_MEND}")
        elif complete and self._present.issuperset(identities.TABLES):
            kept = identities.count(self._session)
            if kept > self._claimed:
                yield Problem("table", f"table identities has {kept - self._claimed:,} events that the log lacks")
            elif kept < self._claimed:
                yield Problem(
                    "inserted", f"the log holds copies of events that it had already: {self._claimed - kept:,}"
                )

    def _look_up_claims(self) -> None:
        if self._present.issuperset(identities.TABLES):
            self._unclaimed += identities.missing(self._session, self._claims)
        self._claimed += len(self._claims)
        self._claims = []

    def _differences(self, table: Table, chain: str, expected: Rows) -> Iterator[Problem]:
        if table not in self._present:
            return
        about = f"table {table.name} disagrees with the log on {title(chain)}"
        try:
            rows = Counter(map(tuple, self._session.execute(select(table).where(_owner(table) == chain))))
        except (ValueError, TypeError) as error:
            yield Problem("table", f"{about} ({error}): {_MEND}", chain)
            return
        wanted = Counter(tuple(row.get(column.name) for column in table.columns) for row in expected)
        if rows != wanted:
            lacking, surplus = wanted - rows, rows - wanted
            first = ", ".join(map(str, next(iter(surplus or lacking))[:3]))
            counts = f"rows wrong or extra: {surplus.total()}, not found: {lacking.total()}; the first is {first}"
            yield Problem("table", f"{about} ({counts}): {_MEND}", chain)


def _owner(table: Table) -> Any:
    return table.c.account if "account" in table.c else table.c.chain
