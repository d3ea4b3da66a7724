"""Bringing a database to this release's format. Each format is one Alembic revision in `versions/`."""

from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection, inspect, text

from tollbook.domain.errors import TollbookError
from tollbook.ledger import locks
from tollbook.ledger.schema import metadata
from tollbook.ledger.schema.views import create_views, drop_views

if TYPE_CHECKING:
    from alembic.config import Config

FORMAT = "format_2"
FORMAT_TABLE = "alembic_version"


def stored_format_of(connection: Connection) -> str | None:
    """The format that a database is stored in, or None where it holds no ledger."""
    if not inspect(connection).has_table(FORMAT_TABLE):
        return None
    stored_format: str | None = connection.scalar(text(f"SELECT version_num FROM {FORMAT_TABLE}"))
    return stored_format


def upgrade(connection: Connection) -> None:
    """Bring a database to this release's format, in one transaction. Processes that start together take turns."""
    if stored_format_of(connection) == FORMAT:
        return
    connection.rollback()
    is_postgres = connection.dialect.name == "postgresql"
    if is_postgres:
        locks.hold(connection, locks.Lock.MIGRATION)
    else:
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    refuse_unknown_database(connection)
    if stored_format_of(connection) == FORMAT:
        connection.rollback()  # Another process has done it meanwhile.
        return
    if not is_postgres:
        # SQLite alters a table by copying it, which a view would block. PostgreSQL's views stay, with their grants.
        drop_views(connection)
    create_tables(connection, FORMAT)
    create_views(connection)
    connection.commit()


def create_tables(connection: Connection, wanted_format: str) -> None:
    """Run the revisions that lead to a format, inside the caller's transaction."""
    from alembic import command  # Slow to import, and seldom needed.

    command.upgrade(alembic_config(connection), wanted_format)


def alembic_config(connection: Connection) -> "Config":
    """The settings with which Alembic runs the revisions on a connection."""
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    return config


def refuse_unknown_database(connection: Connection) -> None:
    """Refuse a ledger from a newer release, and another program's database whose tables would clash with ours."""
    from alembic.script import ScriptDirectory

    stored_format = stored_format_of(connection)
    if stored_format:
        scripts = ScriptDirectory.from_config(alembic_config(connection))
        known_formats = {script.revision for script in scripts.walk_revisions()}
        if stored_format not in known_formats:
            raise TollbookError(
                f"this ledger is stored in {stored_format}, and this Tollbook reads up to {FORMAT}: upgrade Tollbook"
            )
    elif clashing := metadata.tables.keys() & inspect(connection).get_table_names():
        raise TollbookError(f"this database is not a Tollbook ledger, and has a table {min(clashing)!r} of its own")
