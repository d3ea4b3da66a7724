"""The tables that say what each import did, so that it can be undone. None is derived from the log or rebuilt."""

from sqlalchemy import BigInteger, Boolean, Column, DateTime, Index, Integer, Table, Text

from tollbook.ledger.schema.base import Serial, metadata

#: Each run of `tollbook import` that read a row. `files` is a JSON array of names.
imports = Table(
    "imports",
    metadata,
    Column("id", Serial, primary_key=True, autoincrement=True),
    Column("kind", Text, nullable=False),
    Column("files", Text, nullable=False),
    Column("started_at", DateTime(timezone=True), nullable=False),
)

#: Each transaction of an import, with its counts. `usage_duplicates` is JSON: a `UsageDuplicates` for each chain.
#: `first_duplicate` and `last_duplicate` are the Unix times between which its duplicates lie, if it had any.
import_steps = Table(
    "import_steps",
    metadata,
    Column("import_id", BigInteger, primary_key=True),
    Column("step", Integer, primary_key=True),
    Column("accepted", BigInteger, nullable=False),
    Column("duplicate", BigInteger, nullable=False),
    Column("rejected", BigInteger, nullable=False),
    Column("ignored", BigInteger, nullable=False),
    Column("usage_duplicates", Text, nullable=False),
    Column("first_duplicate", BigInteger),
    Column("last_duplicate", BigInteger),
    Column("is_undone", Boolean, nullable=False),
)

#: The entries of the log in which a step stored its rows.
import_entries = Table(
    "import_entries",
    metadata,
    Column("chain", Text, primary_key=True),
    Column("sequence", BigInteger, primary_key=True),
    Column("import_id", BigInteger, nullable=False),
    Column("step", Integer, nullable=False),
    Index("import_entries_of_step", "import_id", "step"),
    sqlite_with_rowid=False,
)

#: The rejects that a step made or, with `is_correction`, corrected. The same reject may be made by several imports.
import_rejects = Table(
    "import_rejects",
    metadata,
    Column("import_id", BigInteger, primary_key=True),
    Column("step", Integer, primary_key=True),
    Column("reject", Text, primary_key=True),
    Column("is_correction", Boolean, nullable=False),
    Index("import_rejects_of_reject", "reject"),
    sqlite_with_rowid=False,
)
