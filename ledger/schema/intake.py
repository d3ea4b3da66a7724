"""What has come in: the identities that are taken, and the input that was rejected."""

from sqlalchemy import BigInteger, Column, DateTime, LargeBinary, Table, Text

from tollbook.ledger.schema.base import metadata

#: Each identity is in one of the two. Use them through `ledger.identities`, which says why.
identities, recent_identities = (
    Table(
        name,
        metadata,
        Column("identity", LargeBinary, primary_key=True),
        Column("content", LargeBinary, nullable=False),
        sqlite_with_rowid=False,
    )
    for name in ("identities", "recent_identities")
)

#: `status` is `rejected` until someone retries or dismisses it. `account` is null where the input shows none, and
#: `seconds` unless it shows itself to be usage.
rejects = Table(
    "rejects",
    metadata,
    Column("id", Text, primary_key=True),
    Column("origin", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("raw", LargeBinary, nullable=False),
    Column("received_at", DateTime(timezone=True), nullable=False),
    Column("status", Text, nullable=False),
    Column("account", Text),
    Column("seconds", BigInteger),
)

#: The usage records that came again and changed nothing.
duplicate_usage = Table(
    "duplicate_usage",
    metadata,
    Column("account", Text, primary_key=True),
    Column("records", BigInteger, nullable=False),
    Column("seconds", BigInteger, nullable=False),
)
