"""The table of usage summaries. Any of its rows can be deleted, and is made again when it is next needed."""

from sqlalchemy import BigInteger, Column, LargeBinary, Table, Text

from tollbook.ledger.schema.base import metadata

#: The `tallies` of one `subject`, such as a period's calls, in the batches up to the sequence `through`. `last_batch`
#: is the last of them that may hold any. `basis` is all else that the tallies depend on, and `digest` is its SHA-256.
#: The two large columns are JSON under zstd.
usage_summaries = Table(
    "usage_summaries",
    metadata,
    Column("account", Text, primary_key=True),
    Column("subject", Text, primary_key=True),
    Column("digest", Text, primary_key=True),
    Column("through", BigInteger, primary_key=True),
    Column("last_batch", BigInteger, nullable=False),
    Column("basis", LargeBinary, nullable=False),
    Column("tallies", LargeBinary, nullable=False),
)
