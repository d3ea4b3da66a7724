"""The tables of routing. `ledger/routing/rows.py` derives both from the log."""

from sqlalchemy import BigInteger, Column, Date, Index, Table, Text

from tollbook.ledger.schema.base import metadata

#: Finds the stored events that have to do with a name. `ledger.routing.rows.Role` says how.
directory = Table(
    "directory",
    metadata,
    Column("chain", Text, primary_key=True),
    Column("sequence", BigInteger, primary_key=True),
    Column("role", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Index("directory_names", "role", "name", "chain"),
    sqlite_with_rowid=False,
)

#: The entries of the waiting chain that are not withdrawn. Those with one `item` are one item of suspense. `status` is
#: `waiting`, `voided`, `dismissed` or `placed` by hand. `seconds` is null but for calls.
waiting = Table(
    "waiting",
    metadata,
    Column("sequence", BigInteger, primary_key=True, autoincrement=False),
    Column("item", Text, nullable=False),
    Column("about", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("records", BigInteger, nullable=False),
    Column("seconds", BigInteger),
    Column("since", Date, nullable=False),
    Index("waiting_items", "item"),
)
