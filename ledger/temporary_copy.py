"""Reading a read-only ledger of an older format, by migrating a temporary copy of it."""

import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import cast
from uuid import UUID

from sqlalchemy import Connection, Engine, MetaData, event, select

from tollbook.ledger import migrations
from tollbook.ledger.database import connect
from tollbook.ledger.opening import create_or_upgrade
from tollbook.ledger.schema import account_status, metadata
from tollbook.ledger.schema.log import chains
from tollbook.ledger.schema.usage_summaries import usage_summaries

#: Few, since a row of the log may hold a large batch of calls.
_ROWS_AT_ONCE = 200
_WRITES = (sqlite3.SQLITE_INSERT, sqlite3.SQLITE_UPDATE, sqlite3.SQLITE_DELETE)
#: What the projector writes. It locks an account by its row in `chains`.
_PROJECTED_TABLES = {table.name for table in (chains, usage_summaries, *account_status.TABLES)}


class TemporaryCopy:
    """One snapshot of a ledger in `stored_format`, as an SQLite file in this release's format.

    Its read tables can be projected. Any other write is refused, since it would vanish with the copy.
    """

    def __init__(self, source: Engine, stored_format: str) -> None:
        self.stored_format = stored_format
        self._folder = TemporaryDirectory(prefix="tollbook-")
        file = Path(self._folder.name, "ledger.db")
        self.engine = connect(f"sqlite:///{file}")
        try:
            with source.connect() as original:
                migrations.refuse_unknown_database(original)
                original.rollback()
                if source.dialect.name == "sqlite":
                    _copy_from_sqlite(original, file)
                else:
                    _copy_from_postgres(original, self.engine, stored_format)
            create_or_upgrade(self.engine)
        except BaseException:
            self.delete()
            raise
        self.engine.dispose()
        event.listen(self.engine, "connect", lambda connection, _: connection.set_authorizer(_only_projecting))

    def delete(self) -> None:
        self.engine.dispose()
        self._folder.cleanup()


def _copy_from_sqlite(original: Connection, file: Path) -> None:
    original.exec_driver_sql("BEGIN")
    with closing(sqlite3.connect(file)) as copy:
        cast(sqlite3.Connection, original.connection.driver_connection).backup(copy)
    original.rollback()


def _copy_from_postgres(original: Connection, target: Engine, stored_format: str) -> None:
    original.execution_options(isolation_level="REPEATABLE READ")
    with target.begin() as copy:
        copy.exec_driver_sql("BEGIN")
        migrations.create_tables(copy, stored_format)
        _copy_rows(original, copy)


def _copy_rows(original: Connection, copy: Connection) -> None:
    """Fill each of the copy's tables from the original's. One that the original lacks stays empty."""
    original_schema = MetaData()
    original_schema.reflect(original)
    copied_schema = MetaData()
    copied_schema.reflect(copy)
    for name, table in copied_schema.tables.items():
        if name == migrations.FORMAT_TABLE or name not in original_schema.tables:
            continue
        query = select(original_schema.tables[name]).execution_options(yield_per=_ROWS_AT_ONCE)
        for rows in original.execute(query).mappings().partitions():
            copy.execute(table.insert(), [{key: _for_sqlite(value) for key, value in row.items()} for row in rows])


def _for_sqlite(value: object) -> object:
    """A value as SQLite stores it, which has no type for a UUID and keeps no time zone."""
    if isinstance(value, UUID):
        return value.bytes
    if isinstance(value, datetime) and value.tzinfo:
        return value.astimezone(UTC)
    return value


def _only_projecting(action: int, table: str | None, *_: str | None) -> int:
    """SQLite's authorizer: of the ledger's tables, only the projector's may be written."""
    if action in _WRITES and table in metadata.tables and table not in _PROJECTED_TABLES:
        return sqlite3.SQLITE_DENY
    return sqlite3.SQLITE_OK
