"""The table of the log, and the two indexes that are derived from it."""

from sqlalchemy import BigInteger, Column, Index, LargeBinary, Table, Text, Uuid

from tollbook.ledger.schema.base import Serial, metadata

#: The log, as the eventsourcing library's recorder stores it. `id` is an entry's position in the whole log,
#: `originator_id` its aggregate, and `originator_version` its sequence in its chain.
events = Table(
    "events",
    metadata,
    Column("id", Serial, primary_key=True, autoincrement=True),
    Column("originator_id", LargeBinary(16).with_variant(Uuid(), "postgresql"), nullable=False),
    Column("originator_version", Serial, nullable=False),
    Column("topic", Text, nullable=False),
    Column("state", LargeBinary, nullable=False),
    Index("events_aggregate_idx", "originator_id", "originator_version", unique=True),
)

#: The head of each hash chain. Its row is the lock for appending to it.
chains = Table(
    "chains",
    metadata,
    Column("chain", Text, primary_key=True),
    Column("sequence", BigInteger, nullable=False),
    Column("hash", Text, nullable=False),
)

#: Finds a chain's entries by kind, and its batches and withdrawals by their records' times, in seconds since 1970.
log_index = Table(
    "log_index",
    metadata,
    Column("chain", Text, primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("sequence", BigInteger, primary_key=True),
    Column("position", BigInteger, nullable=False),
    Column("first_call", BigInteger),
    Column("last_call", BigInteger),
    sqlite_with_rowid=False,
)
