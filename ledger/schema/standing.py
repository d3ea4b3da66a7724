"""Read tables of how each account stands now."""

from sqlalchemy import BigInteger, Column, Date, Index, Integer, Table, Text

from tollbook.ledger.schema.base import metadata

#: How far each account has been projected. `before` is its next bill date, when it goes stale by itself.
standing = Table(
    "standing",
    metadata,
    Column("account", Text, primary_key=True),
    Column("log_position", BigInteger, nullable=False),
    Column("tariff", Text),
    Column("tariff_version", Integer, nullable=False),
    Column("rules_version", Integer, nullable=False),
    Column("before", Date, nullable=False),
)

notes = Table(
    "notes",
    metadata,
    Column("account", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("about", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("sources", Text, nullable=False),
    Column("day", Date),
    Index("notes_account", "account"),
)
