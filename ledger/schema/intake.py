"""The tables of intake: the identities that are taken, the input that was rejected, and counts of duplicates."""

from sqlalchemy import BigInteger, Column, DateTime, LargeBinary, Table, Text

from tollbook.ledger.schema.base import metadata


def _identity_table(name: str) -> Table:
    return Table(
        name,
        metadata,
        Column("identity", LargeBinary, primary_key=True),
        Column("content", LargeBinary, nullable=False),
        sqlite_with_rowid=False,
    )


#: Each identity is in one of these two. Use them through `ledger.identities`, which says why.
identities = _identity_table("identities")
recent_identities = _identity_table("recent_identities")

#: Input that is wrong in itself. `status` is `rejected` until it is `retried`, `dismissed`, `corrected` by an import,
#: `undone` with its own, or `superseded` by a new version of its `feed`. `account` is null where the input shows none,
#: and `seconds` is null unless it shows itself to be usage.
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
    Column("feed", Text),
)

#: The `records` of calls, and the meter `readings`, that came again and changed nothing.
duplicate_usage = Table(
    "duplicate_usage",
    metadata,
    Column("account", Text, primary_key=True),
    Column("records", BigInteger, nullable=False),
    Column("seconds", BigInteger, nullable=False),
    Column("readings", BigInteger, nullable=False, server_default="0"),
)
