"""Checking that the indexes, read tables and report views say what the log says."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping

from sqlalchemy import ColumnElement, Table, literal, select, type_coerce
from sqlalchemy.orm import Session
from sqlalchemy.types import NullType

from tollbook.domain.errors import TollbookError
from tollbook.ledger import identities
from tollbook.ledger.entries import GENESIS, WAITING_CHAIN, Entry, UnreadableEntry
from tollbook.ledger.schema import log, metadata
from tollbook.ledger.schema.account_status import TABLES as STATUS_TABLES
from tollbook.ledger.schema.account_status import standing
from tollbook.ledger.schema.routing import directory, waiting
from tollbook.ledger.withdrawn import Withdrawn
from tollbook.projections.accounts.status_rows import Rows
from tollbook.projections.audit.chains import Chain, chain_title
from tollbook.projections.audit.derived_tables import (
    COPIED_FROM_ENTRIES,
    DERIVED,
    IDENTITIES_AT_ONCE,
    NOT_FROM_THE_LOG,
    rows_copied_from,
)
from tollbook.projections.audit.hash_scan import HashScan
from tollbook.projections.audit.report import Problem, Unchecked
from tollbook.projections.audit.routing_check import ExpectedRouting
from tollbook.projections.audit.schema_check import faulty_tables, faulty_views, has_malformed_date, unreadable_views
from tollbook.projections.audit.status_check import ExpectedStatus, Progress

_REMEDY = "`tollbook rebuild` makes it again"
_ACCOUNTS_NAMED = 5


def refuse_damaged_log(session: Session, scan: HashScan, *, consequence: str) -> None:
    """Raise an error if the log itself is damaged. Rebuilding it would hide the damage."""
    head_problems = TableCheck(session).check_heads(scan.chains, damaged_chains=())
    damage = [*scan.breaks, *(problem for problem in head_problems if problem.kind != "table")]
    if damage:
        raise TollbookError(f"{damage[0].message}; {consequence}: see `tollbook verify`")


class TableCheck:
    """Compares the derived tables with the log, one chain at a time.

    For each chain, call `start_chain`, then `add` with every entry, then `check_chain`. An account's status can be
    checked at any time. Call `check_leftovers` last.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self._faulty_tables = faulty_tables(session.connection())
        self._sound_tables = set(DERIVED).difference(self._faulty_tables)
        self._has_identity_tables = self._sound_tables.issuperset(identities.TABLES)
        #: The accounts whose present status the tables do not show, by the reason.
        self._accounts_not_current: dict[str, list[str]] = defaultdict(list)
        self._expected_rows: dict[Table, Rows] = defaultdict(list)
        self._identities_to_look_up: list[identities.Fingerprint] = []
        self._withdrawn = Withdrawn(())
        self._routing = ExpectedRouting(self._withdrawn)
        self._identities_in_log = 0
        self._identities_not_in_table = 0

    def check_heads(self, chains: Mapping[str, Chain], damaged_chains: Collection[str | None]) -> Iterator[Problem]:
        """Compare each chain's end with its head in the table `chains`, except where it is known to be damaged.

        A chain cannot show that its own end is missing, but a careless remover leaves its head behind.
        """
        if log.chains not in self._sound_tables:
            return
        heads = {row.chain: (row.sequence, row.hash) for row in self._session.execute(select(log.chains))}
        # A row that was tampered with may hold a name that is not text, hence the calls of `str`.
        for name in sorted({*chains, *heads}.difference(damaged_chains), key=str):
            chain = chains.get(name, Chain(name))
            head_length, head_hash = heads.get(name, (0, GENESIS))
            if head_length != chain.intact_length or head_hash != chain.last_hash:
                yield _diagnose_wrong_head(chain, head_length)

    def session_for(self, tables: Collection[Table]) -> Session | None:
        """The session in which to compare these tables, or None if one of them is missing or redefined."""
        return self._session if self._sound_tables.issuperset(tables) else None

    def start_chain(self, withdrawn: Withdrawn) -> None:
        self._withdrawn = withdrawn
        self._routing = ExpectedRouting(withdrawn)
        self._expected_rows.clear()

    def add(self, entry: Entry, position: int) -> None:
        """Note the rows and the identities that the tables should have for an entry."""
        try:
            copied_rows = rows_copied_from(entry, position)
            self._routing.add(entry)
            if remainder := self._withdrawn.remainder(entry):
                self._identities_to_look_up += identities.fingerprints_in(remainder)
        except Exception as error:  # A forged entry may hold anything, such as calls that do not unpack.
            raise UnreadableEntry(f"its content is malformed ({error!r:.200})") from None
        for table, rows in copied_rows.items():
            self._expected_rows[table] += rows
        if len(self._identities_to_look_up) >= IDENTITIES_AT_ONCE:
            self._look_up_identities()

    def check_chain(self, chain: Chain) -> Iterator[Problem]:
        """The tables whose rows for this chain are not what its entries give."""
        for table in COPIED_FROM_ENTRIES:
            yield from self._compare_rows(table, chain.name, self._expected_rows[table])
        yield from self._check_routing(chain.name)

    def progress_of(self, account: str) -> Progress | None:
        """How far the status tables say that they have followed an account, or None where that cannot be checked."""
        if standing not in self._sound_tables:
            return None
        try:
            return Progress(self._session.execute(select(standing).where(standing.c.account == account)).first())
        except (ValueError, TypeError) as error:  # A column holds a value of another type.
            return Progress(None, unreadable=repr(error))

    def check_status(self, account: str, expected: ExpectedStatus) -> list[Problem]:
        """The status tables whose rows for an account are not those expected."""
        if expected.fault:
            about = f"table {standing.name} is wrong about {chain_title(account)}"
            return [Problem("table", f"{about} ({expected.fault}): {_REMEDY}", account)]
        problems: list[Problem] = []
        for name, rows in expected.rows.items():
            problems += self._compare_rows(metadata.tables[name], account, rows)
        if expected.why_not_current and not problems:
            self._accounts_not_current[expected.why_not_current].append(account)
        return problems

    def check_leftovers(self, chains: Mapping[str, Chain], *, saw_every_entry: bool) -> Iterator[Problem]:
        """What no single chain shows: a changed schema, rows of chains that the log lacks, and wrong identities."""
        yield from self._check_schema()
        accounts = {name for name, chain in chains.items() if chain.is_account}
        for table in (*COPIED_FROM_ENTRIES, directory, waiting, *STATUS_TABLES):
            if table in self._sound_tables:
                names_in_table = set(self._session.scalars(select(_chain_column(table)).select_from(table).distinct()))
                names_in_log = chains if table in (log.log_index, directory, waiting) else accounts
                for name in sorted(names_in_table.difference(names_in_log), key=str):
                    title = chain_title(str(name))
                    yield Problem("table", f"table {table.name} has rows of {title}, which the log lacks")
        yield from self._check_identities(saw_every_entry=saw_every_entry)

    def not_checked(self) -> Iterator[Unchecked]:
        """What the check of the tables has left out."""
        for why, accounts in self._accounts_not_current.items():
            yield Unchecked(f"the present balances and reports of {_some_of(accounts)}", why)
        if self._faulty_tables:
            yield Unchecked("the views, and the rows of the tables that are missing or redefined", "mend those first")
        elif views := unreadable_views(self._session.connection()):
            yield Unchecked(f"the views {', '.join(views)}", "this database user may not read them")
        names = ", ".join(table.name for table in NOT_FROM_THE_LOG)
        yield Unchecked(f"the rows of {names}", "these tables do not come from the log")

    def _check_routing(self, chain: str) -> Iterator[Problem]:
        if directory in self._sound_tables:
            yield from self._compare_rows(directory, chain, self._routing.directory_rows(self._session, chain))
        if chain == WAITING_CHAIN:
            yield from self._compare_rows(waiting, chain, self._routing.waiting_rows())

    def _check_schema(self) -> Iterator[Problem]:
        for table, fault in self._faulty_tables.items():
            remedy = _REMEDY if table in DERIVED else "restore it from a backup"
            yield Problem("table", f"table {table.name} {fault}: {remedy}")
        for table in NOT_FROM_THE_LOG:
            if table not in self._faulty_tables and has_malformed_date(self._session.connection(), table):
                yield Problem("table", f"table {table.name} has a date that cannot be read: correct or delete its row")
        if not self._faulty_tables:
            for view, fault in faulty_views(self._session.connection()):
                yield Problem("table", f"view {view} {fault}: {_REMEDY}")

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
        if table not in self._sound_tables:
            return
        about = f"table {table.name} disagrees with the log on {chain_title(chain)}"
        # Values are compared as stored. SQLAlchemy reads a 2 as true, where a view or a bill run's query would not.
        stored_columns = [type_coerce(column, NullType()) for column in table.columns]
        stored_rows = self._session.execute(select(*stored_columns).where(_chain_column(table) == chain))
        actual = Counter(map(tuple, stored_rows))
        expected = Counter(self._as_stored(table, expected_rows))
        if actual == expected:
            return
        missing = expected - actual
        surplus = actual - expected
        first_wrong_row = next(iter(surplus or missing))
        example = ", ".join(map(str, first_wrong_row[:3]))
        counts = f"rows wrong or extra: {surplus.total()}, not found: {missing.total()}; the first is {example}"
        yield Problem("table", f"{about} ({counts}): {_REMEDY}", chain)

    def _as_stored(self, table: Table, rows: Rows) -> Iterator[tuple[object, ...]]:
        """Rows as the database's driver takes them, and gives them back."""
        dialect = self._session.get_bind().dialect
        converters = {
            column.name: column.type.dialect_impl(dialect).bind_processor(dialect) for column in table.columns
        }
        for row in rows:
            yield tuple(convert(row.get(name)) if convert else row.get(name) for name, convert in converters.items())


def _some_of(accounts: list[str]) -> str:
    """Accounts for a message: the first few by name, and how many more there are."""
    noun = "account" if len(accounts) == 1 else "accounts"
    named = f"{noun} {', '.join(accounts[:_ACCOUNTS_NAMED])}"
    others = len(accounts) - _ACCOUNTS_NAMED
    return f"{named} and {others:,} more" if others > 0 else named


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
    if table is waiting:
        return literal(WAITING_CHAIN)
    return table.c.account if "account" in table.c else table.c.chain
