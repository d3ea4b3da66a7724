"""The table that keeps the result of the last verification, for the dashboard."""

from sqlalchemy import Column, Integer, Table, Text

from tollbook.ledger.schema.base import metadata

#: One row, whose `result` is JSON.
last_verification = Table(
    "last_verification",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("result", Text, nullable=False),
)
