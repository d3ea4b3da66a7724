"""The table of access tokens for the HTTP server. It is not derived from the log, so `rebuild` leaves it alone."""

from sqlalchemy import Column, DateTime, Table, Text

from tollbook.ledger.schema.base import metadata

#: `digest` is the token's SHA-256. `accounts` is a JSON array, or null for all. A revoked token keeps its row.
tokens = Table(
    "tokens",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("role", Text, nullable=False),
    Column("accounts", Text),
    Column("created_at", DateTime(timezone=True), nullable=False),
    Column("revoked_at", DateTime(timezone=True)),
)
