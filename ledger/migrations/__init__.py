"""Bringing a database to this release's format. Each format is one Alembic revision in `versions/`."""

from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection, inspect, text

from tollbook.domain.errors import TollbookError
from tollbook.ledger.schema import metadata
from tollbook.ledger.schema.views import create_views, drop_views

if TYPE_CHECKING:
    from alembic.config import Config

FORMAT = "format_2"
#: The key of PostgreSQL's advisory lock on migrating: "toll" in ASCII.
_MIGRATION_LOCK = 0x746F6C6C


def stored_format_of(connection: Connection) -> str | None:
    """The format that a database is stored in, or None where it holds no ledger."""
    if not inspect(connection).has_table("alembic_version"):
        return None
    stored_format: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    return stored_format


def upgrade(connection: Connection) -> None:
    """Bring a database to this release's format, in one transaction. Processes that start together take turns."""
    if stored_format_of(connection) == FORMAT:
        return
    from alembic import command  # Slow to import, and seldom needed.

    connection.rollback()
    is_postgres = connection.dialect.name == "postgresql"
    connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})" if is_postgres else "BEGIN IMMEDIATE")
    config = alembic_config(connection)
    _refuse_unknown_database(connection, config)
    if not is_postgres:
        # SQLite alters a table by copying it, which a view would block. PostgreSQL's views stay, with their grants.
        drop_views(connection)
    command.upgrade(config, "head")
    create_views(connection)
    connection.commit()


def alembic_config(connection: Connection) -> "Config":
    """The settings with which Alembic runs the revisions on a connection."""
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    return config


def _refuse_unknown_database(connection: Connection, config: "Config") -> None:
    """Refuse a ledger from a newer release, and another program's database whose tables would clash with ours."""
    from alembic.script import ScriptDirectory

    stored_format = stored_format_of(connection)
    if stored_format:
        known_formats = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
        if stored_format not in known_formats:
            raise TollbookError(
                f"this ledger is stored in {stored_format}, and this Tollbook reads up to {FORMAT}: upgrade Tollbook"
            )
    elif clashing := metadata.tables.keys() & inspect(connection).get_table_names():
        raise TollbookError(f"this database is not a Tollbook ledger, and has a table {min(clashing)!r} of its own")
