"""What has come in: the identities that are taken, and the input that was rejected."""

from sqlalchemy import Column, DateTime, LargeBinary, Table, Text

from tollbook.ledger.schema.base import metadata

identities = Table(
    "identities",
    metadata,
    Column("identity", LargeBinary, primary_key=True),
    Column("content", LargeBinary, nullable=False),
    sqlite_with_rowid=False,
)

#: `status` is `rejected` until someone retries or dismisses it.
rejects = Table(
    "rejects",
    metadata,
    Column("id", Text, primary_key=True),
    Column("origin", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("raw", LargeBinary, nullable=False),
    Column("received_at", DateTime(timezone=True), nullable=False),
    Column("status", Text, nullable=False),
)
