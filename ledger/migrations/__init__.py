"""The store's format: one Alembic revision for each version."""

from pathlib import Path

from sqlalchemy import Connection, inspect, text

from tollbook.domain.errors import TollbookError
from tollbook.ledger.schema import metadata
from tollbook.ledger.schema.views import create_views

FORMAT = "format_1"
_LOCK = 0x746F6C6C


def stamp(connection: Connection) -> str | None:
    """The store's format version, or None where it is empty."""
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.scalar(text("SELECT version_num FROM alembic_version"))  # type: ignore[no-any-return]


def upgrade(connection: Connection) -> None:
    """Bring the store to this release's format. Processes that start together take turns."""
    if stamp(connection) == FORMAT:
        return
    from alembic import command
    from alembic.config import Config
    from alembic.script import ScriptDirectory

    connection.rollback()
    postgres = connection.dialect.name == "postgresql"
    connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_LOCK})" if postgres else "BEGIN IMMEDIATE")
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    found = stamp(connection)
    if found and found not in {each.revision for each in ScriptDirectory.from_config(config).walk_revisions()}:
        raise TollbookError(
            f"this ledger is stored in {found}, and this Tollbook reads up to {FORMAT}: upgrade Tollbook"
        )
    if not found and (taken := sorted(metadata.tables.keys() & inspect(connection).get_table_names())):
        raise TollbookError(f"this database is not a Tollbook ledger, and has a table {taken[0]!r} of its own")
    command.upgrade(config, "head")
    create_views(connection)
    connection.commit()
