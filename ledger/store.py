"""The eventsourcing application: transactions, appending to chains, and reading them back."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

from eventsourcing.application import Application
from eventsourcing.utils import Environment, EnvType
from eventsourcing_sqlalchemy.datastore import SQLAlchemyDatastore
from eventsourcing_sqlalchemy.recorders import SQLAlchemyApplicationRecorder
from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session, sessionmaker

from tollbook.domain.billing.history import Call
from tollbook.domain.errors import NotFound
from tollbook.domain.events.codec import RESERVED_PREFIX
from tollbook.domain.tariff.pack import TariffPublished, TariffVersions
from tollbook.ledger import migrations
from tollbook.ledger.batches import UsageBatch, unpack
from tollbook.ledger.database import connect
from tollbook.ledger.entries import (
    GENESIS,
    TRANSCODER,
    Body,
    Entry,
    EntryMapper,
    aggregate_uuid,
    read_entry,
    tariff_chain,
)
from tollbook.ledger.schema import upsert
from tollbook.ledger.schema.log import chains, events, log_index

#: PostgreSQL ends a writer that falls silent for this long, so a frozen process cannot keep the others locked out.
SILENT_WRITER_SECONDS = 120


class Ledger(Application[UUID]):
    """One store. It is created, or brought to the current format, on opening."""

    def __init__(self, url: str) -> None:
        self.engine = connect(url)
        self.is_postgres = self.engine.dialect.name == "postgresql"
        with self.engine.connect() as connection:
            migrations.upgrade(connection)
        self._datastore = SQLAlchemyDatastore(session_maker=sessionmaker(self.engine))
        self._versions: dict[tuple[str, str], TariffVersions] = {}
        super().__init__()

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        return Environment(name, {})

    def construct_mapper(self) -> EntryMapper:
        return EntryMapper(TRANSCODER)

    def construct_recorder(self) -> SQLAlchemyApplicationRecorder:
        return SQLAlchemyApplicationRecorder(self._datastore, events_table_name=events.name)

    def close(self) -> None:
        super().close()
        self.engine.dispose()

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[Session]:
        """A transaction, which the library's own calls and any nested ones join. A reading one sees one snapshot."""
        with self._datastore.transaction(commit=write) as session:
            if not session.info:
                session.info["begun"] = True
                if not self.is_postgres:
                    session.connection().exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")
                elif write:
                    limit = f"SET LOCAL idle_in_transaction_session_timeout = '{SILENT_WRITER_SECONDS}s'"
                    session.connection().exec_driver_sql(limit)
                else:
                    session.connection(execution_options={"isolation_level": "REPEATABLE READ"})
            yield session

    @contextmanager
    def appending(self, names: Iterable[str]) -> "Iterator[Appender]":
        """Lock these chains, and save what is added to them as the block ends.

        On PostgreSQL the save locks the whole log until the commit, so do all other work inside the block or before.
        """
        with self.transaction(write=True) as session:
            appender = Appender(session, sorted(set(names)))
            yield appender
            if appender.added:
                upsert(session, chains, appender.moved_heads())
                positions = (recording.notification.id for recording in self.save(*appender.added))
                rows = [index_row(*each) for each in zip(appender.added, positions, strict=True)]
                session.execute(log_index.insert(), rows)

    def heads(self) -> dict[str, tuple[int, str]]:
        """The length and last hash of every chain."""
        with self.transaction() as session:
            return {row.chain: (row.sequence, row.hash) for row in session.execute(select(chains)) if row.sequence}

    def head(self, chain: str) -> tuple[int, str]:
        with self.transaction() as session:
            row = session.execute(select(chains).where(chains.c.chain == chain)).first()
        return (row.sequence, row.hash) if row else (0, GENESIS)

    def accounts(self) -> list[str]:
        return sorted(chain for chain in self.heads() if not chain.startswith(RESERVED_PREFIX))

    def chain_length(self, account: str) -> int:
        """The length of an account's chain. The refusal names no other account, since a customer may read it."""
        length = 0 if account.startswith(RESERVED_PREFIX) else self.head(account)[0]
        if not length:
            raise NotFound(f"there is no account {account!r}")
        return length

    def entries(self, chain: str, kind: str, *conditions: ColumnElement[bool]) -> list[Entry]:
        """A chain's entries of one kind, in order. `conditions` are on `log_index`."""
        query = (
            select(events.c.topic, events.c.originator_version, events.c.state)
            .join_from(log_index, events, events.c.id == log_index.c.position)
            .where(log_index.c.chain == chain, log_index.c.kind == kind, *conditions)
            .order_by(log_index.c.sequence)
        )
        with self.transaction() as session:
            return [read_entry(*row) for row in session.execute(query)]

    def stream(self, chain: str, aggregate: str, name: str = "") -> list[Entry]:
        """The entries of one aggregate, such as an order or a bill."""
        found: list[Any] = list(self.events.get(aggregate_uuid(chain, aggregate, name)))
        return found

    def batches(self, account: str, start: datetime, end: datetime, through: int) -> Iterator[Entry]:
        """The usage batches, up to a sequence number, that may hold calls from these times, a few at a time."""
        wanted = select(log_index.c.sequence).where(
            log_index.c.chain == account,
            log_index.c.kind == "usage",
            log_index.c.sequence <= through,
            log_index.c.last_call >= int(start.timestamp()),
            log_index.c.first_call <= int(end.timestamp()),
        )
        with self.transaction() as session:
            sequences = sorted(session.scalars(wanted))
        for at in range(0, len(sequences), 50):
            yield from self.entries(account, "usage", log_index.c.sequence.in_(sequences[at : at + 50]))

    def calls(self, account: str, start: datetime, end: datetime, through: int) -> Iterator[Call]:
        for entry in self.batches(account, start, end, through):
            yield from unpack(entry.attachment)

    def tariff(self, name: str) -> TariffVersions | None:
        """The published versions of a tariff."""
        with self.transaction():
            length, last_hash = self.head(tariff_chain(name))
            if length and (name, last_hash) not in self._versions:
                bodies = (entry.body for entry in self.stream(tariff_chain(name), "tariff"))
                self._versions[name, last_hash] = TariffVersions(
                    tuple(b for b in bodies if isinstance(b, TariffPublished))
                )
        return self._versions.get((name, last_hash))


class Appender:
    """Extends chains that it holds locked. Locks are taken in one order, so writers never deadlock."""

    def __init__(self, session: Session, names: list[str]) -> None:
        self.session = session
        self.added: list[Entry] = []
        self.heads: dict[str, tuple[int, str]] = {}
        order = chains.c.chain.collate("C" if session.get_bind().dialect.name == "postgresql" else "BINARY")
        for at in range(0, len(names), 5000):
            some = names[at : at + 5000]
            upsert(session, chains, [{"chain": name, "sequence": 0, "hash": GENESIS} for name in some], replace=False)
            locked = select(chains).where(chains.c.chain.in_(some)).order_by(order).with_for_update()
            self.heads |= {row.chain: (row.sequence, row.hash) for row in session.execute(locked)}
        self._now = datetime.now(UTC)

    def add(self, chain: str, body: Body, origin: str, attachment: bytes = b"") -> Entry:
        length, previous = self.heads[chain]
        entry = Entry(chain, length + 1, previous, self._now, origin, body, attachment)
        self.heads[chain] = entry.sequence, entry.hash
        self.added.append(entry)
        return entry

    def moved_heads(self) -> list[dict[str, object]]:
        moved = {entry.chain: entry for entry in self.added}
        return [{"chain": name, "sequence": entry.sequence, "hash": entry.hash} for name, entry in moved.items()]


def index_row(entry: Entry, position: int) -> dict[str, object]:
    batch = entry.body if isinstance(entry.body, UsageBatch) else None
    return {
        "chain": entry.chain,
        "kind": entry.kind,
        "sequence": entry.sequence,
        "position": position,
        "first_call": batch and int(batch.first.timestamp()),
        "last_call": batch and int(batch.last.timestamp()),
    }
