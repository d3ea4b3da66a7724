"""The ledger as an eventsourcing application: its transactions, appending to its chains, and reading them back."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, NamedTuple, cast
from uuid import UUID

from eventsourcing.application import AggregateNotFoundError, Application
from eventsourcing.persistence import IntegrityError
from eventsourcing.utils import Environment, EnvType
from eventsourcing_sqlalchemy.datastore import SQLAlchemyDatastore
from eventsourcing_sqlalchemy.recorders import SQLAlchemyProcessRecorder
from sqlalchemy import ColumnElement, Select, bindparam, func, literal, select
from sqlalchemy.orm import Session, sessionmaker

from tollbook.domain.aggregates.account import Account
from tollbook.domain.billing.history import Call, Reading
from tollbook.domain.errors import NotFound
from tollbook.domain.events.codec import RESERVED_PREFIX
from tollbook.domain.tariff.pack import TariffVersions
from tollbook.ledger import locks, opening, prefix_tables
from tollbook.ledger.batches import Batch, records_in, unpack
from tollbook.ledger.database import connect
from tollbook.ledger.entries import (
    GENESIS,
    TRANSCODER,
    Body,
    Entry,
    EntryMapper,
    UnreadableEntry,
    Withdrawal,
    aggregate_uuid,
    prefix_table_chain,
    read_entry,
    tariff_chain,
)
from tollbook.ledger.repository import LedgerRepository
from tollbook.ledger.routing import rows as routing_rows
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.base import NAMES_PER_QUERY, in_chunks
from tollbook.ledger.schema.log import chains, events, log_index
from tollbook.ledger.schema.operations import tracking
from tollbook.ledger.temporary_copy import TemporaryCopy
from tollbook.ledger.withdrawn import Withdrawn

#: PostgreSQL ends a writer that falls silent for this long, so a frozen process cannot keep the others locked out.
SILENT_WRITER_SECONDS = 120
_BATCHES_PER_QUERY = 50

# These are built once, since building a statement takes longer than running it.
_HEAD = select(chains).where(chains.c.chain == bindparam("chain"))
_ENTRIES = (
    select(events.c.topic, events.c.originator_version, events.c.state)
    .join_from(log_index, events, events.c.id == log_index.c.position)
    .where(log_index.c.chain == bindparam("chain"))
    .order_by(log_index.c.sequence)
)
_EVENT_ENTRIES = _ENTRIES.where(log_index.c.kind.in_([literal("fact"), literal("withdrawal")]))
_OVERLAPPING_BATCHES = select(log_index.c.kind, log_index.c.sequence).where(
    log_index.c.chain == bindparam("chain"),
    log_index.c.kind.in_([bindparam("kind"), literal("withdrawal")]),
    log_index.c.sequence <= bindparam("through"),
    log_index.c.last_call >= bindparam("start"),
    log_index.c.first_call <= bindparam("end"),
)


class ChainHead(NamedTuple):
    """Where a chain ends: how many entries it has, and the hash of the last."""

    length: int
    hash: str


_EMPTY_CHAIN = ChainHead(0, GENESIS)


class _Recorder(SQLAlchemyProcessRecorder):
    """The library's recorder, with the log ordered by an advisory lock and not by a lock on its table."""

    def _lock_table(self, session: Session) -> None:
        locks.hold(session.connection(), locks.Lock.LOG_ORDER)

    def _notify_channel(self, session: Session) -> None:
        """Send nothing. Followers poll, since a transaction pooler carries no notifications."""


class Ledger(Application[UUID]):
    """The log and its tables in one database. Opening it creates them, or brings them to this release's format.

    A read-only ledger of an older format cannot be migrated. With `may_copy`, its `temporary_copy` is read instead.
    """

    recorder: SQLAlchemyProcessRecorder
    #: The most notifications that one read of the log may ask for.
    log_section_size = 1000

    def __init__(self, url: str, *, may_copy: bool = False) -> None:
        self.engine = connect(url)
        self.temporary_copy: TemporaryCopy | None = None
        try:
            if may_copy and (older_format := opening.read_only_older_format(self.engine)):
                self.temporary_copy = TemporaryCopy(self.engine, older_format)
                self.engine.dispose()
                self.engine = self.temporary_copy.engine
            else:
                opening.create_or_upgrade(self.engine)
        except BaseException:
            self.engine.dispose()
            raise
        self.is_postgres = self.engine.dialect.name == "postgresql"
        self._datastore = SQLAlchemyDatastore(session_maker=sessionmaker(self.engine))
        #: Tariffs are large, so each is read once for each head that its chain has had.
        self._tariffs: dict[tuple[str, ChainHead], TariffVersions] = {}
        super().__init__()

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        """No settings, so that the library's environment variables cannot change how a ledger is stored."""
        return Environment(name, {})

    def construct_mapper(self) -> EntryMapper:
        return EntryMapper(TRANSCODER)

    def construct_recorder(self) -> SQLAlchemyProcessRecorder:
        return _Recorder(self._datastore, events_table_name=events.name, tracking_table_name=tracking.name)

    def construct_repository(self) -> LedgerRepository:
        return LedgerRepository(self)

    @property
    def repository(self) -> LedgerRepository:
        return cast(LedgerRepository, super().repository)

    def close(self) -> None:
        super().close()
        self.engine.dispose()
        if self.temporary_copy:
            self.temporary_copy.delete()

    def is_read_only(self) -> bool:
        """Whether nothing can be appended at this moment. A replica becomes writable when it is promoted."""
        if self.temporary_copy:
            return True
        with self.transaction() as session:
            return opening.is_read_only(session.connection())

    def can_project(self) -> bool:
        """Whether the read tables can be brought up to date."""
        return self.temporary_copy is not None or not self.is_read_only()

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[Session]:
        """A transaction, which the library's own calls and any nested ones join. A reading one sees one snapshot."""
        with self._datastore.transaction(commit=write) as session:
            is_outermost = not session.info
            if is_outermost:
                session.info["begun"] = True
                self._begin(session, write=write)
            yield session

    def _begin(self, session: Session, *, write: bool) -> None:
        if not self.is_postgres:
            session.connection().exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")
        elif write:
            time_limit = f"SET LOCAL idle_in_transaction_session_timeout = '{SILENT_WRITER_SECONDS}s'"
            session.connection().exec_driver_sql(time_limit)
        else:
            session.connection(execution_options={"isolation_level": "REPEATABLE READ"})

    @contextmanager
    def appending(self, names: Iterable[str]) -> "Iterator[Appender]":
        """Lock the chains of these names, and save what is added to them as the block ends.

        On PostgreSQL the save holds up all other appends until the commit, so do all other work in the block or before.
        """
        with self.transaction(write=True) as session:
            locks.share(session.connection(), locks.Lock.DERIVED_TABLES)
            appender = Appender(session, sorted(set(names)))
            yield appender
            if appender.added:
                routing_rows.take_in(session.connection(), appender.added)
                upsert(session, chains, appender.moved_heads())
                positions = [recording.notification.id for recording in self.save(*appender.added)]
                rows = [index_row(entry, position) for entry, position in zip(appender.added, positions, strict=True)]
                session.execute(log_index.insert(), rows)
                if self.last_position() > positions[-1]:
                    # Rollbacks leave positions free. An entry that took one would be behind the log's followers.
                    raise IntegrityError("the sequence of the log's positions is behind its table: move it with setval")

    def last_position(self) -> int:
        """The position of the log's last entry, or 0."""
        # The library's `max_notification_id` would fetch the entry's bytes too, at every poll.
        with self.transaction() as session:
            return session.scalar(select(func.max(events.c.id))) or 0

    def heads(self) -> dict[str, ChainHead]:
        """The head of every chain that has entries, by the chain's name."""
        with self.transaction() as session:
            rows = session.execute(select(chains))
            return {row.chain: ChainHead(row.sequence, row.hash) for row in rows if row.sequence}

    def head(self, chain: str) -> ChainHead:
        """The head of one chain. An unknown chain has length 0."""
        with self.transaction() as session:
            row = session.execute(_HEAD, {"chain": chain}).first()
        return ChainHead(row.sequence, row.hash) if row else _EMPTY_CHAIN

    def accounts(self) -> list[str]:
        """The ids of all accounts that have entries, open or not, in order."""
        return sorted(chain for chain in self.heads() if not chain.startswith(RESERVED_PREFIX))

    def chain_length(self, account: str) -> int:
        """The length of an account's chain. The refusal names no other account, since a customer may read it."""
        length = 0 if account.startswith(RESERVED_PREFIX) else self.head(account).length
        if not length:
            raise NotFound(f"there is no account {account!r}")
        return length

    def open_account(self, account: str) -> Account | None:
        """An account as all of its events leave it, or None where none of them opens it."""
        try:
            return self.repository.account(account)
        except AggregateNotFoundError:
            return None

    def tariff(self, name: str) -> TariffVersions | None:
        """The published versions of a tariff, or None where it has none."""
        with self.transaction():
            head = self.head(tariff_chain(name))
            if head.length and (name, head) not in self._tariffs:
                self._tariffs[name, head] = self._load_tariff(name)
        return self._tariffs.get((name, head))

    def _load_tariff(self, name: str) -> TariffVersions:
        try:
            versions = self.repository.tariff(name)
        except AggregateNotFoundError:
            raise UnreadableEntry(f"the log lacks the entries of tariff {name!r}") from None
        for version in versions.published:
            for table in version.tariff.prefix_tables.values():
                table.read_with(self._prefix_table_content)
        return versions

    def _prefix_table_content(self, digest: str) -> bytes:
        return prefix_tables.content_of(digest, self.entries(prefix_table_chain(digest), "prefixes"))

    def entries(self, chain: str, kind: str, *conditions: ColumnElement[bool]) -> list[Entry]:
        """A chain's entries of one kind, in order, with any that were withdrawn. `conditions` are on `log_index`."""
        return self._entries(chain, _ENTRIES.where(log_index.c.kind == kind, *conditions))

    def entries_at(self, chain: str, kinds: Sequence[str], sequences: Sequence[int]) -> Iterator[Entry]:
        """The entries of these kinds at some ascending sequences. They are read a few at a time, to bound memory."""
        for chunk in in_chunks(list(sequences), _BATCHES_PER_QUERY):
            yield from self._entries(
                chain, _ENTRIES.where(log_index.c.kind.in_(kinds), log_index.c.sequence.in_(chunk))
            )

    def event_entries(self, account: str, through: int | None = None) -> list[Entry]:
        """The entries of an account's events, usage aside, that were not withdrawn by the sequence `through`."""
        query = _EVENT_ENTRIES if through is None else _EVENT_ENTRIES.where(log_index.c.sequence <= through)
        entries = self._entries(account, query)
        return list(Withdrawn(entries).remainders(entries))

    def _entries(self, chain: str, query: Select[Any]) -> list[Entry]:
        with self.transaction() as session:
            return [read_entry(*row) for row in session.execute(query, {"chain": chain})]

    def stream(self, chain: str, aggregate: str, name: str = "") -> list[Entry]:
        """The entries of one aggregate, such as an order or a bill, with voided ones but no withdrawn ones."""
        entries = cast(list[Entry], list(self.events.get(aggregate_uuid(chain, aggregate, name))))
        return list(self.withdrawn(chain).remainders(entries)) if entries else []

    def withdrawn(self, account: str, through: int | None = None) -> Withdrawn:
        """What the withdrawals up to the sequence `through`, or all of them, have taken back from an account."""
        known = [] if through is None else [log_index.c.sequence <= through]
        return Withdrawn(self.entries(account, "withdrawal", *known))

    def find_batches(
        self, account: str, kind: str, start: datetime, end: datetime, through: int
    ) -> tuple[list[int], Withdrawn]:
        """The sequences of the batches that may hold records from these times, and what is withdrawn from them.

        Entries after the sequence `through` are left out, and so are batches that were withdrawn whole.
        """
        sought = {"chain": account, "kind": kind, "through": through}
        times = {"start": int(start.timestamp()), "end": int(end.timestamp())}
        with self.transaction() as session:
            rows = session.execute(_OVERLAPPING_BATCHES, sought | times).all()
        withdrawals = sorted(row.sequence for row in rows if row.kind != kind)
        withdrawn = Withdrawn(self.entries_at(account, ("withdrawal",), withdrawals))
        sequences = [row.sequence for row in rows if row.kind == kind and not withdrawn.has_entry(row.sequence)]
        return sorted(sequences), withdrawn

    def batches(
        self, account: str, start: datetime, end: datetime, through: int, kind: str = "usage"
    ) -> Iterator[Entry]:
        """The batches that `find_batches` finds. Of their records from these times, none is a withdrawn one."""
        sequences, withdrawn = self.find_batches(account, kind, start, end, through)
        yield from withdrawn.remainders(self.entries_at(account, (kind,), sequences))

    def calls(self, account: str, start: datetime, end: datetime, through: int) -> Iterator[Call]:
        """All calls in those `batches`. Some may fall outside the times, and the caller passes over those."""
        for entry in self.batches(account, start, end, through):
            yield from unpack(entry.attachment)

    def readings(self, account: str, start: datetime, end: datetime, through: int) -> Iterator[Reading]:
        """What `calls` gives, for meter readings."""
        for entry in self.batches(account, start, end, through, "readings"):
            assert isinstance(entry.body, Batch)
            yield from cast(list[Reading], records_in(entry.body, entry.attachment))


class Appender:
    """Adds entries to chains that it holds locked. `heads` has where each ends, counting the entries `added` so far."""

    def __init__(self, session: Session, names: list[str]) -> None:
        self.session = session
        self.added: list[Entry] = []
        self.heads: dict[str, ChainHead] = {}
        for chunk in in_chunks(names, NAMES_PER_QUERY):
            self.lock(chunk)
        self._recorded_at = datetime.now(UTC)

    def lock(self, names: list[str]) -> None:
        """Lock these chains, creating any that are new. Every writer locks in byte order, so none deadlock."""
        empty_chains = [{"chain": name, "sequence": 0, "hash": GENESIS} for name in names]
        upsert(self.session, chains, empty_chains, replace=False)
        is_postgres = self.session.get_bind().dialect.name == "postgresql"
        byte_order = chains.c.chain.collate("C" if is_postgres else "BINARY")
        locking = select(chains).where(chains.c.chain.in_(names)).order_by(byte_order).with_for_update()
        for row in self.session.execute(locking):
            self.heads[row.chain] = ChainHead(row.sequence, row.hash)

    def add(self, chain: str, body: Body, origin: str, attachment: bytes = b"") -> Entry:
        head = self.heads[chain]
        entry = Entry(chain, head.length + 1, head.hash, self._recorded_at, origin, body, attachment)
        self.heads[chain] = ChainHead(entry.sequence, entry.hash)
        self.added.append(entry)
        return entry

    def moved_heads(self) -> list[dict[str, object]]:
        """The new rows of `chains`, for the chains that have grown."""
        last_entries = {entry.chain: entry for entry in self.added}
        return [{"chain": name, "sequence": last.sequence, "hash": last.hash} for name, last in last_entries.items()]


class CallSpan(NamedTuple):
    """The times of the `first` and the `last` record that an entry holds or withdraws, in seconds since 1970."""

    first: int | None
    last: int | None


def call_span(body: Body) -> CallSpan:
    first = last = None
    if isinstance(body, Batch | Withdrawal) and body.first and body.last:
        first = int(body.first.timestamp())
        last = int(body.last.timestamp())
    if isinstance(body, Withdrawal) and body.has_events:
        first = 0  # Like a void, it may change any period, so it opens the bill run's window from the start.
    return CallSpan(first, last)


def index_row(entry: Entry, position: int) -> dict[str, object]:
    """The row of `log_index` for an entry at a position in the log."""
    first_call, last_call = call_span(entry.body)
    return {
        "chain": entry.chain,
        "kind": entry.kind,
        "sequence": entry.sequence,
        "position": position,
        "first_call": first_call,
        "last_call": last_call,
    }
