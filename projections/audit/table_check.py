"""Checking that the indexes and read tables say what the log says."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping

from sqlalchemy import ColumnElement, Table, inspect, select
from sqlalchemy.orm import Session

from tollbook.domain.billing.bill import RULES_VERSION
from tollbook.domain.errors import TollbookError
from tollbook.ledger import identities
from tollbook.ledger.entries import GENESIS, Entry
from tollbook.ledger.schema import log
from tollbook.ledger.schema.account_status import TABLES as STATUS_TABLES
from tollbook.ledger.schema.account_status import standing
from tollbook.projections.accounts.account_status import rows_of
from tollbook.projections.accounts.status_rows import Rows
from tollbook.projections.audit.chains import Chain, chain_title
from tollbook.projections.audit.derived_tables import COPIED_FROM_ENTRIES, DERIVED, IDENTITIES_AT_ONCE, rows_copied_from
from tollbook.projections.audit.hash_scan import HashScan
from tollbook.projections.audit.replay import Replay
from tollbook.projections.audit.report import Problem

_REMEDY = "`tollbook rebuild` makes it again"


def refuse_damaged_log(session: Session, scan: HashScan, *, consequence: str) -> None:
    """Raise an error if the log itself is damaged. Signing or rebuilding it would hide the damage."""
    head_problems = TableCheck(session).check_heads(scan.chains, damaged_chains=())
    damage = [*scan.breaks, *(problem for problem in head_problems if problem.kind != "table")]
    if damage:
        raise TollbookError(f"{damage[0].message}; {consequence}: see `tollbook verify`")


class TableCheck:
    """Compares the derived tables with the log, one chain at a time.

    For each chain, call `start_chain`, then `add` with every entry, then `check_chain`. Call `check_leftovers` last.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        table_names = set(inspect(session.connection()).get_table_names())
        self._existing_tables = {table for table in DERIVED if table.name in table_names}
        self._has_identity_tables = self._existing_tables.issuperset(identities.TABLES)
        self._expected_rows: dict[Table, Rows] = defaultdict(list)
        self._identities_to_look_up: list[identities.Fingerprint] = []
        self._identities_in_log = 0
        self._identities_not_in_table = 0

    def check_heads(self, chains: Mapping[str, Chain], damaged_chains: Collection[str | None]) -> Iterator[Problem]:
        """Compare each chain's end with its head in the table `chains`, except where it is known to be damaged.

        A chain cannot show that its own end is missing, but a careless remover leaves its head behind.
        """
        if log.chains not in self._existing_tables:
            return
        heads = {row.chain: (row.sequence, row.hash) for row in self._session.execute(select(log.chains))}
        # A row that was tampered with may hold a name that is not text, hence the calls of `str`.
        for name in sorted({*chains, *heads}.difference(damaged_chains), key=str):
            chain = chains.get(name, Chain(name))
            head_length, head_hash = heads.get(name, (0, GENESIS))
            if head_length != chain.intact_length or head_hash != chain.last_hash:
                yield _diagnose_wrong_head(chain, head_length)

    def start_chain(self) -> None:
        self._expected_rows.clear()

    def add(self, entry: Entry, position: int) -> None:
        """Note the rows and the identities that the tables should have for an entry."""
        for table, rows in rows_copied_from(entry, position).items():
            self._expected_rows[table] += rows
        self._identities_to_look_up += identities.fingerprints_in(entry)
        if len(self._identities_to_look_up) >= IDENTITIES_AT_ONCE:
            self._look_up_identities()

    def check_chain(self, replay: Replay) -> Iterator[Problem]:
        """The tables whose rows for this chain are not what its entries give."""
        for table in COPIED_FROM_ENTRIES:
            yield from self._compare_rows(table, replay.account, self._expected_rows[table])
        if standing not in self._existing_tables:
            return
        try:
            status_rows = self._expected_status_rows(replay)
        except Exception as error:  # Whatever a row holds, it must not stop the audit.
            about = f"table {standing.name} cannot be checked for {chain_title(replay.account)}"
            yield Problem("table", f"{about} ({error!r}): {_REMEDY}", replay.account)
            return
        for table, rows in status_rows.items():
            yield from self._compare_rows(table, replay.account, rows)

    def check_leftovers(self, chains: Mapping[str, Chain], *, saw_every_entry: bool) -> Iterator[Problem]:
        """What no single chain shows: missing tables, rows of chains that the log lacks, and wrong identities."""
        for table in DERIVED:
            if table not in self._existing_tables:
                yield Problem("table", f"table {table.name} is missing: {_REMEDY}")
            elif table in (*COPIED_FROM_ENTRIES, *STATUS_TABLES):
                chains_in_table = set(self._session.scalars(select(_chain_column(table)).distinct()))
                for name in sorted(chains_in_table - set(chains), key=str):
                    title = chain_title(str(name))
                    yield Problem("table", f"table {table.name} has rows of {title}, which the log lacks")
        yield from self._check_identities(saw_every_entry=saw_every_entry)

    def _expected_status_rows(self, replay: Replay) -> dict[Table, Rows]:
        """What the status tables should hold of an account.

        They may lag behind the log, so they are compared with the part of it that they say they have seen.
        """
        progress = self._session.execute(select(standing).where(standing.c.account == replay.account)).first()
        if not progress or progress.failed or progress.rules_version != RULES_VERSION:
            return {}
        bills_seen = [bill.issued for bill in replay.bills if bill.sequence <= progress.log_position]
        length_seen = min(progress.log_position, replay.chain_length)
        return rows_of(replay.history(length_seen, progress.tariff_version, bills_seen), progress.day)

    def _check_identities(self, *, saw_every_entry: bool) -> Iterator[Problem]:
        self._look_up_identities()
        if self._identities_not_in_table:
            wrong = self._identities_not_in_table
            yield Problem("table", f"table identities is wrong about {wrong:,} stored events: {_REMEDY}")
        elif saw_every_entry and self._has_identity_tables:
            surplus = identities.count(self._session) - self._identities_in_log
            if surplus > 0:
                yield Problem("table", f"table identities has {surplus:,} events that the log lacks")
            elif surplus < 0:
                yield Problem("inserted", f"the log holds copies of events that it had already: {-surplus:,}")

    def _look_up_identities(self) -> None:
        if self._has_identity_tables:
            self._identities_not_in_table += identities.missing(self._session, self._identities_to_look_up)
        self._identities_in_log += len(self._identities_to_look_up)
        self._identities_to_look_up = []

    def _compare_rows(self, table: Table, chain: str, expected_rows: Rows) -> Iterator[Problem]:
        """One problem, if a table's rows for a chain are not exactly those expected."""
        if table not in self._existing_tables:
            return
        about = f"table {table.name} disagrees with the log on {chain_title(chain)}"
        try:
            actual = Counter(map(tuple, self._session.execute(select(table).where(_chain_column(table) == chain))))
        except (ValueError, TypeError) as error:
            yield Problem("table", f"{about} ({error}): {_REMEDY}", chain)
            return
        expected = Counter(tuple(row.get(column.name) for column in table.columns) for row in expected_rows)
        if actual == expected:
            return
        missing = expected - actual
        surplus = actual - expected
        first_wrong_row = next(iter(surplus or missing))
        example = ", ".join(map(str, first_wrong_row[:3]))
        counts = f"rows wrong or extra: {surplus.total()}, not found: {missing.total()}; the first is {example}"
        yield Problem("table", f"{about} ({counts}): {_REMEDY}", chain)


def _diagnose_wrong_head(chain: Chain, head_length: object) -> Problem:
    """What it means that a chain does not end at its head in the table `chains`. That row may hold anything."""
    title = chain_title(str(chain.name))
    length = chain.intact_length
    if isinstance(head_length, int) and head_length > length:
        message = f"{title}, entry {length + 1} was removed: table chains says that it had {head_length}"
        return Problem("removed", message, chain.name, length + 1)
    if length > 0 and head_length == length:
        message = f"{title}, entry {length} was edited: table chains has another hash for it"
        return Problem("edited", message, chain.name, length, chain.positions[-1])
    if isinstance(head_length, int) and 0 < head_length < length:
        message = f"{title}, entry {head_length + 1} was inserted: table chains says that it ends before"
        return Problem("inserted", message, chain.name, head_length + 1, chain.positions[head_length])
    return Problem("table", f"table chains lacks the head of {title}: {_REMEDY}", str(chain.name))


def _chain_column(table: Table) -> ColumnElement[str]:
    """The column that says which chain a row belongs to."""
    return table.c.account if "account" in table.c else table.c.chain
